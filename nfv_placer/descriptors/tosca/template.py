"""A TOSCA template and its nodes, groups and policies, with types and functions applied."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from nfv_placer.descriptors.accounting import reject_misspelling
from nfv_placer.descriptors.common import require_known
from nfv_placer.descriptors.packages.files import PackageFile
from nfv_placer.descriptors.tosca.functions import FunctionEvaluator, UnsetProperty
from nfv_placer.descriptors.tosca.types import TypeHierarchy, merged
from nfv_placer.documents import Items, Table, plain
from nfv_placer.documents.tree import text_of
from nfv_placer.model.errors import InputError, Origin


class RequirementAssignment(NamedTuple):
    """A requirement's name, and the node that fills it."""

    name: str
    node: str
    origin: Origin


@dataclass(eq=False)
class Entity:
    """A node template, a group or a policy.

    Attributes:
        name: Its name in the template.
        lineage: Its type, then that type's ancestors.
        properties: Its properties, with defaults filled in and functions evaluated.
        capabilities: Its capabilities, treated in the same way.
        definition: Its entry as written.
        origin: Where it was written.
        unset: The properties whose functions have no value.
        invalid: Why each setting that a reader had to leave out is invalid, with its line.
    """

    name: str
    lineage: tuple[str, ...]
    properties: Table
    capabilities: Table
    definition: Table
    origin: Origin
    unset: list[UnsetProperty] = field(default_factory=list)
    invalid: dict[str, Origin] = field(default_factory=dict)

    @property
    def type(self) -> str:
        """Its own type."""
        return self.lineage[0]

    @cached_property
    def _kinds(self) -> frozenset[str]:
        return frozenset(map(str.casefold, self.lineage))

    def is_a(self, *types: str) -> bool:
        """Whether it has or derives from one of the types. Case is ignored, as vendors vary it."""
        return not self._kinds.isdisjoint(map(str.casefold, types))

    def is_under(self, prefix: str) -> bool:
        """Whether it has or derives from a type with this prefix."""
        prefix = prefix.casefold()
        return any(name.startswith(prefix) for name in self._kinds)

    @property
    def is_native(self) -> bool:
        """Whether it has an `nfv_placer.*` type. The types of fragments do not count."""
        return self.is_under("nfv_placer.") and not self.is_under("nfv_placer.fragment.")

    @property
    def targets(self) -> tuple[str, ...]:
        """A policy's targets, or a group's members."""
        return self.definition.texts("members" if "members" in self.definition else "targets")

    def capability(self, name: str) -> Table:
        """The properties of one capability."""
        return self.capabilities.table(name).table("properties")

    @cached_property
    def requirements(self) -> tuple[RequirementAssignment, ...]:
        """Its requirements in order, from either a list or a mapping."""
        return tuple(
            RequirementAssignment(label, node, entry.origin_of(name))
            for entry in self.definition.sequence("requirements").tables()
            for name, value in entry.items()
            for label, node in _assignments(name, value)
        )

    def required(self, *names: str) -> list[str]:
        """The nodes that fill the requirements of those names."""
        return [each.node for each in self.requirements if each.name in names]


def _assignments(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, Items):
        for entry in value:
            yield from _assignments(name, entry)
    elif not isinstance(value, Table):
        if value is not None:
            yield name, text_of(value)
    elif value.keys() & {"node", "capability", "relationship", "node_filter", "properties"}:
        yield from _assignments(name, value.get("node"))
    else:
        # The camelCase variant maps each connection point to its link.
        for point, node in value.items():
            yield from _assignments(point, node)


