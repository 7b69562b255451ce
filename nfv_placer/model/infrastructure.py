"""What an operator has: sites, the links between them, and functions that tenants can share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Any, Literal, NamedTuple

from nfv_placer.model.datacentre import Datacentre
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.resources import UNLIMITED, Resources, Runtime

MIB_PER_GIB = 1024


@dataclass(frozen=True, slots=True)
class Prices:
    """Per vCPU, per GiB of memory, per GiB of storage, and per VNF of a function."""

    cpu: float = 0.0
    memory: float = 0.0
    storage: float = 0.0
    functions: Mapping[str, float] = field(default_factory=dict)

    def of(self, size: Resources) -> float:
        return (
            self.cpu * size.cpu
            + (self.memory * size.memory_mib + self.storage * size.storage_mib) / MIB_PER_GIB
        )


class Flavour(NamedTuple):
    """A server size that a site offers. Memory or storage that it leaves out is booked as asked."""

    name: str
    size: Resources


@dataclass(frozen=True, slots=True)
class Vim:
    """The manager of a site. `settings` name its cloud or PoP and never hold credentials."""

    driver: str = "mock"
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Site:
    """A datacentre that can run VNFs. `runtimes` and `images` are unrestricted when None."""

    name: str
    provider: str | None = None
    coordinates: Coordinates | None = None
    # Where there are hosts, this is cut down to their sum.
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
    # What a provider advertises in place of its utilisation, for the objective balance.
    weight: float | None = None

    def __post_init__(self) -> None:
        if self.datacentre is not None:
            lesser = Resources(*map(min, self.capacity, self.datacentre.capacity))
            object.__setattr__(self, "capacity", lesser)

    @cached_property
    def usable(self) -> Resources:
        """The capacity under the utilisation cap."""
        share = self.max_utilisation
        return Resources(*(amount * share if share else 0.0 for amount in self.capacity))

    def describes(self, scope: str) -> bool:
        """Whether we can tell two places of this scope apart here. If not, the VIM has to."""
        if scope in ("provider", "site"):
            return True
        return self.datacentre is not None and (scope != "zone" or self.datacentre.has_zones)


class Node(NamedTuple):
    """A router, peering point or customer location. It forwards traffic and runs nothing."""

    name: str
    coordinates: Coordinates | None = None
    provider: str | None = None


class PhysicalLink(NamedTuple):
    """A link between sites or nodes. Its name is unique, which tells parallel links apart."""

    name: str
    a: str
    b: str
    capacity_mbps: float = inf
    latency_ms: float = 0.0
    jitter_ms: float = 0.0
    price: float = 0.0
    flat_price: float = 0.0
    # True when both directions draw on one pool of capacity.
    half_duplex: bool = False
    # As a site's.
    weight: float | None = None

    def pool(self, leaving: str) -> tuple[str, str]:
        """The key under which traffic that leaves that end is booked."""
        return self.name, self.a if self.half_duplex else leaving


class Function(NamedTuple):
    """A function whose instances serve several shared VNFs. Its delay adds to each tenant's."""

    name: str
    sizes: tuple[Resources, ...]
    licences: int | None = None
    delay_ms: float = 0.0


# Compared by identity, so that what is derived from a large one can be cached against it.
@dataclass(frozen=True, eq=False)
class Infrastructure:
    """Sites, nodes, links and functions, each by name. No node shares a name with a site."""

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
        """Carbon per vCPU. A site that gives none counts as the worst, so silence never wins."""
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
