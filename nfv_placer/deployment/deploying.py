"""Deploys a batch: all that fits runs, or none of it does."""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic, sleep
from typing import Any

from nfv_placer.deployment.booking import Admission, check_batch, record_of, solve, sort_out, turns
from nfv_placer.deployment.building import SetbackError, carry_out, intend, prepare
from nfv_placer.deployment.context import Context
from nfv_placer.deployment.detours import RETRIES, Detour, NoDetourError, persevere
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.deployment.moving import still_holds
from nfv_placer.deployment.settling import recover, resume
from nfv_placer.ledger import ConflictError
from nfv_placer.ledger.claims import released, summed
from nfv_placer.ledger.locks import PATIENCE_SECONDS
from nfv_placer.ledger.records import Record
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage


def deploy(
    context: Context,
    services: Sequence[Service],
    *,
    retries: int = RETRIES,
    dry_run: bool = False,
    **planning: Any,
) -> Admission:
    """Plan, book and create. One that is active stays as it is; one that is booked runs as booked.

    The admission's `known` records are as they were found. Raises DeploymentError once VIM
    failures cannot be planned around, having undone everything.
    """
    check_batch(services)
    if dry_run:
        return _rehearse(context, services, planning)
    recover(context)
    with context.exclusively("service", [(context.tenant, each.name) for each in services]):
        for service in services:
            record, _ = resume(context, context.tenant, service.name, failed=False)
            if record and record.error and record.state != "active":
                raise DeploymentError(f"'{record.name}' is still {record.doing}: {record.error}")
        batch = _Batch(context, services, planning)
        undone = "Nothing was deployed: every site was undone, and the new bookings were freed"
        return persevere(context, batch.attempt, retries, undone)


def _rehearse(context: Context, services: Sequence[Service], planning: dict[str, Any]) -> Admission:
    usage = context.ledger.usage()
    with context.ledger.reading() as view:
        known, new = sort_out(context, view, services)
    plan = solve(context, new, usage=usage, **planning) if new else None
    try:
        for record in _records(context, new, plan):
            prepare(context, record)
    except SetbackError as setback:
        lines = [*map(str, setback.errors), "Nothing was changed."]
        raise DeploymentError("\n".join(lines)) from None
    return Admission(plan, known)


def _records(context: Context, services: Sequence[Service], plan: Plan | None) -> list[Record]:
    if plan is None:
        return []
    return [record_of(context, each, plan) for each in services if each.name in plan.admitted]


class _Batch:
    def __init__(
        self, context: Context, services: Sequence[Service], planning: dict[str, Any]
    ) -> None:
        self.context, self.services, self.planning = context, services, planning
        # Those that the last attempt admitted. To drop one now would hide a VIM's failure.
        self.promised: set[str] = set()

    def attempt(self, detour: Detour) -> Admission:
        context = self.context
        for usage in turns(context):
            with context.ledger.reading() as view:
                known, new = sort_out(context, view, self.services)
            booked = [record for record in known if record.state != "active"]
            for record in booked:
                self._check_booking(record, usage, detour)
            plan = self._place(new, usage, detour) if new else None
            if plan and plan.refused and self._waited_for_room(new, plan, usage, detour):
                continue
            if plan:
                for name in sorted(self.promised & plan.refused.keys()) if detour else ():
                    raise NoDetourError(f"{name}: {plan.refused[name].reason}")
                self.promised = set(plan.admitted)
            targets = (*booked, *_records(context, new, plan))
            changes = [prepare(context, target) for target in targets]
            if not changes:
                return Admission(plan, known)
            try:
                with context.ledger.writing() as writer:
                    writer.enrol(plan.instances if plan else {}, context.infrastructure)
                    intents = [
                        intend(context, writer, change, each if each.revision else None, each.held)
                        for change, each in zip(changes, targets, strict=True)
                    ]
            except ConflictError as conflict:
                context.tell(f"{conflict}; planning again")
                continue
            carry_out(context, list(zip(changes, intents, strict=True)))
            return Admission(plan, known)
        raise AssertionError("turns never end")

    def _place(self, services: Sequence[Service], usage: Usage, detour: Detour) -> Plan:
        barred = [detour.service(service) for service in services]
        return solve(self.context, barred, usage=detour.usage(usage), **self.planning)

    def _check_booking(self, record: Record, usage: Usage, detour: Detour) -> None:
        """A booking is a promise of particular sites, so only `replan` may change it."""
        infrastructure = self.context.infrastructure
        if not still_holds(record, record.service, infrastructure, usage):
            raise InputError(
                f"the booking of '{record.name}' no longer suits the infrastructure; replan it"
            )
        if not still_holds(record, detour.service(record.service), infrastructure, usage):
            raise NoDetourError(f"'{record.name}' is booked there, until it is replanned")

    def _waited_for_room(
        self, services: Sequence[Service], plan: Plan, usage: Usage, detour: Detour
    ) -> bool:
        """Whether to plan again, because the room that was lacking may have come free.

        Work under way can be undone, and a refusal must not rest on that.
        """
        ledger = self.context.ledger
        with ledger.reading() as view:
            busy = [record for record in view.unsettled() if not record.error]
            going = [each.held for each in view.leftovers() if each.held and not each.error]
        passing = [*(summed(each.held, less=[each.claim]) for each in busy), *going]
        latest = ledger.usage()
        if not passing and latest == usage:
            return False
        hoped = self._place(services, released(latest, passing), detour)
        if hoped.admitted_weight.value <= plan.admitted_weight.value:
            return False
        if busy:
            self.context.tell(f"waiting for the outcome of {self._named(busy)}")
        deadline = monotonic() + PATIENCE_SECONDS
        while monotonic() < deadline:
            # Its process may die while we wait.
            recover(replace(self.context, tell=lambda text: None), failed=False)
            with ledger.reading() as view:
                if not any(record in busy for record in view.unsettled()):
                    return True
            sleep(0.1)
        return False

    def _named(self, records: Sequence[Record]) -> str:
        tenant = self.context.tenant
        return format_list(
            {each.name if each.tenant == tenant else "other work": 0 for each in records}
        )
