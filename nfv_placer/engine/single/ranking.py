"""Choices of options in the order of their bounds, without walking their product.

A dynamic programme runs backwards over the spine, taking the best option at each abstract VNF.
It then guides a best-first search that fixes one option at a time. Options change the traffic
behind them, but the least cost is concave in that traffic, so a straight line between two known
points is still a bound.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.constraints import exceeds, fits
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.data.network import Array
from nfv_placer.engine.request import Request
from nfv_placer.engine.single.elimination import less
from nfv_placer.engine.single.main_path import SKETCHED_MBPS, MainPath, Step
from nfv_placer.engine.single.multipliers import best_multiplier
from nfv_placer.engine.single.pricing import Pricing
from nfv_placer.model.variants import Choices

GRID_POINTS = 4


class Outlook:
    """A bound on one measure, from each step of the spine onward. Arrays go by place."""

    def __init__(self, spine: MainPath, measure_of: Pricing) -> None:
        self.spine = spine
        sketch, loaded = spine.sketch, spine.loaded_sketch
        measure = measure_of(sketch)
        self._tolls = LinearExpression(None, measure.per_mbps, {0: measure.per_link.get(0, ())})
        vnfs, sites = sketch.allowed.shape
        self._costs = np.full((len(sketch.node), len(sketch.network.names)), inf)
        self._costs[range(vnfs, len(sketch.node)), sketch.anchors] = 0.0
        roomy = sketch.allowed & fits(sketch.sizes, spine.room.free_sites)
        base = 0.0 if measure.sites is None else measure.sites
        self._costs[:vnfs, :sites] = np.where(roomy, base, inf)
        self._per_mbps = np.zeros_like(self._costs)
        if loaded and measure.sites is not None and (more := measure_of(loaded).sites) is not None:
            growth = less(more, measure.sites) / SKETCHED_MBPS
            # What a tenant pays for its instance does not rise in a straight line.
            growth[list(sketch.tenants)] = 0.0
            self._per_mbps[:vnfs, :sites] = np.where(growth < inf, growth, 0.0)
        self._metrics: dict[float, Metric] = {}
        self._arrivals: dict[tuple[Step, float], Array] = {}
        self._grids: dict[Step, tuple[list[float], list[Array]]] = {}
        for step in spine.steps:
            low, high = step.least_mbps, step.most_mbps
            points = [low] if high <= low else np.linspace(low, high, GRID_POINTS).tolist()
            self._grids[step] = points, [self._worked_out(step, mbps) for mbps in points]
        self.start = measure.constant + self.aside(spine.aside)

    def _worked_out(self, step: Step, mbps: float) -> Array:
        if step.options:
            ways = [self.ahead(first, mbps) + self.aside(a) for first, a in step.options.values()]
            least: Array = np.minimum.reduce(ways)
            return least
        if step.after is None:
            return self.cost(step, mbps)
        key = step.after, self.spine.onward_mbps(step, mbps)
        if key not in self._arrivals:
            self._arrivals[key] = self.travel(self.ahead(*key), key[1], forward=False)
        return self.cost(step, mbps) + self._arrivals[key]

    def cost(self, step: Step, mbps: float) -> Array:
        node = self.spine.sketch.node[step.name]
        costs: Array = self._costs[node]
        return costs + mbps * self._per_mbps[node] if self.spine.loaded_sketch else costs

    def travel(self, values: Array, mbps: float, forward: bool) -> Array:
        if mbps not in self._metrics:
            self._metrics[mbps] = Metric(self.spine.sketch.network, self._tolls.by_link([mbps])[0])
        return self._metrics[mbps].spread(values, len(values), forward)

    def ahead(self, step: Step, mbps: float) -> Array:
        """The least that this step and all after it add, by this step's place."""
        points, values = self._grids[step]
        if len(points) == 1:
            return values[0]
        position = (mbps - points[0]) / (points[1] - points[0] or inf)
        below = max(0, min(int(position), len(points) - 2))
        share = min(max(position - below, 1e-15), 1 - 1e-15)
        return (1 - share) * values[below] + share * values[below + 1]

    def aside(self, names: list[str] | tuple[str, ...]) -> float:
        """The least that VNFs off the spine add."""
        decompositions, total = self.spine.service.decompositions, 0.0
        for name in names:
            if name in decompositions:
                total += min(self.aside(way.parts) for way in decompositions[name].options.values())
            else:
                total += float(self._costs[self.spine.sketch.node[name]].min(initial=inf))
        return total

    @property
    def least(self) -> float:
        first = self.spine.first
        return self.start + (0.0 if first is None else float(self.ahead(first, 0.0).min()))


