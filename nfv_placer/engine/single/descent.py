"""Local search for a traffic matrix whose VNFs may share sites. It proves nothing.

Heavy traffic between all pairs draws the VNFs towards one hub, which the relaxation cannot see.
So each site is tried as the hub, and the best starts descend by moving one VNF or one site's VNFs.
"""

from math import inf

import numpy as np

from nfv_placer.engine.data.network import Array, Numbers
from nfv_placer.engine.single.routing import reroute
from nfv_placer.engine.single.subproblem import Subproblem

STARTS, TRIES, MAX_MOVES_PER_VNF = 8, 3, 3
MAX_VNFS, MAX_SITES = 100, 400
# Stands for infinity, which would not survive a product with no traffic.
FAR = 1e15


def is_matrix(subproblem: Subproblem) -> bool:
    vnfs, sites = subproblem.open.shape
    if not (2 < vnfs <= MAX_VNFS and 0 < sites <= MAX_SITES) or subproblem.request.ties:
        return False
    tolls = {metric.toll for metric in subproblem.metrics}
    return len(subproblem.metrics) > 2 * vnfs and len(tolls) == 1 and None not in tolls


def descend(subproblem: Subproblem) -> None:
    """For a matrix, before any of its arcs is blocked."""
    (vnfs, count), any_link = subproblem.open.shape, subproblem.metrics[0]
    costs = np.minimum(subproblem.graph(subproblem.measure, subproblem.metrics).costs, FAR)
    distance = np.minimum(any_link.lines(np.arange(count), True) / any_link.scale, FAR)
    distance = (distance + distance.T) / 2
    pull = np.zeros((vnfs, vnfs))
    for (source, target), metric in zip(subproblem.request.links, subproblem.metrics, strict=True):
        if max(source, target) < vnfs:
            pull[[source, target], [target, source]] += metric.scale

    def value(sites: Numbers) -> float:
        links = (pull * distance[sites[:, None], sites]).sum() / 2
        return float(costs[np.arange(vnfs), sites].sum() + links)

    around = [(costs[vnf] + pull[vnf].sum() * distance).argmin(axis=1) for vnf in range(vnfs)]
    starts = sorted(np.unique(np.array(around).T, axis=0), key=value)[:STARTS]
    if subproblem.best is not None:
        starts.append(np.array(subproblem.best.sites))
    ends = np.unique([_settled(start, costs, pull, distance) for start in starts], axis=0)
    for sites in sorted(ends, key=value)[:TRIES]:
        if reroute(subproblem, sites.tolist()) < inf:
            return


def _settled(sites: Numbers, costs: Array, pull: Array, distance: Array) -> Numbers:
    """Make the best move until none helps. Each row of `groups` is a set that may move as one."""
    vnfs = np.arange(len(sites))
    alone = np.eye(len(sites))
    for _ in range(MAX_MOVES_PER_VNF * len(sites)):
        groups, away = np.vstack((alone, sites == sites[:, None])), distance[sites]
        there = groups @ costs + (groups @ pull * (1 - groups)) @ away
        # The members of a group share a site, so the links among them cost nothing.
        now = groups @ (costs[vnfs, sites] + (pull * away[:, sites]).sum(axis=1))
        gains = now - there.min(axis=1)
        if gains[best := gains.argmax()] <= 1e-9 * abs(now[best]):
            break
        sites[groups[best] > 0] = there[best].argmin()
    return sites
