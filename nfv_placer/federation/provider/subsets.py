"""The most profitable part of a request whose ratio of cost to revenue keeps the threshold."""

from collections.abc import Iterator
from dataclasses import replace

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import ArcWeights
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Decision, Problem
from nfv_placer.engine.request import Request
from nfv_placer.engine.single.routing import reroute
from nfv_placer.engine.single.subproblem import Subproblem
from nfv_placer.federation.provider.growing import grow_subsets
from nfv_placer.federation.solving import adopted
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.subsets import RevenueModel

PAPER = "subset-growth"


def keep_subset(
    problem: Problem, terms: RevenueModel, strategy: str, *, whole: bool = False
) -> tuple[Service, Plan] | None:
    """The part of the problem's one service to keep, and its plan. `whole` is all or nothing."""
    [service] = problem.services
    method = _by_the_paper if strategy == PAPER else _by_beam
    for decision in method(problem, terms, len(service.vnfs) if whole else 0):
        part = terms.part_of(service, decision.sites)
        plan = adopted(replace(problem, services=(part,)), decision)
        kept = plan.admitted.get(part.name)
        if kept and terms.allow(terms.cost(kept), terms.revenue(kept)):
            return part, plan
    return None


def _by_the_paper(problem: Problem, terms: RevenueModel, fewest: int) -> Iterator[Decision]:
    from nfv_placer.baselines.scaffold.room import Room
    from nfv_placer.baselines.subset_growth import best_subset

    found = best_subset(problem, problem.services[0], Room(problem), terms)
    if found and len(found.sites) >= fewest:
        yield found


def _by_beam(problem: Problem, terms: RevenueModel, fewest: int) -> Iterator[Decision]:
    """Where full links spoil the best subsets, ever smaller ones are tried."""
    ranked, rank = [sites for sites in grow_subsets(problem, terms) if len(sites) >= fewest], 0
    while rank < len(ranked):
        part = terms.part_of(problem.services[0], ranked[rank])
        if routed := _routed(problem, part, ranked[rank]):
            yield routed
        rank += 1 + rank // 3


def _routed(problem: Problem, part: Service, sites: dict[str, str]) -> Decision | None:
    """Over the fewest hops that have room."""
    data = ProblemData(replace(problem, services=(part,)))
    network, request = data.network, Request.variant(data, 0, {})
    hop = network.remember("hop", lambda: ArcWeights(network, (network.tail != network.head) * 1.0))
    subproblem = Subproblem(request, LinearExpression(None, ((1.0, hop),)), Allocation(data))
    reroute(subproblem, [network.index[sites[vnf.name]] for vnf in request.vnfs])
    if subproblem.best is None:
        return None
    routes = {
        (link.source, link.target): tuple(step.name for arc in arcs if (step := network.links[arc]))
        for link, arcs in zip(part.links, subproblem.best.routes, strict=True)
    }
    return Decision(sites, routes)
