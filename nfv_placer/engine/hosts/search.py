"""The search for the least footprint: ever wider beams, until one leaves nothing out."""

from collections.abc import Hashable, Iterator
from math import inf

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.bounds import Bounds
from nfv_placer.engine.hosts.grouping import Draft, Grouping, Move
from nfv_placer.engine.hosts.packing import packings
from nfv_placer.engine.hosts.progress import Progress
from nfv_placer.engine.hosts.seating import Seating
from nfv_placer.engine.hosts.segment import Segment
from nfv_placer.engine.hosts.vacancy import Vacancy
from nfv_placer.engine.hosts.workload import Workload

FIRST_WIDTH, WIDENING = 1, 4
# Past the first number of units a proof is unlikely, and past the second packing does better.
PROVABLE_UNITS, SEARCHABLE_UNITS = 24, 128
UNPROVABLE_STEPS, MIN_STEPS_PER_UNIT = 10_000, 8
# A search that is still open after this many steps gets the packings to beat.
STEPS_BEFORE_PACKING = 400

# So many hosts, in so many bays.
Shape = tuple[int, int]


class Search:
    """After `run`, `progress.best` is the best layout found, and none is under `bound`."""

    def __init__(
        self,
        segment: Segment,
        vacancy: Vacancy,
        effort: int,
        clock: Clock,
        any_layout: bool = False,
    ) -> None:
        self.vacancy = vacancy
        self.work = Workload(segment, vacancy)
        self.bounds = Bounds(self.work, vacancy)
        self.progress = Progress(segment, vacancy.floor, effort, clock, any_layout)
        if self.work.count > PROVABLE_UNITS:
            worthwhile = self.work.count <= min(SEARCHABLE_UNITS, effort // MIN_STEPS_PER_UNIT)
            effort = min(effort, UNPROVABLE_STEPS) if worthwhile else 0
        self._reserve, self._width, self._packed = effort, FIRST_WIDTH, False
        # The bound on each shape with fewer hosts than `_next_hosts`.
        self._shapes: dict[Shape, float] = {}
        self._next_hosts = int(min(self.bounds.hosts, self.work.count + 1))
        self._groupings: dict[Shape, Grouping] = {}

    @property
    def bound(self) -> float:
        best = self.progress.best
        found = best.footprint.value if best else inf
        least = min(self._bound_on_the_rest(), self.progress.doubt, *self._shapes.values())
        least = max(least, self.bounds.footprint)
        return found if least >= self.progress.cutoff else least

    @property
    def refuted(self) -> bool:
        """Whether it is proved that nothing fits."""
        return self.bound == inf

    def run(self, steps: float = inf) -> "Search":
        """Go on for this many steps, or for all the effort that is left."""
        progress = self.progress
        if self.bounds.footprint == inf:
            return self
        granted = int(min(steps, self._reserve))
        self._reserve -= granted
        progress.steps += granted
        pack_at = progress.steps - STEPS_BEFORE_PACKING
        while not progress.spent:
            shape = None
            for shape in self._open_shapes():
                self._shapes[shape] = max(self._shapes[shape], self._sweep(shape, self._width))
                if progress.spent:
                    break
                if progress.steps < pack_at:
                    self._pack()
            if shape is None:
                return self
            if not progress.spent:
                self._width *= WIDENING
        if not progress.any_layout:
            self._pack()
        return self

    def ask_solver(self, effort: float) -> None:
        """If there is neither a layout nor a proof that none exists, let CP-SAT look for one."""
        if self.progress.best or self.refuted or self.progress.clock.expired:
            return
        from nfv_placer.engine.hosts.satisfying import any_hosts

        found = any_hosts(self.work, self.vacancy, self.bounds, self.progress.clock, effort)
        if isinstance(found, list):
            self.offer(found)
        elif found:
            self.bounds.footprint = inf

    def offer(self, hosts: list[int], least: float | None = None) -> None:
        """Try a host for each unit."""
        self.progress.offer([hosts[unit] for unit in self.work.unit_of], least)

    def _pack(self) -> None:
        if self._packed:
            return
        self._packed = True
        found = packings(self.work, self.vacancy, self.bounds)
        while self.bound < self.progress.cutoff and (hosts := next(found, None)):
            self.offer(hosts)
            if self.progress.best and self.progress.clock.expired:
                break

    def _bound_on_the_rest(self) -> float:
        if self._next_hosts > min(self.work.count, len(self.vacancy.room)):
            return inf
        return self.bounds.with_at_least(self._next_hosts)

    def _open_shapes(self) -> Iterator[Shape]:
        """Each shape that might hold a better layout, the most promising first."""
        shapes, bounds, floor = self._shapes, self.bounds, self.vacancy.floor
        waiting = set(shapes)
        while True:
            least, shape = min([(shapes[each], each) for each in waiting], default=(inf, (0, 0)))
            rest = self._bound_on_the_rest()
            if min(least, rest) >= self.progress.cutoff:
                return
            if least <= rest:
                waiting.remove(shape)
                yield shape
                continue
            hosts = self._next_hosts
            self._next_hosts += 1
            for bays in range(1, min(hosts, len(floor.bay_hosts)) + 1):
                near = floor.near if bays < hosts else floor.far
                shapes[hosts, bays] = (
                    hosts + bounds.gateway + bounds.cuts_from(hosts, bays, near)[0]
                )
                waiting.add((hosts, bays))

    def _sweep(self, shape: Shape, width: int) -> float:
        """Keep the best `width` drafts at each unit. Returns a bound on all that was left out."""
        work, progress = self.work, self.progress
        if shape not in self._groupings:
            progress.steps -= 5
            self._groupings[shape] = Grouping(work, self.vacancy, self.bounds, *shape)
        grouping = self._groupings[shape]
        if not grouping.possible:
            return inf
        left_out, drafts = inf, [grouping.root]
        for unit in range(work.count):
            moves: list[Move] = []
            for rank, draft in enumerate(drafts):
                grouping.add_moves(moves, rank, draft, unit, progress.cutoff)
            moves.sort()
            kept: dict[Hashable, Draft] = {}
            for bound, cost, rank, group, cluster in moves:
                if len(kept) == width or progress.steps <= 0:
                    left_out = min(left_out, bound)
                    break
                progress.steps -= 1
                if longer := grouping.extend(drafts[rank], cost, group, cluster):
                    outlook = grouping.outlook(longer) if width > 1 else None
                    if cost < kept.setdefault(outlook, longer).cost:
                        kept[outlook] = longer
            drafts = list(kept.values())
            if not drafts:
                return left_out
            if progress.clock.expired:
                return 0.0
        for draft in sorted(drafts, key=lambda each: each.cost):
            if draft.cost >= progress.cutoff:
                break
            for cost, hosts in Seating(work, self.vacancy, self.bounds, progress, draft):
                self.offer(hosts, cost)
            if progress.spent:
                return min(left_out, draft.cost)
        return left_out
