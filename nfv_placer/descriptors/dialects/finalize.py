"""Completes a vendor's service after the overlays are applied: link traffic, and final warnings."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from nfv_placer.descriptors.dialects.graph import Pair, with_limits_of
from nfv_placer.descriptors.dialects.sizes import USUAL_FLAVOURS, has_usual_size
from nfv_placer.descriptors.vendor import StatedTraffic
from nfv_placer.model.demands import traffic_of
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Link, Service, Vnf


def finalize_service(service: Service) -> Service:
    """Set the traffic of the vendor's links, and warn of what is still unknown."""
    vendor = dict(service.vendor)
    stated: dict[Pair, StatedTraffic] = vendor.pop("stated_traffic", {})
    service = replace(service, links=_assign_traffic(service, stated), vendor=vendor)
    return replace(service, warnings=(*service.warnings, *_missing_data_warnings(service)))


def _missing_data_warnings(service: Service) -> Iterator[str]:
    if not service.vnfs:
        yield f"{service.origin}: the service has no VNF, so there is nothing to place"
    assumed: dict[str, list[str]] = {}
    for vnf in service.vnfs.values():
        if not vnf.has_size and vnf.name not in service.decompositions:
            yield f"{vnf.origin}: the size of {vnf.name} is unknown: {_unknown_size_cause(vnf)}"
        guessed = (vdu for vdu in vnf.vdus if vdu.count and not vdu.flavour_required)
        for flavour in dict.fromkeys(vdu.flavour for vdu in guessed if has_usual_size(vdu)):
            if flavour:
                assumed.setdefault(flavour, []).append(vnf.name)
    for flavour, names in assumed.items():
        usual = USUAL_FLAVOURS[flavour]
        yield (
            f"{service.origin}: {flavour} ({format_list(names)}) is taken at OpenStack's "
            f"usual size, {usual.cpu:g} vCPU and {usual.memory_mib:g} MiB, "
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


def _unknown_size_cause(vnf: Vnf) -> str:
    if not vnf.vdus:
        return "no VNFD with VDUs was found; pass its folder with --catalog, or a size with --with"
    unsized = [vdu for vdu in vnf.vdus if vdu.count and None in (vdu.cpu, vdu.memory_mib)]
    if flavours := dict.fromkeys(vdu.flavour for vdu in unsized if vdu.flavour):
        return f"list the flavour {format_list(flavours)} at a site, or give a size with --with"
    lacking = ["CPU"] * any(vdu.cpu is None for vdu in unsized)
    lacking += ["memory"] * any(vdu.memory_mib is None for vdu in unsized)
    names = format_list(vdu.name for vdu in unsized)
    return f"no file determines the {format_list(lacking)} of {names}; give it with --with"


def _assign_traffic(service: Service, stated: dict[Pair, StatedTraffic]) -> tuple[Link, ...]:
    """Give each link its stated minimum bitrate, or the traffic that flows in if that is more."""
    if not stated:
        return service.links
    links = {(link.source, link.target): link for link in service.links}
    steps = [(chain.path[0], pair) for chain in service.chains for pair in pairwise(chain.path)]
    sources = service.endpoints.keys() - service.vendor.get("pnfs", ())
    by_user = {pair for start, pair in steps if start in sources}
    by_user |= {
        p for p, link in links.items() if p not in stated or link.origin != stated[p].origin
    }
    on_a_chain = {pair for _, pair in steps}
    stated = _match_directions(links, stated, by_user | on_a_chain)
    variable = [pair for pair in stated if links[pair].bandwidth_mbps is None]

    def use_minimum(pair: Pair) -> None:
        minimum = stated[pair].min_mbps
        links[pair] = replace(links[pair], phi=None, phi_range=None, bandwidth_mbps=minimum)

    successors: dict[str, list[str]] = {}
    for source, target in by_user & links.keys():
        if links[source, target].bandwidth_mbps is None and source in service.vnfs:
            successors.setdefault(source, []).append(target)
    for pair in variable:
        source, target = pair
        if links[pair].phi is None and stated[pair].share != 1:
            phi = service.vnfs[source].phi if source in service.vnfs else 1.0
            links[pair] = replace(links[pair], phi=stated[pair].share * phi)
        if source in service.endpoints and pair in on_a_chain:
            continue
        # No file says how much traffic returns along a path, so a link that would close a cycle
        # gets a fixed bandwidth.
        if pair in on_a_chain and pair not in by_user and not _reaches(successors, target, source):
            successors.setdefault(source, []).append(target)
        elif pair not in by_user:
            use_minimum(pair)
    flows = traffic_of(replace(service, links=tuple(links.values()))).links
    flow_of = dict(zip(links, flows, strict=True))
    for pair in variable:
        if flow_of[pair] <= stated[pair].min_mbps:
            use_minimum(pair)
    return tuple(links.values())


def _match_directions(
    links: dict[Pair, Link], stated: dict[Pair, StatedTraffic], named: set[Pair]
) -> dict[Pair, StatedTraffic]:
    """Move a network's requirements to the user's link, if that runs in the other direction."""
    matched = {}
    for pair, traffic in stated.items():
        back = pair[1], pair[0]
        if traffic.directed or pair in named or back not in links or back in stated:
            matched[pair] = traffic
        else:
            links[back] = with_limits_of(links[back], links.pop(pair))
            matched[back] = traffic
    return matched


def _reaches(successors: dict[str, list[str]], start: str, goal: str) -> bool:
    seen, waiting = {start}, [start]
    while waiting and goal not in seen:
        fresh = set(successors.get(waiting.pop(), ())) - seen
        seen |= fresh
        waiting += fresh
    return goal in seen
