"""Normalises a native node or policy: its kind, its properties and its targets."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

from nfv_placer.descriptors.accounting import demands_nothing
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table
from nfv_placer.documents.schema import known_keys, validate
from nfv_placer.extensions import Registry
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.names import origin_of, spelling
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
TYPE_OF = {
    kind: f"nfv_placer.{'nodes' if kind in NODES else 'policies'}.{kind}"
    for kind in (*NODES, *POLICIES)
}
TYPES = tuple(TYPE_OF.values())

RULES: Registry[object] = Registry("nfv_placer.rules", "rule")

_SCHEMA_OF = {"Profile": "VNF", "AntiAffinity": "Affinity"}
_SPELLINGS = {letter + end: "phi" + end for letter in "ϕφ" for end in ("", "_range")}
# Setting one key of a group removes the others that an earlier file or a parent type set.
_EXCLUSIVE_KEYS = (
    ("phi", "phi_range", "bandwidth"),
    ("cpu_per_gbps", "cycles_per_packet"),
    ("location", "coordinates"),
)


class Declaration(NamedTuple):
    """A native node or policy as one file declares it.

    Attributes:
        name: Its name in the file.
        kind: The last word of its built-in type, or the whole type of a custom policy.
        properties: Its properties, with its type's defaults and with `phi` for `ϕ` and `φ`.
        targets: A policy's targets, with groups expanded.
        origin: Where it was written.
        file_index: 0 for the descriptor, 1 for the first overlay, and so on.
        unread: The properties that a derived type adds and that demand something.
    """

    name: str
    kind: str
    properties: Table
    targets: tuple[str, ...]
    origin: Origin
    file_index: int
    unread: tuple[tuple[str, Origin], ...] = ()

    def error(self, cause: str, key: str = "", name: str = "") -> InputError:
        """An error at the line of a name, or of the property `key`, or else of the declaration."""
        origin = self.properties.origin_of(key) if key in self.properties else self.origin
        return InputError(f"{self.name}: {cause}", origin_of(name, origin))

    def check(self) -> None:
        """Validate the properties of a built-in kind against the descriptor schema."""
        validate(self.properties, "descriptor", _SCHEMA_OF.get(self.kind, self.kind), self.name)

    def amending(self, earlier: "Declaration") -> "Declaration":
        """This policy, with whatever it leaves out taken from an earlier one."""
        properties = _override(earlier.properties, self.properties, self.kind)
        return self._replace(properties=properties, targets=self.targets or earlier.targets)


def read_declaration(
    entity: Entity, template: Template, kinds: tuple[str, ...], file_index: int
) -> Declaration:
    """Normalise a node or a policy. `kinds` is `NODES` or `POLICIES`."""
    is_node = kinds is NODES
    validate(entity.definition, "descriptor", "node" if is_node else "policy", entity.name)
    custom = None if is_node else custom_type(entity.lineage)
    kind = custom or next((kind for kind in kinds if entity.is_a(TYPE_OF[kind])), None)
    if kind is None:
        section = "node_templates" if is_node else "policies"
        cause = f"{entity.name}: a {entity.type} cannot be one of the {section}"
        raise InputError(cause, entity.definition.origin_of("type"))
    written = entity.definition.table("properties")
    extra = () if custom else _extra_properties(entity, template, kind)
    stated, inherited = Table((), written.origin), Table((), written.origin)
    for key, value in entity.properties.items():
        if key not in extra and (value is not None or key in written):
            table = stated if key in written else inherited
            word = key if custom else _SPELLINGS.get(key, key)
            if word in table:
                raise entity.properties.error(key, f"'{word}' is given twice, in two spellings")
            table.put(word, value, entity.properties.origin_of(key))
    properties, targets = _override(inherited, stated, kind), _expand_groups(entity, template)
    unread = tuple(
        (key, entity.properties.origin_of(key))
        for key, value in entity.properties.items()
        if key in extra and not demands_nothing(value) and key not in _looked_up(template.file.text)
    )
    return Declaration(entity.name, kind, properties, targets, entity.origin, file_index, unread)


@lru_cache(maxsize=1)
def _looked_up(text: str) -> set[str]:
    """The words in a file's `get_property` calls, which include the properties that they read."""
    calls = re.findall(r"get_property([^\]}]{0,200})", text)
    return {word for call in calls for word in re.findall(r"[\w.-]+", call)}


def custom_type(lineage: Iterable[str]) -> str | None:
    """The nearest type of the form `nfv_placer.rules.NAME` in a lineage, if there is one."""
    for name in lineage:
        if name.casefold().startswith(CUSTOM_TYPE_PREFIX):
            return CUSTOM_TYPE_PREFIX + name[len(CUSTOM_TYPE_PREFIX) :]
    return None


def _override(base: Table, changes: Table, kind: str) -> Table:
    groups = _EXCLUSIVE_KEYS if kind in TYPE_OF else ()
    replaced = {key for keys in groups if changes.keys() & keys for key in keys}
    result = changes.copy()
    for key, value in base.items():
        if key not in changes and key not in replaced:
            result.put(key, value, base.origin_of(key))
    return result


def _extra_properties(entity: Entity, template: Template, kind: str) -> set[str]:
    """The properties that derived types add. One that resembles a native one is a typing error."""
    native, extra = known_keys("descriptor", _SCHEMA_OF.get(kind, kind)), set()
    for name in entity.lineage:
        declared = template.types.definitions.table(name).table("properties")
        for key in declared.keys() - native:
            is_new = isinstance(declared[key], Table) and "type" in declared[key]
            near = [word for word in native if abs(len(word) - len(key)) <= 1]
            typed = key if is_new else key.casefold()
            if found := get_close_matches(typed, near, n=1, cutoff=0.85 if is_new else 0.6):
                cause = f"{name} inherits no such property; did you mean '{found[0]}'?"
                raise declared.error(key, cause)
            extra.add(key)
    return extra


def _expand_groups(policy: Entity, template: Template) -> tuple[str, ...]:
    groups = template.topology.table("groups")
    if "" in policy.targets:
        cause = f"{policy.name}: a target's name is empty"
        raise InputError(cause, policy.definition.origin_of("targets"))
    names: list[str] = []
    for name in policy.definition.names("targets"):
        if groups and name not in template.nodes and (group := spelling(name, groups)) in groups:
            if not (members := groups.table(group).names("members")):
                origin = groups.table(group).origin_of("members")
                raise InputError(f"{group}: the group has no members", origin)
            names += members
        else:
            names.append(name)
    return tuple(dict.fromkeys(names))
