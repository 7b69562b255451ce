"""Chapter 4 of Dietrich's dissertation: one provider embeds the profitable part of each request.

As in the chapter, VNFs that are not embedded cause no traffic. Assumed, because it does not say:

- Capacities and demands are those of chapter 3, including traffic to and from the peering nodes.
- Its alpha is the ratio of node to link capacity, so 20 units of traffic count as one of CPU.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from math import inf
from random import Random
from typing import Any

import networkx as nx

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.problem import Problem
from nfv_placer.federation.provider.subset_selection import BASELINE_STRATEGY, select_subset
from nfv_placer.model.errors import InputError
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement, Plan, Refusal, Score
from nfv_placer.model.service import Endpoint, Link, Service
from nfv_placer.model.subsets import RevenueModel
from nfv_placer.model.usage import IDLE
from nfv_placer.simulation.generators.disclosure import (
    MAX_MBPS,
    random_link,
    random_site,
    traffic_matrix,
)
from nfv_placer.simulation.generators.networks import EUROPE, by_name, distance_graph
from nfv_placer.simulation.workload import Workload

PEERING_NODES, PEERINGS_USED = 8, 3
STRATEGIES = ("exact", "fast", BASELINE_STRATEGY)


@dataclass(frozen=True)
class SubsetWorkload(Workload):
    """The `policy-embedding` generator.

    Attributes:
        sites: The number of sites.
        nodes: The range of the number of VNFs in a request.
        threshold: The highest allowed ratio of cost to revenue. 0 embeds only whole requests.
        mbps_per_cpu: The traffic that is worth as much as one vCPU.
    """

    sites: int = 200
    nodes: tuple[int, int] = (10, 30)
    threshold: float = 2.0
    mbps_per_cpu: float = 20

    more_figures = ("share_kept", "cost_to_revenue")

    def __post_init__(self) -> None:
        if self.sites < PEERING_NODES or self.nodes[0] < 1 or not self.mbps_per_cpu:
            raise InputError(f"this needs {PEERING_NODES} sites, a node, and mbps_per_cpu above 0")

    @property
    def revenue_model(self) -> RevenueModel:
        """The chapter's definitions of cost and revenue."""
        return RevenueModel(self.threshold or inf, self.mbps_per_cpu)

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """A minimum spanning tree, plus the minimum spanning tree of the remaining links.

        Prices are set so that a plan's cost equals the chapter's cost.
        """
        if network is not None:
            raise InputError("this generator makes its own network, and takes no topology")
        random = Random(f"two trees {seed}")
        points = {f"n{number}": EUROPE.point(random) for number in range(self.sites)}
        graph = distance_graph(points)
        pairs = list(nx.minimum_spanning_edges(graph, data=False))
        graph.remove_edges_from(pairs)
        pairs += nx.minimum_spanning_edges(graph, data=False)
        sites = {n: random_site(n, at, random, "provider", 1.0) for n, at in points.items()}
        links = by_name(random_link(a, b, sites, random, 1 / self.mbps_per_cpu) for a, b in pairs)
        return Infrastructure(sites, links=links)

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """Traffic matrices that also exchange traffic with three peering nodes."""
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
        """Embed the most profitable subset found of one request's VNFs."""
        strategy = planning.get("strategy", "exact")
        if len(services) > 1 or strategy not in STRATEGIES:
            raise InputError(f"this generator has no window, and uses only {', '.join(STRATEGIES)}")
        [service], clock = services, Clock(planning.get("time_limit", inf))
        problem = Problem((service,), infrastructure, Goal(), planning.get("usage", IDLE), clock)
        if found := select_subset(problem, self.revenue_model, strategy, whole=not self.threshold):
            # A plan that is optimal for this subset may not be optimal over all subsets.
            return replace(found[1], status="feasible")
        refused = {service.name: Refusal("no part was found that fits and meets the threshold")}
        return Plan("unknown", Goal(), Score(0, 0), Score(0, 1), refused)

    def revenue(self, number: int, placement: Placement) -> float:
        """The chapter's revenue, for the VNFs that were embedded."""
        return self.revenue_model.revenue(placement)

    def measures(self, service: Service, placement: Placement) -> Mapping[str, float]:
        """The share of the VNFs that was embedded, and the ratio of cost to revenue."""
        ratio = self.revenue_model.cost(placement) / self.revenue_model.revenue(placement)
        return {"share_kept": len(placement.vnfs) / len(service.vnfs), "cost_to_revenue": ratio}
