"""Dantzig-Wolfe column generation with dual smoothing, followed by a diving heuristic.

The input is a batch whose services compete for capacity. The master LP gives each capacity a dual
price, and the pricing problem finds each service's best embedding at those prices. Every round of
pricing gives a Lagrangian bound. The dive then rounds the fractional solution to an allocation.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from math import inf

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.batch.master import DualPrices, MasterProblem
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import ArcWeights
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.search_state import LagrangianBound, SearchState
from nfv_placer.engine.sharing import SharedVnf
from nfv_placer.engine.single import QUICK, admit, place_service
from nfv_placer.engine.single.pricing import Pricing, with_instance_prices

MAX_ROUNDS, ROUNDS_PER_DIVE_STEP, MAX_WEIGHT_TARGETS = 80, 2, 3
# Column generation stops when the master's value is within this relative gap of the bound.
RELATIVE_GAP = 1e-3
# Wentges smoothing: the weight of the best prices so far, which stops the duals from oscillating.
SMOOTHING = 0.5
# The reward for a unit of tier weight, as a multiple of the highest value per unit of weight.
REWARD_FACTOR = 30
# Each step of a dive fixes this share of the fractional services.
DIVE_STEP_SHARE = 0.3
# Each step also prices this many more of the services not yet placed, in case they now fit.
DIVE_EXTRA_SERVICES = 8
# A column with at least this fraction counts as integral.
INTEGRAL = 0.999


class ColumnGeneration:
    """The master and pricing loop for some services, on top of the `base` allocation.

    Attributes:
        weights: The tier weight of each service, by its index in the batch.
        solution: The embeddings in the master's latest solution, with their fractions.
        bounds: One for each round of pricing. Each solve of the master sorts the best to the end.
    """

    def __init__(
        self,
        base: Allocation,
        weights: Mapping[int, float],
        reward: float,
        columns: Iterable[Embedding],
    ) -> None:
        self.base, self.weights = base, weights
        self.master = MasterProblem(base, weights, reward)
        for embedding in columns:
            self.master.add(embedding)
        self.solution: list[tuple[float, Embedding]] = []
        self.bounds: list[LagrangianBound] = []
        self._prices: dict[Pricing, DualPrices] = {}

    @property
    def best_prices(self) -> DualPrices:
        """The prices that gave the best bound."""
        return self._prices[self.bounds[-1].pricing] if self.bounds else {}

    def iterate(self, max_rounds: int, clock: Clock) -> Iterator[None]:
        """Add columns until the master's value is near the bound. Yields after each round."""
        master, smoothing = self.master, 0.0
        while (solved := master.solve(self.base.data.problem.clock)) is not None:
            value, duals, self.solution = solved
            weight = sum([fraction * each.request.weight for fraction, each in self.solution])
            value += master.reward * weight
            self.bounds.sort(key=partial(LagrangianBound.bound, weight=weight))
            gap = value - self.bounds[-1].bound(weight) if self.bounds else inf
            if gap <= RELATIVE_GAP * abs(value) or (max_rounds := max_rounds - 1) < 0:
                return
            centre, column_count = self.best_prices, len(master.columns)
            prices = {
                key: smoothing * centre.get(key, 0.0) + (1 - smoothing) * duals.get(key, 0.0)
                for key in {**centre, **duals}
            }
            if (bound := self.price_services(prices, clock)) is None:
                return
            self.bounds.append(bound)
            yield
            # If smoothed prices find no new column, the master's own duals still may.
            found_columns = len(master.columns) > column_count
            if not found_columns and not smoothing:
                return
            smoothing = SMOOTHING if found_columns else 0.0

    def price_services(
        self, prices: DualPrices, clock: Clock, *, with_objective: bool = True
    ) -> LagrangianBound | None:
        """Solve each service's pricing problem and add its column. None if the clock expires."""
        minima, pricing = {}, _priced_cost(self.base, prices, with_objective)
        for index in self.weights:
            if clock.expired:
                return None
            found = place_service(self.base, index, pricing, QUICK)
            minima[index] = found.bound
            if found.embedding is not None:
                self.master.add(found.embedding)
        self._prices[pricing] = prices
        capacity_value = sum(self.master.capacity(key) * price for key, price in prices.items())
        return LagrangianBound(pricing, minima, self.weights, capacity_value)


