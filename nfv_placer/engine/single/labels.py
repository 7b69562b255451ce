"""Resource-constrained shortest paths, by A* label setting with Pareto dominance.

Input: a subproblem whose relaxation violates a limit. The search follows one path of the service,
and chooses its sites and routes together. Output: a bound and a candidate embedding, both recorded
in the subproblem. The parts of the service that are off the path count at their minimum.
"""

from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import count, pairwise
from math import inf
from operator import le
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.constraints import Limit, gap_closed, with_tolerance
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.request import until_repeat
from nfv_placer.engine.single.elimination import Elimination
from nfv_placer.engine.single.pricing import best_multiplier
from nfv_placer.engine.single.subproblem import Subproblem, reroute

# After this many labels, it is faster to start again with a Lagrangian bound.
FEW_LABELS = 300

# One value for each `PathCosts` of a search.
Totals = list[float]


class PathCosts:
    """One expression along the path. Its tables go by node of the path, then by place or by arc."""

    def __init__(
        self, subproblem: Subproblem, path: Sequence[int], measure: LinearExpression
    ) -> None:
        request = subproblem.request
        vnfs, places = len(request.vnfs), len(request.network.names)
        self.links = [request.link_number[step] for step in pairwise(path)]
        self._metrics = metrics = subproblem.metrics_of(measure)
        self.rest = Elimination(*subproblem.graph(measure, metrics, set(self.links)), keep=path)
        self._node_costs = np.full((len(path), places), inf)
        for at, node in enumerate(path):
            if node < vnfs:
                self._node_costs[at, : subproblem.open.shape[1]] = self.rest.costs[node]
            else:
                self._node_costs[at, request.endpoint_places[node - vnfs]] = 0.0
        # The cost to go, by the next node and by the present place.
        self._ahead = np.zeros((len(path) + 1, places))
        for at in reversed(range(len(path))):
            onward = self._node_costs[at] + self._ahead[at + 1]
            if at:
                onward = metrics[self.links[at - 1]].min_plus(onward, places, forward=False)
            self._ahead[at] = onward
        self.least = self.rest.bound + float(self._ahead[0].min())

    def listed(self) -> tuple[list[list[float]], list[list[float]], list[list[float]]]:
        """As lists: the cost of each arc, the cost of placing each node, and the cost to go."""
        arcs = [self._metrics[link].weights.tolist() for link in self.links]
        # No link leads to the first node.
        return [[], *arcs], self._node_costs.tolist(), self._ahead.tolist()


class Label(NamedTuple):
    """A partial solution that has placed the path's first nodes and is on its way to `next_node`.

    `arc` is the arc by which it left its parent.
    """

    next_node: int
    place: int
    totals: Totals
    parent: "Label | None"
    arc: int | None = None


def label_search(subproblem: Subproblem, max_labels: int) -> None:
    """Raise the bound by enforcing the violated limits, and offer the embedding that reaches it."""
    tried: set[tuple[tuple[int, ...], int]] = set()
    while not subproblem.solved and len(tried) < 3:
        limits = list(subproblem.violated_limits)
        paths = [until_repeat(limit.path) for limit in limits if limit.path]
        paths = sorted(paths, key=len, reverse=True) or subproblem.request.paths[:1]
        path = next((path for path in paths if (path, len(limits)) not in tried), None)
        if path is None:
            return
        tried.add((path, len(limits)))
        limits.sort(key=lambda limit: limit.path != path)
        measures = [subproblem.measure, *(limit.measure for limit in limits)]
        costs = [PathCosts(subproblem, path, measure) for measure in measures]
        finished = _label_setting(subproblem, path, costs, limits, FEW_LABELS)
        if not finished and max_labels > FEW_LABELS:
            costs.append(_lagrangian(subproblem, path, limits[0]))
            _label_setting(subproblem, path, costs, limits, max_labels)


