"""Beam search over the sites of the VNFs, guided by mini-bucket heuristics.

Input: a subproblem and its relaxation. The search enforces what the relaxation ignores: site
capacity, pair and cardinality constraints, cycles, and the limits that have been violated so far.
Output: candidate embeddings and a lower bound, both recorded in the subproblem.

The relaxation's buckets give a lower bound for every partial assignment. So the assignments that
are dropped from the beam are bounded too, and the search is a proof if none of them could win.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

import numpy as np

from nfv_placer.engine.constraints import Cardinality, each_with_tolerance, gap_closed
from nfv_placer.engine.data.network import Array, Numbers
from nfv_placer.engine.single.elimination import MAX_SUMS, Bucket, Elimination, GroupFactor
from nfv_placer.engine.single.subproblem import Subproblem, reroute
from nfv_placer.model.resources import TOLERANCE

# The most (assignment, site) pairs that one step evaluates. It narrows the beam on large networks.
MAX_CHOICES = 200_000
# Under a cardinality constraint many assignments are merged after each step, so more are kept.
CARDINALITY_WIDENING = 3


def beam_search(subproblem: Subproblem, relaxation: Elimination, width: int) -> None:
    """Search with a beam of that width, then route the best complete assignments."""
    width *= CARDINALITY_WIDENING if subproblem.request.cardinalities else 1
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
    """Complete assignments as rows of sites, a bound for each, and a bound for all others."""
    request, free = subproblem.request, subproblem.allocation.free_sites
    (vnfs, count), limits = subproblem.open.shape, subproblem.violated_limits
    order = [bucket.vnf for bucket in relaxation.buckets]
    limit_bounds = [Elimination(*subproblem.limit_graph(limit), order=order) for limit in limits]
    sites, estimates = np.zeros((1, vnfs), np.intp), np.array([relaxation.bound])
    impossible = any(each.obstacle(subproblem.open) for each in request.cardinalities)
    if impossible or any(each.bound == inf for each in limit_bounds):
        return sites[:0], estimates[:0], inf
    # A pair constraint is checked when the second of its VNFs is assigned.
    pairs: dict[int, list[tuple[int, GroupFactor]]] = {}
    for first, second, group, apart in request.pair_constraints:
        later, earlier = sorted((first, second), key=order.index)
        pairs.setdefault(later, []).append((earlier, GroupFactor(group, apart)))
    counters = [_GroupCounter(each, relaxation.buckets, count) for each in request.cardinalities]
    sizes = np.broadcast_to(request.sizes, (vnfs, *free.shape))
    tight = request.sizes.sum(axis=0) > free
    scarce = np.flatnonzero(tight.any(axis=0)).tolist()

    # The state of the beam. Each of these arrays has a row for each partial assignment.
    slacks = [
        each_with_tolerance(np.array([limit.most])) - each.bound
        for limit, each in zip(limits, limit_bounds, strict=True)
    ]
    residuals = [each_with_tolerance(free[None, :, resource]) for resource in scarce]
    target, dropped = subproblem.target, inf
    cutoff = target - TOLERANCE / 20 * max(1.0, abs(target)) if target < inf else inf
    for step in reversed(range(vnfs)):
        vnf = order[step]
        reached = estimates[:, None] + relaxation.buckets[step].regrets(sites)
        for other, factor in pairs.get(vnf, ()):
            reached += factor.distance_rows(sites[:, other], True)
        bounds = reached
        for counter in counters:
            bounds = np.maximum(bounds, reached + counter.penalties(step, vnf))
        feasible = (bounds < cutoff) & subproblem.open[vnf]
        for resource, residual in zip(scarce, residuals, strict=True):
            feasible &= sizes[vnf, :, resource] <= residual
        for at, each in enumerate(limit_bounds):
            slacks[at] = slacks[at][:, None] - each.buckets[step].regrets(sites)
            feasible &= slacks[at] >= 0
        chosen = np.flatnonzero(feasible)
        if not len(chosen):
            return sites[:0], estimates[:0], dropped
        if len(chosen) > width:
            ranked = np.argpartition(bounds.ravel()[chosen], width)
            dropped = min(dropped, bounds.item(chosen[ranked[width]]))
            chosen = chosen[np.sort(ranked[:width])]
        parents, taken = np.divmod(chosen, count)
        sites, estimates = sites[parents], reached.ravel()[chosen]
        sites[:, vnf] = taken
        slacks = [slack.ravel()[chosen] for slack in slacks]
        residuals = [residual[parents] for residual in residuals]
        for resource, residual in zip(scarce, residuals, strict=True):
            residual[np.arange(len(taken)), taken] -= sizes[vnf, taken, resource]
        if counters and step:
            # Assignments in the same state have the same completions, so only the best is kept.
            waiting = [b for each in (relaxation, *limit_bounds) for b in each.buckets[:step]]
            frontier = {other for bucket in waiting for other, *_ in bucket.edges}
            frontier |= {other for each in order[:step] for other, _ in pairs.get(each, ())}
            state = [sites[:, sorted(frontier)], *slacks]
            state += [each[:, tight[:, r]] for r, each in zip(scarce, residuals, strict=True)]
            state += [counter.assign(vnf, parents, taken) for counter in counters]
            rows = _best_of_each_state(np.column_stack(state), estimates)
            sites, estimates = sites[rows], estimates[rows]
            slacks, residuals = ([each[rows] for each in kind] for kind in (slacks, residuals))
            for counter in counters:
                counter.counts = counter.counts[rows]
    return sites, estimates, dropped


def _best_of_each_state(states: Array, estimates: Array) -> list[int]:
    best: dict[bytes, int] = {}
    states = states.round(9)
    for row in np.argsort(estimates, kind="stable").tolist():
        best.setdefault(states[row].tobytes(), row)
    return list(best.values())


class _GroupCounter:
    """Enforces one cardinality constraint. `counts` has the VNFs in each group, by assignment."""

    def __init__(self, constraint: Cardinality, buckets: Sequence[Bucket], sites: int) -> None:
        self.constraint = constraint
        self.counts = np.zeros((1, sites), np.int16)
        # For each step, a bound on what the later steps add: by the number of groups that are
        # still missing, and by the site chosen in this step. It is a dynamic program in which
        # every change of group between consecutive VNFs is assumed to reach a new group.
        self._ahead = [np.full((constraint.min_groups + 1, sites), inf)]
        self._ahead[0][0] = 0.0
        for bucket, previous in pairwise(buckets):
            self._ahead.append(self._one_step_back(bucket, previous.vnf))

    def _one_step_back(self, bucket: Bucket, previous: int) -> Array:
        (vnfs, group, *_), ahead = self.constraint, self._ahead[-1][:, None, :]
        count = len(group)
        small = ahead.size * count <= MAX_SUMS
        if bucket.vnf in vnfs:
            after_new_group = np.concatenate((ahead[:1], ahead[:-1]))
            same_group = group[:, None] == group if small and previous in vnfs else False
            ahead = np.where(same_group, ahead, after_new_group)
        if small and all(other == previous for other, *_ in bucket.edges):
            previous_sites = np.broadcast_to(np.arange(count)[:, None], (count, previous + 1))
            # A site from which the VNF cannot be reached gives NaN, which counts as infinite.
            with np.errstate(invalid="ignore"):
                ahead = ahead + np.fmin(bucket.regrets(previous_sites), inf)
        return np.broadcast_to(ahead.min(axis=2), self._ahead[0].shape)

    def penalties(self, step: int, vnf: int) -> Array:
        """By assignment and by the VNF's site, the least that the constraint will add."""
        vnfs, group, min_groups, max_groups, max_per_group = self.constraint
        present = self.counts[:, group]
        used = np.count_nonzero(self.counts, axis=1)[:, None] + ((present == 0) & (vnf in vnfs))
        penalties: Array = self._ahead[step][np.maximum(min_groups - used, 0), range(len(group))]
        if max_groups is not None:
            penalties[used > max_groups] = inf
        if max_per_group is not None and vnf in vnfs:
            penalties[present >= max_per_group] = inf
        return penalties

    def assign(self, vnf: int, parents: Numbers, sites: Numbers) -> Numbers:
        """Extend the parent assignments by the VNF's sites. Return what later steps depend on."""
        vnfs, group, min_groups, max_groups, max_per_group = self.constraint
        self.counts = self.counts[parents]
        self.counts[np.arange(len(sites)), group[sites]] += vnf in vnfs
        state: Numbers = np.minimum(self.counts, max_per_group or 1)
        if max_groups is None and max_per_group is None:
            state[state.sum(axis=1) >= min_groups] = -1
        return state
