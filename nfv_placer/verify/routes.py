"""Each link: does its route exist, join its ends and keep its limits?"""

from collections.abc import Sequence
from itertools import islice, pairwise, product
from math import nan

from nfv_placer.model.infrastructure import PhysicalLink
from nfv_placer.model.plan import Placement, RoutedLink
from nfv_placer.model.service import Link, Service
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.figures import differs, exceeds, shown
from nfv_placer.verify.lookups import links_between, place_of

# Latency and jitter in ms, by a link's two ends.
Delays = dict[tuple[str, str], tuple[float, float]]

# How many combinations of parallel links are tried for a route that does not name its own.
MAX_READINGS = 4096


def check_routes(
    audit: Audit, service: Service, placement: Placement, traffic: Sequence[float]
) -> tuple[float, Delays]:
    """Check and book the links. Return their cost and their delays."""
    places = {name: placed.site for name, placed in placement.vnfs.items()}
    for name, endpoint in service.endpoints.items():
        places[name] = endpoint.location or place_of(audit.infrastructure, endpoint)
    unmatched = {(routed.source, routed.target): routed for routed in placement.links}
    if len(unmatched) < len(placement.links):
        for routed in placement.links:
            if unmatched[routed[:2]] is not routed:
                audit.report(_subject(service, routed), "the link is routed more than once")
    cost, loads = 0.0, audit.link_loads
    delays: Delays = {}
    for link, mbps in zip(service.links, traffic, strict=True):
        ends = source, target = link.source, link.target
        if (found := unmatched.pop(ends, None)) is None:
            audit.report(_subject(service, link), "the link has no route")
            cost, delays[ends] = nan, (nan, nan)
            continue
        routed, here = found, places[source]
        if here == places[target] and routed[2:8] == (mbps, (here,), (), 0.0, 0.0, ()):
            # Most links stay inside a site, where they cost nothing and break no limit.
            delays[ends] = 0.0, 0.0
            continue
        _, _, stated_mbps, route, via, stated_latency, stated_jitter, gateways, _ = routed
        if not route or route[0] != here or route[-1] != places[target]:
            fault = f"must lead from {here} to {places[target]}"
            audit.report(_subject(service, link), f"the route [{', '.join(route)}] {fault}")
        latency = jitter = 0.0
        if len(route) > 1 or via:
            steps = _steps(audit, service, routed)
            if steps is None:
                cost = latency = jitter = nan
            for leaving, step in zip(route, steps or (), strict=False):
                pool = step.pool(leaving)
                loads[pool] = loads.get(pool, 0.0) + mbps
                cost += step.price * mbps + step.flat_price
                latency += step.latency_ms
                jitter += step.jitter_ms
        delays[ends] = latency, jitter
        if stated_mbps != mbps or stated_latency != latency or stated_jitter != jitter:
            _check_figures(audit, _subject(service, link), routed, mbps, latency, jitter)
        if link.max_latency_ms is not None or link.max_jitter_ms is not None:
            subject = f"{service.name}: {link.label}"
            check_limits(audit, subject, latency, jitter, link.max_latency_ms, link.max_jitter_ms)
        if gateways:
            _check_gateways(audit, service, placement, routed)
    for routed in unmatched.values():
        audit.report(_subject(service, routed), "the service has no such link")
    return cost, delays


def check_limits(
    audit: Audit,
    subject: str,
    latency: float,
    jitter: float,
    max_latency: float | None,
    max_jitter: float | None,
) -> None:
    for figure, amount, limit in ("latency", latency, max_latency), ("jitter", jitter, max_jitter):
        if limit is not None and exceeds(amount, limit):
            fault = f"its {figure} is {shown(amount)} ms; max_{figure} is {shown(limit)} ms"
            audit.report(subject, fault)


def _subject(service: Service, link: Link | RoutedLink) -> str:
    return f"{service.name}: {link.source} -> {link.target}"


def _check_figures(
    audit: Audit, subject: str, routed: RoutedLink, mbps: float, latency: float, jitter: float
) -> None:
    audit.compare(subject, "the traffic in Mbps", routed.mbps, mbps)
    audit.compare(subject, "the latency in ms", routed.latency_ms, latency)
    audit.compare(subject, "the jitter in ms", routed.jitter_ms, jitter)


def _check_gateways(
    audit: Audit, service: Service, placement: Placement, routed: RoutedLink
) -> None:
    vnfs = placement.vnfs
    ends = (routed.source, routed.target) if len(routed.route) > 1 else ()
    due = [vnfs[end].site for end in ends if end in vnfs]
    stated = [gateway.site for gateway in routed.gateways]
    if stated != due:
        fault = f"its gateways are at [{', '.join(stated)}], not at [{', '.join(due)}]"
        audit.report(_subject(service, routed), fault)


def _steps(audit: Audit, service: Service, routed: RoutedLink) -> Sequence[PhysicalLink] | None:
    """The physical link at each step of a route; None if there is no such route."""
    route, via = routed.route, routed.via
    if len(route) > 2:
        if audit.infrastructure.routing == "direct":
            fault = f"routing is direct, but the route takes {len(route) - 1} physical links"
            audit.report(_subject(service, routed), fault)
        if len(set(route)) < len(route):
            audit.report(_subject(service, routed), "the route visits a place twice")
    if not via:
        return _likeliest_steps(audit, service, routed)
    if len(via) != len(route) - 1:
        fault = f"'via' names {len(via)} physical links for a route of {len(route)} places"
        audit.report(_subject(service, routed), fault)
        return None
    steps, links = [], audit.infrastructure.links
    for at, name in enumerate(via):
        step, here, there = links.get(name), route[at], route[at + 1]
        if step is None or (step.a, step.b) not in ((here, there), (there, here)):
            fault = f"no physical link '{name}' joins {here} and {there}"
            audit.report(_subject(service, routed), fault)
            return None
        steps.append(step)
    return steps


def _likeliest_steps(
    audit: Audit, service: Service, routed: RoutedLink
) -> Sequence[PhysicalLink] | None:
    """Among parallel links, those that give the stated latency, have room, and cost least."""
    choices, between = [], links_between(audit.infrastructure)
    for here, there in pairwise(routed.route):
        if not (parallel := between.get(frozenset((here, there)))):
            audit.report(_subject(service, routed), f"no physical link joins {here} and {there}")
            return None
        choices.append(parallel)

    def unlikeliness(steps: tuple[PhysicalLink, ...]) -> tuple[bool, bool, float]:
        pools = [step.pool(leaving) for leaving, step in zip(routed.route, steps, strict=False)]
        loads = [audit.link_loads.get(pool, 0) + audit.usage.links.get(pool, 0) for pool in pools]
        return (
            differs(routed.latency_ms, sum(step.latency_ms for step in steps)),
            any(
                exceeds(load + routed.mbps, step.capacity_mbps)
                for load, step in zip(loads, steps, strict=True)
            ),
            sum(step.price * routed.mbps + step.flat_price for step in steps),
        )

    return min(islice(product(*choices), MAX_READINGS), key=unlikeliness)
