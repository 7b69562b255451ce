"""Converts a plan or a ledger to the JSON values that the page shows.

Collections are lists, because JavaScript reorders object keys that look like numbers. A size is
[vCPUs, MiB of memory, MiB of storage], followed by [name, count] for each named resource. Null
means unlimited in a capacity, and unknown elsewhere.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from nfv_placer.model.datacentre import Datacentre
from nfv_placer.model.errors import Ignored, InputError, Origin, did_you_mean
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import Instance, PlacedVnf, Placement, Plan, Refusal
from nfv_placer.model.plan_format.writing import json_number, score_to_dict
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.model.usage import IDLE, Usage, UsageCounter
from nfv_placer.report.layout import lay_out

Json = dict[str, Any]


def describe_plan(
    plan: Plan, infrastructure: Infrastructure, usage: Usage = IDLE, origin: Origin | None = None
) -> Json:
    """The content of a plan's report.

    Args:
        plan: The plan.
        infrastructure: The infrastructure that it was made for.
        usage: What was booked before the plan.
        origin: The plan's file, for error messages.

    Raises:
        InputError: The plan names a site, node or host that the infrastructure lacks.
    """
    _check_places(plan, infrastructure, origin)
    summary = {
        "status": plan.status,
        "strategy": plan.strategy,
        "objective": {"name": plan.goal.objective, **score_to_dict(plan.objective)},
        "weight": score_to_dict(plan.admitted_weight),
        "satisfaction": plan.satisfaction and plan.satisfaction._asdict(),
        "footprints": [{"site": at, **score_to_dict(each)} for at, each in plan.footprints.items()],
        "notes": list(plan.notes),
    }
    content = _describe(plan.services, plan.instances, infrastructure, usage)
    return {"plan": summary, **content, "ignored": _ignored(plan.ignored)}


def describe_ledger(
    placements: Mapping[str, Placement],
    infrastructure: Infrastructure,
    usage: Usage,
    states: Mapping[str, str] | None = None,
    ignored: Mapping[str, Sequence[Ignored]] | None = None,
) -> Json:
    """The content of the live page.

    Args:
        placements: The booked services to show.
        infrastructure: The infrastructure.
        usage: All bookings, including those of these services.
        states: The state of each service.
        ignored: By service, the demands and rules that placement does not honour.
    """
    used = {vnf.instance for each in placements.values() for vnf in each.vnfs.values()}
    instances = {name: each.instance for name, each in usage.instances.items() if name in used}
    rest = UsageCounter(usage)
    for placement in placements.values():
        rest.book(placement, instances, infrastructure, sign=-1)
    # An instance that also serves other services counts as booked before these.
    instances = {
        name: instance._replace(running=name in rest.usage.instances)
        for name, instance in instances.items()
    }
    content = _describe(placements, instances, infrastructure, rest.usage)
    for service in content["services"]:
        service["state"] = (states or {}).get(service["name"])
    return {"plan": None, **content, "ignored": _ignored(ignored or {})}


def _ignored(by_service: Mapping[str, Sequence[Ignored]]) -> list[Json]:
    return [
        {"service": name, "where": str(Origin(file, line)), "what": what}
        for name, entries in by_service.items()
        for file, line, what in entries
    ]


def _describe(
    services: Mapping[str, Placement | Refusal],
    instances: Mapping[str, Instance],
    infrastructure: Infrastructure,
    before: Usage,
) -> Json:
    layout = lay_out(infrastructure)
    return {
        "globe": layout.squeeze and {"squeeze": layout.squeeze},
        "places": [
            {
                "name": name,
                "provider": place.provider,
                "at": layout.points[name],
                "located": place.coordinates is not None,
                "site": _site(place, before) if isinstance(place, Site) else None,
            }
            for name, place in infrastructure.places.items()
        ],
        "links": [[link.a, link.b] for link in infrastructure.links.values()],
        "services": [
            _placement(name, each) if isinstance(each, Placement) else _refusal(name, each)
            for name, each in services.items()
        ],
        "instances": [_instance(name, each) for name, each in instances.items()],
    }


def _check_places(plan: Plan, infrastructure: Infrastructure, origin: Origin | None) -> None:
    def require(name: str, known: Mapping[str, object], problem: str) -> None:
        if name not in known:
            cause = f"the plan was made for another infrastructure: {problem} '{name}'"
            raise InputError(cause + did_you_mean(name, known), origin)

    locations = [(each.site, each.host) for each in plan.instances.values()]
    for placement in plan.admitted.values():
        for vnf in placement.vnfs.values():
            locations += [(vnf.site, vnf.host), *((vnf.site, each.host) for each in vnf.servers)]
        for link in placement.links:
            for place in link.route:
                require(place, infrastructure.places, "this one has no site or node")
    for site, host in locations:
        require(site, infrastructure.sites, "this one has no site")
        if host is not None:
            datacentre = infrastructure.sites[site].datacentre
            require(host, datacentre.hosts if datacentre else {}, f"{site} has no host")


def _size(size: Resources) -> list[Any]:
    return [*map(json_number, size), *((name, json_number(n)) for name, n in size.named.items())]


def _site(site: Site, before: Usage) -> Json:
    return {
        "capacity": _size(site.capacity.plus(Resources(storage_mib=site.volume_only_mib))),
        "max_utilisation": site.max_utilisation,
        "before": _size(before.sites.get(site.name, NOTHING)),
        "hosts_before": [[name, _size(s)] for name, s in before.hosts.get(site.name, {}).items()],
        **_racks(site.datacentre),
    }


def _racks(datacentre: Datacentre | None) -> Json:
    """Each host is a name and an index into `shapes`, because most have the same capacity."""
    shapes: dict[Resources, int] = {}
    racks: dict[str, list[tuple[str, int]]] = {}
    for host in datacentre.hosts.values() if datacentre else ():
        shape = shapes.setdefault(host.capacity, len(shapes))
        racks.setdefault(host.rack, []).append((host.name, shape))
    return {"shapes": list(map(_size, shapes)), "racks": list(racks.items())}


def _placement(name: str, placement: Placement) -> Json:
    return {
        "name": name,
        "admitted": True,
        "cost": {item: json_number(amount) for item, amount in placement.cost._asdict().items()},
        "options": list(placement.options.items()),
        "vnfs": [_vnf(name, vnf) for name, vnf in placement.vnfs.items()],
        "links": [
            {
                "from": link.source,
                "to": link.target,
                "mbps": json_number(link.mbps),
                "route": link.route,
                "latency_ms": json_number(link.latency_ms),
            }
            for link in placement.links
        ],
        "chains": [
            {
                "name": chain.name,
                "path": chain.path,
                "latency": [json_number(chain.latency_ms), json_number(chain.max_latency_ms)],
                "jitter": [json_number(chain.jitter_ms), json_number(chain.max_jitter_ms)],
            }
            for chain in placement.chains
        ],
    }


def _vnf(name: str, vnf: PlacedVnf) -> Json:
    # A server with volumes also has the size that it takes of its host.
    servers = [
        [each.host, _size(each.size), *([_size(each.host_size)] if each.volume_mib else [])]
        for each in vnf.servers
    ]
    if not servers and vnf.instance is None:
        servers = [[vnf.host, _size(vnf.size)]]
    return {
        "name": name,
        "site": vnf.site,
        "host": vnf.host,
        "size": _size(vnf.size),
        "instance": vnf.instance,
        "servers": servers,
    }


def _refusal(name: str, refusal: Refusal) -> Json:
    return {
        "name": name,
        "admitted": False,
        "code": refusal.code,
        "reason": refusal.reason,
        "conflict": refusal.conflict,
        "changes": [suggestion.text for suggestion in refusal.suggestions],
        "lost_to": refusal.lost_to,
    }


def _instance(name: str, instance: Instance) -> Json:
    return {
        "name": name,
        "site": instance.site,
        "host": instance.host,
        "size": _size(instance.size),
        "tenant_cpu": json_number(instance.tenant_cpu),
        "cost": 0 if instance.running else json_number(instance.cost),
        "running": instance.running,
    }
