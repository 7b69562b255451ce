"""Sites and routes along one path of the service, under limits: A* over Pareto labels.

A label has placed the path's first nodes, and is on its way to the next. It carries a total for
the objective and for each limit. What lies off the path counts at its least.
"""

from collections.abc import Iterator, Sequence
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
from nfv_placer.engine.single.multipliers import best_multiplier
from nfv_placer.engine.single.routing import reroute
from nfv_placer.engine.single.subproblem import Subproblem

# Past this many labels, it pays to put a price on the limit and start again.
FEW_LABELS = 300


class Walk:
    """One measure along the path. Lists go by the path's nodes, then by place or by arc."""

    def __init__(
        self, subproblem: Subproblem, path: Sequence[int], measure: LinearExpression
    ) -> None:
        request = subproblem.request
        vnfs, places = len(request.vnfs), len(request.network.names)
        self.links = [request.link_number[step] for step in pairwise(path)]
        self._metrics = metrics = subproblem.metrics_of(measure)
        self.rest = Elimination(*subproblem.graph(measure, metrics, set(self.links)), keep=path)
        self._settle = np.full((len(path), places), inf)
        for at, node in enumerate(path):
            if node < vnfs:
                self._settle[at, : subproblem.open.shape[1]] = self.rest.costs[node]
            else:
                self._settle[at, request.anchors[node - vnfs]] = 0.0
        # The least that remains for a label at each place that is heading for each node.
        self._ahead = np.zeros((len(path) + 1, places))
        for at in reversed(range(len(path))):
            onward = self._settle[at] + self._ahead[at + 1]
            if at:
                onward = metrics[self.links[at - 1]].spread(onward, places, forward=False)
            self._ahead[at] = onward
        self.least = self.rest.bound + float(self._ahead[0].min())

    def listed(self) -> tuple[list[list[float]], list[list[float]], list[list[float]]]:
        """What it adds to take an arc, and to settle; and the least that remains."""
        arcs: list[list[float]] = [
            [],
            *(self._metrics[link].weights.tolist() for link in self.links),
        ]
        return arcs, self._settle.tolist(), self._ahead.tolist()


class Label(NamedTuple):
    heading: int
    place: int
    totals: list[float]
    parent: "Label | None"
    arc: int | None = None


def follow_limits(subproblem: Subproblem, most_labels: int) -> None:
    """Raise the bound by keeping the broken limits, and try the embedding that reaches it."""
    tried: set[tuple[tuple[int, ...], int]] = set()
    while not subproblem.settled and len(tried) < 3:
        limits = list(subproblem.broken)
        paths = [until_repeat(limit.path) for limit in limits if limit.path]
        paths = sorted(paths, key=len, reverse=True) or subproblem.request.paths[:1]
        path = next((path for path in paths if (path, len(limits)) not in tried), None)
        if path is None:
            return
        tried.add((path, len(limits)))
        limits.sort(key=lambda limit: limit.path != path)
        measures = [subproblem.measure, *(limit.measure for limit in limits)]
        walks = [Walk(subproblem, path, measure) for measure in measures]
        if not _search(subproblem, path, walks, limits, FEW_LABELS) and most_labels > FEW_LABELS:
            _search(
                subproblem,
                path,
                [*walks, _priced(subproblem, path, limits[0])],
                limits,
                most_labels,
            )


def _priced(subproblem: Subproblem, path: Sequence[int], limit: Limit) -> Walk:
    """The objective plus a price on overstepping the limit, which is a bound too."""
    excess = limit.measure._replace(constant=limit.measure.constant - with_tolerance(limit.most))

    def walk(price: float) -> Walk:
        return Walk(subproblem, path, subproblem.measure.plus(excess, price))

    return walk(best_multiplier(lambda price: walk(price).least, subproblem.bound, limit.most))


def _search(
    subproblem: Subproblem,
    path: Sequence[int],
    walks: list[Walk],
    limits: list[Limit],
    most_labels: int,
) -> bool:
    """The walks are the objective, the limits and perhaps a priced one. Say whether it ended."""
    network = subproblem.request.network
    arcs, settle, ahead = zip(*(walk.listed() for walk in walks), strict=True)
    numbers = range(len(walks))
    ceilings = [(number, with_tolerance(limit.most)) for number, limit in enumerate(limits, 1)]
    priced, target = len(walks) - 1 if len(walks) > len(limits) + 1 else 0, subproblem.target
    queue: list[tuple[float, int, Label]] = []
    serial, haste = count(), 1e-9 * abs(walks[0].least) / len(path)

    def push(
        at: int, place: int, totals: list[float], parent: Label | None, arc: int | None
    ) -> None:
        estimate = max(totals[0] + ahead[0][at][place], totals[priced] + ahead[priced][at][place])
        if estimate < target:
            for number, most in ceilings:
                if totals[number] + ahead[number][at][place] > most:
                    return
            label = Label(at, place, totals, parent, arc)
            # Near ties, of which there are many, go to the label that is furthest on.
            heappush(queue, (estimate - at * haste, next(serial), label))

    def settled(at: int, place: int, totals: list[float]) -> list[float]:
        return [totals[number] + settle[number][at][place] for number in numbers]

    start = [walk.rest.bound for walk in walks]
    for place, cost in enumerate(settle[0][0]):
        if cost < inf:
            push(1, place, settled(0, place, start), None, None)
    seen: dict[tuple[int, int], list[list[float]]] = {}
    while queue:
        estimate, _, label = heappop(queue)
        at, place, totals, _, _ = label
        rivals = seen.setdefault((at, place), [])
        if any(all(map(le, rival, totals)) for rival in rivals):
            continue
        most_labels -= 1
        if most_labels % FEW_LABELS == 0 and subproblem.room.data.problem.clock.expired:
            most_labels = -1
        if at == len(path) or most_labels < 0 or gap_closed(estimate, target):
            subproblem.bound = max(subproblem.bound, estimate)
            if at == len(path):
                _offer(subproblem, path, walks[0], label)
            return at == len(path) or subproblem.settled
        rivals.append(totals)
        if settle[0][at][place] < inf:
            push(at + 1, place, settled(at, place, totals), label, None)
        for arc in network.out[place]:
            head = network.heads[arc]
            if network.direct and settle[0][at][head] == inf:
                continue
            moved = [totals[number] + arcs[number][at][arc] for number in numbers]
            if network.direct:
                push(at + 1, head, settled(at, head, moved), label, arc)
            else:
                push(at, head, moved, label, arc)
    subproblem.bound = max(subproblem.bound, target)
    return True


def _offer(subproblem: Subproblem, path: Sequence[int], walk: Walk, last: Label) -> None:
    sites = [0] * len(subproblem.request.vnfs)
    routes: dict[int, tuple[int, ...]] = dict.fromkeys(walk.links, ())
    for label in _trail(last):
        came = 0 if label.parent is None else label.parent.heading
        if label.arc is not None:
            routes[walk.links[came - 1]] = (label.arc, *routes[walk.links[came - 1]])
        if came < label.heading and path[came] < len(sites):
            sites[path[came]] = label.place
    if subproblem.offer(subproblem.embedding(walk.rest.assign(sites), routes)) == inf:
        reroute(subproblem, sites)


def _trail(label: Label | None) -> Iterator[Label]:
    while label is not None:
        yield label
        label = label.parent
