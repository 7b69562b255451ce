"""Quick passes over the text of a large YAML or JSON file, before its tree is built."""

import json
import re
from itertools import accumulate
from typing import Any

from nfv_placer.documents.limits import MIB, FileLimits, require_at_most
from nfv_placer.model.errors import Origin

ANCHOR_PREFIX = "nfv-place-repeat-"
# A mapping of scalars, in flow style and in block style.
_IN_BRACES = re.compile(r"""(?:(?<=: )|(?<=":))\{(?:[^{}\[\]"'#&*!]++|"[^"\\\n]*+")*+\}""")
_INDENTED = re.compile(
    r"(?m)^(( *+)[\w.-]++:)"
    r"(\n(\2 ++)\w++: [\w .]++(?:\n\4\w++: [\w .]++)*+)"
    r"(?=\n(?!\2 ) *+[\w-])"
)


def looks_too_deep(text: str, maximum: int) -> bool:
    """A quick estimate. It also counts brackets in strings, so only the parser may refuse."""
    parts = (text[start : start + MIB] for start in range(0, len(text), MIB))
    opened = (sum(map(part.count, "[{")) - sum(map(part.count, "]}")) for part in parts)
    return any(depth > maximum for depth in accumulate(opened))


def check_sections(text: str, limits: FileLimits, origin: Origin) -> None:
    """Raise LimitError if a top-level section has too many entries."""
    in_json = _count_json_entries(text)
    for key, maximum in limits.sections:
        count = in_json.get(key, 0) if in_json else _count_entries(key, text)
        require_at_most(count, maximum, key, origin)


def _count_json_entries(text: str) -> dict[str, int]:
    """Count each top-level section's entries, without building a tree. Empty if it is not JSON."""
    outermost: list[tuple[str, Any]] = []

    def keep_last(pairs: list[tuple[str, Any]]) -> range:
        nonlocal outermost
        outermost = pairs
        return range(len(pairs))

    try:
        json.loads(text, object_pairs_hook=keep_last)
    except (ValueError, RecursionError):
        return {}
    return {key: len(value) for key, value in outermost if isinstance(value, list | range)}


def _count_entries(key: str, text: str) -> int:
    """Count a top-level section's entries by indentation, without parsing. 0 in flow style."""
    text = "\n" + text
    first = re.search(rf"\n{key}: *(?=(\n *)(- |\w))", text)
    if first is None or (first[1] == "\n" and first[2] != "- "):
        return 0
    last = re.compile(r"\n[^\s#-]").search(text, first.end())
    section = text[first.end() : last.start() if last else None]
    if first[2] == "- ":
        return section.count(first[1] + "- ")
    return section.count(first[1]) - sum(section.count(first[1] + other) for other in " #\n}]")


def alias_repeats(text: str) -> str:
    """Replace repeated mappings with YAML aliases, so that each is parsed only once.

    A large inventory lists a few kinds of host 200,000 times, and parser events take most of the
    reading time. Line numbers do not change. If a replacement lands in a string or a comment, the
    tree builder fails, and the caller parses the original text instead.
    """
    aliases: dict[str, str] = {}

    def replace(mapping: str) -> str:
        if alias := aliases.get(mapping):
            return alias
        name = f"{ANCHOR_PREFIX}{len(aliases)}"
        aliases[mapping] = f" *{name}" + "\n" * mapping.count("\n")
        return f" &{name} {mapping}"

    text = _IN_BRACES.sub(lambda found: replace(found[0]), text)
    return _INDENTED.sub(lambda found: found[1] + replace(found[3]), text)
