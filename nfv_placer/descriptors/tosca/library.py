"""Follows imports through a package, and keeps each template that it has read."""

import posixpath
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from nfv_placer.descriptors.packages import File, Package, is_standard_types
from nfv_placer.descriptors.tosca.spelling import in_snake_case
from nfv_placer.descriptors.tosca.template import Template
from nfv_placer.descriptors.tosca.types import Types
from nfv_placer.documents import Table
from nfv_placer.documents.limits import require_at_most
from nfv_placer.model.errors import Origin
from nfv_placer.model.formatting import format_list

OUR_TYPES = "nfv_placer_types.yaml"
# The readers know these types by name, so the files are never needed.
TACKER_TYPES = ("tacker_defs.yaml", "tacker_nfv_defs.yaml")
MAX_IMPORTS = 2_000

_TOP_KEYS = (
    "tosca_definitions_version",
    "topology_template",
    "toscaDefinitionsVersion",
    "topologyTemplate",
)


class Import(NamedTuple):
    reference: str
    prefix: str
    origin: Origin


def is_tosca(document: Table) -> bool:
    return any(key in document for key in _TOP_KEYS)


def imports_of(document: Table) -> Iterator[Import]:
    """In every form that TOSCA has had: a path, `file:`, and a name over either of those."""
    entries = document.sequence("imports")
    for index, entry in enumerate(entries):
        if not isinstance(entry, Table):
            yield Import(entries.text(index), "", entries.origin_of(index))
        elif "file" in entry or "url" in entry:
            yield _long_import(entry)
        else:
            for name, value in entry.items():
                if isinstance(value, Table):
                    yield _long_import(value)
                else:
                    yield Import(entry.text(name), "", entry.origin_of(name))


def _long_import(entry: Table) -> Import:
    prefix = entry.text("namespace_prefix", "") or entry.text("namespace", "")
    return Import(entry.text("url", "") or entry.text("file"), prefix, entry.origin)


class Library:
    """The TOSCA templates of one package, under one set of inputs."""

    def __init__(self, package: Package, inputs: Mapping[str, Any] | None = None) -> None:
        self.package = package
        self.inputs = inputs or {}
        # The top templates of the VNFDs and nested services that the reader settled on.
        self.used: dict[Template, None] = {}
        # The nodes that overlays will speak of. A physical function among them gets a place.
        self.overlaid: frozenset[str] = frozenset()
        self._documents: dict[File, Table] = {}
        self._imports: dict[File, list[tuple[Import, File | None]]] = {}
        self._templates: dict[File, Template] = {}

    def template(self, file: File) -> Template:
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

    def mentioning(self, word: str, besides: File | None = None) -> Iterator[Template]:
        """The topologies in which a word occurs, or in a file that they import; nearest first."""
        seen = {besides}
        for file in self.package.mentioning(word, besides):
            has_topology = "topology_template" in self._document(file)
            for each in (file,) if has_topology else self.package.mentioning(file.name):
                if each not in seen and "topology_template" in self._document(each):
                    seen.add(each)
                    yield self.template(each)

    def declared_inputs(self) -> set[str]:
        templates = self._templates.values()
        return {name for template in templates for name in template.topology.table("inputs")}

    def _document(self, file: File) -> Table:
        if file not in self._documents:
            self._documents[file] = in_snake_case(file.document.table())
        return self._documents[file]

    def _resolved_imports(self, file: File) -> list[tuple[Import, File | None]]:
        if file not in self._imports:
            self._imports[file] = [
                (each, None)
                if _is_built_in(each.reference)
                else (each, self.package.resolve(file, each.reference, each.origin))
                for each in imports_of(self._document(file))
            ]
        return self._imports[file]

    def _assemble(self, top: File) -> Template:
        template = Template(top, self._document(top), Types(), self.inputs)
        self._templates[top] = template
        files, seen = [top], {top}
        standard = []
        for file in files:
            template.types.learn(self._document(file))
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
        self._learn_additions(template, standard)
        return template

    def _learn_additions(self, template: Template, standard: list[tuple[File, str]]) -> None:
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
                template.types.learn(self._document(file))


def _is_built_in(reference: str) -> bool:
    return is_standard_types(reference) or posixpath.basename(reference) in (
        OUR_TYPES,
        *TACKER_TYPES,
    )


def _not_found(missing: Import) -> str:
    if "://" in missing.reference:
        # The rest of a URL may hold a password.
        name = posixpath.basename(missing.reference.partition("?")[0]).rpartition("@")[2]
        cause = f"imports are never fetched, and no file here is called '{name}'"
    else:
        cause = f"the import '{missing.reference}' was not found"
    return f"{missing.origin}: {cause}; if it is needed, pass its folder with --catalog"


def nearest(rivals: list[Template], user: Template, subject: str, warnings: list[str]) -> Template:
    """Of the templates that could describe one thing, that whose path is most like the user's."""

    def likeness(rival: Template) -> tuple[int, ...]:
        pairs = (rival.origin.file, user.origin.file), (rival.file.name, user.file.name)
        return rival in user.imported, *(len(posixpath.commonprefix(pair)) for pair in pairs)

    best = max(rivals, key=likeness)
    if others := [rival.origin.file for rival in rivals if rival.file.data != best.file.data]:
        warnings.append(
            f"{best.origin}: this is read for {subject}, and not {format_list(others, 3)}"
        )
    return best
