"""A beam that grows subsets of a request, by any VNF at any site, with hop counts as its guide.

Subsets are ranked by their slack: the threshold times their revenue, less their cost.
"""

from math import inf

import numpy as np

from nfv_placer.engine.constraints import within_limits
from nfv_placer.engine.data.network import Array, Mask, Numbers
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.request import Request
from nfv_placer.model.subsets import RevenueModel

WIDTH = 24
# The most choices that one step weighs, which narrows the beam on a large problem.
MAX_CHOICES = 2_000_000
# Beyond this, the table of hops would not fit in memory, and nothing is kept.
MAX_PLACES = 4_000
# Hops between places that no route joins, and a ratio that stands for no threshold.
FAR, LAX = 1e9, 1e3
# Of two subsets with one revenue, the cheaper is kept.
TIE_BREAK = 1e-9


def _hops(data: ProblemData, mbps: float) -> Array:
    """Over the links with room for that much. The last place is nowhere, and next to all."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    network = data.network
    count, roomy = len(network.names), data.free_pools[network.pool] >= mbps
    arcs = np.ones(roomy.sum()), (network.tail[roomy], network.head[roomy])
    graph = csr_array(arcs, shape=(count, count))
    hops = dijkstra(graph, unweighted=True, limit=1 if network.direct else inf)
    return np.pad(np.minimum((hops + hops.T) / 2, FAR), (0, 1))


def grow_subsets(problem: Problem, terms: RevenueModel) -> list[dict[str, str]]:
    """Sites by VNF, for the best subset of each size. The greatest revenue comes first."""
    data = ProblemData(problem)
    request, names = Request.variant(data, 0, {}), data.network.names
    vnfs, count = request.allowed.shape
    if len(names) > MAX_PLACES or vnfs * max(count, vnfs) > MAX_CHOICES:
        return []
    hops = _hops(data, float(np.mean(request.traffic or [0.0])))
    # A VNF that is not kept counts as being where the traffic to it leaves.
    away = data.network.index[terms.onward] if terms.onward else len(names)
    traffic = np.zeros((vnfs + len(request.anchors),) * 2)
    for (a, b), mbps in zip(request.links, request.traffic, strict=True):
        traffic[[a, b], [b, a]] += mbps / terms.mbps_per_cpu
    inner, outer = traffic[:vnfs, :vnfs], traffic[:vnfs, vnfs:]
    sizes = np.broadcast_to(request.sizes, (vnfs, count, 3))
    ratio, cpu = min(terms.max_cost_to_revenue, LAX), sizes[:, :, 0]

    # What adding each VNF at each site would do, in each subset of the beam.
    anchors = list(request.anchors)
    between = traffic[vnfs:, vnfs:] / 2
    passing = outer @ hops[anchors, away]
    cost = np.array([passing.sum() + (between * hops[np.ix_(anchors, anchors)]).sum()])
    revenue = np.array([(between.sum() + (outer.sum() if terms.onward else 0)) / 2])
    extra = cpu + outer @ hops[anchors, :count] - passing[:, None]
    extra = (extra + np.outer(inner.sum(axis=1), hops[away, :count]))[None]
    earned = (inner if terms.onward else outer).sum(axis=1)[None] / 2
    free, allowed = data.free_sites[None], request.allowed[None].copy()
    sites = np.full((1, vnfs), -1)

    width = max(1, min(WIDTH, MAX_CHOICES // (vnfs * count or 1)))
    # To keep nothing and only carry the traffic on is a subset too.
    passes = terms.onward and terms.allow(cost[0], revenue[0])
    found = [(revenue[0], sites[0].tolist())] if passes else []
    for _ in range(vnfs if count else 0):
        gains = revenue[:, None, None] + earned[:, :, None] + cpu
        costs = cost[:, None, None] + extra
        fits = allowed & within_limits(sizes[None], free[:, None]).all(axis=3) & (costs < FAR / LAX)
        slack = np.where(fits, ratio * gains - costs, -inf)
        if not (chosen := _distinct_best(slack, sites, width)) or problem.clock.expired:
            break
        if slack.max() >= 0:
            richest = np.where(slack >= 0, gains - TIE_BREAK * costs, -inf).argmax()
            best = np.unravel_index(richest, slack.shape)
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
        _keep_ties(request, allowed, vnf, site)
        moved = hops[site, :count] - hops[away, :count] - hops[site, away][:, None]
        extra = extra[parent] + inner[vnf][:, :, None] * moved[:, None, :]
        earned = earned[parent] + (0 if terms.onward else inner[vnf])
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


def _keep_ties(request: Request, allowed: Mask, vnfs: Numbers, sites: Numbers) -> None:
    for first, second, group, apart in request.ties:
        for one, other in (first, second), (second, first):
            if len(rows := np.flatnonzero(vnfs == one)):
                allowed[rows, other] &= (group == group[sites[rows]][:, None]) != apart
