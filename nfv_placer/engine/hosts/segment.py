"""The host stage's question and its answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from nfv_placer.engine.clock import Clock
from nfv_placer.model.datacentre import Datacentre
from nfv_placer.model.plan import Score
from nfv_placer.model.resources import Resources


class ServerDemand(NamedTuple):
    """A server to be given a host: any host, or one of `allowed`."""

    size: Resources
    allowed: frozenset[str] | None = None


class TrafficDemand(NamedTuple):
    """Traffic between two pieces, by index. None is the site's gateway."""

    source: int | None
    target: int | None
    mbps: float


class HostAffinity(NamedTuple):
    """Two pieces that share a place of the scope or, with `apart`, do not."""

    first: int
    second: int
    scope: Literal["zone", "rack", "host"]
    apart: bool


@dataclass(frozen=True, slots=True)
class Segment:
    """Everything that a plan puts in one site, and what is booked there already."""

    datacentre: Datacentre
    pieces: tuple[ServerDemand, ...]
    streams: tuple[TrafficDemand, ...] = ()
    bonds: tuple[HostAffinity, ...] = ()
    used_hosts: Mapping[str, Resources] = field(default_factory=dict)
    used_cables: Mapping[tuple[str, str], float] = field(default_factory=dict)


class HostAssignment(NamedTuple):
    """A host for each piece, and for each stream its (from, to, Mbps) on each cable."""

    hosts: tuple[str, ...]
    flows: tuple[tuple[tuple[str, str, float], ...], ...]
    footprint: Score


class Infeasibility(NamedTuple):
    """These pieces, with these streams and the bonds among them, fit no hosts.

    The smaller the set, the more the site stage learns. Unless `proved`, the search just gave up.
    Each stream ends at pieces of the set, or at the gateway.
    """

    pieces: tuple[int, ...]
    streams: tuple[int, ...]
    proved: bool


HostMapper = Callable[[Segment, Clock], HostAssignment | Infeasibility]
