"""Sizes as vendors write them: by a flavour's name, in millicores, or with no unit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from nfv_placer.documents import Table, units
from nfv_placer.documents.tree import text_of
from nfv_placer.model.errors import Origin
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vdu

GIB = 1024.0
USUAL_FLAVOURS = {
    "m1.tiny": Resources(1, 512, GIB),
    "m1.small": Resources(1, 2 * GIB, 20 * GIB),
    "m1.medium": Resources(2, 4 * GIB, 40 * GIB),
    "m1.large": Resources(4, 8 * GIB, 80 * GIB),
    "m1.xlarge": Resources(8, 16 * GIB, 160 * GIB),
}


def with_flavour(vdu: Vdu, flavour: str | None) -> Vdu:
    """The VDU at a named flavour. A site that lists the name overrides the size given here."""
    if flavour not in USUAL_FLAVOURS:
        return replace(vdu, cpu=None, memory_mib=None, flavour=flavour)
    cpu, memory, storage = USUAL_FLAVOURS[flavour]
    storage += vdu.storage_mib
    return replace(vdu, cpu=cpu, memory_mib=memory, storage_mib=storage, flavour=flavour)


def total(amounts: Sequence[float | None]) -> float | None:
    return None if None in amounts else sum(filter(None, amounts))


def in_millicores(value: Any) -> bool:
    return isinstance(value, str) and value.strip().endswith("m")


def cores(table: Table, key: str, bare_per_core: int = 1) -> float | None:
    """vCPUs from a number, or from Kubernetes' `500m`."""

    def convert(value: Any) -> float:
        milli = in_millicores(value)
        amount = units.number(text_of(value)[:-1] if milli else value)
        if amount < 0:
            raise ValueError(f"{value} is negative")
        return amount / (1000 if milli else bare_per_core)

    return table.read(key, convert, None)


def mebibytes(table: Table, key: str, warn: Callable[[Origin, str], None]) -> float | None:
    """A TOSCA size. Vendors mean MB or GB by a bare number, so that leaves the size unknown."""
    amount, unit = table.read(key, units.split, (0, ""))
    if amount > 0 and not unit:
        warn(table.origin_of(key), f"{key}: {table.text(key)} has no unit, so it is not used")
        return None
    return table.mib(key, None)