def _lagrangian(subproblem: Subproblem, path: Sequence[int], limit: Limit) -> PathCosts:
    """The objective plus a multiple of the excess over the limit, which is also a lower bound."""
    excess = limit.measure._replace(constant=limit.measure.constant - with_tolerance(limit.most))

    def priced(price: float) -> PathCosts:
        return PathCosts(subproblem, path, subproblem.measure.plus(excess, price))

    return priced(best_multiplier(lambda price: priced(price).least, subproblem.bound, limit.most))


def _label_setting(
    subproblem: Subproblem,
    path: Sequence[int],
    costs: list[PathCosts],
    limits: list[Limit],
    max_labels: int,
) -> bool:
    """Return whether the search finished within `max_labels`.

    `costs` holds the objective, then each limit, then optionally a Lagrangian bound.
    """
    network = subproblem.request.network
    arcs, node_costs, ahead = zip(*(each.listed() for each in costs), strict=True)
    numbers = range(len(costs))
    ceilings = [(number, with_tolerance(limit.most)) for number, limit in enumerate(limits, 1)]
    priced, target = len(costs) - 1 if len(costs) > len(limits) + 1 else 0, subproblem.target
    queue: list[tuple[float, int, Label]] = []
    serial, depth_bonus = count(), 1e-9 * abs(costs[0].least) / len(path)

    def push(at: int, place: int, totals: Totals, parent: Label | None, arc: int | None) -> None:
        estimate = max(totals[0] + ahead[0][at][place], totals[priced] + ahead[priced][at][place])
        if estimate < target:
            for number, most in ceilings:
                if totals[number] + ahead[number][at][place] > most:
                    return
            label = Label(at, place, totals, parent, arc)
            # Near ties are common. They go to the label that has placed the most nodes.
            heappush(queue, (estimate - at * depth_bonus, next(serial), label))

    def placed(at: int, place: int, totals: Totals) -> Totals:
        return [totals[number] + node_costs[number][at][place] for number in numbers]

    start = [each.rest.bound for each in costs]
    for place, cost in enumerate(node_costs[0][0]):
        if cost < inf:
            push(1, place, placed(0, place, start), None, None)
    seen: dict[tuple[int, int], list[Totals]] = {}
    while queue:
        estimate, _, label = heappop(queue)
        at, place, totals, _, _ = label
        others = seen.setdefault((at, place), [])
        if any(all(map(le, other, totals)) for other in others):
            continue
        max_labels -= 1
        if max_labels % FEW_LABELS == 0 and subproblem.allocation.data.problem.clock.expired:
            max_labels = -1
        if at == len(path) or max_labels < 0 or gap_closed(estimate, target):
            subproblem.bound = max(subproblem.bound, estimate)
            if at == len(path):
                _offer(subproblem, path, costs[0], label)
            return at == len(path) or subproblem.solved
        others.append(totals)
        if node_costs[0][at][place] < inf:
            push(at + 1, place, placed(at, place, totals), label, None)
        for arc in network.out[place]:
            head = network.heads[arc]
            if network.direct and node_costs[0][at][head] == inf:
                continue
            moved = [totals[number] + arcs[number][at][arc] for number in numbers]
            if network.direct:
                push(at + 1, head, placed(at, head, moved), label, arc)
            else:
                push(at, head, moved, label, arc)
    subproblem.bound = max(subproblem.bound, target)
    return True


def _offer(
    subproblem: Subproblem, path: Sequence[int], objective: PathCosts, label: Label | None
) -> None:
    sites = [0] * len(subproblem.request.vnfs)
    routes: dict[int, tuple[int, ...]] = dict.fromkeys(objective.links, ())
    while label is not None:
        came = 0 if label.parent is None else label.parent.next_node
        if label.arc is not None:
            routes[objective.links[came - 1]] = (label.arc, *routes[objective.links[came - 1]])
        if came < label.next_node and path[came] < len(sites):
            sites[path[came]] = label.place
        label = label.parent
    if subproblem.offer(subproblem.embedding(objective.rest.assign(sites), routes)) == inf:
        reroute(subproblem, sites)
