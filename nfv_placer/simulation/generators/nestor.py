"""Table III of Dietrich et al., "Multi-Provider Service Chain Embedding with Nestor".

One vCPU is one 2 GHz core. Assumed, because the paper does not say:

- A provider's sites are neighbours. A peering joins two providers at their closest sites, and
  endpoints are at sites.
- The first and last VNF stay within 150 km of their endpoints, and the others are free.
- Up to three VNFs of a chain scale its traffic, each by a factor from the paper's Table I.
- A VNF takes 1 to 1.8 vCPUs per Gbit/s. The mean follows from the paper's remark that 100,000
  requests fill 80% of the servers.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, count, pairwise
from math import ceil, inf, sqrt
from random import Random
from typing import Any

from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.errors import InputError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure, Node, PhysicalLink, Prices, Site
from nfv_placer.model.policies import Location
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service, Vnf
from nfv_placer.simulation.generators import SINK, SOURCE, chain_service
from nfv_placer.simulation.generators.networks import CALIFORNIA, by_name, fibre
from nfv_placer.simulation.workload import Workload

GHZ_PER_CPU = 2
CPUS_PER_HOST = 16
HOSTS_PER_RACK = 20
HOST_LINK_MBPS = 4_000
UPLINK_MBPS = 5 * 16_000
MEAN_PEERINGS, MAX_PEERINGS = 3.1, 4
ENDPOINTS_APART_KM = 250
TOLERANCE_KM = 150
PLAIN_FUNCTIONS = ("flow_monitor", "load_balancer", "nat", "firewall")
PHI_RANGES = {"redundancy_elimination": (0.40, 0.74), "vpn": (1.05, 2.28)}


@dataclass(frozen=True)
class NestorWorkload(Workload):
    """The `nestor` generator.

    Attributes:
        sites: The number of sites, unless a topology is given.
        hosts: The hosts of each site.
        racks: Whether to list the hosts. If not, a site has only their total capacity.
        peering_nodes: Whether each end of a peering is a separate node in its provider's mesh, as
            in the paper's Fig. 4(b). Otherwise it is the site itself.
        link_gbps: The capacity of each wide-area link.
        link_limits: Whether that capacity applies. The paper states it, but its partitioning has
            no constraint for it.
        vnfs: The range of the number of VNFs in a chain.
        compressing: Whether each chain has one to three VNFs that compress and none that amplifies.
        phi: If false, the chains are the same, but no VNF scales its traffic.
    """

    sites: int = 50
    hosts: int = 200
    racks: bool = True
    peering_nodes: bool = False
    link_gbps: float = 100.0
    link_limits: bool = True
    vnfs: tuple[int, int] = (10, 20)
    compressing: bool = False
    phi: bool = True

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """12 providers for every 50 sites. A topology's places with coordinates become sites."""
        random = Random(f"nestor infrastructure {seed}")
        if network is None:
            points = {f"dc{number}": CALIFORNIA.point(random) for number in range(self.sites)}
        else:
            points = _points(network)
        if len(points) < 2 or self.hosts < 1:
            cause = "Nestor's generator needs 2 sites with coordinates, and a host in each"
            raise InputError(cause)
        providers = _group_by_provider(points, max(1, round(len(points) * 12 / 50)))
        built = {
            name: Site(
                name,
                f"provider{number}",
                points[name],
                Resources(self.hosts * CPUS_PER_HOST, inf, inf),
                price=Prices(cpu=GHZ_PER_CPU * random.uniform(0.05, 0.10)),
                datacentre=_datacentre(self.hosts) if self.racks else None,
            )
            for number, members in enumerate(providers)
            for name in members
        }
        if network is None:
            nodes, fibres = _meshes(providers, points, self.peering_nodes)
        else:
            fibres = list(network.links.values())
            nodes = {name: Node(name) for name in network.places if name not in built}
        places = Infrastructure(built, nodes).places
        owners = {name: place.provider for name, place in places.items()}

        def price(a: str, b: str) -> float:
            inside = owners[a] is not None and owners[a] == owners[b]
            return random.uniform(0.002, 0.006) if inside else random.uniform(0.006, 0.018)

        mbps = 1000 * self.link_gbps if self.link_limits else inf
        links = by_name(e._replace(capacity_mbps=mbps, price=price(e.a, e.b)) for e in fibres)
        return Infrastructure(built, nodes, links)

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """Chains of 10 to 100 Mbps."""
        points = _points(infrastructure)
        if self.vnfs[0] < 1:
            raise InputError("a chain needs at least one VNF")
        if len(points) < 2:
            raise InputError("Nestor's requests need at least two places with coordinates")
        names = list(points)
        scalers = list(PHI_RANGES)[: 1 if self.compressing else None]
        for number in count(start):
            random = Random(f"nestor request {seed} {number}")
            length = random.randint(*self.vnfs)
            scaling = random.sample(range(length), min(length, random.randint(self.compressing, 3)))
            chain = []
            for position in range(length):
                function = random.choice(scalers if position in scaling else PLAIN_FUNCTIONS)
                factor = random.uniform(*PHI_RANGES.get(function, (1, 1)))
                phi = factor if self.phi else 1.0
                name, per_gbps = f"vnf{position}", random.uniform(1.0, 1.8)
                vnf = Vnf.sized(name, 0.0, function=function, cpu_per_gbps=per_gbps, phi=phi)
                chain.append(vnf)
            near = {chain[-1].name: SINK, chain[0].name: SOURCE}
            locations = tuple(
                Location(f"near_{end}", (vnf,), near=end, within_km=TOLERANCE_KM)
                for vnf, end in near.items()
            )
            # If no places are that far apart, the last pair drawn is used.
            for _ in range(100):
                ends = random.sample(names, 2)
                if points[ends[0]].km_to(points[ends[1]]) >= ENDPOINTS_APART_KM:
                    break
            mbps = random.uniform(10, 100)
            yield chain_service(f"request{number}", chain, ends, mbps, locations=locations)


