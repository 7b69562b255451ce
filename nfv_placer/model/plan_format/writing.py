"""Writes a plan as JSON values."""

from math import isfinite
from typing import Any

from nfv_placer.model.plan import (
    ChainReport,
    Instance,
    PlacedServer,
    PlacedVnf,
    Placement,
    Plan,
    Refusal,
    RoutedLink,
    Score,
)
from nfv_placer.model.plan_format.reading import COST_ITEMS, FORMAT
from nfv_placer.model.resources import Resources

Json = dict[str, Any]


def json_number(number: float | None) -> float | None:
    """A number for JSON, without floating-point noise. None unless it is finite."""
    if number is None or not isfinite(number):
        return None
    if number != int(number):
        number = float(f"{round(float(number), 9):.13g}")
    return int(number) if number == int(number) else number


def plan_to_dict(plan: Plan) -> Json:
    """The content of plan.json. Equal plans give equal content, in the same order."""
    goal = plan.goal
    return {
        "format": FORMAT,
        "status": plan.status,
        "objective": {"name": goal.objective, **score_to_dict(plan.objective)},
        "admitted_weight": score_to_dict(plan.admitted_weight),
        "settings": {
            "strategy": plan.strategy,
            "premium_weight": json_number(goal.premium_weight),
            "best_effort_weight": json_number(goal.best_effort_weight),
            "preference_scale": goal.preference_scale,
        },
        "services": {
            name: (_placement(each) if isinstance(each, Placement) else _refusal(each))
            | {"ignored": [entry._asdict() for entry in plan.ignored.get(name, ())]}
            for name, each in plan.services.items()
        },
        "instances": {name: _instance(plan.instances[name]) for name in sorted(plan.instances)},
        "footprints": {at: score_to_dict(plan.footprints[at]) for at in sorted(plan.footprints)},
        "satisfaction": plan.satisfaction._asdict() if plan.satisfaction else None,
        "notes": list(plan.notes),
    }


def score_to_dict(score: Score) -> Json:
    """A value and its bound as JSON values."""
    return {"value": json_number(score.value), "bound": json_number(score.bound)}


def size_to_dict(size: Resources) -> Json:
    """A size as JSON values. `resources` is there only if the size has named resources."""
    content: Json = dict(zip(size._fields, map(json_number, size), strict=True))
    if size.named:
        content["resources"] = {name: json_number(count) for name, count in size.named.items()}
    return content


def _placement(placement: Placement) -> Json:
    cost = placement.cost
    return {
        "admitted": True,
        "cost": json_number(cost.total),
        "cost_breakdown": {
            item: json_number(getattr(cost, item))
            for item in COST_ITEMS
            if item != "resources" or cost.resources
        },
        "options": dict(sorted(placement.options.items())),
        "vnfs": {name: _vnf(vnf) for name, vnf in placement.vnfs.items()},
        "links": [_link(link) for link in placement.links],
        "chains": [_chain(chain) for chain in placement.chains],
    }


def _vnf(vnf: PlacedVnf) -> Json:
    return {
        "site": vnf.site,
        "host": vnf.host,
        **size_to_dict(vnf.size),
        "instance": vnf.instance,
        "servers": [_server(server) for server in vnf.servers],
    }


def _server(server: PlacedServer) -> Json:
    return {
        "name": server.name,
        "vdu": server.vdu,
        "host": server.host,
        "flavour": server.flavour,
        **size_to_dict(server.size),
        **({"volume_mib": json_number(server.volume_mib)} if server.volume_mib else {}),
    }


def _link(link: RoutedLink) -> Json:
    return {
        "from": link.source,
        "to": link.target,
        "mbps": json_number(link.mbps),
        "route": list(link.route),
        "via": list(link.via),
        "latency_ms": json_number(link.latency_ms),
        "jitter_ms": json_number(link.jitter_ms),
        "gateways": [{"site": site, "name": name} for site, name in link.gateways],
        "flows": [
            {"site": site, "from": source, "to": target, "mbps": json_number(mbps)}
            for site, source, target, mbps in link.flows
        ],
    }


def _chain(chain: ChainReport) -> Json:
    return {
        "name": chain.name,
        "path": list(chain.path),
        "latency_ms": json_number(chain.latency_ms),
        "max_latency_ms": json_number(chain.max_latency_ms),
        "jitter_ms": json_number(chain.jitter_ms),
        "max_jitter_ms": json_number(chain.max_jitter_ms),
    }


def _refusal(refusal: Refusal) -> Json:
    return {
        "admitted": False,
        "reason": refusal.reason,
        "code": refusal.code,
        "conflict": list(refusal.conflict),
        "suggestions": [
            {
                **each._asdict(),
                "current": json_number(each.current),
                "needed": json_number(each.needed),
            }
            for each in refusal.suggestions
        ],
        "lost_to": list(refusal.lost_to),
    }


def _instance(instance: Instance) -> Json:
    return {
        "function": instance.function,
        "site": instance.site,
        "host": instance.host,
        "flavour": instance.flavour,
        **size_to_dict(instance.size),
        "tenant_cpu": json_number(instance.tenant_cpu),
        "cost": json_number(instance.cost),
        "running": instance.running,
        **({"runtime": instance.runtime} if instance.runtime else {}),
    }
