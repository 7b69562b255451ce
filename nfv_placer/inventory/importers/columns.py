"""Interprets CSV columns and graph attributes: a heading as a field and unit, a cell as a value."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, Literal, NamedTuple, get_args

from nfv_placer.documents import Table, units
from nfv_placer.documents.tree import match_choice
from nfv_placer.inventory.importers.draft import Fields, clean_text
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.resources import Runtime

RowKind = Literal["place", "link"]

_COMMON = {"description": "description, comment, comments, note, notes, remarks"}
_SPELLINGS: dict[RowKind, dict[str, str]] = {
    "place": _COMMON
    | {
        "name": "name, site, site name, node, node name, label, pop, pop name, dc, datacentre, "
        "datacenter, data centre, data center, standort, sitio, nom, nombre",
        "id": "id, site id, node id, code, site code",
        "city": "city, location",
        "kind": "kind, type, role, site type, node type",
        "provider": "provider, operator, owner, anbieter, betreiber",
        "latitude": "latitude, lat, breitengrad, latitud",
        "longitude": "longitude, lon, long, lng, langengrad, longitud",
        "coordinates": "coordinates, coords, lat lon, lat long, gps",
        "cpu": "cpu, cpus, vcpu, vcpus, cores, cpu cores",
        "memory": "memory, ram, mem, arbeitsspeicher",
        "storage": "storage, disk",
        "max_utilisation": "max utilisation, max utilization, utilisation cap, utilization cap",
        "carbon": "carbon, co2, carbon intensity",
        "runtimes": "runtimes, runtime",
        "tags": "tags, tag",
        "images": "images",
        "excluded_functions": "excluded functions",
        "driver": "driver, vim, vim driver",
        "cloud": "cloud, vim cloud",
    },
    "link": _COMMON
    | {
        "from": "from, source, src, a, a end, end a, site a, node a, site 1, node 1, from site, "
        "source site, from node, endpoint a, origin, von",
        "to": "to, target, dst, dest, destination, b, b end, end b, z end, site b, node b, site 2, "
        "node 2, to site, target site, destination site, to node, endpoint b, nach",
        "name": "name, link, link name, id, link id, circuit, circuit id",
        "capacity": "capacity, bandwidth, bw, speed, rate, link speed, link capacity, kapazitat, "
        "bandbreite",
        "latency": "latency, delay, latenz, latence, latencia",
        "round_trip": "rtt, round trip, round trip time",
        "jitter": "jitter",
        "length": "length, distance, dist",
        "half_duplex": "half duplex",
    },
}
_FIELDS = {
    kind: {
        spelling.replace(" ", ""): field
        for field, spellings in fields.items()
        for spelling in spellings.split(", ")
    }
    for kind, fields in _SPELLINGS.items()
}
QUANTITIES: dict[str, Callable[..., float]] = {
    "memory": units.mib,
    "storage": units.mib,
    "capacity": units.mbps,
    "latency": units.ms,
    "round_trip": units.ms,
    "jitter": units.ms,
    "length": units.km,
}
_PRICE_WORDS = {"price", "prices", "cost", "preis", "prix", "precio"}
_CURRENCY_WORDS = {"eur", "usd", "gbp", "chf"}
_IGNORED_WORDS = {"per", "pro", "in", "h", "hr", "hour", "hourly", "month", *_CURRENCY_WORDS}
_PRICE_QUALIFIERS: dict[RowKind, dict[str, set[str]]] = {
    "place": {
        "price": set(),
        "cpu_price": {"cpu", "vcpu", "core"},
        "memory_price": {"memory", "mem", "ram", "gib", "gb"},
        "storage_price": {"storage", "disk", "gib", "gb"},
    },
    "link": {
        "price": set(),
        "mbps_price": {"mbps", "mbit", "s"},
        "gbps_price": {"gbps", "gbit", "s"},
        "flat_price": {"flat", "fixed", "virtual", "link"},
    },
}
_CHECKED_FOR_TYPOS = (*QUANTITIES, "max_utilisation", "runtimes", "latitude", "longitude", "price")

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


class ColumnHeading(NamedTuple):
    """The field that a column holds, and the unit that its heading states."""

    field: str
    unit: str | None = None


def apply_renames(written: str, columns: Mapping[str, str]) -> str:
    """The heading that the user mapped this one to with `--column`, or else the same heading."""
    return next((new for old, new in columns.items() if _words(old) == _words(written)), written)


@lru_cache(maxsize=1024)
def parse_heading(written: str, kind: RowKind) -> ColumnHeading | None:
    """Understands `Memory (GiB)`, `memory_gib`, `RAM in GiB` and `Price per vCPU`. Else None."""
    if len(written) > 100:
        return None
    written = unicodedata.normalize("NFKC", written)
    words = _words(written)
    if _PRICE_WORDS.intersection(words):
        rest = set(words) - _PRICE_WORDS - _IGNORED_WORDS
        matches = [key for key, allowed in _PRICE_QUALIFIERS[kind].items() if rest <= allowed]
        return ColumnHeading(matches[0]) if matches else None
    if field := _field(written, kind):
        return ColumnHeading(field)
    if bracketed := re.fullmatch(r"(.+?)[(\[] *(?:in )?(.*?) *[)\]]\W*", written, re.DOTALL):
        inside = _field(bracketed[2], kind) if _words(bracketed[1]) == ["capacity"] else None
        field = inside or _field(bracketed[1], kind)
        return ColumnHeading(field, None if inside else bracketed[2]) if field else None
    for separator in re.finditer(r"(?i)[\s_./,-]+(?:in +)?|(?-i:(?<=[a-z])(?=[A-Z]))", written):
        field, unit = _field(written[: separator.start()], kind), written[separator.end() :].strip()
        if field in QUANTITIES and is_unit(unit.replace("_", "/"), field):
            return ColumnHeading(field, unit.replace("_", "/"))
    return None


def misspelt_field(written: str) -> str | None:
    """The field that an unknown heading nearly spells, if ignoring it would remove a limit."""
    first = "".join(_words(written)[:1])
    near = get_close_matches(first, (*_CHECKED_FOR_TYPOS, "bandwidth"), n=1, cutoff=0.82)
    return near[0] if near and near[0] != first else None


def _field(written: str, kind: RowKind) -> str | None:
    words = _words(written)
    if kind == "place" and len(words) > 1:
        words = [word for word in words if word not in ("capacity", "total")]
    return _FIELDS[kind].get("".join(words))


def is_unit(unit: str, field: str) -> bool:
    """Whether `unit` is a valid unit for the field, which is one of `QUANTITIES`."""
    try:
        QUANTITIES[field](1, unit)
    except ValueError:
        return False
    return True


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(each for each in letters if not unicodedata.combining(each))
    return re.findall(r"[^\W_]+", unaccented)


def detect_decimal_mark(rows: Iterable[tuple[Table, Mapping[str, ColumnHeading]]]) -> str | None:
    """The decimal mark that a file's numbers use. None if they show neither or both."""
    marks = set()
    for row, headings in rows:
        for written, (field, _) in headings.items():
            is_numeric = field in _NUMBERS or field in _DEGREES
            if is_numeric and (digits := _DIGITS.search(row.get(written, ""))):
                last = digits[0].rstrip("0123456789")[-1:]
                is_clear = field in _DEGREES or not _THREE_DIGITS_AFTER.fullmatch(digits[0])
                if last and digits[0].count(last) == 1 and is_clear:
                    marks.add(last)
    return marks.pop() if len(marks) == 1 else None


