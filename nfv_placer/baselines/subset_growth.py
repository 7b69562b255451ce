"""Policy-compliant embedding: Algorithms 3 to 5 of Dietrich's dissertation.

VNFs are added in order of revenue, each on a site of its own near the first, until the ratio of
cost to revenue leaves the threshold. As an ordinary strategy it is the chapter's variant that
embeds whole requests only.
"""

from functools import cache
from math import inf
from typing import NamedTuple

from nfv_placer.baselines.scaffold.paths import Path, nearest_first, shortest
from nfv_placer.baselines.scaffold.room import Room, one_by_one
from nfv_placer.baselines.scaffold.scope import refuse_decompositions, refuse_sharing
from nfv_placer.baselines.scaffold.variant import Pair, Variant
from nfv_placer.engine import finish
from nfv_placer.engine.problem import Decision, Outcome, Problem
from nfv_placer.model.errors import InputError
from nfv_placer.model.plan import Plan
from nfv_placer.model.resources import within
from nfv_placer.model.service import Service
from nfv_placer.model.subsets import RevenueModel

# The chapter's theta and zeta, at the values that it recommends.
ROOT_TOLERANCE, MAX_HOPS_FROM_ROOT = 0.1, 5


class Grown(NamedTuple):
    ratio: float
    decision: Decision


