"""Finds a minimal infeasible subset of a segment, with a deletion filter.

Input: a segment that has no assignment. Output: servers and traffic demands that are already
infeasible alone. The effort is limited, so the subset of a hard segment may not be minimal.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import truediv

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.fabric import RECEIVED, SENT, FreeCapacity
from nfv_placer.engine.hosts.search import PROVABLE_ITEMS, HostSearch
from nfv_placer.engine.hosts.segment import Infeasibility, Segment

# Limits on the servers and the steps of all trials together, and on the steps of one trial.
MAX_SERVERS_TRIED, MAX_STEPS, TRIAL_STEPS = 4_000, 20_000, 2_000
# If only CP-SAT could prove the whole infeasible, it also gets this many short runs on subsets.
SOLVER_TRIALS, SOLVER_EFFORT = 24, 0.02


class ConflictFinder:
    """Tests subsets of a segment. A subset counts as infeasible only if that is proved."""

    def __init__(self, segment: Segment, capacity: FreeCapacity, steps: int, clock: Clock) -> None:
        self._segment, self._capacity, self._clock = segment, capacity, clock
        self._steps = min(MAX_STEPS, steps)
        self._servers_left = min(MAX_SERVERS_TRIED, steps)
        self._solver_trials = 0
        demands = segment.demands
        self._demands = sorted(range(len(demands)), key=lambda each: -demands[each].mbps)

        # The likeliest causes are servers with rules, and servers with a large size or much
        # traffic.
        most = [amount or 1e-9 for amount in capacity.most]
        sizes = [max(map(truediv, capacity.row(size), most)) for size, _ in segment.servers]
        for *ends, mbps in demands:
            for end, column in zip(ends, (SENT, RECEIVED), strict=True):
                if end is not None:
                    sizes[int(end)] = max(sizes[int(end)], mbps / most[column])
        constrained = {end for rule in segment.affinities for end in rule[:2]}
        constrained |= {n for n, (_, allowed) in enumerate(segment.servers) if allowed is not None}
        self._by_size = sorted(range(len(sizes)), key=lambda each: -sizes[each])
        self._by_rules = sorted(self._by_size, key=lambda each: each not in constrained)

    def find_small(self) -> Sequence[int] | None:
        """Look for a few servers that fit no hosts. A small subset is often easier to prove."""
        for count in (1, 2, 4, 8, 12, 16):
            subsets = tuple(self._by_size[:count]), tuple(self._by_rules[:count])
            for servers in dict.fromkeys(subsets):
                if count < len(self._by_size) and self._is_infeasible(servers, self._demands):
                    return servers
        return None

    def minimise(
        self, conflict: Sequence[int] | None, *, with_solver: bool = False
    ) -> Infeasibility:
        """Remove all that the proof does not need from these servers, or from the whole segment."""
        self._solver_trials = SOLVER_TRIALS if with_solver else 0
        servers, demands = list(conflict or self._by_size), self._demands
        if demands and self._is_infeasible(servers, ()):
            demands = []
        servers = self._deletion_filter(servers, lambda fewer: self._is_infeasible(fewer, demands))
        demands = self._deletion_filter(
            self._among(servers, demands), lambda fewer: self._is_infeasible(servers, fewer)
        )
        return Infeasibility(tuple(sorted(servers)), tuple(sorted(demands)), True)

    @staticmethod
    def _deletion_filter(items: list[int], is_infeasible: Callable[[list[int]], bool]) -> list[int]:
        """Try to delete chunks of the list, from its end. The chunk size halves in each round."""
        chunk = len(items)
        while chunk > 1:
            chunk = (min(chunk, len(items)) + 1) // 2
            for end in range(len(items), 0, -chunk):
                fewer = items[: max(0, end - chunk)] + items[end:]
                if fewer and is_infeasible(fewer):
                    items = fewer
        return items

    def _among(self, servers: Sequence[int], demands: Sequence[int]) -> list[int]:
        ends = {None, *servers}
        return [each for each in demands if ends.issuperset(self._segment.demands[each][:2])]

    def _is_infeasible(self, servers: Sequence[int], demands: Sequence[int]) -> bool:
        if self._servers_left <= 0 or self._clock.expired:
            return False
        self._servers_left -= 10 + len(servers)
        steps = min(self._steps // 2, TRIAL_STEPS)
        part = subsegment(self._segment, servers, self._among(servers, demands))
        search = HostSearch(part, self._capacity, steps, self._clock, first_only=True)
        if steps > 0 and search.problem.count <= PROVABLE_ITEMS:
            self._steps -= steps - search.run().incumbent.steps
        if self._solver_trials and not (search.infeasible or search.incumbent.best):
            self._solver_trials -= 1
            search.run_cp_sat(SOLVER_EFFORT)
        return search.infeasible


def subsegment(segment: Segment, servers: Sequence[int], demands: Sequence[int]) -> Segment:
    """The segment with only these servers and demands, and the affinities among the servers."""
    new = {old: number for number, old in enumerate(servers)}

    def end(old: int | None) -> int | None:
        return None if old is None else new[old]

    chosen = (segment.demands[each] for each in demands)
    return replace(
        segment,
        servers=tuple(segment.servers[each] for each in servers),
        demands=tuple(s._replace(source=end(s.source), target=end(s.target)) for s in chosen),
        affinities=tuple(
            rule._replace(first=new[rule.first], second=new[rule.second])
            for rule in segment.affinities
            if rule.first in new and rule.second in new
        ),
    )
