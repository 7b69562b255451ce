"""Validation by tosca-parser, which Tacker onboards with.

The parser fetches URLs, keeps types from one parse to the next and unpacks archives without
bound. So it runs in a process of its own, on copies that import only each other.
"""

import json
import posixpath
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from nfv_placer.descriptors.native.declarations import custom_type
from nfv_placer.descriptors.native.files import definitions
from nfv_placer.descriptors.packages import PackageFile, is_standard_types
from nfv_placer.descriptors.tosca import Template, TemplateLibrary, is_tosca
from nfv_placer.descriptors.tosca.library import (
    NATIVE_TYPES,
    TACKER_TYPES,
    ImportDefinition,
    imports_of,
)
from nfv_placer.documents import Items, Table
from nfv_placer.documents.limits import require_at_most
from nfv_placer.documents.schema import SCHEMAS
from nfv_placer.model.errors import InputError, Origin

MAX_IMPORT_DEPTH = 100

_TACKER_TYPE = re.compile(r"tosca\.nodes\.nfv\.\w+\.Tacker|tosca\.policies\.tacker\.")
_TACKER_FILES = " and ".join(TACKER_TYPES)


class _ParserInput:
    """Each file's text and imports, under a name of our choosing. The top file is the first."""

    def __init__(self, library: TemplateLibrary, top: PackageFile) -> None:
        self._library = library
        self._package = library.package
        self._names: dict[PackageFile, str] = {}
        self.by_name: dict[str, dict[str, Any]] = {}
        self._copy(top, ())

    @property
    def files(self) -> list[PackageFile]:
        return list(self._names)

    def _copy(self, file: PackageFile, importers: tuple[PackageFile, ...]) -> str:
        if file in self._names:
            return self._names[file]
        require_at_most(len(importers), MAX_IMPORT_DEPTH, "levels of imports", file.origin)
        name = self._names[file] = f"file_{len(self._names)}.yaml"
        imports: list[Any] = []
        self.by_name[name] = {"text": file.text, "imports": imports, "skip": self._custom(file)}
        if "nfv_placer.nodes." in file.text or "nfv_placer.policies." in file.text:
            self.by_name[NATIVE_TYPES] = {
                "text": (SCHEMAS / NATIVE_TYPES).read_text("utf-8"),
                "imports": [],
            }
            imports.append(NATIVE_TYPES)
        if _TACKER_TYPE.search(file.text):
            imports += [self._tacker_types(file, each) for each in TACKER_TYPES]
        for each in imports_of(file.document.table()):
            if posixpath.basename(each.reference) in (NATIVE_TYPES, *TACKER_TYPES):
                continue
            if (found := self._resolve(file, each)) not in (*importers, file):
                copy = self._copy(found, (*importers, file))
                prefixed = {copy: {"file": copy, "namespace_prefix": each.prefix}}
                imports.append(prefixed if each.prefix else copy)
        return name

    def _custom(self, file: PackageFile) -> list[str]:
        """The file's custom policies. Their rules have no TOSCA type, and validate them."""
        if not file.document.table().table("topology_template").get("policies"):
            return []
        template = self._library.template(file)
        return [
            name
            for name, policy in definitions(template, "policies")
            if custom_type(template.types[policy.text("type", "")].lineage)
        ]

    def _resolve(self, importer: PackageFile, wanted: ImportDefinition) -> PackageFile:
        if found := self._package.resolve(importer, wanted.reference, wanted.origin):
            return found
        # The rest of a URL may hold a password.
        name = posixpath.basename(wanted.reference.partition("?")[0]).rpartition("@")[2]
        what = "ETSI's type file" if is_standard_types(name) else "the import"
        cause = (
            f"--strict needs {what} {name}, which is not in the package and is never fetched; "
            "pass a folder that holds it with --catalog"
        )
        raise InputError(cause, wanted.origin)

    def _tacker_types(self, importer: PackageFile, name: str) -> str:
        """Tacker adds these to every template. They repeat keys, so we do not parse them."""
        found = self._package.named(name, importer)
        if found is None:
            cause = f"--strict needs Tacker's {_TACKER_FILES}; pass their folder with --catalog"
            raise InputError(cause, importer.origin)
        self.by_name[name] = {"text": found.text, "imports": []}
        return name


TIME_LIMIT_SECONDS = 60

_CHILD = Path(__file__).with_name("child.py")


