"""Bucket elimination, with mini-buckets where the exact method would be too expensive.

Input: a cost for each VNF at each site, and factors that cost pairs of sites. Output: the minimum
total, an assignment that reaches it, and min-marginals. The result is exact on a forest and, with
`tables`, on any series-parallel graph. On other graphs some factors are dropped, which gives a
lower bound.
"""

from collections.abc import Collection, Iterable, Sequence
from math import inf
from typing import NamedTuple, Protocol

import numpy as np

from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.data.network import MAX_TABULATED, Array, Mask, Numbers


class Factor(Protocol):
    """A non-negative cost on the sites of two VNFs. A link's `Metric` is one.

    `forward` means from the pair's first VNF to its second.
    """

    # Of several factors in a bucket, the one with the largest scale is kept.
    scale: float

    def min_plus(self, values: Array, count: int, forward: bool) -> Array:
        """For each site of the far VNF, the minimum of a value plus the cost from its site."""

    def distances_at(self, place: int, count: int, forward: bool) -> Array:
        """The cost to each site of the far VNF, from one site of the near VNF."""

    def distance_rows(self, sites: Numbers, forward: bool) -> Array:
        """One row of such costs for each of the given sites."""

    def between_sites(self) -> Array | None:
        """The whole table; None if it would be too large."""


# The numbers of two VNFs, and a factor from the first to the second.
PairFactor = tuple[int, int, Factor]


class TableFactor:
    """A `Factor` given as a table, by the site of the first VNF and then of the second."""

    def __init__(self, costs: Array, scale: float) -> None:
        self.costs = costs
        self.scale = scale

    def min_plus(self, values: Array, count: int, forward: bool) -> Array:
        least: Array = ((self.costs if forward else self.costs.T) + values[:, None]).min(axis=0)
        return least

    def distances_at(self, place: int, count: int, forward: bool) -> Array:
        return self.costs[place, :] if forward else self.costs[:, place]

    def distance_rows(self, sites: Numbers, forward: bool) -> Array:
        return self.costs[sites] if forward else self.costs.T[sites]

    def between_sites(self) -> Array:
        return self.costs


class GroupFactor:
    """A pair constraint as a `Factor`: 0 where it holds, and infinite elsewhere."""

    def __init__(self, group: Numbers, apart: bool) -> None:
        self.group = group
        self.apart = apart
        self.scale = 0.0 if apart else inf

    def min_plus(self, values: Array, count: int, forward: bool) -> Array:
        if self.apart:
            best: Mask = self.group == self.group[values.argmin()]
            return np.where(best, float(values[~best].min(initial=inf)), float(values.min()))
        least = np.full(count, inf)
        np.minimum.at(least, self.group, values)
        return np.take(least, self.group)

    def distances_at(self, place: int, count: int, forward: bool) -> Array:
        return np.where((self.group == self.group[place]) == self.apart, inf, 0.0)

    def distance_rows(self, sites: Numbers, forward: bool) -> Array:
        return np.where((self.group == self.group[sites, None]) == self.apart, inf, 0.0)

    def between_sites(self) -> Array | None:
        count = len(self.group)
        return self.distance_rows(np.arange(count), True) if count <= MAX_TABULATED else None


# The most additions that building one table may take.
MAX_SUMS = 1_500_000

# A neighbour, the factor between it and a VNF, and whether the factor starts at the neighbour.
Edge = tuple[int, Factor, bool]


class Bucket(NamedTuple):
    """A VNF at the moment of its elimination. Its edges lead to VNFs that are eliminated later.

    Attributes:
        costs: By site, including the messages from the VNFs that were eliminated before it.
        kept: The edges that the bound includes.
        dropped: The edges that the bound ignores.
        sent: The message added to its neighbour's costs, if it kept exactly one edge.
    """

    vnf: int
    costs: Array
    kept: Sequence[Edge]
    dropped: Sequence[Edge]
    sent: Array | None = None

    @property
    def edges(self) -> list[Edge]:
        """Both the kept and the dropped edges."""
        return [*self.kept, *self.dropped]

    def regrets(self, sites: Numbers) -> Array:
        """What each site of this VNF adds to the bound, for each row of its neighbours' sites."""
        costs = self.costs[None]
        for other, factor, inward in self.kept:
            costs = costs + factor.distance_rows(sites[:, other], inward)
        regrets: Array = costs - costs.min(axis=1, keepdims=True)
        for other, factor, inward in self.dropped:
            regrets = regrets + factor.distance_rows(sites[:, other], inward)
        return regrets


