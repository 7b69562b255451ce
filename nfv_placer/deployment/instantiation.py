"""Deploys a batch: all that fits runs, or none of it does."""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic, sleep
from typing import Any

from nfv_placer.deployment.booking import (
    AdmissionResult,
    check_batch,
    new_record,
    solve,
    split_existing,
    usage_per_attempt,
)
from nfv_placer.deployment.context import DeploymentContext
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.deployment.migration import is_still_valid
from nfv_placer.deployment.reconcile import recover, resume
from nfv_placer.deployment.retry import (
    DEFAULT_RETRIES,
    FailedLocations,
    NoAlternativeError,
    retry_without_failed_site,
)
from nfv_placer.deployment.rollout import RolloutError, execute, log_intent, prepare
from nfv_placer.ledger import ConflictError
from nfv_placer.ledger.allocations import sum_allocations, without_allocations
from nfv_placer.ledger.database import LOCK_TIMEOUT_SECONDS
from nfv_placer.ledger.records import ServiceRecord
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage


def deploy(
    context: DeploymentContext,
    services: Sequence[Service],
    *,
    retries: int = DEFAULT_RETRIES,
    dry_run: bool = False,
    **planning: Any,
) -> AdmissionResult:
    """Plan, book and create. One that is active stays as it is; one that is booked runs as booked.

    The admission's `known` records are as they were found. Raises DeploymentError once VIM
    failures cannot be planned around, having undone everything.
    """
    check_batch(services)
    if dry_run:
        return _dry_run(context, services, planning)
    recover(context)
    with context.lock("service", [(context.tenant, each.name) for each in services]):
        for service in services:
            record, _ = resume(context, context.tenant, service.name, failed=False)
            if record and record.error and record.state != "active":
                raise DeploymentError(f"'{record.name}' is still {record.doing}: {record.error}")
        batch = _BatchDeployment(context, services, planning)
        undone = "Nothing was deployed: every site was undone, and the new bookings were freed"
        return retry_without_failed_site(context, batch.attempt, retries, undone)


def _dry_run(
    context: DeploymentContext, services: Sequence[Service], planning: dict[str, Any]
) -> AdmissionResult:
    usage = context.ledger.usage()
    with context.ledger.reading() as view:
        known, new = split_existing(context, view, services)
    plan = solve(context, new, usage=usage, **planning) if new else None
    try:
        for record in *(e for e in known if e.state != "active"), *_records(context, new, plan):
            prepare(context, record)
    except RolloutError as failure:
        lines = [*map(str, failure.errors), "Nothing was changed."]
        raise DeploymentError("\n".join(lines)) from None
    return AdmissionResult(plan, known)


def _records(
    context: DeploymentContext, services: Sequence[Service], plan: Plan | None
) -> list[ServiceRecord]:
    if plan is None:
        return []
    return [new_record(context, each, plan) for each in services if each.name in plan.admitted]


class _BatchDeployment:
    def __init__(
        self, context: DeploymentContext, services: Sequence[Service], planning: dict[str, Any]
    ) -> None:
        self.context, self.services, self.planning = context, services, planning
        # Those that the last attempt admitted. To drop one now would hide a VIM's failure.
        self.admitted_before: set[str] = set()

    def attempt(self, failed_at: FailedLocations) -> AdmissionResult:
        context = self.context
        for usage in usage_per_attempt(context):
            with context.ledger.reading() as view:
                known, new = split_existing(context, view, self.services)
            booked = [record for record in known if record.state != "active"]
            for record in booked:
                self._check_booking(record, usage, failed_at)
            plan = self._place(new, usage, failed_at) if new else None
            if plan and plan.refused and self._waited_for_capacity(new, plan, usage, failed_at):
                continue
            if plan:
                for name in sorted(self.admitted_before & plan.refused.keys()) if failed_at else ():
                    raise NoAlternativeError(f"{name}: {plan.refused[name].reason}")
                self.admitted_before = set(plan.admitted)
            targets = (*booked, *_records(context, new, plan))
            changes = [prepare(context, target) for target in targets]
            if not changes:
                return AdmissionResult(plan, known)
            try:
                with context.ledger.writing() as writer:
                    writer.book_instances(plan.instances if plan else {}, context.infrastructure)
                    intents = [
                        log_intent(
                            context, writer, change, each if each.revision else None, each.held
                        )
                        for change, each in zip(changes, targets, strict=True)
                    ]
            except ConflictError as conflict:
                context.tell(f"{conflict}; planning again")
                continue
            execute(context, list(zip(changes, intents, strict=True)))
            return AdmissionResult(plan, known)
        raise AssertionError("turns never end")

    def _place(self, services: Sequence[Service], usage: Usage, failed_at: FailedLocations) -> Plan:
        excluded = [failed_at.service(service) for service in services]
        return solve(self.context, excluded, usage=failed_at.usage(usage), **self.planning)

    def _check_booking(
        self, record: ServiceRecord, usage: Usage, failed_at: FailedLocations
    ) -> None:
        """A booking is a promise of particular sites, so only `replan` may change it."""
        infrastructure = self.context.infrastructure
        if not is_still_valid(record, record.service, infrastructure, usage):
            raise InputError(
                f"the booking of '{record.name}' no longer suits the infrastructure; replan it"
            )
        if not is_still_valid(record, failed_at.service(record.service), infrastructure, usage):
            raise NoAlternativeError(f"'{record.name}' is booked there, until it is replanned")

    def _waited_for_capacity(
        self, services: Sequence[Service], plan: Plan, usage: Usage, failed_at: FailedLocations
    ) -> bool:
        """Whether to plan again, because the room that was lacking may have come free.

        Work under way can be undone, and a refusal must not rest on that.
        """
        ledger = self.context.ledger
        with ledger.reading() as view:
            busy = [record for record in view.unsettled() if not record.error]
            going = [each.held for each in view.leftovers() if each.held and not each.error]
        passing = [*(sum_allocations(each.held, less=[each.allocations]) for each in busy), *going]
        latest = ledger.usage()
        if not passing and latest == usage:
            return False
        optimistic = self._place(services, without_allocations(latest, passing), failed_at)
        if optimistic.admitted_weight.value <= plan.admitted_weight.value:
            return False
        if busy:
            self.context.tell(f"waiting for the outcome of {self._named(busy)}")
        deadline = monotonic() + LOCK_TIMEOUT_SECONDS
        while monotonic() < deadline:
            # Its process may die while we wait.
            recover(replace(self.context, tell=lambda text: None), failed=False)
            with ledger.reading() as view:
                if not any(record in busy for record in view.unsettled()):
                    return True
            sleep(0.1)
        return False

    def _named(self, records: Sequence[ServiceRecord]) -> str:
        tenant = self.context.tenant
        return format_list(
            {each.name if each.tenant == tenant else "other work": 0 for each in records}
        )
