"""Resolves derived node, group and policy types, and the defaults that they inherit."""

from typing import NamedTuple

from nfv_placer.documents import Table
from nfv_placer.documents.limits import require_at_most

SECTIONS = ("node_types", "group_types", "policy_types")
MAX_DERIVATION = 100

_SCHEMA_KEYWORDS = {
    "type",
    "default",
    "value",
    "required",
    "constraints",
    "description",
    "entry_schema",
}


class ResolvedType(NamedTuple):
    """A type's lineage (its name, then its ancestors), with its default values."""

    lineage: tuple[str, ...]
    properties: Table
    capabilities: Table


class TypeHierarchy:
    """The types that one template can see. A lineage ends at a type with no known parent."""

    def __init__(self) -> None:
        self.definitions = Table()
        self.prefixes: set[str] = set()
        self._resolved: dict[str, ResolvedType] = {}

    def add_types(self, document: Table) -> None:
        """Add a document's types. The first definition of a name wins."""
        for section in SECTIONS:
            defined = document.table(section)
            for name in defined:
                if name not in self.definitions:
                    self.definitions.put(name, defined.table(name), defined.origin_of(name))
        self._resolved.clear()

    def inherit(self, other: "TypeHierarchy") -> None:
        """Add the types that another template can see."""
        self.add_types(Table({"node_types": other.definitions}))

    def __getitem__(self, name: str) -> ResolvedType:
        if name not in self._resolved:
            self._resolved[name] = self._resolve(name)
        return self._resolved[name]

    def _resolve(self, name: str) -> ResolvedType:
        lineage = [self._unprefixed(name)]
        definition = self.definitions.table(lineage[0])
        while parent := definition.text("derived_from", ""):
            parent = self._unprefixed(parent)
            if parent in lineage:
                loop = " -> ".join([*lineage[lineage.index(parent) :], parent])
                raise definition.error("derived_from", f"{parent} derives from itself ({loop})")
            lineage.append(parent)
            require_at_most(len(lineage), MAX_DERIVATION, "derived types", definition.origin)
            definition = self.definitions.table(parent)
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
    """Deep merge: `over`, with whatever it leaves out taken from `under`."""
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
    """A type's default values. A refinement may omit `type`, or be just the value."""
    declared = definition.get("properties")
    if not isinstance(declared, Table):
        return Table((), definition.origin)
    defaults = Table((), declared.origin)
    for name, schema in declared.items():
        if not isinstance(schema, Table) or (schema and not schema.keys() & _SCHEMA_KEYWORDS):
            defaults.put(name, schema, declared.origin_of(name))
        elif (key := "value" if "value" in schema else "default") in schema:
            defaults.put(name, schema[key], schema.origin_of(key))
    return defaults


def _capability_defaults(definition: Table) -> Table:
    declared = definition.get("capabilities")
    defaults = Table((), definition.origin)
    for name, capability in declared.items() if isinstance(declared, Table) else ():
        if isinstance(capability, Table) and (values := _defaults(capability)):
            defaults[name] = Table({"properties": values}, capability.origin)
    return defaults
