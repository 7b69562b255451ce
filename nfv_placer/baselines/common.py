"""What all baselines need: the check of supported rules, online admission, and shortest paths."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import Limit, fits
from nfv_placer.engine.data.network import Network
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Decision, Outcome, Problem
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.model.rules import refuse_unsupported

# Arcs in order, by number.
Route = tuple[int, ...]
# The length of an arc. An infinite length forbids the arc.
ArcLength = Callable[[int], float]

ENFORCER = "this strategy"
# The kinds of rule that need nothing but a choice among candidate sites with free capacity.
SITE_RULES = frozenset(
    {"location", "ban", "fast_setup", "runtime", "vim_drivers", "image", "resources"}
    | {"flavour", "volumes", "soft_affinity"}
)


def require_supported(problem: Problem, *extra_kinds: str) -> None:
    """Refuse a service with a rule that is neither a constraint of its request nor an extra kind.

    Raises:
        UnsupportedRuleError: Naming the first such rule.
    """
    kinds = SITE_RULES | {"latency", "jitter", "budget", "affinity", *extra_kinds}
    for service in problem.services:
        custom = {policy.type for policy in service.custom_policies}
        refuse_unsupported(service, ENFORCER, kinds | custom)


class BaselineResult(NamedTuple):
    """The embeddings that a method found. A bound is None if the method proves nothing."""

    embeddings: Sequence[Embedding] = ()
    weight_bound: float | None = None
    objective_bound: float | None = None

    def to_outcome(self) -> Outcome:
        """The same result in the user's names, for `engine.finish`."""
        decisions = {each.request.service.name: _decision(each) for each in self.embeddings}
        return Outcome(decisions, {}, self.weight_bound, self.objective_bound)


def _decision(embedding: Embedding) -> Decision:
    request, network = embedding.request, embedding.request.network
    sites = zip(request.service.vnfs, embedding.sites, strict=True)
    routes = zip(request.service.links, embedding.routes, strict=True)
    return Decision(
        {vnf: network.names[site] for vnf, site in sites},
        {(link.source, link.target): link_names(network, route) for link, route in routes},
        request.choices,
    )


def link_names(network: Network, route: Route) -> tuple[str, ...]:
    """The names of the physical links along a route."""
    return tuple(link.name for arc in route if (link := network.links[arc]))


def place_online(
    problem: Problem,
    embed: Callable[[Allocation, int], BaselineResult],
    order: Iterable[int] | None = None,
) -> Outcome:
    """Embed one service at a time, by index, in the capacity that the earlier ones leave.

    A decision is never revised, so the bounds are kept only if there is a single service.
    """
    allocation, result = Allocation(ProblemData(problem)), BaselineResult()
    for index in range(len(problem.services)) if order is None else order:
        if problem.clock.expired:
            break
        result = embed(allocation, index)
        for embedding in result.embeddings:
            allocation.book(embedding)
    if len(problem.services) > 1:
        result = BaselineResult(list(allocation.placed.values()))
    return result.to_outcome()


def candidate_sites(request: Request, allocation: Allocation) -> list[list[int]]:
    """For each VNF, the sites that its rules allow and that have free capacity for it."""
    usable = request.allowed & fits(request.sizes, np.maximum(allocation.free_sites, 0.0))
    return [np.flatnonzero(row).tolist() for row in usable]


def limits_without_delays(request: Request) -> Iterator[Limit]:
    """The request's limits, with processing delays subtracted from the right-hand side.

    A delay is the same at every site. As a constant it keeps an ILP's row sparse, and a greedy
    method counts it before the VNF is placed.
    """
    for limit in request.limits:
        expression, upper, path = limit
        if path and (delays := expression.sites) is not None and (delays == delays[:, :1]).all():
            limit = Limit(expression._replace(sites=None), upper - delays[:, :1].sum(), path)
        yield limit


def shortest_routes(
    network: Network, start: int, length: ArcLength, *, multi_hop: bool = False
) -> Iterator[tuple[int, Route]]:
    """Dijkstra's algorithm: each reachable place with its shortest route, nearest first.

    Under direct routing a route has at most one arc, unless `multi_hop` is set. Unlike the engine's
    routing, this does not break ties by latency, since the papers do not.
    """
    visited, sequence, heads = set(), count(1), network.heads
    frontier: list[tuple[float, int, int, Route]] = [(0.0, 0, start, ())]
    while frontier:
        distance, _, place, route = heappop(frontier)
        if place in visited:
            continue
        visited.add(place)
        yield place, route
        for arc in () if route and network.direct and not multi_hop else network.out[place]:
            if heads[arc] not in visited and (step := length(arc)) < inf:
                heappush(frontier, (distance + step, next(sequence), heads[arc], (*route, arc)))


def shortest_route(
    network: Network, start: int, end: int, length: ArcLength, *, multi_hop: bool = False
) -> Route | None:
    """The shortest route between two places, or None if there is none."""
    reached = shortest_routes(network, start, length, multi_hop=multi_hop)
    return next((route for place, route in reached if place == end), None)
