"""Ranks the variants of a service by lower bound, without enumerating them.

Input: the service's main path and its prices. A backward dynamic program over the path gives the
cost to go, with the best option at each abstract VNF. That guides a best-first (A*) search, which
fixes one option at a time. Output: choices of options, in the order of their bounds.

An option changes the traffic after it. The minimum cost is concave in that traffic, so linear
interpolation between grid points is still a lower bound.
"""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.constraints import Limit, exceeds, fits
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.data.network import Array
from nfv_placer.engine.request import Request
from nfv_placer.engine.single.elimination import minus
from nfv_placer.engine.single.main_path import REFERENCE_MBPS, MainPath, PathStep
from nfv_placer.engine.single.pricing import Pricing, best_multiplier
from nfv_placer.model.variants import Choices

GRID_POINTS = 4


class CostToGo:
    """A lower bound on one expression, from each step of the main path on. Arrays go by place."""

    def __init__(self, main_path: MainPath, pricing: Pricing) -> None:
        self.main_path, self.pricing = main_path, pricing
        relaxation, loaded = main_path.relaxation, main_path.loaded_relaxation
        measure = pricing(relaxation)
        self._link_cost = LinearExpression(None, measure.per_mbps, {0: measure.per_link.get(0, ())})
        vnfs, sites = relaxation.allowed.shape
        self._costs = np.full((len(relaxation.node), len(relaxation.network.names)), inf)
        self._costs[range(vnfs, len(relaxation.node)), relaxation.endpoint_places] = 0.0
        usable = relaxation.allowed & fits(relaxation.sizes, main_path.allocation.free_sites)
        base = 0.0 if measure.sites is None else measure.sites
        self._costs[:vnfs, :sites] = np.where(usable, base, inf)
        self._per_mbps = np.zeros_like(self._costs)
        if loaded and measure.sites is not None and (more := pricing(loaded).sites) is not None:
            growth = minus(more, measure.sites) / REFERENCE_MBPS
            # The price of a shared VNF is not linear in its traffic.
            growth[list(relaxation.shared_vnfs)] = 0.0
            self._per_mbps[:vnfs, :sites] = np.where(growth < inf, growth, 0.0)
        self._metrics: dict[float, Metric] = {}
        self._arrivals: dict[tuple[PathStep, float], Array] = {}
        self._grids: dict[PathStep, tuple[list[float], list[Array]]] = {}
        for step in main_path.steps:
            low, high = step.min_mbps, step.max_mbps
            points = [low] if high <= low else np.linspace(low, high, GRID_POINTS).tolist()
            self._grids[step] = points, [self._compute(step, mbps) for mbps in points]
        self.start = measure.constant + self.off_path(main_path.off_path)

    def _compute(self, step: PathStep, mbps: float) -> Array:
        if step.options:
            options = step.options.values()
            ways = (self.ahead(first, mbps) + self.off_path(parts) for first, parts in options)
            return reduce(np.minimum, ways)
        if step.after is None:
            return self.cost(step, mbps)
        key = step.after, self.main_path.onward_mbps(step, mbps)
        if key not in self._arrivals:
            self._arrivals[key] = self.travel(self.ahead(*key), key[1], forward=False)
        return self.cost(step, mbps) + self._arrivals[key]

    def cost(self, step: PathStep, mbps: float) -> Array:
        """The cost of the step's own node, for that inbound traffic."""
        node = self.main_path.relaxation.node[step.name]
        costs: Array = self._costs[node]
        return costs + mbps * self._per_mbps[node] if self.main_path.loaded_relaxation else costs

    def travel(self, values: Array, mbps: float, forward: bool) -> Array:
        """The values after crossing one link with that traffic."""
        if mbps not in self._metrics:
            [terms] = self._link_cost.by_link([mbps])
            self._metrics[mbps] = Metric(self.main_path.relaxation.network, terms)
        return self._metrics[mbps].min_plus(values, len(values), forward)

    def ahead(self, step: PathStep, mbps: float) -> Array:
        """The minimum cost of this step and all later ones, by the place of this step."""
        points, values = self._grids[step]
        if len(points) == 1:
            return values[0]
        position = (mbps - points[0]) / (points[1] - points[0] or inf)
        below = max(0, min(int(position), len(points) - 2))
        share = min(max(position - below, 1e-15), 1 - 1e-15)
        return (1 - share) * values[below] + share * values[below + 1]

    def off_path(self, names: Sequence[str]) -> float:
        """The minimum cost of VNFs that are not on the main path."""
        decompositions, total = self.main_path.service.decompositions, 0.0
        for name in names:
            if name in decompositions:
                options = decompositions[name].options.values()
                total += min(self.off_path(option.parts) for option in options)
            else:
                total += float(self._costs[self.main_path.relaxation.node[name]].min(initial=inf))
        return total

    @property
    def least(self) -> float:
        """The bound for the whole service."""
        first = self.main_path.first
        return self.start + (0.0 if first is None else float(self.ahead(first, 0.0).min()))


