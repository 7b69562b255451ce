"""Local search for a traffic matrix whose VNFs may share sites. It proves nothing.

Heavy traffic between all pairs draws the VNFs towards one hub, which the relaxation cannot see.
So each site is tried as the hub, and the best starts descend by moving one VNF or one site's VNFs.
"""

from math import inf

import numpy as np

from nfv_placer.engine.ground.network import Array, Numbers
from nfv_placer.engine.single.routing import reroute
from nfv_placer.engine.single.task import Task

STARTS, TRIES, MOST_MOVES_PER_VNF = 8, 3, 3
MOST_VNFS, MOST_SITES = 100, 400
# Stands for infinity, which would not survive a product with no traffic.
FAR = 1e15


def is_matrix(task: Task) -> bool:
    vnfs, sites = task.open.shape
    if not (2 < vnfs <= MOST_VNFS and 0 < sites <= MOST_SITES) or task.request.ties:
        return False
    tolls = {metric.toll for metric in task.metrics}
    return len(task.metrics) > 2 * vnfs and len(tolls) == 1 and None not in tolls


def descend(task: Task) -> None:
    """For a matrix, before any of its arcs is blocked."""
    (vnfs, count), any_link = task.open.shape, task.metrics[0]
    costs = np.minimum(task.graph(task.measure, task.metrics).costs, FAR)
    distance = np.minimum(any_link.lines(np.arange(count), True) / any_link.scale, FAR)
    distance = (distance + distance.T) / 2
    pull = np.zeros((vnfs, vnfs))
    for (source, target), metric in zip(task.request.links, task.metrics, strict=True):
        if max(source, target) < vnfs:
            pull[[source, target], [target, source]] += metric.scale

    def value(sites: Numbers) -> float:
        links = (pull * distance[sites[:, None], sites]).sum() / 2
        return float(costs[np.arange(vnfs), sites].sum() + links)

    around = [(costs[vnf] + pull[vnf].sum() * distance).argmin(axis=1) for vnf in range(vnfs)]
    starts = sorted(np.unique(np.array(around).T, axis=0), key=value)[:STARTS]
    if task.best is not None:
        starts.append(np.array(task.best.sites))
    ends = np.unique([_settled(start, costs, pull, distance) for start in starts], axis=0)
    for sites in sorted(ends, key=value)[:TRIES]:
        if reroute(task, sites.tolist()) < inf:
            return


def _settled(sites: Numbers, costs: Array, pull: Array, distance: Array) -> Numbers:
    """Make the best move until none helps. Each row of `groups` is a set that may move as one."""
    vnfs = np.arange(len(sites))
    alone = np.eye(len(sites))
    for _ in range(MOST_MOVES_PER_VNF * len(sites)):
        groups, away = np.vstack((alone, sites == sites[:, None])), distance[sites]
        there = groups @ costs + (groups @ pull * (1 - groups)) @ away
        # The members of a group share a site, so the links among them cost nothing.
        now = groups @ (costs[vnfs, sites] + (pull * away[:, sites]).sum(axis=1))
        gains = now - there.min(axis=1)
        if gains[best := gains.argmax()] <= 1e-9 * abs(now[best]):
            break
        sites[groups[best] > 0] = there[best].argmin()
    return sites
