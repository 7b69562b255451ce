"""Nestor's rounding of the partitioning LP (Dietrich et al., Algorithm 1)."""

from collections.abc import Sequence

from nfv_placer.baselines.nestor_ilp import formulate
from nfv_placer.baselines.scaffold.programme import run
from nfv_placer.baselines.scaffold.room import Room, one_by_one
from nfv_placer.baselines.scaffold.scope import refuse_decompositions, refuse_sharing
from nfv_placer.engine import finish
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.problem import Outcome, Problem
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service

WHOLE = 1e-7


def solve(problem: Problem) -> Plan:
    return finish(problem, _partition(problem), choose_hosts)


def round_both_stages(problem: Problem) -> Plan:
    """Nestor as its authors evaluate it."""
    from nfv_placer.baselines.nestor_hosts import host_lp_rounding

    return finish(problem, _partition(problem), host_lp_rounding)


def _partition(problem: Problem) -> Outcome:
    refuse_decompositions(problem)
    refuse_sharing(problem)
    return one_by_one(problem, lambda service, room: _round(problem, service, room))


def _round(problem: Problem, service: Service, room: Room) -> Outcome:
    """Fix the likeliest assignment and solve again, until all are whole.

    Limits that the paper lacks can make a choice infeasible, which then is forbidden, or split a
    flow, which then is rounded in the same way.
    """
    formulation = formulate(problem, service, room)
    [embedding] = formulation.embeddings
    assignments = [variable for at in embedding.at.values() for variable in at.values()]
    flows = [leg.variable for legs in embedding.legs.values() for leg in legs]
    relaxed = formulation.programme.load("GLOP")
    solution = first = run(relaxed, problem.clock)
    while solution.values is not None:
        likeliest = _likeliest(assignments, solution.values)
        if likeliest is None and (likeliest := _likeliest(flows, solution.values)) is None:
            return formulation.outcome(solution._replace(bound=first.bound, proved=False))
        for value in (1, 0):
            relaxed.variable(likeliest).SetBounds(value, value)
            if (solution := run(relaxed, problem.clock)).values is not None:
                break
    return formulation.outcome(first) if first.values is None else Outcome({})


def _likeliest(variables: list[int], values: Sequence[float]) -> int | None:
    fractional = (variable for variable in variables if WHOLE < values[variable] < 1 - WHOLE)
    return max(fractional, key=values.__getitem__, default=None)
