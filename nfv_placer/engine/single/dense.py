"""Beam search for a graph whose VNFs all need different sites.

The relaxation puts such VNFs together, and so says little of them. This search places the best
connected VNF next, and judges a site by the roomy neighbours that it has. It proves nothing.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.data.network import Array, Numbers
from nfv_placer.engine.single.beam import MAX_CHOICES
from nfv_placer.engine.single.routing import reroute
from nfv_placer.engine.single.subproblem import Subproblem

WIDTH = 200
# So many candidates are routed; more, while none of them fits.
TRIES, MAX_TRIES = 3, 16
# Links are sorted by traffic into so many classes, each of which shares a table of distances.
CLASSES = 2
# Stands for infinity in an estimate that is later taken back.
FAR = 1e9


class Edge(NamedTuple):
    """A link, seen from one end. Its table has a row for each site of that end."""

    other: int
    table: Array
    mbps: float


def is_dense(subproblem: Subproblem) -> bool:
    request, (vnfs, sites) = subproblem.request, subproblem.open.shape
    pairs = vnfs * (vnfs - 1) // 2
    if not 2 < vnfs <= sites or len(request.ties) < pairs or request.anchors or not request.links:
        return False
    distinct = {
        frozenset((first, second))
        for first, second, group, apart in request.ties
        if apart and first != second and len(set(group.tolist())) == sites
    }
    return len(distinct) == pairs and all(each.table is not None for each in subproblem.metrics)


def spread_out(subproblem: Subproblem) -> None:
    """For a dense task, before any of its arcs is blocked."""
    edges = _edges(subproblem)
    subproblem.block_thin_arcs()
    for rank, sites in enumerate(_candidates(subproblem, edges)[:MAX_TRIES].tolist()):
        if rank >= TRIES and subproblem.best is not None:
            break
        reroute(subproblem, sites)


def _edges(subproblem: Subproblem) -> list[list[Edge]]:
    """Distances are exact over one arc. Longer routes keep to arcs that suit the whole class."""
    request, network, traffic = (
        subproblem.request,
        subproblem.request.network,
        subproblem.request.traffic,
    )
    (vnfs, count), free = subproblem.open.shape, subproblem.room.free_pools[network.pool]
    edges: list[list[Edge]] = [[] for _ in range(vnfs)]
    for members in np.array_split(np.argsort(traffic, kind="stable"), min(CLASSES, len(traffic))):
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
            edges[source].append(Edge(target, table, traffic[link]))
            edges[target].append(Edge(source, table.T, traffic[link]))
    return edges


def _prospects(edges: list[list[Edge]], costs: Array) -> dict[tuple[int, int], Array]:
    """What the links to a VNF with no site yet may cost, by the site of their other end.

    A VNF's heaviest link is reckoned to get its second-best neighbour, the next its third.
    """
    regrets = np.minimum(costs, FAR)
    regrets -= regrets.min(axis=1, keepdims=True)
    prospects: dict[tuple[int, int], Array] = {}
    for vnf, own in enumerate(edges):
        for rank, (other, table, _) in enumerate(sorted(own, key=lambda edge: -edge.mbps), 1):
            nth = min(rank, len(table) - 2)
            near = np.partition(table + regrets[other] / 2, nth, axis=1)[:, nth]
            prospects[vnf, other] = prospects.get((vnf, other), 0.0) + np.minimum(near, FAR)
    return prospects


def _candidates(subproblem: Subproblem, edges: list[list[Edge]]) -> Numbers:
    """Rows of sites, the most promising first."""
    vnfs, count = subproblem.open.shape
    width = max(1, min(WIDTH, MAX_CHOICES // count))
    costs = np.where(
        subproblem.open, 0.0 if subproblem.measure.sites is None else subproblem.measure.sites, inf
    )
    prospects = _prospects(edges, costs)
    sites, totals = np.zeros((1, vnfs), np.intp), np.zeros(1)
    # Traffic to the VNFs already placed decides which is next, and all its traffic breaks ties.
    pull = np.array([sum(edge.mbps for edge in own) / 1000 for own in edges])
    placed: list[int] = []
    for _ in range(vnfs):
        vnf = int(pull.argmax())
        pull[vnf], ahead = -inf, costs[vnf]
        for other in dict.fromkeys(edge.other for edge in edges[vnf]):
            if other in placed:
                totals = totals - prospects[other, vnf][sites[:, other]]
            else:
                ahead = ahead + prospects[vnf, other]
        reached = totals[:, None] + ahead
        for other, table, mbps in edges[vnf]:
            pull[other] += mbps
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
