"""A minimal set of requirements that cannot all hold."""

from collections.abc import Iterable, Sequence

from nfv_placer.engine.constraints import Requirement
from nfv_placer.engine.explain.trials import Solver, attempt
from nfv_placer.engine.problem import Problem


def waive(problem: Problem, requirements: Iterable[Requirement]) -> Problem:
    for requirement in requirements:
        problem = requirement.waived(problem)
    return problem


def minimal_conflict(
    solve: Solver, problem: Problem, requirements: Sequence[Requirement]
) -> list[Requirement] | None:
    """Drop every requirement that the refusal stands without, the last first and many at a time.

    None if time runs out. An empty conflict means that no requirement is to blame.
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