def _priced_cost(base: Allocation, prices: DualPrices, with_objective: bool = True) -> Pricing:
    """The pricing objective: each capacity that a request uses, times its dual price."""
    network = base.data.network
    site_prices, pool_prices = np.zeros_like(base.free_sites), np.zeros_like(base.free_pools)
    for key, price in prices.items():
        match key:
            case "site", int(site), int(resource):
                site_prices[site, resource] = price
            case "pool", int(pool):
                pool_prices[pool] = price
    per_mbps = ((1.0, ArcWeights(network, pool_prices[network.pool])),) if pool_prices.any() else ()
    sites = range(len(network.sites))

    def pricing(request: Request) -> LinearExpression:
        cost = LinearExpression(request.at_rates(site_prices), per_mbps)
        if with_objective:
            cost = request.search_objective.plus(cost)
        for name, capped in request.capped.items():
            cost = cost.plus(capped, prices.get(("cap", name), 0.0))
        instance_costs = {}
        for number, cpu in request.shared_vnfs.items():
            vnf = SharedVnf(request, number)
            per_cpu = [prices.get(("shared_cpu", vnf.function, site), 0.0) for site in sites]
            possible = base.min_instance_prices(vnf, inf) < inf
            instance_costs[number] = np.where(possible, cpu * np.array(per_cpu), inf)
        return with_instance_prices(request, cost, instance_costs)

    return pricing


def price_and_dive(
    base: Allocation, state: SearchState, columns: Iterable[Embedding], clock: Clock
) -> LagrangianBound | None:
    """Improve the incumbent and the bounds in `state`, and return the best Lagrangian bound."""
    columns = [*columns, *state.best.placed.values()]
    highest = max(abs(each.value) / each.request.weight for each in columns)
    weights = {index: state.weights[index] for index in state.admissible}
    reward = REWARD_FACTOR * (highest or 1.0)
    root = ColumnGeneration(base, weights, reward, columns)
    _solve_for_weight(root, state, inf, clock.share(0.7))
    if not state.weight_proved:
        # The reward dominates the objective, so the scaled prices nearly suit maximising weight.
        prices = {key: price / reward for key, price in root.best_prices.items()}
        if (bound := root.price_services(prices, clock, with_objective=False)) is not None:
            profits = (max(0.0, weights[index] - cost) for index, cost in bound.least.items())
            state.add_weight_bound(bound.capacity_value + sum(profits))
    # The last units of weight cost the most, so the LP is limited to the weight that was reached.
    # A dive often ends just below its target, and then the next target is one step higher.
    for extra in range(MAX_WEIGHT_TARGETS if state.best.weight < sum(weights.values()) else 0):
        before = state.best
        if not clock.expired:
            _solve_for_weight(root, state, before.weight + extra * min(weights.values()), clock)
        if state.best is not before and state.best.weight == before.weight:
            break
    return max(root.bounds, key=lambda each: each.bound(state.best.weight), default=None)


def _solve_for_weight(
    root: ColumnGeneration, state: SearchState, max_weight: float, clock: Clock
) -> None:
    root.master.set_max_weight(max_weight)
    for _ in root.iterate(MAX_ROUNDS, clock.share(0.75)):
        state.report("column generation")
    state.offer(_dive(root, max_weight, clock))
    for bound in root.bounds:
        state.add_value_bound(state.best.weight, bound.bound(state.best.weight))


def _dive(root: ColumnGeneration, max_weight: float, clock: Clock) -> Allocation:
    """Fix the largest fractions, generate columns for the remaining capacity, and repeat."""
    allocation, node = root.base.copy(), root
    costs = root.bounds[-1].least if root.bounds else {}
    waiting = sorted(root.weights, key=lambda index: costs.get(index, 0.0) / root.weights[index])
    while _fix_columns(allocation, node.solution) and not clock.expired:
        waiting = [index for index in waiting if index not in allocation.placed]
        fractional = {each.request.index for _, each in node.solution} - allocation.placed.keys()
        priced = sorted(fractional) + waiting[:DIVE_EXTRA_SERVICES]
        weights = {index: root.weights[index] for index in priced}
        columns = node.master.columns.values()
        fitting = (e for e in columns if e.request.index in weights and allocation.has_capacity(e))
        node = ColumnGeneration(allocation.copy(), weights, root.master.reward, fitting)
        node.master.set_max_weight(max_weight - allocation.weight)
        # A service whose columns no longer fit needs a new one before the duals mean anything.
        node.price_services(root.best_prices, clock)
        for _ in node.iterate(ROUNDS_PER_DIVE_STEP, clock):
            pass
    problem, pricing = allocation.data.problem, _priced_cost(allocation, root.best_prices)
    for index in waiting:
        if index not in allocation.placed and not problem.clock.expired:
            shared = any(vnf.shared for vnf in problem.services[index].vnfs.values())
            admit(allocation, index, None if shared else pricing)
    return allocation


def _fix_columns(allocation: Allocation, solution: list[tuple[float, Embedding]]) -> bool:
    """Book the integral columns and the largest fractional ones. Return whether any was booked."""
    placed_before = len(allocation.placed)
    fractional = {each.request.index for fraction, each in solution if fraction < INTEGRAL}
    to_fix = max(1, round(DIVE_STEP_SHARE * len(fractional)))
    for fraction, embedding in sorted(solution, key=lambda each: -each[0]):
        is_new = embedding.request.index not in allocation.placed
        if to_fix and is_new and allocation.add(embedding):
            to_fix -= fraction < INTEGRAL
    return len(allocation.placed) > placed_before
