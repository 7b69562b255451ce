"""Recognises native types that are written short, re-cased or misspelt."""

from collections.abc import Iterator
from difflib import get_close_matches

from nfv_placer.descriptors.native.declarations import (
    NODES,
    POLICIES,
    RULES,
    TYPE_OF,
    TYPES,
    custom_type,
)
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.policies import CUSTOM_TYPE_PREFIX

_KINDS = {"node_templates": NODES, "policies": POLICIES}
_SHORT_PREFIXES = ("", "nodes", "policies", "nfv_placer")
# Fragments are SOL001 files, with a few extra types for what the standard cannot express.
_STANDARD_PREFIXES = ("tosca.", "nfv_placer.fragment.")


def resolve_types(template: Template, *, may_be_foreign: bool = False) -> None:
    """Write out short and re-cased native types, such as `Location`, and reject misspelt ones.

    Args:
        template: Its definitions are changed, so its nodes and policies must not be read yet.
        may_be_foreign: Leave short types alone, unless all nodes prove to be native.
    """
    entries = {section: list(definitions(template, section)) for section in _KINDS}
    is_ours = not may_be_foreign or (
        bool(entries["node_templates"])
        and all(_is_our_node(each, template) for _, each in entries["node_templates"])
    )
    for section, kinds in _KINDS.items() if is_ours else ():
        for name, definition in entries[section]:
            if isinstance(written := definition.get("type"), str) and written not in TYPES:
                _resolve_type(name, definition, kinds, template)
    reject_misspelt_types(template, *_KINDS)


def _resolve_type(name: str, definition: Table, kinds: tuple[str, ...], template: Template) -> None:
    lineage = template.types[definition["type"]].lineage
    if lineage[-1] in template.types.definitions or lineage[-1] in TYPES:
        return
    holder, key = _root_entry(definition, lineage, template)
    if full := _full_type(lineage[-1], kinds):
        holder[key] = full
        template.types.add_types(Table())  # Forget the lineages that were resolved before.
    elif lineage[-1].rpartition(".")[0].casefold() in _SHORT_PREFIXES and (
        hint := nearest_type(lineage[-1], cutoff=0.8)
    ):
        raise InputError(f"{name}: unknown type '{lineage[-1]}'{hint}", holder.origin_of(key))


def _root_entry(
    definition: Table, lineage: tuple[str, ...], template: Template
) -> tuple[Table, str]:
    """The mapping and key that name the last type of a lineage."""
    if len(lineage) == 1:
        return definition, "type"
    return template.types.definitions.table(lineage[-2]), "derived_from"


def _is_our_node(definition: Table, template: Template) -> bool:
    if not isinstance(written := definition.get("type"), str):
        return False
    root = template.types[written].lineage[-1]
    if root in TYPES:
        return True
    return root not in template.types.definitions and _full_type(root, NODES) is not None


def _full_type(written: str, kinds: tuple[str, ...]) -> str | None:
    """The native type that a short or re-cased name evidently means."""
    prefix, _, word = written.casefold().replace("-", "_").rpartition(".")
    for kind in kinds:
        if word.replace("_", "").replace(" ", "") == kind.casefold():
            is_full = TYPE_OF[kind].startswith(f"{prefix}.{kind}")
            return TYPE_OF[kind] if is_full or prefix in _SHORT_PREFIXES else None
    return None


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
                    holder, key = _root_entry(definition, lineage, template)
                    raise InputError(cause, holder.origin_of(key))


def _is_misspelt(root: str, section: str) -> bool:
    if root.startswith(_STANDARD_PREFIXES) or root.casefold() in map(str.casefold, TYPES):
        return False
    if "nfv_placer" in root or get_close_matches(root, TYPES, cutoff=0.85):
        return True
    prefix, _, word = root.casefold().rpartition(".")
    if prefix in ("", "rules"):
        return section == "policies" and word in map(str.casefold, RULES.names())
    return bool(get_close_matches(prefix + ".", [CUSTOM_TYPE_PREFIX], cutoff=0.8))


def _known_types() -> list[str]:
    return [*(CUSTOM_TYPE_PREFIX + name for name in RULES.names()), *TYPES]


def _type_hint(written: str) -> str:
    return nearest_type(written) or f"; choose from {', '.join(_known_types())}"


def nearest_type(written: str, cutoff: float = 0.6) -> str:
    """Compare only the last words, because the common prefix makes all types look alike."""
    by_word = {name.rpartition(".")[2].casefold(): name for name in _known_types()}
    near = get_close_matches(written.rpartition(".")[2].casefold(), by_word, n=1, cutoff=cutoff)
    return f"; did you mean '{by_word[near[0]]}'?" if near else ""


def definitions(template: Template, section: str) -> Iterator[tuple[str, Table]]:
    """The named entries of a topology section, as they were written."""
    for entry in template.topology.sequence(section).tables():
        if isinstance(entry.get("type"), str) and "nfv_placer." in entry["type"]:
            cause = "this needs a name of its own, with its keys indented under the name"
            raise InputError(cause, entry.origin_of("type"))
        yield from ((name, value) for name, value in entry.items() if isinstance(value, Table))


def type_origin(node: Entity, template: Template) -> Origin:
    """The line of the last known type in a lineage: the node's own, or a type's definition."""
    if node.lineage[-1] in template.types.definitions:
        return template.types.definitions.origin_of(node.lineage[-1])
    return node.definition.origin_of("type")
