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
from itertools import combinations, count
from math import ceil, inf, sqrt
from random import Random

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
WIDE_AREA_MBPS = 100_000
MEAN_PEERINGS, MAX_PEERINGS = 3.1, 4
ENDPOINTS_APART_KM = 250
TOLERANCE_KM = 150
PLAIN_FUNCTIONS = ("flow_monitor", "load_balancer", "nat", "firewall")
PHI_RANGES = {"redundancy_elimination": (0.40, 0.74), "vpn": (1.05, 2.28)}


def infrastructure(
    seed: int,
    sites: int = 50,
    hosts: int = 200,
    *,
    racks: bool = True,
    network: Infrastructure | None = None,
    link_mbps: float = WIDE_AREA_MBPS,
    peering_nodes: bool = False,
) -> Infrastructure:
    """An infrastructure with 12 providers for every 50 sites.

    Args:
        seed: The source of all randomness.
        sites: The number of sites, unless `network` is given.
        hosts: The hosts of each site.
        racks: Whether to list the hosts. If not, a site has only their total capacity.
        network: A topology whose places with coordinates become the sites.
        link_mbps: The capacity of each wide-area link.
        peering_nodes: Whether each end of a peering is a separate node in its provider's mesh, as
            in the paper's Fig. 4(b). Otherwise it is the site itself.
    """
    random = Random(f"nestor infrastructure {seed}")
    if network is None:
        points = {f"dc{number}": CALIFORNIA.point(random) for number in range(sites)}
    else:
        points = _points(network)
    if len(points) < 2 or hosts < 1:
        raise InputError("Nestor's generator needs 2 sites with coordinates, and a host in each")
    providers = _group_by_provider(points, max(1, round(len(points) * 12 / 50)))
    built = {
        name: Site(
            name,
            f"provider{number}",
            points[name],
            Resources(hosts * CPUS_PER_HOST, inf, inf),
            price=Prices(cpu=GHZ_PER_CPU * random.uniform(0.05, 0.10)),
            datacentre=datacentre(hosts) if racks else None,
        )
        for number, members in enumerate(providers)
        for name in members
    }
    if network is None:
        nodes, fibres = _meshes(providers, points, peering_nodes)
    else:
        fibres = list(network.links.values())
        nodes = {name: Node(name) for name in network.places if name not in built}
    places = Infrastructure(built, nodes).places
    owners = {name: place.provider for name, place in places.items()}

    def price(a: str, b: str) -> float:
        inside = owners[a] is not None and owners[a] == owners[b]
        return random.uniform(0.002, 0.006) if inside else random.uniform(0.006, 0.018)

    links = by_name(e._replace(capacity_mbps=link_mbps, price=price(e.a, e.b)) for e in fibres)
    return Infrastructure(built, nodes, links)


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


def datacentre(hosts: int = 200) -> Datacentre:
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
    return [path[cuts[group] : cuts[group + 1]] for group in range(groups)]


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


def requests(
    infrastructure: Infrastructure,
    seed: int,
    vnfs: tuple[int, int] = (10, 20),
    *,
    compressing: bool = False,
    phi: bool = True,
    start: int = 0,
) -> Iterator[Service]:
    """Chains of 10 to 100 Mbps.

    With `compressing`, each has one to three VNFs that compress and none that amplifies. Without
    `phi`, the same chains come with every factor at 1.
    """
    points = _points(infrastructure)
    if vnfs[0] < 1:
        raise InputError("a chain needs at least one VNF")
    if len(points) < 2:
        raise InputError("Nestor's requests need at least two places with coordinates")
    names = list(points)
    scaling_functions = list(PHI_RANGES)[: 1 if compressing else None]
    for number in count(start):
        random = Random(f"nestor request {seed} {number}")
        length = random.randint(*vnfs)
        scaling = random.sample(range(length), min(length, random.randint(compressing, 3)))
        chain = []
        for position in range(length):
            function = random.choice(scaling_functions if position in scaling else PLAIN_FUNCTIONS)
            factor = random.uniform(*PHI_RANGES.get(function, (1, 1)))
            factor = factor if phi else 1.0
            name, per_gbps = f"vnf{position}", random.uniform(1.0, 1.8)
            chain.append(Vnf.sized(name, 0.0, function=function, cpu_per_gbps=per_gbps, phi=factor))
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


@dataclass(frozen=True)
class NestorWorkload(Workload):
    """The `nestor` generator. See the functions `infrastructure` and `requests` for other fields.

    Attributes:
        link_gbps: The capacity of each wide-area link.
        link_limits: Whether that capacity applies. The paper states it, but its partitioning has
            no constraint for it.
    """

    sites: int = 50
    hosts: int = 200
    racks: bool = True
    peering_nodes: bool = False
    link_gbps: float = WIDE_AREA_MBPS / 1000
    link_limits: bool = True
    vnfs: tuple[int, int] = (10, 20)
    compressing: bool = False
    phi: bool = True

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """The module's `infrastructure`, with these parameters."""
        mbps = 1000 * self.link_gbps if self.link_limits else inf
        return infrastructure(
            seed,
            self.sites,
            self.hosts,
            racks=self.racks,
            peering_nodes=self.peering_nodes,
            network=network,
            link_mbps=mbps,
        )

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """The module's `requests`, with these parameters."""
        return requests(
            infrastructure, seed, self.vnfs, compressing=self.compressing, phi=self.phi, start=start
        )
