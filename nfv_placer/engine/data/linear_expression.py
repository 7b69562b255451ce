"""Linear expressions over a service's sites and routes. Every objective and limit is one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nfv_placer.engine.data.metric import Terms
from nfv_placer.engine.data.network import ArcWeights, Array


class LinearExpression(NamedTuple):
    """A sum of terms for the sites of the VNFs and for the arcs of the routes.

    Attributes:
        sites: What each VNF adds at each site, by VNF and then by site.
        per_mbps: (factor, arc weights) terms that apply to every link's route, times its Mbps.
        per_link: Such terms for single links, by link number. They do not depend on the traffic.
        constant: Added once.
    """

    sites: Array | None = None
    per_mbps: Terms = ()
    per_link: Mapping[int, Terms] = {}
    constant: float = 0.0

    def plus(self, other: "LinearExpression", times: float = 1.0) -> "LinearExpression":
        """This expression plus `times` the other."""
        sites = self.sites
        if other.sites is not None:
            sites = times * other.sites if sites is None else sites + times * other.sites
        per_link = dict(self.per_link)
        for link, terms in other.per_link.items():
            per_link[link] = _added(per_link.get(link, ()), terms, times)
        per_mbps = _added(self.per_mbps, other.per_mbps, times)
        return LinearExpression(sites, per_mbps, per_link, self.constant + times * other.constant)

    def by_link(self, traffic: Sequence[float]) -> list[Terms]:
        """All the terms of each link, given the Mbps of each."""
        if not self.per_mbps:
            return [self.per_link.get(link, ()) for link in range(len(traffic))]
        factor, arcs = _mixed(self.per_mbps)
        terms: list[Terms] = [((factor * mbps, arcs),) for mbps in traffic]
        for link, own in self.per_link.items():
            terms[link] = (*own, *terms[link]) if traffic[link] and not arcs.free else own
        return terms

    def of(
        self, sites: Sequence[int], routes: Sequence[Sequence[int]], traffic: Sequence[float]
    ) -> float:
        """The value for the given site of each VNF, and the arcs and Mbps of each link."""
        total = self.constant
        if self.sites is not None:
            total += sum(map(self.sites.item, range(len(sites)), sites))
        for link, route in enumerate(routes if self.per_mbps or self.per_link else ()):
            if route:
                for factor, arcs in self.per_mbps:
                    total += factor * traffic[link] * sum([arcs.listed[arc] for arc in route])
                for factor, arcs in self.per_link.get(link, ()):
                    total += factor * sum([arcs.listed[arc] for arc in route])
        return total

    @property
    def ignores_routes(self) -> bool:
        """Whether the value depends only on the sites."""
        return all(arcs.free for own in (self.per_mbps, *self.per_link.values()) for _, arcs in own)


def _added(terms: Terms, more: Terms, times: float) -> Terms:
    factors = {arcs: factor for factor, arcs in terms}
    for factor, arcs in more:
        factors[arcs] = factors.get(arcs, 0.0) + times * factor
    return tuple((factor, arcs) for arcs, factor in factors.items())


def _mixed(terms: Terms) -> tuple[float, ArcWeights]:
    """Combine terms into one, so that all links share a table. It is cached on the last term."""
    factor, last = terms[-1]
    if len(terms) == 1:
        return factor, last
    mixture = last.mixtures.get(terms)
    if mixture is None:
        if len(last.mixtures) > 8:
            last.mixtures.clear()
        weights = sum((each * arcs.weights for each, arcs in terms[:-1]), factor * last.weights)
        mixture = last.mixtures[terms] = ArcWeights(last.network, weights)
    return 1.0, mixture
