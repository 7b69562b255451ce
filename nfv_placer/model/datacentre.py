"""The inside of a site: hosts, racks and the fabric that joins them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple

from nfv_placer.model.resources import Resources, combine

# The switches of a two-level tree. The colon keeps them apart from the names of hosts.
CORE = "switch:core"
GATEWAY = "switch:gateway"


def rack_switch(rack: str) -> str:
    """The name of a rack's top-of-rack switch in a fabric."""
    return f"rack:{rack}"


class Host(NamedTuple):
    """A physical server.

    Attributes:
        name: Unique in its site.
        capacity: What its servers may use together.
        rack: The rack that holds it.
        link_mbps: The capacity of its link to the rack's switch.
        zone: Its availability zone.
    """

    name: str
    capacity: Resources
    rack: str
    link_mbps: float = inf
    zone: str | None = None


class Rack(NamedTuple):
    """A rack, and the capacity of its switch's link to the core switch."""

    name: str
    uplink_mbps: float = inf


class Cable(NamedTuple):
    """A link between hosts or switches. Its capacity holds in each direction separately."""

    a: str
    b: str
    capacity_mbps: float = inf


class Fabric(NamedTuple):
    """A site's network. Traffic may split over several paths, and hosts forward none of it.

    Attributes:
        gateway: The switch through which traffic enters and leaves the site.
        cables: Its links.
    """

    gateway: str
    cables: tuple[Cable, ...]


@dataclass(frozen=True)
class Datacentre:
    """A site's hosts and their network.

    Attributes:
        hosts: By name.
        racks: By name.
        fabric: Without it, the racks form a two-level tree.
        capacity: The sum over the hosts.
        roomiest: For each resource, the most that any one host has.
    """

    hosts: Mapping[str, Host]
    racks: Mapping[str, Rack]
    fabric: Fabric | None = None
    capacity: Resources = field(init=False, compare=False)
    roomiest: Resources = field(init=False, compare=False)

    def __post_init__(self) -> None:
        capacities = [host.capacity for host in self.hosts.values()]
        object.__setattr__(self, "capacity", combine(capacities, sum))
        object.__setattr__(self, "roomiest", combine(capacities, max))

    @cached_property
    def has_zones(self) -> bool:
        """Whether the hosts name their zones. Either all of a site's hosts do, or none does."""
        return any(host.zone is not None for host in self.hosts.values())

    @cached_property
    def zones(self) -> frozenset[str | None]:
        """The zones of its hosts."""
        return frozenset(host.zone for host in self.hosts.values())

    @cached_property
    def network(self) -> Fabric:
        """The described fabric, or the two-level tree as a fabric."""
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
