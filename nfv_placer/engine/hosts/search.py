"""Beam search with iterative widening for the least footprint.

Each number of hosts and of blocks is searched separately, the most promising first. The result is
proved optimal once the beam prunes nothing that could be better.
Input: a segment. Output: the best assignment found, and a lower bound.
"""

from collections.abc import Hashable, Iterator
from math import inf

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.beam_states import BeamState, Move, StateExpander
from nfv_placer.engine.hosts.bounds import FootprintBounds
from nfv_placer.engine.hosts.fabric import FreeCapacity
from nfv_placer.engine.hosts.greedy import greedy_packings
from nfv_placer.engine.hosts.incumbent import HostIncumbent
from nfv_placer.engine.hosts.matching import HostMatcher
from nfv_placer.engine.hosts.problem import PackingProblem
from nfv_placer.engine.hosts.segment import Segment

FIRST_WIDTH, WIDENING = 1, 4
# Above the first number of items a proof is unlikely. Above the second, greedy packing does better.
PROVABLE_ITEMS, SEARCHABLE_ITEMS = 24, 128
UNPROVABLE_STEPS, MIN_STEPS_PER_ITEM = 10_000, 8
# After this many steps without a proof, greedy packing provides an incumbent.
STEPS_BEFORE_PACKING = 400

# A number of hosts, and a number of blocks.
Shape = tuple[int, int]


class HostSearch:
    """A search that can be resumed. After `run`, its result is `incumbent.best`."""

    def __init__(
        self,
        segment: Segment,
        capacity: FreeCapacity,
        effort: int,
        clock: Clock,
        first_only: bool = False,
    ) -> None:
        self.problem = PackingProblem(segment, capacity)
        self.bounds = FootprintBounds(self.problem)
        self.incumbent = HostIncumbent(segment, capacity.fabric, effort, clock, first_only)
        if self.problem.count > PROVABLE_ITEMS:
            worthwhile = self.problem.count <= min(SEARCHABLE_ITEMS, effort // MIN_STEPS_PER_ITEM)
            effort = min(effort, UNPROVABLE_STEPS) if worthwhile else 0
        self._steps_in_reserve, self._width, self._packed = effort, FIRST_WIDTH, False
        # The bound on each shape with fewer hosts than `_next_hosts`.
        self._shapes: dict[Shape, float] = {}
        self._next_hosts = int(min(self.bounds.hosts, self.problem.count + 1))
        self._expanders: dict[Shape, StateExpander] = {}

    @property
    def bound(self) -> float:
        """A lower bound on the footprint of every assignment."""
        best, unrouted = self.incumbent.best, self.incumbent.unrouted_bound
        found = best.footprint.value if best else inf
        least = min(self._bound_on_more_hosts(), unrouted, *self._shapes.values())
        least = max(least, self.bounds.footprint)
        return found if least >= self.incumbent.cutoff else least

    @property
    def infeasible(self) -> bool:
        """Whether it is proved that nothing fits."""
        return self.bound == inf

    def run(self, steps: float = inf) -> "HostSearch":
        """Continue for this many steps, or for all the effort that is left."""
        incumbent = self.incumbent
        if self.bounds.footprint == inf:
            return self
        granted = int(min(steps, self._steps_in_reserve))
        self._steps_in_reserve -= granted
        incumbent.steps += granted
        pack_at = incumbent.steps - STEPS_BEFORE_PACKING
        while not incumbent.exhausted:
            shape = None
            for shape in self._open_shapes():
                self._shapes[shape] = max(self._shapes[shape], self._beam_search(shape))
                if incumbent.exhausted:
                    break
                if incumbent.steps < pack_at:
                    self._pack()
            if shape is None:
                return self
            if not incumbent.exhausted:
                self._width *= WIDENING
        if not incumbent.first_only:
            self._pack()
        return self

    def run_cp_sat(self, effort: float) -> None:
        """Let CP-SAT look for an assignment, if none is found and infeasibility is not proved."""
        if self.incumbent.best or self.infeasible or self.incumbent.clock.expired:
            return
        from nfv_placer.engine.hosts.cp_sat import find_feasible_hosts

        found = find_feasible_hosts(self.bounds, self.incumbent.clock, effort)
        if isinstance(found, list):
            self.offer(found)
        elif found:
            self.bounds.footprint = inf

    def offer(self, hosts: list[int], least: float | None = None) -> None:
        """Give the incumbent a candidate with a host for each item."""
        self.incumbent.offer([hosts[item] for item in self.problem.item_of], least)

    def _pack(self) -> None:
        if self._packed:
            return
        self._packed = True
        found = greedy_packings(self.bounds)
        while self.bound < self.incumbent.cutoff and (hosts := next(found, None)):
            self.offer(hosts)
            if self.incumbent.best and self.incumbent.clock.expired:
                break

    def _bound_on_more_hosts(self) -> float:
        if self._next_hosts > min(self.problem.count, len(self.problem.fabric.names)):
            return inf
        return self.bounds.with_at_least(self._next_hosts)

    def _open_shapes(self) -> Iterator[Shape]:
        """Each shape that could hold a better assignment, the lowest bound first."""
        shapes, bounds, fabric = self._shapes, self.bounds, self.problem.fabric
        waiting = set(shapes)
        while True:
            least, shape = min([(shapes[each], each) for each in waiting], default=(inf, (0, 0)))
            rest = self._bound_on_more_hosts()
            if min(least, rest) >= self.incumbent.cutoff:
                return
            if least <= rest:
                waiting.remove(shape)
                yield shape
                continue
            hosts = self._next_hosts
            self._next_hosts += 1
            for blocks in range(1, min(hosts, len(fabric.block_hosts)) + 1):
                near = fabric.near if blocks < hosts else fabric.far
                hops = bounds.cuts_from(hosts, blocks, near)[0]
                shapes[hosts, blocks] = hosts + bounds.gateway + hops
                waiting.add((hosts, blocks))

    def _beam_search(self, shape: Shape) -> float:
        """One pass at the current width. Returns a lower bound on everything that it pruned."""
        problem, incumbent, width = self.problem, self.incumbent, self._width
        if shape not in self._expanders:
            incumbent.steps -= 5
            self._expanders[shape] = StateExpander(self.bounds, *shape)
        expander = self._expanders[shape]
        if not expander.possible:
            return inf
        pruned_bound, states = inf, [expander.root]
        for item in range(problem.count):
            moves: list[Move] = []
            for rank, state in enumerate(states):
                expander.add_moves(moves, rank, state, item, incumbent.cutoff)
            moves.sort()
            kept: dict[Hashable, BeamState] = {}
            for bound, cost, rank, group, cluster in moves:
                if len(kept) == width or incumbent.steps <= 0:
                    pruned_bound = min(pruned_bound, bound)
                    break
                incumbent.steps -= 1
                if longer := expander.extend(states[rank], cost, group, cluster):
                    key = expander.dominance_key(longer) if width > 1 else None
                    if cost < kept.setdefault(key, longer).cost:
                        kept[key] = longer
            states = list(kept.values())
            if not states:
                return pruned_bound
            if incumbent.clock.expired:
                return 0.0
        for state in sorted(states, key=lambda each: each.cost):
            if state.cost >= incumbent.cutoff:
                break
            for cost, hosts in HostMatcher(self.bounds, incumbent, state):
                self.offer(hosts, cost)
            if incumbent.exhausted:
                return min(pruned_bound, state.cost)
        return pruned_bound
