"""What can be settled about a vendor's service only once the overlays have had their say."""

from collections.abc import Iterator
from dataclasses import replace

from nfv_placer.descriptors.dialects.graph import Pair
from nfv_placer.descriptors.dialects.sizes import USUAL_FLAVOURS
from nfv_placer.descriptors.dialects.traffic import settled_links
from nfv_placer.descriptors.vendor import StatedTraffic
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Service, Vnf


def complete(service: Service) -> Service:
    """Give the vendor's links their traffic, and warn of what is still unknown."""
    vendor = dict(service.vendor)
    stated: dict[Pair, StatedTraffic] = vendor.pop("stated_traffic", {})
    service = replace(service, links=settled_links(service, stated), vendor=vendor)
    return replace(service, warnings=(*service.warnings, *_gaps(service)))


def _gaps(service: Service) -> Iterator[str]:
    if not service.vnfs:
        yield f"{service.origin}: the service has no VNF, so there is nothing to place"
    assumed: dict[str, list[str]] = {}
    for vnf in service.vnfs.values():
        if not vnf.has_size and vnf.name not in service.decompositions:
            yield f"{vnf.origin}: the size of {vnf.name} is unknown: {_why_unsized(vnf)}"
        for flavour in dict.fromkeys(vdu.flavour for vdu in vnf.vdus if vdu.count):
            if flavour in USUAL_FLAVOURS:
                assumed.setdefault(flavour, []).append(vnf.name)
    for flavour, names in assumed.items():
        cpu, memory, _ = USUAL_FLAVOURS[flavour]
        yield (
            f"{service.origin}: {flavour} ({format_list(names)}) is taken at OpenStack's "
            f"usual size, {cpu:g} vCPU and {memory:g} MiB, "
            "at sites that list no flavour of that name"
        )
    passed = {name for chain in service.chains for name in chain.path[1:-1]}
    for name in service.vendor.get("pnfs", ()):
        if name in passed and not (pnf := service.endpoints[name]).rate_mbps:
            yield f"{pnf.origin}: {name} forwards no traffic along its path; give it a rate"
    if service.networks and not service.chains:
        names = [network.name for network in service.networks]
        yield (
            f"{service.origin}: there is no chain, so VNFs that share a network "
            f"({format_list(names)}) are kept close and no traffic is assumed; "
            "add a Chain with --with"
        )


def _why_unsized(vnf: Vnf) -> str:
    if not vnf.vdus:
        return "no VNFD with VDUs was found; pass its folder with --catalog, or a size with --with"
    unsized = [vdu for vdu in vnf.vdus if vdu.count and None in (vdu.cpu, vdu.memory_mib)]
    if flavours := dict.fromkeys(vdu.flavour for vdu in unsized if vdu.flavour):
        return f"list the flavour {format_list(flavours)} at a site, or give a size with --with"
    lacking = ["CPU"] * any(vdu.cpu is None for vdu in unsized)
    lacking += ["memory"] * any(vdu.memory_mib is None for vdu in unsized)
    names = format_list(vdu.name for vdu in unsized)
    return f"no file determines the {format_list(lacking)} of {names}; give it with --with"
