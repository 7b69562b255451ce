"""The best host assignment so far, and the search steps that are left."""

from collections.abc import Sequence
from math import inf

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.fabric import FabricIndex
from nfv_placer.engine.hosts.problem import FOOTPRINT_TOLERANCE
from nfv_placer.engine.hosts.routing import commodities, route, route_by_lp
from nfv_placer.engine.hosts.segment import HostAssignment, Segment

# The largest routing LP that is attempted: in total, and for each step of the effort.
MAX_FLOW_VARIABLES, FLOW_VARIABLES_PER_STEP = 200_000, 10


class HostIncumbent:
    """Routes each candidate, and keeps the best one.

    Attributes:
        steps: The steps left. One step is about the work of extending one beam state.
        cutoff: Only a footprint below this is of interest.
        first_only: Stop at the first feasible assignment.
        unrouted_bound: A lower bound on the candidates whose best routing is not known.
    """

    def __init__(
        self, segment: Segment, fabric: FabricIndex, effort: int, clock: Clock, first_only: bool
    ) -> None:
        self._segment, self._fabric, self.first_only = segment, fabric, first_only
        self._flow_variables = min(MAX_FLOW_VARIABLES, FLOW_VARIABLES_PER_STEP * effort)
        self.steps, self.clock = 0, clock
        self.best: HostAssignment | None = None
        self.cutoff = inf

        self.unrouted_bound = inf

    @property
    def exhausted(self) -> bool:
        """Whether the steps or the time are used up."""
        return self.steps <= 0 or self.clock.expired

    def offer(self, hosts: Sequence[int], least: float | None = None) -> None:
        """Route between these hosts, one for each server, and keep the result if it is better.

        With `least`, a lower bound on their footprint, the routing is optimal. Without it, any
        feasible routing is accepted.
        """
        segment, fabric = self._segment, self._fabric
        names = [fabric.names[host] for host in hosts]
        assignment = route(segment, fabric, names)
        self._keep(assignment)
        if fabric.is_tree:
            return
        size = len(fabric.arcs) * len({each[1:3] for each in commodities(segment, fabric, names)})
        self.steps -= 5 + size // 200
        needs_lp = assignment is None if least is None else least < self.cutoff
        if not needs_lp:
            return
        found: HostAssignment | bool = False
        if size <= self._flow_variables and not self.clock.expired:
            self.steps -= 20 + size // 2
            found = route_by_lp(segment, fabric, names, self.clock)
        if isinstance(found, HostAssignment):
            self._keep(found)
        elif not found and least is not None:
            self.unrouted_bound = min(self.unrouted_bound, least)

    def _keep(self, assignment: HostAssignment | None) -> None:
        if assignment is not None and (value := assignment.footprint.value) < self.cutoff:
            self.best = assignment
            self.cutoff = -inf if self.first_only else value - FOOTPRINT_TOLERANCE
