"""`place`: validates the settings, runs a strategy, and checks its plan.

Few moves and a cost near the least are lexicographic objectives: each is solved first, and its
optimum then becomes a constraint on the main objective.
"""

import signal
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from threading import current_thread, main_thread
from typing import Literal, TypedDict, Unpack, get_args

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.objectives import OBJECTIVES
from nfv_placer.engine.problem import Problem, Progress
from nfv_placer.model.consistency import check_batch
from nfv_placer.model.errors import InputError, UnsoundPlanError, did_you_mean
from nfv_placer.model.formatting import format_number
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.matching import match_names
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.usage import IDLE, Usage
from nfv_placer.planner.soft_rules import solve_with_soft_rules
from nfv_placer.strategies import STRATEGIES
from nfv_placer.verify import find_violations, require_checks

Scale = Literal["two_level", "graded"]
SCALES = get_args(Scale)
ENGINE_STRATEGIES = ("exact", "fast")
# `moves` is internal: it is only ever solved before one of the others.
OBJECTIVE_NAMES = [name for name in OBJECTIVES if name != "moves"]


class Settings(TypedDict, total=False):
    """The keyword arguments of `place`, `why` and `tradeoff`. All are optional.

    Attributes:
        objective: `cost` (the default), `balance`, `latency`, `carbon`, `preference`,
            `instances` or `cluster_cost`.
        strategy: `exact` (the default), `fast`, a published method, or an installed one.
        time_limit: Seconds for the whole call; 30 by default, and None for no limit. The best
            plan found by then is returned.
        usage: What is booked already. `Usage.plus` books a plan.
        premium_weight: What admitting a premium service is worth; 3 by default.
        best_effort_weight: What admitting any other service is worth; 1 by default.
        preference_scale: `two_level` (the default) or `graded`.
        within_cost: Consider only plans that cost at most this share more than the cheapest:
            0.05 is 5%. The plan's bound and status then refer to those plans.
        anchors: The site where each VNF runs now, by service and VNF. The fewest VNFs are moved,
            and the bound and status refer to plans with no more moves.
        move_cost: With `anchors`, add this to the objective for each move instead.
        explain: False skips finding out why a service was refused.
        on_progress: Called with a `Progress` from time to time during a long search.
    """

    objective: str
    strategy: str
    time_limit: float | None
    usage: Usage
    premium_weight: float
    best_effort_weight: float
    preference_scale: Scale
    within_cost: float | None
    anchors: Mapping[str, Mapping[str, str]] | None
    move_cost: float | None
    explain: bool
    on_progress: Callable[[Progress], None] | None


class PlanningJob:
    """One call to the planner: a validated problem, and the strategy that solves it."""

    def __init__(
        self,
        services: Iterable[Service],
        infrastructure: Infrastructure,
        **settings: Unpack[Settings],
    ) -> None:
        for name in settings.keys() - Settings.__annotations__.keys():
            hint = did_you_mean(name, Settings.__annotations__)
            raise TypeError(f"unexpected keyword argument '{name}'{hint}")
        self.strategy = settings.get("strategy", "exact")
        self._solve = STRATEGIES.load(self.strategy)
        goal = Goal(
            check_objective(settings.get("objective", "cost")),
            _positive("the premium weight", settings.get("premium_weight", 3)),
            _positive("the best-effort weight", settings.get("best_effort_weight", 1)),
            settings.get("preference_scale", "two_level"),
        )
        if goal.preference_scale not in SCALES:
            scale = goal.preference_scale
            raise InputError(f"the preference scale is two_level or graded, not '{scale}'")
        seconds = settings.get("time_limit", 30)
        if not (seconds := inf if seconds is None else seconds) >= 0:
            raise InputError(f"the time limit must not be negative, and is {seconds}")
        batch = (services,) if isinstance(services, Service) else services
        self.problem = Problem(
            tuple([match_names(each, infrastructure) for each in batch]),
            infrastructure,
            goal,
            settings.get("usage", IDLE),
            Clock(seconds),
            settings.get("on_progress"),
            anchors=settings.get("anchors") or {},
            explain=settings.get("explain", True),
        )
        self.notes = check_batch(self.problem.services, infrastructure)
        # A missing check would be found after the search too, but the user should not wait.
        require_checks(each for each in self.problem.services if each.custom_policies)

    def solve(self, problem: Problem) -> Plan:
        """Solve the job's problem, or one derived from it, and check the plan."""
        plan = solve_with_soft_rules(self._solve, problem)
        if problem.goal.objective != "moves":
            faults = find_violations(plan, problem.services, problem.infrastructure, problem.usage)
            if faults:
                heading = f"the strategy '{self.strategy}' made a plan that fails the check:"
                if any(each.custom_policies for each in problem.services):
                    faults.append("if a custom rule is named here, it and its check disagree")
                raise UnsoundPlanError("\n  ".join((heading, *faults)))
        ignored = {each.name: each.ignored for each in problem.services if each.ignored}
        if self.notes or ignored or plan.strategy != self.strategy:
            notes = (*self.notes, *plan.notes)
            return replace(plan, strategy=self.strategy, notes=notes, ignored=ignored)
        return plan

    def require_engine(self, feature: str) -> None:
        """Raise InputError unless the strategy is the engine's, which alone has this feature."""
        if self.strategy not in ENGINE_STRATEGIES:
            raise InputError(f"{feature} needs the strategy exact or fast, not {self.strategy}")

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """The first Ctrl-C ends the search with the best plan so far, and a second one raises."""
        usual, clock = signal.default_int_handler, self.problem.clock
        listening = False

        def stop(*_: object) -> None:
            signal.signal(signal.SIGINT, usual)
            clock.stop()

        def listen() -> None:
            nonlocal listening
            if current_thread() is main_thread() and signal.getsignal(signal.SIGINT) is usual:
                signal.signal(signal.SIGINT, stop)
                listening = True

        # Setting a handler costs 5% of a simple solve, so only a long search sets one.
        clock.on_wait = listen
        if self.strategy not in ENGINE_STRATEGIES:
            clock.expect_a_wait()
        try:
            yield
        finally:
            clock.on_wait = None
            if listening:
                signal.signal(signal.SIGINT, usual)


