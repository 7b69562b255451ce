"""The best layout so far, and the effort that is left."""

from collections.abc import Sequence
from math import inf

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.floor import Floor
from nfv_placer.engine.hosts.routing import journeys, route
from nfv_placer.engine.hosts.segment import HostAssignment, Segment
from nfv_placer.engine.hosts.workload import SLACK

# The largest linear programme that is attempted, in all and for each step of effort.
MAX_FLOW_VARIABLES, FLOW_VARIABLES_PER_STEP = 200_000, 10


class Progress:
    """A step is about the work of extending one draft. Counting steps keeps results repeatable.

    Only a footprint under `cutoff` is wanted. With `any_layout`, none is once a layout is known.
    """

    def __init__(
        self, segment: Segment, floor: Floor, effort: int, clock: Clock, any_layout: bool
    ) -> None:
        self._segment, self._floor, self.any_layout = segment, floor, any_layout
        self._flow_variables = min(MAX_FLOW_VARIABLES, FLOW_VARIABLES_PER_STEP * effort)
        self.steps, self.clock = 0, clock
        self.best: HostAssignment | None = None
        self.cutoff = inf
        # The least that any hosts might cost whose best routing was left unknown.
        self.doubt = inf

    @property
    def spent(self) -> bool:
        return self.steps <= 0 or self.clock.expired

    def offer(self, hosts: Sequence[int], least: float | None = None) -> None:
        """Route between these hosts, one for each piece.

        Given the `least` that they could cost, they get their best routing. Otherwise any will do.
        """
        segment, floor = self._segment, self._floor
        names = [floor.names[host] for host in hosts]
        layout = route(segment, floor, names)
        self._keep(layout)
        if floor.is_tree:
            return
        size = len(floor.arcs) * len({each[1:3] for each in journeys(segment, floor, names)})
        self.steps -= 5 + size // 200
        if not (layout is None if least is None else least < self.cutoff):
            return
        found: HostAssignment | bool = False
        if size <= self._flow_variables and not self.clock.expired:
            from nfv_placer.engine.hosts.splitting import split_flows

            self.steps -= 20 + size // 2
            found = split_flows(segment, floor, names, self.clock)
        if isinstance(found, HostAssignment):
            self._keep(found)
        elif not found and least is not None:
            self.doubt = min(self.doubt, least)

    def _keep(self, layout: HostAssignment | None) -> None:
        if layout is not None and layout.footprint.value < self.cutoff:
            self.best = layout
            self.cutoff = -inf if self.any_layout else layout.footprint.value - SLACK
