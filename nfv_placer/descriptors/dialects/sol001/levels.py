"""How many instances of each VDU, VNF and nested service an instantiation level starts."""

from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.dialects.policies import report_unset, targets_of
from nfv_placer.descriptors.dialects.sol001.kinds import POLICIES
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table

_COUNT = "number_of_instances"


class Level:
    """The chosen instantiation level of one template."""

    def __init__(self, outline: Outline, template: Template, owner: str, stated: str | None):
        self._outline = outline
        self._template = template
        self._by_target: dict[str, dict[str, list[Table]]] = {}
        lists = template.policies_of(
            POLICIES + "InstantiationLevels", POLICIES + "NsInstantiationLevels"
        )
        listing = lists[0].properties if lists else Table((), template.origin)
        levels = listing.table("levels") or listing.table("ns_levels")
        default = listing.text("default_level", None)
        if default is not None and default not in levels:
            outline.warn(listing.origin_of("default_level"), f"there is no level '{default}'")
        self.name = outline.level.among(
            levels, owner, listing.origin, stated=stated, default=default
        )
        self._scale = levels.table(self.name).table("scale_info")
        self._aspects = Table()
        for policy in template.policies_of(POLICIES + "ScalingAspects"):
            self._aspects.update(policy.properties.table("aspects"))

    def vdus(self, vdu: Entity) -> int:
        for policy in self._about(vdu, "VduInstantiationLevels"):
            levels = policy.table("levels")
            # With no list of levels in the template, a VDU's only level is the one.
            name = next(iter(levels)) if self.name is None and len(levels) == 1 else self.name
            if (count := levels.table(name).integer(_COUNT, None)) is not None:
                return count
        start = least(vdu.properties.table("vdu_profile"))
        for policy in self._about(vdu, "VduInitialDelta"):
            start = policy.table("initial_delta").integer(_COUNT, start)
        return start + sum(map(self._scaled, self._about(vdu, "VduScalingAspectDeltas")))

    def _scaled(self, policy: Table) -> int:
        """The instances that the level's steps along one aspect add."""
        aspect, deltas = policy.text("aspect", None), policy.table("deltas")
        steps = self._scale.table(aspect).integer("scale_level", 0)
        names = self._aspects.table(aspect).texts("step_deltas") or tuple(deltas)[:1]
        counts = [deltas.table(name).integer(_COUNT, 0) for name in names]
        return steps * counts[0] if len(counts) == 1 else sum(counts[:steps])

    def instances(self, node: Entity) -> int:
        """Of a VNF or a nested service."""
        for kind in ("VnfToInstantiationLevelMapping", "NsToInstantiationLevelMapping"):
            for policy in self._about(node, kind):
                if (count := policy.table(_COUNT).integer(self.name, None)) is not None:
                    return count
        return least(node.properties.table("vnf_profile") or node.properties.table("ns_profile"))

    def bitrates(self, link: Entity) -> Table:
        """What the level asks of a service's virtual link; empty where it says nothing."""
        for policy in self._about(link, "VirtualLinkToInstantiationLevelMapping"):
            by_level = policy.table("bit_rate_requirements") or policy.table("bitrate_requirements")
            if self.name in by_level:
                return by_level.table(self.name)
        return Table()

    def _about(self, node: Entity, kind: str) -> list[Table]:
        """The properties of the policies of a kind that target the node."""
        if kind not in self._by_target:
            index = self._by_target[kind] = {}
            for policy in self._template.policies_of(POLICIES + kind):
                report_unset(self._outline, policy, [key for key, _, _ in policy.unset])
                for target in targets_of(policy, self._template):
                    index.setdefault(target.name, []).append(policy.properties)
        return self._by_target[kind].get(node.name, [])


def least(profile: Table) -> int:
    """What no policy counts is counted at its minimum, and never as absent."""
    return profile.integer("min_number_of_instances", 1) or 1
