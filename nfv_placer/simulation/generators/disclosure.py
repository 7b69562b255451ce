"""Chapter 3 of Dietrich's dissertation: traffic matrices across providers, with its Table 3.

A unit of bandwidth is a Mbps. Assumed, because the chapter does not say:

- The map is Europe, and each provider covers a quarter of it, so that a request needs several.
- A provider's vCPU costs 0.5 to 1.5. A unit of traffic costs 0.05 on each link, which is the ratio
  of node to link capacity, and three times that on a peering link, as in the author's later work.
- A virtual node has to be near a randomly chosen substrate node.
- Peering links join the closest nodes of the closest providers.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, count, permutations
from math import exp, inf
from random import Random
from statistics import fmean
from typing import Any, Literal

import networkx as nx

from nfv_placer.engine.data.network import network_of
from nfv_placer.engine.problem import Problem
from nfv_placer.federation.in_process import InProcessFederation
from nfv_placer.federation.solver import decision_of, plan_from_decision, strategy_for
from nfv_placer.model.errors import InputError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.policies import Location
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vnf
from nfv_placer.model.usage import IDLE, Usage
from nfv_placer.planner import place
from nfv_placer.simulation.generators import distinct_sites
from nfv_placer.simulation.generators.networks import (
    EUROPE,
    BoundingBox,
    by_name,
    distance_graph,
    fibre,
)
from nfv_placer.simulation.workload import Workload

LINK_PRICE, PEERING_PRICE = 0.05, 0.15
LINKS_PER_SITE, PEERINGS_PER_PROVIDER = 70 / 25, 4
MAX_CPU, MAX_MBPS = 8, 10


def random_site(name: str, at: Coordinates, random: Random, provider: str, price: float) -> Site:
    """A site with 200 to 300 vCPUs."""
    capacity = Resources(random.uniform(200, 300), inf, inf)
    return Site(name, provider, at, capacity, price=Prices(cpu=price))


def random_link(
    a: str, b: str, sites: Mapping[str, Site], random: Random, price: float
) -> PhysicalLink:
    """A link of 4 to 6 Gbit/s."""
    link = fibre(a, b, {end: sites[end].coordinates or Coordinates(0, 0) for end in (a, b)})
    return link._replace(capacity_mbps=random.uniform(4000, 6000), price=price)


def traffic_matrix(name: str, random: Random, size: int, apart: bool = False) -> Service:
    """A request with traffic both ways between all VNFs. `apart` requires distinct sites."""
    names = [f"v{number}" for number in range(size)]
    return Service(
        name,
        {node: Vnf.sized(node, random.uniform(1, MAX_CPU)) for node in names},
        links=tuple(
            Link(a, b, bandwidth_mbps=random.uniform(1, MAX_MBPS))
            for a, b in permutations(names, 2)
        ),
        affinities=distinct_sites(names) if apart else (),
    )


def _provider(name: str, size: int, random: Random) -> tuple[dict[str, Site], list[PhysicalLink]]:
    """A minimum spanning tree, plus links drawn with Waxman's preference for short ones."""
    height, width = (EUROPE.north - EUROPE.south) / 2, (EUROPE.east - EUROPE.west) / 2
    south, west = EUROPE.south + height * random.random(), EUROPE.west + width * random.random()
    region, price = BoundingBox(south, south + height, west, west + width), random.random()
    points = {f"{name}n{number}": region.point(random) for number in range(size)}
    sites = {each: random_site(each, at, random, name, 0.5 + price) for each, at in points.items()}
    mesh = distance_graph(points)
    km, tree = nx.get_edge_attributes(mesh, "weight"), nx.minimum_spanning_tree(mesh)
    scale = 0.2 * max(km.values())
    others = [pair for pair in km if not tree.has_edge(*pair)]
    others.sort(key=lambda pair: random.expovariate(exp(-km[pair] / scale)))
    pairs = [*tree.edges, *others][: round(LINKS_PER_SITE * size)]
    return sites, [random_link(a, b, sites, random, LINK_PRICE) for a, b in pairs]


def _peerings(groups: Sequence[Mapping[str, Site]]) -> list[tuple[str, str]]:
    graph: nx.Graph[int] = nx.empty_graph(len(groups))
    for one, other in combinations(range(len(groups)), 2):
        km, *ends = min(
            (a.coordinates.km_to(b.coordinates), a.name, b.name)
            for a in groups[one].values()
            for b in groups[other].values()
            if a.coordinates and b.coordinates
        )
        graph.add_edge(one, other, weight=km, ends=tuple(ends))
    chosen = nx.minimum_spanning_tree(graph)
    for one, other, data in sorted(graph.edges(data=True), key=lambda edge: edge[2]["weight"]):
        if max(len(chosen[one]), len(chosen[other])) < PEERINGS_PER_PROVIDER:
            chosen.add_edge(one, other, **data)
    return [data["ends"] for _, _, data in chosen.edges(data=True)]


