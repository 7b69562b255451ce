"""How brokers and providers call on the engine."""

from dataclasses import replace

from nfv_placer.engine import finish
from nfv_placer.engine.hosts import choose_hosts_quickly
from nfv_placer.engine.problem import Decision, Outcome, Problem
from nfv_placer.model.errors import UnsoundPlanError
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.service import Service
from nfv_placer.verify import find_violations


def strategy_for(service: Service, asked: str) -> str:
    """A dense graph's integer programme would use up the time limit, so it gets the beam search."""
    vnfs = service.vnfs
    pairs = {frozenset((link.source, link.target)) for link in service.links}
    is_dense = sum(pair <= vnfs.keys() for pair in pairs) > 2 * len(vnfs)
    return "fast" if asked == "exact" and is_dense else asked


def decision_of(placement: Placement) -> Decision:
    sites = {name: vnf.site for name, vnf in placement.vnfs.items()}
    return Decision(sites, {(link.source, link.target): link.via for link in placement.links})


def plan_from_decision(problem: Problem, decision: Decision) -> Plan:
    """The plan in which the problem's one service takes these sites and routes."""
    outcome = Outcome({problem.services[0].name: decision})
    return verified(problem, finish(replace(problem, explain=False), outcome, choose_hosts_quickly))


def verified(problem: Problem, plan: Plan) -> Plan:
    """For a plan that did not come through `place`, which would have checked it."""
    if faults := find_violations(plan, problem.services, problem.infrastructure, problem.usage):
        raise UnsoundPlanError("\n  ".join(("a provider's plan fails the check:", *faults)))
    return plan
