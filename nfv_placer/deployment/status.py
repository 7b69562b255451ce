"""What the ledger holds, as `status --json` prints it."""

from typing import Any

from nfv_placer.deployment.context import Context
from nfv_placer.ledger.records import Record
from nfv_placer.model.plan_format import json_number
from nfv_placer.model.resources import Resources

FORMAT = "nfv-place/status/1"

Json = dict[str, Any]


def status(context: Context, *, everyone: bool = False) -> Json:
    """The tenant's services, and what those use of each site. It calls no VIM.

    With `everyone`, the operator's view: all services, others' as TENANT/NAME, and all that is
    booked, shared instances and leftovers included.
    """
    with context.ledger.reading() as view:
        records = view.records(None if everyone else context.tenant)
        if everyone:
            totals, shared, leftovers = view.totals(), view.shared(), view.leftovers()
        else:
            totals = [(*pool, amount) for each in records for pool, amount in each.held.items()]
            shared, leftovers = {}, []
    sums: dict[tuple[str, str, str], float] = {}
    for kind, place, _, detail, amount in totals:
        sums[kind, place, detail] = sums.get((kind, place, detail), 0.0) + amount
    sites = {place for kind, place, _ in sums if kind == "site"}
    content: Json = {
        "format": FORMAT,
        "services": {shown_name(context, record): service_status(record) for record in records},
        "sites": {},
    }
    for site in sorted(sites.union(context.infrastructure.sites)):
        cpu, memory, storage = (
            json_number(sums.get(("site", site, each), 0)) for each in Resources._fields
        )
        used = {"cpu": cpu, "memory_mib": memory}
        content["sites"][site] = {"used": used, "used_storage_mib": storage}
    if everyone:
        content["instances"] = {
            name: {
                "function": each.instance.function,
                "site": each.instance.site,
                "host": each.instance.host,
                "cpu": json_number(each.instance.size.cpu),
                "load": json_number(sums.get(("instance", name, "cpu"), 0)),
                "tenants": json_number(sums.get(("instance", name, "tenants"), 0)),
                "state": "active" if each.part and each.part.resources else "booked",
            }
            for name, each in sorted(shared.items())
        }
        content["leftovers"] = [
            {"site": part.site, "label": part.label, "of": owner, "lost": lost, "error": error}
            for part, owner, _, error, lost in leftovers
        ]
    return content


def shown_name(context: Context, record: Record) -> str:
    return record.name if record.tenant == context.tenant else f"{record.tenant}/{record.name}"


def service_status(record: Record) -> Json:
    planned = record.plan_content["services"][record.name]
    return {
        "state": record.doing or record.state,
        "vnfs": planned["vnfs"],
        "links": planned["links"],
        "cost": planned["cost"],
        "expires_at": record.expires_at,
        "error": record.error,
        "resources": {
            part.site: {
                "driver": part.vim.driver,
                "label": part.label,
                "servers": [
                    {"vnf": each.member, "name": each.name, "id": each.id, "host": each.host}
                    for each in part.resources
                    if each.kind == "server"
                ],
            }
            for part in record.parts
        },
    }
