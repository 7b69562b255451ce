"""The most profitable part of a request whose ratio of cost to revenue keeps the threshold."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import fits
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import ArcWeights, Array, Mask, Numbers
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Decision, Problem
from nfv_placer.engine.request import Request
from nfv_placer.engine.single.routing import reroute
from nfv_placer.engine.single.subproblem import Subproblem
from nfv_placer.federation.solver import plan_from_decision
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.subsets import RevenueModel

BASELINE_STRATEGY = "subset-growth"


def select_subset(
    problem: Problem, revenue_model: RevenueModel, strategy: str, *, whole: bool = False
) -> tuple[Service, Plan] | None:
    """The part of the problem's one service to keep, and its plan. `whole` is all or nothing."""
    [service] = problem.services
    method = _by_baseline if strategy == BASELINE_STRATEGY else _by_beam
    for decision in method(problem, revenue_model, len(service.vnfs) if whole else 0):
        part = revenue_model.part_of(service, decision.sites)
        plan = plan_from_decision(replace(problem, services=(part,)), decision)
        kept = plan.admitted.get(part.name)
        if kept and revenue_model.allow(revenue_model.cost(kept), revenue_model.revenue(kept)):
            return part, plan
    return None


def _by_baseline(problem: Problem, revenue_model: RevenueModel, fewest: int) -> Iterator[Decision]:
    from nfv_placer.baselines.scaffold.room import Room
    from nfv_placer.baselines.subset_growth import best_subset

    found = best_subset(problem, problem.services[0], Room(problem), revenue_model)
    if found and len(found.sites) >= fewest:
        yield found


def _by_beam(problem: Problem, revenue_model: RevenueModel, fewest: int) -> Iterator[Decision]:
    """Where full links spoil the best subsets, ever smaller ones are tried."""
    ranked, rank = (
        [sites for sites in grow_subsets(problem, revenue_model) if len(sites) >= fewest],
        0,
    )
    while rank < len(ranked):
        part = revenue_model.part_of(problem.services[0], ranked[rank])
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


BEAM_WIDTH = 24
# The most choices that one step weighs, which narrows the beam on a large problem.
MAX_CHOICES = 2_000_000
# Beyond this, the table of hops would not fit in memory, and nothing is kept.
MAX_PLACES = 4_000
# Hops between places that no route joins, and a ratio that stands for no threshold.
UNREACHABLE, MAX_RATIO = 1e9, 1e3
# Of two subsets with one revenue, the cheaper is kept.
TIE_BREAK = 1e-9


