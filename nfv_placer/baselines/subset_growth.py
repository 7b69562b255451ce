"""Policy-compliant embedding by greedy subset growth (Dietrich's dissertation, Algorithms 3 to 5).

The input is a request and a provider's revenue model. VNFs are added in order of revenue, each at a
site of its own near the first, until the ratio of cost to revenue exceeds the provider's threshold.
The output is the largest such subset, placed. As a strategy, this is the chapter's variant that
accepts only whole requests.
"""

from functools import cache
from math import inf
from typing import NamedTuple

from nfv_placer.baselines.common import (
    ENFORCER,
    SITE_RULES,
    BaselineResult,
    Route,
    candidate_sites,
    link_names,
    place_online,
    shortest_route,
    shortest_routes,
)
from nfv_placer.engine import finish
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import Exclusion, exceeds
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Decision, Problem
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.plan import Plan
from nfv_placer.model.rules import refuse_unsupported
from nfv_placer.model.subsets import RevenueModel

# The chapter's theta and zeta, at the values that it recommends.
ROOT_TOLERANCE, MAX_HOPS_FROM_ROOT = 0.1, 5

# A link, by the names of its source and its target.
LinkEnds = tuple[str, str]


class PlacedSubset(NamedTuple):
    """Some of a request's VNFs by name, with routes for the links of that part of the request."""

    cost_to_revenue: float
    sites: dict[str, int]
    routes: dict[LinkEnds, Route]


class SubsetGrowth:
    """The search for one service, in the capacity that the allocation leaves.

    Raises:
        UnsupportedRuleError: The service has a rule that this method does not enforce.
    """

    def __init__(self, allocation: Allocation, index: int, revenue_model: RevenueModel) -> None:
        service = allocation.data.problem.services[index]
        refuse_unsupported(service, ENFORCER, SITE_RULES | {"affinity"})
        self.request = request = allocation.request(index, {})
        _refuse_coupling_rules(request)
        self._network, self._revenue_model = request.network, revenue_model
        self._free_pools: list[float] = allocation.free_pools.tolist()
        self._candidates = dict(
            zip(service.vnfs, candidate_sites(request, allocation), strict=True)
        )
        revenue = [revenue_model.mbps_per_cpu * size.cpu for size in request.needs]
        for ends, mbps in zip(request.links, request.traffic, strict=True):
            for vnf in {node for node in ends if node < len(revenue)}:
                revenue[vnf] += mbps / 2
        self._order = sorted(service.vnfs, key=lambda name: -revenue[request.node[name]])
        self._routes_from, self._part = cache(self._find_routes), cache(self._find_part)

    def _find_routes(self, place: int) -> dict[int, Route]:
        """The routes of fewest hops, avoiding arcs that were too full when the request arrived."""
        network, free = self._network, self._free_pools
        mbps, penalty = max(self.request.traffic, default=0.0), len(network.names)

        def length(arc: int) -> float:
            return penalty if exceeds(mbps, free[network.pools[arc]]) else 1

        return dict(shortest_routes(network, place, length))

    def _find_part(self, size: int) -> tuple[dict[LinkEnds, float], dict[str, int]]:
        """The traffic and the endpoints' places, if only the first `size` VNFs are kept."""
        request = self.request
        part = self._revenue_model.part_of(request.service, self._order[:size])
        places = dict(zip(request.service.endpoints, request.endpoint_places, strict=True))
        for name in part.endpoints.keys() - places.keys():
            places[name] = self._network.index[part.endpoints[name].location or ""]
        return {(e.source, e.target): e.bandwidth_mbps or 0.0 for e in part.links}, places

    def _hops(self, start: int, end: int) -> float:
        route = self._routes_from(start).get(end)
        return inf if route is None else len(route)

    def search(self) -> PlacedSubset | None:
        """The largest subset over all root sites. Ties go to the lowest ratio."""
        endpoints, roots = set(self._part(1)[1].values()), self._candidates[self._order[0]]
        distance = {root: sum(self._hops(place, root) for place in endpoints) for root in roots}
        max_distance = (1 + ROOT_TOLERANCE) * min(distance.values(), default=inf)
        found: list[PlacedSubset] = []
        for root in sorted(roots, key=distance.__getitem__):
            if distance[root] > max_distance or self.request.data.problem.clock.expired:
                break
            if subset := self._grow(root):
                found.append(subset)
                if len(subset.sites) == len(self._order):
                    break
        return min(found, key=lambda each: (-len(each.sites), each.cost_to_revenue), default=None)

    def _grow(self, root: int) -> PlacedSubset | None:
        request, mbps_per_cpu = self.request, self._revenue_model.mbps_per_cpu
        sites: dict[str, int] = {}
        flows: dict[LinkEnds, tuple[float, Route]] = {}
        free, best = self._free_pools.copy(), None
        for size, name in enumerate(self._order, 1):
            traffic, endpoints = self._part(size)
            site = self._nearest_site(name, root, sites, endpoints, traffic) if sites else root
            if site is None:
                break
            sites[name] = site
            if not self._update_flows(traffic, sites | endpoints, flows, free):
                break
            cpu = sum(request.size_at(request.node[vnf], at)[0] for vnf, at in sites.items())
            cost = cpu + sum(mbps * len(route) for mbps, route in flows.values()) / mbps_per_cpu
            inner = sum(mbps for (a, b), mbps in traffic.items() if a in sites and b in sites)
            revenue = cpu + (inner + sum(traffic.values())) / 2 / mbps_per_cpu
            if self._revenue_model.allow(cost, revenue):
                routes = {ends: route for ends, (_, route) in flows.items()}
                best = PlacedSubset(cost / (revenue or 1), dict(sites), routes)
            elif best:
                # A ratio that starts above the threshold may still fall, but this one has risen.
                break
        return best

    def _nearest_site(
        self,
        vnf: str,
        root: int,
        sites: dict[str, int],
        endpoints: dict[str, int],
        traffic: dict[LinkEnds, float],
    ) -> int | None:
        """The unused site near the root with the least Mbps times hops to the VNF's neighbours."""
        places = sites | endpoints
        neighbours = [
            (places[a if b == vnf else b], mbps)
            for (a, b), mbps in traffic.items()
            if vnf in (a, b)
        ]
        costs = {
            site: sum(mbps * self._hops(place, site) for place, mbps in neighbours if mbps)
            for site in self._candidates[vnf]
            if site not in sites.values() and self._hops(root, site) <= MAX_HOPS_FROM_ROOT
        }
        return min(costs, key=costs.__getitem__, default=None)

    def _update_flows(
        self,
        traffic: dict[LinkEnds, float],
        places: dict[str, int],
        flows: dict[LinkEnds, tuple[float, Route]],
        free: list[float],
    ) -> bool:
        """Route new links, and those whose traffic changed as the set of other VNFs shrank."""
        pools = self._network.pools
        for ends in [ends for ends in flows if traffic.get(ends) != flows[ends][0]]:
            mbps, old_route = flows.pop(ends)
            for arc in old_route:
                free[pools[arc]] += mbps
        for ends, mbps in traffic.items():
            if ends not in flows:
                if (route := self._route(places[ends[0]], places[ends[1]], mbps, free)) is None:
                    return False
                flows[ends] = mbps, route
                for arc in route:
                    free[pools[arc]] -= mbps
        return True

    def _route(self, start: int, end: int, mbps: float, free: list[float]) -> Route | None:
        def length(arc: int) -> float:
            return inf if exceeds(mbps, free[self._network.pools[arc]]) else 1

        route = self._routes_from(start).get(end)
        if route is None or inf not in map(length, route):
            return route
        return shortest_route(self._network, start, end, length)


