"""Collects the rules that a grant must keep, and refuses those that it cannot enforce.

Rules come from the request's placement constraints, from the VNFD, and from the booked service
that the instance follows. This module only selects the servers that each rule covers. The engine
enforces them, in `placement`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from nfv_placer.descriptors.dialects.policies import nearest_scope
from nfv_placer.model.errors import InputError, UnsupportedRuleError
from nfv_placer.model.plan import PlacedServer
from nfv_placer.model.policies import Affinity, Location, Scope, Target
from nfv_placer.model.rules import refuse_unsupported
from nfv_placer.model.service import Service
from nfv_placer.model.variants import resolve
from nfv_placer.server.granting.booked_plans import FollowedPlan
from nfv_placer.server.granting.changes import VnfcChange
from nfv_placer.server.granting.instances import VduGroup, Vnfc, VnfInstance
from nfv_placer.server.granting.request import GrantRequest, PlacementConstraint

# The kinds of rule that a grant enforces in a VNFD.
VNFD_RULES = frozenset(
    {"affinity", "soft_affinity", "location", "ban", "fast_setup", "runtime", "vim_drivers"}
    | {"image", "flavour", "volumes", "resources"}
)
# The kinds that it enforces for servers beyond a booked plan. These stay at the planned site, so
# routes, options and shared instances do not change. A custom rule may depend on sizes.
PLAN_RULES = VNFD_RULES | {"budget", "latency", "jitter", "decomposition", "sharing"}


class ServerRule(NamedTuple):
    """An affinity or anti-affinity rule among named servers, oldest first.

    A rule that is not `binding` is best effort.
    """

    name: str
    scope: Scope
    apart: bool
    servers: tuple[str, ...]
    binding: bool = False


@dataclass
class PlanRules:
    """What a followed service requires of the servers that a grant adds.

    Attributes:
        affinities: The rules between each new server and others.
        locations: The zones that the new servers may use.
        peers: The servers of other instances or VNFs that the affinities name.
    """

    affinities: list[ServerRule] = field(default_factory=list)
    locations: list[Location] = field(default_factory=list)
    peers: dict[str, Vnfc] = field(default_factory=dict)


def require_enforceable(service: Service, kinds: frozenset[str], enforcer: str) -> None:
    """Refuse any rule that is not of these kinds, or that names hosts, which a grant cannot."""
    refuse_unsupported(service, enforcer, kinds)
    for rule in service.locations:
        if rule.hosts is not None:
            raise UnsupportedRuleError(service.name, enforcer, f"the hosts of {rule.name}")


def instance_rules(
    request: GrantRequest, instance: VnfInstance, vnfd: Service, change: VnfcChange
) -> list[ServerRule]:
    """The rules of the request and the VNFD that cover a new server, most important first."""
    require_enforceable(vnfd, VNFD_RULES, "a grant")
    for link in vnfd.links:
        raise UnsupportedRuleError(vnfd.name, "a grant", f"the link {link.label}", link.origin)
    all_vdus = tuple(vdu.name for vnf in vnfd.vnfs.values() for vdu in vnf.vdus)
    vnfd_groups = {}
    for each in vnfd.affinities:
        vdus = tuple(target.vdu for target in each.targets if target.vdu)
        is_whole = len(vdus) < len(each.targets) and not each.apart
        vnfd_groups[each.name] = VduGroup(each.scope, each.apart, all_vdus if is_whole else vdus)
    groups = [*vnfd_groups.values(), *instance.groups]
    rules = []
    for number, constraint in enumerate(request.placement_constraints):
        name, binding = f"placementConstraints[{number}]", not constraint.fallback_best_effort
        scope = nearest_scope(constraint.scope.lower())
        servers = _constrained_servers(constraint, scope, change, groups)
        if scope is None:
            cause = f"a grant cannot enforce {name}, whose scope is {constraint.scope}"
            if binding and any(each.resource_id in change.matches for each in constraint.resource):
                raise InputError(cause)
            change.notes.append(f"{cause}, so it is left to the VIM")
        elif instance.adopted and binding and scope == "zone" and constraint.running:
            raise InputError(
                f"{name} names servers that were not granted here, so their zones are unknown"
            )
        else:
            rules.append(ServerRule(name, scope, constraint.apart, servers, binding))
    # Tacker drops every rule after one that has a single server, so take them from the VNFD.
    for name, (scope, apart, vdus) in vnfd_groups.items():
        if not any(rule[1:4] == (scope, apart, change.of(*vdus)) for rule in rules):
            rules.append(ServerRule(name, scope, apart, change.of(*vdus)))
    return [rule for rule in rules if len(rule.servers) > 1 and {*rule.servers} & {*change.new}]


def _constrained_servers(
    constraint: PlacementConstraint, scope: Scope | None, change: VnfcChange, groups: list[VduGroup]
) -> tuple[str, ...]:
    """The servers that a constraint covers.

    It names a running server by the VIM's id, which a grant never learns. Such ids are taken to
    mean all running servers of the smallest known group of VDUs that has enough of them, and
    otherwise all running servers.
    """
    known = {each.definition: name for name, each in change.vnfcs.items()}
    named = {known[each.resource_id] for each in constraint.resource if each.resource_id in known}
    if unknown := sum(resource_id not in known for resource_id in constraint.running):
        vdus = {change.vnfcs[name].vdu for name in named}
        running = change.vnfcs.keys() - {*change.new, *named}
        similar = [{*each.vdus} for each in groups if each[:2] == (scope, constraint.apart)]
        covering = sorted([vdus, *filter(vdus.issubset, similar)], key=len)
        candidates = (running.intersection(change.of(*group)) for group in covering)
        named |= next((each for each in candidates if len(each) >= unknown), running)
    return tuple(name for name in change.vnfcs if name in named)


def plan_rules(followed: FollowedPlan, change: VnfcChange) -> PlanRules:
    """The followed service's rules, for an instance that has servers beyond the plan."""
    record, vnf = followed.record, followed.vnf
    service = resolve(record.service, record.placement.options)
    require_enforceable(service, PLAN_RULES, "a grant beyond the booked plan")
    # Each server at the site, with its VNF. Those at other sites share no zone, rack or host.
    servers = {name: (vnf, each) for name, each in change.vnfcs.items()}
    for owner, each in _other_servers(followed):
        servers[each.name] = owner, each
    rules = PlanRules()
    for rule in service.affinities:
        targets = {
            name: _targets(rule, service, owner, each.vdu)
            for name, (owner, each) in servers.items()
        }
        # Replicas under one target give the same group, which is stated once.
        groups = dict.fromkeys(
            tuple(n for n in servers if n == new or _relates(rule, targets[new], targets[n]))
            for new in change.new
        )
        label = f"the rule {rule.name} of {service.name}"
        for group in (each for each in groups if len(each) > 1):
            rules.affinities.append(ServerRule(label, rule.scope, rule.apart, group, not rule.soft))
            rules.peers |= {name: servers[name][1] for name in group if name not in change.vnfcs}
    # Every other condition of a Location rule is on the site, which the plan has chosen.
    rules.locations = [
        replace(each, targets=()) if each.if_known else Location(each.name, zones=each.zones)
        for each in service.locations
        if each.zones is not None and vnf in (each.targets or service.vnfs)
    ]
    return rules


