"""What a column's heading, or a graph's attribute, means: a field and perhaps a unit."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Literal, NamedTuple

from nfv_placer.documents import units

Subject = Literal["place", "link"]

_COMMON = {"description": "description, comment, comments, note, notes, remarks"}
_SPELLINGS: dict[Subject, dict[str, str]] = {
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
    subject: {
        spelling.replace(" ", ""): field
        for field, spellings in fields.items()
        for spelling in spellings.split(", ")
    }
    for subject, fields in _SPELLINGS.items()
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
_FILLERS = {"per", "pro", "in", "eur", "usd", "gbp", "chf", "h", "hr", "hour", "hourly", "month"}
_PRICED: dict[Subject, dict[str, set[str]]] = {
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
_SLIPS_MATTER_IN = (*QUANTITIES, "max_utilisation", "runtimes", "latitude", "longitude", "price")


class Heading(NamedTuple):
    field: str
    unit: str | None = None


def renamed(written: str, columns: Mapping[str, str]) -> str:
    """The heading that the user put in the place of this one, if any."""
    return next((new for old, new in columns.items() if _words(old) == _words(written)), written)


@lru_cache(maxsize=1024)
def meaning(written: str, subject: Subject) -> Heading | None:
    """Reads `Memory (GiB)`, `memory_gib`, `RAM in GiB` and `Price per vCPU` alike."""
    if len(written) > 100:
        return None
    written = unicodedata.normalize("NFKC", written)
    words = _words(written)
    if _PRICE_WORDS.intersection(words):
        rest = set(words) - _PRICE_WORDS - _FILLERS
        return next((Heading(key) for key, said in _PRICED[subject].items() if rest <= said), None)
    if field := _field(written, subject):
        return Heading(field)
    if bracketed := re.fullmatch(r"(.+?)[(\[] *(?:in )?(.*?) *[)\]]\W*", written, re.DOTALL):
        inside = _field(bracketed[2], subject) if _words(bracketed[1]) == ["capacity"] else None
        field = inside or _field(bracketed[1], subject)
        return Heading(field, None if inside else bracketed[2]) if field else None
    for gap in re.finditer(r"(?i)[\s_./,-]+(?:in +)?|(?-i:(?<=[a-z])(?=[A-Z]))", written):
        field, unit = _field(written[: gap.start()], subject), written[gap.end() :].strip()
        if field in QUANTITIES and is_unit(unit.replace("_", "/"), field):
            return Heading(field, unit.replace("_", "/"))
    return None


def slip_of(written: str) -> str | None:
    """The field that an unknown heading nearly names, where ignoring it would lift a limit."""
    first = "".join(_words(written)[:1])
    near = get_close_matches(first, (*_SLIPS_MATTER_IN, "bandwidth"), n=1, cutoff=0.82)
    return near[0] if near and near[0] != first else None


def _field(written: str, subject: Subject) -> str | None:
    words = _words(written)
    if subject == "place" and len(words) > 1:
        words = [word for word in words if word not in ("capacity", "total")]
    return _FIELDS[subject].get("".join(words))


def is_unit(unit: str, field: str) -> bool:
    try:
        QUANTITIES[field](1, unit)
    except ValueError:
        return False
    return True


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(
        r"[^\W_]+", "".join(each for each in letters if not unicodedata.combining(each))
    )
