"""Selects the subset of a request with the most revenue, within a limit on cost over revenue.

Method: beam search. Each step adds one VNF at one site, and keeps the subsets with the most slack:
the limit times the revenue, minus the cost. Costs are estimated from hop counts, and the engine
then routes the best subsets.
Input: a problem with one service, and a revenue model. Output: the part to keep, and its plan.
"""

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
from nfv_placer.engine.single.subproblem import Subproblem, reroute
from nfv_placer.federation.solver import plan_from_decision
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.subsets import RevenueModel

BASELINE_STRATEGY = "subset-growth"
BEAM_WIDTH = 24
# The most extensions that one step evaluates. This narrows the beam on a large problem.
MAX_CHOICES = 2_000_000
# With more places, the table of hops would not fit in memory, so nothing is kept.
MAX_PLACES = 4_000
# The hop count where there is no route, and the ratio that stands for no limit.
UNREACHABLE, MAX_RATIO = 1e9, 1e3
# Of two subsets with equal revenue, the cheaper is kept.
TIE_BREAK = 1e-9


def select_subset(
    problem: Problem, model: RevenueModel, strategy: str, *, whole: bool = False
) -> tuple[Service, Plan] | None:
    """The part of the service to keep, and its plan. With `whole`, it is all or nothing."""
    [service] = problem.services
    method = _by_baseline if strategy == BASELINE_STRATEGY else _by_beam
    for decision in method(problem, model, len(service.vnfs) if whole else 0):
        part = model.part_of(service, decision.sites)
        plan = plan_from_decision(replace(problem, services=(part,)), decision)
        kept = plan.admitted.get(part.name)
        if kept and model.allow(model.cost(kept), model.revenue(kept)):
            return part, plan
    return None


def _by_baseline(problem: Problem, model: RevenueModel, min_vnfs: int) -> Iterator[Decision]:
    from nfv_placer.baselines.subset_growth import largest_subset

    found = largest_subset(problem, model)
    if found and len(found.sites) >= min_vnfs:
        yield found


def _by_beam(problem: Problem, model: RevenueModel, min_vnfs: int) -> Iterator[Decision]:
    """The subsets that can be routed, best first. After each failure it skips further ahead."""
    ranked = [sites for sites in grow_subsets(problem, model) if len(sites) >= min_vnfs]
    rank = 0
    while rank < len(ranked):
        part = model.part_of(problem.services[0], ranked[rank])
        if routed := _routed(problem, part, ranked[rank]):
            yield routed
        rank += 1 + rank // 3


def _routed(problem: Problem, part: Service, sites: dict[str, str]) -> Decision | None:
    """Route the part's links over the fewest hops that have capacity."""
    data = ProblemData(replace(problem, services=(part,)))
    network, request = data.network, Request.variant(data, 0, {})
    hop = network.cached("hop", lambda: ArcWeights(network, (network.tail != network.head) * 1.0))
    subproblem = Subproblem(request, LinearExpression(None, ((1.0, hop),)), Allocation(data))
    reroute(subproblem, [network.index[sites[vnf.name]] for vnf in request.vnfs])
    if subproblem.best is None:
        return None
    routes = {
        (link.source, link.target): tuple(step.name for arc in arcs if (step := network.links[arc]))
        for link, arcs in zip(part.links, subproblem.best.routes, strict=True)
    }
    return Decision(sites, routes)


