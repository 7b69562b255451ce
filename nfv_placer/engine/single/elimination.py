"""Variable elimination: the least total of a cost for each VNF's site and for pairs of sites.

It is exact on a forest and, with `tables`, on any series-parallel graph. Elsewhere it sets
factors aside, and its result is a lower bound.
"""

from collections.abc import Collection, Iterable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.data.network import Array, Numbers
from nfv_placer.engine.single.factors import Factor, Pair, Table

# The most sums that one table may take to build.
MAX_SUMS = 1_500_000

# A neighbour, the factor that joins it to a VNF, and whether that runs from the neighbour.
Edge = tuple[int, Factor, bool]


class Bucket(NamedTuple):
    """What was known of a VNF when it was eliminated. Its edges lead to those that remained."""

    vnf: int
    costs: Array
    kept: Sequence[Edge]
    set_aside: Sequence[Edge]
    # What it added to its neighbour's costs, if it kept one edge.
    sent: Array | None = None

    def regrets(self, sites: Numbers) -> Array:
        """For each row of sites given to the later VNFs, what each site here adds to the bound."""
        costs = self.costs[None]
        for other, factor, inward in self.kept:
            costs = costs + factor.lines(sites[:, other], inward)
        regrets: Array = costs - costs.min(axis=1, keepdims=True)
        for other, factor, inward in self.set_aside:
            regrets = regrets + factor.lines(sites[:, other], inward)
        return regrets


class Elimination:
    """Eliminates every VNF but those to `keep`, whose `costs` then take in the others'."""

    def __init__(
        self,
        costs: list[Array],
        constant: float,
        pairs: Iterable[Pair],
        *,
        keep: Collection[int] = (),
        order: Iterable[int] | None = None,
        tables: bool = False,
    ) -> None:
        self.costs = costs
        self.bound = constant
        self.buckets: list[Bucket] = []
        self.lossy = False
        self._tables = tables
        self._edges: list[dict[int, list[Edge]]] = [{} for _ in costs]
        for pair in pairs:
            self._join(*pair)
        for vnf in self._fewest_edges_first(keep) if order is None else order:
            self._eliminate(vnf)

    def _join(self, first: int, second: int, factor: Factor) -> None:
        ours, theirs = self._edges[first], self._edges[second]
        if second in ours:
            ours[second].append((second, factor, False))
            theirs[first].append((first, factor, True))
        else:
            ours[second], theirs[first] = [(second, factor, False)], [(first, factor, True)]

    def _fewest_edges_first(self, keep: Collection[int]) -> Iterable[int]:
        edges = self._edges
        pending = {vnf: None for vnf in range(len(edges)) if vnf not in keep}
        leaves = [vnf for vnf in pending if len(edges[vnf]) <= 1]
        while pending:
            vnf = leaves.pop() if leaves else min(pending, key=self._entanglement)
            if vnf in pending:
                del pending[vnf]
                yield vnf
                for other in edges[vnf]:
                    if len(edges[other]) <= 1:
                        leaves.append(other)

    def _entanglement(self, vnf: int) -> tuple[int, float]:
        edges = self._edges[vnf]
        return len(edges), sum([factor.scale for each in edges.values() for _, factor, _ in each])

    def _eliminate(self, vnf: int) -> None:
        costs, neighbours = self.costs[vnf], self._edges[vnf]
        edges: list[Edge] = []
        for other, parallel in neighbours.items():
            del self._edges[other][vnf]
            edges += parallel
        if not edges:
            self.bound += float(costs.min(initial=inf))
            self.buckets.append(Bucket(vnf, costs, (), ()))
            return
        if len(edges) > 1:
            if self._tables and len(neighbours) <= 2 and self._tabulated(vnf):
                self.buckets.append(Bucket(vnf, costs, edges, ()))
                return
            self.lossy = True
            edges.sort(key=lambda edge: -edge[1].scale)
        other, factor, inward = edges[0]
        sent = factor.spread(costs, len(costs), not inward)
        self.costs[other] = self.costs[other] + sent
        self.buckets.append(Bucket(vnf, costs, edges[:1], edges[1:], sent))

    def _tabulated(self, vnf: int) -> bool:
        """Fold a VNF into its one or two neighbours, if the tables for that are small enough."""
        costs, neighbours = self.costs[vnf], self._edges[vnf]
        open_sites = np.flatnonzero(costs < inf)
        if len(open_sites) * len(costs) ** len(neighbours) > MAX_SUMS:
            return False
        sides = []
        for parallel in neighbours.values():
            side = np.zeros((len(open_sites), len(costs)))
            for _, factor, inward in parallel:
                if (table := factor.between_sites()) is None:
                    return False
                side += (table.T if inward else table)[open_sites]
            sides.append(side)
        sides[0] += costs[open_sites, None]
        first, *others = neighbours
        if not others:
            self.costs[first] = self.costs[first] + sides[0].min(axis=0, initial=inf)
            return True
        table = (sides[0][:, :, None] + sides[1][:, None, :]).min(axis=0, initial=inf)
        # Each row's least goes to the neighbour, so that setting the table aside loses little.
        least = table.min(axis=1)
        self.costs[first] = self.costs[first] + least
        table -= np.where(least < inf, least, 0.0)[:, None]
        scale = min(max(factor.scale for _, factor, _ in each) for each in neighbours.values())
        self._join(first, others[0], Table(table, scale))
        return True

    def assign(self, sites: list[int]) -> list[int]:
        """Fill in the best site of each eliminated VNF, given those of the kept ones."""
        for vnf, costs, kept, set_aside, sent in reversed(self.buckets):
            if sent is not None and not set_aside and isinstance(kept[0][1], Metric):
                there = sites[kept[0][0]]
                if costs[there] <= sent[there]:
                    sites[vnf] = there
                    continue
            for other, factor, inward in (*kept, *set_aside):
                costs = costs + factor.line(sites[other], len(costs), inward)
            sites[vnf] = int(costs.argmin())
        return sites

    def marginals(self) -> list[Array]:
        """For each VNF and site, a bound on the total with that VNF there. Not with `tables`."""
        found = list(self.costs)
        for vnf, costs, kept, _, sent in reversed(self.buckets):
            if sent is None:
                found[vnf] = costs + (self.bound - costs.min())
            else:
                other, factor, inward = kept[0]
                found[vnf] = costs + factor.spread(less(found[other], sent), len(costs), inward)
        return found


def less(totals: Array, part: Array) -> Array:
    """The totals without a part of them. What is infinite stays so."""
    rest: Array = np.subtract(totals, part, out=np.full(totals.shape, inf), where=totals < inf)
    return rest
