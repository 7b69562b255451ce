"""The integer programme that the papers have in common, over one service or a whole batch."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import floor, gcd, inf, lcm

from nfv_placer.baselines.scaffold.embedding import Embedding, Routing, arc_flow
from nfv_placer.baselines.scaffold.programme import Programme, Solution
from nfv_placer.baselines.scaffold.room import Room
from nfv_placer.baselines.scaffold.variant import Variant
from nfv_placer.engine.problem import Outcome, Problem

# The admission paper's factor on tier weight.
MIN_REWARD = 1000.0


class Formulation:
    """Build it, call `admit_all` or `reward_admission`, solve `programme`, and read `outcome`."""

    def __init__(
        self, problem: Problem, room: Room, variants: Iterable[Variant], route: Routing = arc_flow
    ) -> None:
        self.problem, self.room = problem, room
        self.programme = Programme()
        self.embeddings = [Embedding(self.programme, each, room, route) for each in variants]
        self.weights = [
            (each.chosen, problem.goal.weight(each.variant.service)) for each in self.embeddings
        ]
        self.reward = 0.0
        by_service = defaultdict(list)
        for each in self.embeddings:
            by_service[each.variant.service.name].append((each.chosen, 1))
        self.admissions = [self.programme.row(terms, most=1) for terms in by_service.values()]
        self._add_site_capacities()
        self._add_link_capacities()

    def add_bookings(self) -> Iterable[tuple[str, int, Sequence[float]]]:
        """The site, the variable and the size of everything that could be booked."""
        for embedding in self.embeddings:
            for name, offers in embedding.variant.offers.items():
                for site, variable in embedding.at[name].items():
                    yield site, variable, offers[site].size

    def _add_site_capacities(self) -> None:
        """A row that cannot bind is left out, so on roomy sites this is Nestor's own model."""
        loads = defaultdict(list)
        for site, variable, size in self.add_bookings():
            for resource, amount in enumerate(size):
                loads[site, resource].append((variable, amount))
        for (site, resource), terms in loads.items():
            if sum(amount for _, amount in terms) > (free := self.room.sites[site][resource]):
                self.programme.row(terms, most=max(0.0, free))

    def _add_link_capacities(self) -> None:
        loads = defaultdict(list)
        offered = sum(sum(each.variant.mbps.values()) for each in self.embeddings)
        for embedding in self.embeddings:
            for pair, mbps in embedding.variant.mbps.items():
                for variable, arc in embedding.crossings(pair):
                    if offered > self.room.pools[arc.pool]:
                        loads[arc.pool].append((variable, mbps))
        for pool, terms in loads.items():
            self.programme.row(terms, most=max(0.0, self.room.pools[pool]))

    def admit_all(self, required: bool = True) -> None:
        for row in self.admissions:
            row.lower_bound = float(required)

    def reward_admission(self) -> None:
        """Pay so much for tier weight that the least step in it outweighs the whole objective."""
        variables = self.programme.model.variable
        costs = [each.objective_coefficient for each in variables]
        self._ceiling = sum(cost for cost in costs if cost > 0)
        self._step = _common_step(weight for _, weight in self.weights)
        self.reward = max(MIN_REWARD, (sum(map(abs, costs)) + 1) / self._step)
        for variable, weight in self.weights:
            variables[variable].objective_coefficient -= self.reward * weight

    def admitted(self, values: Sequence[float]) -> list[Embedding]:
        return [each for each in self.embeddings if values[each.chosen] > 0.5]

    def weight(self, values: Sequence[float]) -> float:
        return sum(weight for variable, weight in self.weights if values[variable] > 0.5)

    def outcome(self, solution: Solution) -> Outcome:
        values = solution.values
        if values is None:
            hopeless = solution.proved and len(self.admissions) == 1
            return Outcome({}, {}, 0.0, 0.0) if hopeless else Outcome({})
        admitted = self.admitted(values)
        decisions = {each.variant.service.name: each.decision(values) for each in admitted}
        if solution.bound == -inf:
            return Outcome(decisions)
        weight = weight_bound = self.weight(values)
        if self.reward and not solution.proved:
            steps = (self._ceiling - solution.bound) / self.reward / self._step
            everything = sum(map(self.problem.goal.weight, self.problem.services))
            weight_bound = min(everything, floor(steps + 1e-9) * self._step)
        bound = solution.bound + self.reward * weight
        if solution.proved and self.reward:
            # Summed afresh, because the reward would drown the last digits.
            bound = self._unrewarded(values)
        return Outcome(
            decisions, {}, weight_bound, -bound if self.problem.goal.maximises else max(0.0, bound)
        )

    def _unrewarded(self, values: Sequence[float]) -> float:
        variables = zip(self.programme.model.variable, values, strict=True)
        total: float = sum(each.objective_coefficient * round(value) for each, value in variables)
        return total + self.reward * self.weight(values)


def _common_step(weights: Iterable[float]) -> float:
    """The greatest amount of which every weight is a multiple."""
    exact = [Fraction(weight).limit_denominator(1000) for weight in {*weights}]
    numerator = gcd(*(each.numerator for each in exact))
    return numerator / lcm(*(each.denominator for each in exact)) or 1.0
