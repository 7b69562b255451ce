"""A node or policy of ours, with its keys checked and spelt one way."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from difflib import get_close_matches

from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table
from nfv_placer.documents.schema import known_keys, validate
from nfv_placer.extensions import Registry
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.policies import CUSTOM_TYPE_PREFIX

NODES = ("Endpoint", "VNF")
POLICIES = (
    "Profile",
    "Chain",
    "Link",
    "Location",
    "Affinity",
    "AntiAffinity",
    "Decomposition",
    "Subscriber",
)
TYPE_OF = {kind: f"nfv_placer.nodes.{kind}" for kind in NODES} | {
    kind: f"nfv_placer.policies.{kind}" for kind in POLICIES
}
TYPES = tuple(TYPE_OF.values())
RULES: Registry[object] = Registry("nfv_placer.rules", "rule")

_SCHEMA_OF = {"Profile": "VNF", "AntiAffinity": "Affinity"}
_SPELLINGS = {letter + end: "phi" + end for letter in "ϕφ" for end in ("", "_range")}
# A later file that gives one of a set takes the place of the others.
_EXCLUSIVE_KEYS = (
    ("phi", "phi_range", "bandwidth"),
    ("cpu_per_gbps", "cycles_per_packet"),
    ("location", "coordinates"),
)


@dataclass(frozen=True)
class Declaration:
    """`kind` is the last word of our type. `file_index` counts the files, the descriptor being 0."""

    name: str
    kind: str
    properties: Table
    targets: tuple[str, ...]
    origin: Origin
    file_index: int

    @property
    def is_custom(self) -> bool:
        """Whether an installed rule enforces it."""
        return self.kind not in TYPE_OF

    def error(self, cause: str, key: str = "") -> InputError:
        origin = self.properties.origin_of(key) if key in self.properties else self.origin
        return InputError(f"{self.name}: {cause}", origin)

    def check(self) -> None:
        validate(self.properties, "descriptor", _SCHEMA_OF.get(self.kind, self.kind), self.name)

    def amending(self, earlier: "Declaration") -> "Declaration":
        properties = _override(earlier.properties, self.properties, self.is_custom)
        return replace(self, properties=properties, targets=self.targets or earlier.targets)


def read_declaration(
    entity: Entity, template: Template, kinds: tuple[str, ...], file_index: int
) -> Declaration:
    is_node = kinds is NODES
    validate(entity.definition, "descriptor", "node" if is_node else "policy", entity.name)
    targets = _expand_groups(entity.targets, template)
    if not is_node and (custom := custom_type(entity.lineage)):
        written = entity.definition.table("properties")
        given = entity.properties.copy()
        for key in [key for key in given if given[key] is None and key not in written]:
            del given[key]
        return Declaration(entity.name, custom, given, targets, entity.origin, file_index)
    kind = next((kind for kind in kinds if entity.is_a(TYPE_OF[kind])), None)
    if kind is None:
        section = "node_templates" if is_node else "policies"
        cause = f"{entity.name}: a {entity.type} cannot be one of the {section}"
        raise InputError(cause, entity.definition.origin_of("type"))
    written = entity.definition.table("properties")
    ours = known_keys("descriptor", _SCHEMA_OF.get(kind, kind))
    added = _extra_properties(entity, template, ours)
    stated, inherited = Table((), written.origin), Table((), written.origin)
    for key, value in entity.properties.items():
        if key not in added and (value is not None or key in written):
            table, word = stated if key in written else inherited, _SPELLINGS.get(key, key)
            if word in table:
                raise entity.properties.error(key, f"'{word}' is given twice, in two spellings")
            table.put(word, value, entity.properties.origin_of(key))
    return Declaration(
        entity.name, kind, _override(inherited, stated), targets, entity.origin, file_index
    )


def custom_type(lineage: Iterable[str]) -> str | None:
    """The nearest type of the form `nfv_placer.rules.NAME` in a lineage, if there is one."""
    for name in lineage:
        if name.casefold().startswith(CUSTOM_TYPE_PREFIX):
            return CUSTOM_TYPE_PREFIX + name[len(CUSTOM_TYPE_PREFIX) :]
    return None


def _override(under: Table, over: Table, is_custom: bool = False) -> Table:
    alternatives = () if is_custom else _EXCLUSIVE_KEYS
    displaced = {key for keys in alternatives if over.keys() & keys for key in keys}
    result = over.copy()
    for key, value in under.items():
        if key not in over and key not in displaced:
            result.put(key, value, under.origin_of(key))
    return result


def _extra_properties(entity: Entity, template: Template, ours: list[str]) -> set[str]:
    """What derived types declare for their own use. One that is nearly ours is a slip."""
    added = set()
    for name in entity.lineage:
        declared = template.types.definitions.table(name).table("properties")
        for key in declared.keys() - ours:
            schema = declared[key]
            is_new = isinstance(schema, Table) and "type" in schema
            near = [word for word in ours if abs(len(word) - len(key)) <= 1]
            if found := get_close_matches(key, near, n=1, cutoff=0.85 if is_new else 0.6):
                cause = f"{name} inherits no such property; did you mean '{found[0]}'?"
                raise declared.error(key, cause)
            added.add(key)
    return added


def _expand_groups(targets: tuple[str, ...], template: Template) -> tuple[str, ...]:
    groups = template.topology.table("groups")
    names: list[str] = []
    for name in targets:
        if name in groups and name not in template.nodes:
            if not (members := groups.table(name).texts("members")):
                raise groups.error(name, "the group has no members")
            names += members
        else:
            names.append(name)
    return tuple(dict.fromkeys(names))
