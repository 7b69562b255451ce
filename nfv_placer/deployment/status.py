"""What the ledger holds, as `status --json` prints it."""

from typing import Any

from nfv_placer.deployment.context import Context
from nfv_placer.ledger.claims import summed, with_totals
from nfv_placer.ledger.records import Record
from nfv_placer.model.plan_format import json_number, size_to_dict
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.model.usage import IDLE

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
            totals = [(*pool, by) for pool, by in summed(*(each.held for each in records)).items()]
            shared, leftovers = {}, []
    usage = with_totals(IDLE, totals, {name: each.instance for name, each in shared.items()})
    sites = {place for kind, place, *_ in totals if kind == "site"}
    content: Json = {
        "format": FORMAT,
        "services": {shown_name(context, record): service_status(record) for record in records},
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
                "state": "active" if each.part and each.part.resources else "booked",
                **named_resources(each.instance.size),
            }
            for name, each in sorted(shared.items())
        }
        content["leftovers"] = [
            {"site": part.site, "label": part.label, "of": owner, "lost": lost, "error": error}
            for part, owner, _, error, lost in leftovers
        ]
    return content


def named_resources(size: Resources) -> Json:
    """The `resources` key of a size in JSON, or nothing if it has no named resource."""
    return {"resources": size_to_dict(size)["resources"]} if size.named else {}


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
