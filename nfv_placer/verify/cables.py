"""The traffic on the cables inside one site."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import inf, nan
from typing import NamedTuple

from nfv_placer.model.datacentre import CORE, GATEWAY, Datacentre, Fabric, rack_switch
from nfv_placer.model.plan import Flow
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.figures import differs, overload, shown
from nfv_placer.verify.lookups import cable_capacities

# A cable in one direction, by its ends.
Arc = tuple[str, str]


class Crossing(NamedTuple):
    """A link's way through a site, between two hosts. None is the site's gateway."""

    subject: str
    source: str | None
    target: str | None
    mbps: float
    flows: Sequence[Flow]


def check_cables(
    audit: Audit, site: str, datacentre: Datacentre, crossings: Sequence[Crossing]
) -> float:
    """Check flows and capacities. Return the sum of Mbps times hops."""
    loads: dict[Arc, float] = defaultdict(float)
    fabric, unrecorded = datacentre.fabric, []
    # A tree's capacities are gathered on the way, since a plan touches few of its cables.
    on_tree: dict[Arc, float] = {}
    capacities = on_tree if fabric is None else cable_capacities(audit.infrastructure, site)
    for crossing in crossings:
        if crossing.source == crossing.target and not crossing.flows:
            continue
        if fabric is None:
            way = _way_through_tree(datacentre, crossing)
            on_tree.update(way)
            flows = dict.fromkeys(way, crossing.mbps)
            if crossing.flows:
                _check_on_tree(audit, site, crossing, flows)
        elif crossing.flows:
            flows = _recorded(crossing)
            for flaw in _faults_on_fabric(datacentre, fabric, capacities, crossing, flows):
                audit.report(crossing.subject, f"in {site}, {flaw}")
        else:
            flows = {}
            if crossing.mbps > 0:
                unrecorded.append(crossing)
        for arc, mbps in flows.items():
            loads[arc] += mbps
    used = audit.usage.cables.get(site, {})
    for arc, mbps in loads.items():
        booked, capacity = used.get(arc, 0.0), capacities.get(arc, inf)
        if mbps + booked > capacity and (fault := overload(mbps, booked, capacity, "Mbps")):
            audit.report(f"cable {arc[0]} -> {arc[1]} of {site}", fault)
    if fabric is None or not unrecorded:
        return sum(loads.values())

    from nfv_placer.verify.fabric_flows import least_carriage

    room = {arc: max(0.0, mbps - used.get(arc, 0) - loads[arc]) for arc, mbps in capacities.items()}
    demands = [(*_ends(fabric, each), each.mbps) for each in unrecorded]
    carried = least_carriage(room, demands, datacentre.hosts)
    if carried is None:
        audit.report(f"site {site}", "its fabric cannot carry the traffic between these hosts")
        return nan
    return sum(loads.values()) + carried


def _recorded(crossing: Crossing) -> dict[Arc, float]:
    flows: dict[Arc, float] = defaultdict(float)
    for flow in crossing.flows:
        flows[flow.source, flow.target] += flow.mbps
    return flows


def _way_through_tree(datacentre: Datacentre, crossing: Crossing) -> dict[Arc, float]:
    """The only way between the two ends, with the capacity of each step."""

    def climb(name: str | None) -> list[tuple[str, float]]:
        """From that end up to the core: each place, and the capacity of the cable above it."""
        if name is None:
            return [(GATEWAY, inf)]
        host = datacentre.hosts[name]
        uplink = datacentre.racks[host.rack].uplink_mbps
        return [(name, host.link_mbps), (rack_switch(host.rack), uplink)]

    up, down, turn = climb(crossing.source), climb(crossing.target), CORE
    while up and up[-1:] == down[-1:]:
        turn, _ = up.pop()
        down.pop()
    down.reverse()
    places = [*(place for place, _ in up), turn, *(place for place, _ in down)]
    return dict(zip(pairwise(places), (mbps for _, mbps in up + down), strict=True))


def _check_on_tree(audit: Audit, site: str, crossing: Crossing, due: Mapping[Arc, float]) -> None:
    stated = _recorded(crossing)
    if stated == due:
        return
    for arc in {**due, **stated}:
        has, needs = stated.get(arc, 0.0), due.get(arc, 0.0)
        if differs(has, needs):
            fault = f"{arc[0]} -> {arc[1]} carries {shown(needs)} Mbps of it, not {shown(has)}"
            audit.report(crossing.subject, f"in {site}, {fault}")
            return


def _ends(fabric: Fabric, crossing: Crossing) -> Arc:
    return crossing.source or fabric.gateway, crossing.target or fabric.gateway


def _faults_on_fabric(
    datacentre: Datacentre,
    fabric: Fabric,
    capacities: Mapping[Arc, float],
    crossing: Crossing,
    flows: Mapping[Arc, float],
) -> list[str]:
    source, target = _ends(fabric, crossing)
    entering: dict[str, float] = defaultdict(float, {source: crossing.mbps})
    leaving: dict[str, float] = defaultdict(float, {target: crossing.mbps})
    faults = []
    for (a, b), mbps in flows.items():
        leaving[a] += mbps
        entering[b] += mbps
        if (a, b) not in capacities:
            faults.append(f"no cable joins {a} and {b}")
        if mbps < 0:
            faults.append(f"the flow from {a} to {b} is negative")
        if a in datacentre.hosts and a != source:
            faults.append(f"host {a} forwards its traffic")
    return faults + [
        f"{shown(entering[place])} Mbps enter {place} and {shown(leaving[place])} leave it"
        for place in list({**entering, **leaving})
        if differs(entering[place], leaving[place])
    ]
