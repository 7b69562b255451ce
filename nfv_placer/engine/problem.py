"""The input of a strategy, and the types in which it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nfv_placer.engine.clock import Clock
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service
from nfv_placer.model.usage import IDLE, Usage


class Progress(NamedTuple):
    """The state of a long search.

    Attributes:
        stage: What the search is doing, for display.
        admitted: The number of services in the best plan so far.
        value: That plan's objective value; None until it is known.
        bound: The best bound on the value; None until it is known.
    """

    stage: str
    admitted: int
    value: float | None = None
    bound: float | None = None


@dataclass(frozen=True, slots=True)
class Problem:
    """What a strategy has to solve.

    Attributes:
        services: The batch to place.
        infrastructure: Where to place it.
        goal: The objective and the tier weights.
        usage: What is already booked.
        clock: The time limit.
        on_progress: Receives progress reports.
        caps: Upper bounds on other objectives for the whole plan, by name. Never `preference`.
        anchors: The site where each VNF runs now, by service and VNF.
        move_cost: What each VNF that leaves that site adds to the objective.
        explain: Whether to work out why each refused service was refused.
    """

    services: tuple[Service, ...]
    infrastructure: Infrastructure
    goal: Goal = field(default_factory=Goal)
    usage: Usage = IDLE
    clock: Clock = field(default_factory=Clock)
    on_progress: Callable[[Progress], None] | None = None
    caps: Mapping[str, float] = field(default_factory=dict)
    anchors: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    move_cost: float = 0.0
    explain: bool = True

    def alone(self, service: Service) -> "Problem":
        """The problem of placing only this service, without caps, move costs or reports."""
        return Problem((service,), self.infrastructure, self.goal, self.usage, self.clock)

    def report(self, progress: Progress) -> None:
        """Pass a report to `on_progress`, if that is set."""
        if self.on_progress is not None:
            self.on_progress(progress)


class Decision(NamedTuple):
    """The choices for one admitted service. The rest of its placement follows from them.

    Attributes:
        sites: The site of each VNF.
        routes: By a link's source and target, its physical links in order. A link inside one site
            may be left out.
        options: The option chosen for each abstract VNF.
        instances: The instance that serves each shared VNF: a new one, or one in the usage.
    """

    sites: Mapping[str, str]
    routes: Mapping[tuple[str, str], tuple[str, ...]]
    options: Mapping[str, str] = {}
    instances: Mapping[str, str] = {}


class NewInstance(NamedTuple):
    """A shared instance to start.

    Attributes:
        function: The function that it provides.
        site: Where it runs.
        size: One of the function's sizes.
    """

    function: str
    site: str
    size: Resources


@dataclass(frozen=True, slots=True)
class Outcome:
    """A strategy's choice of sites and routes, which `finish` turns into a plan.

    Attributes:
        decisions: By the name of each admitted service.
        instances: The new shared instances, by name.
        weight_bound: No plan admits more tier weight; None if the method proves nothing.
        objective_bound: No plan of this weight has a better value; None if that is not proved.
    """

    decisions: Mapping[str, Decision]
    instances: Mapping[str, NewInstance] = field(default_factory=dict)
    weight_bound: float | None = None
    objective_bound: float | None = None
