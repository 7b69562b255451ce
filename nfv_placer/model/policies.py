"""What a descriptor asks of a placement, beyond its VNFs and their traffic."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from nfv_placer.model.errors import Origin

Scope = Literal["provider", "site", "zone", "rack", "host"]
Tier = Literal["premium", "best_effort"]


@dataclass(frozen=True, slots=True)
class Chain:
    """An ordered path of endpoints and VNFs, with limits over its whole length."""

    name: str
    path: tuple[str, ...]
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None
    # A chain through an option that branches becomes several, which share its name and weight.
    share: float = 1.0
    origin: Origin | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Location:
    """Where the targets (all VNFs when empty) may run. Every condition given must hold."""

    name: str
    targets: tuple[str, ...] = ()
    sites: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    providers: tuple[str, ...] | None = None
    # A site needs all of these.
    tags: tuple[str, ...] = ()
    # An endpoint, site or node. A site without coordinates is near nothing.
    near: str | None = None
    within_km: float | None = None
    # Pins inside a site. A site that describes no such zone or host is excluded.
    zones: tuple[str, ...] | None = None
    hosts: tuple[str, ...] | None = None
    origin: Origin | None = field(default=None, compare=False)
    # Whether `sites` may be another estate's names, as those in a vendor's file often are.
    if_known: bool = False
    # Each server of a target goes on the host at its own position, as a replan keeps replicas.
    in_order: bool = False

    def hosts_for(self, server: int) -> tuple[str, ...] | None:
        return self.hosts[server : server + 1] if self.hosts and self.in_order else self.hosts

    def applies(self, sites: Container[str]) -> bool:
        return not self.if_known or any(name in sites for name in self.sites or ())


class Target(NamedTuple):
    """A VNF, or one of its VDUs, under an affinity rule."""

    vnf: str
    vdu: str | None = None
    # The abstract VNF that the rule named, when this is one of its parts.
    stands_for: str | None = None


@dataclass(frozen=True, slots=True)
class Affinity:
    """Keeps the targets' servers in one place of a scope or, with `apart`, in different ones.

    Apart are the servers of different targets, and the replicas of a target that names a VDU.
    Parts that stand for one VNF count as one target. A site with no provider is its own provider.
    """

    name: str
    targets: tuple[Target, ...]
    scope: Scope
    apart: bool = False
    origin: Origin | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Subscriber:
    """The customer's terms. `ban` names sites or providers; `prefer` weighs price and carbon."""

    name: str = "subscriber"
    tier: Tier = "best_effort"
    budget: float | None = None
    fast_setup: bool = False
    prefer: Mapping[str, float] = field(default_factory=lambda: {"price": 1.0})
    ban: tuple[str, ...] = ()
    origin: Origin | None = field(default=None, compare=False)
