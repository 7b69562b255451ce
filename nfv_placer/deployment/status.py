"""What the ledger holds, as `status --json` prints it."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

from nfv_placer.deployment.context import DeploymentContext, driver_of, in_parallel
from nfv_placer.ledger.allocations import sum_allocations, with_totals
from nfv_placer.ledger.records import ResourceGroup, ServiceRecord
from nfv_placer.model.formatting import format_number
from nfv_placer.model.plan_format import json_number, size_to_dict
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.model.usage import IDLE
from nfv_placer.vim import Resource, VimError

FORMAT = "nfv-place/status/1"

Json = dict[str, Any]


def status(context: DeploymentContext, *, everyone: bool = False) -> Json:
    """The tenant's services, and what those use of each site. It calls no VIM.

    With `everyone`, the operator's view: all services, others' as TENANT/NAME, and all that is
    booked, shared instances and leftovers included.
    """
    with context.ledger.reading() as view:
        records = view.records(None if everyone else context.tenant)
        if everyone:
            totals, shared, leftovers = view.totals(), view.shared(), view.leftovers()
        else:
            totals = [
                (*pool, by)
                for pool, by in sum_allocations(*(each.held for each in records)).items()
            ]
            shared, leftovers = {}, []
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
                "cpu": json_number(each.instance.size.cpu),
                "load": json_number(usage.instances[name].load),
                "tenants": usage.instances[name].tenants,
                "state": "active" if each.group and each.group.resources else "booked",
                **named_resources(each.instance.size),
            }
            for name, each in sorted(shared.items())
        }
        content["leftovers"] = [
            {"site": group.site, "label": group.label, "of": owner, "lost": lost, "error": error}
            for group, owner, _, error, lost in leftovers
        ]
    return content


def named_resources(size: Resources) -> Json:
    """The `resources` key of a size in JSON, or nothing if it has no named resource."""
    return {"resources": size_to_dict(size)["resources"]} if size.named else {}


def display_name(context: DeploymentContext, record: ServiceRecord) -> str:
    return record.name if record.tenant == context.tenant else f"{record.tenant}/{record.name}"


def service_status(record: ServiceRecord) -> Json:
    planned = record.plan_content["services"][record.name]
    return {
        "state": record.doing or record.state,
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
            for group in record.parts
        },
    }


shown_name = display_name  # FORWARD shown_name


DriftKind = Literal[
    "missing", "unexpected", "faulty", "moved", "leftover", "miscounted", "unreachable"
]


class Drift(NamedTuple):
    kind: DriftKind
    site: str | None
    # The service or shared instance.
    owner: str | None
    text: str


def find_drift(context: DeploymentContext) -> list[Drift]:
    """For every tenant. Services that somebody is working on are passed over."""
    parts = _stable_groups(context)
    found = in_parallel(lambda each: driver_of(context, each[1]).inspect(each[1].label), parts)
    # What changed while we looked is not drift.
    still = {(group.label, group.resources) for _, group in _stable_groups(context)}
    drift = []
    for (owner, group), seen in zip(parts, found, strict=True):
        if isinstance(seen, VimError):
            drift.append(Drift("unreachable", group.site, owner, f"{seen.call}: {seen.detail}"))
        elif (group.label, group.resources) in still:
            drift += [Drift(kind, group.site, owner, text) for kind, text in _compare(group, seen)]
    with context.ledger.reading() as view:
        for record in view.unsettled():
            if record.error:
                drift.append(Drift("leftover", None, display_name(context, record), record.error))
        for group, owner, _, error, lost in view.leftovers():
            if error or lost:
                text = (
                    f"{group.label} is not known to be deleted: {error or 'the site was given up'}"
                )
                drift.append(Drift("leftover", group.site, owner, text))
        for pool, excess in view.recount().items():
            text = f"the ledger's total for {pool} is off by {format_number(excess)}"
            drift.append(Drift("miscounted", None, None, text))
    return drift


def _stable_groups(context: DeploymentContext) -> list[tuple[str, ResourceGroup]]:
    with context.ledger.reading() as view:
        records, shared = view.records(), view.shared()
    return [
        *(
            (display_name(context, record), group)
            for record in records
            if record.doing is None or record.error
            for group in record.parts
        ),
        *(
            (name, each.group)
            for name, each in shared.items()
            if each.group and each.group.resources
        ),
    ]


def _compare(group: ResourceGroup, seen: Sequence[Resource]) -> Iterator[tuple[DriftKind, str]]:
    actual = {resource.id: resource for resource in seen}
    for recorded in group.resources:
        title = f"{recorded.kind} {recorded.name}"
        if (there := actual.pop(recorded.id, None)) is None:
            yield "missing", f"{title} is gone"
        elif there.fault:
            yield "faulty", f"{title}: {there.fault}"
        elif recorded.host and there.host not in (None, recorded.host):
            yield "moved", f"{title} is on {there.host}, not {recorded.host}"
    for there in actual.values():
        yield "unexpected", f"{there.kind} {there.name} bears our label, but is not in the ledger"
