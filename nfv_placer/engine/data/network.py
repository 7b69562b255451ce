"""An infrastructure as arrays, with Floyd-Warshall and Bellman-Ford shortest paths on it.

The arrays are built once, and cached for as long as the `Infrastructure` object lives.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from nfv_placer.model.infrastructure import MIB_PER_GIB, Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.resources import STANDARD_RESOURCES, Resources, resource_names

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Numbers = NDArray[np.intp]
Cached = TypeVar("Cached")

# Up to this many places, all distances are tabulated. Above it, each link has its own search.
MAX_TABULATED = 220
MAX_CACHED = 4096


class Network:
    """The sites, nodes and physical links of an infrastructure.

    Places are numbered with the sites first. Each physical link gives two arcs. Arcs are sorted by
    tail. Each place's first arc is a loop of weight 0, so that staying is a step like any other.

    Attributes:
        sites: The sites, by number.
        names: The name of each place.
        resource_names: The named resources that any capacity, flavour or function lists.
        resource_keys: The standard resources, then those. These are the columns of all sizes.
        capacity: The usable capacity, by site and resource.
        site_price: The price of one unit, by site and resource.
        carbon: The emissions per vCPU of each site.
        pool: The bandwidth pool of each arc. Both arcs of a half-duplex link share one.
        latency: The `ArcWeights` for latency. `jitter`, `price` and `flat_price` are similar.
    """

    def __init__(self, infrastructure: Infrastructure) -> None:
        self.sites = list(infrastructure.sites.values())
        self.names = list(infrastructure.places)
        self.index = {name: number for number, name in enumerate(self.names)}
        self.direct = infrastructure.routing == "direct"
        self._cache: dict[Hashable, Any] = {}
        self._describe_sites(infrastructure)
        self._describe_arcs(infrastructure)

    def _describe_sites(self, infrastructure: Infrastructure) -> None:
        sites = self.sites
        self.resource_names = resource_names(
            [site.capacity for site in sites]
            + [flavour.size for site in sites for flavour in site.flavours]
            + [size for function in infrastructure.functions.values() for size in function.sizes]
        )
        self.resource_keys = (*STANDARD_RESOURCES, *self.resource_names)
        self.capacity = self.matrix([site.usable for site in sites])
        # For each resource, the most that one host has. Unlimited where hosts are not described.
        self.roomiest = np.full_like(self.capacity, np.inf)
        for number, site in enumerate(sites):
            if site.datacentre:
                self.roomiest[number] = site.datacentre.roomiest.vector(self.resource_names)
        self.site_price = self.matrix([_unit_prices(site.price) for site in sites])
        self.carbon = np.array(list(infrastructure.carbon.values()), dtype=float)
        # The sites that may book a server at more than its size.
        self.flavoured = [n for n, site in enumerate(sites) if site.flavours or site.image_minimums]
        # The sites whose storage capacity is the sum of their hosts' disks.
        self.disk_limited = [number for number, site in enumerate(sites) if site.volume_only_mib]
        self.has_hosts = any(site.datacentre for site in sites)
        self.priced_functions = {name for site in sites for name in site.price.functions}

    def _describe_arcs(self, infrastructure: Infrastructure) -> None:
        index, places = self.index, len(self.names)
        links = [link for link in infrastructure.links.values() if link.a != link.b]
        ends = np.array([index[end] for link in links for end in (link.a, link.b)], np.intp)
        # Before sorting, the loops come first, and then both directions of each link.
        loops, ways = np.arange(places), np.arange(len(ends))
        order = np.argsort(np.concatenate((loops, ends)), kind="stable")

        def arranged(of_loops: Any, of_ways: Any) -> Any:
            return np.concatenate((np.broadcast_to(of_loops, places), of_ways))[order]

        self.tail: Numbers = arranged(loops, ends)
        self.head: Numbers = arranged(loops, ends[ways ^ 1])
        self.reverse: Numbers = np.argsort(order)[arranged(loops, places + (ways ^ 1))]
        self.tails: list[int] = self.tail.tolist()
        self.heads: list[int] = self.head.tolist()
        numbers = arranged(-1, ways // 2).tolist()
        self.links: list[PhysicalLink | None] = [None if n < 0 else links[n] for n in numbers]
        self.first = np.flatnonzero(self.tail == self.head)
        self.out = [range(a + 1, b) for a, b in pairwise([*self.first.tolist(), len(order)])]

        # Pool 0 belongs to the loops, and is unlimited.
        self.pool_index: dict[tuple[str, str], int] = {}
        pools, capacities = [], [np.inf]
        for link in links:
            for end in link.a, link.b:
                pools.append(self.pool_index.setdefault(link.pool(end), len(capacities)))
                capacities[pools[-1] :] = [link.capacity_mbps]
        self.pool: Numbers = arranged(0, np.array(pools, np.intp))
        self.pools: list[int] = self.pool.tolist()
        self.pool_capacity = np.array(capacities, float)

        def column(field: str) -> Any:
            return arranged(0.0, np.repeat([getattr(link, field) for link in links], 2))

        latency, hops = column("latency_ms"), (self.tail != self.head) * 1.0
        self.tie_breaker = latency / (latency.max(initial=0.0) or 1.0) + hops / 8
        self.length = ArcWeights(self, self.tie_breaker)
        self.latency, self.jitter = ArcWeights(self, latency), ArcWeights(self, column("jitter_ms"))
        self.price = ArcWeights(self, column("price"))
        self.flat_price = ArcWeights(self, column("flat_price"))

    def matrix(self, sizes: Sequence[Resources]) -> Array:
        """A row for each size, and a column for each of `resource_keys`."""
        names = self.resource_names
        rows = [size.vector(names) for size in sizes] if names else sizes
        return np.fromiter(chain.from_iterable(rows), float).reshape(-1, len(self.resource_keys))

    def cached(self, key: Hashable, make: Callable[[], Cached]) -> Cached:
        """Cache a value that depends only on the infrastructure and on `key`."""
        value: Cached | None = self._cache.get(key)
        if value is None:
            if len(self._cache) >= MAX_CACHED:
                self._cache.clear()
            value = self._cache[key] = make()
        return value

    def sites_where(self, key: Hashable, test: Callable[[Site], bool]) -> Mask:
        """The sites that pass a test. The result is cached, so `key` must identify the test."""
        return self.cached(key, lambda: np.fromiter(map(test, self.sites), bool))

    def function_price(self, function: str | None) -> Array:
        """What each site charges for one VNF of that function."""
        prices = (site.price.functions.get(function or "", 0.0) for site in self.sites)
        return self.cached(("price", function), lambda: np.fromiter(prices, float))

    def padded(self, values: Array) -> Array:
        """Values for the first places, extended with infinity for all the others."""
        padded = np.full(len(self.names), np.inf)
        padded[: len(values)] = values
        return padded

    def fewest_hops(self, source: int, target: int, usable: Mask) -> tuple[int, ...] | None:
        """A route over the usable arcs, by breadth-first search; None if there is none."""
        routes: dict[int, tuple[int, ...]] = {source: ()}
        frontier, is_usable = [source], usable.tobytes()
        for place in frontier:
            for arc in self.out[place]:
                if is_usable[arc] and (head := self.heads[arc]) not in routes:
                    routes[head] = (*routes[place], arc)
                    if head == target:
                        return routes[head]
                    frontier.append(head)
        return routes.get(target)

    def bellman_ford(self, values: Array, weights: Array) -> Array:
        """For each place, the minimum weight of a route from it plus the value where it ends."""
        while True:
            stepped: Array = np.minimum.reduceat(weights + values[self.head], self.first)
            changed = np.flatnonzero(stepped < values)
            if self.direct or not len(changed):
                return stepped
            if len(changed) * 8 < len(values) > MAX_TABULATED:
                return self._propagate(stepped, weights, changed)
            values = stepped

    def _propagate(self, values: Array, weights: Array, changed: Numbers) -> Array:
        """Finish `bellman_ford` on a large network, relaxing only the arcs at changed places."""
        inward, degree = weights[self.reverse], np.diff(self.first, append=len(self.heads))
        while len(changed):
            counts = degree[changed]
            ends = counts.cumsum()
            arcs = np.arange(ends[-1]) + (self.first[changed] - ends + counts).repeat(counts)
            before = values.copy()
            np.minimum.at(values, self.head[arcs], inward[arcs] + values[changed].repeat(counts))
            changed = np.flatnonzero(values < before)
        return values

    def distances_at(self, weights: Array, place: int, forward: bool) -> Array:
        """The distances from a place or, if not `forward`, to it."""
        start = np.full(len(self.names), np.inf)
        start[place] = 0.0
        return self.bellman_ford(start, weights[self.reverse] if forward else weights)

    def tabulate(self, weights: Array) -> Array | None:
        """The distances between all places; None if there are too many places."""
        count = len(self.names)
        if count > MAX_TABULATED:
            return None
        table = np.full((count, count), np.inf)
        np.minimum.at(table, (self.tail, self.head), weights)
        for via in () if self.direct else range(count):
            np.minimum(table, table[:, via, None] + table[via], out=table)
        return table

    @cached_property
    def connected(self) -> bool:
        """Whether every place can reach every other, over any number of links."""
        return not self.direct and np.inf not in self.distances_at(self.tie_breaker, 0, False)


def _unit_prices(price: Prices) -> Resources:
    memory, storage = price.memory / MIB_PER_GIB, price.storage / MIB_PER_GIB
    return Resources(price.cpu, memory, storage, named=price.resources)


class ArcWeights:
    """A weight for each arc, with cached shortest paths. `free` means that all weights are 0."""

    def __init__(self, network: Network, weights: Array) -> None:
        self.network = network
        self.weights = weights
        self.free = not weights.any()
        self.routes: dict[tuple[int, int], tuple[int, ...]] = {}
        self.mixtures: dict[Hashable, ArcWeights] = {}
        self._submatrices: dict[tuple[int, int, bool], tuple[Array, Numbers]] = {}
        self._rows: dict[tuple[int, bool], Array] = {}

    def submatrix(self, rows: int, columns: int, forward: bool) -> tuple[Array, Numbers]:
        """A contiguous part of the table, transposed if `forward`, and each row's flat offset."""
        found = self._submatrices.get(key := (rows, columns, forward))
        if found is None:
            assert self.table is not None
            table = (self.table.T if forward else self.table)[:rows, :columns]
            found = self._submatrices[key] = np.ascontiguousarray(table), np.arange(rows) * columns
        return found

    def distances_at(self, place: int, forward: bool) -> Array:
        """A row or column of the table, on a network that is too large for a table."""
        key = place, forward and not self.symmetric
        if key not in self._rows:
            if len(self._rows) >= MAX_TABULATED:
                self._rows.clear()
            self._rows[key] = self.network.distances_at(self.perturbed, *key)
        return self._rows[key]

    @cached_property
    def listed(self) -> list[float]:
        """The weights as a list, which is faster to index."""
        weights: list[float] = self.weights.tolist()
        return weights

    @cached_property
    def perturbed(self) -> Array:
        """The weights, with ties broken in favour of low latency and few hops."""
        epsilon = 1e-13 if self.free else 1e-10 * float(self.weights.mean())
        perturbed: Array = self.weights + epsilon * self.network.tie_breaker
        return perturbed

    @cached_property
    def table(self) -> Array | None:
        """The distances between all places; None on a large network."""
        return self.network.tabulate(self.perturbed)

    @cached_property
    def symmetric(self) -> bool:
        """Whether each arc has the same weight as its reverse."""
        return bool((self.weights == self.weights[self.network.reverse]).all())


_networks: WeakKeyDictionary[Infrastructure, Network] = WeakKeyDictionary()


def network_of(infrastructure: Infrastructure) -> Network:
    """The cached `Network` of an infrastructure."""
    if (network := _networks.get(infrastructure)) is None:
        network = _networks[infrastructure] = Network(infrastructure)
    return network
