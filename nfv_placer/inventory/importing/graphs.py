"""A graph's nodes and edges as places and links, with the Internet Topology Zoo's conventions."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from nfv_placer.documents import Table, units
from nfv_placer.inventory.importing.cells import facts_of
from nfv_placer.inventory.importing.headings import Heading, Subject, meaning, renamed
from nfv_placer.inventory.importing.survey import Connection, Facts, Survey, tidy
from nfv_placer.model.errors import InputError

# Attributes that are read here and not as columns, or that mean nothing to placement.
_ZOO = re.compile(
    r"(?i)id|key|type|label|country|internal|hyperedge|geocode_\w+"
    r"|link(label|type|note|speed(raw|units)?)"
)
_SONET = re.compile(r"(?i)(?:\b(\d+) ?[x*] ?|\b)(OC|STM)[- ]?(\d{1,3})(?: ?x ?(\d+))?")
# 10 Gbps, 2x10GE, or the low end of 1-10 Gb/s.
_RATE = re.compile(
    r"(?i)(?<![\w.,])(?:(\d+) ?[x*] ?)?(\d+(?:\.\d+)?)(?: ?- ?[\d.]+)?"
    r" ?([kmgt])(?:b(?:ps|it|/?s)|b?e?\b)"
)
_OC1_MBPS = 51.84
_SAME_PLACE_KM = 100


class Vertex(NamedTuple):
    id: str
    attributes: Table


class Edge(NamedTuple):
    source: str
    target: str
    attributes: Table
    is_directed: bool = False


def add_graph(vertices: list[Vertex], edges: Iterable[Edge], survey: Survey) -> None:
    names = _add_places(vertices, survey)
    one_way: list[Connection] = []
    for source, target, attributes, is_directed in edges:
        for end in (source, target):
            if end not in names:
                raise InputError(
                    f"this edge names '{end}', which is no node's id", attributes.origin
                )
        facts = _facts(attributes, "link", survey)
        link = Connection(names[source], names[target], facts, attributes.origin)
        if "capacity" not in facts and (mbps := _speed(link, attributes, survey)):
            facts["capacity"] = mbps
        (one_way if is_directed else survey.links).append(link)
    if one_way:
        survey.assume("a directed edge becomes a link that carries traffic both ways")
        survey.links += survey.join_directions(one_way)


def _add_places(vertices: list[Vertex], survey: Survey) -> dict[str, str]:
    """Returns each id's name."""
    described = [(vertex, _facts(vertex.attributes, "place", survey)) for vertex in vertices]
    labels = [_label(vertex, facts) for vertex, facts in described]
    reserved = {label.casefold() for label in (*labels, *survey.places)}
    used: set[str] = set()
    repeats: dict[str, int] = {}
    names: dict[str, str] = {}
    for (vertex, facts), label in zip(described, labels, strict=True):
        if vertex.id in names:
            raise InputError(f"two nodes have the id '{vertex.id}'", vertex.attributes.origin)
        is_junction = _is_set(vertex.attributes, "hyperedge", "1")
        name = stem = label or f"{'junction' if is_junction else 'node'}-{tidy(vertex.id)}"
        taken = used if label else reserved
        if name.casefold() in taken or _is_elsewhere(facts, survey.places.get(name, {})):
            while name.casefold() in reserved:
                repeats[stem] = repeats.get(stem, 1) + 1
                name = f"{stem}-{repeats[stem]}"
        if name != label:
            what = "a repeated label gets a number" if label else "a node has no label, so is named"
            survey.assume(what, f"{name} (id {vertex.id})" if label else name)
        used.add(name.casefold())
        reserved.add(name.casefold())
        if is_junction or _is_set(vertex.attributes, "internal", "0"):
            facts["kind"] = "node"
            survey.assume("a junction or external node forwards traffic and runs no VNF", name)
        names[vertex.id] = name
        survey.describe(name, facts)
    return names


def _label(vertex: Vertex, facts: Facts) -> str:
    """The Zoo labels what it has no name for as None. With no label at all, a worded id serves."""
    stated = [facts.pop(key) for key in ("name", "city") if key in facts]
    facts.pop("id", None)
    label = tidy(_get(vertex.attributes, "label")) or next(iter(stated), "")
    if not label and not vertex.id.isdecimal():
        return tidy(vertex.id)
    return "" if label in ("None", "?") else label


def _is_elsewhere(facts: Facts, namesake: Facts) -> bool:
    here, there = facts.get("coordinates"), namesake.get("coordinates")
    return here is not None and there is not None and here.km_to(there) > _SAME_PLACE_KM


def _facts(attributes: Table, subject: Subject, survey: Survey) -> Facts:
    headings: dict[str, Heading] = {}
    for written in attributes:
        ours = renamed(written, survey.choices.columns)
        if not ours or _ZOO.fullmatch(ours):
            continue
        if heading := meaning(ours, subject):
            # TopoHub's `dist` is in kilometres.
            headings[written] = heading._replace(unit="km") if ours == "dist" else heading
        else:
            file = attributes.origin.file
            survey.assume(f"{file}: the attribute '{written}' is not read (see --column)")
    return facts_of(attributes, headings, survey.choices.decimal_mark or ".")


def _speed(link: Connection, attributes: Table, survey: Survey) -> float | None:
    if "LinkSpeedRaw" in attributes and _get(attributes, "linkspeedraw"):
        return attributes.read("LinkSpeedRaw", lambda raw: units.mbps(raw, "bps"))
    stated = _get(attributes, "linkspeed") + _get(attributes, "linkspeedunits")
    for text in (stated, _get(attributes, "linklabel"), _get(attributes, "linktype")):
        rates = [
            int(times or 1) * units.mbps(amount, f"{prefix}bps")
            for times, amount, prefix in _RATE.findall(text[:100])
        ] or [
            int(before or after or 1)
            * int(level)
            * _OC1_MBPS
            * (3 if family.upper() == "STM" else 1)
            for before, family, level, after in _SONET.findall(text[:100])
        ]
        if rates:
            if text is not stated:
                survey.assume(f"the label '{tidy(text)}' means {min(rates):g} Mbps", link.label)
            return min(rates)
    return None


def _get(attributes: Table, key: str) -> str:
    return next((text.strip() for each, text in attributes.items() if each.lower() == key), "")


def _is_set(attributes: Table, key: str, digit: str) -> bool:
    return _get(attributes, key).lower() in (digit, "true" if digit == "1" else "false")
