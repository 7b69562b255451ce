"""The inside of a site: hosts, racks and the fabric that joins them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

from nfv_placer.model.resources import Resources

# The switches of a two-level tree. The colon keeps them apart from the names of hosts.
CORE = "switch:core"
GATEWAY = "switch:gateway"


def rack_switch(rack: str) -> str:
    return f"rack:{rack}"


class Host(NamedTuple):
    """A server. Its name is unique in its site."""

    name: str
    capacity: Resources
    rack: str
    link_mbps: float = inf
    zone: str | None = None


class Rack(NamedTuple):
    name: str
    uplink_mbps: float = inf


class Cable(NamedTuple):
    """One hop between hosts or switches. Its capacity holds in each direction separately."""

    a: str
    b: str
    capacity_mbps: float = inf


class Fabric(NamedTuple):
    """A site's network. Traffic may split over its cables, and hosts forward none of it."""

    gateway: str
    cables: tuple[Cable, ...]


@dataclass(frozen=True)
class Datacentre:
    """A site's hosts. Without a described `fabric`, the racks form a two-level tree."""

    hosts: Mapping[str, Host]
    racks: Mapping[str, Rack]
    fabric: Fabric | None = None
    capacity: Resources = field(init=False, compare=False)
    # The most of each resource on any one host, which need not be the same host.
    roomiest: Resources = field(init=False, compare=False)

    def __post_init__(self) -> None:
        columns = list(zip(*(host.capacity for host in self.hosts.values()), strict=True))
        object.__setattr__(self, "capacity", Resources(*map(sum, columns)))
        object.__setattr__(self, "roomiest", Resources(*map(max, columns)))

    @cached_property
    def has_zones(self) -> bool:
        """Either every host of a site names its zone or none does."""
        return any(host.zone is not None for host in self.hosts.values())

    @cached_property
    def network(self) -> Fabric:
        """The described fabric, or the tree written out as one."""
        if self.fabric is not None:
            return self.fabric
        hosts, racks = self.hosts.values(), self.racks.values()
        return Fabric(
            GATEWAY,
            (
                *(Cable(host.name, rack_switch(host.rack), host.link_mbps) for host in hosts),
                *(Cable(rack_switch(rack.name), CORE, rack.uplink_mbps) for rack in racks),
                Cable(CORE, GATEWAY),
            ),
        )
