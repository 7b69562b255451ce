"""The best routing on a congested fabric, as a linear programme. OR-Tools is slow to import."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import Any

from ortools.linear_solver import pywraplp

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.floor import LENIENCY, Arc, Floor
from nfv_placer.engine.hosts.routing import Flows, journeys, layout_of
from nfv_placer.engine.hosts.segment import HostAssignment, Segment


def split_flows(
    segment: Segment, floor: Floor, hosts: Sequence[str], clock: Clock
) -> HostAssignment | bool:
    """The layout with the fewest hops. Without one, whether it is proved that there is none."""
    travelling = journeys(segment, floor, hosts)
    # Streams between the same two ends are one commodity, and share its paths in proportion.
    demands: dict[Arc, float] = defaultdict(float)
    for _, start, end, mbps in travelling:
        demands[start, end] += mbps
    between_switches = [arc for arc in floor.mbps if floor.index.keys().isdisjoint(arc)]

    solver = pywraplp.Solver.CreateSolver("GLOP")
    objective, traffic = solver.Objective(), sum(demands.values())
    limits: dict[Arc, Any] = {}
    parts: dict[Arc, dict[Arc, Any]] = {}
    for (start, end), mbps in demands.items():
        arcs = [
            *[(start, node) for node in floor.switches_by[start]],
            *[(a, b) for a, b in between_switches if b != start and a != end],
            *[(a, end) for a in floor.neighbours[end] if a == start or a not in floor.index],
        ]
        balance = {start: solver.Constraint(1, 1), end: solver.Constraint(-1, -1)}
        parts[start, end] = {arc: solver.NumVar(0, 1, "") for arc in dict.fromkeys(arcs)}
        for arc, part in parts[start, end].items():
            objective.SetCoefficient(part, mbps / traffic)
            for node, sign in zip(arc, (1, -1), strict=True):
                if node not in balance:
                    balance[node] = solver.Constraint(0, 0)
                balance[node].SetCoefficient(part, sign)
            if (free := floor.mbps[arc] - segment.used_cables.get(arc, 0.0)) < traffic:
                if arc not in limits:
                    limits[arc] = solver.Constraint(-inf, max(free, 0.0))
                limits[arc].SetCoefficient(part, mbps)
    if clock.remaining < inf:
        solver.SetTimeLimit(max(1, int(1000 * clock.remaining)))
    if (status := solver.Solve()) != solver.OPTIMAL:
        return bool(status == solver.INFEASIBLE)

    flows: list[Flows] = [()] * len(segment.streams)
    for number, start, end, mbps in travelling:
        shares = ((arc, part.solution_value()) for arc, part in parts[start, end].items())
        flows[number] = tuple((*arc, share * mbps) for arc, share in shares if share > LENIENCY)
    return layout_of(segment, hosts, flows)