def infrastructure(seed: int, *parameters: Any, **named: Any) -> Infrastructure:
    """The infrastructure of a `NestorWorkload` with these parameters."""
    return NestorWorkload(*parameters, **named).infrastructure(seed, None)


def requests(
    infrastructure: Infrastructure, seed: int, vnfs: tuple[int, int] = (10, 20), **named: Any
) -> Iterator[Service]:
    """The requests of a `NestorWorkload` with these parameters."""
    return NestorWorkload(vnfs=vnfs, **named).requests(infrastructure, seed, 0)


def _meshes(
    providers: list[list[str]], points: dict[str, Coordinates], peering_nodes: bool
) -> tuple[dict[str, Node], list[PhysicalLink]]:
    """A full mesh inside each provider, and the peerings between them."""
    peerings, nodes = _peerings(providers, points), dict[str, Node]()
    if peering_nodes:
        owner = {name: number for number, members in enumerate(providers) for name in members}
        providers, points = [list(members) for members in providers], dict(points)
        for here, there in (*peerings, *((b, a) for a, b in peerings)):
            name = f"{here}-to-{there}"
            nodes[name], points[name] = Node(name, None, f"provider{owner[here]}"), points[here]
            providers[owner[here]].append(name)
        peerings = [(f"{a}-to-{b}", f"{b}-to-{a}") for a, b in peerings]
    inside = [pair for members in providers for pair in combinations(members, 2)]
    return nodes, [fibre(a, b, points) for a, b in inside + peerings]


def _points(infrastructure: Infrastructure) -> dict[str, Coordinates]:
    places = infrastructure.places.items()
    return {name: place.coordinates for name, place in places if place.coordinates is not None}


def _datacentre(hosts: int) -> Datacentre:
    """Identical hosts in racks of 20."""
    size = Resources(CPUS_PER_HOST, inf, inf)
    racks = [Rack(f"r{number}", UPLINK_MBPS) for number in range(ceil(hosts / HOSTS_PER_RACK))]
    servers = (
        Host(f"h{number}", size, racks[number // HOSTS_PER_RACK].name, HOST_LINK_MBPS)
        for number in range(hosts)
    )
    return Datacentre({host.name: host for host in servers}, {rack.name: rack for rack in racks})


def _group_by_provider(points: dict[str, Coordinates], groups: int) -> list[list[str]]:
    """Groups of almost equal size, cut from a path that zigzags through bands of latitude."""
    northward = sorted(points, key=points.__getitem__)
    width = ceil(len(points) / ceil(sqrt(2 * groups)))
    path = [
        name
        for band, start in enumerate(range(0, len(points), width))
        for name in sorted(
            northward[start : start + width],
            key=lambda name: points[name].longitude,
            reverse=band % 2 == 1,
        )
    ]
    cuts = [len(path) * group // groups for group in range(groups + 1)]
    return [path[first:end] for first, end in pairwise(cuts)]


def _peerings(providers: list[list[str]], points: dict[str, Coordinates]) -> list[tuple[str, str]]:
    """Peer consecutive providers, which connects them all. Then add the closest allowed pairs."""

    def km(pair: tuple[str, str]) -> float:
        return points[pair[0]].km_to(points[pair[1]])

    total = len(providers)
    # Providers further apart than this along the path are not even in adjacent bands.
    reach = 2 * ceil(sqrt(total))
    closest = {
        (one, other): min(((a, b) for a in providers[one] for b in providers[other]), key=km)
        for one in range(total)
        for other in range(one + 1, min(total, one + reach))
    }
    peers = [0] * total
    chosen: list[tuple[str, str]] = []
    by_priority = sorted(closest, key=lambda pair: (pair[1] - pair[0] > 1, km(closest[pair])))
    for target in (2, MAX_PEERINGS):
        for one, other in by_priority:
            counts = peers[one], peers[other]
            allowed = max(counts) < MAX_PEERINGS and 2 * len(chosen) < MEAN_PEERINGS * total
            wanted = other == one + 1 or (allowed and min(counts) < target)
            if wanted and (pair := closest.pop((one, other), None)):
                chosen.append(pair)
                peers[one] += 1
                peers[other] += 1
    return chosen
