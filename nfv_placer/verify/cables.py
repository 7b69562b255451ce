"""Checks the traffic on the cables inside one site.

A tree has one path between two hosts. On a described fabric, the plan's flows are checked for
flow conservation. If the plan lists none, a multi-commodity flow LP decides whether any exist.
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf, nan

from nfv_placer.model.datacentre import CORE, GATEWAY, Datacentre, rack_switch
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Flow
from nfv_placer.verify.state import CheckState, differs, show

# A cable in one direction, by its ends.
Arc = tuple[str, str]
# The two ends of some traffic, and its Mbps.
Commodity = tuple[str, str, float]
# The part of a virtual link inside a site: its label, its source and target hosts (None is the
# site's gateway), its Mbps, and the flows that the plan states.
SiteTraffic = tuple[str, str | None, str | None, float, Sequence[Flow]]


def check_cables(
    state: CheckState, site: str, datacentre: Datacentre, traffic: Sequence[SiteTraffic]
) -> float:
    """Check flows and cable capacities. Returns the sum of Mbps times hops."""
    loads: dict[Arc, float] = defaultdict(float)
    fabric, unrouted = datacentre.fabric, []
    # A tree's capacities are collected path by path, since a plan uses few of its cables.
    capacities = {} if fabric is None else state.cached(_cable_capacities, site)
    for subject, source, target, mbps, stated in traffic:
        if source == target and not stated:
            continue
        flows: dict[Arc, float] = {}
        for _, a, b, amount in stated:
            flows[a, b] = flows.get((a, b), 0.0) + amount
        if fabric is None:
            capacities.update(path := _tree_path(datacentre, source, target))
            due = dict.fromkeys(path, mbps)
            faults = _tree_faults(flows, due) if flows and flows != due else iter(())
            flows = due
        else:
            commodity = source or fabric.gateway, target or fabric.gateway, mbps
            faults = _fabric_faults(flows, commodity, capacities, datacentre.hosts)
            if not flows:
                unrouted += [commodity] if mbps > 0 else []
                continue
        for fault in faults:
            state.report(subject, f"in {site}, {fault}")
        for arc, amount in flows.items():
            loads[arc] += amount
    used = state.usage.cables.get(site, {})
    for arc, mbps in loads.items():
        booked, capacity = used.get(arc, 0.0), capacities.get(arc, inf)
        if mbps + booked > capacity:
            subject = f"cable {arc[0]} -> {arc[1]} of {site}"
            state.check_load(subject, mbps, booked, capacity, "Mbps")
    if not unrouted:
        return sum(loads.values())
    free = {arc: max(0.0, mbps - used.get(arc, 0) - loads[arc]) for arc, mbps in capacities.items()}
    mbps_hops = min_cost_flow(free, unrouted, datacentre.hosts)
    if mbps_hops is None:
        state.report(f"site {site}", "its fabric cannot carry the traffic between these hosts")
        return nan
    return sum(loads.values()) + mbps_hops


def _cable_capacities(infrastructure: Infrastructure, site: str) -> dict[Arc, float]:
    datacentre = infrastructure.sites[site].datacentre
    capacities: dict[Arc, float] = {}
    for a, b, mbps in datacentre.network.cables if datacentre else ():
        capacities[a, b] = capacities[b, a] = capacities.get((a, b), 0.0) + mbps
    return capacities


def _tree_path(datacentre: Datacentre, source: str | None, target: str | None) -> dict[Arc, float]:
    """The only path between two ends in a tree, with the capacity of each cable."""

    def to_core(name: str | None) -> list[tuple[str, float]]:
        """Each node from this end up to the core, and the capacity of the cable above it."""
        if name is None:
            return [(GATEWAY, inf)]
        host = datacentre.hosts[name]
        uplink = datacentre.racks[host.rack].uplink_mbps
        return [(name, host.link_mbps), (rack_switch(host.rack), uplink)]

    up, down, top = to_core(source), to_core(target), CORE
    while up and up[-1:] == down[-1:]:
        top, _ = up.pop()
        down.pop()
    down.reverse()
    nodes = [node for node, _ in (*up, (top, 0.0), *down)]
    return dict(zip(pairwise(nodes), [mbps for _, mbps in up + down], strict=True))


def _tree_faults(stated: Mapping[Arc, float], due: Mapping[Arc, float]) -> Iterator[str]:
    """The first cable on which the stated flow is wrong."""
    for arc in {**due, **stated}:
        if differs(has := stated.get(arc, 0.0), needs := due.get(arc, 0.0)):
            yield f"{arc[0]} -> {arc[1]} carries {show(needs)} Mbps of it, not {show(has)}"
            return


def _fabric_faults(
    flows: Mapping[Arc, float], commodity: Commodity, cables: Container[Arc], hosts: Container[str]
) -> Iterator[str]:
    source, target, total = commodity
    entering, leaving = defaultdict(float, {source: total}), defaultdict(float, {target: total})
    for (a, b), mbps in flows.items():
        leaving[a] += mbps
        entering[b] += mbps
        if (a, b) not in cables:
            yield f"no cable joins {a} and {b}"
        if mbps < 0:
            yield f"the flow from {a} to {b} is negative"
        if a in hosts and a != source:
            yield f"host {a} forwards its traffic"
    for node in entering | leaving:
        if differs(entering[node], leaving[node]):
            yield f"{show(entering[node])} Mbps enter {node} and {show(leaving[node])} leave it"


def min_cost_flow(
    free: Mapping[Arc, float], commodities: Sequence[Commodity], hosts: Container[str]
) -> float | None:
    """The least sum of Mbps times hops that carries the commodities. None if they do not fit.

    Flows may split, so the LP merges all commodities that have the same source.
    """
    # SciPy is slow to import, and plans that list their flows do not need it.
    from scipy.optimize import linprog
    from scipy.sparse import dok_array

    supply: dict[tuple[str, str], float] = defaultdict(float)
    for source, target, mbps in commodities:
        supply[source, source] += mbps
        supply[source, target] -= mbps
    columns = [
        (source, a, b)
        for source in dict.fromkeys(source for source, _, _ in commodities)
        for a, b in free
        if (a == source or a not in hosts) and (b not in hosts or (source, b) in supply)
    ]
    if not columns:
        return None
    ends = [(source, node) for source, *arc in columns for node in arc]
    nodes = {node: row for row, node in enumerate(dict.fromkeys([*supply, *ends]))}
    arcs = {arc: row for row, arc in enumerate(arc for arc in free if free[arc] < inf)}
    balance, load = dok_array((len(nodes), len(columns))), dok_array((len(arcs), len(columns)))
    for column, (source, a, b) in enumerate(columns):
        balance[nodes[source, a], column], balance[nodes[source, b], column] = 1, -1
        if (a, b) in arcs:
            load[arcs[a, b], column] = 1
    limits, supplies = [free[arc] for arc in arcs], [supply[node] for node in nodes]
    # The type stubs know only dense matrices.
    result = linprog([1.0] * len(columns), load.tocsr(), limits, balance.tocsr(), supplies)  # type: ignore[call-overload]
    return float(result.fun) if result.success else None
