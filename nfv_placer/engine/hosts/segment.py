"""The input and the results of the host stage."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from nfv_placer.engine.clock import Clock
from nfv_placer.model.datacentre import Datacentre
from nfv_placer.model.plan import Score
from nfv_placer.model.resources import Resources


class ServerDemand(NamedTuple):
    """A server that needs a host: one of `allowed`, or any host if that is None."""

    size: Resources
    allowed: frozenset[str] | None = None


class TrafficDemand(NamedTuple):
    """Traffic between two servers, by their indexes. None is the site's gateway."""

    source: int | None
    target: int | None
    mbps: float


class HostAffinity(NamedTuple):
    """Two servers that must share a zone, rack or host or, with `apart`, must not."""

    first: int
    second: int
    scope: Literal["zone", "rack", "host"]
    apart: bool


@dataclass(frozen=True, slots=True)
class Segment:
    """Everything that a plan puts in one site, and what is already booked there.

    Attributes:
        datacentre: The site's hosts and network.
        servers: The servers to be placed.
        demands: The traffic among them, and to and from the gateway.
        affinities: Their affinity and anti-affinity rules.
        used_hosts: What is booked on each host.
        used_cables: The Mbps booked on each cable, by its ends in the direction of the traffic.
    """

    datacentre: Datacentre
    servers: tuple[ServerDemand, ...]
    demands: tuple[TrafficDemand, ...] = ()
    affinities: tuple[HostAffinity, ...] = ()
    used_hosts: Mapping[str, Resources] = field(default_factory=dict)
    used_cables: Mapping[tuple[str, str], float] = field(default_factory=dict)


class HostAssignment(NamedTuple):
    """A solution for a segment.

    Attributes:
        hosts: The host of each server.
        flows: For each traffic demand, (from, to, Mbps) on each cable that it uses.
        footprint: The objective value, and a lower bound on it.
    """

    hosts: tuple[str, ...]
    flows: tuple[tuple[tuple[str, str, float], ...], ...]
    footprint: Score


class Infeasibility(NamedTuple):
    """A subset of a segment that fits no hosts. A smaller one gives the site stage a stronger cut.

    Attributes:
        servers: Indexes of servers. The affinities among them are part of the subset.
        demands: Indexes of traffic demands. Each ends at these servers or at the gateway.
        proved: False if the search only ran out of steps or time.
    """

    servers: tuple[int, ...]
    demands: tuple[int, ...]
    proved: bool


HostMapper = Callable[[Segment, Clock], HostAssignment | Infeasibility]
