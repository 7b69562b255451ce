"""Comparing and wording figures.

NaN is a figure that the plan leaves out, or one that an earlier violation makes unknowable.
It neither differs from anything nor exceeds anything, so that each fault is reported once.
"""

from collections.abc import Iterator
from math import isnan

from nfv_placer.model.resources import TOLERANCE, Resources, resource_names, within

UNITS = {"cpu": "vCPUs", "memory_mib": "MiB of memory", "storage_mib": "MiB of storage"}


def differs(stated: float, actual: float) -> bool:
    return stated != actual and abs(stated - actual) > TOLERANCE * max(1.0, abs(actual))


def exceeds(amount: float, limit: float | None) -> bool:
    return limit is not None and amount > limit and not within(amount, limit)


def sizes_differ(stated: Resources, actual: Resources) -> bool:
    names = resource_names((stated, actual))
    return any(map(differs, stated.vector(names), actual.vector(names)))


def shown(number: float) -> str:
    return f"{number:.9g}"


def shown_size(size: Resources) -> str:
    return ", ".join(
        f"{shown(amount)} {UNITS.get(key, key)}"
        for key, amount in size.amounts.items()
        if not isnan(amount) and (amount or key == "cpu")
    )


def overload(load: float, used: float, capacity: float, unit: str) -> str | None:
    """How the plan's load breaks a capacity, if it does. An earlier overload is not its fault."""
    if not (load and exceeds(load + used, capacity)):
        return None
    booked = f", of which {shown(used)} are already booked" if used else ""
    return f"the plan needs {shown(load)} {unit}; the capacity is {shown(capacity)}{booked}"


def overloads(load: Resources, used: Resources, capacity: Resources) -> Iterator[str]:
    booked, limits = used.amounts, capacity.amounts
    for key, amount in load.amounts.items():
        if fault := overload(amount, booked.get(key, 0), limits.get(key, 0), UNITS.get(key, key)):
            yield fault
