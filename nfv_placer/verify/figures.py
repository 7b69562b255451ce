"""Comparing and wording figures.

NaN is a figure that the plan leaves out, or one that an earlier violation makes unknowable.
It neither differs from anything nor exceeds anything, so that each fault is reported once.
"""

from collections.abc import Iterator
from math import isnan

from nfv_placer.model.resources import TOLERANCE, Resources, within

UNITS = ("vCPUs", "MiB of memory", "MiB of storage")


def differs(stated: float, actual: float) -> bool:
    return stated != actual and abs(stated - actual) > TOLERANCE * max(1.0, abs(actual))


def exceeds(amount: float, limit: float | None) -> bool:
    return limit is not None and amount > limit and not within(amount, limit)


def sizes_differ(stated: Resources, actual: Resources) -> bool:
    return stated != actual and any(map(differs, stated, actual))


def shown(number: float) -> str:
    return f"{number:.9g}"


def shown_size(size: Resources) -> str:
    return ", ".join(
        f"{shown(amount)} {unit}"
        for amount, unit in zip(size, UNITS, strict=True)
        if not isnan(amount) and (amount or unit == UNITS[0])
    )


def overload(load: float, used: float, capacity: float, unit: str) -> str | None:
    """How the plan's load breaks a capacity, if it does. An earlier overload is not its fault."""
    if not (load and exceeds(load + used, capacity)):
        return None
    booked = f", of which {shown(used)} are already booked" if used else ""
    return f"the plan needs {shown(load)} {unit}; the capacity is {shown(capacity)}{booked}"


def overloads(load: Resources, used: Resources, capacity: Resources) -> Iterator[str]:
    return filter(None, map(overload, load, used, capacity, UNITS))