def unconveyed_rules(followed: FollowedPlan) -> Iterator[str]:
    """A note for each rule between VNFs that the bookings keep, but the VIM is not told of."""
    for rule in followed.record.service.affinities:
        if rule.scope in ("rack", "host") and len({each.vnf for each in rule.targets}) > 1:
            yield f"{rule.name} holds only in the bookings, since a grant names no {rule.scope}s"


def _other_servers(followed: FollowedPlan) -> Iterator[tuple[str, Vnfc]]:
    """The service's servers at the instance's site, other than its own, each with its VNF."""
    record = followed.record
    for name, placed in record.placement.vnfs.items():
        servers = [s for s in placed.servers if name != followed.vnf or s not in followed.servers]
        if placed.instance:
            size = record.plan.instances[placed.instance].size
            servers = [PlacedServer("", name, size, host=placed.host)]
        for server in servers if placed.site == followed.site else ():
            label = placed.instance or f"{name}/{server.name}"
            yield name, Vnfc(label, server.vdu).placed_as(server)
    for sibling in followed.siblings:
        if sibling.follows and sibling.site == followed.site:
            for each in sibling.unplanned:
                yield sibling.follows.vnf, each._replace(name=f"{sibling.id}/{each.name}")


def _targets(rule: Affinity, service: Service, vnf: str, vdu: str) -> list[Target]:
    """The rule's targets that cover a server. A VDU that the plan lacks counts as any VDU."""
    is_planned = any(each.name == vdu for each in service.vnfs[vnf].vdus)
    return [t for t in rule.targets if t.vnf == vnf and (t.vdu in (None, vdu) or not is_planned)]


def _relates(rule: Affinity, first: list[Target], second: list[Target]) -> bool:
    """Whether the rule applies between two servers that these targets cover."""
    return any(
        not rule.apart or a.vdu or b.vdu or (a.stands_for or a.vnf) != (b.stands_for or b.vnf)
        for a in first
        for b in second
    )
