"""The smallest change to one figure that would admit a service."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from math import inf

from nfv_placer.engine.constraints import AdjustableLimit, Requirement
from nfv_placer.engine.explain.conflicts import waive
from nfv_placer.engine.explain.trials import Solver, attempt
from nfv_placer.engine.problem import Problem
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.plan import Suggestion

# A suggestion is within this share of the least figure that works.
PRECISION = 1e-5
MAX_TRIALS = 60
MAX_SHORTAGES = 4


def own_limits(
    solve: Solver, problem: Problem, conflict: Sequence[Requirement]
) -> list[Suggestion]:
    """For each of the service's limits that alone could admit it."""
    suggestions = []
    for requirement in conflict:
        if (dial := requirement.dial) is not None:
            plan = attempt(solve, requirement.waived(problem), dial.objective)
            if plan.admitted and (needed := dial.needed_by(problem, plan)) < inf:
                suggestions.append(_least(solve, problem, dial, needed))
    return suggestions


def missing_capacity(
    solve: Solver, problem: Problem, conflict: Sequence[Requirement]
) -> list[Suggestion]:
    """For each site, link or licence count that alone could admit it."""
    suggestions = []
    for requirement in conflict:
        if requirement.shortages is not None:
            plan = attempt(solve, requirement.waived(problem), "cost")
            dials = requirement.shortages(problem, plan) if plan.admitted else []
            for dial in dials[:MAX_SHORTAGES]:
                ample = 4 * dial.needed_by(problem, plan)
                if ample < inf and (fits := attempt(solve, dial.turned(problem, ample))).admitted:
                    suggestions.append(_least(solve, problem, dial, dial.needed_by(problem, fits)))
    return suggestions


def joint_shortage(solve: Solver, problem: Problem, requirements: Sequence[Requirement]) -> str:
    """What the cheapest placement lacks, where no single figure is enough."""
    capacities = [each for each in requirements if each.shortages is not None]
    plan = attempt(solve, waive(problem, capacities), "cost")
    lacks = [
        f"{dial.subject} {dial.setting} of {_amount(_rounded_up(needed), dial)} "
        f"(it is {_amount(dial.current, dial)})"
        for each in capacities
        for dial in (each.shortages(problem, plan) if each.shortages and plan.admitted else ())
        if (needed := dial.needed_by(problem, plan)) < inf
    ]
    return f"its cheapest placement needs {format_list(lacks)}" if lacks else ""


def _least(solve: Solver, problem: Problem, dial: AdjustableLimit, enough: float) -> Suggestion:
    """Each plan found shows what it really needs. Trials alternate between just below that,
    which ends the search if it fails, and halfway down.
    """
    too_little, proved = dial.current, True
    for trial in range(MAX_TRIALS):
        just_below = enough - PRECISION * max(1.0, enough)
        if just_below <= too_little or problem.clock.expired:
            break
        tried = (too_little + enough) / 2 if trial % 2 else just_below
        plan = attempt(solve, dial.turned(problem, tried))
        if plan.admitted:
            enough = min(tried, dial.needed_by(problem, plan))
        else:
            too_little, proved = tried, plan.status == "infeasible"
    needed = _rounded_up(enough)
    least = proved and enough - PRECISION * max(1.0, enough) <= too_little
    claim = f"needs {dial.setting} of at least" if least else f"would do with {dial.setting} of"
    text = f"{dial.subject} {claim} {_amount(needed, dial)}; it is {_amount(dial.current, dial)}"
    return Suggestion(dial.subject, dial.setting, dial.current, needed, text)


def _rounded_up(amount: float) -> float:
    return float(Context(prec=6, rounding=ROUND_CEILING).create_decimal(f"{amount:.11g}"))


def _amount(amount: float, dial: AdjustableLimit) -> str:
    return f"{format_number(amount)} {dial.unit}".rstrip()
