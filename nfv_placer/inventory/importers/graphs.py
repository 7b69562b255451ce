"""Reads GML and GraphML graphs, following the conventions of the Internet Topology Zoo.

networkx is not used because it refuses repeated labels and parallel edges, which real files have.
"""

import html
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from nfv_placer.documents import Table, limits, units
from nfv_placer.documents.xml_reader import XmlElement
from nfv_placer.inventory.importers.columns import (
    ColumnHeading,
    RowKind,
    apply_renames,
    parse_heading,
    read_fields,
)
from nfv_placer.inventory.importers.draft import DraftLink, Fields, NetworkDraft, clean_text
from nfv_placer.model.errors import InputError, Origin

# Attributes that this module reads itself, or that do not affect placement.
_ZOO_ATTRIBUTES = re.compile(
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
# STM-n has the rate of OC-3n.
_OC_LEVELS = {"OC": 1, "STM": 3}
_SAME_PLACE_KM = 100

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")
_GML_DRAWING = ("graphics", "labelgraphics", "points")
_GML_SINGLE = re.compile(r"(?i)label|source|target|internal|hyperedge|linkspeed\w*")
_LIST_FIELDS = ("coordinates", "tags", "images", "runtimes", "excluded_functions")
# networkx puts this before the only entry of a list.
_NETWORKX_LIST_START = "_networkx_list_start"
_Tokens = Iterator[tuple[str, Origin]]


class GraphNode(NamedTuple):
    """A node in either format."""

    id: str
    attributes: Table


class GraphEdge(NamedTuple):
    """An edge in either format. Its ends are node ids."""

    source: str
    target: str
    attributes: Table
    is_directed: bool = False


def _add_graph(nodes: list[GraphNode], edges: Iterable[GraphEdge], draft: NetworkDraft) -> None:
    names = _add_places(nodes, draft)
    one_way: list[DraftLink] = []
    for source, target, attributes, is_directed in edges:
        for end in (source, target):
            if end not in names:
                raise InputError(f"this edge names '{end}', an unknown node id", attributes.origin)
        fields = _read_attributes(attributes, "link", draft)
        link = DraftLink(names[source], names[target], fields, attributes.origin)
        if "capacity" not in fields and (mbps := _link_speed(link, attributes, draft)):
            fields["capacity"] = mbps
        (one_way if is_directed else draft.links).append(link)
    if one_way:
        draft.assume("a directed edge becomes a link that carries traffic both ways")
        draft.links += draft.merge_directions(one_way)


def _add_places(nodes: list[GraphNode], draft: NetworkDraft) -> dict[str, str]:
    """Add the nodes under unique names. Returns the name for each id."""
    described = [(node, _read_attributes(node.attributes, "place", draft)) for node in nodes]
    labels = [_label(node, fields) for node, fields in described]
    reserved = {label.casefold() for label in (*labels, *draft.places)}
    used: set[str] = set()
    repeats: dict[str, int] = {}
    names: dict[str, str] = {}
    for (node, fields), label in zip(described, labels, strict=True):
        if node.id in names:
            raise InputError(f"two nodes have the id '{node.id}'", node.attributes.origin)
        is_junction = _is_set(node.attributes, "hyperedge", "1")
        name = base_name = label or f"{'junction' if is_junction else 'node'}-{clean_text(node.id)}"
        taken = used if label else reserved
        if name.casefold() in taken or _is_elsewhere(fields, draft.places.get(name, {})):
            while name.casefold() in reserved:
                repeats[base_name] = repeats.get(base_name, 1) + 1
                name = f"{base_name}-{repeats[base_name]}"
        if not label:
            draft.assume("a node with no label is named after its id", name)
        elif name != label:
            draft.assume("a repeated label gets a number", f"{name} (id {node.id})")
        used.add(name.casefold())
        reserved.add(name.casefold())
        if is_junction or _is_set(node.attributes, "internal", "0"):
            fields["kind"] = "node"
            draft.assume("a junction or external node forwards traffic and runs no VNF", name)
        names[node.id] = name
        draft.add_place(name, fields)
    return names


def _label(node: GraphNode, fields: Fields) -> str:
    """A node's name, or an empty string. The Zoo labels unnamed nodes None or ?."""
    stated = [fields.pop(key) for key in ("name", "city") if key in fields]
    fields.pop("id", None)
    label = clean_text(_get(node.attributes, "label")) or next(iter(stated), "")
    if not label and not node.id.isdecimal():
        return clean_text(node.id)
    return "" if label in ("None", "?") else label


def _is_elsewhere(fields: Fields, other: Fields) -> bool:
    """Whether two places with the same name are too far apart to be the same place."""
    here, there = fields.get("coordinates"), other.get("coordinates")
    return here is not None and there is not None and here.km_to(there) > _SAME_PLACE_KM


def _read_attributes(attributes: Table, kind: RowKind, draft: NetworkDraft) -> Fields:
    headings: dict[str, ColumnHeading] = {}
    for written in attributes:
        mapped = apply_renames(written, draft.options.columns)
        if not mapped or _ZOO_ATTRIBUTES.fullmatch(mapped):
            continue
        if heading := parse_heading(mapped, kind):
            # TopoHub's `dist` is in kilometres.
            headings[written] = heading._replace(unit="km") if mapped == "dist" else heading
        else:
            file = attributes.origin.file
            draft.assume(f"{file}: the attribute '{written}' is not read (see --column)")
    return read_fields(attributes, headings, draft.options.decimal_mark or ".")


def _link_speed(link: DraftLink, attributes: Table, draft: NetworkDraft) -> float | None:
    """The link's Mbps from the Zoo's attributes, or the lowest rate in its label."""
    if "LinkSpeedRaw" in attributes and _get(attributes, "linkspeedraw"):
        return attributes.read("LinkSpeedRaw", lambda raw: units.mbps(raw, "bps"))
    stated = _get(attributes, "linkspeed") + _get(attributes, "linkspeedunits")
    for text in (stated, _get(attributes, "linklabel"), _get(attributes, "linktype")):
        rates = [
            int(times or 1) * units.mbps(amount, f"{prefix}bps")
            for times, amount, prefix in _RATE.findall(text[:100])
        ] or [
            int(before or after or 1) * int(level) * _OC1_MBPS * _OC_LEVELS[family.upper()]
            for before, family, level, after in _SONET.findall(text[:100])
        ]
        if rates:
            mbps = min(rates)
            if text is not stated:
                draft.assume(f"the label '{clean_text(text)}' means {mbps:g} Mbps", link.label)
            return mbps
    return None


def _get(attributes: Table, key: str) -> str:
    return next((text.strip() for each, text in attributes.items() if each.lower() == key), "")


def _is_set(attributes: Table, key: str, digit: str) -> bool:
    return _get(attributes, key).lower() in (digit, "true" if digit == "1" else "false")


class _GmlEntry(NamedTuple):
    key: str
    # Text, or a list of entries.
    value: Any
    origin: Origin


def read_gml(text: str, file: str, draft: NetworkDraft) -> None:
    """Add every graph in a GML file to the draft."""
    places, links = (len(re.findall(rf"{key}\s*\[", text)) for key in ("node", "edge"))
    draft.check_size(places, links, file)
    limits.require_at_most(text.count("\n"), limits.INFRASTRUCTURE.entries, "lines", Origin(file))
    for graph in _gml_lists(_parse_gml(_gml_tokens(text, file), None, 0), "graph"):
        entries = graph.value
        is_directed = any(key == "directed" and value == "1" for key, value, _ in entries)
        tables = (_gml_attributes(node, "place", draft) for node in _gml_lists(entries, "node"))
        edges = (_gml_attributes(edge, "link", draft) for edge in _gml_lists(entries, "edge"))
        nodes = [GraphNode(table.text("id"), table) for table in tables]
        if not nodes:
            raise InputError("the graph has no nodes", graph.origin)
        _add_graph(nodes, (_gml_edge(edge, is_directed) for edge in edges), draft)


def _gml_edge(attributes: Table, is_directed: bool) -> GraphEdge:
    ends = attributes.text("source"), attributes.text("target")
    del attributes["source"], attributes["target"]
    return GraphEdge(*ends, attributes, is_directed)


def _gml_lists(entries: list[_GmlEntry], key: str) -> list[_GmlEntry]:
    return [each for each in entries if each.key.lower() == key and isinstance(each.value, list)]


def _gml_attributes(entry: _GmlEntry, kind: RowKind, draft: NetworkDraft) -> Table:
    """The entry's attributes as text. GML writes a list by repeating its key."""
    table = Table((), entry.origin)
    listed: dict[str, list[str]] = {}
    for key, value, origin in entry.value:
        if not isinstance(value, str):
            if key.lower() not in _GML_DRAWING and apply_renames(key, draft.options.columns):
                draft.assume(f"{origin.file}: the nested attribute '{key}' is not read")
        elif value != _NETWORKX_LIST_START:
            listed.setdefault(key, []).append(value)
            if key not in table:
                table.put(key, value, origin)
            # The Zoo gives some edges a second id.
            elif table[key] != value and key != "id" and _is_single(key, kind, draft):
                first = table.origin_of(key).line
                raise InputError(f"duplicate key '{key}': it is also on line {first}", origin)
    for key, values in listed.items():
        if len(values) > 1 and key != "id" and not _is_single(key, kind, draft):
            table[key] = "; ".join(values)
    return table


def _is_single(key: str, kind: RowKind, draft: NetworkDraft) -> bool:
    """Whether the attribute is read, and as one value."""
    mapped = apply_renames(key, draft.options.columns)
    heading = parse_heading(mapped, kind) if mapped else None
    return heading.field not in _LIST_FIELDS if heading else bool(_GML_SINGLE.fullmatch(key))


def _gml_tokens(text: str, file: str) -> _Tokens:
    line, position = 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        if match[0] == '"':
            raise InputError("not valid GML: a quote is never closed", Origin(file, line))
        if match[0][0] != "#":
            yield match[0], Origin(file, line)


def _parse_gml(tokens: _Tokens, opened: Origin | None, depth: int) -> list[_GmlEntry]:
    limits.require_at_most(depth, limits.INFRASTRUCTURE.nesting, "levels of nesting", opened)
    entries: list[_GmlEntry] = []
    for key, origin in tokens:
        if key == "]" and opened is not None:
            return entries
        if not _KEY.fullmatch(key):
            raise InputError(f"not valid GML: expected a key, not '{key[:40]}'", origin)
        value, _ = next(tokens, ("]", origin))
        if value == "]":
            raise InputError(f"not valid GML: '{key}' has no value", origin)
        if value == "[":
            entries.append(_GmlEntry(key, _parse_gml(tokens, origin, depth + 1), origin))
        else:
            text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value.strip('"'))
            entries.append(_GmlEntry(key, text, origin))
    if opened is not None:
        raise InputError("not valid GML: the [ on this line is never closed", opened)
    return entries


