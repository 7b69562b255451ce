"""A partial solution that a constructive heuristic extends by one VNF at a time."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from math import inf
from typing import Self

from nfv_placer.baselines.common import BaselineResult, Route, limits_without_delays, shortest_route
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import Cardinality, PairConstraint, exceeds
from nfv_placer.engine.request import Embedding, Request


class PartialEmbedding:
    """Sites for some VNFs, and routes for the links between placed nodes. It breaks no rule.

    Each extension is a new object, so backtracking needs no undo.

    Attributes:
        sites: The site of each VNF that is placed.
    """

    def __init__(self, request: Request, allocation: Allocation, lengths: Sequence[float]) -> None:
        self.request, self._allocation = request, allocation
        latencies = request.network.latency.listed
        self._length_choices = [lengths] if lengths is latencies else [lengths, latencies]
        self._limits = list(limits_without_delays(request))
        self._pairs = _transitive_closure(request.pair_constraints)
        self._free_pools = allocation.free_pools.tolist()
        self.sites: dict[int, int] = {}
        self._routes: dict[int, Route] = {}

    @classmethod
    def start(
        cls, request: Request, allocation: Allocation, lengths: Sequence[float]
    ) -> Self | None:
        """Begin with no VNF placed. None if the links between endpoints cannot be routed.

        Each link takes its shortest route under the arc `lengths`. If that breaks a limit, it takes
        the route of least latency.
        """
        return cls(request, allocation, lengths)._route_new_links()

    def place(self, vnf: int, site: int) -> Self | None:
        """Add a VNF and route its links to the placed nodes. None if that breaks a rule."""
        request, sites = self.request, {**self.sites, vnf: site}
        if not request.allowed[vnf, site]:
            return None
        sizes = [request.size_at(other, site) for other, at in sites.items() if at == site]
        load, free = map(sum, zip(*sizes, strict=True)), self._allocation.free_sites[site].tolist()
        if any(map(exceeds, load, free)) or not self._groups_can_hold(sites):
            return None
        extended = copy(self)
        extended.sites, extended._routes = sites, dict(self._routes)
        return extended._route_new_links()

    def first_fit(self, vnf: int, sites: Iterable[int]) -> Self | None:
        """Place the VNF at the first of the sites where it breaks no rule."""
        return next(filter(None, (self.place(vnf, site) for site in sites)), None)

    def _groups_can_hold(self, sites: Mapping[int, int]) -> bool:
        return all(
            (group[sites[first]] == group[sites[second]]) != apart
            for first, second, group, apart in self._pairs
            if first in sites and second in sites
        ) and all(_can_hold(rule, sites) for rule in self.request.cardinalities)

    def _route_new_links(self) -> Self | None:
        request = self.request
        places = dict(enumerate(request.endpoint_places, len(request.vnfs))) | self.sites
        for link, (source, target) in enumerate(request.links):
            if link not in self._routes and source in places and target in places:
                ends = places[source], places[target]
                if not any(self._try_route(link, *ends, each) for each in self._length_choices):
                    return None
        return self if self._within_limits() else None

    def _try_route(self, link: int, start: int, end: int, lengths: Sequence[float]) -> bool:
        network, traffic, free = self.request.network, self.request.traffic, self._free_pools
        mbps, pools = traffic[link], network.pools

        def length(arc: int) -> float:
            return inf if exceeds(mbps, free[pools[arc]]) else lengths[arc]

        if (route := shortest_route(network, start, end, length)) is None:
            return False
        self._routes[link] = route
        if not self._within_limits():
            return False
        self._free_pools = free.copy()
        for arc in route:
            self._free_pools[pools[arc]] -= mbps
        return True

    def _within_limits(self) -> bool:
        traffic, vnfs = self.request.traffic, range(len(self.request.vnfs))
        routes = [self._routes.get(link, ()) for link in range(len(traffic))]
        for expression, upper, _ in self._limits:
            total = expression.of((), routes, traffic)
            if (table := expression.sites) is not None:
                total += sum([table.item(vnf, site) for vnf, site in self.sites.items()])
                # A custom limit may have negative terms, so later VNFs may still lower the total.
                total += sum([table[vnf].min(initial=0.0) for vnf in vnfs if vnf not in self.sites])
            if exceeds(total, upper):
                return False
        return True

    def complete(self) -> Embedding:
        """The embedding, once every VNF is placed."""
        sites = [site for _, site in sorted(self.sites.items())]
        return Embedding(self.request, sites, [route for _, route in sorted(self._routes.items())])


def result_of(partial: PartialEmbedding | None) -> BaselineResult:
    """The result of a heuristic that placed every VNF, or gave up with None."""
    return BaselineResult([partial.complete()] if partial else [])


def _transitive_closure(pairs: Iterable[PairConstraint]) -> list[PairConstraint]:
    """Add (a, c) for the affinities (a, b) and (b, c), since b may be placed last."""
    closure: list[PairConstraint] = []
    for pair in pairs:
        for earlier in () if pair.apart else closure.copy():
            if earlier.second == pair.first and earlier.group is pair.group and not earlier.apart:
                closure.append(pair._replace(first=earlier.first))
        closure.append(pair)
    return closure


def _can_hold(rule: Cardinality, sites: Mapping[int, int]) -> bool:
    """Whether the rule holds if each VNF that is not yet placed may open a new group."""
    placed = [sites[vnf] for vnf in rule.vnfs if vnf in sites]
    min_groups = rule.min_groups - (len(rule.vnfs) - len(placed))
    return rule._replace(vnfs=range(len(placed)), min_groups=min_groups).holds(placed)
