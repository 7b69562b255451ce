"""The state of each granted VNF instance, and how the ledger stores and books it."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import nan
from typing import Any, NamedTuple

from nfv_placer.deployment import DeploymentContext, NameTakenError
from nfv_placer.deployment.booking import new_record
from nfv_placer.deployment.granted import DIALECT, PLANNED_VNF_MEMO
from nfv_placer.ledger.records import ServiceRecord
from nfv_placer.ledger.transactions import ReadTransaction, WriteTransaction
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import MIB_PER_GIB, Prices
from nfv_placer.model.plan import Cost, PlacedServer, PlacedVnf, Placement, Plan, Score
from nfv_placer.model.policies import Location, Scope
from nfv_placer.model.resources import NOTHING, Resources, Runtime, combine
from nfv_placer.model.service import Service, Vdu, Vnf

Json = dict[str, Any]

# The stored memo kind of an instance's state, by its id.
INSTANCE_MEMO = "vnf-instance"
# How long a grant can be requested again, and how long a termination can be rolled back.
RETENTION_SECONDS = 30 * 24 * 3600
# The attributes of `VnfInstance` that a memo holds unchanged, under these keys.
_STORED_AS_IS = ("id", "vnfd_id", "flavour_id", "name", "function", "runtime", "site", "adopted")


class Vnfc(NamedTuple):
    """A VNF component: one server of a VDU. Memos store these fields in order.

    Attributes:
        name: Unique in its instance.
        vdu: The VDU's name.
        definition: Its resource definition id in the request that added it. Tacker v1 reuses it.
        size: None until it is placed.
        flavour: Its flavour, where the site lists flavours.
        host: Its host, where the site lists hosts.
        planned: The server of a booked plan whose capacity it uses, if any.
        volume_mib: The part of its storage that is not on its host.
    """

    name: str
    vdu: str
    definition: str | None = None
    size: Resources | None = None
    flavour: str | None = None
    host: str | None = None
    planned: str | None = None
    volume_mib: float = 0.0

    def placed_as(self, server: PlacedServer) -> "Vnfc":
        """A copy with the server's size, flavour and host."""
        return self._replace(
            size=server.size, flavour=server.flavour, host=server.host, volume_mib=server.volume_mib
        )


class PlannedVnf(NamedTuple):
    """One copy of a VNF in a booked service. At most one VNF instance follows it."""

    service: str
    vnf: str
    copy: int = 0

    @property
    def key(self) -> str:
        """The name of the memo that holds the id of the following instance."""
        return json.dumps(self, ensure_ascii=False)


class VduGroup(NamedTuple):
    """The VDUs under an affinity rule, kept to identify running servers in later constraints."""

    scope: Scope
    apart: bool
    vdus: tuple[str, ...]


@dataclass(frozen=True)
class VnfInstance:
    """What is known of a VNF instance between grants.

    Attributes:
        follows: The VNF of a booked service whose plan it uses, if any.
        vnfcs: Its servers, oldest first.
        adopted: It ran before its first grant here, so `vnfcs` lacks some of its servers.
    """

    id: str
    vnfd_id: str
    flavour_id: str | None = None
    name: str = "vnf"
    function: str | None = None
    runtime: Runtime | None = None
    site: str = ""
    follows: PlannedVnf | None = None
    vnfcs: tuple[Vnfc, ...] = ()
    groups: tuple[VduGroup, ...] = ()
    adopted: bool = False

    @property
    def unplanned(self) -> list[Vnfc]:
        """The placed servers that no plan covers. The instance books these itself."""
        return [each for each in self.vnfcs if each.size is not None and each.planned is None]

    def to_memo(self) -> Json:
        """The stored form. Named resources and volumes have keys of their own, by server."""
        volumes = {each.name: each.volume_mib for each in self.vnfcs if each.volume_mib}
        return {key: getattr(self, key) for key in _STORED_AS_IS} | {
            "seat": self.follows,
            "units": [each[:-1] for each in self.vnfcs],
            **({"volumes": volumes} if volumes else {}),
            "groups": self.groups,
            "resources": {
                each.name: each.size.named for each in self.vnfcs if each.size and each.size.named
            },
        }

    @classmethod
    def from_memo(cls, memo: Json) -> "VnfInstance":
        """The inverse of `to_memo`."""
        named, volumes = memo.get("resources", {}), memo.get("volumes", {})
        return cls(
            follows=memo["seat"] and PlannedVnf(*memo["seat"]),
            vnfcs=tuple(
                Vnfc(
                    name, vdu, definition, size and Resources(*size, named=named.get(name)), *rest
                )._replace(volume_mib=volumes.get(name, 0.0))
                for name, vdu, definition, size, *rest in memo["units"]
            ),
            groups=tuple(VduGroup(scope, apart, (*vdus,)) for scope, apart, vdus in memo["groups"]),
            **{key: memo[key] for key in _STORED_AS_IS},
        )


