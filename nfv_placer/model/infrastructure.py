"""An operator's infrastructure: sites, the links between them, and shared functions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, Literal, NamedTuple

from nfv_placer.model.datacentre import Datacentre
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.resources import NOTHING, UNLIMITED, Resources, Runtime

MIB_PER_GIB = 1024


@dataclass(frozen=True, slots=True)
class Prices:
    """A site's prices. One that is not given is 0.

    Attributes:
        cpu: Per vCPU.
        memory: Per GiB of memory.
        storage: Per GiB of storage.
        functions: Per VNF, by its function.
        resources: Per unit of each named resource.
    """

    cpu: float = 0.0
    memory: float = 0.0
    storage: float = 0.0
    functions: Mapping[str, float] = field(default_factory=dict)
    resources: Mapping[str, float] = field(default_factory=dict)

    def of(self, size: Resources) -> float:
        """The price of a server of that size."""
        price = (
            self.cpu * size.cpu
            + (self.memory * size.memory_mib + self.storage * size.storage_mib) / MIB_PER_GIB
        )
        return price + self.of_named(size) if size.named else price

    def of_named(self, size: Resources) -> float:
        """The part of that price that is for named resources."""
        return sum(count * self.resources.get(name, 0.0) for name, count in size.named.items())


class Flavour(NamedTuple):
    """A server size that a site offers.

    Attributes:
        name: Its name at the site's VIM.
        size: Memory, storage and named resources that it leaves out are booked as the VNF asks.
    """

    name: str
    size: Resources


@dataclass(frozen=True, slots=True)
class Vim:
    """A site's virtualised infrastructure manager.

    Attributes:
        driver: The name of the driver that calls it.
        settings: The driver's settings, such as the name of a cloud. Never credentials.
    """

    driver: str = "mock"
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Site:
    """A datacentre that can run VNFs: an NFVI point of presence.

    Attributes:
        name: Unique among sites and nodes.
        provider: Who runs it.
        coordinates: Where it is.
        capacity: Where there are hosts, their sum, or the stated capacity if that is less.
        max_utilisation: The share of the capacity that may be booked.
        price: What it charges.
        carbon: Emissions per vCPU, in any unit that all sites share.
        runtimes: Those that it supports; None for all.
        images: Those that it has; None for all.
        excluded_functions: Functions that it must not run.
        tags: Labels for Location policies.
        flavours: If there are any, each server is rounded up to the cheapest that fits.
        datacentre: Its hosts and their network. Without it, the VIM chooses the hosts.
        vim: Its manager.
        weight: The congestion weight that a provider advertises in place of its utilisation.
        image_minimums: By image, the least memory and root disk with which it boots.
        volume_only_mib: The stated storage beyond the hosts' disks, which only volumes can use.
            It is derived from `capacity`, and is infinite if that states no storage.
    """

    name: str
    provider: str | None = None
    coordinates: Coordinates | None = None
    capacity: Resources = UNLIMITED
    max_utilisation: float = 1.0
    price: Prices = field(default_factory=Prices)
    carbon: float | None = None
    runtimes: frozenset[Runtime] | None = None
    images: frozenset[str] | None = None
    excluded_functions: frozenset[str] = frozenset()
    tags: frozenset[str] = frozenset()
    flavours: tuple[Flavour, ...] = ()
    datacentre: Datacentre | None = None
    vim: Vim = field(default_factory=Vim)
    weight: float | None = None
    image_minimums: Mapping[str, Resources] = field(default_factory=dict)
    volume_only_mib: float = field(default=0.0, compare=False)

    def __post_init__(self) -> None:
        if self.datacentre is not None:
            stated, hosts = self.capacity.amounts, self.datacentre.capacity.amounts
            lesser = {key: min(amount, stated.get(key, inf)) for key, amount in hosts.items()}
            object.__setattr__(self, "capacity", Resources.of(lesser))
            # The two are equal in a copy that `replace` makes, which keeps what was derived.
            if (storage := stated["storage_mib"]) != (disks := hosts["storage_mib"]):
                object.__setattr__(self, "volume_only_mib", max(0.0, storage - disks))

    @cached_property
    def usable(self) -> Resources:
        """The capacity times `max_utilisation`."""
        return (
            NOTHING.plus(self.capacity, self.max_utilisation) if self.max_utilisation else NOTHING
        )

    @cached_property
    def usable_with_volumes(self) -> Resources:
        """The limit on all that is booked here: `usable`, and the storage for volumes only."""
        if not (self.volume_only_mib and self.max_utilisation):
            return self.usable
        return self.usable.plus(Resources(storage_mib=self.volume_only_mib), self.max_utilisation)

    def describes(self, scope: str) -> bool:
        """Whether the site's failure domains of this scope are known. If not, the VIM decides."""
        if scope in ("provider", "site"):
            return True
        return self.datacentre is not None and (scope != "zone" or self.datacentre.has_zones)


