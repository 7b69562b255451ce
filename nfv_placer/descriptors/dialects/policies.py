"""What the TOSCA dialects share about policies: their targets, and saying what is not applied."""

from collections.abc import Collection, Iterable

from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.native.layers import refuse_slips
from nfv_placer.descriptors.native.statements import custom_type
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.model.errors import InputError, did_you_mean

# Policies about the running service, which ask nothing of its first placement.
_NOT_ABOUT_PLACEMENT = (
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


def report_unread(outline: Outline, template: Template, read: Collection[str] = ()) -> None:
    """Warn of each policy that is not of a type in `read`, and of each node filter."""
    outline.warnings += template.warnings
    is_top = template.origin == outline.origin
    if not is_top:
        refuse_slips(template, ["policies"])
    for policy in template.policies.values():
        if policy.is_ours and not is_top:
            text = "nfv_placer policies are read only from the top descriptor and from overlays"
            if custom_type(policy.lineage):
                raise InputError(f"{policy.name} ({policy.type}): {text}", policy.origin)
            outline.warn(policy.origin, f"{policy.name} is not applied: {text}")
        is_read = policy.is_under("nfv_placer.") or policy.is_a(*read)
        if not is_read and not _is_about_operation(policy):
            text = f"{policy.name} is not applied: placement has no rule for {policy.type}"
            outline.warn(policy.origin, text)
    for node in template.nodes.values():
        outline.leave_to_vim(node.name, node.definition, ["node_filter"])


def report_unset(outline: Outline, entity: Entity, keys: Iterable[str]) -> None:
    """Warn where a value that placement uses comes from a function with no result."""
    for key, cause, origin in entity.unset:
        if key in keys:
            outline.warn(origin, f"{entity.name}: {key} is not used: {cause}")


def _is_about_operation(policy: Entity) -> bool:
    if policy.is_under("tosca.policies.Placement"):
        return False
    standard = [name.casefold() for name in policy.lineage if name.startswith("tosca.")]
    return any(word in name for name in standard for word in _NOT_ABOUT_PLACEMENT)
