"""What the ledger holds, and its stored form. Fields may be added; none may change meaning."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Any, Literal, NamedTuple

from nfv_placer.ledger.claims import Claim, Pool
from nfv_placer.ledger.errors import DamageError, LedgerError
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Vim
from nfv_placer.model.plan import Instance, Placement, Plan
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service
from nfv_placer.vim.driver import Resource

Json = dict[str, Any]
# reserved: booked until it expires. booked: nothing of ours runs it. gone: dropped once settled.
State = Literal["reserved", "booked", "active", "gone"]
Activity = Literal["deploying", "replanning", "removing"]
# The stored names of the fields of a `Resource`, in order.
_RESOURCE_KEYS = ("kind", "name", "id", "member", "host", "fault")


class Part(NamedTuple):
    """What bears one label at one site's VIM."""

    label: str
    site: str
    vim: Vim
    resources: tuple[Resource, ...] = ()


@dataclass(frozen=True)
class Record:
    """A service.

    `state`, `parts` and `claim` say what is to stay. Work in progress only adds: the parts that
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
    claim: Claim
    held: Claim
    parts: tuple[Part, ...] = ()
    touched: tuple[Part, ...] = ()
    doing: Activity | None = None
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


class SharedRecord(NamedTuple):
    """A shared instance. Its part has no resources until it runs."""

    name: str
    instance: Instance
    part: Part | None = None


class Leftover(NamedTuple):
    """A part that no service needs any more, and that is not known to be deleted."""

    part: Part
    # The service or shared instance that it belonged to.
    owner: str
    held: Claim
    error: str | None = None
    # The operator gave the site up, so its VIM is not called again until they ask.
    lost: bool = False


def seal(data: bytes) -> bytes:
    """Compressed, which also adds the checksum that reveals damage."""
    return zlib.compress(data, 1)


def unseal(stored: bytes) -> bytes:
    try:
        return zlib.decompress(stored)
    except (zlib.error, TypeError) as error:
        raise DamageError(f"a record fails its checksum: {error}") from error


def encode(content: object) -> bytes:
    return seal(json.dumps(content, separators=(",", ":")).encode())


def decode(stored: bytes) -> Any:
    return json.loads(unseal(stored))


def encode_record(record: Record) -> Json:
    """The columns, other than the descriptor's."""
    body = {
        "plan": record.plan_content,
        "claim": _claim_rows(record.claim),
        "parts": [_part_fields(part) for part in record.parts],
        "touched": [_part_fields(part) for part in record.touched],
        "error": record.error,
    }
    return {
        "state": record.state,
        "doing": record.doing,
        "expires_at": record.expires_at,
        "held": encode(_claim_rows(record.held)),
        "body": encode(body),
    }


def decode_record(row: Any) -> Record:
    body = decode(row.body)
    return Record(
        tenant=row.tenant,
        name=row.name,
        state=row.state,
        descriptor=unseal(row.descriptor),
        plan_content=body["plan"],
        claim=_claim(body["claim"]),
        held=decode_claim(row.held),
        parts=tuple(map(_part, body["parts"])),
        touched=tuple(map(_part, body["touched"])),
        doing=row.doing,
        error=body["error"],
        expires_at=row.expires_at,
        revision=row.revision,
    )


def decode_claim(stored: bytes) -> Claim:
    return _claim(decode(stored))


def encode_shared(shared: SharedRecord) -> bytes:
    instance = shared.instance
    fields = {
        "function": instance.function,
        "site": instance.site,
        "tenant_cpu": instance.tenant_cpu,
        "size": instance.size.vector(()),
        "flavour": instance.flavour,
        "host": instance.host,
        "cost": instance.cost,
        "running": instance.running,
        **({"resources": instance.size.named} if instance.size.named else {}),
    }
    return encode({"instance": fields, "part": shared.part and _part_fields(shared.part)})


def decode_shared(name: str, stored: bytes) -> SharedRecord:
    body = decode(stored)
    fields = body["instance"]
    size = Resources(*fields["size"], named=fields.get("resources"))
    instance = Instance(
        *itemgetter("function", "site", "tenant_cpu")(fields),
        size,
        *itemgetter("flavour", "host", "cost", "running")(fields),
    )
    return SharedRecord(name, instance, body["part"] and _part(body["part"]))


def encode_leftover(leftover: Leftover) -> bytes:
    part, owner, held, error, lost = leftover
    fields = {"part": _part_fields(part), "owner": owner, "held": _claim_rows(held)}
    return encode(fields | {"error": error, "lost": lost})


def decode_leftover(stored: bytes) -> Leftover:
    body = decode(stored)
    part, held = _part(body["part"]), _claim(body["held"])
    return Leftover(part, body["owner"], held, body["error"], body["lost"])


def _claim_rows(claim: Claim) -> list[tuple[object, ...]]:
    return [(*pool, amount) for pool, amount in claim.items()]


def _claim(rows: list[list[Any]]) -> Claim:
    return {Pool(*pool): amount for *pool, amount in rows}


def _part_fields(part: Part) -> Json:
    return {
        "label": part.label,
        "site": part.site,
        "driver": part.vim.driver,
        "settings": dict(part.vim.settings),
        "resources": [dict(zip(_RESOURCE_KEYS, each, strict=True)) for each in part.resources],
    }


def _part(fields: Mapping[str, Any]) -> Part:
    resources = tuple(Resource(*itemgetter(*_RESOURCE_KEYS)(each)) for each in fields["resources"])
    return Part(
        fields["label"], fields["site"], Vim(fields["driver"], fields["settings"]), resources
    )
