"""From a host for each piece to a Layout: the cables that each stream takes."""

from collections.abc import Sequence

from nfv_placer.engine.hosts.floor import LENIENCY, Arc, Floor
from nfv_placer.engine.hosts.segment import HostAssignment, Segment
from nfv_placer.model.plan import Score

Flows = tuple[tuple[str, str, float], ...]


def route(segment: Segment, floor: Floor, hosts: Sequence[str]) -> HostAssignment | None:
    """Send each stream, heaviest first, along the shortest paths that still have room.

    That is exact in a tree. In a fabric it can miss a routing, or a shorter one.
    """
    cables = _Cables(segment, floor)
    flows: list[Flows] = [()] * len(segment.streams)
    for number, start, end, left in sorted(journeys(segment, floor, hosts), key=lambda j: -j[3]):
        carried: dict[Arc, float] = {}
        while left > 0:
            if (path := cables.shortest_path(start, end, left)) is None:
                return None
            mbps = min([cables.takes(arc, left) for arc in path])
            for arc in path:
                cables.added[arc] = cables.added.get(arc, 0.0) + mbps
                carried[arc] = carried.get(arc, 0.0) + mbps
            left -= mbps
        flows[number] = tuple([(*arc, mbps) for arc, mbps in carried.items()])
    return layout_of(segment, hosts, flows)


def journeys(
    segment: Segment, floor: Floor, hosts: Sequence[str]
) -> list[tuple[int, str, str, float]]:
    """The streams that take cables: the number of each, its two ends and its Mbps."""
    found = []
    for number, (source, target, mbps) in enumerate(segment.streams):
        start = floor.gateway if source is None else hosts[source]
        end = floor.gateway if target is None else hosts[target]
        if start != end and mbps > 0:
            found.append((number, start, end, mbps))
    return found


def layout_of(segment: Segment, hosts: Sequence[str], flows: Sequence[Flows]) -> HostAssignment:
    """The layout with its footprint. Nothing is claimed yet for the bound."""
    traffic = sum([stream.mbps for stream in segment.streams])
    carried = sum([mbps for each in flows for _, _, mbps in each])
    footprint = len(set(hosts)) + (carried / traffic if traffic else 0.0)
    return HostAssignment(tuple(hosts), tuple(flows), Score(footprint, 0.0))


class _Cables:
    """Reads the bookings only of the arcs that a search comes to."""

    def __init__(self, segment: Segment, floor: Floor) -> None:
        self.added: dict[Arc, float] = {}
        self._floor, self._used = floor, segment.used_cables

    def takes(self, arc: Arc, mbps: float) -> float:
        """How much of this traffic the arc has room for."""
        capacity = self._floor.mbps[arc]
        free = capacity - self._used.get(arc, 0.0) - self.added.get(arc, 0.0)
        if mbps <= free:
            return mbps
        # More lenient than the search, so that a tree carries whatever the search accepts.
        dust = 2 * LENIENCY * max(capacity, 1.0)
        return mbps if mbps <= free + dust else free if free > dust else 0.0

    def shortest_path(self, start: str, end: str, mbps: float) -> list[Arc] | None:
        """Over arcs with any room. Of equal paths, the one on the cables that are listed first."""
        floor = self._floor
        last = [node for node in floor.neighbours[end] if self.takes((node, end), mbps)]
        before = {start: start}
        reached = [start]
        found = start if start in last else None
        for node in reached if last else ():
            if found:
                break
            for switch in floor.switches_by[node]:
                if switch not in before and self.takes((node, switch), mbps):
                    before[switch] = node
                    reached.append(switch)
                    if switch in last:
                        found = switch
                        break
        if found is None:
            return None
        path = [(found, end)]
        while found != start:
            path.append((before[found], found))
            found = before[found]
        return path[::-1]