class Node(NamedTuple):
    """A router, peering point or customer location. It forwards traffic and runs no VNF.

    Attributes:
        name: Unique among sites and nodes.
        coordinates: Where it is.
        provider: Who runs it.
    """

    name: str
    coordinates: Coordinates | None = None
    provider: str | None = None


class PhysicalLink(NamedTuple):
    """A link between two sites or nodes.

    Attributes:
        name: Unique, so that parallel links can be told apart.
        a: One end.
        b: The other end.
        capacity_mbps: In each direction separately, unless `half_duplex`.
        latency_ms: One way.
        jitter_ms: One way.
        price: Per Mbps.
        flat_price: Per virtual link that crosses it.
        half_duplex: Whether both directions share one capacity.
        weight: The congestion weight that a provider advertises in place of its utilisation.
    """

    name: str
    a: str
    b: str
    capacity_mbps: float = inf
    latency_ms: float = 0.0
    jitter_ms: float = 0.0
    price: float = 0.0
    flat_price: float = 0.0
    half_duplex: bool = False
    weight: float | None = None

    def pool(self, leaving: str) -> tuple[str, str]:
        """The key of the bandwidth pool that traffic leaving that end uses."""
        return self.name, self.a if self.half_duplex else leaving


class Function(NamedTuple):
    """A function whose instances each serve several shared VNFs.

    Attributes:
        name: What a VNF gives as its `function`.
        sizes: The sizes that an instance may have.
        licences: The most instances that may run; None for no limit.
        delay_ms: Added to the delay of each VNF that it serves.
    """

    name: str
    sizes: tuple[Resources, ...]
    licences: int | None = None
    delay_ms: float = 0.0


# Compared by identity, so that what is derived from a large one can be cached against it.
@dataclass(frozen=True, eq=False)
class Infrastructure:
    """Everything that services can be placed on. Reuse one object: derived tables are cached on it.

    Attributes:
        sites: By name.
        nodes: By name.
        links: By name.
        functions: By name.
        routing: With `direct`, a virtual link crosses at most one physical link.
        warnings: What the reader has to tell the user.
    """

    sites: Mapping[str, Site]
    nodes: Mapping[str, Node] = field(default_factory=dict)
    links: Mapping[str, PhysicalLink] = field(default_factory=dict)
    functions: Mapping[str, Function] = field(default_factory=dict)
    routing: Literal["any", "direct"] = "any"
    warnings: tuple[str, ...] = ()

    @cached_property
    def places(self) -> Mapping[str, Site | Node]:
        """The sites, then the nodes."""
        return {**self.sites, **self.nodes}

    @cached_property
    def carbon(self) -> Mapping[str, float]:
        """Carbon per vCPU by site. A site that states none counts as the worst one that does."""
        stated = {name: site.carbon for name, site in self.sites.items() if site.carbon is not None}
        worst = max(stated.values(), default=0.0)
        return {name: stated.get(name, worst) for name in self.sites}

    def nearest_place(self, point: Coordinates) -> str | None:
        """The nearest site or node that has coordinates."""
        distances = {
            name: point.km_to(place.coordinates)
            for name, place in self.places.items()
            if place.coordinates is not None
        }
        return min(distances, key=distances.__getitem__, default=None)