def validate(library: TemplateLibrary, dialect: str) -> list[str]:
    """Raise InputError for what tosca-parser refuses. Returns warnings of what it cannot check."""
    entry = library.package.entry
    if dialect == "openbaton-tosca" or not is_tosca(entry.document.table()):
        return [f"{entry.origin}: --strict checks nothing here: tosca-parser cannot read {dialect}"]
    tops = list(dict.fromkeys([library.template(entry), *library.used]))
    checked = set()
    for top in tops:
        if top.file not in checked:
            _validate(top, _ParserInput(library, top.file))
            checked.update(top.imports)
    return []


def _validate(top: Template, parser_input: _ParserInput) -> None:
    declared = top.topology.table("inputs")
    inputs = {name: value for name, value in top.inputs.items() if name in declared}
    request = json.dumps({"files": parser_input.by_name, "inputs": inputs}, default=str)
    with TemporaryDirectory(prefix="nfv-place-") as folder:
        try:
            child = subprocess.run(
                [sys.executable, "-P", str(_CHILD)],
                input=request.encode(),
                capture_output=True,
                cwd=folder,
                timeout=TIME_LIMIT_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            cause = f"tosca-parser did not finish within the limit of {TIME_LIMIT_SECONDS} seconds"
            raise InputError(cause, top.origin) from None
    if child.returncode:
        last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"tosca-parser could not be run: {last_line}", top.origin)
    if messages := [_ParserMessage(*each) for each in json.loads(child.stdout)]:
        raise _input_error(messages, parser_input.files)


MAX_SHOWN = 20

_QUOTED = re.compile(r'"([^"]+)"')
_UNTYPED = re.compile(r'Schema definition of "([^"]+)" must have a "type"')
# Signs of input that the standards allow, and that the parser refuses all the same.
_KNOWN_PARSER_BUGS = (
    '"greater_than" expects comparable values',
    'unknown field "substitution_filter"',
    "['numa_enabled']",
    'attribute with invalid value "deprecated"',
    "between instances of 'list' and 'int'",
)


class _ParserMessage(NamedTuple):
    text: str
    # The nodes, policies and properties that the parser was reading.
    context: list[str]
    crashed: bool


def _input_error(messages: list[_ParserMessage], files: list[PackageFile]) -> InputError:
    # A crash that follows a complaint is its consequence.
    errors = [message for message in messages if not message.crashed] or messages
    distinct = list({(each.text, *each.context): each for each in errors}.values())
    # ETSI's files come last: a line in the user's own is of more use.
    files = sorted(files, key=lambda file: is_standard_types(file.name))
    located = dict.fromkeys((_locate(each, files), _cause(each)) for each in distinct[:MAX_SHOWN])
    (origin, cause), *others = located
    lines = [cause, *(f"{origin}: {cause}" for origin, cause in others)]
    if len(distinct) > MAX_SHOWN:
        lines.append(f"and {len(distinct) - MAX_SHOWN} more")
    return InputError("\n".join(lines), origin)


def _cause(message: _ParserMessage) -> str:
    text = re.sub(r"\S*file_\d+\.yaml", "a file", message.text)[:400]
    if any(sign in text for sign in _KNOWN_PARSER_BUGS):
        text += " (the standard allows this; the fault is the parser's)"
    return f"tosca-parser {'fails with' if message.crashed else 'says:'} {text}"


def _locate(message: _ParserMessage, files: list[PackageFile]) -> Origin:
    """The entry whose path holds most of the names that the finding gives."""
    untyped = _UNTYPED.search(message.text)
    words = {*_QUOTED.findall(message.text), *message.context}
    best, maximum = files[0].origin, 0
    for file in files:
        for path, value, origin in _entries(file.document.content, ()):
            if untyped:
                is_definition = path[0].endswith("_types") and isinstance(value, Table)
                if path[-1] == untyped[1] and is_definition and "type" not in value:
                    return origin
                continue
            named = words.intersection([*path, value] if isinstance(value, str) else path)
            score = 2 * len(named) + (path[0] == "topology_template") if named else 0
            if score > maximum and not (maximum and is_standard_types(file.name)):
                best, maximum = origin, score
    return best


def _entries(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any, Origin]]:
    if isinstance(value, Items):
        for entry in value:
            yield from _entries(entry, path)
    elif isinstance(value, Table):
        for key, entry in value.items():
            yield (*path, key), entry, value.origin_of(key)
            yield from _entries(entry, (*path, key))
