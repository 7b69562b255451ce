"""Affinity and anti-affinity, as far as they restrict the choice of sites."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, pairwise

import numpy as np

from nfv_placer.engine.constraints import Constraint, Exclusion, PairConstraint, Requirement
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.network import Numbers
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import with_policy
from nfv_placer.model.formatting import format_list
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.policies import Affinity, Target

# A server, as the number of its VNF and its number in that VNF. A shared VNF has only server 0.
Member = tuple[int, int]


def pairs(demand: Demand, rule: Affinity) -> list[tuple[Member, Member]]:
    """The pairs of servers that the rule keeps together or apart."""
    members = [(member, target) for target in rule.targets for member in _members(demand, target)]
    if not rule.apart:
        return [(one, other) for (one, _), (other, _) in pairwise(members) if one != other]
    return [
        (one, other)
        for (one, its), (other, others) in combinations(members, 2)
        if one != other and _must_separate(its, others)
    ]


def _members(demand: Demand, target: Target) -> list[Member]:
    vnf = demand.node[target.vnf]
    if vnf in demand.shared_vnfs:
        return [(vnf, 0)]
    return [
        (vnf, n) for n, each in enumerate(demand.servers[vnf]) if target.vdu in (None, each.vdu)
    ]


def _must_separate(one: Target, other: Target) -> bool:
    if one == other:
        return one.vdu is not None
    return one.stands_for is None or one.stands_for != other.stands_for


def constraints(demand: Demand) -> Iterator[Constraint]:
    """Pair constraints between VNFs. Anti-affinity inside a site is left to the host stage.

    Soft rules give none: the planner makes them hard where it can.
    """
    for rule in demand.service.affinities:
        if rule.soft or (rule.apart and rule.scope not in ("provider", "site")):
            continue
        group = _groups(demand, by_provider=rule.scope == "provider")
        units = {target.stands_for or target.vnf: target.vnf for target in rule.targets}
        vnfs = {demand.node[name] for name in units.values() if demand.servers[demand.node[name]]}
        if rule.apart and len(vnfs) > (places := int(group.max(initial=-1)) + 1):
            # A search would take exponential time to prove this.
            yield Exclusion(list(vnfs), np.zeros(len(group), bool), partial(_too_few, rule, places))
            continue
        for first, second in dict.fromkeys((a, b) for (a, _), (b, _) in pairs(demand, rule)):
            if first != second:
                yield PairConstraint(first, second, group, rule.apart)
            elif rule.apart:
                yield Exclusion([first], np.zeros(len(group), bool), partial(_inseparable, rule))


def _groups(demand: Demand, by_provider: bool) -> Numbers:
    """Group the sites by provider, or singly. A site with no provider is its own group."""

    def key(site: Site) -> object:
        return (by_provider and site.provider) or (site.name,)

    return demand.network.cached(("groups", by_provider), lambda: demand.site_groups(key))


def _inseparable(rule: Affinity, site: Site) -> str:
    return f"{_text(rule)}, but the servers of one VNF share a site"


def _too_few(rule: Affinity, places: int, site: Site) -> str:
    return f"{_text(rule)}, but the number of {rule.scope}s is {places}"


def _text(rule: Affinity) -> str:
    names = format_list(dict.fromkeys("/".join(filter(None, each[:2])) for each in rule.targets))
    return f"{rule.name}: {names} {'apart by' if rule.apart else 'in one'} {rule.scope}"


def requirements(problem: Problem) -> Iterator[Requirement]:
    """One for each hard policy."""
    for number, rule in enumerate(problem.services[0].affinities):
        if not rule.soft:
            waived = partial(with_policy, kind="affinities", number=number, targets=())
            yield Requirement(_text(rule), waived)
