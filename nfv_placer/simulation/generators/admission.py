"""Section 6 of Cappanera et al., on VNF placement with several stakeholders.

One unit of capacity is one vCPU. Assumed, because the paper does not say:

- The 100 units are spread over the sites in whole units, as evenly as possible.
- Where VNFs differ in size, each chain still takes 5 units, so that a batch of 4 takes 20.
- Each path between two sites carries 10 Gbit/s.
- Unless a real network is given, a generated one has 28 nodes and 41 links, like the
  Pan-European network.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, count, product
from math import inf, isclose
from random import Random
from typing import Any, Literal

import networkx as nx

from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.policies import Subscriber
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service, Vnf
from nfv_placer.simulation.generators import chain_service
from nfv_placer.simulation.generators.networks import backbone, by_name, latency_graph
from nfv_placer.simulation.workload import Workload

PATH_MBPS = 10_000
UNITS_PER_CHAIN = 5
MAX_SIZES = 8
# Table 6: the functions, the latency limit in ms and the rate in Mbps, then their shares.
KINDS = (
    (("nat", "fw", "tm", "woc", "idps"), 500, 0.1),
    (("nat", "fw", "tm", "fw", "nat"), 100, 0.064),
    (("nat", "fw", "tm", "voc", "idps"), 80, 4.0),
)
KIND_SHARES = (18.2, 11.8, 70.0)

# The subscribers' preferences, then their shares, in the paper's Tables 7 (a) and 8 (b).
PREFERENCES = {
    "a": (({"price": 1.0}, {"price": 0.5, "carbon": 0.5}), (0.75, 0.25)),
    "b": (({"price": 1.0}, {"carbon": 1.0}), (0.5, 0.5)),
}


@dataclass(frozen=True)
class AdmissionWorkload(Workload):
    """The `stakeholder-admission` generator.

    Attributes:
        sites: The number of sites.
        capacity: The total vCPUs of all sites.
        premium: The share of requests that are premium.
        preferences: The subscribers' preferences, from the paper's Table 7 (a) or Table 8 (b).
        sizes: The vCPUs that a VNF may have.
        unit_budget: The range of a request's budget per vCPU.
    """

    sites: int = 11
    capacity: int = 100
    premium: float = 0.5
    preferences: Literal["a", "b"] = "a"
    sizes: tuple[float, ...] = (1.0,)
    unit_budget: tuple[float, float] = (0.9, 1.1)

    def __post_init__(self) -> None:
        if self.premium > 1:
            raise InputError("premium is a share of the requests, from 0 to 1")
        if len(self.sizes) > MAX_SIZES:
            raise InputError(f"there can be {MAX_SIZES} sizes at most")

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """Sites at the most central nodes, with a link for each shortest path between two."""
        sites, capacity = self.sites, self.capacity
        random = Random(f"admission infrastructure {seed}")
        network = network or backbone(seed, 28, 41)
        if not 2 <= sites <= len(network.places):
            raise InputError(f"this network can have 2 to {len(network.places)} sites, not {sites}")
        graph = latency_graph(network)
        centrality = nx.betweenness_centrality(graph)
        names = sorted(centrality, key=lambda name: -round(centrality[name], 9))[:sites]
        with_containers = random.sample(names, (sites + 1) // 2)
        built = {
            name: Site(
                name,
                coordinates=network.places[name].coordinates,
                capacity=Resources(capacity // sites + (rank < capacity % sites), inf, inf),
                price=Prices(cpu=random.uniform(0.7, 1.2)),
                carbon=random.randint(1, 7),
                runtimes=frozenset(("vm", "container") if name in with_containers else ("vm",)),
            )
            for rank, name in enumerate(names)
        }
        latency = {name: nx.single_source_dijkstra_path_length(graph, name) for name in names}
        links = by_name(
            PhysicalLink(f"{a}-{b}", a, b, PATH_MBPS, latency[a][b])
            for a, b in combinations(names, 2)
            if b in latency[a]
        )
        return Infrastructure(built, links=links, routing="direct")

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """Chains of five VNFs. 14 to 24 of them load the sites to between 70% and 120%.

        The paper's greedy and online experiments use `sizes` of 0.5, 1, 1.5 and 2, and its timings
        a `unit_budget` of up to 1.2. As in the paper, every budget covers the lowest price.
        """
        splits = [s for s in product(self.sizes, repeat=5) if isclose(sum(s), UNITS_PER_CHAIN)]
        if not splits:
            raise InputError(f"no five of the sizes add up to a chain's {UNITS_PER_CHAIN} units")
        names = list(infrastructure.sites)
        if len(names) < 2:
            raise InputError("these requests run between two sites, and there is only one")
        cheapest = min(site.price.cpu for site in infrastructure.sites.values())
        unit_budget = [max(cheapest, end) for end in self.unit_budget]
        for number in count(start):
            random = Random(f"admission request {seed} {number}")
            functions, ms, mbps = random.choices(KINDS, KIND_SHARES)[0]
            cpus = random.choice(splits)
            vnfs = [
                Vnf.sized(f"{function}{position}", cpus[position], function=function)
                for position, function in enumerate(functions)
            ]
            subscriber = Subscriber(
                tier="premium" if random.random() < self.premium else "best_effort",
                budget=sum(cpus) * random.uniform(*unit_budget),
                fast_setup=random.random() < 0.25,
                prefer=random.choices(*PREFERENCES[self.preferences])[0],
            )
            ends = random.sample(names, 2)
            yield chain_service(f"request{number}", vnfs, ends, mbps, ms, subscriber=subscriber)


def infrastructure(seed: int, sites: int = 11) -> Infrastructure:
    """The infrastructure of an `AdmissionWorkload` with that many sites."""
    return AdmissionWorkload(sites).infrastructure(seed, None)


def requests(infrastructure: Infrastructure, seed: int, **named: Any) -> Iterator[Service]:
    """The requests of an `AdmissionWorkload` with these parameters."""
    return AdmissionWorkload(**named).requests(infrastructure, seed, 0)