class Partial(NamedTuple):
    """Some options are chosen. For each outlook, `so_far` is the cost of arriving at `step`."""

    choices: Choices
    step: Step | None
    mbps: float
    so_far: list[Array]
    # VNFs off the spine, which count at their least until their options are chosen.
    aside: list[str]


def ranked_choices(
    spine: MainPath, pricing: Pricing, with_limits: bool
) -> Iterator[tuple[float, Choices]]:
    # An outlook without a limit bounds the objective.
    outlooks: list[tuple[Outlook, float | None]] = [(Outlook(spine, pricing), None)]
    if with_limits and outlooks[0][0].least < inf:
        for number, limit in enumerate(spine.sketch.limits):
            own = Outlook(spine, _limited(number))
            if exceeds(own.least, limit.most):
                return
            priced = _priced(spine, pricing, number, outlooks[0][0].least)
            outlooks += [(own, limit.most), (priced, None)]
    queue: list[tuple[float, int, Partial]] = []
    serial, haste = count(), 1e-10 * abs(outlooks[0][0].least)

    def push(partial: Partial) -> None:
        bound = -inf
        for (outlook, most), costs in zip(outlooks, partial.so_far, strict=True):
            if partial.step is not None:
                costs = costs + outlook.ahead(partial.step, partial.mbps)
            least = float(costs.min())
            if least == inf or (most is not None and exceeds(least, most)):
                return
            bound = max(bound, least) if most is None else bound
        # Among equals, the one with the most options chosen goes first.
        heappush(queue, (bound - (haste or 1e-12) * len(partial.choices), next(serial), partial))

    places = len(spine.sketch.network.names)
    start = [np.full(places, outlook.start) for outlook, _ in outlooks]
    push(Partial({}, spine.first, 0.0, start, spine.aside))
    clock = spine.room.data.problem.clock
    while queue:
        bound, _, partial = heappop(queue)
        # Past the time limit, the first choices will do; the bound of the best in line stands.
        while True:
            children = _children(spine, [outlook for outlook, _ in outlooks], partial)
            if not children or not clock.expired:
                break
            partial = children[0]
            for child in children[1:]:
                push(child)
        if not children:
            yield bound, partial.choices
        for child in children:
            push(child)


def _children(spine: MainPath, outlooks: list[Outlook], partial: Partial) -> list[Partial]:
    """One for each option of the next abstract VNF; none when all are chosen."""
    choices, step, mbps, so_far, aside = partial
    while step is not None and not step.options:
        so_far = [
            costs + each.cost(step, mbps) for each, costs in zip(outlooks, so_far, strict=True)
        ]
        if step.after is not None:
            mbps = spine.onward_mbps(step, mbps)
            so_far = [each.travel(c, mbps, True) for each, c in zip(outlooks, so_far, strict=True)]
        step = step.after

    def plus(added: list[str] | tuple[str, ...], taken: tuple[str, ...] = ()) -> list[Array]:
        return [
            costs + (each.aside(added) - each.aside(taken))
            for each, costs in zip(outlooks, so_far, strict=True)
        ]

    if step is not None:
        return [
            Partial({**choices, step.name: option}, first, mbps, plus(parts), [*aside, *parts])
            for option, (first, parts) in step.options.items()
        ]
    decompositions = spine.service.decompositions
    name, *others = [name for name in aside if name in decompositions] or [""]
    return [
        Partial(
            {**choices, name: way.name}, None, 0.0, plus(way.parts, (name,)), [*way.parts, *others]
        )
        for way in (decompositions[name].options.values() if name else ())
    ]


def _limited(number: int) -> Pricing:
    return lambda sketch: sketch.limits[number].measure


def _priced(spine: MainPath, pricing: Pricing, number: int, least: float) -> Outlook:
    """The objective plus the best price on overstepping one of the limits."""

    def outlook(price: float) -> Outlook:
        def measure(sketch: Request) -> LinearExpression:
            own, most, _ = sketch.limits[number]
            return pricing(sketch).plus(own._replace(constant=own.constant - most), price)

        return Outlook(spine, measure)

    most = spine.sketch.limits[number].most
    return outlook(best_multiplier(lambda price: outlook(price).least, least, most))
