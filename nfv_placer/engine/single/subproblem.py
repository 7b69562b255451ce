"""The state of the search for one variant of one service, and the steps that all methods share.

`Subproblem.relax` solves the relaxation without limits and shared capacity. `Subproblem.narrow`
is domain filtering. `reroute` is sequential shortest-path routing on the residual network: it
takes the sites of the VNFs, and offers an embedding with feasible routes.
"""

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
from nfv_placer.engine.single.elimination import Elimination, Factor, GroupFactor, PairFactor

# The weight of distance between VNFs of one shared network, relative to the sites' costs.
PROXIMITY_WEIGHT = 1e-10

# The input of `Elimination`: each VNF's costs by site, a constant, and the pairwise costs.
FactorGraph = tuple[list[Array], float, list[PairFactor]]


class SearchResult(NamedTuple):
    """The best embedding below the ceiling, if any; its value; and a lower bound on all values."""

    embedding: Embedding | None = None
    value: float = inf
    bound: float = inf


class Subproblem:
    """Minimise `measure` over the embeddings of a request that fit in an allocation.

    Attributes:
        ceiling: Only values below this are of interest.
        best: The best feasible embedding so far.
        value: Its value.
        bound: A lower bound on the value of every feasible embedding.
        violated_limits: The limits that some candidate has violated. Only these are tracked.
        coupled: Whether feasibility also depends on shared instances or on caps on the whole plan.
        blocked: By link, the arcs that lack the bandwidth for it.
        metrics: By link, the distances under `measure`.
        open: By VNF and site, whether the VNF may still run there.
    """

    def __init__(
        self,
        request: Request,
        measure: LinearExpression,
        allocation: Allocation,
        ceiling: float = inf,
    ) -> None:
        self.request = request
        self.measure = measure
        self.allocation = allocation
        self.ceiling = ceiling
        self.best: Embedding | None = None
        self.value = inf
        self.bound = -inf
        self.limits = [*request.limits, *allocation.limits_from_cuts(request)]
        self.violated_limits: list[Limit] = []
        self.coupled = bool(request.shared_vnfs or request.capped)
        self.blocked: dict[int, Mask] = {}
        self.metrics = self.metrics_of(measure)
        self.open = request.allowed
        if np.count_nonzero(request.sizes.max(axis=0, initial=0.0) > allocation.free_sites):
            self.open = self.open & fits(request.sizes, allocation.free_sites)
        if request.shared_vnfs and measure.sites is not None:
            self.open = self.open & (measure.sites < inf)

    @property
    def target(self) -> float:
        """The value that a new embedding has to beat."""
        return min(self.value, self.ceiling)

    @property
    def solved(self) -> bool:
        """Whether the bound has reached the target."""
        return gap_closed(self.bound, self.target)

    @property
    def result(self) -> SearchResult:
        """What has been found and proved so far."""
        return SearchResult(self.best, self.value, min(self.bound, self.value))

    def metrics_of(self, measure: LinearExpression) -> list[Metric]:
        """For each link, the distances under an expression, without the blocked arcs."""
        network, blocked = self.request.network, self.blocked
        return [
            Metric(network, terms, blocked.get(link))
            for link, terms in enumerate(measure.by_link(self.request.traffic))
        ]

    def block_full_arcs(self) -> bool:
        """Block each arc for the links that exceed its free bandwidth. Return whether any is."""
        free = self.allocation.free_pools[self.request.network.pool]
        smallest = float(free.min(initial=inf))
        self.blocked = {
            link: ~within_limits(np.array(mbps), free)
            for link, mbps in enumerate(self.request.traffic)
            if exceeds(mbps, smallest)
        }
        if self.blocked:
            self.metrics = self.metrics_of(self.measure)
        return bool(self.blocked)

    def site_costs(self, measure: LinearExpression) -> Array:
        """What each VNF adds to an expression at each site; infinite where the site is closed."""
        return np.where(self.open, 0.0 if measure.sites is None else measure.sites, inf)

    def graph(
        self, measure: LinearExpression, metrics: Sequence[Metric], skip: Collection[int] = ()
    ) -> FactorGraph:
        """The factor graph of an expression over the open sites, without the links in `skip`."""
        request = self.request
        vnfs, sites = self.open.shape
        costs = list(self.site_costs(measure))
        constant, endpoint_places = measure.constant, request.endpoint_places
        pairs: list[PairFactor] = []
        for link, (source, target) in enumerate(request.links):
            if link in skip:
                continue
            metric = metrics[link]
            if source < vnfs and target < vnfs:
                pairs.append((source, target, metric))
            elif target < vnfs:
                costs[target] += metric.distances_at(endpoint_places[source - vnfs], sites, True)
            elif source < vnfs:
                costs[source] += metric.distances_at(endpoint_places[target - vnfs], sites, False)
            else:
                start, end = endpoint_places[source - vnfs], endpoint_places[target - vnfs]
                constant += metric.distances_at(start, end + 1, True).item(end)
        return costs, constant, pairs

    def limit_graph(self, limit: Limit, skip: Collection[int] = ()) -> FactorGraph:
        """The factor graph of a limit, without the links that do not count towards it."""
        measure = limit.measure
        if not measure.per_mbps:
            skip = {*skip, *(set(range(len(self.metrics))) - measure.per_link.keys())}
        return self.graph(measure, self.metrics_of(measure), skip)

    def relax(self, tables: bool = False) -> Elimination:
        """Solve without limits and shared capacity. Raise the bound, and offer the solution."""
        request = self.request
        costs, constant, pairs = self.graph(self.measure, self.metrics)
        if len(pairs) >= len(costs):
            pairs = _merge_opposite_links(pairs)
        if request.pair_constraints:
            # Many anti-affinity factors would displace the links from the buckets.
            few = tables and len(request.pair_constraints) <= len(costs)
            pairs += [
                (first, second, GroupFactor(group, apart))
                for first, second, group, apart in request.pair_constraints
                if few or not apart
            ]
        if request.network_neighbours:
            least = np.min(costs, axis=1)
            typical = float(np.abs(least[least < inf]).mean()) if least.min() < inf else 0.0
            near = Metric(request.network, ((PROXIMITY_WEIGHT * typical, request.network.length),))
            pairs += [(first, second, near) for first, second in request.network_neighbours]
        relaxation = Elimination(costs, constant, pairs, tables=tables)
        self.bound = max(self.bound, relaxation.bound)
        if not self.solved:
            self.offer(self.embedding(relaxation.assign([0] * len(costs))))
        return relaxation

    def embedding(
        self, sites: Sequence[int], routes: dict[int, tuple[int, ...]] | None = None
    ) -> Embedding | None:
        """The VNFs at these sites, with each link on its given route or else its shortest one."""
        places = [*sites, *self.request.endpoint_places]
        found = []
        for link, (source, target) in enumerate(self.request.links):
            route = routes.get(link) if routes else None
            if route is None:
                route = self.metrics[link].route(places[source], places[target])
            if route is None:
                return None
            found.append(route)
        return Embedding(self.request, sites, found)

    def violated_by(self, embedding: Embedding) -> list[Limit]:
        """The limits that an embedding exceeds."""
        return [each for each in self.limits if exceeds(embedding.total(each.measure), each.most)]

    def offer(self, embedding: Embedding | None) -> float:
        """Keep an embedding if it is the best so far. Return its value; infinite if infeasible."""
        if embedding is None:
            return inf
        request, sites, allocation = self.request, embedding.sites, self.allocation
        if violated := self.violated_by(embedding):
            known = set(map(id, self.violated_limits))
            self.violated_limits += [limit for limit in violated if id(limit) not in known]
            return inf
        if not all(map(self.open.item, range(len(sites)), sites)):
            return inf
        for constraint in request.pair_constraints + request.cardinalities:
            if not constraint.holds(sites):
                return inf
        accepts = allocation.copy().add if self.coupled else allocation.has_capacity
        if not accepts(embedding):
            return inf
        own = self.measure is request.objective
        value = embedding.value if own else embedding.total(self.measure)
        if value < self.target:
            self.best, self.value = embedding, value
        return value

    def narrow(self, limit: Limit) -> None:
        """Close the sites at which a VNF would violate the limit, wherever the other VNFs are."""
        least = Elimination(*self.limit_graph(limit))
        if least.bound == inf or exceeds(least.bound, limit.most):
            self.bound = inf
        elif least.costs:
            marginals = np.array(least.marginals())
            self.open = (marginals < inf) & within_limits(marginals, limit.most)


