"""Loads the TOSCA templates of a package, follows their imports, and caches the results."""

import posixpath
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from nfv_placer.descriptors.common import map_items
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.packages.files import PackageFile, is_standard_types
from nfv_placer.descriptors.tosca.template import Template
from nfv_placer.descriptors.tosca.types import TypeHierarchy
from nfv_placer.documents import Items, Table
from nfv_placer.documents.limits import require_at_most
from nfv_placer.model.errors import Origin
from nfv_placer.model.formatting import format_list

NATIVE_TYPES = "nfv_placer_types.yaml"
# The readers know these types by name, so they never need the files.
TACKER_TYPES = ("tacker_defs.yaml", "tacker_nfv_defs.yaml")
BUILT_IN_FILES = (NATIVE_TYPES, *TACKER_TYPES)
MAX_IMPORTS = 2_000

_CAMEL_CASE_KEYS = {"toscaDefinitionsVersion", "topologyTemplate"}
_TOSCA_KEYS = {"tosca_definitions_version", "topology_template", *_CAMEL_CASE_KEYS}
_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")
# The keys directly under these sections are names that the author chose, so they keep their case.
_NAME_SECTIONS = {
    *("node_templates", "node_types", "group_types", "policy_types", "inputs", "groups"),
    *("policies", "artifacts", "levels", "ns_levels", "number_of_instances", "aspects"),
    *("bit_rate_requirements", "scale_info", "deltas", "resources", "virtual_link"),
}


class ImportDefinition(NamedTuple):
    """One entry of `imports`: a path or URL, and its namespace prefix if it has one."""

    reference: str
    prefix: str
    origin: Origin

    @property
    def file_name(self) -> str:
        """The file's name, for messages. The rest of a URL may hold a password."""
        return posixpath.basename(self.reference.partition("?")[0]).rpartition("@")[2]


def imports_of(document: Table) -> Iterator[ImportDefinition]:
    """The document's imports in any TOSCA form: a path, `file:`, or a name mapped to either."""
    entries = document.sequence("imports")
    for index, entry in enumerate(entries):
        if not isinstance(entry, Table):
            yield ImportDefinition(entries.text(index), "", entries.origin_of(index))
        elif "file" in entry or "url" in entry:
            yield _long_import(entry)
        else:
            for name, value in entry.items():
                if isinstance(value, Table):
                    yield _long_import(value)
                else:
                    yield ImportDefinition(entry.text(name), "", entry.origin_of(name))


def _long_import(entry: Table) -> ImportDefinition:
    prefix = entry.text("namespace_prefix", "") or entry.text("namespace", "")
    return ImportDefinition(entry.text("url", "") or entry.text("file"), prefix, entry.origin)


