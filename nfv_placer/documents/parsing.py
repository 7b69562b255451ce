"""YAML and JSON files as documents."""

import json
import re
from collections.abc import Mapping
from itertools import accumulate
from os import PathLike
from typing import Any, NamedTuple

import yaml

from nfv_placer.documents.composing import compose
from nfv_placer.documents.decoding import decode, read_bytes, require_size
from nfv_placer.documents.limits import DESCRIPTOR, MIB, LimitError, Limits, require_at_most
from nfv_placer.documents.repeats import with_aliases
from nfv_placer.documents.tree import Table, kind_of, plain, tree_of
from nfv_placer.model.errors import InputError, Origin

_SURROGATE_PAIR = re.compile(r"(?i)(?<!\\)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}")
# Copying from a web page or a word processor turns spaces into these.
_HARD_SPACES = str.maketrans("\xa0\u2007\u202f", "   ")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]")

_TYPED_NODE = re.compile(
    r"""type["']?: *["']?(?:nfv_placer\.nodes\.\w+|tosca\.nodes\.nfv\.VNF)(?![\w.])"""
)


class Document(NamedTuple):
    """A file's content, as Tables, Items and scalars."""

    content: Any
    origin: Origin
    warnings: tuple[str, ...] = ()

    def table(self) -> Table:
        """The content, which has to be a mapping."""
        if self.content is None:
            raise InputError("the file is empty", self.origin)
        if not isinstance(self.content, Table):
            cause = f"expected a mapping of keys to values, not {kind_of(self.content)}"
            raise InputError(cause, Origin(self.origin.file, 1))
        return self.content


def read_document(path: str | PathLike[str], limits: Limits = DESCRIPTOR) -> Document:
    return parse_document(read_bytes(path, limits.size_bytes), str(path), limits)


def parse_document(
    data: bytes, file: str, limits: Limits = DESCRIPTOR, encoding: str | None = None
) -> Document:
    """The one document in `data`. `file` is the name that messages give it."""
    first, *others = parse_documents(data, file, limits, encoding)
    if others:
        cause = "a second YAML document starts here; give each its own file"
        raise InputError(cause, getattr(others[0].content, "origin", first.origin))
    return first


def parse_documents(
    data: bytes, file: str, limits: Limits = DESCRIPTOR, encoding: str | None = None
) -> list[Document]:
    """The documents of a stream that `---` divides. An empty file is one empty document."""
    origin = Origin(file)
    require_size(len(data), limits.size_bytes, origin)
    text, warnings = decode(data, file, encoding)
    require_at_most(text.count("\n") + text.count(","), limits.entries, "lines and commas", origin)
    if text.count(".nodes.") > limits.typed_nodes:
        nodes = len(_TYPED_NODE.findall(re.sub("#.*", "", text)))
        require_at_most(nodes, limits.typed_nodes, "VNFs and endpoints", origin)
    if not text.isascii():
        text = text.translate(_HARD_SPACES).replace("\u200b", "")
    if text[:100].lstrip().startswith(("{", "[")):
        # JSON spells a rare character as two escapes, which YAML does not join.
        text = _SURROGATE_PAIR.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    contents = [content for content in _contents(text, file, limits) if content is not None]
    return [Document(content, origin, warnings) for content in contents or [None]]


def _contents(text: str, file: str, limits: Limits) -> list[Any]:
    if len(text) >= limits.shares_from_bytes and not _looks_too_deep(text, limits.nesting):
        for key, most in limits.sections:
            require_at_most(_entries_under(key, text), most, key, Origin(file))
        try:
            return list(compose(with_aliases(text), file, limits))
        except LimitError:
            raise
        except (yaml.YAMLError, InputError):
            pass  # The text as it was written decides.
    try:
        return list(compose(text, file, limits))
    except yaml.YAMLError as error:
        raise _syntax_error(error, text, file, limits) from None


def _looks_too_deep(text: str, most: int) -> bool:
    """Brackets in strings count too, so the parser decides, on the text as it was written."""
    parts = (text[start : start + MIB] for start in range(0, len(text), MIB))
    opened = (sum(map(part.count, "[{")) - sum(map(part.count, "]}")) for part in parts)
    return any(depth > most for depth in accumulate(opened))


def _entries_under(key: str, text: str) -> int:
    """Counted by their indentation, without parsing; 0 unless the section is in block style."""
    text = "\n" + text
    first = re.search(rf"\n{key}: *(?=(\n *)(- |\w))", text)
    if first is None or (first[1] == "\n" and first[2] != "- "):
        return 0
    last = re.compile(r"\n[^\s#-]").search(text, first.end())
    section = text[first.end() : last.start() if last else None]
    if first[2] == "- ":
        return section.count(first[1] + "- ")
    return section.count(first[1]) - sum(section.count(first[1] + other) for other in " #\n}]")


def as_bytes(content: bytes | Mapping[str, Any], file: str) -> bytes:
    """Parsed data as JSON, so that it meets the same reader and limits as a file."""
    if isinstance(content, bytes):
        return content
    data = plain(tree_of(content, Origin(file)))
    return json.dumps(data, indent=1, default=str).encode()


def _syntax_error(error: yaml.YAMLError, text: str, file: str, limits: Limits) -> InputError:
    """The parser's complaint. It never quotes the line, which might hold a password."""
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        found = _CONTROL.search(text)
        line = text.count("\n", 0, found.start()) + 1 if found else None
        return InputError("the text holds a control character", Origin(file, line))
    lines = text.split("\n", error.problem_mark.line + 1)
    line = min(error.problem_mark.line + 1, text.rstrip().count("\n") + 1)
    cause = f"not valid YAML or JSON: {error.problem}"
    if "nesting depth" in cause:
        # The parser looks ahead, so it can meet its own limit before we meet ours.
        cause = f"nested deeper than the limit of {limits.nesting} levels"
    elif re.match(r" *\t", lines[line - 1]):
        cause = "this line is indented with a tab; YAML needs spaces"
    elif error.context_mark is not None and error.context_mark.line + 1 != line:
        cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    return InputError(cause, Origin(file, line))
