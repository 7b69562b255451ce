"""The ledger's records and their stored form. Stored keys may be added, but never changed."""

import json
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from nfv_placer.ledger.allocations import Allocations, ResourcePool
from nfv_placer.ledger.errors import CorruptionError, LedgerError
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Vim
from nfv_placer.model.plan import Instance, Placement, Plan
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service
from nfv_placer.vim.driver import Resource

Json = dict[str, Any]
State = Literal["reserved", "booked", "active", "gone"]
Operation = Literal["deploying", "replanning", "removing"]
# The stored names of the fields of these tuples, in order. They must never change.
_INSTANCE_KEYS = ("function", "site", "tenant_cpu", "size", "flavour", "host", "cost", "running")
_RESOURCE_KEYS = ("kind", "name", "id", "member", "host", "fault")


class ResourceGroup(NamedTuple):
    """The resources that carry one label at one site's VIM, and the settings of that VIM."""

    label: str
    site: str
    vim: Vim
    resources: tuple[Resource, ...] = ()


@dataclass(frozen=True)
class ServiceRecord:
    """A service in the ledger.

    `state`, `groups` and `allocations` are the desired state. An operation in progress only adds
    to it: `dirty_groups` may have more resources at their VIMs, and `held` may exceed
    `allocations`. Removing that surplus rolls back an operation that has not committed, and
    completes one that has.

    Attributes:
        tenant: The customer; empty for the operator.
        name: Unique within the tenant.
        state: `reserved`: booked until it expires. `booked`: nfv-place has created nothing.
            `active`: it runs. `gone`: the record is dropped once it is reconciled.
        descriptor: The service, as `pack_service` encodes it.
        plan_content: The content of a plan.json for this service alone.
        allocations: What its plan needs.
        held: What is booked for it now.
        groups: What runs, at each site.
        dirty_groups: The groups that the operation in progress may have changed.
        operation: The operation in progress, if any.
        error: Why that operation could not be completed or rolled back.
        expires_at: When a reservation expires, in seconds since the epoch.
        revision: The ledger's version when this was saved; 0 if it never was.
    """

    tenant: str
    name: str
    state: State
    descriptor: bytes
    plan_content: Json
    allocations: Allocations
    held: Allocations
    groups: tuple[ResourceGroup, ...] = ()
    dirty_groups: tuple[ResourceGroup, ...] = ()
    operation: Operation | None = None
    error: str | None = None
    expires_at: float | None = None
    revision: int = field(default=0, compare=False)

    @cached_property
    def service(self) -> Service:
        """The stored descriptor. Raises `LedgerError` if it cannot be decoded."""
        from nfv_placer.descriptors.serialization import unpack_service

        try:
            return unpack_service(self.descriptor)
        except InputError as error:
            raise LedgerError(f"the ledger's record of '{self.name}': {error}") from error

    @cached_property
    def plan(self) -> Plan:
        """The stored plan."""
        from nfv_placer.model.plan_format import plan_from_dict

        return plan_from_dict(self.plan_content)

    @property
    def placement(self) -> Placement:
        """The service's placement in the stored plan."""
        return self.plan.admitted[self.name]


class InstanceRecord(NamedTuple):
    """A shared instance. Its group has no resources until the instance runs."""

    name: str
    instance: Instance
    group: ResourceGroup | None = None


class Leftover(NamedTuple):
    """A resource group that is no longer needed, and is not known to be deleted.

    Attributes:
        group: What is to be deleted.
        owner: The service or shared instance that it belonged to.
        held: What stays booked until it is deleted.
        error: Why the last deletion failed.
        lost: The operator declared its site lost, so the VIM is called only on request.
    """

    group: ResourceGroup
    owner: str
    held: Allocations
    error: str | None = None
    lost: bool = False


def compress(data: bytes) -> bytes:
    """Compress with zlib, which also adds a checksum."""
    return zlib.compress(data, 1)


def decompress(stored: bytes) -> bytes:
    """The inverse of `compress`. Raises `CorruptionError` if the checksum fails."""
    try:
        return zlib.decompress(stored)
    except (zlib.error, TypeError) as error:
        raise CorruptionError(f"a record fails its checksum: {error}") from error


