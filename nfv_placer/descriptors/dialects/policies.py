"""Policy handling that the dialects share: targets, ETSI's scopes, and what is not applied."""

import re
from collections.abc import Container, Iterable

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.native.declarations import custom_type
from nfv_placer.descriptors.native.type_names import reject_misspelt_types
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.policies import Scope

# Matches the standard policies about a running service, which do not affect its placement.
_RUNTIME_POLICY = re.compile(
    "autoscale|monitor|alarm|indicator|nfprule|failure|heal|vnfinterface"
    "|packagechange|lcmcoordination",
    re.IGNORECASE,
)
# Groups that only name their members, for a policy or a forwarding graph.
_PLAIN_GROUPS = ("PlacementGroup", "NsPlacementGroup", "VNFFG")
_EXACT: dict[str, Scope] = {"nfvi_node": "host", "zone": "zone", "nfvi_pop": "site"}
# The infrastructure does not describe these scopes, so the closest one is used.
_APPROXIMATE: dict[str, Scope] = {"zone_group": "zone", "cis_node": "host"}
SCOPE_NAMES = (*_EXACT, *_APPROXIMATE, "network_link_and_node", "l2_network", "container_namespace")


def targets_of(policy: Entity, template: Template) -> list[Entity]:
    """The nodes that a policy names, directly or through groups."""
    names = list(dict.fromkeys(policy.targets or policy.properties.texts("targets")))
    seen, nodes = set(names), []
    for name in names:
        if name in template.nodes:
            nodes.append(template.nodes[name])
        elif name in template.groups:
            members = dict.fromkeys(template.groups[name].targets)
            names += [member for member in members if member not in seen]
            seen.update(members)
        else:
            hint = did_you_mean(name, [*template.nodes, *template.groups])
            cause = f"{policy.name}: no node or group is called '{name}'{hint}"
            raise InputError(cause, policy.definition.origin_of("targets"))
    return nodes


def report_unsupported(builder: VendorBuilder, template: Template, *supported: str) -> None:
    """Record node filters, invalid settings, unknown groups and policies not `supported`."""
    builder.warnings += template.warnings
    report_native_policies(builder, template)
    for policy in template.policies.values():
        is_read = policy.is_under("nfv_placer.") or policy.is_a(*supported)
        if not is_read and not _is_runtime_policy(policy):
            _report_type(builder, policy, supported)
    plain = ["tosca.groups.Root", *(f"tosca.groups.nfv.{kind}" for kind in _PLAIN_GROUPS)]
    for group in template.groups.values():
        if group.type != plain[0] and not group.is_a(*plain[1:]):
            _report_type(builder, group, plain)
    for node in template.nodes.values():
        for cause, origin in node.invalid.items():
            builder.ignore(origin, f"{node.name}: {cause}")
        entries = node.definition.sequence("requirements").tables()
        for each in (node.definition, *(value for entry in entries for value in entry.values())):
            if isinstance(each, Table) and each.get("node_filter"):
                text = "placement does not check node_filter; that is left to the VIM"
                builder.ignore(each.origin_of("node_filter"), f"{node.name}: {text}")


def _report_type(builder: VendorBuilder, entity: Entity, known: Iterable[str]) -> None:
    text = f"{entity.name} is not applied: placement has no rule for {entity.type}"
    builder.ignore(entity.definition.origin_of("type"), text + type_hint(entity, known))


def type_hint(entity: Entity, known: Iterable[str]) -> str:
    """A clause that suggests the type that was probably meant, or an empty string."""
    # Standard types share long prefixes, so only a very close one is a likely spelling.
    return did_you_mean(entity.lineage[-1], known, cutoff=0.93)


def report_native_policies(builder: VendorBuilder, template: Template) -> None:
    """Native policies in a VNFD or a nested NSD are not read. A custom one there is an error."""
    if template.origin == builder.origin:
        return
    reject_misspelt_types(template, "policies")
    text = "nfv_placer policies are read only from the top descriptor and from overlays"
    for policy in template.policies.values():
        if custom_type(policy.lineage):
            raise InputError(f"{policy.name} ({policy.type}): {text}", policy.origin)
        if policy.is_native:
            builder.ignore(policy.origin, f"{policy.name} is not applied: {text}")


def report_unset(builder: VendorBuilder, entity: Entity, keys: Container[str]) -> None:
    """Record each of these properties that is a TOSCA function that has no value."""
    for key, cause, origin in entity.unset:
        if key in keys:
            builder.ignore(origin, f"{entity.name}: {key} is not used: {cause}")


def _is_runtime_policy(policy: Entity) -> bool:
    standard = (name for name in policy.lineage if name.startswith("tosca."))
    is_placement = policy.is_under("tosca.policies.Placement")
    return not is_placement and any(map(_RUNTIME_POLICY.search, standard))


def scope_of(
    builder: VendorBuilder, rule: str, table: Table, key: str, origin: Origin
) -> Scope | None:
    """Read an ETSI affinity scope, and record it if it is approximated or (for None) not used."""
    written = table.choice(key, SCOPE_NAMES)
    if (scope := nearest_scope(written)) is None:
        builder.ignore(origin, f"{rule} is not applied: placement chooses no {written}")
    elif written in _APPROXIMATE:
        builder.ignore(origin, f"{rule} is applied by {scope}: no site describes a {written}")
    return scope


def nearest_scope(written: str) -> Scope | None:
    """The closest scope to one of ETSI's, or None if placement has nothing like it."""
    return (_EXACT | _APPROXIMATE).get(written)
