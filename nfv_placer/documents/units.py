"""Parses numbers and quantities with units. Each function raises ValueError with the cause."""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from math import inf

from nfv_placer.model.errors import did_you_mean

_QUANTITY = re.compile(r"([-+]?[\d.,](?:[\d.,_' ]*[\d.])?(?:[eE][-+]?\d{1,2})?) ?(\D*)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([,._' ])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_MAX_MAGNITUDE = 1e18
_PREFIXES = {"": 1} | {
    letter + binary: (1024 if binary else 1000) ** power
    for power, letter in enumerate("kmgtp", 1)
    for binary in ("", "i")
}
_RATE = re.compile(r"(?i)([kmgt]i?)? ?(b|bits?|bytes?)(ps|/s|/sec| per second)?")
_SIZE = re.compile(r"(?i)([kmgtp]i?)?(b|bytes?)?")


def _factors_by_unit(names_by_factor: dict[str, str]) -> dict[str, Fraction]:
    return {
        name: Fraction(factor)
        for factor, names in names_by_factor.items()
        for name in names.split()
    }


_MS_PER = _factors_by_unit(
    {
        "1e-6": "ns",
        "1e-3": "us µs μs usec microsecond microseconds",
        "1": "ms msec millisecond milliseconds",
        "1e3": "s sec second seconds",
    }
)
_KM_PER = _factors_by_unit(
    {"1e-3": "m metres meters", "1": "km kilometres kilometers", "1.609344": "mi mile miles"}
)
_GHZ_PER = _factors_by_unit({"1e-9": "hz", "1e-6": "khz", "1e-3": "mhz", "1": "ghz"})


def number(value: object, decimal_mark: str | None = None) -> float:
    """A number without a unit. `decimal_mark`, if known, decides what 1,000 and 1.000 mean."""
    if type(value) in (int, float) and abs(value) <= _MAX_MAGNITUDE:  # type: ignore[arg-type]
        return float(value)  # type: ignore[arg-type]
    amount, unit = split(value, decimal_mark)
    if unit:
        raise ValueError(f"'{value}' is not a number")
    return float(amount)


def split(value: object, decimal_mark: str | None = None) -> tuple[Fraction, str]:
    """Split a quantity into its exact amount and its unit, which may be empty."""
    text = " ".join(str(value).replace("−", "-").replace("\u2019", "'").split())
    match = _QUANTITY.fullmatch(text) if len(text) < 100 else None
    if match is None:
        raise ValueError(f"'{text[:100]}' is not a number")
    digits = _without_grouping(match[1], decimal_mark)
    try:
        amount = Fraction(digits)
    except ValueError:
        raise ValueError(f"'{text}' is not a number") from None
    if abs(amount) > _MAX_MAGNITUDE:
        raise ValueError(f"'{text}' is too large")
    return amount, match[2]


def _without_grouping(digits: str, decimal_mark: str | None) -> str:
    if grouped := _GROUPED.fullmatch(digits):
        mark = grouped[1]
        if grouped[2] or digits.count(mark) > 1 or mark not in ".,":
            digits = digits.replace(mark, "")
        elif mark == "," and decimal_mark is None:
            whole, part = digits.replace(",", ""), digits.replace(",", ".")
            raise ValueError(f"'{digits}' is ambiguous: write {whole} or {part}")
        elif mark != (decimal_mark or "."):
            digits = digits.replace(mark, "")
    return digits.replace(",", ".")


def _unit_reader(
    what: str, likely: Mapping[float, str], factor: Callable[[str], Fraction | None], common: str
) -> Callable[..., float]:
    """Build the parser for one kind of quantity.

    Args:
        what: The kind, for messages.
        likely: The units to advise for a number without one, by the amount that it is below.
        factor: Gives a unit's size, or None.
        common: The units to list for an unknown one.
    """

    @lru_cache(maxsize=4096)
    def convert(text: str, bare: str | None, decimal_mark: str | None) -> float:
        amount, unit = split(text, decimal_mark)
        unit = unit or bare or ""
        if not unit:
            if not amount:
                return 0.0
            advised = next(names for below, names in likely.items() if amount < below)
            examples = " or ".join(f"{text} {name}" for name in advised.split())
            cause = f"{text} has no unit, so it is ambiguous; write, for example, {examples}"
            raise ValueError(cause)
        if (per_unit := factor(unit)) is None:
            hint = did_you_mean(unit, common.split(", ")) or f"; use one of {common}"
            raise ValueError(f"'{unit}' is not a unit of {what}{hint}")
        return float(amount * per_unit)

    def read(value: object, bare: str | None = None, decimal_mark: str | None = None) -> float:
        """`bare` is the unit of a number that has none, if the file format defines one."""
        return convert(str(value), bare, decimal_mark)

    return read


def _mbps_per(unit: str) -> Fraction | None:
    match = _RATE.fullmatch(unit)
    if match is None:
        return None
    prefix, base, per_second = match.groups("")
    if base == "B" and per_second == "PS":
        base = "b"  # In MBPS, the capital B does not mean bytes.
    bits = 8 if base == "B" or base.lower().startswith("byte") else 1
    if bits == 8 and not per_second:
        return None
    return Fraction(_PREFIXES[prefix.lower()] * bits, 10**6)


def _mib_per(unit: str) -> Fraction | None:
    match = _SIZE.fullmatch(unit)
    return match and Fraction(_PREFIXES[(match[1] or "").lower()], 2**20)


def _bytes_per(unit: str) -> Fraction | None:
    per_unit = _mib_per(unit)
    return per_unit and per_unit * 2**20


_RATE_UNITS = {101: "Gbps Mbps", 1e6: "Mbps", inf: "bps"}
_MEMORY_UNITS = {128: "GiB", 1024: "MiB GiB", 2**24: "MiB", inf: "B"}
_DISK_UNITS = {4096: "GiB", 2**24: "GiB MiB", inf: "B"}
_SIZE_UNITS = "MiB, GiB, TiB, MB, GB, TB"

mbps = _unit_reader("bit rate", _RATE_UNITS, _mbps_per, "kbps, Mbps, Gbps, Tbps")
mib = _unit_reader("size", _MEMORY_UNITS, _mib_per, _SIZE_UNITS)
disk_mib = _unit_reader("size", _DISK_UNITS, _mib_per, _SIZE_UNITS)
octets = _unit_reader("size", {inf: "B"}, _bytes_per, "B, kB, KiB")
ms = _unit_reader("time", {inf: "ms"}, lambda unit: _MS_PER.get(unit.lower()), "us, ms, s")
km = _unit_reader("distance", {inf: "km"}, lambda unit: _KM_PER.get(unit.lower()), "m, km, mi")
ghz = _unit_reader(
    "frequency",
    {100: "GHz", 1e6: "MHz", inf: "Hz"},
    lambda unit: _GHZ_PER.get(unit.lower()),
    "MHz, GHz",
)
