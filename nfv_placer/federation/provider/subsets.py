"""The most profitable part of a request whose ratio of cost to revenue keeps the threshold.

A beam grows subsets by any VNF at any site, ranked by their slack: the threshold times revenue,
less cost. Hop counts guide it, and the engine then routes the best and chooses their hosts.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import inf

import numpy as np

from nfv_placer.engine import solve_fast
from nfv_placer.engine.constraints import fitting
from nfv_placer.engine.estate import Estate
from nfv_placer.engine.network import Array, network_of
from nfv_placer.engine.problem import Decision, Problem
from nfv_placer.engine.request import Request
from nfv_placer.federation.solving import adopted, decision_of
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service
from nfv_placer.model.subsets import Terms

PAPER = "subset-growth"
WIDTH = 24
# The most choices that one step weighs, which narrows the beam on a large problem.
MOST_CHOICES = 2_000_000
# So many subsets are routed before the request is given up.
TRIES = 6
# Hops between places that no route joins, and a ratio that stands for no threshold.
FAR, LAX = 1e9, 1e3
# Of two subsets with one revenue, the cheaper is kept.
TIE_BREAK = 1e-9


def keep_subset(problem: Problem, terms: Terms, strategy: str) -> tuple[Service, Plan] | None:
    """The part of the problem's one service to keep, and its plan."""
    [service] = problem.services
    if strategy == PAPER:
        from nfv_placer.baselines.scaffold.room import Room
        from nfv_placer.baselines.subset_growth import best_subset

        found = best_subset(problem, service, Room(problem), terms)
        choices = iter([(dict(found.sites), found)] if found else [])
    else:
        choices = ((sites, None) for sites in islice(_subsets(problem, terms), TRIES))
    for sites, decision in choices:
        part = terms.part_of(service, sites)
        alone = replace(problem, services=(part,), explain=False)
        if (routed := decision or _routed(alone, sites)) is not None:
            plan = adopted(alone, routed)
            kept = plan.admitted.get(part.name)
            if kept and terms.allow(terms.cost(kept), terms.revenue(kept)):
                return part, plan
    return None


def _routed(problem: Problem, sites: dict[str, str]) -> Decision | None:
    [part], ground = problem.services, problem.infrastructure
    pins = tuple(Location(name, (name,), (site,)) for name, site in sites.items())
    pinned = replace(part, locations=pins, affinities=())
    by_hops = network_of(ground).remember("by hops", lambda: _priced_by_hops(ground))
    plan = solve_fast(replace(problem, services=(pinned,), infrastructure=by_hops, goal=Goal()))
    return decision_of(plan.admitted[part.name]) if plan.admitted else None


def _priced_by_hops(infrastructure: Infrastructure) -> Infrastructure:
    links = {name: e._replace(price=1, flat_price=0) for name, e in infrastructure.links.items()}
    sites = {name: replace(site, datacentre=None) for name, site in infrastructure.sites.items()}
    return replace(infrastructure, sites=sites, links=links)


def _hops(estate: Estate, mbps: float) -> Array:
    """Over the links with room for that much. The last place is nowhere, and next to all."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    network = estate.network
    count, roomy = len(network.names), estate.free_pools[network.pool] >= mbps
    arcs = np.ones(roomy.sum()), (network.tail[roomy], network.head[roomy])
    graph = csr_array(arcs, shape=(count, count))
    hops = dijkstra(graph, unweighted=True, limit=1 if network.direct else inf)
    return np.pad(np.minimum((hops + hops.T) / 2, FAR), (0, 1))


def _subsets(problem: Problem, terms: Terms) -> Iterator[dict[str, str]]:
    """Sites by VNF, for the best subset of each size. The greatest revenue comes first."""
    estate = Estate(problem)
    request, names = Request.variant(estate, 0, {}), estate.network.names
    vnfs, count = request.allowed.shape
    hops = _hops(estate, float(np.mean(request.traffic or [0.0])))
    # A VNF that is not kept counts as being where the traffic to it leaves.
    away = estate.network.index[terms.onward] if terms.onward else len(names)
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
    free, allowed = estate.free_sites[None], request.allowed[None].copy()
    sites = np.full((1, vnfs), -1)

    width = max(1, min(WIDTH, MOST_CHOICES // (vnfs * count or 1)))
    # To keep nothing and only carry the traffic on is a subset too.
    passes = terms.onward and terms.allow(cost[0], revenue[0])
    found = [(revenue[0], sites[0].tolist())] if passes else []
    for _ in range(vnfs):
        gains = revenue[:, None, None] + earned[:, :, None] + cpu
        costs = cost[:, None, None] + extra
        fits = allowed & fitting(sizes[None], free[:, None]).all(axis=3) & (costs < FAR / LAX)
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
    for _, row in sorted(found, key=lambda each: each[0])[::-1]:
        yield {vnf.name: names[at] for vnf, at in zip(request.vnfs, row, strict=True) if at >= 0}


def _distinct_best(slack: Array, sites: Array, width: int) -> list[tuple[int, int, int]]:
    """Parents, VNFs and sites. Two orders of adding can give one subset, which is kept once."""
    flat = slack.ravel()
    some = np.argpartition(-flat, min(4 * width, flat.size - 1))[: 4 * width] if flat.size else []
    chosen: dict[bytes, tuple[int, int, int]] = {}
    for index in sorted(some, key=lambda index: (-flat[index], index)):
        if flat[index] == -inf or len(chosen) == width:
            break
        parent, vnf, site = map(int, np.unravel_index(index, slack.shape))
        grown = sites[parent].copy()
        grown[vnf] = site
        chosen.setdefault(grown.tobytes(), (parent, vnf, site))
    return list(chosen.values())


def _keep_ties(request: Request, allowed: Array, vnfs: Array, sites: Array) -> None:
    for first, second, group, apart in request.ties:
        for one, other in (first, second), (second, first):
            if len(rows := np.flatnonzero(vnfs == one)):
                allowed[rows, other] &= (group == group[sites[rows]][:, None]) != apart
