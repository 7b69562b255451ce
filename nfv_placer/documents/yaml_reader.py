"""Parses YAML and JSON into Tables and Items.

The tree is built from the events of PyYAML's parser. PyYAML's own loader would drop line numbers,
turn NO into False, accept duplicate keys and recurse without a limit. It is also several times
slower.
"""

import json
import re
from collections.abc import Mapping
from os import PathLike
from typing import Any, NamedTuple

import yaml

from nfv_placer.documents.files import decode, read_bytes, require_size
from nfv_placer.documents.large_files import (
    ANCHOR_PREFIX,
    alias_repeats,
    check_sections,
    looks_too_deep,
)
from nfv_placer.documents.limits import DESCRIPTOR, FileLimits, LimitError, require_at_most
from nfv_placer.documents.tree import Items, Table, VerbatimText, describe_value, plain, tree_of
from nfv_placer.model.errors import InputError, Origin

_SURROGATE_PAIR = re.compile(r"(?i)(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}")
# Copying from a web page or a word processor turns spaces into these.
_NO_BREAK_SPACES = str.maketrans("\xa0\u2007\u202f", "   ")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")

_TYPED_NODE = re.compile(
    r"""type["']?: *["']?(?:nfv_placer\.nodes\.\w+|tosca\.nodes\.nfv\.VNF)(?![\w.])"""
)

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]{1,20})?")
_KEYWORDS = {"true": True, "false": False} | dict.fromkeys(("", "~", "null", "Null", "NULL"))
_CURLY_QUOTES = ("“”", "\u2018\u2019", "„“")
_UNSEEN = object()


class Document(NamedTuple):
    """A parsed YAML or JSON document.

    Attributes:
        content: A Table, Items or scalar. None if the file is empty.
        origin: The file.
        warnings: Notes for the user, such as a guessed encoding.
    """

    content: Any
    origin: Origin
    warnings: tuple[str, ...] = ()

    def table(self) -> Table:
        """The content as a mapping.

        Raises:
            InputError: The file is empty or holds something else.
        """
        if self.content is None:
            raise InputError("the file is empty", self.origin)
        if not isinstance(self.content, Table):
            cause = f"expected a mapping of keys to values, not {describe_value(self.content)}"
            raise InputError(cause, Origin(self.origin.file, 1))
        return self.content


def read_document(path: str | PathLike[str], limits: FileLimits = DESCRIPTOR) -> Document:
    """Read a file that holds one document. Raises InputError for any problem with it."""
    return parse_document(read_bytes(path, limits.size_bytes), str(path), limits)


def parse_document(
    data: bytes, file: str, limits: FileLimits = DESCRIPTOR, encoding: str | None = None
) -> Document:
    """Parse the content of a file that holds one document.

    Args:
        data: The content.
        file: The file's name, for messages.
        limits: The limits for this kind of file.
        encoding: None detects the encoding.

    Raises:
        InputError: The content is invalid, exceeds a limit, or holds several documents.
    """
    origin = Origin(file)
    require_size(len(data), limits.size_bytes, origin)
    text, warnings = decode(data, file, encoding)
    require_at_most(text.count("\n") + text.count(","), limits.entries, "lines and commas", origin)
    if text.count(".nodes.") > limits.typed_nodes:
        nodes = len(_TYPED_NODE.findall(re.sub("#.*", "", text)))
        require_at_most(nodes, limits.typed_nodes, "VNFs and endpoints", origin)
    if not text.isascii():
        text = text.translate(_NO_BREAK_SPACES).replace("\u200b", "")
    if text[:100].lstrip().startswith(("{", "[")):
        # JSON escapes some characters as surrogate pairs, which YAML does not combine.
        text = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    contents, repeats = _parse_text(text, file, limits)
    first, *others = [each for each in contents if each is not None] or [None]
    if others:
        cause = "a second YAML document starts here; give each its own file"
        raise InputError(cause, getattr(others[0], "origin", origin))
    return Document(first, origin, (*warnings, *repeats))


def _parse_text(text: str, file: str, limits: FileLimits) -> tuple[list[Any], list[str]]:
    if len(text) >= limits.alias_from_bytes and not looks_too_deep(text, limits.nesting):
        check_sections(text, limits, Origin(file))
        try:
            return _build_documents(alias_repeats(text), file, limits)
        except LimitError:
            raise
        except (yaml.YAMLError, InputError):
            pass  # Fall back to the original text.
    try:
        return _build_documents(text, file, limits)
    except yaml.YAMLError as error:
        raise _syntax_error(error, text, file, limits) from None


def as_bytes(content: bytes | Mapping[str, Any], file: str) -> bytes:
    """Encode parsed data as JSON, so that it goes through the same reader and limits as a file."""
    if isinstance(content, bytes):
        return content
    data = plain(tree_of(content, Origin(file)))
    return json.dumps(data, indent=1, default=str).encode()


