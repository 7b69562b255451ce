"""The three forms in which a rule speaks to the engine, and the one in which it explains itself."""

from collections.abc import Callable, Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import Array, Mask
from nfv_placer.engine.problem import Problem
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import Plan
from nfv_placer.model.resources import TOLERANCE


def exceeds(amount: float, limit: float) -> bool:
    """Stricter than the checker, so that what passes here passes there."""
    return amount > limit and (amount == inf or amount - limit > TOLERANCE / 2 * max(1.0, amount))


def within_limits(amounts: Array, limits: Array | float) -> Mask:
    """Where the amounts do not exceed the limits."""
    return (amounts * (1 - TOLERANCE / 2) <= limits) | (amounts - TOLERANCE / 2 <= limits)


def with_tolerance(limit: float) -> float:
    """The limit plus its tolerance, for comparing many amounts with it."""
    return limit + TOLERANCE / 2 * max(1.0, limit)


def gap_closed(bound: float, value: float) -> bool:
    """Whether nothing above `bound` can improve on `value`."""
    return bound >= value or value - bound <= TOLERANCE / 10 * max(1.0, abs(value)) < inf


class Exclusion(NamedTuple):
    """These VNFs, by number, may take only the `allowed` sites."""

    vnfs: Sequence[int]
    allowed: Mask
    reason: Callable[[Site], str]


class Limit(NamedTuple):
    """A measure may reach `most`."""

    measure: LinearExpression
    most: float
    # The nodes, by number, along which the measure builds up; empty when it is everywhere.
    path: tuple[int, ...] = ()


class PairConstraint(NamedTuple):
    """Two VNFs take sites of one group or, with `apart`, of different groups."""

    first: int
    second: int
    group: NDArray[np.intp]
    apart: bool


Constraint = Exclusion | Limit | PairConstraint


class AdjustableLimit(NamedTuple):
    """A figure that could be raised. Its problems hold one service."""

    subject: str
    setting: str
    current: float
    unit: str
    turned: Callable[[Problem, float], Problem]
    # The least figure with which a plan would stand.
    needed_by: Callable[[Problem, Plan], float]
    # The objective that tends to need least of it.
    objective: str = "cost"


class Requirement(NamedTuple):
    """Something that a placement must respect, in the user's names."""

    text: str
    waived: Callable[[Problem], Problem]
    # For a limit of the service's own.
    dial: AdjustableLimit | None = None
    # For a capacity: the figures that a plan made without it would overstep.
    shortages: Callable[[Problem, Plan], list[AdjustableLimit]] | None = None
