"""Status and drift: what the ledger holds, and where the VIMs differ from it."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from nfv_placer.deployment.context import DeploymentContext, in_parallel
from nfv_placer.ledger.allocations import sum_allocations, with_totals
from nfv_placer.ledger.records import ResourceGroup, ServiceRecord
from nfv_placer.model.formatting import format_number
from nfv_placer.model.plan_format import json_number, size_to_dict
from nfv_placer.model.resources import NOTHING
from nfv_placer.model.usage import IDLE
from nfv_placer.vim import Resource, VimError

FORMAT = "nfv-place/status/1"

Json = dict[str, Any]
DriftKind = Literal[
    "missing", "unexpected", "faulty", "moved", "leftover", "miscounted", "unreachable"
]


def status(context: DeploymentContext, *, everyone: bool = False) -> Json:
    """The content of `status --json`: the tenant's services and their use of each site.

    With `everyone`, it is the operator's view: all services, all bookings, shared instances and
    leftovers. It calls no VIM.
    """
    with context.ledger.reading() as view:
        records = view.records(None if everyone else context.tenant)
        if everyone:
            totals, shared, leftovers = view.totals(), view.shared(), view.leftovers()
        else:
            held = sum_allocations(*(each.held for each in records))
            totals, shared, leftovers = [(*pool, n) for pool, n in held.items()], {}, []
    usage = with_totals(IDLE, totals, {name: each.instance for name, each in shared.items()})
    sites = {place for kind, place, *_ in totals if kind == "site"}
    content: Json = {
        "format": FORMAT,
        "services": {display_name(context, record): service_status(record) for record in records},
        "sites": {},
    }
    for site in sorted(sites.union(context.infrastructure.sites)):
        used = size_to_dict(usage.sites.get(site, NOTHING))
        storage = used.pop("storage_mib")
        content["sites"][site] = {"used": used, "used_storage_mib": storage}
    if everyone:
        content["instances"] = {
            name: {
                "function": each.instance.function,
                "site": each.instance.site,
                "host": each.instance.host,
                "cpu": json_number(size.cpu),
                "load": json_number(usage.instances[name].load),
                "tenants": usage.instances[name].tenants,
                "state": "active" if each.group and each.group.resources else "booked",
                **({"resources": size_to_dict(size)["resources"]} if size.named else {}),
            }
            for name, each in sorted(shared.items())
            for size in [each.instance.size]
        }
        content["leftovers"] = [
            {"site": group.site, "label": group.label, "of": owner, "lost": lost, "error": error}
            for group, owner, _, error, lost in leftovers
        ]
    return content


def display_name(context: DeploymentContext, record: ServiceRecord) -> str:
    """The service's name, as TENANT/NAME if it belongs to another tenant."""
    return record.name if record.tenant == context.tenant else f"{record.tenant}/{record.name}"


def service_status(record: ServiceRecord) -> Json:
    """One entry under `services` in the status."""
    planned = record.plan_content["services"][record.name]
    return {
        "state": record.operation or record.state,
        "vnfs": planned["vnfs"],
        "links": planned["links"],
        "cost": planned["cost"],
        "expires_at": record.expires_at,
        "error": record.error,
        "resources": {
            group.site: {
                "driver": group.vim.driver,
                "label": group.label,
                "servers": [
                    {"vnf": each.member, "name": each.name, "id": each.id, "host": each.host}
                    for each in group.resources
                    if each.kind == "server"
                ],
            }
            for group in record.groups
        },
    }


class Drift(NamedTuple):
    """A difference between the ledger and a VIM. The `owner` is a service or shared instance."""

    kind: DriftKind
    site: str | None
    owner: str | None
    text: str


def find_drift(context: DeploymentContext) -> list[Drift]:
    """Compare all tenants' services with their VIMs, and recount the totals. Read-only."""
    groups = _stable_groups(context)
    found = in_parallel(lambda each: context.driver_of(each[1]).inspect(each[1].label), groups)
    # A group that changed during the inspection has not drifted.
    unchanged = {(group.label, group.resources) for _, group in _stable_groups(context)}
    drift = []
    for (owner, group), seen in zip(groups, found, strict=True):
        if isinstance(seen, VimError):
            drift.append(Drift("unreachable", group.site, owner, f"{seen.call}: {seen.detail}"))
        elif (group.label, group.resources) in unchanged:
            drift += [Drift(kind, group.site, owner, text) for kind, text in _compare(group, seen)]
    with context.ledger.reading() as view:
        for record in view.in_progress():
            if record.error:
                drift.append(Drift("leftover", None, display_name(context, record), record.error))
        for group, owner, _, error, lost in view.leftovers():
            if error or lost:
                cause = error or "the site was declared lost"
                text = f"{group.label} is not known to be deleted: {cause}"
                drift.append(Drift("leftover", group.site, owner, text))
        for pool, excess in view.recount().items():
            text = f"the ledger's total for {pool} is off by {format_number(excess)}"
            drift.append(Drift("miscounted", None, None, text))
    return drift


def _stable_groups(context: DeploymentContext) -> list[tuple[str, ResourceGroup]]:
    """Each group that no operation is changing, with the name of its owner."""
    with context.ledger.reading() as view:
        records, shared = view.records(), view.shared()
    return [
        *(
            (display_name(context, record), group)
            for record in records
            if record.operation is None or record.error
            for group in record.groups
        ),
        *(
            (name, each.group)
            for name, each in shared.items()
            if each.group and each.group.resources
        ),
    ]


def _compare(group: ResourceGroup, seen: Sequence[Resource]) -> Iterator[tuple[DriftKind, str]]:
    by_id = {resource.id: resource for resource in seen}
    for recorded in group.resources:
        title = f"{recorded.kind} {recorded.name}"
        if (actual := by_id.pop(recorded.id, None)) is None:
            yield "missing", f"{title} is gone"
        elif actual.fault:
            yield "faulty", f"{title}: {actual.fault}"
        elif recorded.host and actual.host not in (None, recorded.host):
            yield "moved", f"{title} is on {actual.host}, not {recorded.host}"
    for actual in by_id.values():
        yield "unexpected", f"{actual.kind} {actual.name} has our label, but is not in the ledger"
