"""Reads SOL001's policies in VNFDs and NSDs: affinity rules and instantiation levels."""

from collections.abc import Callable
from itertools import chain

from nfv_placer.descriptors.accounting import reject_misspelling
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.policies import (
    report_unset,
    report_unsupported,
    scope_of,
    targets_of,
)
from nfv_placer.descriptors.dialects.sol001.keys import VOCABULARY
from nfv_placer.descriptors.dialects.sol001.kinds import POLICIES
from nfv_placer.descriptors.dialects.vocabulary import account_for
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table
from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Target

_COUNT = "number_of_instances"
_LEVEL_TYPES = (POLICIES + "InstantiationLevels", POLICIES + "NsInstantiationLevels")
ANTI_AFFINITY_TYPES = (POLICIES + "AntiAffinityRule", POLICIES + "NsAntiAffinityRule")
_AFFINITY_TYPES = (*ANTI_AFFINITY_TYPES, POLICIES + "AffinityRule", POLICIES + "NsAffinityRule")


def add_rules(
    builder: VendorBuilder,
    template: Template,
    prefix: str,
    servers: Callable[[Entity], list[Target]],
) -> None:
    """Add the affinity rules, and record all that the template demands in vain.

    `servers` gives a node's targets, or none if it is not placed.
    """
    report_unsupported(builder, template, *VOCABULARY.policies)
    account_for(builder, template, VOCABULARY)
    for policy in template.policies_of(*_AFFINITY_TYPES):
        if "scope" not in policy.properties:
            reject_misspelling(policy.definition, "properties")
            reject_misspelling(policy.properties, "scope")
        name, apart = prefix + policy.name, policy.is_a(*ANTI_AFFINITY_TYPES)
        scope = scope_of(builder, name, policy.properties, "scope", policy.origin)
        if scope is None:
            continue
        found = {node.name: servers(node) for node in targets_of(policy, template)}
        if unplaced := [node for node, targets in found.items() if not targets]:
            text = f"{name} is not applied to {format_list(unplaced)}: not placed"
            builder.ignore(policy.origin, text)
        if not found:
            builder.ignore(policy.origin, f"{name} is not applied: it has no targets")
        builder.add_affinity(name, chain(*found.values()), scope, apart, policy.origin)


class InstantiationLevel:
    """The selected instantiation level of one template, and the counts that follow from it."""

    def __init__(self, builder: VendorBuilder, template: Template, owner: str, stated: str | None):
        self._builder = builder
        self._template = template
        self._by_target: dict[str, dict[str, list[Table]]] = {}
        lists = template.policies_of(*_LEVEL_TYPES)
        listing = lists[0].properties if lists else Table((), template.origin)
        levels = self._levels = listing.table("levels") or listing.table("ns_levels")
        default = listing.text("default_level", None)
        if default is not None and default not in levels:
            builder.warn(listing.origin_of("default_level"), f"there is no level '{default}'")
        self.name = builder.level.select(levels, owner, listing.origin, stated, default)
        self._scale = levels.table(self.name).table("scale_info")
        self._aspects = Table()
        for policy in template.policies_of(POLICIES + "ScalingAspects"):
            self._aspects.update(policy.properties.table("aspects"))

    def vdu_count(self, vdu: Entity) -> int:
        """A VDU's count: its level's, else its initial delta or minimum plus the scaling steps."""
        for policy in self._targeting(vdu, "VduInstantiationLevels"):
            levels = policy.table("levels")
            # If the template lists no levels and the policy has only one, use that.
            name = next(iter(levels)) if self.name is None and len(levels) == 1 else self.name
            if (count := levels.table(name).integer(_COUNT, None)) is not None:
                return count
            for other in (other for other in levels if other not in self._levels):
                text = f"the count of {vdu.name} is not used: there is no level '{other}'"
                hint = did_you_mean(other, self._levels)
                self._builder.ignore(levels.origin_of(other), text + hint)
        start = min_instances(vdu.properties.table("vdu_profile"))
        for policy in self._targeting(vdu, "VduInitialDelta"):
            start = policy.table("initial_delta").integer(_COUNT, start)
        return start + sum(map(self._scaled, self._targeting(vdu, "VduScalingAspectDeltas")))

    def _scaled(self, policy: Table) -> int:
        """The instances that the level adds along one scaling aspect."""
        aspect, deltas = policy.text("aspect", None), policy.table("deltas")
        steps = self._scale.table(aspect).integer("scale_level", 0)
        names = self._aspects.table(aspect).texts("step_deltas") or tuple(deltas)[:1]
        counts = [deltas.table(name).integer(_COUNT, 0) for name in names]
        return steps * counts[0] if len(counts) == 1 else sum(counts[:steps])

    def instance_count(self, node: Entity) -> int:
        """The number of instances of a VNF or a nested service."""
        for kind in ("VnfToInstantiationLevelMapping", "NsToInstantiationLevelMapping"):
            for policy in self._targeting(node, kind):
                if (count := policy.table(_COUNT).integer(self.name, None)) is not None:
                    return count
        profile = node.properties.table("vnf_profile") or node.properties.table("ns_profile")
        return min_instances(profile)

    def bitrates(self, link: Entity) -> Table:
        """The level's bitrate requirements for a virtual link; empty if it has none."""
        for policy in self._targeting(link, "VirtualLinkToInstantiationLevelMapping"):
            by_level = policy.table("bit_rate_requirements") or policy.table("bitrate_requirements")
            if self.name in by_level:
                return by_level.table(self.name)
        return Table()

    def _targeting(self, node: Entity, kind: str) -> list[Table]:
        """The properties of each policy of this kind that targets the node."""
        if kind not in self._by_target:
            index = self._by_target[kind] = {}
            for policy in self._template.policies_of(POLICIES + kind):
                report_unset(self._builder, policy, [key for key, _, _ in policy.unset])
                for target in targets_of(policy, self._template):
                    index.setdefault(target.name, []).append(policy.properties)
        return self._by_target[kind].get(node.name, [])


def min_instances(profile: Table) -> int:
    """A profile's minimum number of instances, and at least 1."""
    return profile.integer("min_number_of_instances", 1) or 1
