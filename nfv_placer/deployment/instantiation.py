"""Deploys a batch atomically: either all of its admitted services run, or none does."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from time import monotonic, sleep
from typing import Any

from nfv_placer.deployment.booking import (
    AdmissionResult,
    changed_settings,
    check_batch,
    new_record,
    record_runtimes,
    solve,
    split_existing,
    usage_per_attempt,
)
from nfv_placer.deployment.context import DeploymentContext
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.deployment.granted import require_not_granted
from nfv_placer.deployment.migration import is_still_valid
from nfv_placer.deployment.reconcile import recover, resume
from nfv_placer.deployment.retry import (
    DEFAULT_RETRIES,
    FailedLocations,
    NoAlternativeError,
    retry_without_failed_site,
)
from nfv_placer.deployment.rollout import execute, log_intent, prepare
from nfv_placer.descriptors.comparison import is_same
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
    """Plan, book and create services. An active one does not change; a booked one runs as booked.

    Args:
        context: The ledger, infrastructure and tenant.
        services: The batch.
        retries: How often to plan again without a site or host that has failed.
        dry_run: Only plan, and let the drivers check the plan.
        **planning: Passed to the planner.

    Raises:
        DeploymentError: No plan avoids a VIM's failure. The work has been rolled back.
        UnsupportedRuleError: A driver cannot enforce a rule. Nothing has been booked.
        NameTakenError: The tenant has a different service with one of the names.
        InUseError: A VNF manager runs VNFs of one of the services.
    """
    check_batch(services)
    batch = _BatchDeployment(context, services, dry_run, planning)
    _report_unread_settings(context, services)
    if dry_run:
        return retry_without_failed_site(context, batch.attempt, 0, "Nothing was changed")
    recover(context)
    record_runtimes(context, services)
    with context.lock("service", [(context.tenant, each.name) for each in services]):
        for service in services:
            record = resume(context, service.name, failed=False).record
            if record and record.error and record.state != "active":
                raise DeploymentError(
                    f"'{record.name}' is still {record.operation}: {record.error}"
                )
        outcome = "Nothing was deployed: every site was rolled back, and new bookings were freed"
        return retry_without_failed_site(context, batch.attempt, retries, outcome)


def _report_unread_settings(context: DeploymentContext, services: Sequence[Service]) -> None:
    """A service that an earlier release stored runs as that release read it."""
    for service in services:
        if (record := context.record(service.name)) is None:
            continue
        if (vnfs := changed_settings(record.service, service)) and is_same(record.service, service):
            context.report(
                f"an earlier release stored {service.name} without some settings of "
                f"{format_list(vnfs)}; to apply them, remove it and deploy it again"
            )


@dataclass
class _BatchDeployment:
    context: DeploymentContext
    services: Sequence[Service]
    dry_run: bool
    planning: dict[str, Any]
    # Admitted by the previous attempt. Refusing one of them now would hide a VIM's failure.
    admitted_before: set[str] = field(default_factory=set)

    def attempt(self, failed_at: FailedLocations) -> AdmissionResult:
        context = self.context
        for usage in usage_per_attempt(context):
            with context.ledger.reading() as view:
                existing, new = split_existing(context, view, self.services)
                require_not_granted(view, existing)
            targets = [record for record in existing if record.state != "active"]
            for record in targets:
                self._check_booking(record, usage, failed_at)
            plan = self._place(new, usage, failed_at) if new else None
            if plan:
                may_wait = plan.refused and not self.dry_run
                if may_wait and self._waited_for_capacity(new, plan, usage, failed_at):
                    continue
                for name in sorted(self.admitted_before & plan.refused.keys()) if failed_at else ():
                    raise NoAlternativeError(f"{name}: {plan.refused[name].reason}")
                self.admitted_before = set(plan.admitted)
                targets += [new_record(context, e, plan) for e in new if e.name in plan.admitted]
            rollouts = [prepare(context, target) for target in targets]
            if self.dry_run or not rollouts:
                return AdmissionResult(plan, existing, given=self.services)
            try:
                with context.ledger.writing() as writer:
                    require_not_granted(writer, existing)
                    writer.book_instances(plan.instances if plan else {}, context.infrastructure)
                    work = [(each, log_intent(context, writer, each)) for each in rollouts]
            except ConflictError as conflict:
                context.report(f"{conflict}; planning again")
                continue
            execute(context, work)
            return AdmissionResult(plan, existing, given=self.services)
        raise AssertionError("unreachable")

    def _place(self, services: Sequence[Service], usage: Usage, failed_at: FailedLocations) -> Plan:
        excluded = [failed_at.service(service) for service in services]
        return solve(self.context, excluded, usage=failed_at.usage(usage), **self.planning)

    def _check_booking(
        self, record: ServiceRecord, usage: Usage, failed_at: FailedLocations
    ) -> None:
        """Raise unless the booking can run where it is. Only `replan` may move a booking."""
        infrastructure = self.context.infrastructure
        if not is_still_valid(record, record.service, infrastructure, usage):
            raise InputError(
                f"the booking of '{record.name}' is not valid on this infrastructure; replan it"
            )
        if not is_still_valid(record, failed_at.service(record.service), infrastructure, usage):
            raise NoAlternativeError(f"'{record.name}' is booked there; only a replan can move it")

    def _waited_for_capacity(
        self, services: Sequence[Service], plan: Plan, usage: Usage, failed_at: FailedLocations
    ) -> bool:
        """Wait for other operations if they may free what the plan lacks. True means: plan again.

        An operation in progress can still be rolled back, so it must not cause a refusal.
        """
        ledger = self.context.ledger
        with ledger.reading() as view:
            busy = [record for record in view.in_progress() if not record.error]
            deleting = [each.held for each in view.leftovers() if each.held and not each.error]
        temporary = [
            *(sum_allocations(each.held, less=[each.allocations]) for each in busy),
            *deleting,
        ]
        latest = ledger.usage()
        if not temporary and latest == usage:
            return False
        optimistic = self._place(services, without_allocations(latest, temporary), failed_at)
        if optimistic.admitted_weight.value <= plan.admitted_weight.value:
            return False
        if busy:
            tenant = self.context.tenant
            names = {each.name if each.tenant == tenant else "other work": 0 for each in busy}
            self.context.report(f"waiting for the outcome of {format_list(names)}")
        deadline = monotonic() + LOCK_TIMEOUT_SECONDS
        while monotonic() < deadline:
            # The other operation's process may die while this one waits.
            recover(replace(self.context, report=lambda text: None), failed=False)
            with ledger.reading() as view:
                if not any(record in busy for record in view.in_progress()):
                    return True
            sleep(0.1)
        return False
