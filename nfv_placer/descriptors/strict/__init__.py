"""`--strict`: validation by tosca-parser, the parser that Tacker uses for onboarding.

That parser fetches URLs, keeps types between parses and unpacks archives without limits. It
therefore runs in a child process, on copies of the files that import only each other.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from nfv_placer.descriptors.native.declarations import custom_type
from nfv_placer.descriptors.native.type_names import definitions
from nfv_placer.descriptors.packages.files import PackageFile, is_standard_types
from nfv_placer.descriptors.tosca import Template, TemplateLibrary
from nfv_placer.descriptors.tosca.library import (
    BUILT_IN_FILES,
    NATIVE_TYPES,
    TACKER_TYPES,
    imports_of,
)
from nfv_placer.documents import Items, Table
from nfv_placer.documents.limits import require_at_most
from nfv_placer.documents.schema import SCHEMAS
from nfv_placer.model.errors import InputError, Origin

MAX_IMPORT_DEPTH = 100
MAX_MESSAGES = 20
TIME_LIMIT_SECONDS = 60

_TACKER_TYPE = re.compile(r"tosca\.nodes\.nfv\.\w+\.Tacker|tosca\.policies\.tacker\.")

_MISSING_TYPE = re.compile(r'Schema definition of "([^"]+)" must have a "type"')
# Parts of the messages with which the parser rejects input that the standards allow.
_PARSER_BUGS = (
    '"greater_than" expects comparable values',
    'unknown field "substitution_filter"',
    "['numa_enabled']",
    'attribute with invalid value "deprecated"',
    "between instances of 'list' and 'int'",
)


class _ParserMessage(NamedTuple):
    """An error from the parser. `context` names the nodes and properties that it was reading."""

    text: str
    context: list[str]
    crashed: bool


def validate(library: TemplateLibrary, dialect: str) -> list[str]:
    """Run tosca-parser on the descriptor and on the VNFDs that it uses.

    Returns:
        A warning, if the parser cannot read this dialect.

    Raises:
        InputError: The parser rejects a file, or does not finish in time.
    """
    if dialect == "openbaton-tosca" or not library.top:
        origin = library.package.entry.origin
        return [f"{origin}: --strict checks nothing here: tosca-parser cannot read {dialect}"]
    checked = set()
    for top in dict.fromkeys([library.top, *library.used]):
        if top.file not in checked:
            _run_parser(top, _ParserInput(library, top.file))
            checked.update(top.imports)
    return []


def _run_parser(top: Template, files: "_ParserInput") -> None:
    inputs = {
        key: value for key, value in top.inputs.items() if key in top.topology.table("inputs")
    }
    request = json.dumps({"files": files.copies, "inputs": inputs}, default=str).encode()
    command = [sys.executable, "-P", str(Path(__file__).with_name("child.py"))]
    with TemporaryDirectory(prefix="nfv-place-") as folder:
        try:
            child = subprocess.run(
                command, input=request, capture_output=True, cwd=folder, timeout=TIME_LIMIT_SECONDS
            )
        except subprocess.TimeoutExpired:
            cause = f"tosca-parser did not finish within the limit of {TIME_LIMIT_SECONDS} seconds"
            raise InputError(cause, top.origin) from None
    if child.returncode:
        last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"tosca-parser could not be run: {last_line}", top.origin)
    if messages := [_ParserMessage(*each) for each in json.loads(child.stdout)]:
        raise _input_error(messages, list(files.names))


class _ParserInput:
    """Copies of the files under generated names, with their imports resolved. The top is first."""

    def __init__(self, library: TemplateLibrary, top: PackageFile) -> None:
        self._library = library
        self.names: dict[PackageFile, str] = {}
        self.copies: dict[str, dict[str, Any]] = {}
        self._copy(top, ())

    def _copy(self, file: PackageFile, importers: tuple[PackageFile, ...]) -> str:
        if file in self.names:
            return self.names[file]
        require_at_most(len(importers), MAX_IMPORT_DEPTH, "levels of imports", file.origin)
        name = self.names[file] = f"file_{len(self.names)}.yaml"
        imports: list[Any] = []
        self.copies[name] = {"text": file.text, "imports": imports, "skip": self._custom(file)}
        for built_in, text in self._implied_imports(file):
            self.copies[built_in] = {"text": text}
            imports.append(built_in)
        for each in imports_of(file.document.table()):
            if each.file_name in BUILT_IN_FILES:
                continue
            found = self._library.package.resolve(file, each.reference, each.origin)
            if found is None:
                what = "ETSI's type file" if is_standard_types(each.file_name) else "the import"
                cause = f"--strict needs {what} {each.file_name}, which is not in the package"
                hint = "nothing is fetched, so pass a folder that holds it with --catalog"
                raise InputError(f"{cause}; {hint}", each.origin)
            if found not in (*importers, file):
                copy = self._copy(found, (*importers, file))
                prefixed = {copy: {"file": copy, "namespace_prefix": each.prefix}}
                imports.append(prefixed if each.prefix else copy)
        return name

    def _custom(self, file: PackageFile) -> list[str]:
        """The custom policies, which the parser must skip. Their rules' schemas validate them."""
        if not file.document.table().table("topology_template").get("policies"):
            return []
        template = self._library.template(file)
        types = {name: each.text("type", "") for name, each in definitions(template, "policies")}
        return [name for name in types if custom_type(template.types[types[name]].lineage)]

    def _implied_imports(self, file: PackageFile) -> Iterator[tuple[str, str]]:
        """The name and text of each type file that the file needs without importing it."""
        if "nfv_placer.nodes." in file.text or "nfv_placer.policies." in file.text:
            yield NATIVE_TYPES, (SCHEMAS / NATIVE_TYPES).read_text("utf-8")
        # Tacker's files repeat keys, so they are passed on without being parsed here.
        for name in TACKER_TYPES if _TACKER_TYPE.search(file.text) else ():
            if (found := self._library.package.named(name, file)) is None:
                cause = f"--strict needs Tacker's {' and '.join(TACKER_TYPES)}"
                raise InputError(f"{cause}; pass their folder with --catalog", file.origin)
            yield name, found.text


