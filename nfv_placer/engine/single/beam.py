"""Beam search over the VNFs' sites, for what the relaxation ignores: capacity, ties and cycles.

The relaxation's buckets say what each choice adds to the bound. So whatever falls off the beam
has a bound too, and a beam that loses nothing promising is a proof.
"""

from math import inf

import numpy as np

from nfv_placer.engine.constraints import gap_closed, within_limits
from nfv_placer.engine.data.network import Array, Numbers
from nfv_placer.engine.single.elimination import Elimination
from nfv_placer.engine.single.factors import Grouping
from nfv_placer.engine.single.routing import reroute
from nfv_placer.engine.single.subproblem import Subproblem
from nfv_placer.model.resources import TOLERANCE

# The most choices that one step weighs, which narrows the beam on a large network.
MAX_CHOICES = 200_000


def sweep(subproblem: Subproblem, relaxation: Elimination, width: int) -> None:
    width = max(1, min(width, MAX_CHOICES // max(1, subproblem.open.shape[1])))
    sites, estimates, bound = _candidates(subproblem, relaxation, width)
    tries = max(4, width // 8)
    for rank, row in enumerate(np.argsort(estimates, kind="stable").tolist()):
        estimate = estimates.item(row)
        if rank == tries or gap_closed(estimate, subproblem.target):
            bound = min(bound, estimate)
            break
        if not gap_closed(estimate, reroute(subproblem, sites[row].tolist())):
            bound = min(bound, estimate)
    subproblem.bound = max(subproblem.bound, min(bound, subproblem.target))


def _candidates(
    subproblem: Subproblem, relaxation: Elimination, width: int
) -> tuple[Numbers, Array, float]:
    """Rows of sites, a bound for each, and a bound for all the rows that were left out."""
    request, free = subproblem.request, subproblem.room.free_sites
    vnfs, count = subproblem.open.shape
    order = [bucket.vnf for bucket in relaxation.buckets]
    gauges = [Elimination(*subproblem.graph_of(limit), order=order) for limit in subproblem.broken]
    scarce = np.flatnonzero((request.sizes.sum(axis=0) > free).any(axis=0)).tolist()
    sizes = np.broadcast_to(request.sizes, (vnfs, *free.shape))
    # Each tie is checked when the second of its VNFs gets a site.
    ties: dict[int, list[tuple[int, Grouping]]] = {}
    for first, second, group, apart in request.ties:
        later, earlier = sorted((first, second), key=order.index)
        ties.setdefault(later, []).append((earlier, Grouping(group, apart)))

    sites, estimates = np.zeros((1, vnfs), np.intp), np.array([relaxation.bound])
    spent = [np.array([gauge.bound]) for gauge in gauges]
    left = [free[None, :, kind] + TOLERANCE / 2 for kind in scarce]
    target, left_out = subproblem.target, inf
    cutoff = target - TOLERANCE / 20 * max(1.0, abs(target)) if target < inf else inf
    if any(gauge.bound == inf for gauge in gauges):
        return sites[:0], estimates[:0], inf
    for step in reversed(range(vnfs)):
        vnf = order[step]
        reached = estimates[:, None] + relaxation.buckets[step].regrets(sites)
        for other, grouping in ties.get(vnf, ()):
            reached += grouping.lines(sites[:, other], True)
        good = (reached < cutoff) & subproblem.open[vnf]
        for kind, room in zip(scarce, left, strict=True):
            good &= sizes[vnf, :, kind] <= room
        totals = []
        for so_far, gauge, limit in zip(spent, gauges, subproblem.broken, strict=True):
            totals.append(so_far[:, None] + gauge.buckets[step].regrets(sites))
            good &= within_limits(totals[-1], limit.most)
        chosen = np.flatnonzero(good)
        if not len(chosen):
            return sites[:0], estimates[:0], left_out
        estimates = reached.ravel()[chosen]
        if len(chosen) > width:
            ranked = np.argpartition(estimates, width)
            left_out = min(left_out, estimates.item(ranked[width]))
            best = np.sort(ranked[:width])
            chosen, estimates = chosen[best], estimates[best]
        parents, taken = np.divmod(chosen, count)
        sites = sites[parents]
        sites[:, vnf] = taken
        spent = [total.ravel()[chosen] for total in totals]
        left = [room[parents] for room in left]
        for kind, room in zip(scarce, left, strict=True):
            room[np.arange(len(taken)), taken] -= sizes[vnf, taken, kind]
    return sites, estimates, left_out