@dataclass(eq=False)
class Template:
    """A TOSCA document, with the types of all that it imports.

    Attributes:
        file: Its file.
        document: Its parsed content.
        types: The types that it defines or imports.
        inputs: The values given for its inputs.
        imports: Every file that it imports, directly or not.
        imported: The templates of those imports that have a topology.
        warnings: Problems with its files, such as an import that was not found.
    """

    file: PackageFile
    document: Table
    types: TypeHierarchy
    inputs: Mapping[str, Any]
    imports: list[PackageFile] = field(default_factory=list)
    imported: list["Template"] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def origin(self) -> Origin:
        """Its file, for messages."""
        return self.file.origin

    @property
    def name(self) -> str:
        """Its `template_name`, or else its file's name without the suffix."""
        return self.metadata.text("template_name", "") or self.file.stem

    @property
    def metadata(self) -> Table:
        """The `metadata` section."""
        return self.document.table("metadata")

    @property
    def topology(self) -> Table:
        """The `topology_template` section."""
        return self.document.table("topology_template")

    @property
    def substitution(self) -> Table:
        """The `substitution_mappings` section."""
        return self.topology.table("substitution_mappings")

    @property
    def substituted_type(self) -> str | None:
        """The node type that this template substitutes, if any."""
        return self.substitution.text("node_type", None)

    @cached_property
    def nodes(self) -> dict[str, Entity]:
        """The node templates by name."""
        return self._entities("node_templates")

    @cached_property
    def groups(self) -> dict[str, Entity]:
        """The groups by name."""
        return self._entities("groups")

    @cached_property
    def policies(self) -> dict[str, Entity]:
        """The policies by name."""
        return self._entities("policies")

    def nodes_of(self, *types: str) -> list[Entity]:
        """The nodes that have or derive from one of the types."""
        return [node for node in self.nodes.values() if node.is_a(*types)]

    def nodes_under(self, prefix: str) -> list[Entity]:
        """The nodes that have or derive from a type with this prefix."""
        return [node for node in self.nodes.values() if node.is_under(prefix)]

    def policies_of(self, *types: str) -> list[Entity]:
        """The policies that have or derive from one of the types."""
        return [policy for policy in self.policies.values() if policy.is_a(*types)]

    def needed_by(self, node: Entity, *requirements: str) -> list[Entity]:
        """The nodes that fill those requirements of a node. Raises InputError if one is missing."""
        return [
            self.nodes[require_known(name, self.nodes, f"{node.name}: no node is called", origin)]
            for label, name, origin in node.requirements
            if label in requirements
        ]

    @cached_property
    def exposed(self) -> list[tuple[str, str]]:
        """Each requirement of the substituted node, with the node that it is mapped to."""
        return [
            (requirement, mapped.text(0))
            for entry in self.substitution.sequence("requirements").tables()
            for requirement in entry
            if (mapped := entry.sequence(requirement)) and not isinstance(mapped[0], Table)
        ]

    @cached_property
    def as_written(self) -> Any:
        """The document as plain data."""
        return plain(self.document)

    def substituting(self, node: Entity) -> "Template":
        """This template as a substitute for a node, whose properties become its inputs."""
        if "get_input" not in self.file.text and "getInput" not in self.file.text:
            return self
        values = {key: value for key, value in node.properties.items() if value is not None}
        return replace(self, inputs={**values, **self.inputs})

    def _definitions(self, section: str) -> Table:
        """A section's entries by name, from a mapping or from a list of mappings."""
        reject_misspelling(self.document, "topology_template")
        reject_misspelling(self.topology, "node_templates")
        found = Table((), self.topology.origin_of(section))
        for entry in self.topology.sequence(section).tables():
            for name in entry:
                definition, origin = entry.table(name), entry.origin_of(name)
                if name not in found:
                    found.put(name, definition, origin)
                elif section != "policies" or not self._is_standard(definition):
                    first = found.origin_of(name).line
                    raise entry.error(name, f"the name is already used on line {first}")
                elif definition != found[name]:
                    # Policies are a list, so vendors repeat names. The line tells them apart.
                    unique = f"{name} (line {origin.line})"
                    found.put(
                        f"{unique} {len(found)}" if unique in found else unique, definition, origin
                    )
        return found

    def _is_standard(self, definition: Table) -> bool:
        lineage = self.types[definition.text("type", "")].lineage
        is_native = any(name.startswith("nfv_placer.") for name in lineage)
        return lineage[-1].startswith("tosca.") and not is_native

    @cached_property
    def _node_definitions(self) -> Table:
        return self._definitions("node_templates")

    def _with_defaults(self, definition: Table) -> Table:
        kind = self.types[definition.text("type", "")]
        values = {
            "properties": merged(kind.properties, definition.table("properties")),
            "capabilities": merged(kind.capabilities, definition.table("capabilities")),
        }
        return Table(values, definition.origin)

    @cached_property
    def _evaluator(self) -> FunctionEvaluator:
        def entity_of(name: str) -> Table | None:
            definition = self._node_definitions.get(name)
            return None if definition is None else self._with_defaults(definition)

        return FunctionEvaluator(self.topology.table("inputs"), self.inputs, entity_of)

    def _entities(self, section: str) -> dict[str, Entity]:
        is_nodes = section == "node_templates"
        definitions = self._node_definitions if is_nodes else self._definitions(section)
        entities = {}
        for name, definition in definitions.items():
            origin = definitions.origin_of(name)
            if not (kind := definition.text("type", "")):
                reject_misspelling(definition, "type")
                raise InputError(f"{name} has no type", origin)
            unset: list[UnsetProperty] = []
            values = self._evaluator.evaluate(self._with_defaults(definition), name, unset)
            lineage = self.types[kind].lineage
            properties, capabilities = values.table("properties"), values.table("capabilities")
            entity = Entity(name, lineage, properties, capabilities, definition, origin, unset)
            entities[name] = entity
            if unset and entity.is_native:
                raise InputError(f"{name}: {unset[0].key}: {unset[0].cause}", unset[0].origin)
        return entities
