"""GML. networkx's reader refuses repeated labels and parallel edges, which real files have."""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from nfv_placer.documents import Table, limits
from nfv_placer.inventory.importing.graphs import Edge, Vertex, add_graph
from nfv_placer.inventory.importing.survey import Survey
from nfv_placer.model.errors import InputError, Origin

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")

_Tokens = Iterator[tuple[str, Origin]]


class _Entry(NamedTuple):
    key: str
    value: "str | list[_Entry]"
    origin: Origin


def read(text: str, file: str, survey: Survey) -> None:
    places, links = (len(re.findall(rf"{key}\s*\[", text)) for key in ("node", "edge"))
    survey.require_room(places, links, file)
    limits.require_at_most(text.count("\n"), limits.INFRASTRUCTURE.entries, "lines", Origin(file))
    for graph in _lists(_entries(_tokens(text, file), None, 0), "graph"):
        entries = graph.value if isinstance(graph.value, list) else []
        is_directed = any(key == "directed" and value == "1" for key, value, _ in entries)
        nodes, edges = (map(_attributes, _lists(entries, key)) for key in ("node", "edge"))
        vertices = [Vertex(node.text("id"), node) for node in nodes]
        if not vertices:
            raise InputError("the graph has no nodes", graph.origin)
        add_graph(vertices, (_edge(edge, is_directed) for edge in edges), survey)


def _edge(attributes: Table, is_directed: bool) -> Edge:
    ends = attributes.text("source"), attributes.text("target")
    del attributes["source"], attributes["target"]
    return Edge(*ends, attributes, is_directed)


def _lists(entries: list[_Entry], key: str) -> list[_Entry]:
    return [each for each in entries if each.key.lower() == key and isinstance(each.value, list)]


def _attributes(entry: _Entry) -> Table:
    """Nested lists only say how to draw."""
    table = Table((), entry.origin)
    for key, value, origin in entry.value if isinstance(entry.value, list) else ():
        if isinstance(value, str):
            # The Zoo gives some edges an id of their own beside the generated one.
            if table.get(key, value) != value and key != "id":
                first = table.origin_of(key).line
                raise InputError(f"duplicate key '{key}': it is also on line {first}", origin)
            table.put(key, table.get(key, value), origin)
    return table


def _tokens(text: str, file: str) -> _Tokens:
    line, position = 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        if match[0] == '"':
            raise InputError("not valid GML: a quote is never closed", Origin(file, line))
        if match[0][0] != "#":
            yield match[0], Origin(file, line)


def _entries(tokens: _Tokens, opened: Origin | None, depth: int) -> list[_Entry]:
    limits.require_at_most(depth, limits.INFRASTRUCTURE.nesting, "levels of nesting", opened)
    entries: list[_Entry] = []
    for key, origin in tokens:
        if key == "]" and opened is not None:
            return entries
        if not _KEY.fullmatch(key):
            raise InputError(f"not valid GML: expected a key, not '{key[:40]}'", origin)
        value, _ = next(tokens, ("]", origin))
        if value == "]":
            raise InputError(f"not valid GML: '{key}' has no value", origin)
        if value == "[":
            entries.append(_Entry(key, _entries(tokens, origin, depth + 1), origin))
        else:
            text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value.strip('"'))
            entries.append(_Entry(key, text, origin))
    if opened is not None:
        raise InputError("not valid GML: the [ on this line is never closed", opened)
    return entries
