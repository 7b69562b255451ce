"""Reads a scenario's settings: generator parameters, arrivals, lifetimes and failures."""

import re
from dataclasses import fields
from math import inf
from typing import Any, Literal, get_args, get_origin, get_type_hints

from nfv_placer.documents import Items, Table, units
from nfv_placer.documents.schema import known_keys
from nfv_placer.documents.tree import text_of
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.simulation.online.events import (
    FOREVER,
    GeneratedArrivals,
    LifetimeDistribution,
    RandomFailures,
    SiteOutage,
)
from nfv_placer.simulation.workload import GENERATORS, Workload

# Integer parameters count sites, hosts or VNFs. A larger value is probably a typing mistake.
MAX_COUNT = 20_000

_HOURS = {
    name: hours
    for hours, names in {
        1 / 3600: "s sec second seconds",
        1 / 60: "min minute minutes",
        1.0: "h hr hour hours",
        24.0: "d day days",
        168.0: "w week weeks",
        8766.0: "y year years",
    }.items()
    for name in names.split()
}
_PER = re.compile(r"(.*?)\s*(?:/|\bper\b)\s*(.*)")
MAX_OUTAGES_PER_SITE = 100_000


def read_generator(settings: Table) -> Workload | None:
    """Build the named generator, if any, reading each parameter by the type of its field."""
    parameters = settings.table("parameters")
    name = settings.choice("generator", GENERATORS.names(), None)
    kind = GENERATORS.load(name) if name else None
    known = [each.name for each in fields(kind)] if kind else []
    for key in parameters:
        if key not in known:
            hint = did_you_mean(key, [*known, *known_keys("scenario")])
            hint = hint or (f"; {name} has {', '.join(known)}" if known else "")
            cause = f"no setting or parameter is called '{key}'{hint}"
            raise InputError(cause, parameters.origin_of(key))
    if kind is None:
        return None
    types = get_type_hints(kind)
    values = {key: _value(parameters, key, types[key]) for key in parameters}
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(error.cause, error.origin or parameters.origin) from None


def _value(entries: Table | Items, key: Any, kind: Any) -> Any:
    members = get_args(kind)
    if get_origin(kind) is Literal:
        return entries.choice(key, members)
    if get_origin(kind) is tuple and members[-1] is Ellipsis:
        if not (items := entries.sequence(key)):
            raise entries.error(key, "needs at least one value")
        return tuple(_value(items, index, members[0]) for index in range(len(items)))
    if get_origin(kind) is tuple:
        return read_range(entries, key, members[0])
    if kind is int and (count := entries.integer(key)) > MAX_COUNT:
        raise entries.error(key, f"{count:,} is over the limit of {MAX_COUNT:,}")
    getters: dict[type, Any] = {bool: entries.flag, int: entries.integer, float: entries.number}
    return getters.get(kind, entries.text)(key)


def read_range(entries: Table | Items, key: Any, kind: type) -> tuple[Any, Any]:
    """Read `[minimum, maximum]`, or one value for both."""
    items = entries.sequence(key)
    ends = [_value(items, index, kind) for index in range(len(items))]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise entries.error(key, "expected one value, or a minimum and a maximum")
    return ends[0], ends[-1]


def _hours_in(unit: str) -> float:
    if (hours := _HOURS.get(unit.lower())) is None:
        hint = did_you_mean(unit, _HOURS) or "; use s, min, h, days, weeks or years"
        raise ValueError(f"'{unit}' is not a unit of time{hint}")
    return hours


def _duration(value: Any) -> float:
    amount, unit = units.split(value)
    if amount < 0:
        raise ValueError(f"{value} is negative")
    return float(amount) * _hours_in(unit or "h")


def _above_zero(amount: float) -> float:
    if amount <= 0:
        raise ValueError("needs to be above 0")
    return amount


def _period(value: Any) -> float:
    return _above_zero(_duration(value))


def _rate(value: Any) -> float:
    count, unit = per.groups() if (per := _PER.fullmatch(text_of(value))) else (value, "h")
    return _above_zero(units.number(count) / _hours_in(unit))


def read_load(settings: Table) -> float:
    """The factor on the arrival rate."""
    return settings.read("load", lambda _: _above_zero(settings.ratio("load")), 1.0)


def read_duration(settings: Table) -> float | None:
    """The `duration` in hours, or None."""
    if "duration" in settings and "requests" in settings:
        raise settings.error("duration", "give either this or requests")
    return settings.read("duration", _period, None)


def read_arrivals(settings: Table, requests: int) -> GeneratedArrivals:
    """The arrival process of a run with that many requests."""
    arrivals = settings.table("arrivals")
    all_together = arrivals.text("together", "").lower() == "all"
    together = requests if all_together else arrivals.integer("together", 1)
    if together < 1:
        raise arrivals.error("together", "needs to be at least 1")
    return GeneratedArrivals(
        arrivals.read("rate", _rate, 1.0) * read_load(settings),
        arrivals.choice("process", ("poisson", "regular"), "poisson") == "poisson",
        together,
        settings.read("window", _duration, 0.0),
        _lifetime(settings),
    )


def _lifetime(settings: Table) -> LifetimeDistribution:
    if not isinstance(distribution := settings.get("lifetime"), Table):
        if settings.text("lifetime", "forever").lower() == "forever":
            return FOREVER
        return LifetimeDistribution(*[settings.read("lifetime", _period)] * 2)
    if "mean" in distribution:
        if len(distribution) > 1:
            raise settings.error("lifetime", "give either a mean, or a min and a max")
        return LifetimeDistribution(mean=distribution.read("mean", _period))
    minimum, maximum = distribution.read("min", _duration), distribution.read("max", _period)
    if minimum > maximum:
        raise distribution.error("min", "is above max")
    return LifetimeDistribution(minimum, maximum)


def read_failures(settings: Table, hours: float) -> list[SiteOutage | RandomFailures]:
    """The site failures. `hours` is the approximate length of the run."""
    failures: list[SiteOutage | RandomFailures] = []
    for entry in settings.sequence("failures").tables():
        sites = (*entry.texts("site"), *entry.texts("sites"))
        if ("at" in entry) == ("mean_between" in entry):
            raise InputError("a failure needs either 'at' or 'mean_between'", entry.origin)
        if "at" in entry:
            if not sites:
                raise InputError("'site' is missing", entry.origin)
            start, lasts = entry.read("at", _duration), entry.read("lasts", _period, inf)
            failures += [SiteOutage(start, site, lasts) for site in sites]
            continue
        between, repair = entry.read("mean_between", _period), entry.read("mean_repair", _period)
        if hours / (between + repair) > MAX_OUTAGES_PER_SITE:
            cause = f"each site would fail over {MAX_OUTAGES_PER_SITE:,} times"
            raise entry.error("mean_between", cause)
        failures.append(RandomFailures(sites, between, repair))
    return failures
