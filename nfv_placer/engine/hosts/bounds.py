"""What counting alone proves about a footprint."""

from bisect import bisect_left, bisect_right
from itertools import accumulate
from math import inf

import numpy as np

from nfv_placer.engine.hosts.floor import Floats, members_of
from nfv_placer.engine.hosts.vacancy import Vacancy
from nfv_placer.engine.hosts.workload import Workload

SCOPES = ("zone", "rack", "host")


class Bounds:
    """Lower bounds on hosts and on hops. `footprint` is infinite where nothing can fit."""

    def __init__(self, work: Workload, vacancy: Vacancy) -> None:
        self._work, self._vacancy = work, vacancy
        floor = vacancy.floor
        # The columns in which some host is too small for everything, and the scarcest of them.
        self.columns = [c for c, total in enumerate(work.total) if total > vacancy.least[c]] or [0]
        self.scarcest = max(self.columns, key=lambda c: work.total[c] / (vacancy.most[c] or 1.0))

        self.homes = list(work.allowed)
        for unit, need in enumerate(work.need):
            for column in self.columns:
                self.homes[unit] &= vacancy.hosts_with(column, need[column])
        self.hosts = max(self._hosts_for_bonds(), *map(self._hosts_for_size, self.columns))
        entering = sum(work.gateway_share)
        self.gateway = entering and entering * min(floor.gateway_hops, default=inf)

        # Units in their order form runs on hosts. `_reach` is where a run from each must end.
        self._sums = [
            list(accumulate([need[column] for need in work.need], initial=0.0))
            for column in self.columns
        ]
        self._reach = [
            max(unit + 1, self.run_end(unit, (0.0,) * len(self.columns)))
            for unit in range(work.count)
        ]
        self._cuts: dict[tuple[int, int], list[float]] = {}
        self._by_bays: list[list[float]] = []

        self.footprint = inf
        if all(self.homes) and not work.contradictory and self.hosts <= work.count:
            runs = min(int(self.hosts), 8)
            self.footprint = self.hosts + self.gateway + self.cuts_from(runs, 0)[0]

    def run_end(self, start: int, load: tuple[float, ...]) -> int:
        """The first unit from `start` on that no host could add to this load and those before."""
        end = self._work.count
        most = self._vacancy.most
        for sums, column, held in zip(self._sums, self.columns, load, strict=True):
            end = min(end, bisect_right(sums, sums[start] + most[column] - held, start + 1) - 1)
        return end

    def cuts_from(self, cuts: int, far_cuts: int) -> list[float]:
        """By unit: the least cost of starting a run there, and of all later changes of host.

        There are at least `cuts` such starts, and at least `far_cuts` of them change the bay.
        Only traffic between consecutive units is counted, which for a chain is all of it.
        """
        key = max(cuts, far_cuts), far_cuts
        if key in self._cuts:
            return self._cuts[key]
        cuts = key[0]
        count, floor = self._work.count, self._vacancy.floor
        table = [inf] * count + [inf if cuts else 0.0]
        after_near = self.cuts_from(cuts - 1, far_cuts) if cuts > far_cuts else table
        after_far = self.cuts_from(cuts - 1, far_cuts - 1) if far_cuts else None
        for unit in reversed(range(count)):
            share = self._work.share[unit].get(unit - 1, 0.0)
            ends = slice(unit + 1, self._reach[unit] + 1)
            table[unit] = floor.near * share + min(after_near[ends])
            if after_far:
                table[unit] = min(table[unit], floor.far * share + min(after_far[ends]))
        self._cuts[key] = table
        return table

    def room_on(self, hosts: int, bays: int) -> list[float]:
        """The most of the scarcest resource on 0, 1, ... `hosts` hosts in that many bays."""
        if bays == 1:
            return list(self.room_by_bay(hosts).max(axis=0).tolist())
        if len(self._by_bays) <= hosts:
            most = np.zeros((hosts + 1, hosts + 1))
            for rooms in self.room_by_bay(hosts).tolist():
                without = most[:-1].copy()
                for taken in range(1, hosts + 1):
                    view = most[1:, taken:]
                    np.maximum(view, without[:, :-taken] + rooms[taken], out=view)
            self._by_bays = most.tolist()
        return self._by_bays[bays]

    def room_by_bay(self, hosts: int) -> Floats:
        """For each bay, the scarcest resource on its 0, 1, ... `hosts` roomiest hosts."""
        vacancy = self._vacancy
        rooms = np.append(vacancy.room[:, self.scarcest], 0.0)[vacancy.floor.bay_table]
        rooms = np.sort(rooms, axis=1)[:, : -hosts - 1 : -1]
        table = np.zeros((len(rooms), hosts + 1))
        table[:, 1 : rooms.shape[1] + 1] = rooms
        return table.cumsum(axis=1)

    def _hosts_for_size(self, column: int) -> float:
        """The roomiest hosts must cover the total, and have places for the largest units."""
        rooms = np.sort(self._vacancy.room[:, column])[::-1][: self._work.count]
        fewest = bisect_left(rooms.cumsum().tolist(), self._work.total[column]) + 1
        if 1 < fewest <= len(rooms):
            needs = np.sort([need[column] for need in self._work.need])[::-1]
            # Each row asks how many units of at least one size the hosts could take.
            last = np.flatnonzero(needs > np.append(needs[1:], 0.0))
            last = last[:: len(last) // 32 + 1]
            places = np.floor(rooms / needs[last, None]).cumsum(axis=1)
            fewest = max(fewest, int((places <= last[:, None]).sum(axis=1).max()) + 1)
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