def read_graphml(root: XmlElement, draft: NetworkDraft) -> None:
    """Add a GraphML file to the draft, as written by the Topology Zoo, networkx or yEd."""
    keys = [child for child in root.children if child.tag == "key"]
    names = {key.required("id"): key.attributes.get("attr.name", "") for key in keys}
    defaults = {
        tag: {
            names[key.required("id")] or key.required("id"): key.text_at("default")
            for key in keys
            if key.text_at("default") and key.attributes.get("for", "all") in (tag, "all")
        }
        for tag in ("node", "edge")
    }

    def attributes(element: XmlElement, tag: str) -> Table:
        table = Table(defaults[tag], element.origin)
        for data in element.children:
            if data.tag == "data" and not data.children:
                key = data.required("key")
                table.put(names.get(key) or key, data.text.strip(), data.origin)
            elif data.tag == "data" and (label := next(data.below("NodeLabel"), None)):
                table.setdefault("label", label.text)
        return table

    nodes = [
        GraphNode(node.required("id"), attributes(node, "node")) for node in root.below("node")
    ]
    if not nodes:
        raise InputError("the graph has no nodes", root.origin)
    edges = []
    for graph in root.below("graph"):
        default = str(graph.attributes.get("edgedefault") == "directed").lower()
        for edge in graph.children:
            if edge.tag == "edge":
                ends = edge.required("source"), edge.required("target")
                is_directed = edge.attributes.get("directed", default) == "true"
                edges.append(GraphEdge(*ends, attributes(edge, "edge"), is_directed))
    for number, hyperedge in enumerate(root.below("hyperedge"), 1):
        hub, shared = f"hyperedge-{number}", attributes(hyperedge, "edge")
        nodes.append(GraphNode(hub, Table({"hyperedge": "1"}, hyperedge.origin)))
        for end in hyperedge.below("endpoint"):
            edges.append(GraphEdge(hub, end.required("node"), shared))
    _add_graph(nodes, edges, draft)
