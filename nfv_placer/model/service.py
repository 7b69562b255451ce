"""A network service: VNFs and endpoints, joined by virtual links."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from nfv_placer.model.errors import Ignored, Origin
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.policies import Affinity, Chain, CustomPolicy, Location, Subscriber
from nfv_placer.model.resources import Runtime


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A fixed source or sink of traffic. It forwards nothing.

    Attributes:
        name: Unique among the service's endpoints and VNFs.
        location: The site or node where it attaches.
        coordinates: Without a `location`, it attaches to the site or node nearest to these.
        rate_mbps: The traffic that it sends.
        origin: Where it was written.
    """

    name: str
    location: str | None = None
    coordinates: Coordinates | None = None
    rate_mbps: float = 0.0
    origin: Origin | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Vdu:
    """A virtualisation deployment unit: `count` identical servers of a VNF.

    Attributes:
        name: Unique in its VNF.
        cpu: vCPUs of each server before traffic; None if the files do not say.
        memory_mib: Memory of each server; None if the files do not say.
        storage_mib: Storage of each server.
        count: The number of servers.
        flavour: At a site that lists this flavour, its size replaces the size stated here.
        image: The software image, which the site must have.
        resources: The count of each named resource that each server needs.
        volume_mib: The part of `storage_mib` that is on block-storage volumes, and so is neither
            in the flavour nor on the host's disk.
        other_images: Alternatives to `image`, in order of preference. The site needs one of all.
        flavour_required: Whether the server must have exactly `flavour`. A site that lists
            flavours, and not this one, is then excluded.
        min_memory_mib: The least memory that is booked for each server, whatever its flavour.
        min_disk_mib: The same for its root disk.
    """

    name: str
    cpu: float | None
    memory_mib: float | None = 0.0
    storage_mib: float = 0.0
    count: int = 1
    flavour: str | None = None
    image: str | None = None
    resources: Mapping[str, float] = field(default_factory=dict, hash=False)
    volume_mib: float = 0.0
    other_images: tuple[str, ...] = ()
    flavour_required: bool = False
    min_memory_mib: float = 0.0
    min_disk_mib: float = 0.0

    @property
    def images(self) -> tuple[str, ...]:
        """The images that it can boot from, in order of preference."""
        return (self.image, *self.other_images) if self.image else self.other_images


@dataclass(frozen=True, slots=True)
class PacketProfile:
    """CPU demand measured per packet.

    Attributes:
        cycles_per_packet: CPU cycles to process one packet.
        packet_bytes: The mean packet size.
        clock_ghz: The clock of one vCPU. The default is that of the servers in the Nestor paper.
    """

    cycles_per_packet: float
    packet_bytes: float
    clock_ghz: float = 2.0

    @property
    def cpu_per_gbps(self) -> float:
        """The same demand in vCPUs per Gbit/s."""
        return self.cycles_per_packet / (8 * self.packet_bytes * self.clock_ghz)


@dataclass(frozen=True, slots=True)
class Vnf:
    """A virtual network function. All its servers share a site, and its links end at the first.

    Attributes:
        name: Unique among the service's endpoints and VNFs.
        vdus: Its parts. A VNF in the native types has one, of its own name. With none, its size
            is unknown.
        function: What it does, such as "firewall". Sites price, exclude and share by function.
        cpu_per_gbps: vCPUs per Gbit/s of inbound traffic, divided evenly among its servers.
        packets: Replaces `cpu_per_gbps`.
        phi: ϕ, its outbound traffic as a multiple of its inbound traffic.
        phi_range: The range that the user gave, for display. `phi` is its upper end.
        delay_ms: Its processing delay.
        runtime: What its site must support.
        shared: Whether a shared instance of its `function` serves it, in place of own servers.
        vim_drivers: The VIM drivers that its manager can work with; None for any.
        vendor: What the vendor wrote and placement does not use, kept for the fragments.
        origin: Where it was written.
    """

    name: str
    vdus: tuple[Vdu, ...] = ()
    function: str | None = None
    cpu_per_gbps: float = 0.0
    packets: PacketProfile | None = None
    phi: float = 1.0
    phi_range: tuple[float, float] | None = None
    delay_ms: float = 0.0
    runtime: Runtime | None = None
    shared: bool = False
    vim_drivers: frozenset[str] | None = None
    vendor: Mapping[str, Any] = field(default_factory=dict, compare=False)
    origin: Origin | None = field(default=None, compare=False)

    @classmethod
    def sized(
        cls,
        name: str,
        cpu: float,
        memory_mib: float = 0.0,
        storage_mib: float = 0.0,
        *,
        resources: Mapping[str, float] | None = None,
        **more: Any,
    ) -> "Vnf":
        """A VNF of one server.

        Args:
            name: The name of the VNF and of its VDU.
            cpu: vCPUs.
            memory_mib: Memory.
            storage_mib: Storage.
            resources: Named resources, such as `{"licence_key": 1}`.
            **more: Any other attributes of the VNF.
        """
        vdu = Vdu(name, cpu, memory_mib, storage_mib, resources=resources or {})
        return cls(name, (vdu,), **more)

    @property
    def has_size(self) -> bool:
        """Whether the CPU and memory of all its servers are known."""
        for vdu in self.vdus:
            if vdu.count and (vdu.cpu is None or vdu.memory_mib is None):
                return False
        return bool(self.vdus)

    @property
    def needed_flavours(self) -> frozenset[str | None]:
        """The flavour names of the VDUs that have no size, with None for a VDU that names none."""
        unsized = (vdu for vdu in self.vdus if vdu.cpu is None or vdu.memory_mib is None)
        return frozenset(vdu.flavour for vdu in unsized if vdu.count)


