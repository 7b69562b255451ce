"""The incumbent allocation of a search, and the bounds that are proved for all others."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import ceil, floor, gcd, inf, lcm
from typing import NamedTuple

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.problem import Progress
from nfv_placer.engine.single.pricing import Pricing

# These objectives have integer values, so their bounds can be rounded up.
INTEGER_OBJECTIVES = ("instances", "moves")


class LagrangianBound(NamedTuple):
    """The Lagrangian bound for given multipliers.

    It is the sum of the services' minimum priced costs, minus the value of all free capacity. The
    fields are the pricing, each service's minimum and tier weight by index, and that value.
    """

    pricing: Pricing
    least: Mapping[int, float]
    weights: Mapping[int, float]
    capacity_value: float = 0.0

    def bound(self, weight: float) -> float:
        """A lower bound on the value of any allocation of at least that weight."""
        weights = [self.weights[index] for index in self.least]
        return fractional_knapsack(list(self.least.values()), weights, weight) - self.capacity_value


class SearchState:
    """Holds the best allocation, an upper bound on weight and lower bounds on value."""

    def __init__(self, allocation: Allocation) -> None:
        self.problem = problem = allocation.data.problem
        self.best = allocation
        self.weights = [problem.goal.weight(service) for service in problem.services]
        # A lower bound on what each service adds if admitted; infinite if it is infeasible.
        self.standalone_bounds = [
            -float(len(service.vnfs)) if problem.goal.maximises else 0.0
            for service in problem.services
        ]
        self._weight_bound = inf
        # (weight, bound) pairs, from `add_value_bound`.
        self._value_bounds: list[tuple[float, float]] = []

    def offer(self, allocation: Allocation) -> bool:
        """Keep an allocation if it is better than the best. Return whether it is."""
        better = allocation.is_better_than(self.best) and not allocation.violates_instance_cut
        if better:
            self.best = allocation
        return better

    def add_weight_bound(self, most: float) -> None:
        """Record an upper bound on weight, rounded down to what the tier weights can sum to."""
        fractions = [Fraction(str(weight)) for weight in set(self.weights)]
        unit = Fraction(
            gcd(*(each.numerator for each in fractions)),
            lcm(*(each.denominator for each in fractions)),
        )
        if most < inf:
            self._weight_bound = min(self._weight_bound, float(floor(most / unit + 1e-5) * unit))

    def add_value_bound(self, weight: float, least: float) -> None:
        """Record that no allocation of at least that weight has a lower value."""
        self._value_bounds.append((weight, least))

    def merge_bounds(self, other: "SearchState") -> None:
        """Adopt the bounds of another search of the same problem."""
        self.standalone_bounds = list(map(max, self.standalone_bounds, other.standalone_bounds))
        self._weight_bound = min(self._weight_bound, other._weight_bound)
        self._value_bounds += other._value_bounds

    @property
    def admissible(self) -> list[int]:
        """The services that are not proved infeasible."""
        return [index for index, least in enumerate(self.standalone_bounds) if least < inf]

    @property
    def weight_bound(self) -> float:
        """An upper bound on the weight that can be admitted."""
        most = min(self._weight_bound, sum([self.weights[index] for index in self.admissible]))
        return max(most, self.best.weight)

    @property
    def value_bound(self) -> float:
        """A lower bound on the value of any allocation with at least the best one's weight."""
        weight = self.best.weight
        least = max(
            [
                fractional_knapsack(self.standalone_bounds, self.weights, weight),
                *(bound for needed, bound in self._value_bounds if gap_closed(weight, needed)),
            ]
        )
        if (
            self.problem.goal.objective in INTEGER_OBJECTIVES
            and not self.problem.move_cost
            and least < inf
        ):
            least = ceil(least - 1e-4)
        return min(least, self.best.value)

    @property
    def weight_proved(self) -> bool:
        """Whether no allocation admits more weight."""
        return gap_closed(self.best.weight, self.weight_bound)

    @property
    def proved(self) -> bool:
        """Whether the best allocation is optimal."""
        return self.weight_proved and gap_closed(self.value_bound, self.best.value)

    def report(self, stage: str) -> None:
        """Report progress to the problem's listener."""
        if self.problem.on_progress is not None:
            sign = -1 if self.problem.goal.maximises else 1
            figures = sign * self.best.value, sign * self.value_bound
            self.problem.report(Progress(stage, len(self.best.placed), *figures))


def fractional_knapsack(values: Sequence[float], weights: Sequence[float], needed: float) -> float:
    """The minimum total value of services with the needed weight, if fractions are allowed."""
    total = 0.0
    for value, weight in sorted(zip(values, weights, strict=True), key=lambda v: v[0] / v[1]):
        if value >= 0 and needed <= 1e-9:
            break
        total += value if value < 0 else value * min(1.0, needed / weight)
        needed -= weight
    return total
