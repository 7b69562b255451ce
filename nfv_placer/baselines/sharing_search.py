"""The heuristic of Luizelli et al. (Algorithm 1): a binary search on the number of instances.

Each step asks a solver only whether their ILP is feasible with at most that many.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

from nfv_placer.baselines.sharing_ilp import SharingFormulation
from nfv_placer.engine import finish
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.problem import Outcome, Problem, Progress
from nfv_placer.model.errors import InputError
from nfv_placer.model.plan import Plan


class Search(NamedTuple):
    outcome: Outcome
    solver_seconds: float
    # Whether a step ran out of time, and so counted as infeasible without a proof.
    cut_short: bool


def solve(problem: Problem) -> Plan:
    if problem.goal.objective != "instances":
        raise InputError(
            "this strategy searches on the number of instances: add --objective instances"
        )
    found = search(SharingFormulation(problem), problem.clock)
    return finish(problem, found.outcome, choose_hosts)


def search(formulation: SharingFormulation, clock: Clock, solver: str = "SCIP") -> Search:
    programme = formulation.programme
    programme.minimise(())
    formulation.admit_all()
    steps = [programme.solve(clock, solver)]
    if steps[0].values is None and steps[0].proved:
        formulation.admit_all(False)
        programme.minimise((variable, -weight) for variable, weight in formulation.weights)
        steps.append(programme.solve(clock.share(0.5), solver))
        programme.minimise(())
    first = steps[-1]
    if first.values is None:
        return Search(Outcome({}), sum(step.seconds for step in steps), True)
    weight = formulation.weight(first.values)
    programme.row(formulation.weights, least=weight - 1e-6)
    cap = programme.row(formulation.starts(), most=inf)
    best, lowest, proved_lowest = formulation.outcome(first), 0, 0
    while lowest < len(best.instances) and not clock.expired:
        if report := formulation.problem.on_progress:
            report(Progress("search", len(best.decisions), len(best.instances), proved_lowest))
        cap.upper_bound = middle = (lowest + len(best.instances)) // 2
        steps_left = (len(best.instances) - lowest).bit_length()
        steps.append(step := programme.solve(clock.share(min(1.0, 2 / steps_left)), solver))
        if step.values is not None:
            best = formulation.outcome(step)
        else:
            lowest = middle + 1
            proved_lowest = lowest if step.proved else proved_lowest
    best = replace(
        best, weight_bound=weight if first.proved else None, objective_bound=proved_lowest
    )
    return Search(best, sum(step.seconds for step in steps), proved_lowest < len(best.instances))
