"""The hierarchy of node, group and policy types, and the defaults that it gives."""

from typing import NamedTuple

from nfv_placer.documents import Table
from nfv_placer.documents.limits import require_at_most

SECTIONS = ("node_types", "group_types", "policy_types")
MAX_DERIVATION = 100


class ResolvedType(NamedTuple):
    """A type's name and those of its ancestors, nearest first, with its inherited values."""

    lineage: tuple[str, ...]
    properties: Table
    capabilities: Table


class TypeHierarchy:
    """The types that one template can see. A name with no definition ends its lineage."""

    def __init__(self) -> None:
        self.definitions = Table()
        self.prefixes: set[str] = set()
        self._resolved: dict[str, ResolvedType] = {}

    def add_types(self, document: Table) -> None:
        """Add a document's types. The first definition of a name stands."""
        for section in SECTIONS:
            defined = document.table(section)
            for name in defined:
                if name not in self.definitions:
                    self.definitions.put(name, defined.table(name), defined.origin_of(name))
        self._resolved.clear()

    def __getitem__(self, name: str) -> ResolvedType:
        if name not in self._resolved:
            self._resolved[name] = self._resolve(name)
        return self._resolved[name]

    def _resolve(self, name: str) -> ResolvedType:
        lineage = [self._unprefixed(name)]
        while parent := (definition := self.definitions.table(lineage[-1])).text(
            "derived_from", ""
        ):
            parent = self._unprefixed(parent)
            if parent in lineage:
                loop = " -> ".join([*lineage[lineage.index(parent) :], parent])
                raise definition.error("derived_from", f"{parent} derives from itself ({loop})")
            lineage.append(parent)
            require_at_most(len(lineage), MAX_DERIVATION, "derived types", definition.origin)
        properties, capabilities = Table(), Table()
        for ancestor in reversed(lineage):
            definition = self.definitions.table(ancestor)
            properties = merged(properties, _defaults(definition))
            capabilities = merged(capabilities, _capability_defaults(definition))
        return ResolvedType(tuple(lineage), properties, capabilities)

    def _unprefixed(self, name: str) -> str:
        if name not in self.definitions:
            for prefix in sorted(self.prefixes):
                if name.startswith((prefix + ":", prefix + ".")):
                    rest = name[len(prefix) + 1 :]
                    if rest in self.definitions or rest.startswith(("tosca.", "nfv_placer.")):
                        return rest
        return name


def merged(under: Table, over: Table) -> Table:
    """`over` with what it leaves out taken from `under`, at every depth."""
    if not under:
        return over
    result = over.copy()
    for key, value in under.items():
        if result.get(key) is None:
            result.put(key, value, under.origin_of(key))
        elif isinstance(value, Table) and isinstance(result[key], Table):
            result[key] = merged(value, result[key])
    return result


def _defaults(definition: Table) -> Table:
    """A refinement need not repeat `type`, and may be just the value."""
    declared = definition.get("properties")
    if not isinstance(declared, Table):
        return Table((), definition.origin)
    defaults = Table((), declared.origin)
    for name, schema in declared.items():
        if not isinstance(schema, Table) or _is_a_bare_value(schema):
            defaults.put(name, schema, declared.origin_of(name))
        elif (key := "value" if "value" in schema else "default") in schema:
            defaults.put(name, schema[key], schema.origin_of(key))
    return defaults


def _is_a_bare_value(schema: Table) -> bool:
    keywords = (
        "type",
        "default",
        "value",
        "required",
        "constraints",
        "description",
        "entry_schema",
    )
    return bool(schema) and not any(keyword in schema for keyword in keywords)


def _capability_defaults(definition: Table) -> Table:
    declared = definition.get("capabilities")
    defaults = Table((), definition.origin)
    for name, capability in declared.items() if isinstance(declared, Table) else ():
        if isinstance(capability, Table) and (values := _defaults(capability)):
            defaults[name] = Table({"properties": values}, capability.origin)
    return defaults
