"""The sites and arcs that a request could use within its limits. The rest need no variables."""

from functools import cached_property
from math import inf

import numpy as np

from nfv_placer.engine.constraints import Limit, within_limits
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.data.network import Array, Mask
from nfv_placer.engine.single import Subproblem
from nfv_placer.engine.single.elimination import Elimination, less

# A link's metric under a limit, and the least of all else by the place of each of its ends.
Stretch = tuple[Metric, Array, Array]


class Domain:
    """The task's ceiling counts as one more limit."""

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        self.request = subproblem.request
        subproblem.block_thin_arcs()
        self._limits = [*subproblem.limits, Limit(subproblem.measure, subproblem.target)]
        for limit in (
            self._limits if subproblem.target < inf or subproblem.blocked else subproblem.limits
        ):
            subproblem.narrow(limit)
        self.empty = subproblem.bound == inf or not subproblem.open.any(axis=1).all()
        self.sites: list[list[int]] = [row.nonzero()[0].tolist() for row in subproblem.open]

    def size(self, routed: bool) -> int:
        return sum(map(len, self.sites)) + (sum(map(len, self.arcs)) if routed else 0)

    @cached_property
    def arcs(self) -> list[list[int]]:
        """By link."""
        network = self.request.network
        places = len(network.names)
        usable = [network.tail != network.head for _ in self.request.links]
        for link, (metric, before, after), most in self._stretches:
            before, after = _padded(before, places), _padded(after, places)
            if not network.direct:
                before = metric.spread(before, places, forward=True)
                after = metric.spread(after, places, forward=False)
            through = before[network.tail] + metric.weights + after[network.head]
            usable[link] &= (through < inf) & within_limits(through, most)
        return [np.flatnonzero(row).tolist() for row in usable]

    @cached_property
    def reach(self) -> dict[int, Mask]:
        """For each link between two VNFs, the pairs of their `sites` that it could join."""
        found: dict[int, Mask] = {}
        for link, (metric, before, after), most in self._stretches:
            if max(ends := self.request.links[link]) < len(self.sites):
                starts, targets = (np.array(self.sites[vnf], np.intp) for vnf in ends)
                between = metric.lines(starts, forward=True)[:, targets]
                through = before[starts, None] + between + after[targets]
                found[link] = found.get(link, True) & (through < inf) & within_limits(through, most)
        return found

    @cached_property
    def _stretches(self) -> list[tuple[int, Stretch, float]]:
        return [
            (link, stretch, limit.most)
            for limit in self._limits
            for link, stretch in self._under(limit.measure).items()
        ]

    def _under(self, measure: LinearExpression) -> dict[int, Stretch]:
        subproblem = self.subproblem
        metrics = subproblem.metrics_of(measure)
        least = Elimination(*subproblem.graph(measure, metrics))
        if least.bound == inf:
            return {}
        marginals = least.marginals()
        sides = {
            id(kept[0][1]): {vnf: costs, kept[0][0]: less(marginals[kept[0][0]], sent)}
            for vnf, costs, kept, _, sent in least.buckets
            if sent is not None
        }
        stretches = {}
        for link, (metric, ends) in enumerate(zip(metrics, self.request.links, strict=True)):
            if measure is subproblem.measure or measure.per_mbps or link in measure.per_link:
                side = sides.get(id(metric)) or self._sides(link, metric, marginals, least.bound)
                stretches[link] = metric, side[ends[0]], side[ends[1]]
        return stretches

    def _sides(
        self, link: int, metric: Metric, marginals: list[Array], bound: float
    ) -> dict[int, Array]:
        """The least of all else, split over the two ends of a link that no bucket kept."""
        vnfs, sites = self.subproblem.open.shape
        source, target = ends = self.request.links[link]
        if max(ends) < vnfs:
            return {
                source: marginals[source],
                target: np.where(self.subproblem.open[target], 0.0, inf),
            }
        fixed, other = sorted(ends, reverse=True)
        anchor = self.request.anchors[fixed - vnfs]
        if other < vnfs:
            rest = less(marginals[other], metric.line(anchor, sites, forward=fixed == source))
        else:
            place = self.request.anchors[other - vnfs]
            rest = _only(place) + bound - metric.line(anchor, place + 1, fixed == source)[place]
        return {fixed: _only(anchor), other: rest}


def _only(place: int) -> Array:
    return np.where(np.arange(place + 1) == place, 0.0, inf)


def _padded(values: Array, count: int) -> Array:
    return np.concatenate((values, np.full(count - len(values), inf)))