def check_objective(name: str) -> str:
    """The name, if an objective has it. Otherwise raise InputError."""
    if name not in OBJECTIVE_NAMES:
        hint = did_you_mean(name, OBJECTIVE_NAMES) or f"; there are {', '.join(OBJECTIVE_NAMES)}"
        raise InputError(f"no objective is called '{name}'{hint}")
    return name


def _positive(what: str, amount: float) -> float:
    if not 0 < amount < inf:
        raise InputError(f"{what} must be a positive number, not {amount}")
    return amount


def place(
    services: Iterable[Service], infrastructure: Infrastructure, **settings: Unpack[Settings]
) -> Plan:
    """Admit the greatest total tier weight, and place those services best on the objective.

    Services and infrastructures are immutable, so calls on several threads may share them. On the
    main thread, Ctrl-C returns the best plan so far, unless the program has its own handler.

    Args:
        services: One batch, with different names.
        infrastructure: Where to place them.
        **settings: See `Settings`.

    Returns:
        A plan that has passed the checker. A service that does not fit is in `plan.refused`.

    Raises:
        InputError: A setting is wrong, or a service names something that does not exist.
        UnsupportedRuleError: The strategy or the checker cannot enforce one of the rules.
        UnsoundPlanError: The strategy's plan failed the check.
        TypeError: A keyword is unknown.
    """
    job = PlanningJob(services, infrastructure, **settings)
    with job.interruptible():
        return job.solve(with_prior_objectives(job, settings))


def with_prior_objectives(job: PlanningJob, settings: Settings) -> Problem:
    """The job's problem, constrained by the optima of the objectives that come first."""
    problem, move_cost, within = job.problem, settings.get("move_cost"), settings.get("within_cost")
    for name, amount in ("the cost of a move", move_cost), ("the margin on cost", within):
        if amount is not None and not 0 <= amount < inf:
            raise InputError(f"{name} must be 0 or more, not {amount}")
    if problem.anchors:
        job.require_engine("replanning")
        if move_cost is None:
            problem = _bound_objective(job, problem, "moves", 0.0)
        else:
            problem = replace(problem, move_cost=move_cost)
    if within is not None:
        job.require_engine("a margin on cost")
        problem = _bound_objective(job, problem, "cost", within)
        if "cost" in problem.caps:
            job.notes.append(
                f"only plans that cost at most {format_number(problem.caps['cost'])} count"
            )
    return problem


def _bound_objective(job: PlanningJob, problem: Problem, objective: str, margin: float) -> Problem:
    goal = replace(problem.goal, objective=objective)
    first = job.solve(replace(problem, goal=goal, clock=problem.clock.share(0.5), explain=False))
    if not first.admitted:
        return problem
    return replace(problem, caps={**problem.caps, objective: first.objective.value * (1 + margin)})
