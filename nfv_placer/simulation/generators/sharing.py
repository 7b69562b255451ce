"""Section IV of Luizelli et al., "Piecing Together the NFV Provisioning Puzzle".

A site is 8 vCPUs, so a VNF's 12.5% is one vCPU. The processing times of Table I are read
as milliseconds, as the paper's results imply. Assumed, because the paper does not say:

- A link's latency is in proportion to its length, and licences are unlimited.
- Endpoints are drawn at random among the pairs that can meet the latency limit.
- The limit is the large network's 90 ms at every size.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from math import inf
from random import Random
from statistics import fmean
from typing import Literal

import networkx as nx

from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Function, Infrastructure, Site
from nfv_placer.model.policies import Chain
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vnf
from nfv_placer.simulation.generators.networks import by_name, latency_graph, scale_free
from nfv_placer.simulation.workload import Workload

SMALL, LARGE = (1, 2), (1, 8)
DELAYS_MS = {"load_balancer": 0.6475, "firewall": 7.0771, "vpn": 1.6385}
MEAN_LINK_MS = 30
# The paper's four components, as the VNFs on the path to each sink. A digit marks a second copy.
COMPONENTS = {
    1: (("firewall",),),
    2: (("load_balancer",), ("load_balancer",)),
    3: (("firewall", "vpn"),),
    4: (("load_balancer", "firewall1"), ("load_balancer", "firewall2")),
}


def infrastructure(
    seed: int,
    sites: int = 200,
    sizes: Sequence[float] = SMALL,
    network: Infrastructure | None = None,
) -> Infrastructure:
    """A scale-free network of 10 Gbit/s links. Instances come in `sizes`, in vCPUs."""
    network = network or scale_free(seed, sites)
    stretch = MEAN_LINK_MS / (fmean(link.latency_ms for link in network.links.values()) or 1.0)
    return Infrastructure(
        {
            name: Site(name, coordinates=place.coordinates, capacity=Resources(8, inf, inf))
            for name, place in network.places.items()
        },
        links=by_name(
            link._replace(capacity_mbps=10_000, latency_ms=link.latency_ms * stretch)
            for link in network.links.values()
        ),
        functions={
            name: Function(name, tuple(Resources(cpu) for cpu in sizes), delay_ms=delay)
            for name, delay in DELAYS_MS.items()
        },
    )


def _function(vnf: str) -> str:
    return vnf.rstrip("12")


def _shared_vnf(name: str) -> Vnf:
    phi = 0.5 if name == "load_balancer" else 1.0
    return Vnf.sized(name, 1.0, function=_function(name), shared=True, phi=phi)


@dataclass(frozen=True)
class SharingWorkload(Workload):
    """The `shared-instances` generator.

    Attributes:
        sites: The number of sites.
        instances: The instance sizes: 1 or 2 vCPUs (small), or 1 or 8 (large).
        components: The paper's request shapes to cycle through, each from 1 to 4.
        max_latency_ms: The limit on each chain.
    """

    sites: int = 200
    instances: Literal["small", "large"] = "small"
    components: tuple[int, ...] = (4,)
    max_latency_ms: float = 90

    def __post_init__(self) -> None:
        if not COMPONENTS.keys() >= {*self.components}:
            raise InputError("the components are 1, 2, 3 and 4")

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """The module's `infrastructure`, with these parameters."""
        sizes = SMALL if self.instances == "small" else LARGE
        return infrastructure(seed, self.sites, sizes, network)

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """Requests of 1 Gbit/s that cycle through `components`. The paper's mix is 1, 2 and 4."""
        graph, limit = latency_graph(infrastructure), self.max_latency_ms
        for number in count(start):
            random = Random(f"sharing request {seed} {number}")
            branches = COMPONENTS[self.components[number % len(self.components)]]
            slack = limit - sum(DELAYS_MS[_function(name)] for name in branches[0])
            for source in random.sample(list(infrastructure.sites), len(infrastructure.sites)):
                reached = nx.single_source_dijkstra_path_length(graph, source, cutoff=slack)
                if len(reached) > len(branches):
                    break
            else:
                raise InputError(f"no endpoints are within {limit:g} ms of each other")
            sinks = random.sample(sorted(reached.keys() - {source}), len(branches))
            endpoints = [Endpoint("source", source, rate_mbps=1000)]
            endpoints += [Endpoint(f"sink{index}", sink) for index, sink in enumerate(sinks)]
            paths = [("source", *branch, f"sink{index}") for index, branch in enumerate(branches)]
            yield Service(
                f"request{number}",
                {name: _shared_vnf(name) for branch in branches for name in branch},
                {endpoint.name: endpoint for endpoint in endpoints},
                tuple(dict.fromkeys(Link(a, b) for path in paths for a, b in pairwise(path))),
                tuple(Chain(f"to_{path[-1]}", path, limit) for path in paths),
            )


def requests(infrastructure: Infrastructure, seed: int) -> Iterator[Service]:
    """The requests of a `SharingWorkload` with the default parameters."""
    return SharingWorkload().requests(infrastructure, seed, 0)
