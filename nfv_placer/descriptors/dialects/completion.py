"""What can be settled about a vendor's service only once the overlays have had their say."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from nfv_placer.descriptors.dialects.graph import Pair
from nfv_placer.descriptors.dialects.sizes import USUAL_FLAVOURS
from nfv_placer.descriptors.vendor import StatedTraffic
from nfv_placer.model.demands import traffic_of
from nfv_placer.model.service import Link, Service, Vnf
from nfv_placer.model.wording import listed


def complete(service: Service) -> Service:
    """Give the vendor's links their traffic, and warn of what is still unknown."""
    vendor = dict(service.vendor)
    stated: dict[Pair, StatedTraffic] = vendor.pop("stated_traffic", {})
    service = replace(service, links=_settled_links(service, stated), vendor=vendor)
    return replace(service, warnings=(*service.warnings, *_gaps(service)))


def _settled_links(service: Service, stated: dict[Pair, StatedTraffic]) -> tuple[Link, ...]:
    """A vendor's bitrate is a minimum: the link carries what flows into it if that is more."""
    links = {(link.source, link.target): link for link in service.links}
    unsettled = [pair for pair in stated if links[pair].bandwidth_mbps is None]
    if not unsettled:
        return service.links
    for pair in unsettled:
        if links[pair].phi is None and stated[pair].share != 1:
            links[pair] = replace(links[pair], phi=stated[pair].share * service.vnfs[pair[0]].phi)

    def fixed(pair: Pair) -> Link:
        least = stated[pair].least_mbps
        return replace(links[pair], phi=None, phi_range=None, bandwidth_mbps=least)

    for pair in set(unsettled) - _open_to_traffic(service, links, set(unsettled), stated):
        links[pair] = fixed(pair)
    flows = traffic_of(replace(service, links=tuple(links.values()))).links
    for pair, mbps in zip(list(links), flows, strict=True):
        if pair in stated and links[pair].bandwidth_mbps is None:
            links[pair] = links[pair] if mbps > stated[pair].least_mbps else fixed(pair)
    return tuple(links.values())


def _open_to_traffic(
    service: Service,
    links: dict[Pair, Link],
    unsettled: set[Pair],
    stated: dict[Pair, StatedTraffic],
) -> set[Pair]:
    """The links that a chain or a ϕ sends traffic down, short of those that would close a cycle."""
    onward: dict[str, list[str]] = {}
    for pair, link in links.items():
        if link.bandwidth_mbps is None and pair not in unsettled and pair[0] in service.vnfs:
            onward.setdefault(pair[0], []).append(pair[1])
    # The user's chains, which start at an endpoint, come before the vendor's.
    chains = sorted(service.chains, key=lambda chain: chain.path[0] in service.vnfs)
    wanted = [pair for chain in chains for pair in pairwise(chain.path)]
    wanted += [pair for pair in stated if links[pair].phi is not None]
    opened = set()
    for source, target in dict.fromkeys(wanted):
        if (source, target) in unsettled and not _reaches(onward, target, source):
            onward.setdefault(source, []).append(target)
            opened.add((source, target))
    return opened


def _reaches(onward: dict[str, list[str]], start: str, goal: str) -> bool:
    seen, waiting = {start}, [start]
    while waiting and goal not in seen:
        fresh = set(onward.get(waiting.pop(), ())) - seen
        seen |= fresh
        waiting += fresh
    return goal in seen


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
            f"{service.origin}: {flavour} ({listed(names)}) is taken at OpenStack's usual size, "
            f"{cpu:g} vCPU and {memory:g} MiB, at sites that list no flavour of that name"
        )
    if service.networks and not service.chains:
        names = [network.name for network in service.networks]
        yield (
            f"{service.origin}: there is no chain, so VNFs that share a network ({listed(names)}) "
            "are kept close and no traffic is assumed; add a Chain with --with"
        )


def _why_unsized(vnf: Vnf) -> str:
    if not vnf.vdus:
        return "no VNFD with VDUs was found; pass its folder with --catalog, or a size with --with"
    unsized = [vdu for vdu in vnf.vdus if vdu.count and None in (vdu.cpu, vdu.memory_mib)]
    if flavours := dict.fromkeys(vdu.flavour for vdu in unsized if vdu.flavour):
        return f"list the flavour {listed(flavours)} at a site, or give a size with --with"
    lacking = ["CPU"] * any(vdu.cpu is None for vdu in unsized)
    lacking += ["memory"] * any(vdu.memory_mib is None for vdu in unsized)
    names = listed(vdu.name for vdu in unsized)
    return f"no file determines the {listed(lacking)} of {names}; give it with --with"
