"""The sites and arcs that a request could use within its limits. The rest need no variables."""

from functools import cached_property
from math import inf

import numpy as np

from nfv_placer.engine.constraints import Limit, fitting
from nfv_placer.engine.metric import Metric
from nfv_placer.engine.network import Array, Mask
from nfv_placer.engine.single import Task
from nfv_placer.engine.single.elimination import Elimination, less


class Domain:
    """The task's ceiling counts as one more limit."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.request = task.request
        task.block_thin_arcs()
        self._limits = [*task.limits, Limit(task.measure, task.target)]
        for limit in self._limits:
            task.narrow(limit)
        self.empty = task.bound == inf or not task.open.any(axis=1).all()
        self.sites: list[list[int]] = [np.flatnonzero(row).tolist() for row in task.open]

    @cached_property
    def arcs(self) -> list[list[int]]:
        """By link."""
        network = self.request.network
        usable = [network.tail != network.head for _ in self.request.links]
        for limit in self._limits:
            for link, through in self._arcs_within(limit).items():
                usable[link] &= through
        return [np.flatnonzero(row).tolist() for row in usable]

    def _arcs_within(self, limit: Limit) -> dict[int, Mask]:
        task, network, measure = self.task, self.request.network, limit.measure
        metrics = task.metrics_of(measure)
        least = Elimination(*task.graph(measure, metrics))
        if least.bound == inf:
            return {}
        marginals, places = least.marginals(), len(network.names)
        sides = {
            id(kept[0][1]): {vnf: costs, kept[0][0]: less(marginals[kept[0][0]], sent)}
            for vnf, costs, kept, _, sent in least.buckets
            if sent is not None
        }
        within = {}
        for link, metric in enumerate(metrics):
            if measure is task.measure or measure.per_mbps or link in measure.per_link:
                ends = sides.get(id(metric)) or self._sides(link, metric, marginals, least.bound)
                before, after = (_padded(ends[node], places) for node in self.request.links[link])
                if not network.direct:
                    before = metric.spread(before, places, forward=True)
                    after = metric.spread(after, places, forward=False)
                through = before[network.tail] + metric.weights + after[network.head]
                within[link] = (through < inf) & fitting(through, limit.most)
        return within

    def _sides(
        self, link: int, metric: Metric, marginals: list[Array], bound: float
    ) -> dict[int, Array]:
        """The least of all else, split over the two ends of a link that no bucket kept."""
        vnfs, sites = self.task.open.shape
        source, target = ends = self.request.links[link]
        if max(ends) < vnfs:
            return {source: marginals[source], target: np.where(self.task.open[target], 0.0, inf)}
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
