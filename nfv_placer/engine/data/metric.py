"""What it costs one link of a service to get from place to place."""

import numpy as np

from nfv_placer.engine.data.network import ArcWeights, Array, Mask, Network, Numbers

# A sum of tolls, each with its factor.
Terms = tuple[tuple[float, ArcWeights], ...]

# The factor of a link that costs nothing, which still prefers a short route.
FAINT = 1e-13
# Up to this many searches from single places are cheaper than a table.
FEW_LINES = 8


class Metric:
    """Distances under a sum of tolls, avoiding the `blocked` arcs.

    One toll on an open network is looked up in that toll's table. Anything else is searched.
    `forward` means along the traffic. Arrays over places may stop after the sites.
    """

    __slots__ = ("_between", "_lines", "_weights", "network", "scale", "table", "toll")

    def __init__(self, network: Network, terms: Terms, blocked: Mask | None = None) -> None:
        self.network = network
        self._lines: dict[tuple[int, bool], Array] = {}
        self._weights: Array | None = None
        self._between: Array | None = None
        self.toll: ArcWeights | None = None
        self.table: Array | None = None
        scale, toll = terms[0] if terms else (FAINT, network.length)
        self.scale = scale or FAINT
        if len(terms) <= 1 and blocked is None:
            self.toll, self.table = toll, toll.table
            return
        self._weights = self.scale * toll.nudged
        for factor, other in terms[1:]:
            self._weights += factor * other.weights
        if blocked is not None:
            self._weights[blocked] = np.inf

    @property
    def weights(self) -> Array:
        if self._weights is None:
            assert self.toll is not None
            self._weights = self.scale * self.toll.nudged
        return self._weights

    def spread(self, values: Array, count: int, forward: bool) -> Array:
        """For each of the first `count` places, the least of a value plus its distance."""
        if self.toll is not None and self.table is not None and len(values):
            table, starts = self.toll.corner(count, len(values), forward)
            # Taking each row's least by its index is much quicker than `min` on short rows.
            reached = table * self.scale
            reached += values
            least: Array = reached.take(reached.argmin(1) + starts)
            return least
        network = self.network
        padded = np.full(len(network.names), np.inf)
        padded[: len(values)] = values
        weights = self.weights[network.reverse] if forward else self.weights
        return network.relaxed(padded, weights)[:count]

    def line(self, place: int, count: int, forward: bool) -> Array:
        """The distances from a place or, against the traffic, to it."""
        if self.table is not None:
            return self.scale * (
                self.table[place, :count] if forward else self.table[:count, place]
            )
        if self.toll is not None:
            return self.scale * self.toll.line(place, forward)[:count]
        if (place, forward) not in self._lines:
            self._lines[place, forward] = self.network.line(self.weights, place, forward)
        return self._lines[place, forward][:count]

    def lines(self, sites: Numbers, forward: bool) -> Array:
        """A line over the sites for each of the given ones."""
        count = len(self.network.sites)
        if self.table is not None:
            table = self.table if forward else self.table.T
            return self.scale * table[sites, :count]
        distinct, again = np.unique(sites, return_inverse=True)
        worthwhile = self._between is not None or len(distinct) > FEW_LINES
        if worthwhile and (between := self.between_sites()) is not None:
            return between[sites] if forward else between.T[sites]
        return np.array([self.line(site, count, forward) for site in distinct.tolist()])[again]

    def between_sites(self) -> Array | None:
        """All distances, from row to column; None on a large network."""
        count = len(self.network.sites)
        if self.table is not None:
            return self.scale * self.table[:count, :count]
        if self._between is None and (table := self.network.tabulate(self.weights)) is not None:
            self._between = table[:count, :count]
        return self._between

    def joined(self, other: "Metric") -> "Metric | None":
        """One metric for two links between the same ends, where they would share a route."""
        if self.toll is None or self.toll is not other.toll or not self._symmetric:
            return None
        return Metric(self.network, ((self.scale + other.scale, self.toll),))

    @property
    def _symmetric(self) -> bool:
        return self.toll is not None and self.toll.symmetric

    def route(self, source: int, target: int) -> tuple[int, ...] | None:
        """The arcs of a shortest route."""
        if source == target:
            return ()
        if self.toll is None or self.table is None:
            distances = self.line(target, len(self.network.names), forward=False)
            return self._trace(source, target, self.weights, distances)
        route = self.toll.routes.get((source, target))
        if route is None:
            route = self._trace(source, target, self.toll.nudged, self.table[:, target])
            if route is not None:
                self.toll.routes[source, target] = route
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
        # Breadth first over the arcs that lose nothing, so that free arcs cannot make a loop.
        lossless = weights + distances[network.head] <= distances[network.tail] * (1 + 1e-13)
        tight = lossless.tobytes()
        routes: dict[int, tuple[int, ...]] = {source: ()}
        frontier = [source]
        for place in frontier:
            for arc in network.out[place]:
                if tight[arc] and (head := network.heads[arc]) not in routes:
                    routes[head] = (*routes[place], arc)
                    if head == target:
                        return routes[head]
                    frontier.append(head)
        return None
