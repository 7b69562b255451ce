"""Chapter 4 of Dietrich's dissertation: one provider keeps the part of each request that pays.

As there, what is not kept leaves no traffic behind. Assumed, because the chapter does not say:

- Capacities and demands are those of chapter 3, traffic to and from the peering nodes included.
- Its alpha is the ratio of node to link capacity, so 20 units of traffic count like one of CPU.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, count
from math import inf
from random import Random
from typing import Any

import networkx as nx

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.problem import Problem
from nfv_placer.federation.provider.subsets import PAPER, keep_subset
from nfv_placer.model.errors import InputError
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement, Plan, Refusal, Score
from nfv_placer.model.service import Endpoint, Link, Service
from nfv_placer.model.subsets import RevenueModel
from nfv_placer.model.usage import IDLE
from nfv_placer.simulation.generators.disclosure import MAX_MBPS, link, site, traffic_matrix
from nfv_placer.simulation.generators.networks import EUROPE, by_name
from nfv_placer.simulation.workload import Workload

PEERING_NODES, PEERINGS_USED = 8, 3


def _two_trees(random: Random, size: int) -> Infrastructure:
    """The shortest spanning tree, and the shortest among the links that it leaves."""
    points = {f"n{number}": EUROPE.point(random) for number in range(size)}
    graph: nx.Graph[str] = nx.Graph()
    graph.add_weighted_edges_from(
        (a, b, points[a].km_to(points[b])) for a, b in combinations(points, 2)
    )
    first = list(nx.minimum_spanning_edges(graph, data=False))
    graph.remove_edges_from(first)
    sites = {name: site(name, at, random, "provider", 1.0) for name, at in points.items()}
    pairs = [*first, *nx.minimum_spanning_edges(graph, data=False)]
    return Infrastructure(sites, links=by_name(link(a, b, sites, random, 0.0) for a, b in pairs))


@dataclass(frozen=True)
class Subsets(Workload):
    sites: int = 200
    nodes: tuple[int, int] = (10, 30)
    # With 0, requests are embedded whole or not at all.
    threshold: float = 2.0
    mbps_per_cpu: float = 20

    def __post_init__(self) -> None:
        if self.sites < PEERING_NODES or self.nodes[0] < 1 or not self.mbps_per_cpu:
            raise InputError(f"it takes {PEERING_NODES} sites, a node, and mbps_per_cpu above 0")

    @property
    def terms(self) -> RevenueModel:
        return RevenueModel(self.threshold or inf, self.mbps_per_cpu)

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """It is priced so that a plan's cost is the chapter's."""
        if network is not None:
            raise InputError("this generator makes its own network, and takes no topology")
        made = _two_trees(Random(f"two trees {seed}"), self.sites)
        priced = (each._replace(price=1 / self.mbps_per_cpu) for each in made.links.values())
        return replace(made, links=by_name(priced))

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        peering = Random(f"peering {seed}").sample(list(infrastructure.sites), PEERING_NODES)
        for number in count(start):
            random = Random(f"subset request {seed} {number}")
            matrix = traffic_matrix(f"request{number}", random, random.randint(*self.nodes), True)
            ends = {f"peer_{at}": at for at in random.sample(peering, PEERINGS_USED)}
            outer = [
                Link(*pair, bandwidth_mbps=random.uniform(1, MAX_MBPS))
                for vnf in matrix.vnfs
                for end in ends
                for pair in ((vnf, end), (end, vnf))
            ]
            endpoints = {name: Endpoint(name, at) for name, at in ends.items()}
            yield replace(matrix, endpoints=endpoints, links=(*matrix.links, *outer))

    def decide(
        self, services: Sequence[Service], infrastructure: Infrastructure, **planning: Any
    ) -> Plan:
        strategy = planning.get("strategy", "exact")
        if len(services) > 1 or strategy not in ("exact", "fast", PAPER):
            raise InputError(f"this generator has no window, and no strategy but {PAPER} and ours")
        [service], clock = services, Clock(planning.get("time_limit", inf))
        problem = Problem((service,), infrastructure, Goal(), planning.get("usage", IDLE), clock)
        if found := keep_subset(problem, self.terms, strategy, whole=not self.threshold):
            # The subset's own plan may be the best for it, which says nothing of other subsets.
            return replace(found[1], status="feasible")
        refused = {service.name: Refusal("no part was found that fits and keeps the threshold")}
        return Plan("unknown", Goal(), Score(0, 0), Score(0, 1), refused)

    def revenue(self, number: int, placement: Placement) -> float:
        return self.terms.revenue(placement)

    @property
    def more_figures(self) -> tuple[str, ...]:
        return "share_kept", "cost_to_revenue"

    def measures(self, service: Service, placement: Placement) -> Mapping[str, float]:
        return {
            "share_kept": len(placement.vnfs) / len(service.vnfs),
            "cost_to_revenue": self.terms.cost(placement) / self.terms.revenue(placement),
        }
