"""Reads and writes all that the ledger holds for one VNF instance, as one."""

from dataclasses import replace
from typing import Any, NamedTuple

from nfv_placer.deployment import Context, NameTakenError
from nfv_placer.ledger.reading import Reading
from nfv_placer.ledger.records import Record
from nfv_placer.ledger.writing import Writing
from nfv_placer.server.granting.instances import (
    DIALECT,
    INSTANCE,
    Instance,
    record_for,
    record_name,
)
from nfv_placer.server.granting.plans import SEAT, seat_key

# How long the grant of an operation can be asked for again, or rolled back after a termination.
KEPT_SECONDS = 30 * 24 * 3600


class Entry(NamedTuple):
    """`memo` holds the instance `now`, the last `occurrence` granted, and the one `before` that."""

    memo: dict[str, Any] | None
    record: Record | None

    def stored(self, when: str) -> Instance | None:
        content = self.memo and self.memo[when]
        return Instance.model_validate(content) if content else None

    @property
    def instance(self) -> Instance | None:
        """One whose booking was removed by hand is no longer known."""
        now = self.stored("now")
        return None if now and now.own_units and self.record is None else now


def read_entry(context: Context, view: Reading, instance_id: str) -> Entry:
    record = view.record(context.tenant, record_name(instance_id))
    if record is not None and record.service.dialect != DIALECT:
        raise NameTakenError(f"a service is called '{record.name}', so this instance cannot be")
    return Entry(view.memo(INSTANCE, context.tenant, instance_id), record)


def write_entry(
    context: Context,
    writer: Writing,
    instance_id: str,
    entry: Entry,
    after: Instance | None,
    *,
    occurrence: str | None = None,
    grown: bool = False,
) -> None:
    """Only what has `grown` is held to the capacity. The rest runs, whether it fits or not."""
    tenant, was = context.tenant, entry.stored("now")
    record = record_for(context, after) if after else None
    if record is not None:
        record = replace(record, revision=entry.record.revision if entry.record else 0)
        writer.save(record, context.infrastructure if grown else None)
    elif entry.record is not None:
        writer.drop(entry.record)
    if was and was.seat and writer.memo(SEAT, tenant, seat_key(was.seat)) == instance_id:
        writer.forget(SEAT, tenant, seat_key(was.seat))
    if after and after.seat:
        writer.remember(SEAT, tenant, seat_key(after.seat), instance_id)
    if after or (occurrence and entry.instance):
        before = entry.instance if occurrence else None
        memo = {
            "now": after and after.model_dump(mode="json"),
            "before": before and before.model_dump(mode="json"),
            "occurrence": occurrence,
        }
        writer.remember(INSTANCE, tenant, instance_id, memo, None if after else KEPT_SECONDS)
    else:
        writer.forget(INSTANCE, tenant, instance_id)


def roll_back(context: Context, instance_id: str, occurrence: str) -> None:
    """Undo the last grant, if it was that operation's."""
    with context.ledger.writing() as writer:
        entry = read_entry(context, writer, instance_id)
        if entry.memo and entry.memo["occurrence"] == occurrence:
            write_entry(context, writer, instance_id, entry, entry.stored("before"))


def forget(context: Context, instance_id: str) -> None:
    with context.ledger.writing() as writer:
        write_entry(context, writer, instance_id, read_entry(context, writer, instance_id), None)