def _merge_opposite_links(pairs: list[PairFactor]) -> list[PairFactor]:
    """Merge each link with its reverse, if they would take the same route."""
    merged: dict[tuple[int, int], Factor] = {}
    for first, second, factor in pairs:
        back = merged.get((second, first))
        if isinstance(back, Metric) and (both := back.merged_with(factor)):
            merged[second, first] = both
        else:
            merged[first, second] = factor
    return [(*ends, factor) for ends, factor in merged.items()]


def reroute(subproblem: Subproblem, sites: Sequence[int]) -> float:
    """Offer these sites with the best routes that are found. Return as `Subproblem.offer` does."""
    cheapest = _routed(subproblem, sites, subproblem.measure, subproblem.metrics)
    value = subproblem.offer(cheapest)
    if cheapest is None or value < inf:
        return value
    limits = [each for each in subproblem.violated_by(cheapest) if not each.measure.ignores_routes]
    if not limits:
        return inf
    violation = LinearExpression()
    for limit in limits:
        violation = violation.plus(limit.measure._replace(sites=None), 1 / (abs(limit.most) or 1.0))
    feasible = _routed(subproblem, sites, violation, subproblem.metrics_of(violation))
    if feasible is None or (value := subproblem.offer(feasible)) == inf:
        return inf
    # Restore each link's cheapest route where the limits allow it.
    routes = list(feasible.routes)
    for link in np.argsort(subproblem.request.traffic, kind="stable")[::-1].tolist():
        if routes[link] != cheapest.routes[link]:
            trial = [*routes[:link], cheapest.routes[link], *routes[link + 1 :]]
            if (reached := subproblem.offer(Embedding(subproblem.request, sites, trial))) < value:
                routes, value = trial, reached
    return value


def _routed(
    subproblem: Subproblem,
    sites: Sequence[int],
    measure: LinearExpression,
    metrics: Sequence[Metric],
) -> Embedding | None:
    """Route the links in order of falling traffic, each on the shortest path that has bandwidth."""
    request, network = subproblem.request, subproblem.request.network
    places, traffic = [*sites, *request.endpoint_places], request.traffic
    free = subproblem.allocation.free_pools.copy()
    routes: list[tuple[int, ...]] = [()] * len(traffic)
    for link in sorted(range(len(traffic)), key=lambda link: -traffic[link]):
        source, target = (places[node] for node in request.links[link])
        route, mbps = metrics[link].route(source, target), traffic[link]
        if route and any(exceeds(mbps, free.item(network.pools[arc])) for arc in route):
            blocked = ~within_limits(np.array(mbps), free[network.pool])
            route = Metric(network, measure.by_link(traffic)[link], blocked).route(source, target)
        if route is None:
            return None
        for arc in route:
            free[network.pools[arc]] -= mbps
        routes[link] = route
    return Embedding(request, sites, routes)
