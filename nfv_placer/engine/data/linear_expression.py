"""Anything that adds up over a service's sites and routes: an objective, or a limited figure."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nfv_placer.engine.data.metric import Terms
from nfv_placer.engine.data.network import ArcWeights, Array


class LinearExpression(NamedTuple):
    # By VNF, then by site.
    sites: Array | None = None
    # On the route of every link, times its Mbps.
    per_mbps: Terms = ()
    # On the routes of the links with these numbers.
    per_link: Mapping[int, Terms] = {}
    constant: float = 0.0

    def plus(self, other: "LinearExpression", times: float = 1.0) -> "LinearExpression":
        sites = self.sites
        if other.sites is not None:
            sites = times * other.sites if sites is None else sites + times * other.sites
        per_link = dict(self.per_link)
        for link, terms in other.per_link.items():
            per_link[link] = _added(per_link.get(link, ()), terms, times)
        per_mbps = _added(self.per_mbps, other.per_mbps, times)
        return LinearExpression(sites, per_mbps, per_link, self.constant + times * other.constant)

    def by_link(self, traffic: Sequence[float]) -> list[Terms]:
        """All the tolls of each link."""
        if not self.per_mbps:
            return [self.per_link.get(link, ()) for link in range(len(traffic))]
        factor, toll = _mixed(self.per_mbps)
        terms: list[Terms] = [((factor * mbps, toll),) for mbps in traffic]
        for link, own in self.per_link.items():
            terms[link] = (*own, *terms[link]) if traffic[link] and not toll.free else own
        return terms

    def of(
        self, sites: Sequence[int], routes: Sequence[Sequence[int]], traffic: Sequence[float]
    ) -> float:
        total = self.constant
        if self.sites is not None:
            total += sum(map(self.sites.item, range(len(sites)), sites))
        for link, route in enumerate(routes if self.per_mbps or self.per_link else ()):
            if route:
                for factor, toll in self.per_mbps:
                    total += factor * traffic[link] * sum([toll.listed[arc] for arc in route])
                for factor, toll in self.per_link.get(link, ()):
                    total += factor * sum([toll.listed[arc] for arc in route])
        return total

    @property
    def ignores_routes(self) -> bool:
        return all(toll.free for own in (self.per_mbps, *self.per_link.values()) for _, toll in own)


def _added(terms: Terms, more: Terms, times: float) -> Terms:
    factors = {toll: factor for factor, toll in terms}
    for factor, toll in more:
        factors[toll] = factors.get(toll, 0.0) + times * factor
    return tuple((factor, toll) for toll, factor in factors.items())


def _mixed(terms: Terms) -> tuple[float, ArcWeights]:
    """Several tolls as one, so that all links share one table. The last toll keeps the mixture."""
    factor, keeper = terms[-1]
    if len(terms) == 1:
        return factor, keeper
    mixture = keeper.mixtures.get(terms)
    if mixture is None:
        if len(keeper.mixtures) > 8:
            keeper.mixtures.clear()
        weights = sum((each * toll.weights for each, toll in terms[:-1]), factor * keeper.weights)
        mixture = keeper.mixtures[terms] = ArcWeights(keeper.network, weights)
    return 1.0, mixture
