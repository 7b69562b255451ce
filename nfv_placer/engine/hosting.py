"""Hosts for an allocation, and what to do about a site whose hosts cannot take its part."""

from collections.abc import Hashable
from typing import NamedTuple

from nfv_placer.engine.allocation import Allocation, Cut
from nfv_placer.engine.hosts.segment import HostAssignment, HostMapper, Infeasibility
from nfv_placer.engine.segments import Contents, contents_of
from nfv_placer.engine.single import admit

# A service is moved this often before it is given up, and always by less room after the first few.
MAX_MOVES, GENTLE_MOVES = 24, 3


class Hosted(NamedTuple):
    """By site, its contents and their layout; or else the cuts that say why there is none."""

    layouts: dict[int, tuple[Contents, HostAssignment]]
    cuts: list[Cut]
    # Whether the cuts spare every plan that would fit.
    exact: bool = True


class Hosting:
    """Asks the host stage, and never twice about one segment."""

    def __init__(self, map_hosts: HostMapper) -> None:
        self._map_hosts = map_hosts
        self._answers: dict[Hashable, HostAssignment | Infeasibility] = {}

    def host(self, allocation: Allocation) -> Hosted:
        layouts, cuts, exact = {}, [], True
        if not allocation.data.network.has_hosts:
            return Hosted({}, [])
        everything, clock = contents_of(allocation), allocation.data.problem.clock
        clock.expect_a_wait()
        for number, contents in enumerate(everything):
            segment = contents.segment
            key = contents.site, segment.pieces, segment.streams, segment.bonds
            if (answer := self._answers.get(key)) is None:
                share = clock.share(0.9 / (len(everything) - number))
                answer = self._answers[key] = self._map_hosts(segment, share)
            if isinstance(answer, HostAssignment):
                layouts[contents.site] = contents, answer
            else:
                cuts.append(contents.lesson(answer))
                exact &= answer.proved
        return Hosted(layouts, cuts, exact)

    def repair(self, allocation: Allocation, *, readmit: bool = True) -> Allocation:
        """Move one service out of each misfit, until everything has hosts."""
        allocation, clock = allocation.copy(), allocation.data.problem.clock
        moves: dict[int, int] = {}
        while cuts := self.host(allocation).cuts:
            allocation.cuts += tuple(cut._replace(seats=()) for cut in cuts)
            evicted = []
            for cut in cuts:
                request = min(cut.factors, key=lambda each: (each.weight, -each.index))
                if (embedding := allocation.placed.get(request.index)) is None:
                    continue
                allocation.remove(request.index)
                moves[request.index] = moves.get(request.index, 0) + 1
                evicted.append(request.index)
                if moves[request.index] > GENTLE_MOVES or len(cut.factors) > GENTLE_MOVES:
                    _crowd_out(allocation, cut.site, embedding.site_loads[cut.site])
            for index in evicted:
                if readmit and moves[index] <= (1 if clock.expired else MAX_MOVES):
                    admit(allocation, index)
        return allocation


def _crowd_out(allocation: Allocation, site: int, load: list[float]) -> None:
    """A cut forbids one set of VNFs among many like it. Less room forbids them all."""
    for kind, amount in enumerate(load):
        if amount:
            allocation.free_sites[site, kind] = min(allocation.free_sites[site, kind], 0.9 * amount)