def _hops(data: ProblemData, mbps: float) -> Array:
    """Hop counts over links with that much capacity. An extra last place is 0 hops from all."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    network = data.network
    count, has_capacity = len(network.names), data.free_pools[network.pool] >= mbps
    arcs = np.ones(has_capacity.sum()), (network.tail[has_capacity], network.head[has_capacity])
    graph = csr_array(arcs, shape=(count, count))
    hops = dijkstra(graph, unweighted=True, limit=1 if network.direct else inf)
    return np.pad(np.minimum((hops + hops.T) / 2, UNREACHABLE), (0, 1))


def grow_subsets(problem: Problem, model: RevenueModel) -> list[dict[str, str]]:
    """The best subset of each size, as sites by VNF, in order of falling revenue."""
    data = ProblemData(problem)
    request, names = Request.variant(data, 0, {}), data.network.names
    vnfs, count = request.allowed.shape
    if len(names) > MAX_PLACES or vnfs * max(count, vnfs) > MAX_CHOICES:
        return []
    hops = _hops(data, float(np.mean(request.traffic or [0.0])))
    # A VNF that is not kept counts as being at the place where its traffic leaves.
    exit_place = data.network.index[model.onward] if model.onward else len(names)
    traffic = np.zeros((vnfs + len(request.endpoint_places),) * 2)
    for (a, b), mbps in zip(request.links, request.traffic, strict=True):
        traffic[[a, b], [b, a]] += mbps / model.mbps_per_cpu
    inner, outer = traffic[:vnfs, :vnfs], traffic[:vnfs, vnfs:]
    sizes = np.broadcast_to(request.sizes, (vnfs, count, len(data.network.resource_keys)))
    ratio, cpu = min(model.max_cost_to_revenue, MAX_RATIO), sizes[:, :, 0]

    # The cost and revenue of adding each VNF at each site, for each subset in the beam.
    endpoints = request.endpoint_places
    between = traffic[vnfs:, vnfs:] / 2
    transit = outer @ hops[endpoints, exit_place]
    cost = np.array([transit.sum() + (between * hops[np.ix_(endpoints, endpoints)]).sum()])
    revenue = np.array([(between.sum() + (outer.sum() if model.onward else 0)) / 2])
    added_cost = cpu + outer @ hops[endpoints, :count] - transit[:, None]
    added_cost = (added_cost + np.outer(inner.sum(axis=1), hops[exit_place, :count]))[None]
    added_revenue = (inner if model.onward else outer).sum(axis=1)[None] / 2
    free, allowed = data.free_sites[None], request.allowed[None].copy()
    sites = np.full((1, vnfs), -1)

    width = max(1, min(BEAM_WIDTH, MAX_CHOICES // (vnfs * count or 1)))
    # The empty subset counts too: the provider then only carries the traffic onward.
    transit_pays = model.onward and model.allow(cost[0], revenue[0])
    found = [(revenue[0], sites[0].tolist())] if transit_pays else []
    for _ in range(vnfs if count else 0):
        revenues = revenue[:, None, None] + added_revenue[:, :, None] + cpu
        costs = cost[:, None, None] + added_cost
        feasible = allowed & fits(sizes[None], free[:, None]) & (costs < UNREACHABLE / MAX_RATIO)
        slack = np.where(feasible, ratio * revenues - costs, -inf)
        if not (chosen := _distinct_best(slack, sites, width)) or problem.clock.expired:
            break
        if slack.max() >= 0:
            highest = np.where(slack >= 0, revenues - TIE_BREAK * costs, -inf).argmax()
            best = np.unravel_index(highest, slack.shape)
            grown = sites[best[0]].tolist()
            grown[best[1]] = int(best[2])
            found.append((revenues[best], grown))
        parent, vnf, site = np.array(chosen).T
        rows = np.arange(len(chosen))
        cost, revenue = costs[parent, vnf, site], revenues[parent, vnf, site]
        sites, free, allowed = sites[parent], free[parent], allowed[parent]
        sites[rows, vnf] = site
        free[rows, site] -= sizes[vnf, site]
        allowed[rows, vnf] = False
        _propagate_pairs(request, allowed, vnf, site)
        moved = hops[site, :count] - hops[exit_place, :count] - hops[site, exit_place][:, None]
        added_cost = added_cost[parent] + inner[vnf][:, :, None] * moved[:, None, :]
        added_revenue = added_revenue[parent] + (0 if model.onward else inner[vnf])
    return [
        {vnf.name: names[at] for vnf, at in zip(request.vnfs, row, strict=True) if at >= 0}
        for _, row in sorted(found, key=lambda each: each[0])[::-1]
    ]


def _distinct_best(slack: Array, sites: Numbers, width: int) -> list[tuple[int, int, int]]:
    """The best extensions, as parent, VNF and site. A subset reached twice is kept once."""
    flat = slack.ravel()
    top = np.argpartition(-flat, min(4 * width, flat.size - 1))[: 4 * width]
    chosen: dict[bytes, tuple[int, int, int]] = {}
    for index in sorted(top, key=lambda index: (-flat[index], index)):
        if flat[index] == -inf or len(chosen) == width:
            break
        parent, vnf, site = map(int, np.unravel_index(index, slack.shape))
        grown = sites[parent].copy()
        grown[vnf] = site
        chosen.setdefault(grown.tobytes(), (parent, vnf, site))
    return list(chosen.values())


def _propagate_pairs(request: Request, allowed: Mask, vnfs: Numbers, sites: Numbers) -> None:
    """Restrict each subset's other VNFs by the pair constraints of the VNF just added."""
    for first, second, group, apart in request.pair_constraints:
        for one, other in (first, second), (second, first):
            if len(rows := np.flatnonzero(vnfs == one)):
                allowed[rows, other] &= (group == group[sites[rows]][:, None]) != apart
