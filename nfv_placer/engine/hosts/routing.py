"""From a host for each piece to a Layout: the cables that each stream takes."""

from collections.abc import Sequence

from nfv_placer.engine.hosts.floor import Arc, Floor
from nfv_placer.engine.hosts.segment import Layout, Segment
from nfv_placer.engine.hosts.vacancy import Vacancy
from nfv_placer.model.plan import Score
from nfv_placer.model.resources import TOLERANCE

Flows = tuple[tuple[str, str, float], ...]


def route(segment: Segment, vacancy: Vacancy, hosts: Sequence[int]) -> Layout | None:
    """Send each stream, heaviest first, along the shortest paths that still have room.

    That is exact in a tree. In a fabric it can miss a routing, or a shorter one.
    """
    floor = vacancy.floor
    names = [floor.names[host] for host in hosts]
    free: list[float] = vacancy.arcs.tolist()
    streams = segment.streams
    flows: list[Flows] = [()] * len(streams)
    for number in sorted(range(len(streams)), key=lambda each: -streams[each].mbps):
        source, target, left = streams[number]
        start = floor.gateway if source is None else names[source]
        end = floor.gateway if target is None else names[target]
        if start == end:
            continue
        carried: dict[Arc, float] = {}
        while left > 0:
            # An arc that is full but for the tolerance is not worth a flow of its own.
            path = _shortest_path(floor, free, start, end, min(left, max(TOLERANCE, left / 1e4)))
            if path is None:
                return None
            mbps = min(left, *[free[floor.arcs[arc]] for arc in path])
            for arc in path:
                free[floor.arcs[arc]] -= mbps
                carried[arc] = carried.get(arc, 0.0) + mbps
            left -= mbps
        flows[number] = tuple([(*arc, mbps) for arc, mbps in carried.items()])
    return layout_of(segment, names, flows)


def layout_of(segment: Segment, hosts: Sequence[str], flows: Sequence[Flows]) -> Layout:
    """The layout with its footprint. Nothing is claimed yet for the bound."""
    traffic = sum([stream.mbps for stream in segment.streams])
    carried = sum([mbps for each in flows for _, _, mbps in each])
    footprint = len(set(hosts)) + (carried / traffic if traffic else 0.0)
    return Layout(tuple(hosts), tuple(flows), Score(footprint, 0.0))


def _shortest_path(
    floor: Floor, free: Sequence[float], start: str, end: str, mbps: float
) -> list[Arc] | None:
    arcs = floor.arcs
    before = {start: start}
    reached = [start]
    for node in reached:
        if (node, end) in arcs and free[arcs[node, end]] >= mbps:
            path = [(node, end)]
            while node != start:
                path.append((before[node], node))
                node = before[node]
            return path[::-1]
        for switch in floor.switches_by[node]:
            if switch not in before and free[arcs[node, switch]] >= mbps:
                before[switch] = node
                reached.append(switch)
    return None
