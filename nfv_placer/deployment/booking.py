"""Books services with optimistic concurrency control.

Planning takes no lock. The booking transaction checks every capacity again, and on a conflict the
services are planned again on the new usage.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from math import nan
from typing import Any

from nfv_placer.deployment.context import DeploymentContext
from nfv_placer.deployment.errors import KeyReusedError, NameTakenError
from nfv_placer.descriptors.comparison import is_same
from nfv_placer.descriptors.serialization import pack_service, unpack_service
from nfv_placer.ledger import ConflictError, LedgerError
from nfv_placer.ledger.allocations import service_allocations
from nfv_placer.ledger.records import ServiceRecord
from nfv_placer.ledger.transactions import ReadTransaction
from nfv_placer.model.errors import InputError
from nfv_placer.model.plan import Plan, Score
from nfv_placer.model.plan_format import plan_from_dict
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage
from nfv_placer.planner import place

KEY_LIFETIME_SECONDS = 24 * 3600

_UNSCORED = Score(nan, nan)


@dataclass(frozen=True)
class AdmissionResult:
    """The result of booking or deploying a batch.

    Attributes:
        new_plan: The plan for the services that were new to the ledger, if there were any.
        existing: The records of the other services, as they were found.
        replayed: Whether this is the stored result of a request with the same idempotency key.
        given: The batch as it was read now, which may be from other files than the records.
    """

    new_plan: Plan | None
    existing: tuple[ServiceRecord, ...] = ()
    replayed: bool = False
    given: Sequence[Service] = ()

    @property
    def plan(self) -> Plan:
        """One plan for the whole batch. Services planned separately have no joint objective."""
        first, *others = [
            *filter(None, [self.new_plan]),
            *(record.plan for record in self.existing),
        ]
        if ignored := {each.name: each.ignored for each in self.given}:
            first = replace(first, ignored={name: each for name, each in ignored.items() if each})
        if not others:
            return first
        services, instances = dict(first.services), dict(first.instances)
        for plan in others:
            services |= plan.services
            instances = {**plan.instances, **instances}
        return replace(without_scores(first), services=services, instances=instances)


def book(
    context: DeploymentContext,
    services: Sequence[Service],
    *,
    ttl: float | None = None,
    key: str | None = None,
    place: Callable[..., Plan] = place,
    **planning: Any,
) -> AdmissionResult:
    """Plan and book the services that fit, without calling a VIM. Existing ones do not change.

    Args:
        context: The ledger, infrastructure and tenant.
        services: The batch.
        ttl: Makes it a reservation, which expires after this many seconds unless committed.
        key: An idempotency key. Requests with the same key book once, and get the same result.
        place: Replaces the planner, for example to run it in another process.
        **planning: Passed to the planner.

    Raises:
        NameTakenError: The tenant has a different service with one of the names.
        KeyReusedError: The key was used for a different request.
    """
    record_runtimes(context, services)
    digest = "" if key is None else _digest(services, ttl, planning)
    for usage in usage_per_attempt(context):
        with context.ledger.reading() as view:
            if replay := _replay(context, view, key, digest):
                return replay
            existing, new = split_existing(context, view, services)
        plan = place(new, context.infrastructure, usage=usage, **planning) if new else None
        admission = AdmissionResult(plan, existing, given=services)
        if plan is None or not plan.admitted:
            with context.ledger.reading() as view:
                # An identical concurrent request may be what took the capacity.
                if split_existing(context, view, services)[0] == existing:
                    return admission
            continue
        records = [new_record(context, each, plan) for each in new if each.name in plan.admitted]
        if ttl is not None:
            expiry = time.time() + ttl
            records = [replace(each, state="reserved", expires_at=expiry) for each in records]
        try:
            with context.ledger.writing() as writer:
                if replay := _replay(context, writer, key, digest):
                    return replay
                writer.book_instances(plan.instances, context.infrastructure)
                for record in records:
                    writer.save(record, context.infrastructure)
                if key is not None:
                    stored = {"asked": digest, "plan": admission.plan.to_dict()}
                    writer.save_memo("booking", context.tenant, key, stored, KEY_LIFETIME_SECONDS)
        except ConflictError as conflict:
            context.report(f"{conflict}; planning again")
        else:
            return admission
    raise AssertionError("unreachable")


def solve(context: DeploymentContext, services: Sequence[Service], **planning: Any) -> Plan:
    """Call the planner, with the context's progress display."""
    with context.watch(planning.get("time_limit", 30)) as on_progress:
        return place(services, context.infrastructure, **{"on_progress": on_progress, **planning})


def commit(context: DeploymentContext, name: str) -> ServiceRecord:
    """Turn a reservation into a booking. Raises `UnknownServiceError` if it has expired."""
    with context.ledger.writing() as writer:
        record = context.find(writer, name)
        if record.state != "reserved":
            return record
        return writer.save(replace(record, state="booked", expires_at=None))


