"""What the ledger holds, and its stored form. Fields may be added; none may change meaning."""

import json
import zlib
from collections.abc import Mapping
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
# reserved: booked until it expires. booked: nothing of ours runs it. gone: dropped once settled.
State = Literal["reserved", "booked", "active", "gone"]
Operation = Literal["deploying", "replanning", "removing"]
# The stored names of the fields of these tuples, in order. They must never change.
_INSTANCE_KEYS = ("function", "site", "tenant_cpu", "size", "flavour", "host", "cost", "running")
_RESOURCE_KEYS = ("kind", "name", "id", "member", "host", "fault")


class ResourceGroup(NamedTuple):
    """What bears one label at one site's VIM."""

    label: str
    site: str
    vim: Vim
    resources: tuple[Resource, ...] = ()


@dataclass(frozen=True)
class ServiceRecord:
    """A service.

    `state`, `parts` and `allocations` say what is to stay. Work in progress only adds: the parts that
    are `touched` may hold more at their VIM, and `held` may be more than the claim. To cut those
    back undoes work that had not reached its commit, and finishes work that had.
    """

    tenant: str
    name: str
    state: State
    # As `pack_service` gives it.
    descriptor: bytes
    # The content of a plan.json for this service alone.
    plan_content: Json
    allocations: Allocations
    held: Allocations
    parts: tuple[ResourceGroup, ...] = ()
    touched: tuple[ResourceGroup, ...] = ()
    doing: Operation | None = None
    # Why the work in progress could not be settled.
    error: str | None = None
    # In seconds since the epoch.
    expires_at: float | None = None
    # The ledger's version when this was saved. It is 0 for one that never was.
    revision: int = field(default=0, compare=False)

    @cached_property
    def service(self) -> Service:
        from nfv_placer.descriptors.storing import unpack_service

        try:
            return unpack_service(self.descriptor)
        except InputError as error:
            raise LedgerError(f"the ledger's record of '{self.name}': {error}") from error

    @cached_property
    def plan(self) -> Plan:
        from nfv_placer.model.plan_format import plan_from_dict

        return plan_from_dict(self.plan_content)

    @property
    def placement(self) -> Placement:
        return self.plan.admitted[self.name]


class InstanceRecord(NamedTuple):
    """A shared instance. Its part has no resources until it runs."""

    name: str
    instance: Instance
    group: ResourceGroup | None = None

    @property
    def part(self) -> ResourceGroup | None:
        """FORWARD: delete this once cli/discover.py says `group`."""
        return self.group


class Leftover(NamedTuple):
    """A part that no service needs any more, and that is not known to be deleted."""

    group: ResourceGroup
    # The service or shared instance that it belonged to.
    owner: str
    held: Allocations
    error: str | None = None
    # The operator gave the site up, so its VIM is not called again until they ask.
    lost: bool = False


def compress(data: bytes) -> bytes:
    """Compressed, which also adds the checksum that reveals damage."""
    return zlib.compress(data, 1)


def decompress(stored: bytes) -> bytes:
    try:
        return zlib.decompress(stored)
    except (zlib.error, TypeError) as error:
        raise CorruptionError(f"a record fails its checksum: {error}") from error


def encode(content: object) -> bytes:
    return compress(json.dumps(content, separators=(",", ":")).encode())


def decode(stored: bytes) -> Any:
    return json.loads(decompress(stored))


def encode_record(record: ServiceRecord) -> Json:
    """The columns, other than the descriptor's."""
    body = {
        "plan": record.plan_content,
        "claim": _allocation_rows(record.allocations),
        "parts": [_group_fields(group) for group in record.parts],
        "touched": [_group_fields(group) for group in record.touched],
        "error": record.error,
    }
    return {
        "state": record.state,
        "doing": record.doing,
        "expires_at": record.expires_at,
        "held": encode(_allocation_rows(record.held)),
        "body": encode(body),
    }


def decode_record(row: Any) -> ServiceRecord:
    body = decode(row.body)
    return ServiceRecord(
        tenant=row.tenant,
        name=row.name,
        state=row.state,
        descriptor=decompress(row.descriptor),
        plan_content=body["plan"],
        allocations=_allocations(body["claim"]),
        held=decode_allocations(row.held),
        parts=tuple(map(_group, body["parts"])),
        touched=tuple(map(_group, body["touched"])),
        doing=row._mapping["doing"],
        error=body["error"],
        expires_at=row.expires_at,
        revision=row.revision,
    )


def decode_allocations(stored: bytes) -> Allocations:
    return _allocations(decode(stored))


def encode_instance(shared: InstanceRecord) -> bytes:
    """The `body` column of the `instances` table."""
    fields: Json = dict(zip(_INSTANCE_KEYS, shared.instance, strict=True))
    if named := shared.instance.size.named:
        fields["resources"] = named
    return encode({"instance": fields, "part": shared.group and _group_fields(shared.group)})


def decode_instance(name: str, stored: bytes) -> InstanceRecord:
    """The inverse of `encode_instance`."""
    body = decode(stored)
    fields = body["instance"]
    fields["size"] = Resources(*fields["size"], named=fields.get("resources"))
    instance = Instance(*map(fields.get, _INSTANCE_KEYS))
    return InstanceRecord(name, instance, body["part"] and _group(body["part"]))


def encode_leftover(leftover: Leftover) -> bytes:
    group, owner, held, error, lost = leftover
    fields = {"part": _group_fields(group), "owner": owner, "held": _allocation_rows(held)}
    return encode(fields | {"error": error, "lost": lost})


def decode_leftover(stored: bytes) -> Leftover:
    body = decode(stored)
    group, held = _group(body["part"]), _allocations(body["held"])
    return Leftover(group, body["owner"], held, body["error"], body["lost"])


def _allocation_rows(allocations: Allocations) -> list[tuple[object, ...]]:
    return [(*pool, amount) for pool, amount in allocations.items()]


def _allocations(rows: list[list[Any]]) -> Allocations:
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
    return ResourceGroup(
        fields["label"], fields["site"], Vim(fields["driver"], fields["settings"]), resources
    )


Record = ServiceRecord  # FORWARD Record
