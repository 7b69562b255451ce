"""Finds likely typing errors in the parts of a native file that no schema covers.

They are warnings. When reading fails, one of them is often the cause, so the error lists them.
"""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Any

from nfv_placer.documents import Items, Table
from nfv_placer.documents.blanks import blank_entries, see_also
from nfv_placer.model.errors import InputError
from nfv_placer.model.names import resembles

# By the path to a mapping, the keys that are read from it. `*` is any name.
_READ_KEYS = {
    "metadata": "template_name",
    "topology_template": "inputs node_templates groups policies",
    "inputs *": "default",
    "node_templates *": "type",
    "policies *": "type",
    "node_types *": "derived_from properties",
    "policy_types *": "derived_from properties",
    "node_types * properties *": "default",
    "policy_types * properties *": "default",
    "node_templates * properties *": "get_input get_property concat",
    "policies * properties *": "get_input get_property concat",
}
_OTHER_KEYS = frozenset({"outputs", "template_author", "template_version"})


def likely_typos(document: Table) -> Iterator[str]:
    """A sentence, with file and line, for each blank entry and each key that is nearly right."""
    yield from blank_entries(document, optional=("inputs",))
    for path, words in _READ_KEYS.items():
        read = words.split()
        for table in _tables_at(document, path):
            for key in table:
                if key not in read and key not in _OTHER_KEYS:
                    for word in (word for word in read if resembles(key, word)):
                        yield f"{table.origin_of(key)}: '{key}' is not read; did you mean '{word}'?"


def with_hints(error: InputError, documents: Iterable[Table]) -> InputError:
    """The error, followed by the other lines that may have caused it."""
    hints = (
        hint for each in documents for hint in (*_input_lines(each, error), *likely_typos(each))
    )
    return see_also(error, hints)


def _input_lines(document: Table, error: InputError) -> Iterator[str]:
    """Where the input is named and defined, if the error is about a value that comes from one."""
    for section in ("node_templates", "policies"):
        for call in _tables_at(document, f"{section} * properties *"):
            if call.origin == error.origin and isinstance(name := call.get("get_input"), str):
                yield f"{call.origin_of('get_input')}: the value is that of the input '{name}'"
                for inputs in _tables_at(document, "inputs"):
                    for near in get_close_matches(name, inputs, n=1):
                        entry = inputs[near] if isinstance(inputs[near], Table) else Table()
                        at = entry.origin_of("default") if entry else inputs.origin_of(near)
                        yield f"{at}: the input '{near}' is defined here"


def _tables_at(document: Table, path: str) -> list[Table]:
    """The mappings at a path from the top or from the topology. Lists are looked into."""
    found = [document, *_tables_in(document.get("topology_template"))]
    for step in path.split():
        values = (table.values() if step == "*" else [table.get(step)] for table in found)
        found = [table for each in values for value in each for table in _tables_in(value)]
    return found


def _tables_in(value: Any) -> list[Table]:
    entries = value if isinstance(value, Items) else [value]
    return [each for each in entries if isinstance(each, Table)]
