"""Virtual networks with the parameters of the common embedding benchmark, as Virne publishes it.

The substrate is a connected Waxman graph with 50 to 100 units on each node and link. A request is
a connected random graph, with up to 20 units on each node and up to 50 on each link.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, count
from math import inf
from random import Random

import networkx as nx

from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.plan import Placement
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Link, Service, Vnf
from nfv_placer.simulation.generators import distinct_sites
from nfv_placer.simulation.generators.networks import by_name
from nfv_placer.simulation.workload import Workload

# Two nodes, and the bandwidth between them.
Edge = tuple[str, str, float]
# The benchmark weights units of bandwidth and CPU equally, and the objective `balance` weights a
# Gbit/s and a vCPU equally. A power of two keeps every sum exact.
MBPS_PER_UNIT = 1024


def substrate(cpus: Mapping[str, float], edges: Iterable[Edge]) -> Infrastructure:
    """A substrate network. Prices are 1 per unit, so cost is CPU plus bandwidth times hops."""
    sites = {
        name: Site(name, capacity=Resources(cpu, inf, inf), price=Prices(cpu=1.0))
        for name, cpu in cpus.items()
    }
    links = by_name(
        PhysicalLink(
            f"link{number}", a, b, MBPS_PER_UNIT * units, price=1 / MBPS_PER_UNIT, half_duplex=True
        )
        for number, (a, b, units) in enumerate(edges)
        if a != b
    )
    return Infrastructure(sites, links=links)


def virtual_network(name: str, cpus: Mapping[str, float], edges: Iterable[Edge]) -> Service:
    """A request whose nodes need distinct sites. Links between the same pair share one route."""
    pairs: dict[tuple[str, str], float] = {}
    for a, b, units in edges:
        if a != b:
            pairs[a, b] = pairs.get((a, b), 0.0) + MBPS_PER_UNIT * units
    return Service(
        name,
        {node: Vnf.sized(node, cpu) for node, cpu in cpus.items()},
        links=tuple(Link(a, b, bandwidth_mbps=mbps) for (a, b), mbps in pairs.items()),
        affinities=distinct_sites(cpus),
    )


@dataclass(frozen=True)
class VirtualNetworkWorkload(Workload):
    """The `virtual-networks` generator.

    Attributes:
        sites: The number of substrate nodes.
        nodes: The range of the number of nodes in a request.
    """

    sites: int = 100
    nodes: tuple[int, int] = (2, 10)

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """A Waxman graph, or the given topology, with random capacities."""
        random = Random(f"substrate {seed}")
        if network is None:
            graph = _waxman(random, self.sites)
            names, pairs = list(map(str, graph)), [(str(a), str(b)) for a, b in graph.edges]
        else:
            names, pairs = list(network.places), [(e.a, e.b) for e in network.links.values()]
        return substrate(
            {name: random.randint(50, 100) for name in names},
            [(a, b, random.randint(50, 100)) for a, b in pairs],
        )

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """Connected random graphs, in which each pair is linked with probability one half."""
        if self.nodes[0] < 1:
            raise InputError("a virtual network needs at least one node")
        for number in count(start):
            random = Random(f"virtual network {seed} {number}")
            names = [str(node) for node in range(random.randint(*self.nodes))]
            graph: nx.Graph[str] = nx.empty_graph(names)
            while not nx.is_connected(graph):
                graph.clear_edges()
                graph.add_edges_from(p for p in combinations(names, 2) if random.random() < 0.5)
            yield virtual_network(
                f"request{number}",
                {name: random.randint(0, 20) for name in names},
                [(a, b, random.randint(0, 50)) for a, b in graph.edges],
            )

    def revenue(self, number: int, placement: Placement) -> float:
        """CPU plus bandwidth, in the benchmark's units."""
        cpu = sum(vnf.size.cpu for vnf in placement.vnfs.values())
        return cpu + sum(link.mbps for link in placement.links) / MBPS_PER_UNIT


def _waxman(random: Random, sites: int) -> "nx.Graph[int]":
    for _ in range(1000 if sites > 1 else 0):
        graph: nx.Graph[int] = nx.waxman_graph(sites, 0.5, 0.2, seed=random.getrandbits(32))
        if nx.is_connected(graph):
            return graph
    raise InputError(f"{sites} sites are too few for a connected Waxman graph")
