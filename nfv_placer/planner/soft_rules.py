"""Soft affinity rules of site or provider scope: hard, unless that would refuse a service.

A strategy chooses sites without regard to soft rules. So the batch is first solved with these rules
made hard. If that refuses a service, it is solved without them, which decides the admissions. The
rules are then made hard again one at a time, as long as every admitted service stays admitted.
"""

from collections.abc import Container
from dataclasses import replace

from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.problem import Problem
from nfv_placer.model.plan import Plan, Score
from nfv_placer.model.service import Service
from nfv_placer.strategies import Strategy

# A service's name, and the position of a rule among its affinities.
RuleKey = tuple[str, int]


def solve_with_soft_rules(solve: Strategy, problem: Problem) -> Plan:
    """Run the strategy, and keep the soft rules between sites where no admission depends on it."""
    rules = [
        (service.name, number)
        for service in problem.services
        for number, rule in enumerate(service.affinities)
        if rule.soft and rule.scope in ("site", "provider")
    ]
    if not rules:
        return solve(problem)

    def attempt(names: Container[str], hard: list[RuleKey]) -> Plan | None:
        services = tuple(_hardened(each, hard) for each in problem.services if each.name in names)
        clock = problem.clock.share(0.5)
        plan = solve(replace(problem, services=services, clock=clock, explain=False))
        return None if plan.refused else plan

    if plan := attempt({service.name for service in problem.services}, rules):
        return plan
    relaxed = solve(replace(problem, clock=problem.clock.share(0.6)))
    admitted, kept = relaxed.admitted, list[RuleKey]()
    rules = [rule for rule in rules if rule[0] in admitted]
    if rules and relaxed.refused and (plan := attempt(admitted, rules)):
        return _with_bounds_of(relaxed, plan)
    # A rule that is the only one has been tried already.
    for rule in rules if len(rules) > 1 else ():
        if not problem.clock.expired and (found := attempt(admitted, [*kept, rule])):
            plan, kept = found, [*kept, rule]
    return _with_bounds_of(relaxed, plan) if plan else relaxed


def _hardened(service: Service, hard: list[RuleKey]) -> Service:
    affinities = (
        replace(rule, soft=False) if (service.name, number) in hard else rule
        for number, rule in enumerate(service.affinities)
    )
    return replace(service, affinities=tuple(affinities))


def _with_bounds_of(relaxed: Plan, plan: Plan) -> Plan:
    """The plan with the refusals and bounds of the relaxed one, which hold for any set of rules."""
    value, bound = plan.objective.value, relaxed.objective.bound
    closed = gap_closed(value, bound) if plan.goal.maximises else gap_closed(bound, value)
    return replace(
        plan,
        status="optimal" if closed and relaxed.status == "optimal" else "feasible",
        objective=Score(value, value if closed else bound),
        admitted_weight=relaxed.admitted_weight,
        services={**relaxed.services, **plan.services},
    )
