"""Chapter 3 of Dietrich's dissertation: traffic matrices across providers, with its Table 3.

A unit of bandwidth is a Mbps. Assumed, because the chapter does not say:

- The map is Europe, and each provider covers a quarter of it, so that a request needs several.
- A provider's vCPU costs 0.5 to 1.5. A unit of traffic costs 0.05 on each link, which is the ratio
  of node to link capacity, and three times that on a peering link, as in the author's later work.
- A virtual node wants to be near a substrate node that is drawn at random.
- Peering links join the closest nodes of the closest providers.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, count, permutations
from math import exp, inf
from random import Random
from statistics import fmean
from typing import Any, Literal

import networkx as nx

from nfv_placer.engine.data.network import network_of
from nfv_placer.engine.problem import Problem
from nfv_placer.federation.rehearsal import Rehearsal
from nfv_placer.federation.solving import adopted, decision_of, strategy_for
from nfv_placer.model.errors import InputError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vnf
from nfv_placer.model.usage import IDLE, Usage
from nfv_placer.planner import place
from nfv_placer.simulation.generators.networks import EUROPE, Region, by_name, fibre
from nfv_placer.simulation.workload import Workload

LINK_PRICE, PEERING_PRICE = 0.05, 0.15
LINKS_PER_SITE, PEERINGS_PER_PROVIDER = 70 / 25, 4
MAX_CPU, MAX_MBPS = 8, 10


def site(name: str, at: Coordinates, random: Random, provider: str, price: float) -> Site:
    room = Resources(random.uniform(200, 300), inf, inf)
    return Site(name, provider, at, room, price=Prices(cpu=price))


def link(a: str, b: str, sites: Mapping[str, Site], random: Random, price: float) -> PhysicalLink:
    bare = fibre(a, b, {end: sites[end].coordinates or Coordinates(0, 0) for end in (a, b)})
    return bare._replace(capacity_mbps=random.uniform(4000, 6000), price=price)


def traffic_matrix(name: str, random: Random, size: int, apart: bool = False) -> Service:
    """Traffic both ways between each two nodes. With `apart`, they need distinct sites."""
    names = [f"v{number}" for number in range(size)]
    distinct = Affinity("distinct_nodes", tuple(map(Target, names)), "site", apart=True)
    return Service(
        name,
        {node: Vnf.sized(node, random.uniform(1, MAX_CPU)) for node in names},
        links=tuple(
            Link(a, b, bandwidth_mbps=random.uniform(1, MAX_MBPS))
            for a, b in permutations(names, 2)
        ),
        affinities=(distinct,) if apart and size > 1 else (),
    )


def _provider(name: str, size: int, random: Random) -> tuple[dict[str, Site], list[PhysicalLink]]:
    """A shortest spanning tree, and further links with Waxman's preference for short ones."""
    high, wide = (EUROPE.north - EUROPE.south) / 2, (EUROPE.east - EUROPE.west) / 2
    south, west = EUROPE.south + high * random.random(), EUROPE.west + wide * random.random()
    region, price = Region(south, south + high, west, west + wide), random.random()
    points = {f"{name}n{number}": region.point(random) for number in range(size)}
    sites = {each: site(each, at, random, name, 0.5 + price) for each, at in points.items()}
    km = {(a, b): points[a].km_to(points[b]) for a, b in combinations(points, 2)}
    tree = nx.minimum_spanning_tree(nx.Graph([(*pair, {"weight": d}) for pair, d in km.items()]))
    reach = 0.2 * max(km.values())
    others = [pair for pair in km if not tree.has_edge(*pair)]
    others.sort(key=lambda pair: random.expovariate(exp(-km[pair] / reach)))
    pairs = [*tree.edges, *others][: round(LINKS_PER_SITE * size)]
    return sites, [link(a, b, sites, random, LINK_PRICE) for a, b in pairs]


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
    for one, other, about in sorted(graph.edges(data=True), key=lambda edge: edge[2]["weight"]):
        if max(len(chosen[one]), len(chosen[other])) < PEERINGS_PER_PROVIDER:
            chosen.add_edge(one, other, **about)
    return [about["ends"] for _, _, about in chosen.edges(data=True)]


