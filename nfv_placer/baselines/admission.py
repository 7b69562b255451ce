"""Admission of a batch by tier and preference (Cappanera et al.).

Two methods: the layered-graph ILP of section 4.2 after the preprocessing of section 5, and the
greedy baseline of section 6.8. Each takes a problem and returns a plan.
"""

from collections import defaultdict
from functools import cache, partial
from itertools import pairwise
from math import inf

from nfv_placer.baselines.common import (
    BaselineResult,
    Route,
    place_online,
    require_supported,
    shortest_route,
    shortest_routes,
)
from nfv_placer.baselines.ilp import PlacementIlp
from nfv_placer.baselines.partial_embedding import PartialEmbedding, result_of
from nfv_placer.engine import finish
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import exceeds
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.mip.model import CBC
from nfv_placer.engine.mip.placement import PlacementVariables
from nfv_placer.engine.objectives import cost
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.request import Request
from nfv_placer.model.plan import Plan


def solve_ilp(problem: Problem) -> Plan:
    """Solve the whole batch as one ILP, on CBC."""
    ilp = formulate(problem)
    result = ilp.result(ilp.model.solve(problem.clock, CBC))
    if problem.infrastructure.routing != "direct":
        # The ILP has only one route between two sites, so its bounds do not hold for all plans.
        result = BaselineResult(result.embeddings)
    return finish(problem, result.to_outcome())


def formulate(problem: Problem) -> PlacementIlp:
    """The ILP for the services that pass the preprocessing."""
    require_supported(problem)
    allocation = Allocation(ProblemData(problem))
    network = allocation.data.network

    @cache
    def routes_from(start: int) -> list[tuple[int, Route]]:
        """The paper's abstract network: each direct link, or else each route of least latency."""
        if network.direct:
            return [(start, ()), *((network.heads[arc], (arc,)) for arc in network.out[start])]
        return list(shortest_routes(network, start, network.latency.listed.__getitem__))

    def add_layer(placement: PlacementVariables, link: int) -> list[tuple[int, int]]:
        """A binary for each route from a place of the link's source to a place of its target."""
        starts, ends = map(placement.places_of, placement.request.links[link])
        flow, incident = [], defaultdict(list)
        for start in starts:
            for end, route in routes_from(start):
                if end in ends:
                    variable = placement.model.add_variable()
                    flow += [(arc, variable) for arc in route]
                    incident[0, start].append((variable, 1))
                    incident[1, end].append((variable, 1))
        for side, places in enumerate((starts, ends)):
            for place, variable in places.items():
                placement.model.add_constraint([*incident[side, place], (variable, -1)], 0, 0)
        return flow

    requests = (allocation.request(index, {}) for index in range(len(problem.services)))
    ilp = PlacementIlp(allocation, filter(_passes_preprocessing, requests), add_layer)
    ilp.reward_admission()
    return ilp


def _passes_preprocessing(request: Request) -> bool:
    """The paper's quick checks of cost, latency and bandwidth.

    Its bandwidth check uses a chain's highest rate. This uses the lowest, because the links with
    higher rates may stay inside a site.
    """
    budget, network = request.service.subscriber.budget, request.network
    if budget is not None:
        cheapest = sum(min(prices.values(), default=0.0) for prices in _site_prices(request))
        if exceeds(cheapest, budget):
            return False
    latencies, free = network.latency.listed, request.data.free_pools.tolist()

    def latency_if_free(mbps: float, arc: int) -> float:
        return inf if exceeds(mbps, free[network.pools[arc]]) else latencies[arc]

    endpoints = dict(zip(request.service.endpoints, request.endpoint_places, strict=True))
    for chain in request.service.chains:
        if chain.path[0] in endpoints and chain.path[-1] in endpoints:
            links = (request.link_number[ends] for ends in pairwise(request.numbered(chain.path)))
            length = partial(latency_if_free, min((request.traffic[n] for n in links), default=0.0))
            start, end = endpoints[chain.path[0]], endpoints[chain.path[-1]]
            route = shortest_route(network, start, end, length, multi_hop=True)
            limit = inf if chain.max_latency_ms is None else chain.max_latency_ms
            if route is None or exceeds(sum(map(length, route)), limit):
                return False
    return True


def _site_prices(request: Request) -> list[dict[int, float]]:
    """For each VNF, its price at each site that its rules allow."""
    table = cost(request).sites
    assert table is not None
    return [
        {site: prices[site] for site in allowed.nonzero()[0].tolist()}
        for prices, allowed in zip(table.tolist(), request.allowed, strict=True)
    ]


def solve_greedily(problem: Problem) -> Plan:
    """Admit premium services first, and put each VNF at the cheapest feasible site."""
    require_supported(problem)

    def embed(allocation: Allocation, index: int) -> BaselineResult:
        request = allocation.request(index, {})
        prices, service = _site_prices(request), request.service
        placed = PartialEmbedding.start(request, allocation, request.network.latency.listed)
        along_chains = (name for chain in service.chains for name in chain.path)
        for node in request.numbered(tuple(dict.fromkeys((*along_chains, *service.vnfs)))):
            if placed and node < len(prices):
                placed = placed.first_fit(node, sorted(prices[node], key=prices[node].__getitem__))
        return result_of(placed)

    weights = [problem.goal.weight(service) for service in problem.services]
    by_tier = sorted(range(len(weights)), key=lambda index: -weights[index])
    return finish(problem, place_online(problem, embed, by_tier))