@dataclass(frozen=True, slots=True)
class Link:
    """A virtual link: traffic in one direction.

    Attributes:
        source: The VNF or endpoint that sends.
        target: The VNF or endpoint that receives.
        phi: Replaces the source's ϕ for this link.
        phi_range: The range that the user gave, for display.
        bandwidth_mbps: Fixed traffic, in place of that which ϕ gives.
        max_latency_ms: The limit on its route's latency.
        max_jitter_ms: The limit on its route's jitter.
        name: The policy that set its limits, if any.
        origin: Where it was written.
    """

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
        """What messages call it."""
        return self.name or f"{self.source} -> {self.target}"


@dataclass(frozen=True, slots=True)
class SharedNetwork:
    """VNFs on one network with no stated traffic. Among equally good plans, they stay close.

    Attributes:
        name: The network's name.
        members: The VNFs that it joins.
    """

    name: str
    members: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Option:
    """One way to build an abstract VNF.

    Attributes:
        name: Unique in its decomposition.
        parts: The VNFs that replace the abstract one.
        links: The links among the parts.
        entry: The part at which the abstract VNF's inbound links end.
        exit: The part at which its outbound links start.
    """

    name: str
    parts: tuple[str, ...]
    links: tuple[Link, ...]
    entry: str
    exit: str

    @classmethod
    def chain(cls, name: str, parts: tuple[str, ...]) -> "Option":
        """An option whose parts are linked in order."""
        return cls(name, parts, tuple(Link(a, b) for a, b in pairwise(parts)), parts[0], parts[-1])


@dataclass(frozen=True, slots=True)
class Decomposition:
    """The options for one abstract VNF. The engine chooses one.

    Attributes:
        name: The policy's name.
        target: The abstract VNF.
        options: By name.
        origin: Where it was written.
    """

    name: str
    target: str
    options: Mapping[str, Option]
    origin: Origin | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Service:
    """A network service, as one descriptor orders it.

    Attributes:
        name: Unique in a batch, and among a tenant's services in a ledger.
        vnfs: By name, with abstract VNFs and the parts of all their options.
        endpoints: By name.
        links: Each ordered pair once, including every step of every chain.
        chains: Its service function chains.
        locations: Its Location policies.
        affinities: Its Affinity and AntiAffinity policies.
        networks: Networks with no stated traffic.
        decompositions: By the name of the abstract VNF.
        subscriber: The customer's tier, budget and preferences.
        dialect: The kind of descriptor that it was read from.
        warnings: What the reader has to tell the user.
        vendor: What the vendor wrote and placement does not use, kept for the fragments.
        origin: Where it was written.
        custom_policies: The policies that installed rules enforce.
        ignored: The demands and rules in its files that placement does not honour.
    """

    name: str
    vnfs: Mapping[str, Vnf]
    endpoints: Mapping[str, Endpoint] = field(default_factory=dict)
    links: tuple[Link, ...] = ()
    chains: tuple[Chain, ...] = ()
    locations: tuple[Location, ...] = ()
    affinities: tuple[Affinity, ...] = ()
    networks: tuple[SharedNetwork, ...] = ()
    decompositions: Mapping[str, Decomposition] = field(default_factory=dict)
    subscriber: Subscriber = field(default_factory=Subscriber)
    dialect: str = "nfv-placer"
    warnings: tuple[str, ...] = field(default=(), compare=False)
    vendor: Mapping[str, Any] = field(default_factory=dict, compare=False)
    origin: Origin | None = field(default=None, compare=False)
    custom_policies: tuple[CustomPolicy, ...] = ()
    ignored: tuple[Ignored, ...] = field(default=(), compare=False)
