"""What the TOSCA dialects share about policies: their targets, and saying what is not applied."""

from collections.abc import Collection, Iterable

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.native.declarations import custom_type
from nfv_placer.descriptors.native.files import reject_misspelt_types
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.policies import Scope

# Policies about the running service, which ask nothing of its first placement.
_RUNTIME_POLICY_WORDS = (
    "scal",
    "delta",
    "level",
    "monitor",
    "alarm",
    "indicator",
    "securitygroup",
    "nfprule",
    "failure",
    "heal",
    "vnfinterface",
    "packagechange",
    "lcmcoordination",
)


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


def report_unsupported(
    builder: VendorBuilder, template: Template, read: Collection[str] = ()
) -> None:
    """Warn of each policy that is not of a type in `read`, and of each node filter."""
    builder.warnings += template.warnings
    is_top = template.origin == builder.origin
    if not is_top:
        reject_misspelt_types(template, ["policies"])
    for policy in template.policies.values():
        if policy.is_native and not is_top:
            text = "nfv_placer policies are read only from the top descriptor and from overlays"
            if custom_type(policy.lineage):
                raise InputError(f"{policy.name} ({policy.type}): {text}", policy.origin)
            builder.warn(policy.origin, f"{policy.name} is not applied: {text}")
        is_read = policy.is_under("nfv_placer.") or policy.is_a(*read)
        if not is_read and not _is_runtime_policy(policy):
            text = f"{policy.name} is not applied: placement has no rule for {policy.type}"
            builder.warn(policy.origin, text)
    for node in template.nodes.values():
        builder.warn_unchecked(node.name, node.definition, ["node_filter"])


def report_unset(builder: VendorBuilder, entity: Entity, keys: Iterable[str]) -> None:
    """Warn where a value that placement uses comes from a function with no result."""
    for key, cause, origin in entity.unset:
        if key in keys:
            builder.warn(origin, f"{entity.name}: {key} is not used: {cause}")


def _is_runtime_policy(policy: Entity) -> bool:
    if policy.is_under("tosca.policies.Placement"):
        return False
    standard = [name.casefold() for name in policy.lineage if name.startswith("tosca.")]
    return any(word in name for name in standard for word in _RUNTIME_POLICY_WORDS)


_EXACT_SCOPES: dict[str, Scope] = {"nfvi_node": "host", "zone": "zone", "nfvi_pop": "site"}
# No site describes these, so the nearest scope that it does describe stands in.
_APPROXIMATE_SCOPES: dict[str, Scope] = {"zone_group": "zone", "cis_node": "host"}
_UNSUPPORTED_SCOPES = ("network_link_and_node", "l2_network", "container_namespace")

SCOPES = (*_EXACT_SCOPES, *_APPROXIMATE_SCOPES, *_UNSUPPORTED_SCOPES)


def scope_of(builder: VendorBuilder, rule: str, written: str, origin: Origin) -> Scope | None:
    """Our scope for one of `SCOPES`, with a warning where it is not the same."""
    if written in _UNSUPPORTED_SCOPES:
        builder.warn(origin, f"{rule} is not applied: placement chooses no {written}")
    elif written in _APPROXIMATE_SCOPES:
        text = f"{rule} is applied by {_APPROXIMATE_SCOPES[written]}: no site describes a {written}"
        builder.warn(origin, text)
    return nearest_scope(written)


def nearest_scope(written: str) -> Scope | None:
    return (_EXACT_SCOPES | _APPROXIMATE_SCOPES).get(written)
