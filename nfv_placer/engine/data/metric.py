"""Shortest paths for one virtual link: by table look-up if possible, and otherwise by Bellman-Ford.

Input: weighted sums of arc weights, and the arcs to avoid. Output: distances and routes.
"""

import numpy as np

from nfv_placer.engine.data.network import ArcWeights, Array, Mask, Network, Numbers

# A weighted sum of arc weights.
Terms = tuple[tuple[float, ArcWeights], ...]

# The scale of a link that costs nothing, so that it still takes a short route.
MIN_SCALE = 1e-13
# Up to this many single-source searches are faster than building a table.
FEW_SEARCHES = 8


class Metric:
    """Distances under a sum of terms, avoiding the `blocked` arcs.

    A single term with no blocked arc uses the shared table of its `ArcWeights`. `forward` means in
    the direction of the traffic. An array over places may end after the sites.
    """

    __slots__ = ("_between", "_rows", "_weights", "arcs", "network", "scale", "table")

    def __init__(self, network: Network, terms: Terms, blocked: Mask | None = None) -> None:
        self.network = network
        self._rows: dict[tuple[int, bool], Array] = {}
        self._weights: Array | None = None
        self._between: Array | None = None
        self.arcs: ArcWeights | None = None
        self.table: Array | None = None
        scale, arcs = terms[0] if terms else (MIN_SCALE, network.length)
        self.scale = scale or MIN_SCALE
        if len(terms) <= 1 and blocked is None:
            self.arcs, self.table = arcs, arcs.table
            return
        self._weights = self.scale * arcs.perturbed
        for factor, other in terms[1:]:
            self._weights += factor * other.weights
        if blocked is not None:
            self._weights[blocked] = np.inf

    @property
    def weights(self) -> Array:
        """The weight of each arc; infinite if it is blocked."""
        if self._weights is None:
            assert self.arcs is not None
            self._weights = self.scale * self.arcs.perturbed
        return self._weights

    def min_plus(self, values: Array, count: int, forward: bool) -> Array:
        """For each of the first `count` places, the minimum of a value plus its distance."""
        if self.arcs is not None and self.table is not None and values.size:
            table, starts = self.arcs.submatrix(count, values.size, forward)
            # On short rows, `argmin` and `take` are much faster than `min`.
            reached = table * self.scale
            reached += values
            least: Array = reached.take(reached.argmin(1) + starts)
            return least
        network = self.network
        weights = self.weights[network.reverse] if forward else self.weights
        return network.bellman_ford(network.padded(values), weights)[:count]

    def distances_at(self, place: int, count: int, forward: bool) -> Array:
        """The distances from a place or, if not `forward`, to it."""
        if self.table is not None:
            distances = self.table[place, :count] if forward else self.table[:count, place]
            return self.scale * distances
        if self.arcs is not None:
            return self.scale * self.arcs.distances_at(place, forward)[:count]
        if (place, forward) not in self._rows:
            self._rows[place, forward] = self.network.distances_at(self.weights, place, forward)
        return self._rows[place, forward][:count]

    def distance_rows(self, sites: Numbers, forward: bool) -> Array:
        """For each of the given sites, a row of its distances from or to all sites."""
        count = len(self.network.sites)
        if self.table is not None:
            table = self.table if forward else self.table.T
            return self.scale * table[sites, :count]
        distinct, inverse = np.unique(sites, return_inverse=True)
        worthwhile = self._between is not None or len(distinct) > FEW_SEARCHES
        if worthwhile and (between := self.between_sites()) is not None:
            return between[sites] if forward else between.T[sites]
        rows = [self.distances_at(site, count, forward) for site in distinct.tolist()]
        return np.array(rows)[inverse]

    def between_sites(self) -> Array | None:
        """The distances from each site (row) to each site (column); None on a large network."""
        count = len(self.network.sites)
        if self.table is not None:
            return self.scale * self.table[:count, :count]
        if self._between is None and (table := self.network.tabulate(self.weights)) is not None:
            self._between = table[:count, :count]
        return self._between

    def merged_with(self, other: object) -> "Metric | None":
        """One metric for this link and its reverse; None unless they would share a route."""
        arcs = self.arcs
        if arcs and arcs.symmetric and isinstance(other, Metric) and other.arcs is arcs:
            return Metric(self.network, ((self.scale + other.scale, arcs),))
        return None

    def route(self, source: int, target: int) -> tuple[int, ...] | None:
        """The arcs of a shortest route; None if there is no route."""
        if source == target:
            return ()
        if self.arcs is None or self.table is None:
            distances = self.distances_at(target, len(self.network.names), forward=False)
            return self._trace(source, target, self.weights, distances)
        route = self.arcs.routes.get((source, target))
        if route is None:
            route = self._trace(source, target, self.arcs.perturbed, self.table[:, target])
            if route is not None:
                self.arcs.routes[source, target] = route
        return route

    def _trace(
        self, source: int, target: int, weights: Array, distances: Array
    ) -> tuple[int, ...] | None:
        network = self.network
        if distances[source] == np.inf:
            return None
        if network.direct:
            arcs = (arc for arc in network.out[source] if network.heads[arc] == target)
            return (min(arcs, key=weights.__getitem__),)
        # Search the shortest-path arcs breadth first, so that zero weights cannot cause a loop.
        tight = weights + distances[network.head] <= distances[network.tail] * (1 + 1e-13)
        return network.fewest_hops(source, target, tight)
