"""The answer: where everything goes, what it costs, and how good that is known to be."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from nfv_placer.model.goal import Goal
from nfv_placer.model.resources import Resources

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class PlacedServer(NamedTuple):
    """One instance of a VDU, at the size that is booked."""

    name: str
    vdu: str
    size: Resources
    flavour: str | None = None
    host: str | None = None


class PlacedVnf(NamedTuple):
    """A VNF at its site. `host` is its first server's, or its shared instance's.

    A tenant of a shared instance has no servers, and its size is its demand, which is not booked.
    """

    site: str
    size: Resources
    servers: tuple[PlacedServer, ...] = ()
    host: str | None = None
    instance: str | None = None


class Flow(NamedTuple):
    """Part of a link's traffic on one cable inside a site, from `source` to `target`."""

    site: str
    source: str
    target: str
    mbps: float


class Gateway(NamedTuple):
    """The Sap, in that site's fragment, through which a link leaves or enters."""

    site: str
    name: str


class RoutedLink(NamedTuple):
    """A link on its route: the places that it visits, and the physical links between them."""

    source: str
    target: str
    mbps: float
    route: tuple[str, ...]
    via: tuple[str, ...] = ()
    latency_ms: float = 0.0
    jitter_ms: float = 0.0
    # One for each end that is a VNF, when the route leaves the site.
    gateways: tuple[Gateway, ...] = ()
    flows: tuple[Flow, ...] = ()


class ChainReport(NamedTuple):
    name: str
    path: tuple[str, ...]
    latency_ms: float
    jitter_ms: float
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None


class Cost(NamedTuple):
    """A service's own prices, which its budget covers. Shared instances are paid for apart."""

    cpu: float = 0.0
    memory: float = 0.0
    storage: float = 0.0
    functions: float = 0.0
    network: float = 0.0
    # What a plan read from a file charges beyond its breakdown: everything, where it has none.
    unitemised: float = 0.0

    @property
    def total(self) -> float:
        return sum(self)


@dataclass(frozen=True, slots=True)
class Placement:
    """An admitted service."""

    vnfs: Mapping[str, PlacedVnf]
    links: tuple[RoutedLink, ...]
    chains: tuple[ChainReport, ...]
    cost: Cost
    # The option chosen for each abstract VNF.
    options: Mapping[str, str] = field(default_factory=dict)


class Suggestion(NamedTuple):
    """One change that alone would admit a refused service.

    `subject` is a policy of the service, a site, a physical link or a function; `setting` is the
    key to change in it, and the figures are in the model's units.
    """

    subject: str
    setting: str
    current: float
    needed: float
    text: str


@dataclass(frozen=True, slots=True)
class Refusal:
    """A service that was not admitted, and why."""

    reason: str
    # cannot_fit: not even alone. outranked: it fits alone, and lost to `lost_to`.
    # not_found: the strategy or the time limit ended the search, and nothing is proved.
    code: Literal["cannot_fit", "outranked", "not_found"] = "not_found"
    # Requirements that cannot all hold, in the user's names.
    conflict: tuple[str, ...] = ()
    suggestions: tuple[Suggestion, ...] = ()
    lost_to: tuple[str, ...] = ()


class Instance(NamedTuple):
    """A server of a shared function. Its tenants' CPU fits in `tenant_cpu`; `size` is booked."""

    function: str
    site: str
    tenant_cpu: float
    size: Resources
    flavour: str | None = None
    host: str | None = None
    cost: float = 0.0
    # One that already runs is neither booked nor paid for again.
    running: bool = False


class Score(NamedTuple):
    """What was reached, and the best that any plan could reach."""

    value: float
    bound: float

    @property
    def gap(self) -> float:
        """The distance between the two, as a share of the larger."""
        scale = max(abs(self.value), abs(self.bound))
        return abs(self.value - self.bound) / scale if scale else 0.0


class Satisfaction(NamedTuple):
    """How many of the placed VNFs got the site that their subscriber ranks first and second."""

    vnfs: int
    first_choice: int
    second_choice: int


@dataclass(frozen=True, slots=True)
class Plan:
    """A decision on every service of a batch.

    The objective's bound holds for all plans that admit at least this plan's tier weight.
    `status` speaks of weight and objective; hosts have their own score in `footprints`.
    """

    status: Status
    goal: Goal
    objective: Score
    admitted_weight: Score
    services: Mapping[str, Placement | Refusal]
    # Those that this plan's tenants use.
    instances: Mapping[str, Instance] = field(default_factory=dict)
    # By site, where hosts were chosen: over everything that this plan puts there.
    footprints: Mapping[str, Score] = field(default_factory=dict)
    satisfaction: Satisfaction | None = None
    strategy: str = "exact"
    notes: tuple[str, ...] = ()

    @property
    def admitted(self) -> dict[str, Placement]:
        return {name: each for name, each in self.services.items() if isinstance(each, Placement)}

    @property
    def refused(self) -> dict[str, Refusal]:
        return {name: each for name, each in self.services.items() if isinstance(each, Refusal)}

    def to_dict(self) -> dict[str, Any]:
        """The content of plan.json."""
        from nfv_placer.model.plan_format import plan_to_dict

        return plan_to_dict(self)
