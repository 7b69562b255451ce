"""`place`, with the aims that come before its objective: few moves, and a cost near the least."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf
from typing import Unpack

from nfv_placer.engine.problem import Problem
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_number
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.planner.job import Job, Settings


def place(
    services: Iterable[Service], infrastructure: Infrastructure, **settings: Unpack[Settings]
) -> Plan:
    """Admit the greatest tier weight of the services, and place those best on the objective.

    objective
        cost (the default), balance, latency, carbon, preference, instances or cluster_cost.
    strategy
        exact (the default), fast, or one of the papers' methods.
    time_limit
        Seconds for the whole solve; 30 by default. The best plan so far is returned then.
    usage
        What is booked already.
    premium_weight, best_effort_weight, preference_scale
        3, 1 and two_level by default.
    within_cost
        Consider only plans that cost at most this share more than the cheapest: 0.05 is 5%.
    anchors, move_cost
        Where VNFs run now, by service and VNF. The fewest are moved or, given a `move_cost`, each
        move adds that to the objective.
    explain
        False skips working out why each refused service was refused.
    on_progress
        Called with a `Progress` now and then during a long search.
    """
    job = Job(services, infrastructure, **settings)
    with job.interruptible():
        return job.solve(constrained(job, settings))


def constrained(job: Job, settings: Settings) -> Problem:
    """The job's problem, capped by what is best on the aims that come first."""
    problem, move_cost, within = job.problem, settings.get("move_cost"), settings.get("within_cost")
    for name, amount in ("the cost of a move", move_cost), ("the margin on cost", within):
        if amount is not None and not 0 <= amount < inf:
            raise InputError(f"{name} must be 0 or more, not {amount}")
    if problem.anchors:
        job.require_engine("replanning")
        if move_cost is None:
            problem = _capped(job, problem, "moves", 0.0)
        else:
            problem = replace(problem, move_cost=move_cost)
    if within is not None:
        job.require_engine("a margin on cost")
        problem = _capped(job, problem, "cost", within)
        if "cost" in problem.caps:
            job.notes.append(
                f"only plans that cost at most {format_number(problem.caps['cost'])} count"
            )
    return problem


def _capped(job: Job, problem: Problem, objective: str, margin: float) -> Problem:
    goal = replace(problem.goal, objective=objective)
    first = job.solve(replace(problem, goal=goal, clock=problem.clock.share(0.5), explain=False))
    if not first.admitted:
        return problem
    return replace(problem, caps={**problem.caps, objective: first.objective.value * (1 + margin)})
