"""The calls to the engine that brokers and providers share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from nfv_placer.engine import finish
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.hosts import choose_hosts_quickly
from nfv_placer.engine.problem import Decision, Outcome, Problem
from nfv_placer.engine.rules import location
from nfv_placer.model.errors import UnsoundPlanError
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Endpoint, Service, Vnf
from nfv_placer.verify import find_violations


def strategy_for(service: Service, asked: str) -> str:
    """The strategy to use. A dense graph gets the beam search, since its MIP would time out."""
    vnfs = service.vnfs
    pairs = {frozenset((link.source, link.target)) for link in service.links}
    is_dense = sum(pair <= vnfs.keys() for pair in pairs) > 2 * len(vnfs)
    return "fast" if asked == "exact" and is_dense else asked


def sites_allowed(
    infrastructure: Infrastructure,
    rule_sets: Sequence[Sequence[Location]],
    endpoints: Mapping[str, Endpoint],
) -> list[list[str]]:
    """For each set of Location rules, the sites at which the engine finds that all of them hold.

    The rules' targets are ignored. A rule's `near` may name one of the `endpoints`.
    """
    # Names that no endpoint can have.
    vnfs = [f"\0{number}" for number in range(len(rule_sets))]
    rules = tuple(
        replace(rule, targets=(vnf,))
        for vnf, rule_set in zip(vnfs, rule_sets, strict=True)
        for rule in rule_set
    )
    probe = Service("probe", {vnf: Vnf.sized(vnf, 0) for vnf in vnfs}, endpoints, locations=rules)
    demand = Demand(ProblemData(Problem((probe,), infrastructure)), probe)
    allowed = np.ones((len(vnfs), len(infrastructure.sites)), bool)
    for exclusion in location.constraints(demand):
        allowed[list(exclusion.vnfs)] &= exclusion.allowed
    return [list(compress(infrastructure.sites, row)) for row in allowed]


def decision_of(placement: Placement) -> Decision:
    """The sites and routes of a placement."""
    sites = {name: vnf.site for name, vnf in placement.vnfs.items()}
    return Decision(sites, {(link.source, link.target): link.via for link in placement.links})


def plan_from_decision(problem: Problem, decision: Decision) -> Plan:
    """The verified plan in which the problem's one service has these sites and routes."""
    outcome = Outcome({problem.services[0].name: decision})
    return verified(problem, finish(replace(problem, explain=False), outcome, choose_hosts_quickly))


def verified(problem: Problem, plan: Plan) -> Plan:
    """The plan, after the check that `place` would have made. Raises `UnsoundPlanError`."""
    if faults := find_violations(plan, problem.services, problem.infrastructure, problem.usage):
        raise UnsoundPlanError("\n  ".join(("a provider's plan fails the check:", *faults)))
    return plan
