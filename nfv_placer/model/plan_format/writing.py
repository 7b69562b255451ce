"""A plan as plain JSON values."""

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
from nfv_placer.model.plan_format.fields import COST_ITEMS, FORMAT
from nfv_placer.model.resources import Resources

Json = dict[str, Any]


def tidy(number: float | None) -> float | None:
    """A figure as JSON holds it: free of floating-point noise, and None unless it is finite."""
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
        "objective": {"name": goal.objective, **_score(plan.objective)},
        "admitted_weight": _score(plan.admitted_weight),
        "settings": {
            "strategy": plan.strategy,
            "premium_weight": tidy(goal.premium_weight),
            "best_effort_weight": tidy(goal.best_effort_weight),
            "preference_scale": goal.preference_scale,
        },
        "services": {
            name: _placement(each) if isinstance(each, Placement) else _refusal(each)
            for name, each in plan.services.items()
        },
        "instances": {name: _instance(plan.instances[name]) for name in sorted(plan.instances)},
        "footprints": {site: _score(plan.footprints[site]) for site in sorted(plan.footprints)},
        "satisfaction": plan.satisfaction._asdict() if plan.satisfaction else None,
        "notes": list(plan.notes),
    }


def _score(score: Score) -> Json:
    return {"value": tidy(score.value), "bound": tidy(score.bound)}


def _size(size: Resources) -> Json:
    return {resource: tidy(amount) for resource, amount in size._asdict().items()}


def _placement(placement: Placement) -> Json:
    cost = placement.cost
    return {
        "admitted": True,
        "cost": tidy(cost.total),
        "cost_breakdown": {item: tidy(getattr(cost, item)) for item in COST_ITEMS},
        "options": dict(sorted(placement.options.items())),
        "vnfs": {name: _vnf(vnf) for name, vnf in placement.vnfs.items()},
        "links": [_link(link) for link in placement.links],
        "chains": [_chain(chain) for chain in placement.chains],
    }


def _vnf(vnf: PlacedVnf) -> Json:
    return {
        "site": vnf.site,
        "host": vnf.host,
        **_size(vnf.size),
        "instance": vnf.instance,
        "servers": [_server(server) for server in vnf.servers],
    }


def _server(server: PlacedServer) -> Json:
    return {
        "name": server.name,
        "vdu": server.vdu,
        "host": server.host,
        "flavour": server.flavour,
        **_size(server.size),
    }


def _link(link: RoutedLink) -> Json:
    return {
        "from": link.source,
        "to": link.target,
        "mbps": tidy(link.mbps),
        "route": list(link.route),
        "via": list(link.via),
        "latency_ms": tidy(link.latency_ms),
        "jitter_ms": tidy(link.jitter_ms),
        "gateways": [{"site": site, "name": name} for site, name in link.gateways],
        "flows": [
            {"site": site, "from": source, "to": target, "mbps": tidy(mbps)}
            for site, source, target, mbps in link.flows
        ],
    }


def _chain(chain: ChainReport) -> Json:
    return {
        "name": chain.name,
        "path": list(chain.path),
        "latency_ms": tidy(chain.latency_ms),
        "max_latency_ms": tidy(chain.max_latency_ms),
        "jitter_ms": tidy(chain.jitter_ms),
        "max_jitter_ms": tidy(chain.max_jitter_ms),
    }


def _refusal(refusal: Refusal) -> Json:
    return {
        "admitted": False,
        "reason": refusal.reason,
        "code": refusal.code,
        "conflict": list(refusal.conflict),
        "suggestions": [
            {**each._asdict(), "current": tidy(each.current), "needed": tidy(each.needed)}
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
        **_size(instance.size),
        "tenant_cpu": tidy(instance.tenant_cpu),
        "cost": tidy(instance.cost),
        "running": instance.running,
    }