def _input_error(messages: list[_ParserMessage], files: list[PackageFile]) -> InputError:
    # A crash after an error is a result of that error.
    errors = [message for message in messages if not message.crashed] or messages
    distinct = list({(each.text, *each.context): each for each in errors}.values())
    # Prefer a line in the user's own files to one in ETSI's.
    files = sorted(files, key=lambda file: is_standard_types(file.name))
    located = dict.fromkeys(
        (_locate(each, files), _cause(each)) for each in distinct[:MAX_MESSAGES]
    )
    (origin, cause), *others = located
    lines = [cause, *(f"{origin}: {cause}" for origin, cause in others)]
    if len(distinct) > MAX_MESSAGES:
        lines.append(f"and {len(distinct) - MAX_MESSAGES} more")
    return InputError("\n".join(lines), origin)


def _cause(message: _ParserMessage) -> str:
    text = re.sub(r"\S*file_\d+\.yaml", "a file", message.text)[:400]
    if any(sign in text for sign in _PARSER_BUGS):
        text += " (the standard allows this; it is a bug in the parser)"
    return f"tosca-parser {'fails with' if message.crashed else 'says:'} {text}"


def _locate(message: _ParserMessage, files: list[PackageFile]) -> Origin:
    """The parser gives no lines, so find the entry whose path has most of the message's names."""
    untyped = _MISSING_TYPE.search(message.text)
    words = {*re.findall('"([^"]+)"', message.text), *message.context}
    best, best_score = files[0].origin, 0
    for file in files:
        for path, value, origin in _entries(file.document.content, ()):
            if untyped:
                is_definition = path[0].endswith("_types") and isinstance(value, Table)
                if path[-1] == untyped[1] and is_definition and "type" not in value:
                    return origin
                continue
            named = words.intersection([*path, value] if isinstance(value, str) else path)
            score = 2 * len(named) + (path[0] == "topology_template") if named else 0
            if score > best_score and not (best_score and is_standard_types(file.name)):
                best, best_score = origin, score
    return best


def _entries(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any, Origin]]:
    if isinstance(value, Items):
        for entry in value:
            yield from _entries(entry, path)
    elif isinstance(value, Table):
        for key, entry in value.items():
            yield (*path, key), entry, value.origin_of(key)
            yield from _entries(entry, (*path, key))
