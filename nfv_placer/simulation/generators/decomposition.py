"""Section 7.1 of Sahhaf et al., on embedding with service decompositions.

A unit is one vCPU, one GiB, one Mbps or one ms. Assumed, because the paper does not say:

- A node offers each of the four runtimes with probability one half, and at least one.
- A link's capacity holds in each direction.
- Unless a real network is given, a generated one has Interoute's 110 nodes and 148 links.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, count
from random import Random
from typing import get_args

import networkx as nx

from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import MIB_PER_GIB, Infrastructure, Prices, Site
from nfv_placer.model.plan import Placement
from nfv_placer.model.resources import Resources, Runtime
from nfv_placer.model.service import Decomposition, Link, Option, Service, Vnf
from nfv_placer.simulation.generators import chain_service
from nfv_placer.simulation.generators.networks import backbone, by_name
from nfv_placer.simulation.workload import Workload

RUNTIMES: tuple[Runtime, ...] = get_args(Runtime)
LINK_LIMIT_MS = 1000


def infrastructure(seed: int, network: Infrastructure | None = None) -> Infrastructure:
    """A site at every node, with 100 to 150 units of each resource at a price of 1."""
    random = Random(f"decomposition infrastructure {seed}")
    network = network or backbone(seed, 110, 148)
    sites = {}
    for name, place in network.places.items():
        offered = random.randrange(1, 2 ** len(RUNTIMES))
        sites[name] = Site(
            name,
            coordinates=place.coordinates,
            capacity=_size(random, 100, 150),
            price=Prices(1.0, 1.0, 1.0),
            runtimes=frozenset(each for bit, each in enumerate(RUNTIMES) if offered >> bit & 1),
        )
    longest = max((link.latency_ms for link in network.links.values()), default=0.0) or 1.0
    links = by_name(
        link._replace(
            capacity_mbps=random.randint(100, 150),
            latency_ms=max(1, round(30 * link.latency_ms / longest)),
            price=1.0,
            flat_price=0.0,
        )
        for link in network.links.values()
    )
    return Infrastructure(sites, links=links)


def _size(random: Random, minimum: int, maximum: int) -> Resources:
    cpu, memory, storage = (random.randint(minimum, maximum) for _ in range(3))
    return Resources(cpu, memory * MIB_PER_GIB, storage * MIB_PER_GIB)


def _part(random: Random, name: str) -> Vnf:
    return Vnf.sized(name, *_size(random, 1, 20), runtime=random.choice(RUNTIMES))


def requests(
    infrastructure: Infrastructure, seed: int, parts: tuple[int, int] = (2, 10), start: int = 0
) -> Iterator[Service]:
    """Requests of one abstract function with 2 to 5 options, each a connected acyclic graph."""
    for number in count(start):
        random = Random(f"decomposition request {seed} {number}")
        vnfs = {"function": Vnf("function")}
        options = {}
        for index in range(random.randint(2, 5)):
            names = [f"part{index}_{part}" for part in range(random.randint(*parts))]
            vnfs |= {name: _part(random, name) for name in names}
            options[f"option{index}"] = _random_graph(random, f"option{index}", names)
        rule = Decomposition("options", "function", options)
        yield Service(f"request{number}", vnfs, decompositions={"function": rule})


def _random_graph(random: Random, name: str, parts: list[str]) -> Option:
    while True:
        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(parts)
        graph.add_edges_from(pair for pair in combinations(parts, 2) if random.random() < 0.5)
        if nx.is_weakly_connected(graph):
            break
    links = tuple(
        Link(a, b, bandwidth_mbps=random.randint(1, 50), max_latency_ms=LINK_LIMIT_MS)
        for a, b in graph.edges
    )
    last = max({parts[0], *nx.descendants(graph, parts[0])}, key=parts.index)
    return Option(name, tuple(parts), links, parts[0], last)


def abstract_chains(
    infrastructure: Infrastructure, seed: int, functions: int = 12, options: int = 4
) -> Iterator[Service]:
    """Chains of abstract functions, in which each option is a chain of one to three parts.

    The paper has no such requests, since its model enumerates every combination of options.
    """
    random = Random(f"abstract chains {seed}")
    for number in count():
        abstract = [Vnf(f"function{position}") for position in range(functions)]
        parts: dict[str, Vnf] = {}
        rules = {}
        for vnf in abstract:
            choices = {}
            for index in range(options):
                names = tuple(f"{vnf.name}_{index}_{part}" for part in range(random.randint(1, 3)))
                parts |= {name: _part(random, name) for name in names}
                choices[f"option{index}"] = Option.chain(f"option{index}", names)
            rules[vnf.name] = Decomposition(f"{vnf.name}_options", vnf.name, choices)
        ends = random.sample(list(infrastructure.sites), 2)
        chain = chain_service(f"request{number}", abstract, ends, random.randint(1, 50))
        yield replace(chain, vnfs={**chain.vnfs, **parts}, decompositions=rules)


@dataclass(frozen=True)
class DecompositionWorkload(Workload):
    """The `decomposition` generator.

    Attributes:
        nodes: The nodes of the generated network. The default is BT Europe's number.
        links: Its links, likewise.
        parts: The range of the number of VNFs in an option.
    """

    nodes: int = 24
    links: int = 37
    parts: tuple[int, int] = (2, 10)

    def __post_init__(self) -> None:
        if self.parts[0] < 1:
            raise InputError("an option needs at least one part")

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """The module's `infrastructure`, with these parameters."""
        return infrastructure(seed, network or backbone(seed, self.nodes, self.links))

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """The module's `requests`, with these parameters."""
        return requests(infrastructure, seed, self.parts, start)

    def revenue(self, number: int, placement: Placement) -> float:
        """The paper also counts memory and storage."""
        mib = sum(vnf.size.memory_mib + vnf.size.storage_mib for vnf in placement.vnfs.values())
        return super().revenue(number, placement) + mib / MIB_PER_GIB
