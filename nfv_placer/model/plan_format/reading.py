"""Reads a plan from JSON values, written by nfv-place or by another program."""

import re
import sys
from collections.abc import Mapping
from math import inf, isclose, nan
from typing import Any, TypeVar, get_args

from nfv_placer.model.errors import Ignored, InputError, Origin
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
from nfv_placer.model.resources import Resources, Runtime

FORMAT = "nfv-place/plan/1"
COST_ITEMS = ("cpu", "memory", "storage", "functions", "resources", "network")

Default = TypeVar("Default")


class JsonObject:
    """One JSON object. A null field counts as absent, and unknown fields are ignored."""

    def __init__(self, content: object, path: str, origin: Origin | None) -> None:
        if not isinstance(content, Mapping):
            cause = f"{path or 'a plan'} must be an object, not {_shown(content)}"
            raise InputError(cause, origin)
        self.content: Mapping[str, Any] = content
        self.path = path
        self.origin = origin

    def has(self, key: str) -> bool:
        return self.content.get(key) is not None

    def text(self, key: str) -> str:
        return str(self._get(key, str, "text"))

    def text_or(self, key: str, default: Default) -> str | Default:
        return self.text(key) if self.has(key) else default

    def number(self, key: str) -> float:
        value = self._get(key, int | float, "a number")
        if isinstance(value, bool) or not abs(value) <= sys.float_info.max:
            raise self._wrong(key, "a finite number")
        return float(value)

    def number_or(self, key: str, default: Default) -> float | Default:
        return self.number(key) if self.has(key) else default

    def flag(self, key: str) -> bool:
        return bool(self._get(key, bool, "true or false"))

    def one_of(self, key: str, choices: tuple[str, ...], default: str | None = None) -> Any:
        value = self.text(key) if default is None else self.text_or(key, default)
        if value not in choices:
            raise self._wrong(key, f"one of {', '.join(choices)}")
        return value

    def names(self, key: str, required: bool = False) -> tuple[str, ...]:
        names = self._get(key, list, "a list of names") if required or self.has(key) else ()
        if not all(isinstance(name, str) for name in names):
            raise self._wrong(key, "a list of names")
        return tuple(names)

    def part(self, key: str, required: bool = False) -> "JsonObject":
        """The object under that key; an empty one if it is absent."""
        content = self._get(key, Mapping, "an object") if required or self.has(key) else {}
        return JsonObject(content, self._at(key), self.origin)

    def listed(self, key: str) -> list["JsonObject"]:
        """The objects in the list under that key."""
        items = self._get(key, list, "a list") if self.has(key) else ()
        path = self._at(key)
        return [JsonObject(item, f"{path}[{at}]", self.origin) for at, item in enumerate(items)]

    def named(self, key: str, required: bool = False) -> list[tuple[str, "JsonObject"]]:
        """The objects in the mapping under that key, with their names."""
        mapping = self.part(key, required)
        return [(name, mapping.part(name, required=True)) for name in mapping.content]

    def _get(self, key: str, kind: Any, expected: str) -> Any:
        if key not in self.content:
            raise InputError(f"{self.path or 'the plan'} has no '{key}'", self.origin)
        if not isinstance(self.content[key], kind):
            raise self._wrong(key, expected)
        return self.content[key]

    def _wrong(self, key: str, expected: str) -> InputError:
        cause = f"{self._at(key)} must be {expected}, not {_shown(self.content[key])}"
        return InputError(cause, self.origin)

    def _at(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key


def _shown(value: object) -> str:
    text = "null" if value is None else repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


# Stands for a number that the file leaves out. It is written back as null, and never checked.
UNSTATED = nan


def plan_from_dict(content: object, origin: Origin | None = None) -> Plan:
    """Read the content of a plan.json, or raise InputError.

    Only the core fields are needed. A list that is left out is empty, and a number is NaN.
    """
    plan = JsonObject(content, "", origin)
    _check_format(plan)
    objective, settings = plan.part("objective", required=True), plan.part("settings")
    defaults = Goal()
    goal = Goal(
        objective.text("name"),
        settings.number_or("premium_weight", defaults.premium_weight),
        settings.number_or("best_effort_weight", defaults.best_effort_weight),
        settings.one_of("preference_scale", ("two_level", "graded"), defaults.preference_scale),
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
        ignored={
            name: tuple(map(_ignored, entries))
            for name, service in plan.named("services")
            if (entries := service.listed("ignored"))
        },
        # Every later release lists `ignored` in each service.
        first_release=settings.has("strategy")
        and not any(service.has("ignored") for _, service in plan.named("services")),
    )


def _check_format(plan: JsonObject) -> None:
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


def _ignored(entry: JsonObject) -> Ignored:
    line = round(entry.number("line")) if entry.has("line") else None
    return Ignored(entry.text("file"), line, entry.text("what"))


def _score(score: JsonObject) -> Score:
    return Score(score.number_or("value", UNSTATED), score.number_or("bound", UNSTATED))


def _size(holder: JsonObject) -> Resources:
    named = holder.part("resources")
    return Resources(
        holder.number("cpu"),
        holder.number_or("memory_mib", UNSTATED),
        holder.number_or("storage_mib", UNSTATED),
        named={name: count for name in named.content if (count := named.number(name))},
    )


def _placement(service: JsonObject) -> Placement:
    options = service.part("options")
    return Placement(
        vnfs={name: _vnf(vnf) for name, vnf in service.named("vnfs", required=True)},
        links=tuple(map(_link, service.listed("links"))),
        chains=tuple(map(_chain, service.listed("chains"))),
        cost=_cost(service),
        options={name: options.text(name) for name in options.content},
    )


def _cost(service: JsonObject) -> Cost:
    total, breakdown = service.number("cost"), service.part("cost_breakdown")
    cost = Cost(**{item: breakdown.number_or(item, 0.0) for item in COST_ITEMS})
    if isclose(cost.total, total, rel_tol=1e-11, abs_tol=1e-8):
        return cost
    return cost._replace(unitemised=total - cost.total)


def _vnf(vnf: JsonObject) -> PlacedVnf:
    return PlacedVnf(
        vnf.text("site"),
        _size(vnf),
        tuple(map(_server, vnf.listed("servers"))),
        vnf.text_or("host", None),
        vnf.text_or("instance", None),
    )


def _server(server: JsonObject) -> PlacedServer:
    return PlacedServer(
        server.text("name"),
        server.text("vdu"),
        _size(server),
        server.text_or("flavour", None),
        server.text_or("host", None),
        server.number_or("volume_mib", 0.0),
    )


def _link(link: JsonObject) -> RoutedLink:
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


def _chain(chain: JsonObject) -> ChainReport:
    return ChainReport(
        chain.text("name"),
        chain.names("path", required=True),
        chain.number_or("latency_ms", UNSTATED),
        chain.number_or("jitter_ms", UNSTATED),
        chain.number_or("max_latency_ms", None),
        chain.number_or("max_jitter_ms", None),
    )


def _refusal(service: JsonObject) -> Refusal:
    return Refusal(
        service.text("reason"),
        service.one_of("code", ("cannot_fit", "outranked", "not_found"), "not_found"),
        service.names("conflict"),
        tuple(map(_suggestion, service.listed("suggestions"))),
        service.names("lost_to"),
    )


def _suggestion(change: JsonObject) -> Suggestion:
    subject, setting = change.text("subject"), change.text("setting")
    current, needed = change.number_or("current", inf), change.number_or("needed", inf)
    return Suggestion(subject, setting, current, needed, change.text("text"))


def _instance(instance: JsonObject) -> Instance:
    return Instance(
        instance.text("function"),
        instance.text("site"),
        instance.number_or("tenant_cpu", UNSTATED),
        _size(instance),
        instance.text_or("flavour", None),
        instance.text_or("host", None),
        instance.number_or("cost", UNSTATED),
        instance.has("running") and instance.flag("running"),
        instance.one_of("runtime", get_args(Runtime)) if instance.has("runtime") else None,
    )


def _satisfaction(counts: JsonObject) -> Satisfaction:
    return Satisfaction(*(round(counts.number(key)) for key in Satisfaction._fields))
