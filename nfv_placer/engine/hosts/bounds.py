"""Lower bounds on the footprint.

The number of hosts is bounded by bin-packing arguments and by cliques of anti-affinity. The hops
are bounded by a dynamic program that cuts the ordered items into runs, one host for each run.
"""

from bisect import bisect_left, bisect_right
from itertools import accumulate
from math import inf

import numpy as np

from nfv_placer.engine.hosts.fabric import SENT, members_of
from nfv_placer.engine.hosts.problem import PackingProblem

SCOPES = ("zone", "rack", "host")
# Higher limits would cost a large segment more time than the better bound saves.
MAX_RUNS_COUNTED, SIZES_COUNTED = 8, 32


class FootprintBounds:
    """The bounds for one packing problem.

    Attributes:
        columns: The capacity columns in which some host is too small for all items together.
        scarcest: The one of those in which the items need the most hosts.
        congested: Whether the traffic could fill a host's link or a block's uplinks.
        domains: By item, the set of hosts that could take it.
        hosts: The fewest hosts needed.
        gateway: The least that the gateway's traffic adds to the footprint.
        reach: By item, the index at which a run that starts with it must end.
        footprint: The bound on the whole footprint. Infinite if nothing can fit.
    """

    def __init__(self, problem: PackingProblem) -> None:
        self.problem, capacity = problem, problem.capacity
        total, most, least = problem.total, capacity.most, capacity.least
        self.columns = [c for c, amount in enumerate(total) if amount > least[c]] or [0]
        self.scarcest = max(self.columns, key=lambda c: total[c] / (most[c] or 1.0))

        self.congested = problem.max_cable_load > min(
            *least[SENT:], capacity.uplinks.min(initial=inf)
        )

        self.domains = list(problem.allowed)
        for column in self.columns:
            hosts_with = capacity.hosts_with[column]
            for item, need in enumerate(problem.need):
                self.domains[item] &= hosts_with(need[column])
        self.hosts = max(self._hosts_for_anti_affinity(), *map(self._hosts_for_size, self.columns))
        entering = sum(problem.gateway_share)
        self.gateway = entering and entering * problem.fabric.least_gateway_hops

        self.reach = [problem.count] * problem.count
        for column in self.columns:
            sums = problem.sums(column)
            self.reach = [
                max(item + 1, min(end, bisect_right(sums, sums[item] + most[column]) - 1))
                for item, end in enumerate(self.reach)
            ]
        # From the last item backwards: its traffic with the item before, and where its run can end.
        self._runs = [
            (item, problem.share[item].get(item - 1, 0.0), slice(item + 1, self.reach[item] + 1))
            for item in reversed(range(problem.count))
        ]
        self._cuts: dict[tuple[int, int, int], list[float]] = {}
        self._by_blocks: list[list[float]] = []

        self.footprint = inf
        if all(self.domains) and not problem.contradictory and self.hosts <= problem.count:
            self.footprint = self.with_at_least(int(self.hosts))

    def with_at_least(self, hosts: int) -> float:
        """A lower bound on the footprint with this many hosts or more."""
        runs = min(hosts, MAX_RUNS_COUNTED)
        return hosts + self.gateway + self.cuts_from(runs, 0, self.problem.fabric.near)[0]

    def cuts_from(self, cuts: int, far_cuts: int, near: int) -> list[float]:
        """By item: the least cost of starting a run there, and of all later changes of host.

        There are at least `cuts` such starts. At least `far_cuts` of them change the block, and the
        others take `near` hops. Only traffic between consecutive items is counted, which for a
        chain is all of it.
        """
        if (cuts, far_cuts, near) in self._cuts:
            return self._cuts[cuts, far_cuts, near]
        count, far = self.problem.count, self.problem.fabric.far
        table = [inf] * count + [inf if cuts else 0.0]
        fewer = max(cuts - 1, far_cuts)
        after_near = self.cuts_from(fewer, far_cuts, near) if fewer < cuts else table
        after_far = self.cuts_from(cuts - 1, far_cuts - 1, near) if far_cuts else None
        for item, share, ends in self._runs:
            table[item] = near * share + min(after_near[ends])
            if after_far and (cost := far * share + min(after_far[ends])) < table[item]:
                table[item] = cost
        self._cuts[cuts, far_cuts, near] = table
        return table

    def max_capacity(self, hosts: int, blocks: int) -> float:
        """The most of the scarcest resource on at most this many hosts, in this many blocks."""
        ranked = self.problem.capacity.ranked[self.scarcest]
        if blocks == 1:
            return float(ranked[:, :hosts].sum(axis=1).max())
        if len(self._by_blocks) <= hosts:
            size = hosts + 3
            most = np.zeros((size, size))
            for capacities in ranked[:, : size - 1].cumsum(axis=1).tolist():
                without = most[:-1].copy()
                for taken, free in enumerate(capacities, 1):
                    view = most[1:, taken:]
                    np.maximum(view, without[:, :-taken] + free, out=view)
            self._by_blocks = most.tolist()
        return self._by_blocks[blocks][hosts]

    def _hosts_for_size(self, column: int) -> float:
        """The fewest hosts that hold both the total and the largest items, in one column."""
        count = self.problem.count
        free = np.sort(self.problem.capacity.free[:, column])[::-1][:count].tolist()
        fewest = bisect_left(list(accumulate(free)), self.problem.total[column]) + 1
        needs = sorted([need[column] for need in self.problem.need], reverse=True)
        sums = list(accumulate(needs, initial=0.0))
        for largest in range(count, 1, -(count // SIZES_COUNTED + 1)):
            # Of the largest items, a host holds at most as many as it would of the smallest ones.
            waiting, hosts = largest, 0
            while waiting > 0:
                if hosts == len(free):
                    return inf
                waiting -= largest - bisect_left(sums, sums[largest] - free[hosts], 0, largest)
                hosts += 1
            fewest = max(fewest, hosts)
        return fewest if fewest <= len(free) else inf

    def _hosts_for_anti_affinity(self) -> float:
        """A clique of anti-affinity needs one zone, rack or host for each of its items."""
        rules, fabric = self.problem.affinities, self.problem.fabric
        fewest = 1
        if not any(rules):
            return fewest
        for depth, scope in enumerate(SCOPES):
            scopes = SCOPES if scope == "host" else SCOPES[depth : depth + 1]
            apart_from = [
                {r.other for r in each if r.apart and r.scope in scopes} for each in rules
            ]
            seen: set[int] = set()
            for item in sorted(range(len(rules)), key=lambda each: -len(apart_from[each])):
                if item in seen or not apart_from[item]:
                    continue
                clique, domains = {item}, self.domains[item]
                for other in sorted(apart_from[item]):
                    if clique <= apart_from[other]:
                        clique.add(other)
                        domains |= self.domains[other]
                if len(clique) > len({fabric.place[scope][host] for host in members_of(domains)}):
                    return inf
                seen |= clique
                fewest = max(fewest, len(clique))
        return fewest
