"""What a customer orders: VNFs and endpoints, joined by links."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from nfv_placer.model.errors import Origin
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.policies import Affinity, Chain, Location, Subscriber
from nfv_placer.model.resources import Runtime


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A fixed source or sink. Given only coordinates, it attaches to the nearest site or node."""

    name: str
    location: str | None = None
    coordinates: Coordinates | None = None
    rate_mbps: float = 0.0
    origin: Origin | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Vdu:
    """`count` like servers of a VNF. A size that the files do not determine is None.

    A `flavour` that a site lists takes the place of the size there.
    """

    name: str
    cpu: float | None
    memory_mib: float | None = 0.0
    storage_mib: float = 0.0
    count: int = 1
    flavour: str | None = None
    image: str | None = None


@dataclass(frozen=True, slots=True)
class PacketProfile:
    """CPU demand measured per packet. The default clock is that of Nestor's servers."""

    cycles_per_packet: float
    packet_bytes: float
    clock_ghz: float = 2.0

    @property
    def cpu_per_gbps(self) -> float:
        return self.cycles_per_packet / (8 * self.packet_bytes * self.clock_ghz)


@dataclass(frozen=True, slots=True)
class Vnf:
    """A network function. Its VDUs share a site, and its links end at its first server.

    A VNF in our own types has one VDU, of its own name. One with no VDUs has no known size.
    """

    name: str
    vdus: tuple[Vdu, ...] = ()
    function: str | None = None
    cpu_per_gbps: float = 0.0
    packets: PacketProfile | None = None
    phi: float = 1.0
    # Kept to show the user; `phi` is its top.
    phi_range: tuple[float, float] | None = None
    delay_ms: float = 0.0
    runtime: Runtime | None = None
    shared: bool = False
    # The VIM drivers that this VNF's manager can work with; any when None.
    vim_drivers: frozenset[str] | None = None
    # What the vendor wrote and placement does not use, carried through to the fragments.
    vendor: Mapping[str, Any] = field(default_factory=dict, compare=False)
    origin: Origin | None = field(default=None, compare=False)

    @classmethod
    def sized(
        cls, name: str, cpu: float, memory_mib: float = 0.0, storage_mib: float = 0.0, **more: Any
    ) -> "Vnf":
        """A VNF that is one server."""
        return cls(name, (Vdu(name, cpu, memory_mib, storage_mib),), **more)

    @property
    def has_size(self) -> bool:
        for vdu in self.vdus:
            if vdu.count and (vdu.cpu is None or vdu.memory_mib is None):
                return False
        return bool(self.vdus)

    @property
    def needed_flavours(self) -> frozenset[str | None]:
        """What a site must list to size the VDUs that have no size. None, if one names nothing."""
        unsized = (vdu for vdu in self.vdus if vdu.cpu is None or vdu.memory_mib is None)
        return frozenset(vdu.flavour for vdu in unsized if vdu.count)


@dataclass(frozen=True, slots=True)
class Link:
    """Traffic in one direction. `name` is that of the policy which set its limits, if any."""

    source: str
    target: str
    phi: float | None = None
    phi_range: tuple[float, float] | None = None
    bandwidth_mbps: float | None = None
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None
    name: str | None = None
    origin: Origin | None = field(default=None, compare=False)

    @property
    def label(self) -> str:
        return self.name or f"{self.source} -> {self.target}"


@dataclass(frozen=True, slots=True)
class SharedNetwork:
    """VNFs on one network with no stated traffic. Among equally good plans, they stay close."""

    name: str
    members: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Option:
    """One way to build an abstract VNF. Its links now end at `entry` and start at `exit`."""

    name: str
    parts: tuple[str, ...]
    links: tuple[Link, ...]
    entry: str
    exit: str

    @classmethod
    def chain(cls, name: str, parts: tuple[str, ...]) -> "Option":
        return cls(name, parts, tuple(Link(a, b) for a, b in pairwise(parts)), parts[0], parts[-1])


@dataclass(frozen=True, slots=True)
class Decomposition:
    """The options for one abstract VNF, by name."""

    name: str
    target: str
    options: Mapping[str, Option]
    origin: Origin | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Service:
    """One order. `links` holds each ordered pair once, and every step of every chain."""

    name: str
    vnfs: Mapping[str, Vnf]
    endpoints: Mapping[str, Endpoint] = field(default_factory=dict)
    links: tuple[Link, ...] = ()
    chains: tuple[Chain, ...] = ()
    locations: tuple[Location, ...] = ()
    affinities: tuple[Affinity, ...] = ()
    networks: tuple[SharedNetwork, ...] = ()
    # By the name of the abstract VNF.
    decompositions: Mapping[str, Decomposition] = field(default_factory=dict)
    subscriber: Subscriber = field(default_factory=Subscriber)
    dialect: str = "nfv-placer"
    warnings: tuple[str, ...] = field(default=(), compare=False)
    vendor: Mapping[str, Any] = field(default_factory=dict, compare=False)
    origin: Origin | None = field(default=None, compare=False)
