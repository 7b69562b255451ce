"""What a strategy is asked, and the terms in which it answers."""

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
    """The state of a long search. A figure is None until it is known."""

    stage: str
    admitted: int
    value: float | None = None
    bound: float | None = None


@dataclass(frozen=True, slots=True)
class Problem:
    services: tuple[Service, ...]
    infrastructure: Infrastructure
    goal: Goal = field(default_factory=Goal)
    usage: Usage = IDLE
    clock: Clock = field(default_factory=Clock)
    on_progress: Callable[[Progress], None] | None = None
    # The most that the whole plan may reach on other objectives, by name; never `preference`.
    caps: Mapping[str, float] = field(default_factory=dict)
    # Where VNFs run now, by service and VNF, and what each move adds to the objective.
    anchors: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    move_cost: float = 0.0
    # Whether to work out why each refused service was refused.
    explain: bool = True

    def alone(self, service: Service) -> "Problem":
        """The same ground, with only this service to place."""
        return Problem((service,), self.infrastructure, self.goal, self.usage, self.clock)

    def report(self, progress: Progress) -> None:
        if self.on_progress is not None:
            self.on_progress(progress)


class Decision(NamedTuple):
    """The choices for one admitted service. Everything else in its placement follows from them."""

    sites: Mapping[str, str]
    # Physical links in order, by the two ends of the link. One inside a site may be absent.
    routes: Mapping[tuple[str, str], tuple[str, ...]]
    options: Mapping[str, str] = {}
    # The shared instance that serves each shared VNF: a new one, or one in the usage.
    instances: Mapping[str, str] = {}


class NewInstance(NamedTuple):
    """A shared instance to start, at one of its function's sizes."""

    function: str
    site: str
    size: Resources


@dataclass(frozen=True, slots=True)
class Outcome:
    """The site stage's answer. A bound is None where the method proves nothing."""

    decisions: Mapping[str, Decision]
    instances: Mapping[str, NewInstance] = field(default_factory=dict)
    weight_bound: float | None = None
    objective_bound: float | None = None