def _hops(data: ProblemData, mbps: float) -> Array:
    """Over the links with room for that much. The last place is nowhere, and next to all."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    network = data.network
    count, has_capacity = len(network.names), data.free_pools[network.pool] >= mbps
    arcs = np.ones(has_capacity.sum()), (network.tail[has_capacity], network.head[has_capacity])
    graph = csr_array(arcs, shape=(count, count))
    hops = dijkstra(graph, unweighted=True, limit=1 if network.direct else inf)
    return np.pad(np.minimum((hops + hops.T) / 2, UNREACHABLE), (0, 1))


def grow_subsets(problem: Problem, revenue_model: RevenueModel) -> list[dict[str, str]]:
    """Sites by VNF, for the best subset of each size. The greatest revenue comes first."""
    data = ProblemData(problem)
    request, names = Request.variant(data, 0, {}), data.network.names
    vnfs, count = request.allowed.shape
    if len(names) > MAX_PLACES or vnfs * max(count, vnfs) > MAX_CHOICES:
        return []
    hops = _hops(data, float(np.mean(request.traffic or [0.0])))
    # A VNF that is not kept counts as being where the traffic to it leaves.
    away = data.network.index[revenue_model.onward] if revenue_model.onward else len(names)
    traffic = np.zeros((vnfs + len(request.anchors),) * 2)
    for (a, b), mbps in zip(request.links, request.traffic, strict=True):
        traffic[[a, b], [b, a]] += mbps / revenue_model.mbps_per_cpu
    inner, outer = traffic[:vnfs, :vnfs], traffic[:vnfs, vnfs:]
    sizes = np.broadcast_to(request.sizes, (vnfs, count, len(data.network.resource_keys)))
    ratio, cpu = min(revenue_model.max_cost_to_revenue, MAX_RATIO), sizes[:, :, 0]

    # What adding each VNF at each site would do, in each subset of the beam.
    anchors = list(request.anchors)
    between = traffic[vnfs:, vnfs:] / 2
    passing = outer @ hops[anchors, away]
    cost = np.array([passing.sum() + (between * hops[np.ix_(anchors, anchors)]).sum()])
    revenue = np.array([(between.sum() + (outer.sum() if revenue_model.onward else 0)) / 2])
    extra = cpu + outer @ hops[anchors, :count] - passing[:, None]
    extra = (extra + np.outer(inner.sum(axis=1), hops[away, :count]))[None]
    earned = (inner if revenue_model.onward else outer).sum(axis=1)[None] / 2
    free, allowed = data.free_sites[None], request.allowed[None].copy()
    sites = np.full((1, vnfs), -1)

    width = max(1, min(BEAM_WIDTH, MAX_CHOICES // (vnfs * count or 1)))
    # To keep nothing and only carry the traffic on is a subset too.
    passes = revenue_model.onward and revenue_model.allow(cost[0], revenue[0])
    found = [(revenue[0], sites[0].tolist())] if passes else []
    for _ in range(vnfs if count else 0):
        gains = revenue[:, None, None] + earned[:, :, None] + cpu
        costs = cost[:, None, None] + extra
        feasible = allowed & fits(sizes[None], free[:, None]) & (costs < UNREACHABLE / MAX_RATIO)
        slack = np.where(feasible, ratio * gains - costs, -inf)
        if not (chosen := _distinct_best(slack, sites, width)) or problem.clock.expired:
            break
        if slack.max() >= 0:
            highest = np.where(slack >= 0, gains - TIE_BREAK * costs, -inf).argmax()
            best = np.unravel_index(highest, slack.shape)
            grown = sites[best[0]].tolist()
            grown[best[1]] = int(best[2])
            found.append((gains[best], grown))
        parent, vnf, site = np.array(chosen).T
        rows = np.arange(len(chosen))
        cost, revenue = costs[parent, vnf, site], gains[parent, vnf, site]
        sites, free, allowed = sites[parent], free[parent], allowed[parent]
        sites[rows, vnf] = site
        free[rows, site] -= sizes[vnf, site]
        allowed[rows, vnf] = False
        _propagate_pairs(request, allowed, vnf, site)
        moved = hops[site, :count] - hops[away, :count] - hops[site, away][:, None]
        extra = extra[parent] + inner[vnf][:, :, None] * moved[:, None, :]
        earned = earned[parent] + (0 if revenue_model.onward else inner[vnf])
    return [
        {vnf.name: names[at] for vnf, at in zip(request.vnfs, row, strict=True) if at >= 0}
        for _, row in sorted(found, key=lambda each: each[0])[::-1]
    ]


def _distinct_best(slack: Array, sites: Numbers, width: int) -> list[tuple[int, int, int]]:
    """Parents, VNFs and sites. Two orders of adding can give one subset, which is kept once."""
    flat = slack.ravel()
    some = np.argpartition(-flat, min(4 * width, flat.size - 1))[: 4 * width]
    chosen: dict[bytes, tuple[int, int, int]] = {}
    for index in sorted(some, key=lambda index: (-flat[index], index)):
        if flat[index] == -inf or len(chosen) == width:
            break
        parent, vnf, site = map(int, np.unravel_index(index, slack.shape))
        grown = sites[parent].copy()
        grown[vnf] = site
        chosen.setdefault(grown.tobytes(), (parent, vnf, site))
    return list(chosen.values())


def _propagate_pairs(request: Request, allowed: Mask, vnfs: Numbers, sites: Numbers) -> None:
    for first, second, group, apart in request.ties:
        for one, other in (first, second), (second, first):
            if len(rows := np.flatnonzero(vnfs == one)):
                allowed[rows, other] &= (group == group[sites[rows]][:, None]) != apart
