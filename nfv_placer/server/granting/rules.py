"""The rules among an instance's servers: the request's constraints, then the VNFD's own."""

from collections.abc import Iterator
from typing import NamedTuple

from nfv_placer.descriptors.dialects.scopes import nearest_scope
from nfv_placer.model.policies import Scope
from nfv_placer.model.service import Service
from nfv_placer.server.granting.changes import Change
from nfv_placer.server.granting.instances import Group, Instance
from nfv_placer.server.granting.request import Constraint, GrantRequest
from nfv_placer.server.problems import ProblemError


class Rule(NamedTuple):
    """`units` are in the order in which they were added. One that is not `binding` may give way."""

    name: str
    scope: Scope
    apart: bool
    units: tuple[str, ...]
    binding: bool = False


def rules_of(
    request: GrantRequest, instance: Instance, vnfd: Service, change: Change
) -> list[Rule]:
    """The most important first."""
    own = {
        rule.name: Group(
            rule.scope, rule.apart, tuple(each.vdu for each in rule.targets if each.vdu)
        )
        for rule in vnfd.affinities
    }
    found = []
    for number, constraint in enumerate(request.placement_constraints):
        name = f"placementConstraints[{number}]"
        if (scope := nearest_scope(constraint.scope.lower())) is None:
            change.notes.append(
                f"{name} is left to the VIM: placement chooses no {constraint.scope}"
            )
            continue
        rule = Rule(name, scope, constraint.affinity_or_anti_affinity != "AFFINITY", ())
        units = _units(constraint, rule, change, [*own.values(), *instance.groups])
        found.append(rule._replace(units=units, binding=not constraint.fallback_best_effort))
        _require_known(constraint, found[-1], instance)
    # Tacker drops every rule after one that has a single server. These repeat them.
    for name, (scope, apart, vdus) in own.items():
        units = tuple(unit.name for unit in change.units.values() if unit.vdu in vdus)
        if not any(each[1:4] == (scope, apart, units) for each in found):
            found.append(Rule(name, scope, apart, units))
    found += _one_zone_each(found, change)
    return [
        rule for rule in found if len(rule.units) > 1 and not {*rule.units}.isdisjoint(change.new)
    ]


def groups_of(rules: list[Rule], instance: Instance, change: Change) -> tuple[Group, ...]:
    stated = (
        Group(
            rule.scope, rule.apart, tuple(sorted({change.units[name].vdu for name in rule.units}))
        )
        for rule in rules
    )
    return tuple(dict.fromkeys((*instance.groups, *stated)))


def _units(
    constraint: Constraint, rule: Rule, change: Change, groups: list[Group]
) -> tuple[str, ...]:
    """A running server is named by the VIM's id for it, which no grant has told us.

    So it stands for all that run of the VDUs that such a rule is known to cover.
    """
    by_definition = {unit.definition: unit for unit in change.units.values()}
    named = {
        by_definition[each.resource_id].name
        for each in constraint.resource
        if each.resource_id in by_definition
    }
    vdus = {change.units[name].vdu for name in named}
    strangers = sum(
        each.id_type == "RES_MGMT" and each.resource_id not in by_definition
        for each in constraint.resource
    )
    if strangers:
        running = [unit for name, unit in change.units.items() if name not in (*change.new, *named)]
        covering = [
            {*each.vdus} for each in groups if each[:2] == rule[1:3] and vdus <= {*each.vdus}
        ]
        # The narrowest that accounts for them all, and failing that, every server.
        for scope in sorted([vdus, *covering], key=len):
            if len(meant := [unit for unit in running if unit.vdu in scope]) >= strangers:
                running = meant
                break
        named |= {unit.name for unit in running}
    return tuple(name for name in change.units if name in named)


def _require_known(constraint: Constraint, rule: Rule, instance: Instance) -> None:
    names_running = any(each.id_type == "RES_MGMT" for each in constraint.resource)
    if instance.adopted and names_running and rule.binding and rule.scope == "zone":
        raise ProblemError(
            "grant_refused",
            f"{rule.name} names servers that were not granted here, so their zones are unknown",
        )


def _one_zone_each(rules: list[Rule], change: Change) -> Iterator[Rule]:
    """Tacker's default Heat parameters have one zone for all the servers of a VDU."""
    spread = {name for rule in rules if rule.apart and rule.scope == "zone" for name in rule.units}
    for vdu in dict.fromkeys(unit.vdu for unit in change.units.values()):
        units = tuple(unit.name for unit in change.of(vdu))
        if spread.isdisjoint(units) and any(change.units[name].size is None for name in units):
            yield Rule(f"one zone for {vdu}", "zone", False, units)