@dataclass(frozen=True)
class DisclosureWorkload(Workload):
    """The `limited-disclosure` generator.

    Attributes:
        providers: The range of the number of providers.
        sites_each: The sites of each provider.
        nodes: The range of the number of VNFs in a request.
        disclosure: What the broker sees. `peering_points` is the chapter's limited disclosure.
        mapping: The providers' strategy. The scenario's `strategy` is the broker's.
        overlap: For Table 1. If above 0, the maximum number of a request's links on one substrate
            link. VNFs then need distinct sites and have no location, and disclosure is full.
    """

    providers: tuple[int, int] = (5, 10)
    sites_each: int = 25
    nodes: tuple[int, int] = (10, 20)
    disclosure: Literal["peering_points", "sites", "full"] = "peering_points"
    mapping: str = "exact"
    overlap: int = 0

    more_figures = ("providers", "hops")

    def __post_init__(self) -> None:
        if min(self.providers[0], self.sites_each - 1, self.nodes[0]) < 1:
            raise InputError(
                "at least one provider, two sites per provider and one node are needed"
            )

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """Several providers' networks, joined by peering links."""
        if network is not None:
            raise InputError("this generator makes its own providers, and takes no topology")
        random = Random(f"providers {seed}")
        names = [f"p{number}" for number in range(random.randint(*self.providers))]
        groups, inside = zip(*(_provider(n, self.sites_each, random) for n in names), strict=True)
        sites = {name: site for group in groups for name, site in group.items()}
        peerings = [random_link(a, b, sites, random, PEERING_PRICE) for a, b in _peerings(groups)]
        return Infrastructure(sites, links=by_name(chain(*inside, peerings)))

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """Traffic matrices whose VNFs each have to be within 250 to 500 km of a random site."""
        points = [each.coordinates for each in infrastructure.sites.values()]
        for number in count(start):
            random = Random(f"traffic matrix {seed} {number}")
            size = random.randint(*self.nodes)
            service = traffic_matrix(f"request{number}", random, size, apart=bool(self.overlap))
            homes = {} if self.overlap else {vnf: f"home_{vnf}" for vnf in service.vnfs}
            endpoints = {h: Endpoint(h, None, random.choice(points)) for h in homes.values()}
            locations = tuple(
                Location(home, (vnf,), near=home, within_km=random.uniform(250, 500))
                for vnf, home in homes.items()
            )
            yield replace(service, endpoints=endpoints, locations=locations)

    def decide(
        self, services: Sequence[Service], infrastructure: Infrastructure, **planning: Any
    ) -> Plan:
        """Place one request through a broker that sees only what the providers disclose."""
        if len(services) > 1:
            raise InputError("this generator decides each request as it arrives, and has no window")
        [service], usage = services, planning.pop("usage", IDLE)
        planning |= {"explain": False}
        planning["strategy"] = strategy_for(service, planning.get("strategy", "exact"))
        if self.overlap:
            return self._place_with_overlap(service, infrastructure, usage, planning)
        if self.disclosure == "full":
            return place(services, infrastructure, usage=usage, **planning)
        federation = network_of(infrastructure).cached(
            self,
            lambda: InProcessFederation(
                infrastructure, disclose=self.disclosure, strategy=self.mapping
            ),
        )
        return federation.place(service, usage, **planning)

    def _place_with_overlap(
        self, service: Service, real: Infrastructure, usage: Usage, planning: dict[str, Any]
    ) -> Plan:
        """Enforce `overlap`: give all links the same rate, so a capacity limits their number."""
        links = {}
        for name, each in real.links.items():
            used = max(usage.links.get(each.pool(end), 0.0) for end in (each.a, each.b))
            capacity = min(each.capacity_mbps - used, self.overlap * MAX_MBPS)
            links[name] = each._replace(capacity_mbps=capacity, price=each.price * 0.55)
        at_max_rate = tuple(replace(each, bandwidth_mbps=MAX_MBPS) for each in service.links)
        uniform = replace(service, links=at_max_rate)
        plan = place([uniform], replace(real, links=links), usage=Usage(usage.sites), **planning)
        if (placement := plan.admitted.get(service.name)) is None:
            return plan
        problem = Problem((service,), real, plan.goal, usage)
        return plan_from_decision(problem, decision_of(placement))

    def measures(self, service: Service, placement: Placement) -> Mapping[str, float]:
        """The number of providers used, and the mean number of hops of a link."""
        providers = {vnf.site.partition("n")[0] for vnf in placement.vnfs.values()}
        hops = fmean([len(each.via) for each in placement.links] or [0])
        return {"providers": len(providers), "hops": hops}
