"""The messages between brokers and providers. Nothing else crosses the wire.

A field at its default is not sent, and an unknown field is refused. So a peer of an older release
can use every message that needs no newer field, and refuses the others.
"""

from collections.abc import Container, Iterable
from itertools import count
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from nfv_placer.documents.limits import MIB, SERVICE_LINKS, SERVICE_NODES
from nfv_placer.model.resources import RESERVED_NAMES, Runtime

PREFIX = "/federation/v1"
MAX_BYTES = 8 * MIB
MAX_PLACES = 150
MAX_COVERAGE_POINTS = 20_000
MAX_RELAYS = 8
MAX_SERVERS = 10_000
MAX_HOLD_SECONDS = 600

Name = Annotated[str, Field(min_length=1, max_length=200)]
# Providers and peering points. The broker calls a site PROVIDER/SITE.
PublicName = Annotated[Name, Field(pattern="^[^/]*$")]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Point = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
# A default of `{}` would be deep-copied for each of the many offers in an advertisement.
_EMPTY: Any = Field(default_factory=dict)


def _not_reserved(name: str) -> str:
    if name in RESERVED_NAMES:
        raise ValueError("this name belongs to a standard resource")
    return name


ResourceName = Annotated[Name, AfterValidator(_not_reserved)]


class Message(BaseModel):
    """The base of all messages."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def encode(self) -> bytes:
        """The JSON to send."""
        return self.model_dump_json(exclude_defaults=True).encode()


def first_error(error: ValidationError) -> str:
    """The first validation error as one short line, without the input."""
    first = error.errors(include_input=False)[0]
    where = ".".join(str(step)[:60] for step in first["loc"])
    cause = first["msg"].removeprefix("Value error, ")[:300]
    return f"{where}: {cause}" if where else cause


class SiteOffer(Message):
    """What can run at a site, and at what price.

    Attributes:
        weight: Its congestion weight.
        coordinates: Where it is.
        prices: Per vCPU, per GiB of memory and per GiB of storage.
        function_prices: Per VNF, by function.
        carbon: Emissions per vCPU.
        runtimes: Those that it supports; None for all.
        images: Those that it has; None for all.
        excluded_functions: Functions that it does not run.
        tags: Labels for Location rules.
        flavours: The vCPUs, and MiB of memory and storage, of each flavour.
        resources: The price of each named resource that it has. Counts are not disclosed.
        flavour_resources: The named resources of each flavour that has any.
    """

    weight: Amount
    coordinates: Point | None = None
    prices: tuple[Amount, Amount, Amount] = (0, 0, 0)
    function_prices: dict[Name, Amount] = _EMPTY
    carbon: Amount | None = None
    runtimes: tuple[Runtime, ...] | None = None
    images: tuple[Name, ...] | None = None
    excluded_functions: tuple[Name, ...] = ()
    tags: tuple[Name, ...] = ()
    flavours: dict[Name, tuple[Amount, Amount, Amount]] = _EMPTY
    resources: dict[ResourceName, Amount] = _EMPTY
    flavour_resources: dict[Name, dict[ResourceName, Amount]] = _EMPTY


class MeshLink(Message):
    """A route through the provider's network, shown as one link."""

    between: tuple[Name, Name]
    weight: Amount
    price: Amount = 0
    flat_price: Amount = 0
    latency_ms: Amount = 0
    jitter_ms: Amount = 0


class Advertisement(Message):
    """All that a provider discloses."""

    format: Literal["nfv-place/advertisement/1"]
    provider: PublicName
    # In seconds since the epoch.
    issued_at: Amount
    expires_at: Amount
    # The lowest and highest weight that the provider can advertise.
    weight_range: tuple[Amount, Amount]
    peering_points: dict[PublicName, Point | None]
    sites: dict[Name, SiteOffer]
    mesh: Annotated[tuple[MeshLink, ...], Field(max_length=MAX_PLACES**2)]
    # Sites that accept no more VNFs. Endpoints can still attach there.
    withdrawn: dict[Name, Point | None] = {}
    # Whether the sites are hidden. Each offer is then at the peering point of the same name.
    chooses_sites: bool = False
    # Where hidden sites are, to the nearest whole degree.
    coverage: Annotated[tuple[Point, ...], Field(max_length=MAX_COVERAGE_POINTS)] = ()
    # The functions whose instances can be shared, with their delays in milliseconds.
    functions: dict[Name, Amount] = {}

    @property
    def places(self) -> dict[str, Point | None]:
        """The coordinates of each disclosed site and peering point."""
        sites = {name: offer.coordinates for name, offer in self.sites.items()}
        return {**sites, **self.withdrawn, **self.peering_points}

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        places, (least, most) = self.places, self.weight_range
        if len(places) > MAX_PLACES:
            raise ValueError(f"it has {len(places)} places, and the limit is {MAX_PLACES}")
        if self.sites.keys() & self.withdrawn.keys():
            raise ValueError("a site is both offered and withdrawn")
        for a, b in (link.between for link in self.mesh):
            if a == b or a not in places or b not in places:
                raise ValueError(f"the link from '{a}' to '{b}' does not join two of its places")
        weighted: list[SiteOffer | MeshLink] = [*self.sites.values(), *self.mesh]
        if not all(least <= each.weight <= most for each in weighted):
            raise ValueError("a weight is outside weight_range")
        return self


