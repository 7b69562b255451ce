"""Finds why one service is infeasible, and what would admit it.

Input: a solver, and a problem whose one service it refuses. `minimal_conflict` is a deletion filter
with divide and conquer; its output is an irreducible infeasible subset of the requirements. The
suggestions come from bisection on one limit at a time.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from math import inf

from nfv_placer.engine.constraints import AdjustableLimit, Requirement
from nfv_placer.engine.problem import Problem
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.plan import Plan, Suggestion

Solver = Callable[[Problem], Plan]

# When no VNF runs yet, all plans tie on this objective, so the first one found ends the search.
FEASIBILITY = "moves"
# A suggestion is within this fraction of the smallest value that works.
PRECISION = 1e-5
MAX_TRIALS = 60
MAX_SHORTAGES = 4


def attempt(solve: Solver, problem: Problem, objective: str = FEASIBILITY) -> Plan:
    """Solve a trial problem under another objective, in part of the remaining time."""
    goal = replace(problem.goal, objective=objective)
    return solve(replace(problem, goal=goal, explain=False, clock=problem.clock.share(0.4)))


def waive(problem: Problem, requirements: Iterable[Requirement]) -> Problem:
    """The problem without these requirements."""
    for requirement in requirements:
        problem = requirement.waived(problem)
    return problem


def minimal_conflict(
    solve: Solver, problem: Problem, requirements: Sequence[Requirement]
) -> list[Requirement] | None:
    """Waive every requirement that the refusal does not depend on, starting with the last.

    Returns:
        The requirements that remain: empty if none is the cause, and None if time runs out.
    """
    conflict: list[Requirement] = []
    pending = [list(requirements)] if requirements else []
    while pending:
        if problem.clock.expired:
            return None
        group = pending.pop()
        looser = waive(problem, group)
        if not attempt(solve, looser).admitted:
            problem = looser
        elif len(group) == 1:
            conflict = group + conflict
        else:
            pending += [group[: len(group) // 2], group[len(group) // 2 :]]
    return conflict


def limit_suggestions(
    solve: Solver, problem: Problem, conflict: Sequence[Requirement]
) -> list[Suggestion]:
    """A suggestion for each of the service's own limits that can admit it when raised alone."""
    suggestions = []
    for requirement in conflict:
        if (limit := requirement.dial) is not None:
            plan = attempt(solve, requirement.waived(problem), limit.objective)
            if plan.admitted and (needed := limit.needed_by(problem, plan)) < inf:
                suggestions.append(_bisect(solve, problem, limit, needed))
    return suggestions


def capacity_suggestions(
    solve: Solver, problem: Problem, conflict: Sequence[Requirement]
) -> list[Suggestion]:
    """A suggestion for each site, link or licence count that can admit it when raised alone."""
    suggestions = []
    for requirement in conflict:
        if requirement.shortages is not None:
            plan = attempt(solve, requirement.waived(problem), "cost")
            limits = requirement.shortages(problem, plan) if plan.admitted else []
            for limit in limits[:MAX_SHORTAGES]:
                ample = 4 * limit.needed_by(problem, plan)
                if ample < inf and (fits := attempt(solve, limit.turned(problem, ample))).admitted:
                    enough = limit.needed_by(problem, fits)
                    suggestions.append(_bisect(solve, problem, limit, enough))
    return suggestions


def joint_shortage(solve: Solver, problem: Problem, requirements: Sequence[Requirement]) -> str:
    """All the capacity that the cheapest placement lacks, for when no single change is enough."""
    capacities = [each for each in requirements if each.shortages is not None]
    plan = attempt(solve, waive(problem, capacities), "cost")
    lacks = [
        f"{limit.subject} {limit.setting} of {_amount(_rounded_up(needed), limit)} "
        f"(it is {_amount(limit.current, limit)})"
        for each in capacities
        for limit in (each.shortages(problem, plan) if each.shortages and plan.admitted else ())
        if (needed := limit.needed_by(problem, plan)) < inf
    ]
    return f"its cheapest placement needs {format_list(lacks)}" if lacks else ""


def _bisect(solve: Solver, problem: Problem, limit: AdjustableLimit, enough: float) -> Suggestion:
    """Find the smallest value of a limit that admits the service.

    Each plan found lowers `enough` to what that plan needs. Trials alternate between the midpoint
    and a value just below `enough`, which ends the search if it fails.
    """
    too_little, proved = limit.current, True
    for trial in range(MAX_TRIALS):
        just_below = enough - PRECISION * max(1.0, enough)
        if just_below <= too_little or problem.clock.expired:
            break
        tried = (too_little + enough) / 2 if trial % 2 else just_below
        plan = attempt(solve, limit.turned(problem, tried))
        if plan.admitted:
            enough = min(tried, limit.needed_by(problem, plan))
        else:
            too_little, proved = tried, plan.status == "infeasible"
    needed = _rounded_up(enough)
    least = proved and enough - PRECISION * max(1.0, enough) <= too_little
    claim = f"needs {limit.setting} of at least" if least else f"would do with {limit.setting} of"
    current = _amount(limit.current, limit)
    text = f"{limit.subject} {claim} {_amount(needed, limit)}; it is {current}"
    return Suggestion(limit.subject, limit.setting, limit.current, needed, text)


def _rounded_up(amount: float) -> float:
    return float(Context(prec=6, rounding=ROUND_CEILING).create_decimal(f"{amount:.11g}"))


def _amount(amount: float, limit: AdjustableLimit) -> str:
    return f"{format_number(amount)} {limit.unit}".rstrip()