class TemplateLibrary:
    """The files of one descriptor, with its TOSCA templates. A dialect's reader is given one.

    Attributes:
        package: The files. `package.entry.document.table()` is the parsed top descriptor.
        inputs: The user's values for TOSCA inputs.
        used: The VNFDs and nested NSDs that the reader chose. `--strict` validates them too.
        overlay_nodes: The nodes that overlays name. A PNF among them becomes an endpoint.
    """

    def __init__(self, package: DescriptorPackage, inputs: Mapping[str, Any] | None = None) -> None:
        self.package = package
        self.inputs = inputs or {}
        self.used: dict[Template, None] = {}
        self.overlay_nodes: frozenset[str] = frozenset()
        self._documents: dict[PackageFile, Table] = {}
        self._imports: dict[PackageFile, list[tuple[ImportDefinition, PackageFile | None]]] = {}
        self._templates: dict[PackageFile, Template] = {}

    @cached_property
    def top(self) -> Template | None:
        """The template of the package's entry file, or None if that file is not TOSCA."""
        entry = self.package.entry
        return self.template(entry) if entry.document.table().keys() & _TOSCA_KEYS else None

    def template(self, file: PackageFile) -> Template:
        """Read a file as TOSCA. Circular imports are allowed.

        Args:
            file: A file of the package or of a catalogue.

        Returns:
            Its template, which knows the types of all that it imports.

        Raises:
            InputError: The file or an import is invalid, or lies outside the package.
        """
        if file not in self._templates:
            made = [self._assemble(file)]
            for template in made:
                for other in template.imports:
                    if "topology_template" in self._document(other):
                        if other not in self._templates:
                            made.append(self._assemble(other))
                        template.imported.append(self._templates[other])
        return self._templates[file]

    def containing(self, word: str, besides: PackageFile | None = None) -> Iterator[Template]:
        """The templates that contain a word, or import a file that does. Nearest first."""
        seen = {besides}
        for file in self.package.containing(word, besides):
            has_topology = "topology_template" in self._document(file)
            for each in (file,) if has_topology else self.package.containing(file.name):
                if each not in seen and "topology_template" in self._document(each):
                    seen.add(each)
                    yield self.template(each)

    def declared_inputs(self) -> set[str]:
        """The names of the inputs of all templates read so far."""
        templates = self._templates.values()
        return {name for template in templates for name in template.topology.table("inputs")}

    def _document(self, file: PackageFile) -> Table:
        if file not in self._documents:
            root = file.document.table()
            self._documents[file] = _snake_case(root) if root.keys() & _CAMEL_CASE_KEYS else root
        return self._documents[file]

    def _resolved_imports(
        self, file: PackageFile
    ) -> list[tuple[ImportDefinition, PackageFile | None]]:
        if file not in self._imports:
            self._imports[file] = [
                (each, None)
                if _is_built_in(each.reference)
                else (each, self.package.resolve(file, each.reference, each.origin))
                for each in imports_of(self._document(file))
            ]
        return self._imports[file]

    def _assemble(self, top: PackageFile) -> Template:
        template = Template(top, self._document(top), TypeHierarchy(), self.inputs)
        self._templates[top] = template
        files, seen = [top], {top}
        standard = []
        for file in files:
            template.types.add_types(self._document(file))
            template.warnings += file.document.warnings
            for each, found in self._resolved_imports(file):
                if each.prefix:
                    template.types.prefixes.add(each.prefix)
                if is_standard_types(each.reference):
                    standard.append((file, posixpath.basename(each.reference)))
                elif found is None and not _is_built_in(each.reference):
                    template.warnings.append(_not_found(each))
                elif found is not None and found not in seen:
                    seen.add(found)
                    files.append(found)
                    require_at_most(len(files), MAX_IMPORTS, "imported files", each.origin)
        template.imports = files[1:]
        self._add_vendor_types(template, standard)
        return template

    def _add_vendor_types(
        self, template: Template, standard: list[tuple[PackageFile, str]]
    ) -> None:
        """Parse ETSI's type files only if a vendor added a type to them, because they are large."""
        nodes = template.topology.get("node_templates")
        if not standard or not isinstance(nodes, Table):
            return
        named = {node.text("type", "") for node in nodes.values() if isinstance(node, Table)}
        roots = {template.types[name].lineage[-1] for name in named if name}
        foreign = [root for root in roots if not root.startswith(("tosca.", "nfv_placer."))]
        for importer, name in standard if foreign else ():
            file = self.package.named(name, importer)
            if file is not None and any(root in file.text for root in foreign):
                template.types.add_types(self._document(file))


def _is_built_in(reference: str) -> bool:
    return is_standard_types(reference) or posixpath.basename(reference) in BUILT_IN_FILES


def _not_found(missing: ImportDefinition) -> str:
    cause = f"the import '{missing.reference}' was not found"
    if "://" in missing.reference:
        cause = f"imports are never fetched, and no file here is called '{missing.file_name}'"
    return f"{missing.origin}: {cause}; if it is needed, pass its folder with --catalog"


def nearest_template(
    candidates: list[Template], user: Template, subject: str, warnings: list[str]
) -> Template:
    """The candidate whose path is most like that of `user`. Warns of the others that differ."""

    def similarity(candidate: Template) -> tuple[int, ...]:
        pairs = (candidate.origin.file, user.origin.file), (candidate.file.name, user.file.name)
        return candidate in user.imported, *(len(posixpath.commonprefix(pair)) for pair in pairs)

    best = max(candidates, key=similarity)
    if others := [
        candidate.origin.file for candidate in candidates if candidate.file.data != best.file.data
    ]:
        warnings.append(
            f"{best.origin}: this is read for {subject}, and not {format_list(others, 3)}"
        )
    return best


def _snake_case(value: Any, keys_are_names: bool = False) -> Any:
    """Convert the keys of a camelCase TOSCA document to the standard's spelling."""
    if isinstance(value, Items):
        return map_items(value, lambda entry: _snake_case(entry, keys_are_names))
    if not isinstance(value, Table):
        return value
    table = Table((), value.origin)
    for key, entry in value.items():
        word = key if keys_are_names else _WORD_START.sub("_", key).lower()
        if word in table:
            raise value.error(key, f"'{word}' is given twice, in two spellings")
        converted = _snake_case(entry, not keys_are_names and word in _NAME_SECTIONS)
        table.put(word, converted, value.origin_of(key))
    return table
