"""The engine's entry point: a logic-based Benders decomposition into sites and hosts.

Input: a problem. The site stage chooses the admitted services and their options, sites, routes and
shared instances. The host stage then places each site's servers. If that fails, it returns cuts,
and the site stage runs again. Output: a plan, with reasons for its refusals.
"""

from functools import partial

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.hosts import choose_hosts, choose_hosts_quickly
from nfv_placer.engine.hosts.benders import HostStage
from nfv_placer.engine.hosts.segment import HostMapper
from nfv_placer.engine.plan_builder import build_plan
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules import refuse_unknown_rules
from nfv_placer.engine.search_state import SearchState
from nfv_placer.engine.single import QUICK, THOROUGH, Subproblem, place_service
from nfv_placer.model.plan import Plan

MAX_CUT_ROUNDS = 60
# A larger batch that does not fit the hosts is only repaired, and not solved again.
MAX_RESOLVED = 40


def solve(problem: Problem, map_hosts: HostMapper = choose_hosts, *, exact: bool = True) -> Plan:
    """Place the problem's services.

    Args:
        problem: The services, infrastructure, goal and time limit.
        map_hosts: Chooses the hosts inside one site.
        exact: If False, only the quick methods run, and a gap may remain.

    Returns:
        The best plan found, with its bounds.

    Raises:
        UnsupportedRuleError: A service has a rule that the engine cannot enforce.
        InputError: A custom rule raised an exception.
    """
    for service in problem.services:
        refuse_unknown_rules(service)
    host_stage = HostStage(map_hosts)
    allocation = Allocation(ProblemData(problem))
    # Reserve some time for choosing hosts and for explaining refusals.
    share = 1.0 - 0.12 * allocation.data.network.has_hosts - 0.08 * problem.explain
    state = choose_sites(allocation, problem.clock.share(share), exact)
    host_result = host_stage.host(state.best)
    if host_result.cuts:
        _add_host_cuts(allocation, state, host_stage, exact)
        host_result = host_stage.host(state.best)
    plan = build_plan(state, host_stage.with_soft_rules(host_result, problem.clock))
    if problem.explain and len(state.best.placed) < len(problem.services):
        from nfv_placer.engine.explain import explain_refusals

        return explain_refusals(problem, plan, partial(solve, exact=exact))
    return plan


def solve_fast(problem: Problem) -> Plan:
    """`solve` with only the quick methods. The bound is still valid, but a gap may remain."""
    return solve(problem, choose_hosts_quickly, exact=False)


def _add_host_cuts(
    allocation: Allocation, state: SearchState, host_stage: HostStage, exact: bool
) -> None:
    """Repair the best allocation, then solve again with cuts until the hosts accept a solution."""
    problem, attempt = state.problem, state.best
    state.best = host_stage.repair(attempt)
    allocation, valid_cuts = allocation.copy(), True
    for _ in range(MAX_CUT_ROUNDS if exact and len(problem.services) <= MAX_RESOLVED else 0):
        host_result = host_stage.host(attempt)
        if not host_result.cuts:
            state.offer(attempt)
            return
        if state.proved or problem.clock.expired:
            break
        state.report("fitting hosts")
        allocation.cuts += tuple(host_result.cuts)
        valid_cuts &= host_result.exact
        again = choose_sites(allocation, problem.clock.share(0.5), exact)
        if valid_cuts:
            state.merge_bounds(again)
        attempt = again.best
    if exact and not state.proved:
        state.offer(host_stage.repair(attempt))


def choose_sites(allocation: Allocation, clock: Clock, exact: bool) -> SearchState:
    """The site stage. A single service without shared VNFs needs no batch methods."""
    services = allocation.data.problem.services
    if len(services) != 1 or any(vnf.shared for vnf in services[0].vnfs.values()):
        from nfv_placer.engine.batch import place_batch

        return place_batch(allocation, clock, exact)
    effort, close = (THOROUGH, _solve_mip) if exact else (QUICK, None)
    found = place_service(
        allocation, 0, lambda request: request.search_objective, effort, close=close
    )
    state = SearchState(allocation)
    state.standalone_bounds[0] = max(state.standalone_bounds[0], found.bound)
    if found.embedding is not None:
        state.best = allocation.copy()
        state.best.book(found.embedding)
    return state


def _solve_mip(subproblem: Subproblem) -> None:
    from nfv_placer.engine.mip import solve_subproblem

    solve_subproblem(subproblem)