def read_fields(row: Table, headings: Mapping[str, ColumnHeading], mark: str | None) -> Fields:
    """Parse a row's non-empty cells. If the decimal `mark` is None, 1,000 and 1.000 are refused."""
    fields: Fields = {}
    for written, (field, unit) in headings.items():
        text = clean_text(row.get(written, ""))
        if not text or (text.casefold() in _BLANKS and field not in _NAMES):
            continue
        try:
            is_flag = field == "half_duplex"
            fields[field] = row.flag(written) if is_flag else _value(text, field, unit, mark)
        except ValueError as error:
            hint = ""
            if "has no unit" in str(error):
                example = str(error).split()[-1]
                hint = f', or pass --column "{written}={field} ({example})"'
            raise row.error(written, f"{error}{hint}") from None
    degrees = [fields.pop(field) for field in _DEGREES if field in fields]
    if len(degrees) == 2:
        fields["coordinates"] = Coordinates(*degrees)
    elif degrees:
        fields["half_located"] = True
    return fields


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
        return [match_choice(word, get_args(Runtime)) for word in re.findall(r"[^\s,;|/+]+", text)]
    if field in ("tags", "images", "excluded_functions"):
        return [word.strip() for word in re.split(r"[,;|]", text) if word.strip()]
    return text


def _amount(text: str, field: str, unit: str | None, mark: str | None) -> float:
    digits = _DIGITS.search(text) if mark is None else None
    if digits and _THREE_DIGITS_AFTER.fullmatch(digits[0]):
        raise ValueError(
            f"'{digits[0]}' is ambiguous, since the mark may separate thousands or decimals; "
            "pass --decimal point or --decimal comma"
        )
    if field in QUANTITIES:
        amount = QUANTITIES[field](text, unit, mark)
    elif field == "max_utilisation":
        in_percent = text.endswith("%") or unit == "%"
        amount = units.number(text.removesuffix("%"), mark) / (100 if in_percent else 1)
        if amount > 1:
            raise ValueError(f"{text} is above 100%; write, for example, 0.8 or 80%")
    else:
        amount = units.number(_CURRENCY.sub("", text) if "price" in field else text, mark)
    if amount < 0:
        raise ValueError(f"{text} is negative")
    return amount


def _degrees(text: str, field: str) -> float:
    """Parses 53.55, 53,55 N and 53°33'N. An angle has no thousands, so either mark is decimal."""
    limit, sides = _DEGREES[field]
    match = _ANGLE.fullmatch(text.strip())
    if match is None or match[4] not in sides:
        raise ValueError(f"'{text}' is not a {field}")
    whole, minutes, seconds = (
        units.number(part.replace(",", "."), ".") for part in match.groups("0")[:3]
    )
    angle = round(abs(whole) + minutes / 60 + seconds / 3600, 8)
    if angle > limit:
        raise ValueError(f"{text} is out of range; a {field} is at most {limit}")
    return -angle if match[1][0] in "-−" or match[4] == sides[1] else angle
