"""What counting alone proves about a footprint."""

from bisect import bisect_left, bisect_right
from itertools import accumulate
from math import inf

import numpy as np

from nfv_placer.engine.hosts.floor import members_of
from nfv_placer.engine.hosts.vacancy import SENT, Vacancy
from nfv_placer.engine.hosts.workload import Workload

SCOPES = ("zone", "rack", "host")
# Counting more of either would cost a large segment more time than it gains in bound.
MAX_RUNS_COUNTED, SIZES_COUNTED = 8, 32


class Bounds:
    """Lower bounds on hosts and on hops. `footprint` is infinite where nothing can fit."""

    def __init__(self, work: Workload, vacancy: Vacancy) -> None:
        self._work, self._vacancy = work, vacancy
        floor = vacancy.floor
        # The columns in which some host is too small for everything, and the scarcest of them.
        self.columns = [c for c, total in enumerate(work.total) if total > vacancy.least[c]] or [0]
        self.scarcest = max(self.columns, key=lambda c: work.total[c] / (vacancy.most[c] or 1.0))

        # Whether the segment's traffic could fill a host's link or a bay's uplinks.
        self.wired = work.travelling > min(*vacancy.least[SENT:], vacancy.uplinks.min(initial=inf))

        self.homes = list(work.allowed)
        for column in self.columns:
            hosts_with = vacancy.hosts_with[column]
            for unit, need in enumerate(work.need):
                self.homes[unit] &= hosts_with(need[column])
        self.hosts = max(self._hosts_for_bonds(), *map(self._hosts_for_size, self.columns))
        entering = sum(work.gateway_share)
        self.gateway = entering and entering * floor.least_gateway_hops

        # Units in their order form runs on hosts. `reach` is where a run from each must end.
        self.reach = [work.count] * work.count
        for column in self.columns:
            sums, most = work.sums(column), vacancy.most[column]
            self.reach = [
                max(unit + 1, min(end, bisect_right(sums, sums[unit] + most) - 1))
                for unit, end in enumerate(self.reach)
            ]
        # From the last unit back: its traffic with the one before, and where its run can end.
        self._runs = [
            (unit, work.share[unit].get(unit - 1, 0.0), slice(unit + 1, self.reach[unit] + 1))
            for unit in reversed(range(work.count))
        ]
        self._cuts: dict[tuple[int, int, int], list[float]] = {}
        self._by_bays: list[list[float]] = []

        self.footprint = inf
        if all(self.homes) and not work.contradictory and self.hosts <= work.count:
            self.footprint = self.with_at_least(int(self.hosts))

    def with_at_least(self, hosts: int) -> float:
        """The least footprint on this many hosts or more."""
        runs = min(hosts, MAX_RUNS_COUNTED)
        return hosts + self.gateway + self.cuts_from(runs, 0, self._vacancy.floor.near)[0]

    def cuts_from(self, cuts: int, far_cuts: int, near: int) -> list[float]:
        """By unit: the least cost of starting a run there, and of all later changes of host.

        There are at least `cuts` such starts. At least `far_cuts` of them change the bay, and the
        others take `near` hops. Only traffic between consecutive units is counted, which for a
        chain is all of it.
        """
        if (cuts, far_cuts, near) in self._cuts:
            return self._cuts[cuts, far_cuts, near]
        count, far = self._work.count, self._vacancy.floor.far
        table = [inf] * count + [inf if cuts else 0.0]
        fewer = max(cuts - 1, far_cuts)
        after_near = self.cuts_from(fewer, far_cuts, near) if fewer < cuts else table
        after_far = self.cuts_from(cuts - 1, far_cuts - 1, near) if far_cuts else None
        for unit, share, ends in self._runs:
            table[unit] = near * share + min(after_near[ends])
            if after_far and (cost := far * share + min(after_far[ends])) < table[unit]:
                table[unit] = cost
        self._cuts[cuts, far_cuts, near] = table
        return table

    def room_on(self, hosts: int, bays: int) -> float:
        """The most of the scarcest resource on at most this many hosts, in this many bays."""
        ranked = self._vacancy.ranked[self.scarcest]
        if bays == 1:
            return float(ranked[:, :hosts].sum(axis=1).max())
        if len(self._by_bays) <= hosts:
            size = hosts + 3
            most = np.zeros((size, size))
            for rooms in ranked[:, : size - 1].cumsum(axis=1).tolist():
                without = most[:-1].copy()
                for taken, room in enumerate(rooms, 1):
                    view = most[1:, taken:]
                    np.maximum(view, without[:, :-taken] + room, out=view)
            self._by_bays = most.tolist()
        return self._by_bays[bays][hosts]

    def _hosts_for_size(self, column: int) -> float:
        """The roomiest hosts must cover the total, and have places for the largest units."""
        count = self._work.count
        rooms = np.sort(self._vacancy.room[:, column])[::-1][:count].tolist()
        fewest = bisect_left(list(accumulate(rooms)), self._work.total[column]) + 1
        needs = sorted([need[column] for need in self._work.need], reverse=True)
        sums = list(accumulate(needs, initial=0.0))
        for largest in range(count, 1, -(count // SIZES_COUNTED + 1)):
            # No host takes more of the largest units than it would of the smallest among them.
            waiting, hosts = largest, 0
            while waiting > 0:
                if hosts == len(rooms):
                    return inf
                waiting -= largest - bisect_left(sums, sums[largest] - rooms[hosts], 0, largest)
                hosts += 1
            fewest = max(fewest, hosts)
        return fewest if fewest <= len(rooms) else inf

    def _hosts_for_bonds(self) -> float:
        """Units that are all apart from each other need as many places."""
        ties, floor = self._work.ties, self._vacancy.floor
        fewest = 1
        if not any(ties):
            return fewest
        for depth, scope in enumerate(SCOPES):
            scopes = SCOPES if scope == "host" else SCOPES[depth : depth + 1]
            shunned = [{t.other for t in each if t.apart and t.scope in scopes} for each in ties]
            seen: set[int] = set()
            for unit in sorted(range(len(ties)), key=lambda each: -len(shunned[each])):
                if unit in seen or not shunned[unit]:
                    continue
                clique, homes = {unit}, self.homes[unit]
                for other in sorted(shunned[unit]):
                    if clique <= shunned[other]:
                        clique.add(other)
                        homes |= self.homes[other]
                if len(clique) > len({floor.place[scope][host] for host in members_of(homes)}):
                    return inf
                seen |= clique
                fewest = max(fewest, len(clique))
        return fewest
