"""Asking the engine whether one service would be admitted."""

from collections.abc import Callable
from dataclasses import replace

from nfv_placer.engine.problem import Problem
from nfv_placer.model.plan import Plan

Solver = Callable[[Problem], Plan]

# With no anchors, every plan is equally good on this objective, so the first one ends the search.
INDIFFERENT = "moves"


def attempt(solve: Solver, problem: Problem, objective: str = INDIFFERENT) -> Plan:
    goal = replace(problem.goal, objective=objective)
    return solve(replace(problem, goal=goal, explain=False, clock=problem.clock.share(0.4)))
