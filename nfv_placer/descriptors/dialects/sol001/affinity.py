"""Affinity and anti-affinity rules, in VNFDs and NSDs alike."""

from collections.abc import Callable

from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.dialects.policies import report_unread, report_unset, targets_of
from nfv_placer.descriptors.dialects.scopes import SCOPES, scope_of
from nfv_placer.descriptors.dialects.sol001.kinds import POLICIES
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Affinity, Target

APART = (POLICIES + "AntiAffinityRule", POLICIES + "NsAntiAffinityRule")
RULES = (*APART, POLICIES + "AffinityRule", POLICIES + "NsAffinityRule")


def add_rules(
    outline: Outline, template: Template, prefix: str, servers: Callable[[Entity], list[Target]]
) -> None:
    """`servers` gives what a node stands for, which is nothing for a node that is not placed."""
    report_unread(outline, template, RULES)
    for policy in template.policies_of(*RULES):
        report_unset(outline, policy, ["scope"])
        name, apart = prefix + policy.name, policy.is_a(*APART)
        scope = scope_of(outline, name, policy.properties.choice("scope", SCOPES), policy.origin)
        if scope is None:
            continue
        found = {node.name: servers(node) for node in targets_of(policy, template)}
        if unplaced := [node for node, targets in found.items() if not targets]:
            outline.warn(
                policy.origin, f"{name} is not applied to {format_list(unplaced)}: not placed"
            )
        targets = tuple(target for each in found.values() for target in each)
        if not found:
            outline.warn(policy.origin, f"{name} is not applied: it has no targets")
        elif targets:
            outline.affinities.append(Affinity(name, targets, scope, apart, policy.origin))
