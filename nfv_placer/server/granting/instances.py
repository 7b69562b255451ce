"""What is remembered of a VNF instance between grants, and its booking in the ledger."""

from collections.abc import Iterable
from math import nan
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from nfv_placer.deployment import Context
from nfv_placer.deployment.booking import record_of
from nfv_placer.ledger.claims import Claim, server_claim, summed
from nfv_placer.ledger.records import Record
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import MIB_PER_GIB, Prices
from nfv_placer.model.plan import Cost, PlacedServer, PlacedVnf, Placement, Plan, Score
from nfv_placer.model.policies import Location, Scope
from nfv_placer.model.resources import Resources, Runtime
from nfv_placer.model.service import Service, Vdu, Vnf

# Of a service that stands for a granted VNF instance.
DIALECT = "sol003"
# The kind of memo.
INSTANCE = "vnf-instance"


class Unit(NamedTuple):
    """One server. It has no size until it is placed."""

    name: str
    vdu: str
    # In the request that added it. Tacker's v1 goes on using it.
    definition: str | None = None
    size: Resources | None = None
    flavour: str | None = None
    host: str | None = None
    # The server of a booked plan that it stands on, whose room is that plan's.
    planned: str | None = None

    def at(self, server: PlacedServer) -> "Unit":
        return self._replace(size=server.size, flavour=server.flavour, host=server.host)


class Seat(NamedTuple):
    """A VNF of a booked service, and which of its instances."""

    service: str
    vnf: str
    copy: int = 0


class Group(NamedTuple):
    """VDUs under one rule. It tells which running servers a later constraint means."""

    scope: Scope
    apart: bool
    vdus: tuple[str, ...]


class Instance(BaseModel):
    """Its units are in the order in which they were added."""

    model_config = ConfigDict(frozen=True)

    id: str
    vnfd_id: str
    flavour_id: str | None = None
    name: str = "vnf"
    function: str | None = None
    runtime: Runtime | None = None
    site: str = ""
    seat: Seat | None = None
    units: tuple[Unit, ...] = ()
    groups: tuple[Group, ...] = ()
    # It ran before its first grant here, so it has servers that are not among the units.
    adopted: bool = False

    @property
    def own_units(self) -> list[Unit]:
        return [unit for unit in self.units if unit.size is not None and unit.planned is None]

    def changed(self, **fields: object) -> "Instance":
        return self.model_copy(update=fields)


def record_name(instance_id: str) -> str:
    return f"vnf-{instance_id}"


def claim_of_units(site: str, units: Iterable[Unit]) -> Claim:
    return summed(*(server_claim(site, unit.host, unit.size) for unit in units if unit.size))


def pinned(name: str, site: str, units: list[Unit], function: str | None) -> tuple[Vnf, Location]:
    """Placed units as a VNF, and the rule that holds them where they are."""
    vdus = tuple(
        Vdu(unit.name, *(unit.size or Resources()), flavour=unit.flavour) for unit in units
    )
    hosts = tuple(unit.host for unit in units if unit.host)
    on_hosts = hosts if len(hosts) == len(units) else None
    stay = Location(f"{name} is granted", (name,), (site,), hosts=on_hosts, in_order=True)
    return Vnf(name, vdus, function), stay


def record_for(context: Context, instance: Instance) -> Record | None:
    """The booking of the units that no plan holds room for. It is pinned, so no replan moves it."""
    if not (units := instance.own_units):
        return None
    function = None if instance.seat else instance.function
    vnf, stay = pinned(instance.name, instance.site, units, function)
    service = Service(record_name(instance.id), {vnf.name: vnf}, locations=(stay,), dialect=DIALECT)
    servers = tuple(
        PlacedServer(unit.name, unit.name, unit.size, unit.flavour, unit.host)
        for unit in units
        if unit.size
    )
    size = Resources(*map(sum, zip(*(server.size for server in servers), strict=True)))
    site = context.infrastructure.sites.get(instance.site)
    price = site.price if site else Prices()
    cost = Cost(
        price.cpu * size.cpu,
        price.memory * size.memory_mib / MIB_PER_GIB,
        price.storage * size.storage_mib / MIB_PER_GIB,
        price.functions.get(function or "", 0.0),
    )
    placed = {vnf.name: PlacedVnf(instance.site, size, servers, servers[0].host)}
    unscored = Score(nan, nan)
    plan = Plan(
        "feasible", Goal(), unscored, unscored, {service.name: Placement(placed, (), (), cost)}
    )
    return record_of(context, service, plan)
