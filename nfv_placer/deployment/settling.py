"""Cuts a service back to what its record says is to stay.

That one step undoes a failed deployment, retires what a replan replaced, removes a service, and
recovers from a killed process. It can be repeated from any point.
"""

import logging
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from nfv_placer.deployment.context import Context
from nfv_placer.deployment.vims import driver_of, in_parallel
from nfv_placer.ledger.records import Leftover, Part, Record
from nfv_placer.vim import Resource, VimError

log = logging.getLogger(__name__)


class Settled(NamedTuple):
    """The record as it now is, if it remains, and a sentence for each part that would not go."""

    record: Record | None
    failures: list[str]


def settle(context: Context, record: Record) -> Settled:
    """The caller holds the service's lock."""
    kept = {part.label: part.resources for part in record.parts}
    reachable = [part for part in record.touched if part.site not in context.lost]
    results = in_parallel(
        lambda part: _delete(context, part, record.name, kept.get(part.label, ())), reachable
    )
    errors = {
        part.label: str(error) for part, error in zip(reachable, results, strict=True) if error
    }
    stuck, leftovers, failures = [], [], []
    for part in record.touched:
        lost, error = part.site in context.lost, errors.get(part.label)
        if not (lost or error):
            continue
        # What is known to run stays booked. What may never have been created does not.
        if part.label in kept or (part.resources and not lost):
            stuck.append(part)
            failures.append(
                f"{error or f'{part.site} is lost'}; '{record.name}' keeps its bookings until "
                "that is tidied up"
            )
        else:
            leftovers.append(Leftover(part, record.name, {}, error, lost))
            if error:
                failures.append(f"{error}; {part.label} is noted as a leftover to delete")

    after = None
    with context.ledger.writing() as writer:
        for leftover in leftovers:
            writer.save_leftover(leftover)
        if stuck:
            after = writer.save(replace(record, touched=tuple(stuck), error="; ".join(failures)))
        elif record.state == "gone":
            writer.drop(record)
        else:
            tidy = replace(record, touched=(), held=record.claim, doing=None, error=None)
            after = writer.save(tidy)
    # Shared instances that have just lost their last tenant.
    instances = {pool.place for pool in record.held if pool.kind == "instance"}
    return Settled(after, failures + sweep(context, owners=instances))


def sweep(
    context: Context,
    *,
    owners: Collection[str] | None = None,
    failed: bool = False,
    lost: bool = False,
) -> list[str]:
    """Delete leftovers and, if asked, those that failed before or are at a lost site."""

    def is_due(each: Leftover) -> bool:
        wanted = owners is None or each.owner in owners
        return wanted and (lost if each.lost else failed or each.error is None)

    def clear(label: str) -> str | None:
        with context.exclusively("leftover", [(label,)]):
            with context.ledger.reading() as view:
                leftover = view.leftover(label)
            return _clear(context, leftover) if leftover and is_due(leftover) else None

    with context.ledger.reading() as view:
        labels = [each.part.label for each in view.leftovers() if is_due(each)]
    return [str(failure) for failure in in_parallel(clear, labels) if failure]


def _clear(context: Context, leftover: Leftover) -> str | None:
    part, remaining, failure = leftover.part, None, None
    if part.site in context.lost:
        remaining = leftover._replace(held={}, lost=True)
    else:
        try:
            _delete(context, part, leftover.owner)
        except VimError as error:
            remaining = leftover._replace(error=str(error))
            failure = f"{error}; {part.label} is noted as a leftover to delete"
    with context.ledger.writing() as writer:
        if remaining is None:
            writer.drop_leftover(part.label)
        else:
            writer.save_leftover(remaining)
    return failure


def _delete(context: Context, part: Part, owner: str, keep: Collection[Resource] = ()) -> None:
    driver_of(context, part).delete(part.label, keep)
    context.tell(f"{part.site}: {'tidied up' if keep else 'deleted'} {owner}")


def recover(context: Context, *, failed: bool = True) -> None:
    """Finish or undo whatever a dead process left, for any tenant. Live work is left alone.

    With `failed`, deletions that a VIM refused before are tried again.
    """
    with context.ledger.reading() as view:
        unsettled = view.unsettled()
    # Others' names stay out of this tenant's progress.
    quiet = replace(context, tell=lambda text: None)
    failures = sweep(quiet if context.tenant else context, failed=failed)
    for seen in unsettled:
        if seen.error and not failed:
            continue
        with context.ledger.locks() as locks:
            if locks.take("service", seen.tenant, seen.name):
                teller = context if seen.tenant == context.tenant else quiet
                failures += resume(teller, seen.tenant, seen.name).failures
    for failure in failures:
        log.warning("%s", failure)


def resume(context: Context, tenant: str, name: str, *, failed: bool = True) -> Settled:
    """A service's record, once any work that was left on it is settled. The caller has its lock."""
    with context.ledger.reading() as view:
        record = view.record(tenant, name)
    if record is None or record.doing is None or (record.error and not failed):
        return Settled(record, [])
    context.tell(f"an earlier command did not finish {record.doing} {name}; tidying up")
    return settle(context, record)
