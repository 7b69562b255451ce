"""Reconciliation: deletes what a service has at its VIMs beyond the desired state in its record.

This one idempotent step rolls back a failed deployment, deletes what a replan has replaced, removes
a service, and recovers from a killed process.
"""

import logging
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from nfv_placer.deployment.context import DeploymentContext, in_parallel
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.deployment.granted import detach_followers, require_not_granted
from nfv_placer.ledger.records import Leftover, ResourceGroup, ServiceRecord
from nfv_placer.vim import Resource, VimError

log = logging.getLogger(__name__)


class ReconcileResult(NamedTuple):
    """The record afterwards, unless it was dropped, and a message for each failed deletion."""

    record: ServiceRecord | None
    failures: list[str]


def merge_groups(*groups: ResourceGroup) -> tuple[ResourceGroup, ...]:
    """The groups with each label once. Of two with the same label, the later one is kept."""
    return tuple({group.label: group for group in groups}.values())


def reconcile(context: DeploymentContext, record: ServiceRecord) -> ReconcileResult:
    """Delete the record's surplus resources, and free their bookings. The caller holds its lock."""
    kept = {group.label: group.resources for group in record.groups}
    reachable = [group for group in record.dirty_groups if group.site not in context.lost]
    results = in_parallel(
        lambda group: _delete(context, group, record.name, kept.get(group.label, ())), reachable
    )
    errors = {
        group.label: str(error) for group, error in zip(reachable, results, strict=True) if error
    }
    stuck, leftovers, failures = [], [], []
    for group in record.dirty_groups:
        lost, error = group.site in context.lost, errors.get(group.label)
        if not (lost or error):
            continue
        # Resources that are known to exist stay booked. Those that may never have been created are
        # freed.
        if group.label in kept or (group.resources and not lost):
            stuck.append(group)
            failures.append(
                f"{error or f'{group.site} is lost'}; '{record.name}' keeps its bookings until "
                "the deletion succeeds"
            )
        else:
            leftovers.append(Leftover(group, record.name, {}, error, lost))
            if error:
                failures.append(f"{error}; {group.label} is recorded as a leftover")

    after = None
    with context.ledger.writing() as writer:
        for leftover in leftovers:
            writer.save_leftover(leftover)
        if stuck:
            after = writer.save(
                replace(record, dirty_groups=tuple(stuck), error="; ".join(failures))
            )
        elif record.state == "gone":
            writer.drop(record)
        else:
            clean = replace(
                record, dirty_groups=(), held=record.allocations, operation=None, error=None
            )
            after = writer.save(clean)
    # Shared instances that no longer serve any VNF are now leftovers.
    instances = {pool.place for pool in record.held if pool.kind == "instance"}
    return ReconcileResult(after, failures + delete_leftovers(context, owners=instances))


def delete_leftovers(
    context: DeploymentContext,
    *,
    owners: Collection[str] | None = None,
    failed: bool = False,
    lost: bool = False,
) -> list[str]:
    """Delete leftovers, and return a message for each failure.

    Args:
        context: The ledger, and the sites that must not be called.
        owners: Only the leftovers of these services or shared instances.
        failed: Include those whose deletion has failed before.
        lost: Include those at sites that were declared lost.
    """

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
            failure = f"{error}; {group.label} is recorded as a leftover"
    with context.ledger.writing() as writer:
        if remaining is None:
            writer.drop_leftover(group.label)
        else:
            writer.save_leftover(remaining)
    return failure


def _delete(
    context: DeploymentContext, group: ResourceGroup, owner: str, keep: Collection[Resource] = ()
) -> None:
    context.driver_of(group).delete(group.label, keep)
    context.report(f"{group.site}: {'cleaned up' if keep else 'deleted'} {owner}")


def recover(context: DeploymentContext, *, failed: bool = True) -> None:
    """Complete or roll back the operations of dead processes, for all tenants.

    Operations of live processes are not touched. With `failed`, deletions that a VIM has
    refused before are tried again.
    """
    with context.ledger.reading() as view:
        in_progress = view.in_progress()
    # A tenant must not see the names of other tenants' services.
    quiet = replace(context, report=lambda text: None)
    failures = delete_leftovers(quiet if context.tenant else context, failed=failed)
    for seen in in_progress:
        if seen.error and not failed:
            continue
        with context.ledger.locks() as locks:
            if locks.acquire("service", seen.tenant, seen.name):
                reporter = context if seen.tenant == context.tenant else quiet
                failures += resume(replace(reporter, tenant=seen.tenant), seen.name).failures
    for failure in failures:
        log.warning("%s", failure)


def resume(context: DeploymentContext, name: str, *, failed: bool = True) -> ReconcileResult:
    """Reconcile a service if an operation on it was interrupted. The caller holds its lock."""
    record = context.record(name)
    if record is None or record.operation is None or (record.error and not failed):
        return ReconcileResult(record, [])
    context.report(f"an earlier command did not finish {record.operation} {name}; cleaning up")
    return reconcile(context, record)


def remove(context: DeploymentContext, name: str, *, force: bool = False) -> None:
    """Delete a service, a booking or a reservation, and free what it holds.

    A shared instance is deleted with the last VNF that it serves. With `force`, the bookings are
    freed even if granted servers run on them.

    Raises:
        UnknownServiceError: The tenant has no such service.
        InUseError: A VNF manager runs VNFs of the service.
        DeploymentError: A VIM failed. What may still run stays in the ledger.
    """
    with context.ledger.writing() as writer:
        record = context.find(writer, name)
        context.check_sites(writer, context.lost)
        if force:
            detach_followers(writer, record)
        else:
            require_not_granted(writer, [record])
        if only_booked := record.state != "active" and record.operation is None:
            writer.drop(record)
    if only_booked:
        instances = record.plan_content["instances"]
        failures = delete_leftovers(context, owners=instances) if instances else []
    else:
        failures = _delete_service(context, name)
    if failures:
        advice = "Run `nfv-place remove` again, or declare a site lost with --lost SITE."
        if context.record(name) is None:
            advice = f"'{name}' itself is removed. Run `nfv-place remove --leftovers` later."
        raise DeploymentError("\n".join([*failures, advice]))


def _delete_service(context: DeploymentContext, name: str) -> list[str]:
    with context.lock("service", [(context.tenant, name)]):
        with context.ledger.writing() as writer:
            record = writer.record(context.tenant, name)
            if record is None:
                return []
            intent = replace(
                record,
                state="gone",
                operation="removing",
                error=None,
                expires_at=None,
                allocations={},
                groups=(),
                dirty_groups=merge_groups(*record.dirty_groups, *record.groups),
            )
            intent = writer.save(intent)
        return reconcile(context, intent).failures


def clear_leftovers(context: DeploymentContext) -> None:
    """Try again to delete every leftover, even at lost sites. Raises `DeploymentError`."""
    recover(context, failed=False)
    if failures := delete_leftovers(context, failed=True, lost=True):
        raise DeploymentError("\n".join(failures))
