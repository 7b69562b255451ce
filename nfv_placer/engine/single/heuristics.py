"""Primal heuristics for dense service graphs, on which the relaxation is weak.

Both take a subproblem in which no arc is blocked yet, and offer it embeddings, but no bound.

- `dense_beam_search` is a beam search with lookahead for virtual network embedding, where all VNFs
  need different sites. It places the best-connected VNF next, and rates a site by its neighbours.
- `steepest_descent` is a multi-start local search for a traffic matrix whose VNFs may share sites.
  Heavy traffic draws the VNFs to one hub, so each site is tried as the hub. A move relocates one
  VNF, or all the VNFs of one site.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.data.network import Array, Numbers
from nfv_placer.engine.single.beam import MAX_CHOICES
from nfv_placer.engine.single.subproblem import Subproblem, reroute

DENSE_WIDTH = 200
# The number of candidates that are routed, and the number if none of those is feasible.
DENSE_TRIES, MAX_DENSE_TRIES = 3, 16
# Links are split by traffic into this many classes. Each class shares a table of distances.
TRAFFIC_CLASSES = 2
# Replaces infinity in a lookahead, which is subtracted again later.
FAR = 1e9

DESCENT_STARTS, DESCENT_TRIES, MAX_MOVES_PER_VNF = 8, 3, 3
MAX_VNFS, MAX_SITES = 100, 400
# Replaces infinity in the descent, where infinity times zero traffic would give NaN.
UNREACHABLE = 1e15


class AdjacentLink(NamedTuple):
    """A link as seen from one of its VNFs. The cost table has a row for each site of that VNF."""

    other: int
    table: Array
    mbps: float


def is_dense(subproblem: Subproblem) -> bool:
    """Whether every VNF needs a site of its own, and `dense_beam_search` applies."""
    request, (vnfs, sites) = subproblem.request, subproblem.open.shape
    pairs = vnfs * (vnfs - 1) // 2
    if not 2 < vnfs <= sites or len(request.pair_constraints) < pairs:
        return False
    if request.endpoint_places or not request.links:
        return False
    distinct = {
        frozenset((first, second))
        for first, second, group, apart in request.pair_constraints
        if apart and first != second and len(set(group.tolist())) == sites
    }
    return len(distinct) == pairs and all(each.table is not None for each in subproblem.metrics)


def dense_beam_search(subproblem: Subproblem) -> None:
    """Route and offer the best assignments of the beam."""
    neighbours = _neighbours(subproblem)
    subproblem.block_full_arcs()
    candidates = _dense_candidates(subproblem, neighbours)
    for rank, sites in enumerate(candidates[:MAX_DENSE_TRIES].tolist()):
        if rank >= DENSE_TRIES and subproblem.best is not None:
            break
        reroute(subproblem, sites)


def _neighbours(subproblem: Subproblem) -> list[list[AdjacentLink]]:
    """Each VNF's links. One-arc routes are exact; longer ones use arcs that fit the whole class."""
    request = subproblem.request
    network, traffic = request.network, request.traffic
    (vnfs, count), free = subproblem.open.shape, subproblem.allocation.free_pools[network.pool]
    neighbours: list[list[AdjacentLink]] = [[] for _ in range(vnfs)]
    by_traffic = np.argsort(traffic, kind="stable")
    for members in np.array_split(by_traffic, min(TRAFFIC_CLASSES, len(traffic))):
        heaviest = subproblem.metrics[members[-1]]
        weights = heaviest.weights / heaviest.scale
        shared = network.tabulate(np.where(free >= traffic[members[-1]], weights, inf))
        assert shared is not None
        for link in members.tolist():
            table, wide = shared.copy(), free >= traffic[link]
            np.minimum.at(table, (network.tail[wide], network.head[wide]), weights[wide])
            table = subproblem.metrics[link].scale * table[:count, :count]
            np.fill_diagonal(table, inf)
            source, target = request.links[link]
            neighbours[source].append(AdjacentLink(target, table, traffic[link]))
            neighbours[target].append(AdjacentLink(source, table.T, traffic[link]))
    return neighbours


def _lookahead(neighbours: list[list[AdjacentLink]], costs: Array) -> dict[tuple[int, int], Array]:
    """Estimate the cost of the links to a VNF that has no site yet, by the site of their other end.

    A VNF's heaviest link is assumed to reach its second-best site, the next its third, and so on.
    """
    regrets = np.minimum(costs, FAR)
    regrets -= regrets.min(axis=1, keepdims=True)
    lookahead: dict[tuple[int, int], Array] = {}
    for vnf, own in enumerate(neighbours):
        for rank, (other, table, _) in enumerate(sorted(own, key=lambda each: -each.mbps), 1):
            nth = min(rank, len(table) - 2)
            near = np.partition(table + regrets[other] / 2, nth, axis=1)[:, nth]
            lookahead[vnf, other] = lookahead.get((vnf, other), 0.0) + np.minimum(near, FAR)
    return lookahead


