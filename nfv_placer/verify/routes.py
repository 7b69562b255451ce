"""Checks that each link's route exists and joins its ends, and the latency and jitter limits."""

from collections.abc import Mapping, Sequence
from itertools import islice, pairwise, product
from math import nan

from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink
from nfv_placer.model.plan import ChainReport, Placement, RoutedLink
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Link, Service
from nfv_placer.verify.demands import endpoint_place
from nfv_placer.verify.state import CheckState, differs, exceeds, show

# Latency and jitter in ms.
Delay = tuple[float, float]
# A virtual link's source and target.
Ends = tuple[str, str]

# How many combinations of parallel links are tried for a route that does not name its links.
MAX_COMBINATIONS = 4096


def check_routes(
    state: CheckState, service: Service, placement: Placement, traffic: Mapping[Ends, float]
) -> tuple[float, dict[Ends, Delay]]:
    """Check and book the virtual links. Returns their total cost and the delay of each."""
    places = {name: placed.site for name, placed in placement.vnfs.items()}
    for name, endpoint in service.endpoints.items():
        places[name] = endpoint.location or state.cached(endpoint_place, endpoint)
    routes = {each[:2]: each for each in placement.links}
    for each in placement.links if len(routes) < len(placement.links) else ():
        if routes[each[:2]] is not each:
            state.report(_subject(service, each[:2]), "the link is routed more than once")
    cost, loads, delays = 0.0, state.link_loads, {}
    for link in service.links:
        ends = source, target = link.source, link.target
        mbps, start, end = traffic[ends], places[source], places[target]
        if (routed := routes.pop(ends, None)) is None:
            state.report(_subject(service, ends), "the link has no route")
            cost, delays[ends] = nan, (nan, nan)
            continue
        if start == end and routed[2:8] == (mbps, (start,), (), 0.0, 0.0, ()):
            # A fast path: most links stay inside a site, where they have no cost and no delay.
            delays[ends] = 0.0, 0.0
            continue
        subject, route = _subject(service, ends), routed.route
        if not route or route[0] != start or route[-1] != end:
            state.report(subject, f"the route [{', '.join(route)}] must lead from {start} to {end}")
        latency = jitter = 0.0
        if (steps := _physical_links(state, subject, routed)) is None:
            cost = latency = jitter = nan
        for leaving, step in zip(route, steps or (), strict=False):
            pool = step.pool(leaving)
            loads[pool] = loads.get(pool, 0.0) + mbps
            cost += step.price * mbps + step.flat_price
            latency += step.latency_ms
            jitter += step.jitter_ms
        delays[ends] = latency, jitter
        state.compare(subject, "the traffic in Mbps", routed.mbps, mbps)
        _compare_delay(state, subject, routed, latency, jitter)
        if link.max_latency_ms is not None or link.max_jitter_ms is not None:
            _check_limits(state, service, link, latency, jitter)
        if stated := [gateway.site for gateway in routed.gateways]:
            due = [places[name] for name in ends if name in placement.vnfs and len(route) > 1]
            if stated != due:
                fault = f"its gateways are at [{', '.join(stated)}], not at [{', '.join(due)}]"
                state.report(subject, fault)
    for ends in routes:
        state.report(_subject(service, ends), "the service has no such link")
    return cost, delays


def check_chains(
    state: CheckState, service: Service, placement: Placement, delays: Mapping[Ends, Delay]
) -> float:
    """Check each chain end to end. Returns the service's term of the latency objective."""
    reports = {(report.name, report.path): report for report in placement.chains}
    functions, total = state.infrastructure.functions, 0.0
    for chain in service.chains:
        latency = jitter = 0.0
        for vnf in filter(None, map(service.vnfs.get, chain.path)):
            latency += vnf.delay_ms
            if vnf.shared and vnf.function and vnf.function in functions:
                latency += functions[vnf.function].delay_ms
        for link_latency, link_jitter in map(delays.__getitem__, pairwise(chain.path)):
            latency += link_latency
            jitter += link_jitter
        total += latency * chain.share
        _check_limits(state, service, chain, latency, jitter)
        if (report := reports.pop((chain.name, chain.path), None)) is not None:
            _compare_delay(state, f"{service.name}: {chain.name}", report, latency, jitter)
    for name, path in reports:
        state.report(service.name, f"it has no chain {name} along {' -> '.join(path)}")
    return total if service.chains else sum(latency for latency, _ in delays.values())