def _syntax_error(error: yaml.YAMLError, text: str, file: str, limits: FileLimits) -> InputError:
    """Explain a parser error. The message never quotes the line, which might hold a password."""
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        found = _CONTROL.search(text)
        line = text.count("\n", 0, found.start()) + 1 if found else None
        return InputError("the text holds a control character", Origin(file, line))
    lines = text.split("\n", error.problem_mark.line + 1)
    line = min(error.problem_mark.line + 1, text.rstrip().count("\n") + 1)
    cause = f"not valid YAML or JSON: {error.problem}"
    if "nesting depth" in cause:
        # The parser looks ahead, so it can reach its own nesting limit before ours.
        cause = f"nested deeper than the limit of {limits.nesting} levels"
    elif re.match(r" *\t", lines[line - 1]):
        cause = "this line is indented with a tab; YAML needs spaces"
    elif lines[line - 1].startswith("```"):
        cause = "this line is a Markdown code fence; remove it"
    elif error.context_mark is not None and error.context_mark.line + 1 != line:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    return InputError(cause, Origin(file, line))


class _AnchoredValue(NamedTuple):
    value: Any
    values: int
    height: int


def _build_documents(text: str, file: str, limits: FileLimits) -> tuple[list[Any], list[str]]:
    """The content of each document in the text, and the warnings."""
    builder, contents = _TreeBuilder(text, file, limits), []
    while (event := builder.next_event()) is not None:
        if type(event) is yaml.DocumentStartEvent:
            line = event.end_mark.line + 1 if event.end_mark else None
            contents.append(builder.value(builder.next_event(), Origin(file, line), 0))
    return contents, list(builder.repeats.values())


class _TreeBuilder:
    """Builds values from parser events, and enforces the limits as it goes."""

    def __init__(self, text: str, file: str, limits: FileLimits) -> None:
        self.next_event: Any = _Parser(text).get_event
        self.file, self.limits = file, limits
        self.anchors: dict[str, _AnchoredValue] = {}
        # Large files repeat a few scalars many times, so each is resolved and stored once.
        self.scalars: dict[str, Any] = dict(_KEYWORDS)
        self.keys: dict[str, str] = {}
        self.repeats: dict[str, str] = {}
        self.last_origin = Origin(file, 1)
        self.values = self.aliased = self.deepest = 0

    def origin(self, event: Any) -> Origin:
        line = event.start_mark.line + 1
        if line != self.last_origin.line:
            self.last_origin = Origin(self.file, line)
        return self.last_origin

    def value(self, event: Any, origin: Origin, depth: int) -> Any:
        """Build the value that starts with this event. A container's origin is that of its key."""
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self.alias(event, depth)
        before, deepest_outside = self.values, self.deepest
        self.values += 1
        if kind is yaml.ScalarEvent:
            value = self.scalar(event)
            if event.anchor is not None:
                self.anchors[event.anchor] = _AnchoredValue(value, 1, 0)
            return value
        self.deepest = 0
        self.check_depth(depth + 1, origin)
        build = self.table if kind is yaml.MappingStartEvent else self.items
        value = build(origin, depth + 1)
        if event.anchor is not None:
            self.anchors[event.anchor] = _AnchoredValue(
                value, self.values - before, self.deepest - depth
            )
        self.deepest = max(self.deepest, deepest_outside)
        return value

    def check_depth(self, depth: int, origin: Origin) -> None:
        if depth > self.limits.nesting:
            cause = f"nested deeper than the limit of {self.limits.nesting} levels"
            raise LimitError(cause, origin)
        self.deepest = max(self.deepest, depth)

    def scalar(self, event: Any) -> Any:
        text = event.value
        if event.style or event.tag == "tag:yaml.org,2002:str":
            if ANCHOR_PREFIX in text:
                raise InputError(f"'{ANCHOR_PREFIX}' is reserved", self.origin(event))
            return text
        value = self.scalars.get(text, _UNSEEN)
        if value is _UNSEEN:
            value = self.scalars[text] = _resolve_scalar(text)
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
        self.check_depth(depth + anchored.height, origin)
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
                cause = f"duplicate key '{key}': it is also on line {table.origin_of(key).line}"
                if value is None or isinstance(value, Table | Items) or value != table[key]:
                    raise InputError(cause, here)
                self.repeats.setdefault(key, f"{here}: {cause}, with the same value")
                continue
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
                if ANCHOR_PREFIX in text:
                    raise InputError(f"'{ANCHOR_PREFIX}' is reserved", origin)
            return key
        value = self.value(event, origin, depth)
        if isinstance(value, Table | Items):
            cause = "a key has to be a single value; is this an unfilled {{ template }}?"
            raise InputError(cause, origin)
        return str(getattr(event, "value", value))


def _resolve_scalar(text: str) -> Any:
    """A number if printing it gives the same text back. Otherwise, the text."""
    if match := _NUMBER.fullmatch(text):
        number = float(text) if match[1] else int(text)
        return number if str(number) == text else VerbatimText(text)
    is_boolean = text in ("True", "TRUE", "False", "FALSE")
    return VerbatimText(text) if is_boolean else without_curly_quotes(text)


def without_curly_quotes(text: str) -> str:
    """Remove enclosing curly quotes, which word processors substitute for straight ones."""
    return text[1:-1] if len(text) > 1 and text[0] + text[-1] in _CURLY_QUOTES else text