class SegmentVdu(Message):
    """A VDU of a segment."""

    name: Name
    cpu: Amount | None
    memory_mib: Amount | None = 0
    storage_mib: Amount = 0
    count: Annotated[int, Field(ge=0, le=MAX_SERVERS)] = 1
    flavour: Name | None = None
    image: Name | None = None
    resources: dict[ResourceName, Amount] = _EMPTY
    volume_mib: Amount = 0
    other_images: tuple[Name, ...] = ()
    flavour_required: bool = False
    min_memory_mib: Amount = 0
    min_disk_mib: Amount = 0

    @model_validator(mode="after")
    def _check_volumes(self) -> Self:
        if self.volume_mib > self.storage_mib:
            raise ValueError("volume_mib is a part of storage_mib, and cannot exceed it")
        return self


class SegmentVnf(Message):
    """A VNF of a segment. With no `site`, the provider chooses one that meets the later fields."""

    vdus: Annotated[tuple[SegmentVdu, ...], Field(min_length=1)]
    function: Name | None = None
    cpu_per_gbps: Amount = 0
    runtime: Runtime | None = None
    shared: bool = False
    vim_drivers: tuple[Name, ...] | None = None
    site: Name | None = None
    exclude: tuple[Name, ...] = ()
    tags: tuple[Name, ...] = ()
    # Centres and radii in kilometres.
    near: tuple[tuple[Point, Amount], ...] = ()


class SegmentLink(Message):
    """Traffic between two VNFs or gateways of a segment."""

    source: Name
    target: Name
    mbps: Amount
    max_latency_ms: Amount | None = None
    max_jitter_ms: Amount | None = None


class SegmentAffinity(Message):
    """An affinity rule. A target is a VNF, its VDU if any, and the number of its abstract VNF."""

    targets: tuple[tuple[Name, Name | None, int | None], ...]
    scope: Literal["site", "zone", "rack", "host"]
    apart: bool = False
    soft: bool = False


class Segment(Message):
    """One provider's part of a service. Gateways at disclosed places represent the rest."""

    vnfs: Annotated[dict[Name, SegmentVnf], Field(max_length=SERVICE_NODES)] = {}
    gateways: Annotated[dict[Name, Name], Field(max_length=SERVICE_NODES)] = {}
    links: Annotated[tuple[SegmentLink, ...], Field(max_length=SERVICE_LINKS)] = ()
    affinities: tuple[SegmentAffinity, ...] = ()
    fast_setup: bool = False

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        ends = self.vnfs.keys() | self.gateways.keys()
        pairs = {(link.source, link.target) for link in self.links}
        if len(ends) < len(self.vnfs) + len(self.gateways):
            raise ValueError("a gateway has the name of a VNF")
        if len(pairs) < len(self.links) or any(a == b or {a, b} - ends for a, b in pairs):
            raise ValueError("each link must join two VNFs or gateways, and be given once")
        if sum(vdu.count for vnf in self.vnfs.values() for vdu in vnf.vdus) > MAX_SERVERS:
            raise ValueError(f"it has over {MAX_SERVERS} servers")
        vdus = {(name, vdu.name) for name, vnf in self.vnfs.items() for vdu in vnf.vdus}
        if len(vdus) < sum(len(vnf.vdus) for vnf in self.vnfs.values()):
            raise ValueError("two VDUs of a VNF have one name")
        for vnf, vdu, _ in (target for rule in self.affinities for target in rule.targets):
            if vnf not in self.vnfs or (vdu is not None and (vnf, vdu) not in vdus):
                raise ValueError(f"an affinity names '{vdu or vnf}', which is not in the segment")
        return self


class RelayOptions(Message):
    """Lets the provider keep a part, and send the rest to a neighbour that is not in `visited`."""

    answer_within: Annotated[float, Field(gt=0, le=MAX_HOLD_SECONDS)]
    visited: Annotated[tuple[PublicName, ...], Field(max_length=MAX_RELAYS)] = ()


class HoldRequest(Message):
    """Asks a provider to reserve a segment for some `seconds`."""

    segment: Segment
    seconds: Annotated[float, Field(gt=0, le=MAX_HOLD_SECONDS)]
    relay: RelayOptions | None = None


class Rejection(Message):
    """The VNFs and links of a segment that do not fit. It gives no reason and no amount."""

    # VNFs that do not fit even alone.
    vnfs: tuple[Name, ...] = ()
    # VNFs that fit alone, but not together at their site.
    crowded: tuple[Name, ...] = ()
    links: tuple[tuple[Name, Name], ...] = ()


class HoldResponse(Message):
    """The VNFs that each provider now holds, or else a rejection."""

    held: dict[PublicName, tuple[Name, ...]] = {}
    objection: Rejection | None = None


REFUSED = HoldResponse(objection=Rejection())


def merge_links(links: Iterable[SegmentLink]) -> tuple[SegmentLink, ...]:
    """One link for each pair of ends, with the summed traffic and the tightest limits."""
    pairs: dict[tuple[str, str], list[SegmentLink]] = {}
    for link in links:
        pairs.setdefault((link.source, link.target), []).append(link)
    return tuple(
        SegmentLink(
            source=source,
            target=target,
            mbps=sum(each.mbps for each in same),
            max_latency_ms=_tightest(each.max_latency_ms for each in same),
            max_jitter_ms=_tightest(each.max_jitter_ms for each in same),
        )
        for (source, target), same in pairs.items()
    )


def gateway_name(taken: Container[str]) -> str:
    """The first free name for a gateway. Gateways are numbered, so their names reveal nothing."""
    return next(name for number in count(1) if (name := f"gateway{number}") not in taken)


def _tightest(limits: Iterable[float | None]) -> float | None:
    """The smallest of the limits that are given."""
    return min((limit for limit in limits if limit is not None), default=None)