class Growth:
    def __init__(self, variant: Variant, room: Room, terms: RevenueModel) -> None:
        self.variant, self.room, self.terms = variant, room, terms
        self._direct = variant.problem.infrastructure.routing == "direct"
        worth = {name: terms.mbps_per_cpu * size.cpu for name, size in variant.demands.items()}
        for pair, mbps in variant.mbps.items():
            for end in worth.keys() & pair:
                worth[end] += mbps / 2
        self.order = sorted(worth, key=lambda name: -worth[name])
        self._heaviest = max(variant.mbps.values(), default=0.0)
        self._tree, self._part = cache(self._find_tree), cache(self._find_part)

    def _find_tree(self, place: str) -> dict[str, Path]:
        """The paths of fewest hops over the links that had room when the request came."""
        pools, needed = self.room.pools, self._heaviest
        reached = nearest_first(
            self.room.leaving,
            place,
            lambda arc: 1 if within(needed, pools[arc.pool]) else len(self.room.leaving),
            direct=self._direct,
        )
        return dict(reached)

    def _find_part(self, size: int) -> tuple[dict[Pair, float], dict[str, str]]:
        part = self.terms.part_of(self.variant.service, self.order[:size])
        places = {name: end.location or "" for name, end in part.endpoints.items()}
        traffic = {(e.source, e.target): e.bandwidth_mbps or 0.0 for e in part.links}
        return traffic, places | self.variant.pinned

    def _hops(self, start: str, end: str) -> float:
        path = self._tree(start).get(end)
        return inf if path is None else len(path)

    def _candidates(self, name: str) -> list[str]:
        offers = self.variant.offers[name].items()
        return [site for site, offer in offers if offer.size.fits_in(self.room.sites[site])]

    def best(self) -> Decision | None:
        """The largest subset over all roots, and of those the one of least ratio."""
        points = set(self._part(1)[1].values())
        far = {s: sum(self._hops(p, s) for p in points) for s in self._candidates(self.order[0])}
        most = (1 + ROOT_TOLERANCE) * min(far.values(), default=inf)
        found: list[Grown] = []
        for root in sorted((site for site in far if far[site] <= most), key=far.__getitem__):
            if self.variant.problem.clock.expired:
                break
            if grown := self._grow(root):
                found.append(grown)
                if len(grown.decision.sites) == len(self.order):
                    break
        ranked = sorted(found, key=lambda each: (-len(each.decision.sites), each.ratio))
        return ranked[0].decision if ranked else None

    def _grow(self, root: str) -> Grown | None:
        sites: dict[str, str] = {}
        routes: dict[Pair, tuple[float, Path]] = {}
        free, grown = dict(self.room.pools), None
        for size, name in enumerate(self.order, 1):
            traffic, ends = self._part(size)
            site = self._nearest(name, root, sites | ends, traffic, sites) if sites else root
            if site is None:
                break
            sites[name] = site
            if not self._route(traffic, sites | ends, routes, free):
                break
            cpu = sum(self.variant.offers[vnf][at].size.cpu for vnf, at in sites.items())
            scale = self.terms.mbps_per_cpu
            cost = cpu + sum(mbps * len(path) for mbps, path in routes.values()) / scale
            inner = sum(mbps for (a, b), mbps in traffic.items() if a in sites and b in sites)
            revenue = cpu + (inner + sum(traffic.values())) / 2 / scale
            if self.terms.allow(cost, revenue):
                names = {p: tuple(arc.link.name for arc in path) for p, (_, path) in routes.items()}
                grown = Grown(cost / (revenue or 1), Decision(dict(sites), names))
            elif grown:
                # Above the threshold from the start, the ratio may yet fall. Now it is rising.
                break
        return grown

    def _nearest(
        self,
        name: str,
        root: str,
        places: dict[str, str],
        traffic: dict[Pair, float],
        sites: dict[str, str],
    ) -> str | None:
        pulls = [
            (places[a if b == name else b], mbps)
            for (a, b), mbps in traffic.items()
            if name in (a, b)
        ]
        costs = {
            site: sum(mbps * self._hops(place, site) for place, mbps in pulls if mbps)
            for site in self._candidates(name)
            if site not in sites.values() and self._hops(root, site) <= MAX_HOPS_FROM_ROOT
        }
        return min(costs, key=costs.__getitem__, default=None)

    def _route(
        self,
        traffic: dict[Pair, float],
        places: dict[str, str],
        routes: dict[Pair, tuple[float, Path]],
        free: dict[Pair, float],
    ) -> bool:
        """Bring the routes up to date. The traffic to the VNFs left over changes at each step."""
        for pair in [pair for pair in routes if traffic.get(pair) != routes[pair][0]]:
            mbps, old = routes.pop(pair)
            for arc in old:
                free[arc.pool] += mbps
        for pair, mbps in traffic.items():
            if pair not in routes:
                if (path := self._path(places[pair[0]], places[pair[1]], mbps, free)) is None:
                    return False
                routes[pair] = mbps, path
                for arc in path:
                    free[arc.pool] -= mbps
        return True

    def _path(self, start: str, end: str, mbps: float, free: dict[Pair, float]) -> Path | None:
        path = self._tree(start).get(end)
        if path is None or all(within(mbps, free[arc.pool]) for arc in path):
            return path
        return shortest(
            self.room.leaving,
            (start, end),
            lambda arc: 1 if within(mbps, free[arc.pool]) else None,
            self._direct,
        )


def best_subset(
    problem: Problem, service: Service, room: Room, terms: RevenueModel
) -> Decision | None:
    """Its sites name the VNFs that are kept, and its routes are for `terms.part_of` those."""
    refuse_decompositions(problem)
    refuse_sharing(problem)
    variant = Variant(problem, service, {})
    spread = all(
        tie.apart and not tie.by_provider and tie.first != tie.second for tie in variant.ties
    )
    if variant.limits or service.subscriber.budget is not None or not spread:
        cause = "this strategy keeps no limit, budget or affinity, other than sites apart"
        raise InputError(f"{service.name}: {cause}", service.origin)
    return Growth(variant, room, terms).best()


def solve(problem: Problem) -> Plan:
    def embed(service: Service, room: Room) -> Outcome:
        found = best_subset(problem, service, room, RevenueModel())
        whole = found and len(found.sites) == len(service.vnfs)
        return Outcome({service.name: found} if found and whole else {})

    return finish(problem, one_by_one(problem, embed))
