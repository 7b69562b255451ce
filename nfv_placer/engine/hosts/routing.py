"""Routes a segment's traffic between given hosts.

Input: a host for each server. Output: the flow of each demand on each cable. `route` uses
successive shortest paths, and `route_by_lp` solves the minimum-cost multi-commodity flow LP.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from math import inf

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.fabric import ROUNDING_MARGIN, Arc, FabricIndex
from nfv_placer.engine.hosts.segment import HostAssignment, Segment
from nfv_placer.model.plan import Score

Flows = tuple[tuple[str, str, float], ...]


def route(segment: Segment, fabric: FabricIndex, hosts: Sequence[str]) -> HostAssignment | None:
    """Send each demand, heaviest first, along the shortest paths that have free capacity.

    This is exact in a tree. In another fabric it can miss a routing, or a shorter one.
    """
    cables = _CableLoads(segment, fabric)
    flows: list[Flows] = [()] * len(segment.demands)
    heaviest_first = sorted(commodities(segment, fabric, hosts), key=lambda each: -each[3])
    for number, start, end, left in heaviest_first:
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
    return build_assignment(segment, hosts, flows)


def commodities(
    segment: Segment, fabric: FabricIndex, hosts: Sequence[str]
) -> list[tuple[int, str, str, float]]:
    """The demands that use cables: each one's index, its two ends and its Mbps."""
    found = []
    for number, (source, target, mbps) in enumerate(segment.demands):
        start = fabric.gateway if source is None else hosts[source]
        end = fabric.gateway if target is None else hosts[target]
        if start != end and mbps > 0:
            found.append((number, start, end, mbps))
    return found


def build_assignment(
    segment: Segment, hosts: Sequence[str], flows: Sequence[Flows]
) -> HostAssignment:
    """An assignment with its footprint, and a lower bound of 0."""
    traffic = sum([demand.mbps for demand in segment.demands])
    carried = sum([mbps for each in flows for _, _, mbps in each])
    footprint = len(set(hosts)) + (carried / traffic if traffic else 0.0)
    return HostAssignment(tuple(hosts), tuple(flows), Score(footprint, 0.0))


class _CableLoads:
    """The load on each arc. Bookings are read only for the arcs that a path search visits."""

    def __init__(self, segment: Segment, fabric: FabricIndex) -> None:
        self.added: dict[Arc, float] = {}
        self._fabric, self._used = fabric, segment.used_cables

    def takes(self, arc: Arc, mbps: float) -> float:
        """How much of this traffic fits on the arc."""
        capacity = self._fabric.mbps[arc]
        free = capacity - self._used.get(arc, 0.0) - self.added.get(arc, 0.0)
        if mbps <= free:
            return mbps
        # A wider margin than the search's, so that a tree carries whatever the search accepts.
        margin = 2 * ROUNDING_MARGIN * max(capacity, 1.0)
        return mbps if mbps <= free + margin else free if free > margin else 0.0

    def shortest_path(self, start: str, end: str, mbps: float) -> list[Arc] | None:
        """Breadth-first search over arcs with free capacity. Ties go to the cables listed first."""
        fabric = self._fabric
        last = [node for node in fabric.neighbours[end] if self.takes((node, end), mbps)]
        before = {start: start}
        reached = [start]
        found = start if start in last else None
        for node in reached if last else ():
            if found:
                break
            for switch in fabric.switches_by[node]:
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


def route_by_lp(
    segment: Segment, fabric: FabricIndex, hosts: Sequence[str], clock: Clock
) -> HostAssignment | bool:
    """The routing with the fewest hops. If there is none, whether that is proved."""
    from nfv_placer.engine.mip.model import GLOP, MipModel

    routed = commodities(segment, fabric, hosts)
    # Demands with the same two ends form one commodity, and share its paths in proportion.
    demands: dict[Arc, float] = defaultdict(float)
    for _, start, end, mbps in routed:
        demands[start, end] += mbps
    between_switches = [arc for arc in fabric.mbps if fabric.index.keys().isdisjoint(arc)]

    model, traffic = MipModel(), sum(demands.values())
    # Each row has its terms and its two bounds. A variable is a commodity's share on an arc.
    rows: dict[Hashable, tuple[list[tuple[int, float]], float, float]] = {}
    shares: dict[Arc, dict[Arc, int]] = defaultdict(dict)
    for pair, mbps in demands.items():
        start, end = pair
        arcs = [
            *[(start, node) for node in fabric.switches_by[start]],
            *[(a, b) for a, b in between_switches if b != start and a != end],
            *[(a, end) for a in fabric.neighbours[end] if a == start or a not in fabric.index],
        ]
        rows[pair, start], rows[pair, end] = ([], 1, 1), ([], -1, -1)
        for arc in dict.fromkeys(arcs):
            shares[pair][arc] = share = model.add_variable(mbps / traffic, integer=False)
            for node, sign in zip(arc, (1, -1), strict=True):
                rows.setdefault((pair, node), ([], 0, 0))[0].append((share, sign))
            if (free := fabric.mbps[arc] - segment.used_cables.get(arc, 0.0)) < traffic:
                rows.setdefault(arc, ([], -inf, max(free, 0.0)))[0].append((share, mbps))
    for row in rows.values():
        model.add_constraint(*row)
    solution = model.solve(clock, GLOP)
    if solution.values is None or not solution.proved:
        return solution.proved

    flows: list[Flows] = [()] * len(segment.demands)
    for number, start, end, mbps in routed:
        used = [(arc, solution.values[share]) for arc, share in shares[start, end].items()]
        flows[number] = tuple((*arc, part * mbps) for arc, part in used if part > ROUNDING_MARGIN)
    return build_assignment(segment, hosts, flows)
