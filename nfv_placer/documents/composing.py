"""Tables and Items from the events of PyYAML's parser.

Its own loader would forget lines, turn NO into False, keep the last of two equal keys and recurse
without bound. Building from events avoids all four, and is several times faster.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from nfv_placer.documents.limits import LimitError, Limits
from nfv_placer.documents.repeats import ANCHOR
from nfv_placer.documents.tree import Items, Table, Unquoted
from nfv_placer.model.errors import InputError, Origin

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]{1,20})?")
_WORDS = {"true": True, "false": False} | dict.fromkeys(("", "~", "null", "Null", "NULL"))
_CURLY_QUOTES = ("“”", "\u2018\u2019", "„“")
_UNSEEN = object()


class _Anchored(NamedTuple):
    value: Any
    values: int
    height: int


def compose(text: str, file: str, limits: Limits) -> Iterator[Any]:
    """The content of each document in the text."""
    composer = _Composer(text, file, limits)
    while (event := composer.next_event()) is not None:
        if type(event) is yaml.DocumentStartEvent:
            line = event.end_mark.line + 1 if event.end_mark else None
            yield composer.value(composer.next_event(), Origin(file, line), 0)


class _Composer:
    def __init__(self, text: str, file: str, limits: Limits) -> None:
        self.next_event: Any = _Parser(text).get_event
        self.file, self.limits = file, limits
        self.anchors: dict[str, _Anchored] = {}
        # Large files repeat a few spellings many times, so each is resolved and stored once.
        self.scalars: dict[str, Any] = dict(_WORDS)
        self.keys: dict[str, str] = {}
        self.last_origin = Origin(file, 1)
        self.values = self.aliased = self.deepest = 0

    def origin(self, event: Any) -> Origin:
        line = event.start_mark.line + 1
        if line != self.last_origin.line:
            self.last_origin = Origin(self.file, line)
        return self.last_origin

    def value(self, event: Any, origin: Origin, depth: int) -> Any:
        """The value that starts with this event. A container's origin is that of its key."""
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self.alias(event, depth)
        before, deepest_outside = self.values, self.deepest
        self.values += 1
        if kind is yaml.ScalarEvent:
            value = self.scalar(event)
            if event.anchor is not None:
                self.anchors[event.anchor] = _Anchored(value, 1, 0)
            return value
        self.deepest = 0
        self.reach(depth + 1, origin)
        build = self.table if kind is yaml.MappingStartEvent else self.items
        value = build(origin, depth + 1)
        if event.anchor is not None:
            self.anchors[event.anchor] = _Anchored(
                value, self.values - before, self.deepest - depth
            )
        self.deepest = max(self.deepest, deepest_outside)
        return value

    def reach(self, depth: int, origin: Origin) -> None:
        if depth > self.limits.nesting:
            raise LimitError(
                f"nested deeper than the limit of {self.limits.nesting} levels", origin
            )
        self.deepest = max(self.deepest, depth)

    def scalar(self, event: Any) -> Any:
        text = event.value
        if event.style or event.tag == "tag:yaml.org,2002:str":
            if ANCHOR in text:
                raise InputError(f"'{ANCHOR}' is reserved", self.origin(event))
            return text
        value = self.scalars.get(text, _UNSEEN)
        if value is _UNSEEN:
            value = self.scalars[text] = _resolved(text)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        origin = self.origin(event)
        if (anchored := self.anchors.get(event.anchor)) is None:
            raise InputError(f"*{event.anchor} refers to no anchor that ends before it", origin)
        self.values += anchored.values
        self.aliased += anchored.values
        if self.aliased > self.limits.aliased_values:
            limit = self.limits.aliased_values
            raise InputError(f"aliases expand to more than the limit of {limit:,} values", origin)
        self.reach(depth + anchored.height, origin)
        return anchored.value

    def items(self, origin: Origin, depth: int) -> Items:
        items = Items((), origin)
        while type(event := self.next_event()) is not yaml.SequenceEndEvent:
            here = self.origin(event)
            items.add(self.value(event, here, depth), here)
        return items

    def table(self, origin: Origin, depth: int) -> Table:
        table = Table((), origin)
        merged = Items((), origin)
        while type(event := self.next_event()) is not yaml.MappingEndEvent:
            here = self.origin(event)
            key = self.key(event, here, depth)
            value = self.value(self.next_event(), here, depth)
            if key == "<<" and not getattr(event, "style", None):
                for source in value if isinstance(value, Items) else [value]:
                    merged.add(source, here)
                continue
            if key in table:
                first = table.origin_of(key).line
                raise InputError(f"duplicate key '{key}': it is also on line {first}", here)
            table[key] = value
            if here is not origin:
                table.note_origin(key, here)
            if len(table) > self.limits.keys_per_mapping:
                limit = self.limits.keys_per_mapping
                raise LimitError(f"this mapping has more than the limit of {limit:,} keys", origin)
        if merged:
            for source in merged.tables():
                for key in source:
                    if key not in table:
                        table.put(key, source[key], source.origin_of(key))
        return table

    def key(self, event: Any, origin: Origin, depth: int) -> str:
        if type(event) is yaml.ScalarEvent and event.anchor is None:
            text = event.value
            if (key := self.keys.get(text)) is None:
                key = self.keys[text] = without_curly_quotes(text).strip()
                if ANCHOR in text:
                    raise InputError(f"'{ANCHOR}' is reserved", origin)
            return key
        value = self.value(event, origin, depth)
        if isinstance(value, Table | Items):
            cause = "a key has to be a single value; is this an unfilled {{ template }}?"
            raise InputError(cause, origin)
        return str(getattr(event, "value", value))


def _resolved(text: str) -> Any:
    """A number where it would be written back the same, else the text."""
    if match := _NUMBER.fullmatch(text):
        number = float(text) if match[1] else int(text)
        return number if str(number) == text else Unquoted(text)
    return (
        Unquoted(text) if text in ("True", "TRUE", "False", "FALSE") else without_curly_quotes(text)
    )


def without_curly_quotes(text: str) -> str:
    """Without the curly quotes that a word processor puts in place of straight ones."""
    return text[1:-1] if len(text) > 1 and text[0] + text[-1] in _CURLY_QUOTES else text
