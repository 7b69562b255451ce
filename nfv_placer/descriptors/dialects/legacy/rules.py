"""Reads the placement and scaling policies of the OASIS NFV profile and legacy Tacker."""

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.legacy.keys import ANTILOCATE, RULES, SCALING
from nfv_placer.descriptors.dialects.policies import report_unsupported, targets_of
from nfv_placer.descriptors.tosca import (
    Template,
)
from nfv_placer.documents import Table
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Target


def add_rules(
    builder: VendorBuilder, template: Template, prefix: str, placed: dict[str, Target]
) -> None:
    """Add the placement policies. They become Nova server groups, so their scope is the host."""
    report_unsupported(builder, template, *RULES, *SCALING)
    for policy in template.policies_of(*RULES):
        name, given = prefix + policy.name, policy.properties
        # A software component is placed with its host.
        named = [(n.required("host") or [n.name])[0] for n in targets_of(policy, template)]
        if unplaced := [node for node in named if node not in placed]:
            text = f"{name} is not applied to {format_list(unplaced)}: not placed"
            builder.ignore(policy.origin, text)
        kinds = ("affinity", "anti-affinity")
        apart = policy.is_a(ANTILOCATE) or given.choice("policy", kinds, None) == "anti-affinity"
        targets = dict.fromkeys(placed[node] for node in named if node in placed)
        if not named:
            builder.ignore(policy.origin, f"{name} is not applied: it has no targets")
        soft = not given.flag("strict", True)
        builder.add_affinity(name, targets, "host", apart, policy.origin, soft)


def initial_count(scaling: Table) -> int:
    """The number of instances that a scaling policy or capability starts with."""
    return scaling.integer("default_instances", scaling.integer("min_instances", 1) or 1)
