"""The three kinds of file that hold our types, and what each may hold beside them."""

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
# Fragments are SOL001, with types of their own for what the standard cannot say.
_STANDARD_PREFIXES = ("tosca.", "nfv_placer.fragment.")


class NativeFile(NamedTuple):
    """One file's nodes and policies. An overlay's may leave out the type of what they amend."""

    library: TemplateLibrary
    template: Template
    is_overlay: bool = False
    warnings: tuple[str, ...] = ()


def read_descriptor(library: TemplateLibrary, template: Template) -> NativeFile:
    """A descriptor, or an option's template, that is written in our types alone."""
    _validate_sections(template.document, "descriptor")
    for node in template.nodes.values():
        if not node.is_native:
            hint = did_you_mean(node.type, TYPES) or "; a node is a VNF or an Endpoint of ours"
            raise InputError(f"{node.name}: unknown type '{node.type}'{hint}", node.origin)
    unread = [
        f"{policy.origin}: {policy.name} is not applied: {policy.type} is not one of our policies"
        for policy in template.policies.values()
        if not policy.is_native
    ]
    return NativeFile(library, template, warnings=(*template.warnings, *unread))


def read_embedded(library: TemplateLibrary, template: Template) -> NativeFile:
    """Our nodes and policies inside a vendor's descriptor."""
    for section, known in (
        (template.document, known_keys("descriptor")),
        (template.topology, known_keys("descriptor", "topology")),
    ):
        for key, value in section.items():
            if key not in known and not key.startswith("x-") and "'nfv_placer." in str(value):
                hint = did_you_mean(key, known) or "; they belong under topology_template"
                raise section.error(key, f"nodes and policies are not read from here{hint}")
    return NativeFile(library, template)


def read_overlay(library: TemplateLibrary, under: Template | None) -> NativeFile:
    """A file given by --with. It can use the types of the descriptor that it lies over."""
    template = library.template(library.package.entry)
    document = template.document.copy()
    _validate_sections(document, "overlay")
    topology = document.table("topology_template").copy()
    for key in _SECTIONS:
        if key in document:
            if key in topology:
                raise document.error(key, "is also under topology_template; keep one of the two")
            topology.put(key, document[key], document.origin_of(key))
    if not topology.get("node_templates") and not topology.get("policies"):
        raise InputError("an overlay needs node_templates or policies", template.origin)
    document["topology_template"] = topology
    if under is not None:
        template.types.add_types(Table({"node_types": under.types.definitions}))
    template = replace(template, document=document)
    reject_misspelt_types(template)
    return NativeFile(library, template, True, tuple(template.warnings))


def overlay_node_names(overlays: Iterable[DescriptorPackage]) -> frozenset[str]:
    roots = [package.entry.document.table() for package in overlays]
    return frozenset(
        name
        for root in roots
        for holder in (root, root.table("topology_template"))
        for entry in holder.sequence("node_templates").tables()
        for name in entry
    )


def is_all_native(template: Template) -> bool:
    """Whether no other dialect needs to be tried."""
    if template.topology.get("node_templates"):
        return all(node.is_native for node in template.nodes.values())
    return "nfv_placer.nodes." in template.file.text


def reject_misspelt_types(
    template: Template, sections: Iterable[str] = ("node_templates", "policies")
) -> None:
    """Raise InputError for a type that is nearly one of ours, which would pass for a vendor's."""
    for section in sections:
        _refuse_slips_in(template, section)


def _refuse_slips_in(template: Template, section: str) -> None:
    for name, definition in definitions(template, section):
        written = definition.get("type")
        if written is None or written in (*TYPES, "") or not isinstance(written, str):
            if written is None and "nfv_placer." in str(definition.values()):
                key = next(key for key in definition if "nfv_placer." in str(definition[key]))
                if did_you_mean(key, ["type"]):
                    raise definition.error(key, f"unknown key in {name}; did you mean 'type'?")
            continue
        lineage = template.types[written].lineage
        root = lineage[-1]
        is_known = root.casefold() in map(str.casefold, TYPES) or custom_type(lineage)
        if is_known or root.startswith(_STANDARD_PREFIXES):
            continue
        is_policy = section == "policies"
        if (
            "nfv_placer" in root
            or get_close_matches(root, TYPES, cutoff=0.85)
            or (is_policy and _resembles_rule(root))
        ):
            cause = f"{name}: unknown type '{root}'{_nearest_type(root)}"
            raise InputError(cause, definition.origin_of("type"))


def _resembles_rule(written: str) -> bool:
    """Whether a type nearly has the prefix of rules, or is an installed rule without the prefix."""
    prefix, _, word = written.casefold().rpartition(".")
    if prefix in ("", "rules"):
        return word in map(str.casefold, RULES.names())
    return bool(get_close_matches(prefix + ".", [CUSTOM_TYPE_PREFIX], cutoff=0.8))


def _nearest_type(written: str) -> str:
    """By the last word, since the shared beginning makes all of them look near."""
    known = [*(CUSTOM_TYPE_PREFIX + name for name in RULES.names()), *TYPES]
    by_word = {name.rpartition(".")[2].casefold(): name for name in known}
    near = get_close_matches(written.rpartition(".")[2].casefold(), by_word, n=1)
    return (
        f"; did you mean '{by_word[near[0]]}'?" if near else f"; the types are {', '.join(known)}"
    )


def definitions(template: Template, *sections: str) -> Iterator[tuple[str, Table]]:
    """The entries of those sections, as they were written."""
    for section in sections:
        for entry in template.topology.sequence(section).tables():
            if isinstance(entry.get("type"), str) and "nfv_placer." in entry["type"]:
                cause = "this needs a name of its own, with its keys indented under the name"
                raise InputError(cause, entry.origin_of("type"))
            yield from ((name, value) for name, value in entry.items() if isinstance(value, Table))


def _validate_sections(document: Table, schema: str) -> None:
    """Nodes and policies are checked one by one later, once their types and inputs are applied."""

    def hollowed(table: Table) -> Table:
        table = table.copy()
        table.update({key: None for key in ("node_templates", "policies") if key in table})
        return table

    outline = hollowed(document)
    if isinstance(outline.get("topology_template"), Table):
        outline["topology_template"] = hollowed(outline["topology_template"])
    validate(outline, schema)