def _dense_candidates(subproblem: Subproblem, neighbours: list[list[AdjacentLink]]) -> Numbers:
    """Assignments as rows of sites, the most promising first."""
    vnfs, count = subproblem.open.shape
    width = max(1, min(DENSE_WIDTH, MAX_CHOICES // count))
    costs = subproblem.site_costs(subproblem.measure)
    lookahead = _lookahead(neighbours, costs)
    sites, totals = np.zeros((1, vnfs), np.intp), np.zeros(1)
    # The next VNF has the most traffic with those already placed. Total traffic breaks ties.
    attraction = np.array([sum(each.mbps for each in own) / 1000 for own in neighbours])
    placed: list[int] = []
    for _ in range(vnfs):
        vnf = int(attraction.argmax())
        attraction[vnf], ahead = -inf, costs[vnf]
        for other in dict.fromkeys(each.other for each in neighbours[vnf]):
            if other in placed:
                totals = totals - lookahead[other, vnf][sites[:, other]]
            else:
                ahead = ahead + lookahead[vnf, other]
        reached = totals[:, None] + ahead
        for other, table, mbps in neighbours[vnf]:
            attraction[other] += mbps
            if other in placed:
                reached += table.T[sites[:, other]]
        reached[np.arange(len(sites))[:, None], sites[:, placed]] = inf
        flat = reached.ravel()
        chosen = np.argpartition(flat, width)[:width] if len(flat) > width else np.arange(len(flat))
        chosen = np.sort(chosen[flat[chosen] < inf])
        parents, taken = np.divmod(chosen, count)
        sites, totals = sites[parents], flat[chosen]
        sites[:, vnf] = taken
        placed.append(vnf)
    return sites[np.argsort(totals, kind="stable")]


def is_traffic_matrix(subproblem: Subproblem) -> bool:
    """Whether there are many links for each VNF, and `steepest_descent` applies."""
    vnfs, sites = subproblem.open.shape
    if not (2 < vnfs <= MAX_VNFS and 0 < sites <= MAX_SITES) or subproblem.request.pair_constraints:
        return False
    weights = {metric.arcs for metric in subproblem.metrics}
    return len(subproblem.metrics) > 2 * vnfs and len(weights) == 1 and None not in weights


def steepest_descent(subproblem: Subproblem) -> None:
    """Descend from the best hubs, and offer the best local optimum that can be routed."""
    (vnfs, count), metric = subproblem.open.shape, subproblem.metrics[0]
    site_costs, _, _ = subproblem.graph(subproblem.measure, subproblem.metrics)
    costs = np.minimum(site_costs, UNREACHABLE)
    distance = np.minimum(metric.distance_rows(np.arange(count), True) / metric.scale, UNREACHABLE)
    distance = (distance + distance.T) / 2
    attraction = np.zeros((vnfs, vnfs))
    for (source, target), metric in zip(subproblem.request.links, subproblem.metrics, strict=True):
        if max(source, target) < vnfs:
            attraction[[source, target], [target, source]] += metric.scale

    def value(sites: Numbers) -> float:
        links = (attraction * distance[sites[:, None], sites]).sum() / 2
        return float(costs[np.arange(vnfs), sites].sum() + links)

    around = [(costs[vnf] + attraction[vnf].sum() * distance).argmin(axis=1) for vnf in range(vnfs)]
    starts = sorted(np.unique(np.array(around).T, axis=0), key=value)[:DESCENT_STARTS]
    if subproblem.best is not None:
        starts.append(np.array(subproblem.best.sites))
    optima = [_local_optimum(start, costs, attraction, distance) for start in starts]
    for sites in sorted(np.unique(optima, axis=0), key=value)[:DESCENT_TRIES]:
        if reroute(subproblem, sites.tolist()) < inf:
            return


def _local_optimum(sites: Numbers, costs: Array, attraction: Array, distance: Array) -> Numbers:
    """Apply the best move until none improves. Each row of `groups` is a set of VNFs to move."""
    vnfs = np.arange(len(sites))
    alone = np.eye(len(sites))
    for _ in range(MAX_MOVES_PER_VNF * len(sites)):
        groups, away = np.vstack((alone, sites == sites[:, None])), distance[sites]
        there = groups @ costs + (groups @ attraction * (1 - groups)) @ away
        # The members of a group share a site, so the links among them cost nothing.
        now = groups @ (costs[vnfs, sites] + (attraction * away[:, sites]).sum(axis=1))
        gains = now - there.min(axis=1)
        if gains[best := gains.argmax()] <= 1e-9 * abs(now[best]):
            break
        sites[groups[best] > 0] = there[best].argmin()
    return sites
