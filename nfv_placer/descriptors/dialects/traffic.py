"""Settles a vendor's links against the traffic that the user's overlays bring."""

from dataclasses import replace
from itertools import pairwise

from nfv_placer.descriptors.dialects.graph import Pair, tighter
from nfv_placer.descriptors.vendor import StatedTraffic
from nfv_placer.model.demands import traffic_of
from nfv_placer.model.service import Link, Service


def settled_links(service: Service, stated: dict[Pair, StatedTraffic]) -> tuple[Link, ...]:
    """A vendor's bitrate is a minimum: the link carries what flows into it if that is more."""
    if not stated:
        return service.links
    links = {(link.source, link.target): link for link in service.links}
    steps = [(chain.path[0], pair) for chain in service.chains for pair in pairwise(chain.path)]
    sources = service.endpoints.keys() - service.vendor.get("pnfs", ())
    users = {pair for start, pair in steps if start in sources}
    users |= {p for p, link in links.items() if p not in stated or link.origin != stated[p].origin}
    stated = _turned(links, stated, users | {pair for _, pair in steps})
    unsettled = [pair for pair in stated if links[pair].bandwidth_mbps is None]

    def fix(pair: Pair) -> None:
        least = stated[pair].least_mbps
        links[pair] = replace(links[pair], phi=None, phi_range=None, bandwidth_mbps=least)

    onward: dict[str, list[str]] = {}
    for source, target in users & links.keys():
        if links[source, target].bandwidth_mbps is None and source in service.vnfs:
            onward.setdefault(source, []).append(target)
    on_a_chain = {pair for _, pair in steps}
    for pair in unsettled:
        source, target = pair
        if links[pair].phi is None and stated[pair].share != 1:
            phi = service.vnfs[source].phi if source in service.vnfs else 1.0
            links[pair] = replace(links[pair], phi=stated[pair].share * phi)
        if source in service.endpoints and pair in on_a_chain:
            continue
        # Nothing says how much comes back along a path, so what would close a cycle is fixed.
        if pair in on_a_chain and pair not in users and not _reaches(onward, target, source):
            onward.setdefault(source, []).append(target)
        elif pair not in users:
            fix(pair)
    flows = traffic_of(replace(service, links=tuple(links.values()))).links
    flow_of = dict(zip(links, flows, strict=True))
    for pair in unsettled:
        if flow_of[pair] <= stated[pair].least_mbps:
            fix(pair)
    return tuple(links.values())


def _turned(
    links: dict[Pair, Link], stated: dict[Pair, StatedTraffic], named: set[Pair]
) -> dict[Pair, StatedTraffic]:
    """Give a network's demands to the user's link, where that runs the other way."""
    turned = {}
    for pair, traffic in stated.items():
        back = pair[1], pair[0]
        if traffic.directed or pair in named or back not in links or back in stated:
            turned[pair] = traffic
            continue
        vendors, users = links.pop(pair), links[back]
        links[back] = replace(
            users,
            max_latency_ms=tighter(users.max_latency_ms, vendors.max_latency_ms),
            max_jitter_ms=tighter(users.max_jitter_ms, vendors.max_jitter_ms),
            name=users.name or vendors.name,
        )
        turned[back] = traffic
    return turned


def _reaches(onward: dict[str, list[str]], start: str, goal: str) -> bool:
    seen, waiting = {start}, [start]
    while waiting and goal not in seen:
        fresh = set(onward.get(waiting.pop(), ())) - seen
        seen |= fresh
        waiting += fresh
    return goal in seen
