"""Validates the files that hold native types: descriptors, vendors' files and overlays."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

from nfv_placer.descriptors.native.declarations import RULES, TYPES, custom_type
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.tosca import Template, TemplateLibrary
from nfv_placer.documents import Table
from nfv_placer.documents.schema import known_keys, validate
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.policies import CUSTOM_TYPE_PREFIX

_SECTIONS = ("inputs", "node_templates", "groups", "policies")
# Fragments are SOL001 files, with a few extra types for what the standard cannot express.
_STANDARD_PREFIXES = ("tosca.", "nfv_placer.fragment.")


class NativeFile(NamedTuple):
    """A file whose native nodes and policies are to be applied to a service."""

    library: TemplateLibrary
    template: Template
    is_overlay: bool = False
    warnings: tuple[str, ...] = ()


def read_descriptor(library: TemplateLibrary, template: Template) -> NativeFile:
    """Validate a descriptor, or an option's template, that has only native nodes."""
    validate(_without_entities(template.document), "descriptor")
    for node in template.nodes.values():
        if not node.is_native:
            hint = did_you_mean(node.type, TYPES) or "; expected a VNF or an Endpoint"
            raise InputError(f"{node.name}: unknown type '{node.type}'{hint}", node.origin)
    unread = [
        f"{policy.origin}: {policy.name} is not applied: {policy.type} is not one of our policies"
        for policy in template.policies.values()
        if not policy.is_native
    ]
    return NativeFile(library, template, warnings=(*template.warnings, *unread))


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
    return NativeFile(library, template)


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
    template = replace(template, document=document)
    reject_misspelt_types(template, "node_templates", "policies")
    return NativeFile(library, template, True, tuple(template.warnings))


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


def reject_misspelt_types(template: Template, *sections: str) -> None:
    """Raise InputError for a misspelt native type, which would be ignored as a vendor's type."""
    for section in sections:
        for name, definition in definitions(template, section):
            written = definition.get("type")
            if written is None:
                for key, value in definition.items():
                    if "nfv_placer." in str(value) and did_you_mean(key, ["type"]):
                        raise definition.error(key, f"unknown key in {name}; did you mean 'type'?")
            elif isinstance(written, str) and written not in TYPES:
                lineage = template.types[written].lineage
                if not custom_type(lineage) and _is_misspelt(lineage[-1], section):
                    cause = f"{name}: unknown type '{lineage[-1]}'{_type_hint(lineage[-1])}"
                    raise InputError(cause, definition.origin_of("type"))


def _is_misspelt(root: str, section: str) -> bool:
    if root.startswith(_STANDARD_PREFIXES) or root.casefold() in map(str.casefold, TYPES):
        return False
    if "nfv_placer" in root or get_close_matches(root, TYPES, cutoff=0.85):
        return True
    prefix, _, word = root.casefold().rpartition(".")
    if prefix in ("", "rules"):
        return section == "policies" and word in map(str.casefold, RULES.names())
    return bool(get_close_matches(prefix + ".", [CUSTOM_TYPE_PREFIX], cutoff=0.8))


def _type_hint(written: str) -> str:
    """Compare only the last words, because the common prefix makes all types look alike."""
    known = [*(CUSTOM_TYPE_PREFIX + name for name in RULES.names()), *TYPES]
    by_word = {name.rpartition(".")[2].casefold(): name for name in known}
    near = get_close_matches(written.rpartition(".")[2].casefold(), by_word, n=1)
    return f"; did you mean '{by_word[near[0]]}'?" if near else f"; choose from {', '.join(known)}"


def definitions(template: Template, section: str) -> Iterator[tuple[str, Table]]:
    """The named entries of a topology section, as they were written."""
    for entry in template.topology.sequence(section).tables():
        if isinstance(entry.get("type"), str) and "nfv_placer." in entry["type"]:
            cause = "this needs a name of its own, with its keys indented under the name"
            raise InputError(cause, entry.origin_of("type"))
        yield from ((name, value) for name, value in entry.items() if isinstance(value, Table))


def _without_entities(table: Table) -> Table:
    """A copy without nodes and policies. They are validated after types and inputs are applied."""
    table = table.copy()
    table.update(dict.fromkeys(table.keys() & {"node_templates", "policies"}))
    if isinstance(table.get("topology_template"), Table):
        table["topology_template"] = _without_entities(table["topology_template"])
    return table
