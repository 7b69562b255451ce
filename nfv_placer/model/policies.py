"""The policies of a descriptor: what it requires of a placement."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from nfv_placer.model.errors import Origin

Scope = Literal["provider", "site", "zone", "rack", "host"]
Tier = Literal["premium", "best_effort"]

# A policy of the type `nfv_placer.rules.NAME` is enforced by the installed rule called NAME.
CUSTOM_TYPE_PREFIX = "nfv_placer.rules."


@dataclass(frozen=True, slots=True)
class Chain:
    """A service function chain: an ordered path, with limits over its whole length.

    Attributes:
        name: The policy's name.
        path: Endpoints and VNFs in order.
        max_latency_ms: The limit on its routes' latencies plus its VNFs' delays.
        max_jitter_ms: The limit on the sum of its routes' jitter.
        share: Its weight in the latency objective. A chain through an option that branches
            becomes several chains of one name, whose shares sum to 1.
        origin: Where it was written.
    """

    name: str
    path: tuple[str, ...]
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None
    share: float = 1.0
    origin: Origin | None = field(default=None, compare=False)

    @property
    def label(self) -> str:
        """What messages call it."""
        return self.name


@dataclass(frozen=True, slots=True)
class Location:
    """Where VNFs may run. Every condition that is given must hold.

    Attributes:
        name: The policy's name.
        targets: The VNFs; all when empty.
        sites: The allowed sites; None for any.
        exclude: The forbidden sites.
        providers: The allowed providers; None for any.
        tags: A site needs all of these.
        near: The endpoint, site or node from which `within_km` is measured.
        within_km: The greatest distance. A site without coordinates is excluded.
        zones: The allowed availability zones. A site that describes none of them is excluded.
        hosts: The allowed hosts. A site that describes none of them is excluded.
        origin: Where it was written.
        if_known: Apply the rule only if the infrastructure has one of `sites` or, without
            those, one of `zones`. A vendor's file often names those of another operator.
        in_order: The n-th server of a target goes on the n-th of `hosts`. Replanning uses this
            to keep each replica on its host.
        vdus: `zones` and `hosts` apply only to the servers of these VDUs; to all when empty.
    """

    name: str
    targets: tuple[str, ...] = ()
    sites: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    providers: tuple[str, ...] | None = None
    tags: tuple[str, ...] = ()
    near: str | None = None
    within_km: float | None = None
    zones: tuple[str, ...] | None = None
    hosts: tuple[str, ...] | None = None
    origin: Origin | None = field(default=None, compare=False)
    if_known: bool = False
    in_order: bool = False
    vdus: tuple[str, ...] = ()

    def hosts_for(self, server: int) -> tuple[str, ...] | None:
        """The hosts allowed for a target's server of that index; None for any."""
        return self.hosts[server : server + 1] if self.hosts and self.in_order else self.hosts

    def applies(self, sites: Container[str]) -> bool:
        """Whether the rule is in force on an infrastructure with these sites.

        Zones are known only from a mapping of names to `Site` objects.
        """
        if self.if_known and self.sites is None and isinstance(sites, Mapping):
            described = (site.datacentre.zones for site in sites.values() if site.datacentre)
            return any(not zones.isdisjoint(self.zones or ()) for zones in described)
        return not self.if_known or any(name in sites for name in self.sites or ())


class Target(NamedTuple):
    """A VNF, or one of its VDUs, under an affinity rule.

    Attributes:
        vnf: The VNF's name.
        vdu: One of its VDUs; None for all.
        stands_for: The abstract VNF that the rule named, when this VNF is one of its parts.
    """

    vnf: str
    vdu: str | None = None
    stands_for: str | None = None


@dataclass(frozen=True, slots=True)
class Affinity:
    """An affinity or anti-affinity rule.

    Anti-affinity separates the servers of different targets, and the replicas of a target that
    names a VDU. The parts of one abstract VNF count as one target. A site with no provider is its
    own provider.

    Attributes:
        name: The policy's name.
        targets: Whose servers it applies to.
        scope: The kind of failure domain.
        apart: False: the servers share one such domain. True: each has its own.
        origin: Where it was written.
        soft: Keep the rule where that is possible, and otherwise break it with a note.
    """

    name: str
    targets: tuple[Target, ...]
    scope: Scope
    apart: bool = False
    origin: Origin | None = field(default=None, compare=False)
    soft: bool = False


@dataclass(frozen=True, slots=True)
class Subscriber:
    """The customer's terms of subscription.

    Attributes:
        name: The policy's name.
        tier: Decides the service's weight in admission.
        budget: The most that the service may cost.
        fast_setup: Use only sites that run containers.
        prefer: The weights of `price` and `carbon` in the preference objective.
        ban: Sites and providers that must not be used.
        origin: Where it was written.
    """

    name: str = "subscriber"
    tier: Tier = "best_effort"
    budget: float | None = None
    fast_setup: bool = False
    prefer: Mapping[str, float] = field(default_factory=lambda: {"price": 1.0})
    ban: tuple[str, ...] = ()
    origin: Origin | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class CustomPolicy:
    """A policy that a rule from an installed package enforces.

    It is plain data, so a ledger that holds it also opens where the rule is not installed.

    Attributes:
        name: The policy's name in the descriptor.
        rule: The rule's entry-point name.
        targets: The VNFs that it applies to; all when empty. A rule and its check are given
            the VNFs that are placed, so never an empty tuple or an abstract VNF.
        properties: JSON values, valid under the rule's schema.
        origin: Where it was written.
    """

    name: str
    rule: str
    targets: tuple[str, ...] = ()
    properties: Mapping[str, Any] = field(default_factory=dict, hash=False)
    origin: Origin | None = field(default=None, compare=False)

    @property
    def type(self) -> str:
        """Its type in a descriptor."""
        return CUSTOM_TYPE_PREFIX + self.rule

    @property
    def label(self) -> str:
        """What messages call it."""
        return f"the rule {self.name} ({self.type})"

    def __str__(self) -> str:
        terms = ", ".join(f"{key}: {value}" for key, value in self.properties.items())
        targets = f" for {', '.join(self.targets)}" if self.targets else ""
        return f"{self.name}: {self.rule}{f' ({terms})' if terms else ''}{targets}"