@dataclass(frozen=True)
class Disclosure(Workload):
    providers: tuple[int, int] = (5, 10)
    sites_each: int = 25
    nodes: tuple[int, int] = (10, 20)
    # What the broker is shown. With peering_points it is the chapter's limited disclosure.
    disclosure: Literal["peering_points", "sites", "full"] = "peering_points"
    # The providers' strategy, where the scenario's own is the broker's.
    mapping: str = "exact"
    # Table 1: with a number above 0, so many of a request's links may share a substrate link.
    # Its nodes then need distinct sites and have no location, and disclosure is full.
    overlap: int = 0

    def __post_init__(self) -> None:
        if min(self.providers[0], self.sites_each - 1, self.nodes[0]) < 1:
            raise InputError("it takes a provider, two sites for each, and a virtual node")

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        if network is not None:
            raise InputError("this generator makes its own providers, and takes no topology")
        random = Random(f"providers {seed}")
        names = [f"p{number}" for number in range(random.randint(*self.providers))]
        made = [_provider(name, self.sites_each, random) for name in names]
        sites = {name: each for own, _ in made for name, each in own.items()}
        pairs = _peerings([own for own, _ in made])
        peerings = [link(a, b, sites, random, PEERING_PRICE) for a, b in pairs]
        return Infrastructure(
            sites, links=by_name([*(e for _, own in made for e in own), *peerings])
        )

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        points = [each.coordinates for each in infrastructure.sites.values()]
        for number in count(start):
            random = Random(f"traffic matrix {seed} {number}")
            size = random.randint(*self.nodes)
            service = traffic_matrix(f"request{number}", random, size, apart=bool(self.overlap))
            homes = {} if self.overlap else {vnf: f"home_{vnf}" for vnf in service.vnfs}
            yield replace(
                service,
                endpoints={
                    home: Endpoint(home, None, random.choice(points)) for home in homes.values()
                },
                locations=tuple(
                    Location(home, (vnf,), near=home, within_km=random.uniform(250, 500))
                    for vnf, home in homes.items()
                ),
            )

    def decide(
        self, services: Sequence[Service], infrastructure: Infrastructure, **planning: Any
    ) -> Plan:
        if len(services) > 1:
            raise InputError("this generator decides each request as it arrives, and has no window")
        [service], usage = services, planning.pop("usage", IDLE)
        planning |= {"explain": False}
        planning["strategy"] = strategy_for(service, planning.get("strategy", "exact"))
        if self.overlap:
            return self._as_topology(service, infrastructure, usage, planning)
        if self.disclosure == "full":
            return place(services, infrastructure, usage=usage, **planning)
        rehearsal = network_of(infrastructure).remember(
            self, lambda: Rehearsal(infrastructure, disclose=self.disclosure, strategy=self.mapping)
        )
        return rehearsal.place(service, usage, **planning)

    def _as_topology(
        self, service: Service, real: Infrastructure, usage: Usage, planning: dict[str, Any]
    ) -> Plan:
        """Each link is placed as if it were the heaviest, so that capacity counts links."""
        links = {}
        for name, each in real.links.items():
            used = max(usage.links.get(each.pool(end), 0.0) for end in (each.a, each.b))
            room = min(each.capacity_mbps - used, self.overlap * MAX_MBPS)
            links[name] = each._replace(capacity_mbps=room, price=each.price * 0.55)
        heavy = tuple(replace(each, bandwidth_mbps=MAX_MBPS) for each in service.links)
        counting = replace(real, links=links)
        plan = place(
            [replace(service, links=heavy)], counting, usage=Usage(usage.sites), **planning
        )
        if (placement := plan.admitted.get(service.name)) is None:
            return plan
        return adopted(Problem((service,), real, plan.goal, usage), decision_of(placement))

    @property
    def more_figures(self) -> tuple[str, ...]:
        return "providers", "hops"

    def measures(self, service: Service, placement: Placement) -> Mapping[str, float]:
        providers = {vnf.site.partition("n")[0] for vnf in placement.vnfs.values()}
        hops = fmean([len(each.via) for each in placement.links] or [0])
        return {"providers": len(providers), "hops": hops}