def _refuse_coupling_rules(request: Request) -> None:
    """Each VNF gets a site of its own, which satisfies any anti-affinity except by provider."""
    service = request.service
    for rule in service.affinities:
        several = len({target.vnf for target in rule.targets}) > 1
        if several and not rule.soft and (not rule.apart or rule.scope == "provider"):
            label = f"the {'AntiAffinity' if rule.apart else 'Affinity'} rule {rule.name}"
            raise UnsupportedRuleError(service.name, ENFORCER, label, rule.origin)
    for label, constraint in request.custom_constraints:
        if not isinstance(constraint, Exclusion):
            raise UnsupportedRuleError(service.name, ENFORCER, label)


def largest_subset(problem: Problem, revenue_model: RevenueModel) -> Decision | None:
    """The part of the problem's one service to keep.

    The decision's sites name the kept VNFs, and its routes are for `revenue_model.part_of` those.
    """
    allocation = Allocation(ProblemData(problem))
    if (subset := SubsetGrowth(allocation, 0, revenue_model).search()) is None:
        return None
    network = allocation.data.network
    return Decision(
        {name: network.names[site] for name, site in subset.sites.items()},
        {ends: link_names(network, route) for ends, route in subset.routes.items()},
    )


def solve(problem: Problem) -> Plan:
    """Admit each service only if all of its VNFs can be placed."""

    def embed(allocation: Allocation, index: int) -> BaselineResult:
        growth, service = SubsetGrowth(allocation, index, RevenueModel()), problem.services[index]
        subset = growth.search()
        if subset is None or len(subset.sites) < len(service.vnfs):
            return BaselineResult()
        routes = [subset.routes.get((link.source, link.target), ()) for link in service.links]
        sites = [subset.sites[name] for name in service.vnfs]
        return BaselineResult([Embedding(growth.request, sites, routes)])

    return finish(problem, place_online(problem, embed))
