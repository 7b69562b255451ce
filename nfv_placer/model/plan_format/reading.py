"""A plan from JSON values, whether we wrote them or somebody else did."""

import re
from math import inf, isclose, nan
from typing import get_args

from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.goal import Goal
from nfv_placer.model.plan import (
    ChainReport,
    Cost,
    Flow,
    Gateway,
    Instance,
    PlacedServer,
    PlacedVnf,
    Placement,
    Plan,
    Refusal,
    RoutedLink,
    Satisfaction,
    Score,
    Status,
    Suggestion,
)
from nfv_placer.model.plan_format.fields import COST_ITEMS, FORMAT, Fields
from nfv_placer.model.resources import Resources

# Stands for a figure that the file leaves out. It is written back as null, and never checked.
UNSTATED = nan


def plan_from_dict(content: object, origin: Origin | None = None) -> Plan:
    """Read the content of a plan.json, or raise InputError.

    Only the core fields are needed. A list that is left out is empty, and a figure is NaN.
    """
    plan = Fields(content, "", origin)
    _check_format(plan)
    objective, settings = plan.part("objective", required=True), plan.part("settings")
    usual = Goal()
    goal = Goal(
        objective.text("name"),
        settings.number_or("premium_weight", usual.premium_weight),
        settings.number_or("best_effort_weight", usual.best_effort_weight),
        settings.one_of("preference_scale", ("two_level", "graded"), usual.preference_scale),
    )
    return Plan(
        status=plan.one_of("status", get_args(Status)),
        goal=goal,
        objective=_score(objective),
        admitted_weight=_score(plan.part("admitted_weight")),
        services={
            name: _placement(service) if service.flag("admitted") else _refusal(service)
            for name, service in plan.named("services", required=True)
        },
        instances={name: _instance(instance) for name, instance in plan.named("instances")},
        footprints={site: _score(score) for site, score in plan.named("footprints")},
        satisfaction=_satisfaction(plan.part("satisfaction")) if plan.has("satisfaction") else None,
        strategy=settings.text_or("strategy", "unknown"),
        notes=plan.names("notes"),
    )


def _check_format(plan: Fields) -> None:
    found = plan.text_or("format", None)
    if found == FORMAT:
        return
    if found is None:
        cause = f"this is not a plan: it has no 'format', which should be '{FORMAT}'"
    elif re.fullmatch(r"nfv-place/plan/[1-9]\d*", found):
        cause = f"this plan is in a newer format ({found}) than {FORMAT}; upgrade nfv-place"
    else:
        cause = f"this is not a plan: its format is '{found}', not '{FORMAT}'"
    raise InputError(cause, plan.origin)


def _score(score: Fields) -> Score:
    return Score(score.number_or("value", UNSTATED), score.number_or("bound", UNSTATED))


def _size(holder: Fields) -> Resources:
    return Resources(
        holder.number("cpu"),
        holder.number_or("memory_mib", UNSTATED),
        holder.number_or("storage_mib", UNSTATED),
    )


def _placement(service: Fields) -> Placement:
    options = service.part("options")
    return Placement(
        vnfs={name: _vnf(vnf) for name, vnf in service.named("vnfs", required=True)},
        links=tuple(map(_link, service.listed("links"))),
        chains=tuple(map(_chain, service.listed("chains"))),
        cost=_cost(service),
        options={name: options.text(name) for name in options.content},
    )


def _cost(service: Fields) -> Cost:
    total, breakdown = service.number("cost"), service.part("cost_breakdown")
    cost = Cost(*(breakdown.number_or(item, 0.0) for item in COST_ITEMS))
    if isclose(cost.total, total, rel_tol=1e-11, abs_tol=1e-8):
        return cost
    return cost._replace(unitemised=total - cost.total)


def _vnf(vnf: Fields) -> PlacedVnf:
    return PlacedVnf(
        vnf.text("site"),
        _size(vnf),
        tuple(map(_server, vnf.listed("servers"))),
        vnf.text_or("host", None),
        vnf.text_or("instance", None),
    )


def _server(server: Fields) -> PlacedServer:
    return PlacedServer(
        server.text("name"),
        server.text("vdu"),
        _size(server),
        server.text_or("flavour", None),
        server.text_or("host", None),
    )


def _link(link: Fields) -> RoutedLink:
    return RoutedLink(
        link.text("from"),
        link.text("to"),
        link.number("mbps"),
        link.names("route", required=True),
        link.names("via"),
        link.number_or("latency_ms", UNSTATED),
        link.number_or("jitter_ms", UNSTATED),
        tuple(Gateway(each.text("site"), each.text("name")) for each in link.listed("gateways")),
        tuple(
            Flow(each.text("site"), each.text("from"), each.text("to"), each.number("mbps"))
            for each in link.listed("flows")
        ),
    )


def _chain(chain: Fields) -> ChainReport:
    return ChainReport(
        chain.text("name"),
        chain.names("path", required=True),
        chain.number_or("latency_ms", UNSTATED),
        chain.number_or("jitter_ms", UNSTATED),
        chain.number_or("max_latency_ms", None),
        chain.number_or("max_jitter_ms", None),
    )


def _refusal(service: Fields) -> Refusal:
    return Refusal(
        service.text("reason"),
        service.one_of("code", ("cannot_fit", "outranked", "not_found"), "not_found"),
        service.names("conflict"),
        tuple(
            Suggestion(
                each.text("subject"),
                each.text("setting"),
                each.number_or("current", inf),
                each.number_or("needed", inf),
                each.text("text"),
            )
            for each in service.listed("suggestions")
        ),
        service.names("lost_to"),
    )


def _instance(instance: Fields) -> Instance:
    return Instance(
        instance.text("function"),
        instance.text("site"),
        instance.number_or("tenant_cpu", UNSTATED),
        _size(instance),
        instance.text_or("flavour", None),
        instance.text_or("host", None),
        instance.number_or("cost", UNSTATED),
        instance.has("running") and instance.flag("running"),
    )


def _satisfaction(counts: Fields) -> Satisfaction:
    return Satisfaction(*(round(counts.number(key)) for key in Satisfaction._fields))
