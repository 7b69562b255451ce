"""One search: what is to be made least, what is still open, and the best found so far."""

from collections.abc import Collection, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import Limit, exceeds, fits, gap_closed, within_limits
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.data.network import Array, Mask
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.single.elimination import Elimination
from nfv_placer.engine.single.factors import Grouping, Pair

# What distance between VNFs of one shared network may add, as a share of the sites' costs.
KINSHIP = 1e-10


class SearchResult(NamedTuple):
    """The best embedding below the ceiling, if any. No embedding's value is below `bound`."""

    embedding: Embedding | None = None
    value: float = inf
    bound: float = inf

    @property
    def proved(self) -> bool:
        return gap_closed(self.bound, self.value)


class Graph(NamedTuple):
    """A measure as `Elimination` takes it."""

    costs: list[Array]
    constant: float
    pairs: list[Pair]


class Subproblem:
    """Looks for the embedding of least `measure`. Only values below `ceiling` are of interest."""

    def __init__(
        self, request: Request, measure: LinearExpression, room: Allocation, ceiling: float = inf
    ) -> None:
        self.request = request
        self.measure = measure
        self.room = room
        self.ceiling = ceiling
        self.best: Embedding | None = None
        self.value = inf
        self.bound = -inf
        self.limits = [*request.limits, *room.limits_from_cuts(request)]
        # The limits that some candidate has broken. The others have not been worth tracking.
        self.broken: list[Limit] = []
        # Whether an embedding must also find instances for its tenants, and keep the plan's caps.
        self.coupled = bool(request.tenants or request.capped)
        self.blocked: dict[int, Mask] = {}
        self.metrics = self.metrics_of(measure)
        self.open = request.allowed
        if (request.sizes.max(axis=0, initial=0.0) > room.free_sites).any():
            self.open = self.open & fits(request.sizes, room.free_sites)
        if request.tenants and measure.sites is not None:
            self.open = self.open & (measure.sites < inf)

    @property
    def target(self) -> float:
        return min(self.value, self.ceiling)

    @property
    def settled(self) -> bool:
        return gap_closed(self.bound, self.target)

    @property
    def found(self) -> SearchResult:
        return SearchResult(self.best, self.value, min(self.bound, self.value))

    def metrics_of(self, measure: LinearExpression) -> list[Metric]:
        network, blocked = self.request.network, self.blocked
        return [
            Metric(network, terms, blocked.get(link))
            for link, terms in enumerate(measure.by_link(self.request.traffic))
        ]

    def block_thin_arcs(self) -> bool:
        """Close each arc to the links that it has no room for. Say whether there were any."""
        free = self.room.free_pools[self.request.network.pool]
        thinnest = float(free.min(initial=inf))
        self.blocked = {
            link: ~within_limits(np.array(mbps), free)
            for link, mbps in enumerate(self.request.traffic)
            if exceeds(mbps, thinnest)
        }
        if self.blocked:
            self.metrics = self.metrics_of(self.measure)
        return bool(self.blocked)

    def graph(
        self, measure: LinearExpression, metrics: Sequence[Metric], skip: Collection[int] = ()
    ) -> Graph:
        """The measure over the open sites, leaving out the links to `skip`."""
        request = self.request
        vnfs, sites = self.open.shape
        costs = list(np.where(self.open, 0.0 if measure.sites is None else measure.sites, inf))
        constant, anchors = measure.constant, request.anchors
        pairs = []
        for link, (source, target) in enumerate(request.links):
            if link in skip:
                continue
            metric = metrics[link]
            if source < vnfs and target < vnfs:
                pairs.append(Pair(source, target, metric))
            elif target < vnfs:
                costs[target] += metric.line(anchors[source - vnfs], sites, True)
            elif source < vnfs:
                costs[source] += metric.line(anchors[target - vnfs], sites, False)
            else:
                start, end = anchors[source - vnfs], anchors[target - vnfs]
                constant += metric.line(start, end + 1, True).item(end)
        return Graph(costs, constant, pairs)

    def graph_of(self, limit: Limit, skip: Collection[int] = ()) -> Graph:
        """A limit's measure, without the links that add nothing to it."""
        measure = limit.measure
        if not measure.per_mbps:
            skip = {*skip, *(set(range(len(self.metrics))) - measure.per_link.keys())}
        return self.graph(measure, self.metrics_of(measure), skip)

    def relax(self, tables: bool = False) -> Elimination:
        """Raise the bound by ignoring limits and shared capacity, and try what that finds."""
        request = self.request
        costs, constant, pairs = self.graph(self.measure, self.metrics)
        if len(pairs) >= len(costs):
            pairs = _joined(pairs)
        if request.ties:
            # Many ties that keep VNFs apart would only hide the links.
            few = tables and len(request.ties) <= len(costs)
            pairs += [
                Pair(first, second, Grouping(group, apart))
                for first, second, group, apart in request.ties
                if few or not apart
            ]
        if request.kin:
            least = np.min(costs, axis=1)
            scale = KINSHIP * float(np.abs(least[least < inf]).mean() if least.min() < inf else 0)
            near = Metric(request.network, ((scale, request.network.length),))
            pairs += [Pair(first, second, near) for first, second in request.kin]
        relaxation = Elimination(costs, constant, pairs, tables=tables)
        self.bound = max(self.bound, relaxation.bound)
        if not self.settled:
            self.offer(self.embedding(relaxation.assign([0] * len(costs))))
        return relaxation

    def embedding(
        self, sites: Sequence[int], routes: dict[int, tuple[int, ...]] | None = None
    ) -> Embedding | None:
        """The VNFs at these sites, each link on its given route or else its shortest."""
        places = [*sites, *self.request.anchors]
        found = []
        for link, (source, target) in enumerate(self.request.links):
            route = routes.get(link) if routes else None
            if route is None:
                route = self.metrics[link].route(places[source], places[target])
            if route is None:
                return None
            found.append(route)
        return Embedding(self.request, sites, found)

    def breaks(self, embedding: Embedding) -> list[Limit]:
        return [each for each in self.limits if exceeds(embedding.total(each.measure), each.most)]

    def offer(self, embedding: Embedding | None) -> float:
        """Keep an embedding if it is the best so far. Return its value; infinite if unsound."""
        if embedding is None:
            return inf
        request, sites, room = self.request, embedding.sites, self.room
        if broken := self.breaks(embedding):
            known = set(map(id, self.broken))
            self.broken += [limit for limit in broken if id(limit) not in known]
            return inf
        if not all(map(self.open.item, range(len(sites)), sites)):
            return inf
        for constraint in request.ties + request.cardinalities:
            if not constraint.holds(sites):
                return inf
        if not (room.copy().add(embedding) if self.coupled else room.has_room(embedding)):
            return inf
        own = self.measure is request.objective
        value = embedding.value if own else embedding.total(self.measure)
        if value < self.target:
            self.best, self.value = embedding, value
        return value

    def narrow(self, limit: Limit) -> None:
        """Close the sites at which a VNF would break the limit, wherever the others go."""
        least = Elimination(*self.graph_of(limit))
        if least.bound == inf or exceeds(least.bound, limit.most):
            self.bound = inf
        elif least.costs:
            marginals = np.array(least.marginals())
            self.open = (marginals < inf) & within_limits(marginals, limit.most)


def _joined(pairs: list[Pair]) -> list[Pair]:
    """Make one pair of a link and its reverse, where they would take one route."""
    kept: dict[tuple[int, int], Pair] = {}
    for pair in pairs:
        first, second, factor = pair
        back = kept.get((second, first))
        if (
            back is not None
            and isinstance(back.factor, Metric)
            and isinstance(factor, Metric)
            and (both := back.factor.joined(factor)) is not None
        ):
            kept[second, first] = back._replace(factor=both)
        else:
            kept[first, second] = pair
    return list(kept.values())
