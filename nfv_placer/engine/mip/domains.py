"""Domain reduction (variable fixing) before the MIP is built.

The input is a subproblem. A site or arc is removed if the min-marginal of a limited expression,
found by bucket elimination, shows that using it must break the limit. The output is the sites and
arcs that remain, and only those get variables.
"""

from functools import cached_property
from math import inf

import numpy as np

from nfv_placer.engine.constraints import Limit, within_limits
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.data.network import Array, Mask
from nfv_placer.engine.single import Subproblem
from nfv_placer.engine.single.elimination import Elimination, minus

# A link's metric under one limit, and lower bounds on the rest of the limited expression: one part
# by the place of the link's source, and one by the place of its target.
LinkBound = tuple[Metric, Array, Array]


class ReducedDomain:
    """The sites and arcs that a request can still use. The value to beat counts as a limit.

    Attributes:
        sites: The candidate sites of each VNF.
        empty: Whether the request has no feasible embedding that beats that value.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        self.request = subproblem.request
        subproblem.block_full_arcs()
        self._limits = [*subproblem.limits, Limit(subproblem.measure, subproblem.target)]
        objective_can_prune = subproblem.target < inf or subproblem.blocked
        for limit in self._limits if objective_can_prune else subproblem.limits:
            subproblem.narrow(limit)
        self.empty = subproblem.bound == inf or not subproblem.open.any(axis=1).all()
        self.sites: list[list[int]] = [row.nonzero()[0].tolist() for row in subproblem.open]

    def size(self, routed: bool) -> int:
        """The number of variables needed, with or without those for routes."""
        return sum(map(len, self.sites)) + (sum(map(len, self.arcs)) if routed else 0)

    @cached_property
    def arcs(self) -> list[list[int]]:
        """The candidate arcs of each link."""
        network = self.request.network
        places = len(network.names)
        usable = [network.tail != network.head for _ in self.request.links]
        for link, (metric, before, after), upper in self._link_bounds:
            before, after = network.padded(before), network.padded(after)
            if not network.direct:
                before = metric.min_plus(before, places, forward=True)
                after = metric.min_plus(after, places, forward=False)
            totals = before[network.tail] + metric.weights + after[network.head]
            usable[link] &= (totals < inf) & within_limits(totals, upper)
        return [np.flatnonzero(row).tolist() for row in usable]

    @cached_property
    def site_pairs(self) -> dict[int, Mask]:
        """For each link between two VNFs, which pairs of their `sites` it can connect."""
        pairs: dict[int, Mask] = {}
        for link, (metric, before, after), upper in self._link_bounds:
            if max(ends := self.request.links[link]) < len(self.sites):
                starts, targets = (np.array(self.sites[vnf], np.intp) for vnf in ends)
                between = metric.distance_rows(starts, forward=True)[:, targets]
                totals = before[starts, None] + between + after[targets]
                pairs[link] = pairs.get(link, True) & (totals < inf) & within_limits(totals, upper)
        return pairs

    @cached_property
    def _link_bounds(self) -> list[tuple[int, LinkBound, float]]:
        return [
            (link, link_bound, limit.most)
            for limit in self._limits
            for link, link_bound in self._link_bounds_under(limit.measure).items()
        ]

    def _link_bounds_under(self, expression: LinearExpression) -> dict[int, LinkBound]:
        subproblem = self.subproblem
        metrics = subproblem.metrics_of(expression)
        relaxation = Elimination(*subproblem.graph(expression, metrics))
        if relaxation.bound == inf:
            return {}
        marginals = relaxation.marginals()
        end_costs = {
            id(kept[0][1]): {vnf: costs, kept[0][0]: minus(marginals[kept[0][0]], sent)}
            for vnf, costs, kept, _, sent in relaxation.buckets
            if sent is not None
        }
        bounds, covers_all_links = {}, expression is subproblem.measure or expression.per_mbps
        for link, (metric, ends) in enumerate(zip(metrics, self.request.links, strict=True)):
            if covers_all_links or link in expression.per_link:
                rest = end_costs.get(id(metric))
                rest = rest or self._split_bound(link, metric, marginals, relaxation.bound)
                bounds[link] = metric, rest[ends[0]], rest[ends[1]]
        return bounds

    def _split_bound(
        self, link: int, metric: Metric, marginals: list[Array], bound: float
    ) -> dict[int, Array]:
        """The bound on the rest, by end, for a link that is not in the elimination tree."""
        vnfs, places = len(marginals), self.request.endpoint_places
        source, target = ends = self.request.links[link]
        if max(ends) < vnfs:
            open_sites = np.where(self.subproblem.open[target], 0.0, inf)
            return {source: marginals[source], target: open_sites}
        other, endpoint = sorted(ends)
        place = places[endpoint - vnfs]
        totals = marginals[other] if other < vnfs else _indicator(places[other - vnfs]) + bound
        distances = metric.distances_at(place, len(totals), forward=endpoint == source)
        return {endpoint: _indicator(place), other: minus(totals, distances)}


def _indicator(place: int) -> Array:
    """Costs by place that allow only this place."""
    return np.where(np.arange(place + 1) == place, 0.0, inf)
