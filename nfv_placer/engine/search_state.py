"""Where a search stands: the best allocation so far, and what is proved about all others."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import ceil, floor, gcd, inf, lcm
from typing import NamedTuple

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.problem import Progress
from nfv_placer.engine.single.pricing import Pricing

# Objectives that count things, so that a bound can be rounded up.
COUNTED = ("instances", "moves")


class LagrangianBound(NamedTuple):
    """Under some charge, the least that each service pays; and what the ground would fetch."""

    charge: Pricing
    least: Mapping[int, float]
    weights: Mapping[int, float]
    worth: float = 0.0

    def bound(self, weight: float) -> float:
        """On the value of any allocation of at least that weight."""
        weights = [self.weights[index] for index in self.least]
        return least_total(list(self.least.values()), weights, weight) - self.worth


class SearchState:
    def __init__(self, room: Allocation) -> None:
        self.problem = problem = room.data.problem
        self.best = room
        self.weights = [problem.goal.weight(service) for service in problem.services]
        # The least that each service adds if it is admitted; infinite if it cannot be.
        self.alone = [
            -float(len(service.vnfs)) if problem.goal.maximises else 0.0
            for service in problem.services
        ]
        self._most_weight = inf
        # No allocation of at least that weight has a value below that bound.
        self._floors: list[tuple[float, float]] = []

    def offer(self, allocation: Allocation) -> bool:
        better = allocation.beats(self.best) and not allocation.repeats_a_misfit
        if better:
            self.best = allocation
        return better

    def limit_weight(self, most: float) -> None:
        """Only sums of the services' weights can be reached, so the bound is rounded down."""
        fractions = [Fraction(str(weight)) for weight in set(self.weights)]
        unit = Fraction(
            gcd(*(each.numerator for each in fractions)),
            lcm(*(each.denominator for each in fractions)),
        )
        if most < inf:
            self._most_weight = min(self._most_weight, float(floor(most / unit + 1e-5) * unit))

    def limit_value(self, weight: float, least: float) -> None:
        self._floors.append((weight, least))

    def learn(self, other: "SearchState") -> None:
        """Take over the bounds of another search of the same problem."""
        self.alone = list(map(max, self.alone, other.alone))
        self._most_weight = min(self._most_weight, other._most_weight)
        self._floors += other._floors

    @property
    def hopeful(self) -> list[int]:
        return [index for index, least in enumerate(self.alone) if least < inf]

    @property
    def most_weight(self) -> float:
        most = min(self._most_weight, sum([self.weights[index] for index in self.hopeful]))
        return max(most, self.best.weight)

    @property
    def least_value(self) -> float:
        """Among allocations at least as heavy as the best."""
        weight = self.best.weight
        least = max(
            [
                least_total(self.alone, self.weights, weight),
                *(bound for needed, bound in self._floors if gap_closed(weight, needed)),
            ]
        )
        if self.problem.goal.objective in COUNTED and not self.problem.move_cost and least < inf:
            least = ceil(least - 1e-4)
        return min(least, self.best.value)

    @property
    def weight_proved(self) -> bool:
        return gap_closed(self.best.weight, self.most_weight)

    @property
    def proved(self) -> bool:
        return self.weight_proved and gap_closed(self.least_value, self.best.value)

    def report(self, stage: str) -> None:
        if self.problem.on_progress is not None:
            sign = -1 if self.problem.goal.maximises else 1
            figures = sign * self.best.value, sign * self.least_value
            self.problem.report(Progress(stage, len(self.best.placed), *figures))


def least_total(values: Sequence[float], weights: Sequence[float], needed: float) -> float:
    """The least that services of that much weight add up to, if part of one may count."""
    total = 0.0
    for value, weight in sorted(zip(values, weights, strict=True), key=lambda v: v[0] / v[1]):
        if value >= 0 and needed <= 1e-9:
            break
        total += value if value < 0 else value * min(1.0, needed / weight)
        needed -= weight
    return total