class InstanceEntry(NamedTuple):
    """Everything that the ledger holds for one VNF instance.

    Attributes:
        memo: Its state `now`, the last operation `occurrence` granted, and its state `before` that.
        record: The booking of its unplanned servers.
    """

    memo: Json | None
    record: ServiceRecord | None

    def stored(self, when: str) -> VnfInstance | None:
        """The state `now` or `before`."""
        content = self.memo and self.memo[when]
        return VnfInstance.from_memo(content) if content else None

    @property
    def instance(self) -> VnfInstance | None:
        """The current state. None if it is unknown, or if its booking was removed by hand."""
        now = self.stored("now")
        return None if now and now.unplanned and self.record is None else now


def read_entry(
    context: DeploymentContext, view: ReadTransaction, instance_id: str
) -> InstanceEntry:
    """Read an instance's memo and booking."""
    record = view.record(context.tenant, f"vnf-{instance_id}")
    if record is not None and record.service.dialect != DIALECT:
        raise NameTakenError(f"this instance needs the name '{record.name}', which a service has")
    return InstanceEntry(view.memo(INSTANCE_MEMO, context.tenant, instance_id), record)


def write_entry(
    context: DeploymentContext,
    writer: WriteTransaction,
    instance_id: str,
    entry: InstanceEntry,
    after: VnfInstance | None,
    *,
    occurrence: str | None = None,
    grown: bool = False,
) -> None:
    """Replace `entry` with the state `after`.

    Capacity is checked only if the instance has `grown`. Other servers already run, fit or not.
    """
    tenant, old = context.tenant, entry.stored("now")
    if after and after.unplanned:
        revision = entry.record.revision if entry.record else 0
        record = replace(_booking(context, after), revision=revision)
        writer.save(record, context.infrastructure if grown else None)
    elif entry.record is not None:
        writer.drop(entry.record)
    if old and old.follows and follower(context, writer, old.follows) == instance_id:
        writer.drop_memo(PLANNED_VNF_MEMO, tenant, old.follows.key)
    if after and after.follows:
        writer.save_memo(PLANNED_VNF_MEMO, tenant, after.follows.key, instance_id)
    before = entry.instance if occurrence else None
    if after or before:
        memo = {
            "now": after and after.to_memo(),
            "before": before and before.to_memo(),
            "occurrence": occurrence,
        }
        ttl = None if after else RETENTION_SECONDS
        writer.save_memo(INSTANCE_MEMO, tenant, instance_id, memo, ttl)
    else:
        writer.drop_memo(INSTANCE_MEMO, tenant, instance_id)


def follower(context: DeploymentContext, view: ReadTransaction, planned: PlannedVnf) -> Any:
    """The id of the instance that follows a planned VNF, or None."""
    return view.memo(PLANNED_VNF_MEMO, context.tenant, planned.key)


def roll_back(context: DeploymentContext, instance_id: str, occurrence: str) -> None:
    """Undo the instance's last grant, if that grant was for this operation occurrence."""
    with context.ledger.writing() as writer:
        entry = read_entry(context, writer, instance_id)
        if entry.memo and entry.memo["occurrence"] == occurrence:
            write_entry(context, writer, instance_id, entry, entry.stored("before"))


def forget(context: DeploymentContext, instance_id: str) -> None:
    """Delete the instance's state and free its booking."""
    with context.ledger.writing() as writer:
        write_entry(context, writer, instance_id, read_entry(context, writer, instance_id), None)


def pinned(name: str, site: str, vnfcs: Iterable[Vnfc]) -> tuple[Vnf, Location]:
    """A VNF made of placed servers, and the Location rule that keeps each where it is."""
    vdus, hosts = [], []
    for each in vnfcs:
        size = each.size or NOTHING
        vdu = Vdu(each.name, *size, flavour=each.flavour, resources=dict(size.named))
        vdus.append(replace(vdu, volume_mib=each.volume_mib))
        hosts += [each.host] if each.host else []
    on_hosts = tuple(hosts) if len(hosts) == len(vdus) else None
    pin = Location(f"{name} is granted", (name,), (site,), hosts=on_hosts, in_order=True)
    return Vnf(name, tuple(vdus)), pin


def _booking(context: DeploymentContext, instance: VnfInstance) -> ServiceRecord:
    """A service of the instance's unplanned servers. It is pinned, so no replan moves it."""
    # A followed plan has already paid for the function.
    function = None if instance.follows else instance.function
    vnf, pin = pinned(instance.name, instance.site, instance.unplanned)
    vnfs = {vnf.name: replace(vnf, function=function)}
    service = Service(f"vnf-{instance.id}", vnfs, locations=(pin,), dialect=DIALECT)
    servers = tuple(
        PlacedServer(
            each.name, each.name, each.size or NOTHING, each.flavour, each.host, each.volume_mib
        )
        for each in instance.unplanned
    )
    size = combine([server.size for server in servers])
    site = context.infrastructure.sites.get(instance.site)
    price = site.price if site else Prices()
    cost = Cost(
        price.cpu * size.cpu,
        price.memory * size.memory_mib / MIB_PER_GIB,
        price.storage * size.storage_mib / MIB_PER_GIB,
        price.functions.get(function or "", 0.0),
        resources=price.of_named(size),
    )
    placed = {vnf.name: PlacedVnf(instance.site, size, servers, servers[0].host)}
    placements, unscored = {service.name: Placement(placed, (), (), cost)}, Score(nan, nan)
    return new_record(context, service, Plan("feasible", Goal(), unscored, unscored, placements))
