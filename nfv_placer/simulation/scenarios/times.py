"""A scenario's arrivals, lifetimes and failures."""

import re
from math import inf
from typing import Any

from nfv_placer.documents import Table, units
from nfv_placer.documents.tree import text_of
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.simulation.online.timing import FOR_EVER, Breakdowns, Generated, Lifetime, Outage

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
    settings.read("load", lambda _: _above_zero(settings.ratio("load")), None)
    return settings.ratio("load", 1.0)


def read_duration(settings: Table) -> float | None:
    if "duration" in settings and "requests" in settings:
        raise settings.error("duration", "give either this or requests")
    return settings.read("duration", _period, None)


def read_timing(settings: Table, requests: int) -> Generated:
    arrivals = settings.table("arrivals")
    at_once = arrivals.text("together", "").lower() == "all"
    together = requests if at_once else arrivals.integer("together", 1)
    if together < 1:
        raise arrivals.error("together", "needs to be at least 1")
    return Generated(
        arrivals.read("rate", _rate, 1.0) * read_load(settings),
        arrivals.choice("process", ("poisson", "regular"), "poisson") == "poisson",
        together,
        settings.read("window", _duration, 0.0),
        _lifetime(settings),
    )


def _lifetime(settings: Table) -> Lifetime:
    if not isinstance(spread := settings.get("lifetime"), Table):
        if settings.text("lifetime", "forever").lower() == "forever":
            return FOR_EVER
        return Lifetime(*[settings.read("lifetime", _period)] * 2)
    if "mean" in spread:
        if len(spread) > 1:
            raise settings.error("lifetime", "give either a mean, or a min and a max")
        return Lifetime(mean=spread.read("mean", _period))
    least, most = spread.read("min", _duration), spread.read("max", _period)
    if least > most:
        raise spread.error("min", "is above max")
    return Lifetime(least, most)


def read_failures(settings: Table, hours: float) -> list[Outage | Breakdowns]:
    """`hours` is about how long the run lasts."""
    failures: list[Outage | Breakdowns] = []
    for entry in settings.sequence("failures").tables():
        sites = (*entry.texts("site"), *entry.texts("sites"))
        if ("at" in entry) == ("mean_between" in entry):
            raise InputError("a failure needs either 'at' or 'mean_between'", entry.origin)
        if "at" in entry:
            if not sites:
                raise InputError("'site' is missing", entry.origin)
            start, lasts = entry.read("at", _duration), entry.read("lasts", _period, inf)
            failures += [Outage(start, site, lasts) for site in sites]
            continue
        between, repair = entry.read("mean_between", _period), entry.read("mean_repair", _period)
        if hours / (between + repair) > MAX_OUTAGES_PER_SITE:
            cause = f"each site would fail over {MAX_OUTAGES_PER_SITE:,} times"
            raise entry.error("mean_between", cause)
        failures.append(Breakdowns(sites, between, repair))
    return failures
