"""Chooses servers' availability zones under zone rules: graph colouring, solved with CP-SAT."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product

from nfv_placer.fragments.fragment import Fragment, MemberVnf, ServerKey, SiteRule


def zone_rules(fragment: Fragment) -> list[SiteRule]:
    """The zone rules that the fragment leaves to the VIM."""
    return [rule for rule in fragment.rules if rule.left_to_vim and rule.affinity.scope == "zone"]


def with_zones(fragment: Fragment, zones: Sequence[str]) -> Fragment | None:
    """Choose zones that satisfy those rules, because Nova has no rule for zones.

    Returns the fragment with the zones in place of the rules, or None if no choice satisfies them.
    """
    rules = zone_rules(fragment)
    choices: dict[ServerKey, Sequence[str]] = {}
    pairs: dict[tuple[ServerKey, ServerKey], bool] = {}
    for rule in rules:
        groups = []
        for target in rule.affinity.targets:
            keys = []
            for member, server in fragment.servers_under(target):
                written = member.vendor_vdu(server.vdu).get("availability_zone")
                choices[member.name, server.name] = [written] if written else zones
                keys.append((member.name, server.name))
            per_server = target.vdu is not None or not rule.affinity.apart
            groups += [[key] for key in keys] if per_server else [keys]
        for first, second in combinations(groups, 2):
            pairs |= {(a, b): rule.affinity.apart for a, b in product(first, second) if a != b}
    chosen = _choose_zones(choices, pairs)
    if chosen is None:
        return None

    def zoned(member: MemberVnf) -> MemberVnf:
        servers = [
            each._replace(zone=chosen.get((member.name, each.name))) for each in member.servers
        ]
        return replace(member, servers=tuple(servers))

    return replace(
        fragment,
        vnfs={name: zoned(member) for name, member in fragment.vnfs.items()},
        instances={name: zoned(member) for name, member in fragment.instances.items()},
        rules=tuple(rule for rule in fragment.rules if rule not in rules),
    )


def _choose_zones(
    choices: dict[ServerKey, Sequence[str]], pairs: dict[tuple[ServerKey, ServerKey], bool]
) -> dict[ServerKey, str] | None:
    """Colour the servers with zones. Deterministic, so that deploying again moves no server."""
    from ortools.sat.python import cp_model

    names = sorted({zone for zones in choices.values() for zone in zones})
    model = cp_model.CpModel()
    zone = {
        key: model.new_int_var_from_domain(
            cp_model.Domain.from_values([names.index(each) for each in zones]), ""
        )
        for key, zones in choices.items()
    }
    for (a, b), apart in pairs.items():
        model.add(zone[a] != zone[b] if apart else zone[a] == zone[b])
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, 5
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return {key: names[solver.value(variable)] for key, variable in zone.items()}
