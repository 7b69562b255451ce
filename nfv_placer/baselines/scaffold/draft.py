"""A placement that a heuristic grows one VNF at a time."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

from nfv_placer.baselines.scaffold.paths import Path, latency, shortest
from nfv_placer.baselines.scaffold.room import Arc, Room
from nfv_placer.baselines.scaffold.variant import Pair, Variant
from nfv_placer.engine.problem import Decision, Outcome
from nfv_placer.model.resources import within


@dataclass(frozen=True)
class Draft:
    """Breaks no rule so far. Each step gives a new draft, so going back costs nothing."""

    variant: Variant
    room: Room
    metric: Callable[[Arc], float]
    sites: Mapping[str, str]
    routes: Mapping[Pair, Path]

    @classmethod
    def start(cls, variant: Variant, room: Room, metric: Callable[[Arc], float]) -> Self | None:
        return cls(variant, room, metric, {}, {})._routed()

    def with_vnf(self, name: str, site: str) -> Self | None:
        """The VNF at that site, with its links to what is placed; None if that breaks a rule."""
        offers, known = self.variant.offers, self.variant.problem.infrastructure.sites
        if site not in offers[name]:
            return None
        sites = {**self.sites, name: site}
        load = offers[name][site].size
        for other, place in self.sites.items():
            if place == site:
                load = load.plus(offers[other][site].size)
        ties_hold = all(
            (tie.side(known[sites[tie.first]]) == tie.side(known[sites[tie.second]])) != tie.apart
            for tie in self.variant.ties
            if tie.first in sites and tie.second in sites
        )
        if not (ties_hold and load.fits_in(self.room.sites[site])):
            return None
        return replace(self, sites=sites)._routed()

    def first_fit(self, name: str, sites: Iterable[str]) -> Self | None:
        return next(filter(None, (self.with_vnf(name, site) for site in sites)), None)

    def _routed(self) -> Self | None:
        """Each open link on the method's own shortest path or, failing that, on the quickest."""
        places, draft = {**self.variant.pinned, **self.sites}, self
        for pair in self.variant.mbps:
            if pair not in self.routes and pair[0] in places and pair[1] in places:
                ends = places[pair[0]], places[pair[1]]
                metrics = dict.fromkeys((self.metric, latency))
                tries = (draft._with_route(pair, ends, metric) for metric in metrics)
                if (routed := next(filter(None, tries), None)) is None:
                    return None
                draft = routed
        return draft if draft._keeps_limits() else None

    def _with_route(self, pair: Pair, ends: Pair, metric: Callable[[Arc], float]) -> Self | None:
        mbps = self.variant.mbps
        taken: dict[Pair, float] = {}
        for other, path in self.routes.items():
            for arc in path:
                taken[arc.pool] = taken.get(arc.pool, 0.0) + mbps[other]

        def length(arc: Arc) -> float | None:
            fits = within(taken.get(arc.pool, 0.0) + mbps[pair], self.room.pools[arc.pool])
            return metric(arc) if fits else None

        direct = self.variant.problem.infrastructure.routing == "direct"
        if (found := shortest(self.room.leaving, ends, length, direct)) is None:
            return None
        draft = replace(self, routes={**self.routes, pair: found})
        return draft if draft._keeps_limits() else None

    def _keeps_limits(self) -> bool:
        variant, routes = self.variant, self.routes
        if (budget := variant.service.subscriber.budget) is not None:
            cost = sum(variant.offers[name][site].cost for name, site in self.sites.items())
            cost += sum(variant.toll(pair, arc.link) for pair in routes for arc in routes[pair])
            if not within(cost, budget):
                return False
        return all(
            within(sum(getattr(arc.link, field) for p in pairs for arc in routes.get(p, ())), most)
            for pairs, field, most in variant.limits
        )


def outcome_of(draft: Draft | None) -> Outcome:
    """A heuristic proves nothing, so there are no bounds."""
    if draft is None:
        return Outcome({})
    routes = {pair: tuple(arc.link.name for arc in path) for pair, path in draft.routes.items()}
    decision = Decision(draft.sites, routes, draft.variant.choices)
    return Outcome({draft.variant.service.name: decision})
