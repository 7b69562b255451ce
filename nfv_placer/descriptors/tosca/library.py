"""Follows imports through a package, and keeps each template that it has read."""

import posixpath
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from nfv_placer.descriptors.packages import DescriptorPackage, PackageFile, is_standard_types
from nfv_placer.descriptors.tosca.template import Template
from nfv_placer.descriptors.tosca.types import TypeHierarchy
from nfv_placer.documents import Items, Table
from nfv_placer.documents.limits import require_at_most
from nfv_placer.model.errors import Origin
from nfv_placer.model.formatting import format_list

NATIVE_TYPES = "nfv_placer_types.yaml"
# The readers know these types by name, so the files are never needed.
TACKER_TYPES = ("tacker_defs.yaml", "tacker_nfv_defs.yaml")
MAX_IMPORTS = 2_000

_TOP_KEYS = (
    "tosca_definitions_version",
    "topology_template",
    "toscaDefinitionsVersion",
    "topologyTemplate",
)


class ImportDefinition(NamedTuple):
    reference: str
    prefix: str
    origin: Origin


def is_tosca(document: Table) -> bool:
    return any(key in document for key in _TOP_KEYS)


def imports_of(document: Table) -> Iterator[ImportDefinition]:
    """In every form that TOSCA has had: a path, `file:`, and a name over either of those."""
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
    """The TOSCA templates of one package, under one set of inputs."""

    def __init__(self, package: DescriptorPackage, inputs: Mapping[str, Any] | None = None) -> None:
        self.package = package
        self.inputs = inputs or {}
        # The top templates of the VNFDs and nested services that the reader settled on.
        self.used: dict[Template, None] = {}
        # The nodes that overlays will speak of. A physical function among them gets a place.
        self.overlay_nodes: frozenset[str] = frozenset()
        self._documents: dict[PackageFile, Table] = {}
        self._imports: dict[PackageFile, list[tuple[ImportDefinition, PackageFile | None]]] = {}
        self._templates: dict[PackageFile, Template] = {}

    def template(self, file: PackageFile) -> Template:
        """The file's template. Imports may go round in a circle."""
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
        """The topologies in which a word occurs, or in a file that they import; nearest first."""
        seen = {besides}
        for file in self.package.containing(word, besides):
            has_topology = "topology_template" in self._document(file)
            for each in (file,) if has_topology else self.package.containing(file.name):
                if each not in seen and "topology_template" in self._document(each):
                    seen.add(each)
                    yield self.template(each)

    def declared_inputs(self) -> set[str]:
        templates = self._templates.values()
        return {name for template in templates for name in template.topology.table("inputs")}

    def _document(self, file: PackageFile) -> Table:
        if file not in self._documents:
            self._documents[file] = _in_snake_case(file.document.table())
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
        """ETSI's files are most of a package, so they are parsed only for a vendor's types."""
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
    return is_standard_types(reference) or posixpath.basename(reference) in (
        NATIVE_TYPES,
        *TACKER_TYPES,
    )


def _not_found(missing: ImportDefinition) -> str:
    if "://" in missing.reference:
        # The rest of a URL may hold a password.
        name = posixpath.basename(missing.reference.partition("?")[0]).rpartition("@")[2]
        cause = f"imports are never fetched, and no file here is called '{name}'"
    else:
        cause = f"the import '{missing.reference}' was not found"
    return f"{missing.origin}: {cause}; if it is needed, pass its folder with --catalog"


def nearest_template(
    candidates: list[Template], user: Template, subject: str, warnings: list[str]
) -> Template:
    """Of the templates that could describe one thing, that whose path is most like the user's."""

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


_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")
# The keys directly under these are names that the author chose.
_NAME_SECTIONS = {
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


def _in_snake_case(document: Table) -> Table:
    if "topologyTemplate" not in document and "toscaDefinitionsVersion" not in document:
        return document
    respelt: Table = _snake_case_keys(document, holds_names=False)
    return respelt


def _snake_case_keys(value: Any, holds_names: bool) -> Any:
    if isinstance(value, Items):
        items = Items((), value.origin)
        for index, entry in enumerate(value):
            items.add(_snake_case_keys(entry, holds_names), value.origin_of(index))
        return items
    if not isinstance(value, Table):
        return value
    table = Table((), value.origin)
    for key, entry in value.items():
        word = key if holds_names else _WORD_START.sub("_", key).lower()
        if word in table:
            raise value.error(key, f"'{word}' is given twice, in two spellings")
        table.put(
            word,
            _snake_case_keys(entry, not holds_names and word in _NAME_SECTIONS),
            value.origin_of(key),
        )
    return table
