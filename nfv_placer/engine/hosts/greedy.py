"""A greedy heuristic for segments of any size: graph coarsening, then best-fit packing.

Items are merged into *supernodes* along their heaviest traffic. Each supernode then goes to the
host where it adds least to the footprint. Input: a packing problem. Output: a host for each item.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import inf
from operator import add, le

import numpy as np

from nfv_placer.engine.hosts.bounds import FootprintBounds
from nfv_placer.engine.hosts.fabric import GATEWAY_COLUMNS, SENT, Floats, members_of
from nfv_placer.engine.hosts.problem import AffinitySet, DisjointSets

# The largest supernode, as a fraction of the largest free host. Large ones save hops, and small
# ones pack better.
SUPERNODE_LIMITS = (1.0, 0.5, 0.25, 0.0)
# Overbooking a cable costs more than a host and the longest paths.
OVERBOOKING_COST = 16.0


def greedy_packings(bounds: FootprintBounds) -> Iterator[list[int]]:
    """A few assignments of items to hosts. They keep every rule, but may overload cables."""
    tried = []
    for limit in SUPERNODE_LIMITS:
        supernodes = _coarsen(bounds, limit)
        if supernodes in tried:
            continue
        tried.append(supernodes)
        packer = GreedyPacker(bounds)
        if all(
            packer.place(supernode, overbook=False)
            or all(packer.place([item], overbook=True) for item in supernode)
            for supernode in supernodes
        ):
            yield [packer.host_of[item] for item in range(bounds.problem.count)]


def _coarsen(bounds: FootprintBounds, fraction: float) -> list[list[int]]:
    """Merge items along the heaviest traffic. The hardest supernodes to place come first."""
    problem = bounds.problem
    *limit, widest, _ = problem.capacity.most
    limit = [most * fraction for most in limit]
    limit[GATEWAY_COLUMNS] = inf, inf
    sets = DisjointSets(problem.count)
    members = {item: [item] for item in range(problem.count)}
    need, domains = list(problem.need), list(bounds.domains)
    apart_from = [{rule.other for rule in rules if rule.apart} for rules in problem.affinities]
    pairs = [(-share, a, b) for a in members for b, share in problem.share[a].items() if a < b]
    for _, a, b in sorted(pairs):
        a, b = sets.find(a), sets.find(b)
        if a == b or not domains[a] & domains[b] or not apart_from[a].isdisjoint(members[b]):
            continue
        both = list(map(add, need[a], need[b]))
        if all(map(le, both, limit)):
            sets.merge(a, b)
            members[a] += members.pop(b)
            apart_from[a] |= apart_from[b]
            need[a], domains[a] = both, domains[a] & domains[b]

    def outside(leader: int) -> int:
        """The supernode's external traffic, in quarters of the widest host link."""
        sent, received = need[leader][GATEWAY_COLUMNS]
        for item in members[leader]:
            for other, mbps in problem.sends[item].items():
                if sets.find(other) != leader:
                    sent, received = sent + mbps, received + problem.sends[other][item]
        return int(4 * max(sent, received) / (widest or 1.0))

    def priority(leader: int) -> tuple[float, ...]:
        choices = min(problem.allowed[item].bit_count() for item in members[leader])
        constrained = any(problem.affinities[item] for item in members[leader])
        return (
            choices,
            not constrained,
            -outside(leader) if bounds.congested else 0,
            -need[leader][bounds.scarcest],
        )

    return [sorted(members[leader]) for leader in sorted(members, key=priority)]


