"""Both stages together. When hosts cannot take a site's part, the site stage learns and retries."""

from functools import partial

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.assembly import assemble
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.hosting import Hosting
from nfv_placer.engine.hosts import choose_hosts, choose_hosts_quickly
from nfv_placer.engine.hosts.segment import HostMapper
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules import refuse_unknown_rules
from nfv_placer.engine.search_state import SearchState
from nfv_placer.engine.sites import choose_sites
from nfv_placer.model.plan import Plan

MAX_LESSONS = 60
# A larger batch is repaired where hosts do not fit, and not solved again.
MAX_RESOLVED = 40


def solve(problem: Problem, map_hosts: HostMapper = choose_hosts, *, exact: bool = True) -> Plan:
    for service in problem.services:
        refuse_unknown_rules(service)
    hosting = Hosting(map_hosts)
    room = Allocation(ProblemData(problem))
    # Some time is kept back for choosing hosts, and for explaining refusals.
    spare = 1.0 - 0.12 * room.data.network.has_hosts - 0.08 * problem.explain
    state = choose_sites(room, problem.clock.share(spare), exact)
    hosted = hosting.host(state.best)
    if hosted.cuts:
        _learn_from_hosts(room, state, hosting, exact)
        hosted = hosting.host(state.best)
    plan = assemble(state, hosted)
    if problem.explain and len(state.best.placed) < len(problem.services):
        from nfv_placer.engine.explain import explain_refusals

        return explain_refusals(problem, plan, partial(solve, exact=exact))
    return plan


def solve_fast(problem: Problem) -> Plan:
    """The quick methods alone. The bound is as honest as ever, but may leave a gap."""
    return solve(problem, choose_hosts_quickly, exact=False)


def _learn_from_hosts(room: Allocation, state: SearchState, hosting: Hosting, exact: bool) -> None:
    problem, attempt = state.problem, state.best
    state.best = hosting.repair(attempt)
    room, sound = room.copy(), True
    for _ in range(MAX_LESSONS if exact and len(problem.services) <= MAX_RESOLVED else 0):
        hosted = hosting.host(attempt)
        if not hosted.cuts:
            state.offer(attempt)
            return
        if state.proved or problem.clock.expired:
            break
        state.report("fitting hosts")
        room.cuts += tuple(hosted.cuts)
        sound &= hosted.exact
        again = choose_sites(room, problem.clock.share(0.5), exact)
        if sound:
            state.learn(again)
        attempt = again.best
    if exact and not state.proved:
        state.offer(hosting.repair(attempt))
