"""The subscriber's budget."""

from collections.abc import Iterator

from nfv_placer.engine.constraints import AdjustableLimit, Limit, Requirement
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.objectives import cost
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import with_subscriber
from nfv_placer.model.formatting import format_number
from nfv_placer.model.plan import Plan


def constraints(demand: Demand) -> Iterator[Limit]:
    """A limit on the service's own cost."""
    if (budget := demand.service.subscriber.budget) is not None:
        yield Limit(cost(demand), budget)


def requirements(problem: Problem) -> Iterator[Requirement]:
    """The budget, which can be adjusted."""
    subscriber = problem.services[0].subscriber
    if subscriber.budget is not None:
        yield Requirement(
            f"{subscriber.name}: budget {format_number(subscriber.budget)}",
            lambda problem: _with_budget(problem, None),
            AdjustableLimit(
                subscriber.name, "budget", subscriber.budget, "", _with_budget, _needed
            ),
        )


def _with_budget(problem: Problem, budget: float | None) -> Problem:
    return with_subscriber(problem, budget=budget)


def _needed(problem: Problem, plan: Plan) -> float:
    return sum(placement.cost.total for placement in plan.admitted.values())
