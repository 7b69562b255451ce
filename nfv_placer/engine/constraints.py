"""The four forms of constraint that a rule can state, and the terms in which it is explained.

VNFs and sites are given by number; `Demand` numbers them. This module also holds the engine's
only comparisons with a tolerance.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import Array, Mask, Numbers
from nfv_placer.engine.problem import Problem
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import Plan
from nfv_placer.model.resources import TOLERANCE


def exceeds(amount: float, limit: float) -> bool:
    """Whether the amount is over the limit.

    The tolerance is half of the checker's, so that what passes here passes there.
    """
    return amount > limit and (amount == inf or amount - limit > TOLERANCE / 2 * max(1.0, amount))


def within_limits(amounts: Array, limits: Array | float) -> Mask:
    """`not exceeds`, element by element."""
    return (amounts * (1 - TOLERANCE / 2) <= limits) | (amounts - TOLERANCE / 2 <= limits)


def fits(sizes: Array, free: Array) -> Mask:
    """Whether each size fits in the free capacity. The last axis of both is the resource."""
    fitting: Mask = np.logical_and.reduce(within_limits(sizes, free), axis=-1)
    return fitting


def with_tolerance(limit: float) -> float:
    """The limit plus its tolerance, for comparing many amounts with it."""
    return limit + TOLERANCE / 2 * max(1.0, limit)


def each_with_tolerance(limits: Array) -> Array:
    """`with_tolerance`, element by element."""
    return limits + TOLERANCE / 2 * np.maximum(1.0, limits)


def gap_closed(bound: float, value: float) -> bool:
    """Whether a lower bound proves that `value` cannot be improved."""
    return bound >= value or value - bound <= TOLERANCE / 10 * max(1.0, abs(value)) < inf


class Exclusion(NamedTuple):
    """Restricts some VNFs to some sites.

    Attributes:
        vnfs: The VNFs, from `Demand.numbered`.
        allowed: For each site, whether they may run there; see `Demand.sites_where`.
        reason: Says why a given site is not allowed. By default the policy is quoted.
    """

    vnfs: Sequence[int]
    allowed: Mask
    reason: Callable[[Site], str] = lambda site: ""

    def holds(self, sites: Sequence[int]) -> bool:
        """Whether it is satisfied, given the site of each VNF."""
        return all(self.allowed[sites[vnf]] for vnf in self.vnfs)


class Limit(NamedTuple):
    """An upper bound on a sum over the service's sites and routes.

    Attributes:
        measure: The sum; see `Demand.sum_of`. Its terms for sites may be negative, so a lower
            bound is stated by negating both sides. Its terms for routes may not.
        most: The upper bound.
        path: A hint for the search: the nodes along which the sum accumulates, if any.
    """

    measure: LinearExpression
    most: float
    path: tuple[int, ...] = ()


class PairConstraint(NamedTuple):
    """Keeps two VNFs in the same group of sites, or in different groups.

    Attributes:
        first: One VNF.
        second: The other VNF.
        group: The number of each site's group; see `Demand.site_groups`.
        apart: True for different groups, False for the same group.
    """

    first: int
    second: int
    group: Numbers
    apart: bool

    def holds(self, sites: Sequence[int]) -> bool:
        """Whether it is satisfied, given the site of each VNF."""
        return bool(self.group[sites[self.first]] == self.group[sites[self.second]]) != self.apart


class Cardinality(NamedTuple):
    """Bounds the number of groups of sites that some VNFs use, and the VNFs in each group.

    In constraint programming these are the NValue and global cardinality constraints.

    Attributes:
        vnfs: The VNFs, from `Demand.numbered`. One that is listed twice counts once.
        group: The number of each site's group; see `Demand.site_groups`.
        min_groups: The VNFs use at least this many different groups.
        max_groups: They use at most this many; None for no limit.
        max_per_group: No group has more than this many of them; None for no limit.
    """

    vnfs: Sequence[int]
    group: Numbers
    min_groups: int = 0
    max_groups: int | None = None
    max_per_group: int | None = None

    def holds(self, sites: Sequence[int]) -> bool:
        """Whether it is satisfied, given the site of each VNF."""
        counts = Counter(self.group.item(sites[vnf]) for vnf in self.vnfs).values()
        return (
            self.min_groups <= len(counts)
            and (self.max_groups is None or len(counts) <= self.max_groups)
            and (self.max_per_group is None or max(counts, default=0) <= self.max_per_group)
        )

    def obstacle(self, allowed: Mask) -> str | None:
        """Why counting alone shows that it cannot hold, given the sites allowed for each VNF."""
        groups = len(set(self.group[allowed[list(self.vnfs)].any(axis=0)].tolist()))
        for what, count in (
            ("the number of its VNFs", len(self.vnfs)),
            ("the number allowed for its VNFs", groups),
            ("its maximum", inf if self.max_groups is None else self.max_groups),
        ):
            if count < self.min_groups:
                return f"needs {self.min_groups} sites or groups of sites, but {what} is {count}"
        return None


Constraint = Exclusion | Limit | PairConstraint | Cardinality


class AdjustableLimit(NamedTuple):
    """A limit that a refusal may suggest raising. Its problems have one service.

    Attributes:
        subject: The policy, site, link or function that has the limit.
        setting: The limit's key in an input file.
        current: Its present value.
        unit: What follows a value of it in a message.
        turned: Returns the problem with the limit set to another value.
        needed_by: Returns the smallest value at which a given plan is feasible.
        objective: The objective whose plans tend to need the smallest value.
    """

    subject: str
    setting: str
    current: float
    unit: str
    turned: Callable[[Problem, float], Problem]
    needed_by: Callable[[Problem, Plan], float]
    objective: str = "cost"


class Requirement(NamedTuple):
    """Something that a placement must satisfy, as a refusal names it.

    Attributes:
        text: The requirement, in the user's names.
        waived: Returns the problem without this requirement.
        dial: For one of the service's own limits, how to adjust it.
        shortages: For a capacity, the limits that a plan made without it would exceed.
    """

    text: str
    waived: Callable[[Problem], Problem]
    dial: AdjustableLimit | None = None
    shortages: Callable[[Problem, Plan], list[AdjustableLimit]] | None = None
