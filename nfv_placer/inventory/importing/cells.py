"""From a row's cells, or a graph element's attributes, to facts."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from nfv_placer.documents import Table, units
from nfv_placer.documents.tree import one_of
from nfv_placer.inventory.importing.headings import QUANTITIES, Heading
from nfv_placer.inventory.importing.survey import Facts, tidy
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.resources import Runtime

_PRICES = ("price", "cpu_price", "memory_price", "storage_price")
_LINK_PRICES = ("mbps_price", "gbps_price", "flat_price")
_NUMBERS = {"cpu", "carbon", "max_utilisation", *_PRICES, *_LINK_PRICES, *QUANTITIES}
_DEGREES = {"latitude": (90, "NS"), "longitude": (180, "EW")}
_NAMES = ("name", "id", "city", "from", "to")
_BLANKS = {"-", "–", "—", "n/a", "n.a.", "na", "null", "none", "nan", "unlimited", "∞"}
_NODE_KINDS = re.compile(r"(?i)node|router|switch|junction|exchange|ixp?|peering( point)?|customer")
_CURRENCY = re.compile(r"[€$£¥]|\b(?:EUR|USD|GBP|CHF)\b")
_THREE_DIGITS_AFTER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_DIGITS = re.compile(r"\d[\d.,]*")
_ANGLE = re.compile(
    r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?) *°? *(?:(\d+) *['\u2032] *(?:([\d.,]+) *[\"″])?)? *([NSEW]?)"
)


def decimal_mark_of(rows: Iterable[tuple[Table, Mapping[str, Heading]]]) -> str | None:
    """The mark that a file's numbers show it to use; None when they show neither or both."""
    marks = set()
    for row, headings in rows:
        for written, (field, _) in headings.items():
            if (field in _NUMBERS or field in _DEGREES) and (
                digits := _DIGITS.search(row.get(written, ""))
            ):
                last = digits[0].rstrip("0123456789")[-1:]
                is_clear = field in _DEGREES or not _THREE_DIGITS_AFTER.fullmatch(digits[0])
                if last and digits[0].count(last) == 1 and is_clear:
                    marks.add(last)
    return marks.pop() if len(marks) == 1 else None


def facts_of(row: Table, headings: Mapping[str, Heading], mark: str | None) -> Facts:
    """The fields that are filled in. With no `mark`, 1,000 and 1.000 are both refused."""
    facts: Facts = {}
    for written, (field, unit) in headings.items():
        text = tidy(row.get(written, ""))
        if not text or (text.casefold() in _BLANKS and field not in _NAMES):
            continue
        try:
            facts[field] = (
                row.flag(written) if field == "half_duplex" else _value(text, field, unit, mark)
            )
        except ValueError as error:
            hint = ""
            if "has no unit" in str(error):
                example = str(error).split()[-1]
                hint = f', or pass --column "{written}={field} ({example})"'
            raise row.error(written, f"{error}{hint}") from None
    halves = [facts.pop(field) for field in _DEGREES if field in facts]
    if len(halves) == 2:
        facts["coordinates"] = Coordinates(*halves)
    elif halves:
        facts["half_located"] = True
    return facts


def _value(text: str, field: str, unit: str | None, mark: str | None) -> Any:
    if field in _NUMBERS:
        return _amount(text, field, unit, mark)
    if field in _DEGREES:
        return _degrees(text, field)
    if field == "coordinates":
        pair = re.split(r" *; *|, +|(?<=\d) (?=[-+\d])", text.strip("[]() "))
        pair = pair if len(pair) == 2 else text.strip("[]() ").split(",")
        if len(pair) != 2:
            raise ValueError(f"'{text}' is not a latitude and a longitude")
        return Coordinates(*map(_degrees, pair, _DEGREES))
    if field == "kind":
        return "node" if _NODE_KINDS.fullmatch(text) else "site"
    if field == "runtimes":
        return [one_of(word, get_args(Runtime)) for word in re.findall(r"[^\s,;|/+]+", text)]
    if field in ("tags", "images", "excluded_functions"):
        return [word.strip() for word in re.split(r"[,;|]", text) if word.strip()]
    return text


def _amount(text: str, field: str, unit: str | None, mark: str | None) -> float:
    if (
        mark is None
        and (digits := _DIGITS.search(text))
        and _THREE_DIGITS_AFTER.fullmatch(digits[0])
    ):
        raise ValueError(
            f"'{digits[0]}' is ambiguous, since the mark may part thousands or decimals; "
            "pass --decimal point or --decimal comma"
        )
    if field in QUANTITIES:
        amount = QUANTITIES[field](text, unit, mark)
    elif field == "max_utilisation":
        in_percent = text.endswith("%") or unit == "%"
        amount = units.number(text.removesuffix("%"), mark) / (100 if in_percent else 1)
        if amount > 1:
            raise ValueError(f"{text} is above the whole; write, say, 0.8 or 80%")
    else:
        amount = units.number(_CURRENCY.sub("", text) if "price" in field else text, mark)
    if amount < 0:
        raise ValueError(f"{text} is negative")
    return amount


def _degrees(text: str, field: str) -> float:
    """53.55, 53,55 N and 53°33'N. An angle has no thousands, so either mark is decimal."""
    limit, sides = _DEGREES[field]
    match = _ANGLE.fullmatch(text.strip())
    if match is None or match[4] not in sides:
        raise ValueError(f"'{text}' is not a {field}")
    whole, minutes, seconds = (
        units.number(part.replace(",", "."), ".") for part in match.groups("0")[:3]
    )
    angle = round(abs(whole) + minutes / 60 + seconds / 3600, 8)
    if angle > limit:
        raise ValueError(f"{text} is not on the globe, where a {field} is at most {limit}")
    return -angle if match[1][0] in "-−" or match[4] == sides[1] else angle
