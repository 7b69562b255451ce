"""Gives TOSCA that is written in camelCase the standard's keys."""

import re
from typing import Any

from nfv_placer.documents import Items, Table

_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")
# The keys directly under these are names that the author chose.
_NAME_HOLDERS = {
    "node_templates",
    "node_types",
    "group_types",
    "policy_types",
    "inputs",
    "groups",
    "policies",
    "artifacts",
    "levels",
    "ns_levels",
    "number_of_instances",
    "bit_rate_requirements",
    "aspects",
    "scale_info",
    "deltas",
    "resources",
    "virtual_link",
}


def in_snake_case(document: Table) -> Table:
    if "topologyTemplate" not in document and "toscaDefinitionsVersion" not in document:
        return document
    respelt: Table = _respelt(document, holds_names=False)
    return respelt


def _respelt(value: Any, holds_names: bool) -> Any:
    if isinstance(value, Items):
        items = Items((), value.origin)
        for index, entry in enumerate(value):
            items.add(_respelt(entry, holds_names), value.origin_of(index))
        return items
    if not isinstance(value, Table):
        return value
    table = Table((), value.origin)
    for key, entry in value.items():
        word = key if holds_names else _WORD_START.sub("_", key).lower()
        if word in table:
            raise value.error(key, f"'{word}' is given twice, in two spellings")
        table.put(
            word, _respelt(entry, not holds_names and word in _NAME_HOLDERS), value.origin_of(key)
        )
    return table
