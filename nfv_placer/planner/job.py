"""One call to the planner: its settings checked, and its plans verified."""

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
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.usage import IDLE, Usage
from nfv_placer.strategies import STRATEGIES
from nfv_placer.verify import find_violations

Scale = Literal["two_level", "graded"]
SCALES = get_args(Scale)
ENGINE_STRATEGIES = ("exact", "fast")
# The engine also counts moves, but only as a step towards one of these.
OBJECTIVE_NAMES = [name for name in OBJECTIVES if name != "moves"]


class Settings(TypedDict, total=False):
    """The keyword arguments of `place`, `why` and `tradeoff`. See docs/reference/python.md."""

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


class Job:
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
        self.problem = Problem(
            (services,) if isinstance(services, Service) else tuple(services),
            infrastructure,
            goal,
            settings.get("usage", IDLE),
            Clock(seconds),
            settings.get("on_progress"),
            anchors=settings.get("anchors") or {},
            explain=settings.get("explain", True),
        )
        self.notes = check_batch(self.problem.services, infrastructure)

    def solve(self, problem: Problem) -> Plan:
        """Solve the job's problem, or one derived from it, and check the plan."""
        plan = self._solve(problem)
        if problem.goal.objective != "moves":
            faults = find_violations(plan, problem.services, problem.infrastructure, problem.usage)
            if faults:
                heading = f"the strategy '{self.strategy}' made a plan that fails the check:"
                raise UnsoundPlanError("\n  ".join((heading, *faults)))
        if self.notes or plan.strategy != self.strategy:
            return replace(plan, strategy=self.strategy, notes=(*self.notes, *plan.notes))
        return plan

    def require_engine(self, feature: str) -> None:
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

        # Setting a handler takes a twentieth of a simple solve, so it waits until it could matter.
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
    if name not in OBJECTIVE_NAMES:
        hint = did_you_mean(name, OBJECTIVE_NAMES) or f"; there are {', '.join(OBJECTIVE_NAMES)}"
        raise InputError(f"no objective is called '{name}'{hint}")
    return name


def _positive(what: str, amount: float) -> float:
    if not 0 < amount < inf:
        raise InputError(f"{what} must be a positive number, not {amount}")
    return amount
