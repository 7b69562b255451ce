"""Reads sizes as vendors write them: as a flavour's name, in millicores, or without a unit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.documents import Table, units
from nfv_placer.documents.tree import text_of
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vdu

GIB = 1024.0
_BINARY_MIB = {"MB": 1.0, "GB": GIB}
USUAL_FLAVOURS = {
    "m1.tiny": Resources(1, 512, GIB),
    "m1.small": Resources(1, 2 * GIB, 20 * GIB),
    "m1.medium": Resources(2, 4 * GIB, 40 * GIB),
    "m1.large": Resources(4, 8 * GIB, 80 * GIB),
    "m1.xlarge": Resources(8, 16 * GIB, 160 * GIB),
}


def with_flavour(vdu: Vdu, flavour: str | None) -> Vdu:
    """The VDU with a named flavour's usual size, if it has one. A site's own flavour wins."""
    if flavour not in USUAL_FLAVOURS:
        return replace(vdu, cpu=None, memory_mib=None, flavour=flavour)
    usual = USUAL_FLAVOURS[flavour]
    vdu = replace(vdu, cpu=usual.cpu, memory_mib=usual.memory_mib, flavour=flavour)
    return replace(vdu, storage_mib=usual.storage_mib + vdu.storage_mib)


def with_named_flavour(vdu: Vdu, flavour: str | None, required: bool = True) -> Vdu:
    """The VDU on the flavour that Tacker would start it with. A stated size is kept."""
    if flavour is None:
        return vdu
    if None in (vdu.cpu, vdu.memory_mib):
        return with_flavour(replace(vdu, storage_mib=vdu.volume_mib), flavour)
    return replace(vdu, flavour=flavour, flavour_required=required)


def with_minimums(vdu: Vdu, memory_mib: float | None, disk_mib: float | None) -> Vdu:
    """The VDU, booked at no less than this memory and root disk where it states less."""
    if memory_mib and memory_mib > (vdu.memory_mib or 0.0):
        vdu = replace(vdu, min_memory_mib=memory_mib)
    if disk_mib and disk_mib > vdu.storage_mib - vdu.volume_mib:
        vdu = replace(vdu, min_disk_mib=disk_mib)
    return vdu


def has_usual_size(vdu: Vdu) -> bool:
    """Whether the VDU's size is the usual one of the flavour that it names."""
    usual = USUAL_FLAVOURS.get(vdu.flavour or "")
    return usual is not None and (vdu.cpu, vdu.memory_mib) == (usual.cpu, usual.memory_mib)


def total(amounts: Sequence[float | None]) -> float | None:
    """The sum, or None if any amount is unknown."""
    return None if None in amounts else sum(filter(None, amounts))


def in_millicores(value: Any) -> bool:
    """Whether a CPU amount is written like Kubernetes' `500m`."""
    return isinstance(value, str) and value.strip().endswith("m")


def cores(table: Table, key: str, bare_per_core: int = 1) -> float | None:
    """vCPUs from `500m`, or from a plain number divided by `bare_per_core`."""

    def convert(value: Any) -> float:
        milli = in_millicores(value)
        amount = units.number(text_of(value)[:-1] if milli else value)
        if amount < 0:
            raise ValueError(f"{value} is negative")
        return amount / (1000 if milli else bare_per_core)

    return table.read(key, convert, None)


def mebibytes(builder: VendorBuilder, table: Table, key: str, binary: bool = False) -> float | None:
    """A TOSCA size in MiB. A number without a unit could be MB or GB, so it gives None.

    With `binary`, MB is read as MiB and GB as GiB, as legacy Tacker reads them.
    """
    amount, unit = table.read(key, units.split, (0, ""))
    if amount > 0 and not unit:
        text = f"{key}: {table.text(key)} has no unit, so it is not used"
        builder.ignore(table.origin_of(key), text)
        return None
    size = table.mib(key, None)
    return (
        float(amount) * _BINARY_MIB[unit.upper()]
        if binary and unit.upper() in _BINARY_MIB
        else size
    )
