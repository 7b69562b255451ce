"""Gives each of tosca-parser's complaints a file and a line."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from nfv_placer.descriptors.packages import File, is_standard_types
from nfv_placer.documents import Items, Table
from nfv_placer.model.errors import InputError, Origin

MAX_SHOWN = 20

_QUOTED = re.compile(r'"([^"]+)"')
_UNTYPED = re.compile(r'Schema definition of "([^"]+)" must have a "type"')
# Signs of input that the standards allow, and that the parser refuses all the same.
_PARSERS_FAULTS = (
    '"greater_than" expects comparable values',
    'unknown field "substitution_filter"',
    "['numa_enabled']",
    'attribute with invalid value "deprecated"',
    "between instances of 'list' and 'int'",
)


class Finding(NamedTuple):
    text: str
    # The nodes, policies and properties that the parser was reading.
    context: list[str]
    crashed: bool


def error_of(findings: list[Finding], files: list[File]) -> InputError:
    # A crash that follows a complaint is its consequence.
    complaints = [finding for finding in findings if not finding.crashed] or findings
    distinct = list({(each.text, *each.context): each for each in complaints}.values())
    # ETSI's files come last: a line in the user's own is of more use.
    files = sorted(files, key=lambda file: is_standard_types(file.name))
    located = dict.fromkeys((_origin(each, files), _cause(each)) for each in distinct[:MAX_SHOWN])
    (origin, cause), *others = located
    lines = [cause, *(f"{origin}: {cause}" for origin, cause in others)]
    if len(distinct) > MAX_SHOWN:
        lines.append(f"and {len(distinct) - MAX_SHOWN} more")
    return InputError("\n".join(lines), origin)


def _cause(finding: Finding) -> str:
    text = re.sub(r"\S*file_\d+\.yaml", "a file", finding.text)[:400]
    if any(sign in text for sign in _PARSERS_FAULTS):
        text += " (the standard allows this; the fault is the parser's)"
    return f"tosca-parser {'fails with' if finding.crashed else 'says:'} {text}"


def _origin(finding: Finding, files: list[File]) -> Origin:
    """The entry whose path holds most of the names that the finding gives."""
    untyped = _UNTYPED.search(finding.text)
    words = {*_QUOTED.findall(finding.text), *finding.context}
    best, most = files[0].origin, 0
    for file in files:
        for path, value, origin in _entries(file.document.content, ()):
            if untyped:
                is_definition = path[0].endswith("_types") and isinstance(value, Table)
                if path[-1] == untyped[1] and is_definition and "type" not in value:
                    return origin
                continue
            named = words.intersection([*path, value] if isinstance(value, str) else path)
            score = 2 * len(named) + (path[0] == "topology_template") if named else 0
            if score > most and not (most and is_standard_types(file.name)):
                best, most = origin, score
    return best


def _entries(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any, Origin]]:
    if isinstance(value, Items):
        for entry in value:
            yield from _entries(entry, path)
    elif isinstance(value, Table):
        for key, entry in value.items():
            yield (*path, key), entry, value.origin_of(key)
            yield from _entries(entry, (*path, key))
