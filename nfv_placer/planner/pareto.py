"""The Pareto front of two objectives, by the ε-constraint method."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.plan_builder import evaluate
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.planner.job import PlanningJob, Settings, check_objective

# Each plan is better than the one before by at least this share, well above rounding error.
STEP = 1e-5
CUT_SHORT = "the time limit ended the search, so further trade-offs may exist"


class TradeoffPoint(NamedTuple):
    """One plan on a Pareto front.

    Attributes:
        values: Its value on each of the two objectives, by name.
        plan: The best plan on one objective among those at least as good on the other.
    """

    values: Mapping[str, float]
    plan: Plan


def tradeoff(
    services: Iterable[Service],
    infrastructure: Infrastructure,
    objectives: Sequence[str],
    **settings: Unpack[Settings],
) -> list[TradeoffPoint]:
    """The plans that no other plan beats on both objectives, at the greatest admitted weight.

    Args:
        services: One batch.
        infrastructure: Where to place it.
        objectives: The names of two objectives.
        **settings: See `Settings`. The time limit covers all the plans.

    Returns:
        The points, from the best on the first objective to the best on the second. The list is
        empty if nothing fits.

    Raises:
        InputError: As for `place`; or the strategy is neither `exact` nor `fast`.
    """
    if len(objectives) != 2 or objectives[0] == objectives[1]:
        raise InputError("a trade-off is between two objectives, such as cost,latency")
    # The engine can only constrain an objective that is minimised.
    first, second = sorted(map(check_objective, objectives), key=lambda name: name != "preference")
    settings["objective"], settings["explain"] = first, False
    job = PlanningJob(services, infrastructure, **settings)
    job.require_engine("a trade-off")
    problem, clock = job.problem, job.problem.clock
    other = replace(problem, goal=replace(problem.goal, objective=second))
    sign = -1 if problem.goal.maximises else 1
    points: list[TradeoffPoint] = []
    with job.interruptible():
        plan = job.solve(replace(problem, clock=clock.share(0.3)))
        weight = plan.admitted_weight.value
        while plan.admitted and gap_closed(plan.admitted_weight.value, weight):
            values = {first: plan.objective.value, second: evaluate(other, plan)}
            while points and gap_closed(sign * points[-1].values[first], sign * values[first]):
                points.pop()
            if clock.expired:
                plan = replace(plan, notes=(*plan.notes, CUT_SHORT))
            points.append(TradeoffPoint({name: values[name] for name in objectives}, plan))
            cap = values[second] - STEP * max(1.0, values[second])
            if clock.expired or cap < 0:
                break
            plan = job.solve(replace(problem, caps={second: cap}, clock=clock.share(0.3)))
    return points if first == objectives[0] else points[::-1]