def encode(content: object) -> bytes:
    """JSON content in its stored form."""
    return compress(json.dumps(content, separators=(",", ":")).encode())


def decode(stored: bytes) -> Any:
    """The inverse of `encode`."""
    return json.loads(decompress(stored))


def encode_record(record: ServiceRecord) -> Json:
    """The columns of the `services` table, except the key and the revision."""
    body = {
        "plan": record.plan_content,
        "claim": _allocation_rows(record.allocations),
        "parts": [_group_fields(group) for group in record.groups],
        "touched": [_group_fields(group) for group in record.dirty_groups],
        "error": record.error,
    }
    return {
        "state": record.state,
        "doing": record.operation,
        "expires_at": record.expires_at,
        "held": encode(_allocation_rows(record.held)),
        "body": encode(body),
        "descriptor": compress(record.descriptor),
    }


def decode_record(row: Any) -> ServiceRecord:
    """The record in a row of the `services` table."""
    body = decode(row.body)
    return ServiceRecord(
        tenant=row.tenant,
        name=row.name,
        state=row.state,
        descriptor=decompress(row.descriptor),
        plan_content=body["plan"],
        allocations=allocations_in(body["claim"]),
        held=decode_allocations(row.held),
        groups=tuple(map(_group, body["parts"])),
        dirty_groups=tuple(map(_group, body["touched"])),
        operation=row.doing,
        error=body["error"],
        expires_at=row.expires_at,
        revision=row.revision,
    )


def decode_allocations(stored: bytes) -> Allocations:
    """The allocations in a `held` column."""
    return allocations_in(decode(stored))


def encode_instance(shared: InstanceRecord) -> bytes:
    """The `body` column of the `instances` table."""
    fields: Json = dict(zip(_INSTANCE_KEYS, shared.instance[:-1], strict=True))
    if runtime := shared.instance.runtime:
        fields["runtime"] = runtime
    if named := shared.instance.size.named:
        fields["resources"] = named
    return encode({"instance": fields, "part": shared.group and _group_fields(shared.group)})


def decode_instance(name: str, stored: bytes) -> InstanceRecord:
    """The inverse of `encode_instance`."""
    body = decode(stored)
    fields = body["instance"]
    fields["size"] = Resources(*fields["size"], named=fields.get("resources"))
    instance = Instance(*map(fields.get, (*_INSTANCE_KEYS, "runtime")))
    return InstanceRecord(name, instance, body["part"] and _group(body["part"]))


def encode_leftover(leftover: Leftover) -> bytes:
    """The `body` column of the `leftovers` table."""
    group, owner, held, error, lost = leftover
    fields = {"part": _group_fields(group), "owner": owner, "held": _allocation_rows(held)}
    return encode(fields | {"error": error, "lost": lost})


def decode_leftover(stored: bytes) -> Leftover:
    """The inverse of `encode_leftover`."""
    body = decode(stored)
    group, held = _group(body["part"]), allocations_in(body["held"])
    return Leftover(group, body["owner"], held, body["error"], body["lost"])


def _allocation_rows(allocations: Allocations) -> list[tuple[object, ...]]:
    return [(*pool, amount) for pool, amount in allocations.items()]


def allocations_in(rows: Iterable[Any]) -> Allocations:
    """The allocations in rows of a pool's four fields and an amount."""
    return {ResourcePool(*pool): amount for *pool, amount in rows}


def _group_fields(group: ResourceGroup) -> Json:
    return {
        "label": group.label,
        "site": group.site,
        "driver": group.vim.driver,
        "settings": dict(group.vim.settings),
        "resources": [dict(zip(_RESOURCE_KEYS, each, strict=True)) for each in group.resources],
    }


def _group(fields: Mapping[str, Any]) -> ResourceGroup:
    resources = tuple(Resource(*map(each.get, _RESOURCE_KEYS)) for each in fields["resources"])
    vim = Vim(fields["driver"], fields["settings"])
    return ResourceGroup(fields["label"], fields["site"], vim, resources)
