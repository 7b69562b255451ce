"""Validates the files that hold native types: descriptors, vendors' files and overlays."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from nfv_placer.descriptors.accounting import demands_nothing
from nfv_placer.descriptors.native.declarations import (
    TYPES,
)
from nfv_placer.descriptors.native.type_names import (
    nearest_type,
    resolve_types,
    type_origin,
)
from nfv_placer.descriptors.native.typos import likely_typos
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.tosca import Template, TemplateLibrary
from nfv_placer.documents import Table
from nfv_placer.documents.blanks import blank_entries
from nfv_placer.documents.schema import known_keys, validate
from nfv_placer.model.errors import Ignored, InputError, did_you_mean

_SECTIONS = ("inputs", "node_templates", "groups", "policies")


class NativeFile(NamedTuple):
    """A file whose native nodes and policies are to be applied to a service."""

    library: TemplateLibrary
    template: Template
    is_overlay: bool = False
    warnings: tuple[str, ...] = ()
    ignored: tuple[Ignored, ...] = ()


def read_descriptor(library: TemplateLibrary, template: Template) -> NativeFile:
    """Validate a descriptor, or an option's template, that has only native nodes."""
    validate(_without_entities(template.document), "descriptor")
    for node in template.nodes.values():
        if not node.is_native:
            hint = did_you_mean(node.type, TYPES) or "; expected a VNF or an Endpoint"
            raise InputError(
                f"{node.name}: unknown type '{node.type}'{hint}", type_origin(node, template)
            )
    warnings = (*template.warnings, *likely_typos(template.document))
    ignored = (*_foreign_policies(template), *_group_settings(template))
    return NativeFile(library, template, False, warnings, ignored)


def _foreign_policies(template: Template) -> Iterator[Ignored]:
    for policy in template.policies.values():
        if not policy.is_native:
            what = f"{policy.name} is not applied: {policy.type} is not one of our policies"
            hint = nearest_type(policy.lineage[-1], cutoff=0.75)
            yield Ignored(*type_origin(policy, template), what + hint)


def _group_settings(template: Template) -> Iterator[Ignored]:
    for name, group in template.topology.table("groups").tables().items():
        if not demands_nothing(group.get("properties")):
            what = f"{name}: a group's properties are not read; use a policy that targets it"
            yield Ignored(*group.origin_of("properties"), what)


def read_embedded(library: TemplateLibrary, template: Template) -> NativeFile:
    """Check that a vendor's descriptor has native types only where they are read."""
    for section, known in (
        (template.document, known_keys("descriptor")),
        (template.topology, known_keys("descriptor", "topology")),
    ):
        for key, value in section.items():
            if key not in known and not key.startswith("x-") and "'nfv_placer." in str(value):
                hint = did_you_mean(key, known) or "; they belong under topology_template"
                raise section.error(key, f"nodes and policies are not read from here{hint}")
    entities = (*template.nodes.values(), *template.policies.values())
    blanks = (
        text for each in entities if each.is_native for text in blank_entries(each.definition)
    )
    return NativeFile(library, template, warnings=tuple(blanks))


def read_overlay(library: TemplateLibrary, base: Template | None) -> NativeFile:
    """Validate a file given by `--with`. It can use the types of the `base` descriptor."""
    template = library.template(library.package.entry)
    document = template.document.copy()
    validate(_without_entities(document), "overlay")
    topology = document.table("topology_template").copy()
    for key in _SECTIONS:
        if key in document:
            if key in topology:
                raise document.error(key, "is also under topology_template; keep one of the two")
            topology.put(key, document[key], document.origin_of(key))
    if not topology.get("node_templates") and not topology.get("policies"):
        raise InputError("an overlay needs node_templates or policies", template.origin)
    document["topology_template"] = topology
    if base:
        template.types.inherit(base.types)
    warnings = (*template.warnings, *likely_typos(template.document))
    template = replace(template, document=document)
    resolve_types(template)
    return NativeFile(library, template, True, warnings, tuple(_group_settings(template)))


def overlay_node_names(overlays: Iterable[DescriptorPackage]) -> frozenset[str]:
    """The names of the nodes that the overlays add or amend."""
    roots = [package.entry.document.table() for package in overlays]
    return frozenset(
        name
        for root in roots
        for parent in (root, root.table("topology_template"))
        for entry in parent.sequence("node_templates").tables()
        for name in entry
    )


def is_all_native(template: Template) -> bool:
    """Whether all its nodes are native, so that no other dialect needs to be tried."""
    if template.topology.get("node_templates"):
        return all(node.is_native for node in template.nodes.values())
    return "nfv_placer.nodes." in template.file.text


def _without_entities(table: Table) -> Table:
    """A copy without nodes and policies. They are validated after types and inputs are applied."""
    table = table.copy()
    table.update(dict.fromkeys(table.keys() & {"node_templates", "policies"}))
    if isinstance(table.get("topology_template"), Table):
        table["topology_template"] = _without_entities(table["topology_template"])
    return table
