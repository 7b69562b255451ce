"""Nestor's partitioning of a service among sites (Dietrich et al.), one service at a time.

Three methods: the ILP of section V-A, its LP rounding (Algorithm 1), and the greedy baseline of
section VII-B. Each takes a problem and returns a plan.
"""

from collections.abc import Sequence
from math import inf

from nfv_placer.baselines.common import (
    BaselineResult,
    place_online,
    require_supported,
    shortest_routes,
)
from nfv_placer.baselines.ilp import PlacementIlp, largest_fractional, round_iteratively
from nfv_placer.baselines.partial_embedding import PartialEmbedding, result_of
from nfv_placer.engine import finish
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.request import Request
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service


def formulate(allocation: Allocation, index: int = 0) -> PlacementIlp:
    """The ILP for one of the problem's services, in the capacity that the allocation leaves."""
    ilp = PlacementIlp(allocation, [allocation.request(index, {})])
    ilp.require_admission()
    return ilp


def solve_ilp(problem: Problem) -> Plan:
    """Solve each service's ILP on SCIP."""
    require_supported(problem)

    def embed(allocation: Allocation, index: int) -> BaselineResult:
        ilp = formulate(allocation, index)
        return ilp.result(ilp.model.solve(problem.clock))

    return finish(problem, place_online(problem, embed))


def solve_by_rounding(problem: Problem) -> Plan:
    """Choose sites by LP rounding, and hosts by the engine."""
    require_supported(problem)
    return finish(problem, place_online(problem, _embed_by_rounding))


def solve_both_stages_by_rounding(problem: Problem) -> Plan:
    """Choose both sites and hosts by LP rounding, as the paper's evaluation does."""
    from nfv_placer.baselines.nestor_hosts import host_lp_rounding

    require_supported(problem)
    return finish(problem, place_online(problem, _embed_by_rounding), host_lp_rounding)


def _embed_by_rounding(allocation: Allocation, index: int) -> BaselineResult:
    """Fix the largest fractional assignment at 1 and solve again, until all are integral.

    Limits that the paper does not have can make that infeasible, and then it is fixed at 0. They
    can also split a flow, which is then rounded in the same way.
    """
    ilp = formulate(allocation, index)
    [placement] = ilp.placements
    assignments = [variable for at in placement.at for variable in at.values()]
    flows = [variable for flow in placement.flows for _, variable in flow]

    def select(values: Sequence[float]) -> tuple[int, tuple[int, ...]] | None:
        for variables in assignments, flows:
            if (variable := largest_fractional(variables, values)) is not None:
                return variable, (1, 0)
        return None

    return ilp.result(round_iteratively(ilp.model, allocation.data.problem.clock, select))


def solve_greedily(problem: Problem) -> Plan:
    """Put each VNF at the feasible site that is nearest to its endpoint."""
    require_supported(problem)

    def embed(allocation: Allocation, index: int) -> BaselineResult:
        request = allocation.request(index, {})
        service, network = request.service, request.network
        endpoints = zip(service.endpoints, request.endpoint_places, strict=True)
        nearest = {name: _sites_by_distance(request, place) for name, place in endpoints}
        partial = PartialEmbedding.start(request, allocation, network.price.listed)
        for vnf, name in enumerate(service.vnfs):
            endpoint = _endpoint_of(service, name)
            sites = range(len(network.sites)) if endpoint is None else nearest[endpoint]
            partial = partial and partial.first_fit(vnf, sites)
        return result_of(partial)

    return finish(problem, place_online(problem, embed))


def _endpoint_of(service: Service, vnf: str) -> str | None:
    """The endpoint that the VNF must be near, or else the nearest one along a chain."""
    for rule in service.locations:
        if rule.near in service.endpoints and vnf in (rule.targets or service.vnfs):
            return rule.near
    distances = [
        (abs(position - chain.path.index(vnf)), position, name)
        for chain in service.chains
        if vnf in chain.path
        for position, name in enumerate(chain.path)
        if name in service.endpoints
    ]
    return min(distances)[2] if distances else next(iter(service.endpoints), None)


def _sites_by_distance(request: Request, place: int) -> list[int]:
    """The reachable sites, by kilometres where those are known and then by latency."""
    network = request.network
    here = request.data.problem.infrastructure.places[network.names[place]].coordinates

    def km(site: int) -> float:
        there = network.sites[site].coordinates
        return here.km_to(there) if here and there else inf

    reached = shortest_routes(network, place, network.latency.listed.__getitem__, multi_hop=True)
    return sorted((site for site, _ in reached if site < len(network.sites)), key=km)