def _subject(service: Service, ends: Ends) -> str:
    return f"{service.name}: {ends[0]} -> {ends[1]}"


def _compare_delay(
    state: CheckState, subject: str, stated: RoutedLink | ChainReport, latency: float, jitter: float
) -> None:
    state.compare(subject, "the latency in ms", stated.latency_ms, latency)
    state.compare(subject, "the jitter in ms", stated.jitter_ms, jitter)


def _check_limits(
    state: CheckState, service: Service, span: Link | Chain, latency: float, jitter: float
) -> None:
    limits = ("latency", latency, span.max_latency_ms), ("jitter", jitter, span.max_jitter_ms)
    for figure, amount, limit in limits:
        if limit is not None and exceeds(amount, limit):
            fault = f"its {figure} is {show(amount)} ms; max_{figure} is {show(limit)} ms"
            state.report(f"{service.name}: {span.label}", fault)


def _physical_links(
    state: CheckState, subject: str, routed: RoutedLink
) -> Sequence[PhysicalLink] | None:
    """The physical link at each step of a route. None if the route does not exist."""
    route, via = routed.route, routed.via
    if len(route) > 2:
        if state.infrastructure.routing == "direct":
            fault = f"routing is direct, but the route takes {len(route) - 1} physical links"
            state.report(subject, fault)
        if len(set(route)) < len(route):
            state.report(subject, "the route visits a place twice")
    if not via:
        return _infer_links(state, subject, routed) if len(route) > 1 else ()
    if len(via) != len(route) - 1:
        fault = f"'via' names {len(via)} physical links for a route of {len(route)} places"
        state.report(subject, fault)
        return None
    steps, links = [], state.infrastructure.links
    for at, name in enumerate(via):
        step, here, there = links.get(name), route[at], route[at + 1]
        if step is None or (step.a, step.b) not in ((here, there), (there, here)):
            state.report(subject, f"no physical link '{name}' joins {here} and {there}")
            return None
        steps.append(step)
    return steps


def _infer_links(
    state: CheckState, subject: str, routed: RoutedLink
) -> Sequence[PhysicalLink] | None:
    """The physical links of a route that names none.

    Among parallel links, prefer the stated latency, then free capacity, then the lowest cost.
    """
    choices, between = [], state.cached(_links_by_ends)
    for here, there in pairwise(routed.route):
        if not (parallel := between.get(frozenset((here, there)))):
            state.report(subject, f"no physical link joins {here} and {there}")
            return None
        choices.append(parallel)

    def is_full(step: PhysicalLink, leaving: str) -> bool:
        pool = step.pool(leaving)
        load = state.link_loads.get(pool, 0) + state.usage.links.get(pool, 0)
        return exceeds(load + routed.mbps, step.capacity_mbps)

    def penalty(steps: tuple[PhysicalLink, ...]) -> tuple[bool, bool, float]:
        return (
            differs(routed.latency_ms, sum(step.latency_ms for step in steps)),
            any(map(is_full, steps, routed.route)),
            sum(step.price * routed.mbps + step.flat_price for step in steps),
        )

    return min(islice(product(*choices), MAX_COMBINATIONS), key=penalty)


def _links_by_ends(infrastructure: Infrastructure) -> dict[frozenset[str], list[PhysicalLink]]:
    found: dict[frozenset[str], list[PhysicalLink]] = {}
    for link in infrastructure.links.values():
        found.setdefault(frozenset((link.a, link.b)), []).append(link)
    return found