class GreedyPacker:
    """One pass of packing, in which nothing is moved again.

    Traffic to an item that has no host yet is booked as if it will leave the block.
    """

    def __init__(self, bounds: FootprintBounds) -> None:
        problem = bounds.problem
        self.host_of: dict[int, int] = {}
        self._problem, self._fabric = problem, problem.fabric
        self._scarcest, self._congested = bounds.scarcest, bounds.congested
        self._free, self._uplinks = problem.capacity.free.copy(), problem.capacity.uplinks.copy()
        self._host_class = np.array(self._fabric.host_class)
        self._gateway_hops = np.array(self._fabric.gateway_hops)[self._host_class]
        self._place = {scope: np.array(places) for scope, places in self._fabric.place.items()}
        self._left = problem.total[bounds.scarcest]
        self._unopened = np.ones(len(self._free))

        # The first item of an affinity set to be placed fixes the place of the whole set.
        self._chosen_place: dict[AffinitySet, int] = {}
        self._forbidden_places: dict[AffinitySet, set[int]] = defaultdict(set)
        self._opposed: dict[AffinitySet, set[AffinitySet]] = defaultdict(set)
        for item, affinities in enumerate(problem.affinities):
            for other, scope, apart in affinities:
                if apart:
                    own = problem.affinity_set(item, scope)
                    self._opposed[own].add(problem.affinity_set(other, scope))

    def place(self, supernode: list[int], *, overbook: bool) -> bool:
        """Put the items on the cheapest host. False if no host can take them."""
        need = self._problem.need_of(supernode)
        cost = self._costs(supernode, need)
        self._forbid(supernode, cost)
        if self._congested:
            links, uplinks = self._cable_loads(supernode, need)
            overload = _added_overload(self._free[:, SENT:], links)
            overload += _added_overload(self._uplinks, uplinks)[self._fabric.block_array]
            cost += OVERBOOKING_COST * (np.sign(overload) + overload / self._problem.max_cable_load)
            if not overbook:
                cost[overload > 0] = inf
        if (least := cost.min()) == inf:
            return False

        # Best fit among hosts that are open or can take all the rest. Otherwise open the largest.
        cheapest = np.flatnonzero(cost == least)
        free = self._free[cheapest, self._scarcest]
        last = (self._unopened[cheapest] == 0) | (free >= self._left)
        host = int(cheapest[last][free[last].argmin()] if last.any() else cheapest[free.argmax()])
        self._free[host, :SENT] -= need
        if self._congested:
            block = self._fabric.block[host]
            self._free[host, SENT:] -= links[host]
            self._uplinks[block] -= uplinks[block]
        self._unopened[host] = 0.0
        self._left -= need[self._scarcest]
        self._record(supernode, host)
        return True

    def _costs(self, supernode: list[int], need: list[float]) -> Floats:
        """What the items add to the footprint on each host. Infinite where they do not fit."""
        problem, fabric = self._problem, self._fabric
        # Opening a host costs 1, and up to 1 more if it has less useful capacity than the best.
        useful = np.minimum(self._free[:, self._scarcest], self._left) * self._unopened
        best = useful.max()
        cost: Floats = 2 * self._unopened - (useful / best if best > 0 else 0.0)
        for column, amount in enumerate(need):
            if amount:
                cost[self._free[:, column] < amount] = inf
        if share := sum([problem.gateway_share[item] for item in supernode]):
            cost += share * self._gateway_hops
        for item in supernode:
            for other, share in problem.share[item].items():
                if (host := self.host_of.get(other)) is not None:
                    by_class = fabric.hops_from(fabric.host_class[host])
                    hops = np.array(by_class, dtype=float)[self._host_class]
                    hops[host] = 0.0
                    cost += share * hops
        return cost

    def _forbid(self, supernode: list[int], cost: Floats) -> None:
        """Set an infinite cost on the hosts that pins and affinities forbid."""
        problem = self._problem
        for item in supernode:
            if forbidden := problem.allowed[item] ^ ((1 << len(cost)) - 1):
                cost[members_of(forbidden)] = inf
            for scope in {rule.scope for rule in problem.affinities[item]}:
                affinity_set, places = problem.affinity_set(item, scope), self._place[scope]
                if affinity_set in self._chosen_place:
                    cost[places != self._chosen_place[affinity_set]] = inf
                for place in self._forbidden_places[affinity_set]:
                    cost[places == place] = inf

    def _cable_loads(self, supernode: list[int], need: list[float]) -> tuple[Floats, Floats]:
        """The Mbps that the items would add, out and in, at each host and at each block."""
        sends, members = self._problem.sends, set(supernode)
        outside = np.array(need[GATEWAY_COLUMNS])
        links, uplinks = np.zeros((len(self._free), 2)), np.zeros_like(self._uplinks)
        for item in supernode:
            for other in sends[item].keys() - members:
                sent, received = sends[item][other], sends[other][item]
                outside += sent, received
                if (host := self.host_of.get(other)) is not None:
                    # On the peer's host or block, neither end needs the bandwidth that it booked.
                    links[host] -= sent + received
                    uplinks[self._fabric.block[host]] -= sent + received
        return links + outside, uplinks + outside

    def _record(self, supernode: list[int], host: int) -> None:
        self.host_of.update(dict.fromkeys(supernode, host))
        for item in supernode:
            for scope in {rule.scope for rule in self._problem.affinities[item]}:
                affinity_set = self._problem.affinity_set(item, scope)
                self._chosen_place[affinity_set] = place = self._fabric.place[scope][host]
                for opposed in self._opposed[affinity_set]:
                    self._forbidden_places[opposed].add(place)


def _added_overload(free: Floats, load: Floats) -> Floats:
    """For each row, how much the load adds to the overbooking. Negative where it reduces it."""
    change: Floats = (np.maximum(load - free, 0.0) - np.maximum(-free, 0.0)).sum(axis=1)
    return change