class PartialChoice(NamedTuple):
    """A node of the search. `so_far` has the cost of reaching `step` under each estimate."""

    choices: Choices
    step: PathStep | None
    mbps: float
    so_far: list[Array]
    # These count at their minimum until their options are chosen.
    off_path: list[str]


def ranked_choices(objective: CostToGo, limits: Sequence[Limit]) -> Iterator[tuple[float, Choices]]:
    """Yield choices of options with their bounds, in rising order of bound.

    `limits` is empty or holds those of the relaxation. Choices that must violate one are skipped.
    """
    main_path = objective.main_path
    # Each estimate has its limit, or None if it bounds the objective.
    estimates: list[tuple[CostToGo, float | None]] = [(objective, None)]
    for number, limit in enumerate(limits if objective.least < inf else ()):
        own = CostToGo(main_path, partial(_limit_measure, number))
        if exceeds(own.least, limit.most):
            return
        estimates += [(own, limit.most), (_lagrangian(objective, number), None)]
    queue: list[tuple[float, int, PartialChoice]] = []
    serial, depth_bonus = count(), 1e-10 * abs(objective.least)

    def push(node: PartialChoice) -> None:
        bound = -inf
        for (estimate, most), costs in zip(estimates, node.so_far, strict=True):
            if node.step is not None:
                costs = costs + estimate.ahead(node.step, node.mbps)
            least = float(costs.min())
            if least == inf or (most is not None and exceeds(least, most)):
                return
            bound = max(bound, least) if most is None else bound
        # Ties go to the node with the most options chosen.
        heappush(queue, (bound - (depth_bonus or 1e-12) * len(node.choices), next(serial), node))

    places = len(main_path.relaxation.network.names)
    start = [np.full(places, estimate.start) for estimate, _ in estimates]
    push(PartialChoice({}, main_path.first, 0.0, start, main_path.off_path))
    clock = main_path.allocation.data.problem.clock
    while queue:
        bound, _, node = heappop(queue)
        # After the time limit, dive by the first options. The popped bound is still valid.
        while True:
            children = _children(main_path, [estimate for estimate, _ in estimates], node)
            if not children or not clock.expired:
                break
            node = children[0]
            for child in children[1:]:
                push(child)
        if not children:
            yield bound, node.choices
        for child in children:
            push(child)


def _children(
    main_path: MainPath, estimates: list[CostToGo], node: PartialChoice
) -> list[PartialChoice]:
    """One child for each option of the next abstract VNF; none if all options are chosen."""
    choices, step, mbps, so_far, off_path = node
    while step is not None and not step.options:
        so_far = [c + each.cost(step, mbps) for each, c in zip(estimates, so_far, strict=True)]
        if step.after is not None:
            mbps = main_path.onward_mbps(step, mbps)
            so_far = [each.travel(c, mbps, True) for each, c in zip(estimates, so_far, strict=True)]
        step = step.after

    def plus(added: Sequence[str], taken: tuple[str, ...] = ()) -> list[Array]:
        return [
            costs + (each.off_path(added) - each.off_path(taken))
            for each, costs in zip(estimates, so_far, strict=True)
        ]

    if step is not None:
        return [
            PartialChoice({**choices, step.name: name}, first, mbps, plus(parts), off_path + parts)
            for name, (first, parts) in step.options.items()
        ]
    decompositions = main_path.service.decompositions
    name, *others = [name for name in off_path if name in decompositions] or [""]
    return [
        PartialChoice(
            {**choices, name: way.name}, None, 0.0, plus(way.parts, (name,)), [*way.parts, *others]
        )
        for way in (decompositions[name].options.values() if name else ())
    ]


def _limit_measure(number: int, relaxation: Request) -> LinearExpression:
    return relaxation.limits[number].measure


def _lagrangian(objective: CostToGo, number: int) -> CostToGo:
    """The objective plus the best multiple of the excess over one of the limits."""
    most = objective.main_path.relaxation.limits[number].most

    def priced(multiplier: float) -> CostToGo:
        def measure(relaxation: Request) -> LinearExpression:
            own = _limit_measure(number, relaxation)
            excess = own._replace(constant=own.constant - most)
            return objective.pricing(relaxation).plus(excess, multiplier)

        return CostToGo(objective.main_path, measure)

    return priced(best_multiplier(lambda each: priced(each).least, objective.least, most))
