"""An infrastructure as arrays, built once and kept for as long as the infrastructure lives."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from nfv_placer.model.infrastructure import MIB_PER_GIB, Infrastructure, PhysicalLink
from nfv_placer.model.resources import UNLIMITED

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Numbers = NDArray[np.intp]
Kept = TypeVar("Kept")

# Up to this many places, a table of all distances pays. Beyond it, each link gets its own search.
MOST_TABULATED = 220
MOST_REMEMBERED = 4096


class Network:
    """Places are numbered sites first. Arcs are sorted by tail, and each place's first arc is a
    free loop, so that staying put is just another step.
    """

    def __init__(self, infrastructure: Infrastructure) -> None:
        self.sites = list(infrastructure.sites.values())
        self.names = list(infrastructure.places)
        self.index = {name: number for number, name in enumerate(self.names)}
        self.direct = infrastructure.routing == "direct"
        self._remembered: dict[Hashable, Any] = {}
        self._describe_sites(infrastructure)
        self._describe_arcs(infrastructure)

    def _describe_sites(self, infrastructure: Infrastructure) -> None:
        def rows(triples: list[Any]) -> Array:
            return np.array(triples, dtype=float).reshape(-1, 3)

        sites = self.sites
        self.capacity = rows([site.usable for site in sites])
        self.roomiest = rows([s.datacentre.roomiest if s.datacentre else UNLIMITED for s in sites])
        self.site_price = rows([(s.price.cpu, s.price.memory, s.price.storage) for s in sites])
        self.site_price[:, 1:] /= MIB_PER_GIB
        self.carbon = np.array(list(infrastructure.carbon.values()), dtype=float)
        self.flavoured = [number for number, site in enumerate(sites) if site.flavours]
        self.has_hosts = any(site.datacentre for site in sites)
        self.priced_functions = {name for site in sites for name in site.price.functions}

    def _describe_arcs(self, infrastructure: Infrastructure) -> None:
        index = self.index
        leaving: list[list[tuple[int, PhysicalLink | None]]] = [[(n, None)] for n in index.values()]
        for each in infrastructure.links.values():
            if each.a != each.b:
                leaving[index[each.a]].append((index[each.b], each))
                leaving[index[each.b]].append((index[each.a], each))
        arcs = [(tail, head, link) for tail, out in enumerate(leaving) for head, link in out]
        self.tails = [tail for tail, _, _ in arcs]
        self.heads = [head for _, head, _ in arcs]
        self.links = [link for _, _, link in arcs]
        self.tail, self.head = np.array(self.tails, np.intp), np.array(self.heads, np.intp)
        self.first = np.flatnonzero(self.tail == self.head)
        bounds = [*self.first.tolist(), len(arcs)]
        self.out = [range(bounds[place] + 1, bounds[place + 1]) for place in index.values()]
        number = {(link and link.name, tail): arc for arc, (tail, _, link) in enumerate(arcs)}
        self.reverse = np.array([number[link and link.name, h] for _, h, link in arcs], np.intp)

        # Pool 0 is the loops', and has no limit.
        self.pool_index: dict[tuple[str, str], int] = {}
        self.pools, capacities = [], [np.inf]
        for tail, _, link in arcs:
            if link and (key := link.pool(self.names[tail])) not in self.pool_index:
                self.pool_index[key] = len(capacities)
                capacities.append(link.capacity_mbps)
            self.pools.append(self.pool_index[key] if link else 0)
        self.pool, self.pool_capacity = np.array(self.pools, np.intp), np.array(capacities, float)

        def column(field: str) -> Array:
            return np.array([getattr(link, field, 0.0) for link in self.links], dtype=float)

        latency, hops = column("latency_ms"), (self.tail != self.head) * 1.0
        self.nearness = latency / (latency.max(initial=0.0) or 1.0) + hops / 8
        self.length = Toll(self, self.nearness)
        self.latency, self.jitter = Toll(self, latency), Toll(self, column("jitter_ms"))
        self.price, self.flat_price = Toll(self, column("price")), Toll(self, column("flat_price"))

    def remember(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """Keep something that many services will ask of the same sites."""
        kept: Kept | None = self._remembered.get(key)
        if kept is None:
            if len(self._remembered) >= MOST_REMEMBERED:
                self._remembered.clear()
            kept = self._remembered[key] = make()
        return kept

    def function_price(self, function: str | None) -> Array:
        prices = (site.price.functions.get(function or "", 0.0) for site in self.sites)
        return self.remember(("price", function), lambda: np.fromiter(prices, float))

    def relaxed(self, values: Array, weights: Array) -> Array:
        """For each place, the least weight of a route onward plus the value where it ends."""
        while True:
            stepped: Array = np.minimum.reduceat(weights + values[self.head], self.first)
            if self.direct or not (stepped < values).any():
                return stepped
            values = stepped

    def line(self, weights: Array, place: int, forward: bool) -> Array:
        """The distances from a place or, against the traffic, to it."""
        start = np.full(len(self.names), np.inf)
        start[place] = 0.0
        return self.relaxed(start, weights[self.reverse] if forward else weights)

    def tabulate(self, weights: Array) -> Array | None:
        """The distance from each place to each other; None when there are too many."""
        count = len(self.names)
        if count > MOST_TABULATED:
            return None
        table = np.full((count, count), np.inf)
        np.minimum.at(table, (self.tail, self.head), weights)
        for via in () if self.direct else range(count):
            np.minimum(table, table[:, via, None] + table[via], out=table)
        return table

    @cached_property
    def connected(self) -> bool:
        return not self.direct and bool(np.isfinite(self.line(self.nearness, 0, False)).all())


class Toll:
    """An amount on each arc, with the shortest routes under it."""

    def __init__(self, network: Network, weights: Array) -> None:
        self.network = network
        self.weights = weights
        self.free = not weights.any()
        self.routes: dict[tuple[int, int], tuple[int, ...]] = {}
        self.mixtures: dict[Hashable, Toll] = {}
        self._corners: dict[tuple[int, int, bool], tuple[Array, Numbers]] = {}
        self._lines: dict[tuple[int, bool], Array] = {}

    def corner(self, rows: int, columns: int, forward: bool) -> tuple[Array, Numbers]:
        """The distances between the first places, forward to each row; and where rows start."""
        key = rows, columns, forward
        if key not in self._corners:
            assert self.table is not None
            table = (self.table.T if forward else self.table)[:rows, :columns]
            self._corners[key] = np.ascontiguousarray(table), np.arange(rows) * columns
        return self._corners[key]

    def line(self, place: int, forward: bool) -> Array:
        """A row or column of the table, on a network too large for one."""
        key = place, forward and not self.symmetric
        line = self._lines.get(key)
        if line is None:
            if len(self._lines) >= MOST_TABULATED:
                self._lines.clear()
            line = self._lines[key] = self.network.line(self.nudged, *key)
        return line

    @cached_property
    def listed(self) -> list[float]:
        weights: list[float] = self.weights.tolist()
        return weights

    @cached_property
    def nudged(self) -> Array:
        """The weights, with ties broken towards quick routes of few hops."""
        nudge = 1e-13 if self.free else 1e-10 * float(self.weights.mean())
        nudged: Array = self.weights + nudge * self.network.nearness
        return nudged

    @cached_property
    def table(self) -> Array | None:
        return self.network.tabulate(self.nudged)

    @cached_property
    def symmetric(self) -> bool:
        return bool((self.weights == self.weights[self.network.reverse]).all())


_networks: WeakKeyDictionary[Infrastructure, Network] = WeakKeyDictionary()


def network_of(infrastructure: Infrastructure) -> Network:
    network = _networks.get(infrastructure)
    if network is None:
        network = _networks[infrastructure] = Network(infrastructure)
    return network