class Elimination:
    """Eliminates every VNF except those in `keep`, whose `costs` then include the others' costs.

    Attributes:
        bound: The constant plus the minimum total of all fully eliminated components.
        buckets: In the order of elimination.
        lossy: Whether a factor was dropped.
    """

    def __init__(
        self,
        costs: list[Array],
        constant: float,
        pairs: Iterable[PairFactor],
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
        self._edges[first].setdefault(second, []).append((second, factor, False))
        self._edges[second].setdefault(first, []).append((first, factor, True))

    def _fewest_edges_first(self, keep: Collection[int]) -> Iterable[int]:
        edges = self._edges
        pending = {vnf: None for vnf in range(len(edges)) if vnf not in keep}
        leaves = [vnf for vnf in pending if len(edges[vnf]) <= 1]
        while pending:
            vnf = leaves.pop() if leaves else min(pending, key=self._degree)
            if vnf in pending:
                del pending[vnf]
                yield vnf
                for other in edges[vnf]:
                    if len(edges[other]) <= 1:
                        leaves.append(other)

    def _degree(self, vnf: int) -> tuple[int, float]:
        edges = self._edges[vnf]
        return len(edges), sum([factor.scale for each in edges.values() for _, factor, _ in each])

    def _eliminate(self, vnf: int) -> None:
        costs, neighbours = self.costs[vnf], self._edges[vnf]
        edges: list[Edge] = []
        for other, parallel in neighbours.items():
            del self._edges[other][vnf]
            edges += parallel
        if not edges:
            self.bound += costs.item(costs.argmin()) if costs.size else inf
            self.buckets.append(Bucket(vnf, costs, (), ()))
            return
        if len(edges) > 1:
            if self._tables and len(neighbours) <= 2 and self._tabulated(vnf):
                self.buckets.append(Bucket(vnf, costs, edges, ()))
                return
            self.lossy = True
            edges.sort(key=lambda edge: -edge[1].scale)
        other, factor, inward = edges[0]
        sent = factor.min_plus(costs, costs.size, not inward)
        self.costs[other] = self.costs[other] + sent
        self.buckets.append(Bucket(vnf, costs, edges[:1], edges[1:], sent))

    def _tabulated(self, vnf: int) -> bool:
        """Eliminate a VNF with one or two neighbours exactly, if the tables are small enough."""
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
        # Move each row's minimum to the neighbour, so that dropping the table loses little.
        least = table.min(axis=1)
        self.costs[first] = self.costs[first] + least
        table -= np.where(least < inf, least, 0.0)[:, None]
        scale = min(max(factor.scale for _, factor, _ in each) for each in neighbours.values())
        self._join(first, others[0], TableFactor(table, scale))
        return True

    def assign(self, sites: list[int]) -> list[int]:
        """Fill in the best site of each eliminated VNF, given those of the kept ones."""
        for vnf, costs, kept, dropped, sent in reversed(self.buckets):
            if sent is not None and not dropped and isinstance(kept[0][1], Metric):
                there = sites[kept[0][0]]
                if costs.item(there) <= sent.item(there):
                    sites[vnf] = there
                    continue
            for other, factor, inward in (*kept, *dropped):
                costs = costs + factor.distances_at(sites[other], len(costs), inward)
            sites[vnf] = int(costs.argmin())
        return sites

    def marginals(self) -> list[Array]:
        """By VNF and site, a bound on the total with the VNF there. Not valid with `tables`."""
        found = list(self.costs)
        for vnf, costs, kept, _, sent in reversed(self.buckets):
            if sent is None:
                found[vnf] = costs + (self.bound - costs.min())
            else:
                other, factor, inward = kept[0]
                found[vnf] = costs + factor.min_plus(minus(found[other], sent), len(costs), inward)
        return found


def minus(totals: Array, part: Array) -> Array:
    """`totals - part`, where an infinite total stays infinite."""
    rest: Array = np.subtract(totals, part, out=np.full(totals.shape, inf), where=totals < inf)
    return rest
