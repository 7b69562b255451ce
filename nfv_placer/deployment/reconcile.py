"""Cuts a service back to what its record says is to stay.

That one step undoes a failed deployment, retires what a replan replaced, removes a service, and
recovers from a killed process. It can be repeated from any point.
"""

import logging
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from nfv_placer.deployment.context import DeploymentContext, driver_of, in_parallel
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.ledger.records import Leftover, ResourceGroup, ServiceRecord
from nfv_placer.vim import Resource, VimError

log = logging.getLogger(__name__)


class ReconcileResult(NamedTuple):
    """The record as it now is, if it remains, and a sentence for each part that would not go."""

    record: ServiceRecord | None
    failures: list[str]


def reconcile(context: DeploymentContext, record: ServiceRecord) -> ReconcileResult:
    """The caller holds the service's lock."""
    kept = {group.label: group.resources for group in record.parts}
    reachable = [group for group in record.touched if group.site not in context.lost]
    results = in_parallel(
        lambda group: _delete(context, group, record.name, kept.get(group.label, ())), reachable
    )
    errors = {
        group.label: str(error) for group, error in zip(reachable, results, strict=True) if error
    }
    stuck, leftovers, failures = [], [], []
    for group in record.touched:
        lost, error = group.site in context.lost, errors.get(group.label)
        if not (lost or error):
            continue
        # What is known to run stays booked. What may never have been created does not.
        if group.label in kept or (group.resources and not lost):
            stuck.append(group)
            failures.append(
                f"{error or f'{group.site} is lost'}; '{record.name}' keeps its bookings until "
                "that is tidied up"
            )
        else:
            leftovers.append(Leftover(group, record.name, {}, error, lost))
            if error:
                failures.append(f"{error}; {group.label} is noted as a leftover to delete")

    after = None
    with context.ledger.writing() as writer:
        for leftover in leftovers:
            writer.save_leftover(leftover)
        if stuck:
            after = writer.save(replace(record, touched=tuple(stuck), error="; ".join(failures)))
        elif record.state == "gone":
            writer.drop(record)
        else:
            tidy = replace(record, touched=(), held=record.allocations, doing=None, error=None)
            after = writer.save(tidy)
    # Shared instances that have just lost their last tenant.
    instances = {pool.place for pool in record.held if pool.kind == "instance"}
    return ReconcileResult(after, failures + delete_leftovers(context, owners=instances))


def delete_leftovers(
    context: DeploymentContext,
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
        with context.lock("leftover", [(label,)]):
            with context.ledger.reading() as view:
                leftover = view.leftover(label)
            return _delete_leftover(context, leftover) if leftover and is_due(leftover) else None

    with context.ledger.reading() as view:
        labels = [each.group.label for each in view.leftovers() if is_due(each)]
    return [str(failure) for failure in in_parallel(clear, labels) if failure]


def _delete_leftover(context: DeploymentContext, leftover: Leftover) -> str | None:
    group, remaining, failure = leftover.group, None, None
    if group.site in context.lost:
        remaining = leftover._replace(held={}, lost=True)
    else:
        try:
            _delete(context, group, leftover.owner)
        except VimError as error:
            remaining = leftover._replace(error=str(error))
            failure = f"{error}; {group.label} is noted as a leftover to delete"
    with context.ledger.writing() as writer:
        if remaining is None:
            writer.drop_leftover(group.label)
        else:
            writer.save_leftover(remaining)
    return failure


def _delete(
    context: DeploymentContext, group: ResourceGroup, owner: str, keep: Collection[Resource] = ()
) -> None:
    driver_of(context, group).delete(group.label, keep)
    context.tell(f"{group.site}: {'tidied up' if keep else 'deleted'} {owner}")


def recover(context: DeploymentContext, *, failed: bool = True) -> None:
    """Finish or undo whatever a dead process left, for any tenant. Live work is left alone.

    With `failed`, deletions that a VIM refused before are tried again.
    """
    with context.ledger.reading() as view:
        unsettled = view.unsettled()
    # Others' names stay out of this tenant's progress.
    quiet = replace(context, tell=lambda text: None)
    failures = delete_leftovers(quiet if context.tenant else context, failed=failed)
    for seen in unsettled:
        if seen.error and not failed:
            continue
        with context.ledger.locks() as locks:
            if locks.take("service", seen.tenant, seen.name):
                reporter = context if seen.tenant == context.tenant else quiet
                failures += resume(reporter, seen.tenant, seen.name).failures
    for failure in failures:
        log.warning("%s", failure)


def resume(
    context: DeploymentContext, tenant: str, name: str, *, failed: bool = True
) -> ReconcileResult:
    """A service's record, once any work that was left on it is settled. The caller has its lock."""
    with context.ledger.reading() as view:
        record = view.record(tenant, name)
    if record is None or record.doing is None or (record.error and not failed):
        return ReconcileResult(record, [])
    context.tell(f"an earlier command did not finish {record.doing} {name}; tidying up")
    return reconcile(context, record)


def remove(context: DeploymentContext, name: str) -> None:
    """Delete what runs, and free the bookings. A shared instance goes with its last tenant.

    It also releases a booking or a reservation. If a VIM fails, the service stays, as "removing".
    """
    with context.ledger.writing() as writer:
        record = context.find(writer, name)
        context.check_sites(writer, context.lost)
        if at_no_vim := record.state != "active" and record.doing is None:
            writer.drop(record)
    if at_no_vim:
        instances = record.plan_content["instances"]
        failures = delete_leftovers(context, owners=instances) if instances else []
    else:
        failures = _delete_service(context, name)
    if failures:
        advice = "Run `nfv-place remove` again, or give a site up with --lost SITE."
        with context.ledger.reading() as view:
            if view.record(context.tenant, name) is None:
                advice = f"'{name}' itself is removed. Run `nfv-place remove --leftovers` later."
        raise DeploymentError("\n".join([*failures, advice]))


def _delete_service(context: DeploymentContext, name: str) -> list[str]:
    with context.lock("service", [(context.tenant, name)]):
        with context.ledger.writing() as writer:
            record = writer.record(context.tenant, name)
            if record is None:
                return []
            parts = {group.label: group for group in (*record.touched, *record.parts)}
            intent = replace(
                record,
                state="gone",
                doing="removing",
                error=None,
                expires_at=None,
                allocations={},
                parts=(),
                touched=tuple(parts.values()),
            )
            intent = writer.save(intent)
        return reconcile(context, intent).failures


def clear_leftovers(context: DeploymentContext) -> None:
    """Try again to delete every leftover, at sites that were given up too."""
    recover(context, failed=False)
    if failures := delete_leftovers(context, failed=True, lost=True):
        raise DeploymentError("\n".join(failures))