def record_runtimes(context: DeploymentContext, services: Iterable[Service]) -> None:
    """Give each shared instance the runtime of its VNFs, if these services could depend on it.

    The first release stored no runtime with an instance.
    """
    if not any(vnf.shared and vnf.runtime for each in services for vnf in each.vnfs.values()):
        return
    with context.ledger.reading() as view:
        unknown = {name for name, each in view.shared().items() if each.instance.runtime is None}
        stated = {
            placed.instance: runtime
            for record in (view.records() if unknown else ())
            if not unknown.isdisjoint(record.plan_content["instances"])
            for name, placed in record.placement.vnfs.items()
            if placed.instance in unknown and (runtime := record.service.vnfs[name].runtime)
        }
    if stated:
        with context.ledger.writing() as writer:
            found = {
                name: each.instance._replace(runtime=each.instance.runtime or stated[name])
                for name, each in writer.shared(stated).items()
            }
            writer.book_instances(found, context.infrastructure)


def usage_per_attempt(context: DeploymentContext) -> Iterator[Usage]:
    """Yield the current usage for each attempt at a booking.

    Attempts are unlimited, because each conflict means that another booking succeeded.

    Raises:
        LedgerError: Attempts keep failing although the ledger does not change.
    """
    versions: list[int] = []
    while True:
        version, usage = context.ledger.snapshot()
        if versions[-2:] == [version, version]:
            raise LedgerError(
                f"the ledger {context.ledger.location} refuses a plan that was made on its own "
                "totals, so nothing was booked; run `nfv-place status --check`"
            )
        versions.append(version)
        yield usage


def split_existing(
    context: DeploymentContext, view: ReadTransaction, services: Sequence[Service]
) -> tuple[tuple[ServiceRecord, ...], list[Service]]:
    """The records of the services that the ledger has, and the services that are new."""
    check_batch(services)
    existing, new = [], []
    for service in services:
        record = view.record(context.tenant, service.name)
        if record is None:
            new.append(service)
        elif record.state == "gone":
            raise NameTakenError(f"'{service.name}' is still {record.operation}; try again later")
        elif is_same(record.service, service):
            existing.append(record)
        else:
            raise NameTakenError(
                f"a different service called '{service.name}' is already {record.state}; "
                "change it with `nfv-place replan`, or give this one another name"
                + _after_upgrade(record),
                service.origin,
            )
    return tuple(existing), new


def _after_upgrade(record: ServiceRecord) -> str:
    # The first release wrote no such key.
    if "ignored" in record.plan_content["services"][record.name]:
        return ""
    return (
        ". An earlier release stored it, and this one may read the same files differently; "
        "`nfv-place replan --dry-run` with the descriptor shows what would change"
    )


def check_batch(services: Sequence[Service]) -> None:
    """Raise `InputError` if the batch is empty or has a name twice."""
    if not services:
        raise InputError("no service was given")
    names: set[str] = set()
    for service in services:
        if service.name in names:
            raise InputError(f"two services are called '{service.name}'", service.origin)
        names.add(service.name)


def changed_settings(stored: Service, given: Service) -> list[str]:
    """The VNFs of both whose servers have other ports, volumes, user data or the like."""
    given = unpack_service(pack_service(given))
    return [
        name
        for name, vnf in given.vnfs.items()
        if name in stored.vnfs and vnf.vendor.get("vdus") != stored.vnfs[name].vendor.get("vdus")
    ]


def new_record(context: DeploymentContext, service: Service, plan: Plan) -> ServiceRecord:
    """The record, not yet saved, that books one admitted service of a plan."""
    placement = plan.admitted[service.name]
    if len(plan.services) > 1:
        used = {vnf.instance for vnf in placement.vnfs.values()}
        instances = {name: each for name, each in plan.instances.items() if name in used}
        plan = replace(
            without_scores(plan), services={service.name: placement}, instances=instances
        )
    plan = replace(plan, ignored={service.name: service.ignored})
    allocations = service_allocations(placement, plan.instances, context.infrastructure)
    descriptor = pack_service(service)
    return ServiceRecord(
        context.tenant, service.name, "booked", descriptor, plan.to_dict(), allocations, allocations
    )


def without_scores(plan: Plan) -> Plan:
    """The plan without the scores and status, which hold only for the batch as it was planned."""
    return replace(
        plan,
        status="feasible",
        objective=_UNSCORED,
        admitted_weight=_UNSCORED,
        footprints={},
        satisfaction=None,
    )


def _digest(services: Sequence[Service], ttl: float | None, planning: dict[str, Any]) -> str:
    settings = sorted((name, value) for name, value in planning.items() if not callable(value))
    return sha256(
        b"".join([*map(pack_service, services), ascii((ttl, settings)).encode()])
    ).hexdigest()


def _replay(
    context: DeploymentContext, view: ReadTransaction, key: str | None, digest: str
) -> AdmissionResult | None:
    if key is None or (stored := view.memo("booking", context.tenant, key)) is None:
        return None
    if stored["asked"] != digest:
        raise KeyReusedError(f"the idempotency key '{key}' was used for a different request")
    return AdmissionResult(plan_from_dict(stored["plan"]), replayed=True)
