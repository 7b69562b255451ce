"""A plan: where everything goes, what it costs, and how close to optimal that is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from nfv_placer.model.errors import Ignored
from nfv_placer.model.goal import Goal
from nfv_placer.model.resources import Resources, Runtime

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
# How the note starts that a plan must have for each soft rule that it breaks.
SOFT_RULE_NOTE = "{service}: the soft rule {rule} is not kept:"


class PlacedServer(NamedTuple):
    """One instance of a VDU.

    Attributes:
        name: Unique in its VNF.
        vdu: The VDU's name.
        size: What is booked for it.
        flavour: Its flavour, where the site lists flavours.
        host: Its host, where the site lists hosts.
        volume_mib: The part of its storage that is on volumes, and not on its host's disk.
    """

    name: str
    vdu: str
    size: Resources
    flavour: str | None = None
    host: str | None = None
    volume_mib: float = 0.0

    @property
    def host_size(self) -> Resources:
        """What it takes of its host: its size without its volumes."""
        return self.size.without_storage(self.volume_mib)


class PlacedVnf(NamedTuple):
    """A VNF at its site.

    Attributes:
        site: The site's name.
        size: The sum of its servers. For a shared VNF, its demand, which is not booked.
        servers: Empty for a shared VNF.
        host: That of its first server, or of its shared instance.
        instance: The shared instance that serves it.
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
    """The service access point, in that site's fragment, through which a link leaves or enters."""

    site: str
    name: str


class RoutedLink(NamedTuple):
    """A virtual link and its route.

    Attributes:
        source: The VNF or endpoint that sends.
        target: The VNF or endpoint that receives.
        mbps: Its traffic.
        route: The sites and nodes that it visits, in order.
        via: The physical links between them.
        latency_ms: The sum over the route.
        jitter_ms: The sum over the route.
        gateways: One for each end that is a VNF, when the route leaves the site.
        flows: Its traffic on the cables inside sites.
    """

    source: str
    target: str
    mbps: float
    route: tuple[str, ...]
    via: tuple[str, ...] = ()
    latency_ms: float = 0.0
    jitter_ms: float = 0.0
    gateways: tuple[Gateway, ...] = ()
    flows: tuple[Flow, ...] = ()


class ChainReport(NamedTuple):
    """A chain's path, its end-to-end latency and jitter, and its limits on them."""

    name: str
    path: tuple[str, ...]
    latency_ms: float
    jitter_ms: float
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None


class Cost(NamedTuple):
    """A service's own cost, which its budget covers. Shared instances are paid for separately.

    Attributes:
        cpu: For vCPUs.
        memory: For memory.
        storage: For storage.
        functions: The sites' prices per VNF.
        network: For physical links.
        unitemised: In a plan read from a file, the total less the items that it lists.
        resources: For named resources.
    """

    cpu: float = 0.0
    memory: float = 0.0
    storage: float = 0.0
    functions: float = 0.0
    network: float = 0.0
    unitemised: float = 0.0
    resources: float = 0.0

    @property
    def total(self) -> float:
        """The sum of all items."""
        return sum(self)


@dataclass(frozen=True, slots=True)
class Placement:
    """An admitted service.

    Attributes:
        vnfs: By name. Of an abstract VNF, only the chosen option's parts are here.
        links: Each virtual link with its route.
        chains: Each chain with its latency and jitter.
        cost: By item.
        options: The option chosen for each abstract VNF.
    """

    vnfs: Mapping[str, PlacedVnf]
    links: tuple[RoutedLink, ...]
    chains: tuple[ChainReport, ...]
    cost: Cost
    options: Mapping[str, str] = field(default_factory=dict)


class Suggestion(NamedTuple):
    """One change that alone would admit a refused service.

    Attributes:
        subject: A policy of the service, a site, a physical link or a function.
        setting: The key to change in it.
        current: Its value now, in the model's units.
        needed: The least value that would do.
        text: The same as a sentence.
    """

    subject: str
    setting: str
    current: float
    needed: float
    text: str


@dataclass(frozen=True, slots=True)
class Refusal:
    """A service that was not admitted, and why.

    Attributes:
        reason: A sentence for the user.
        code: `cannot_fit`: it does not fit even alone. `outranked`: it fits alone, and others
            got the capacity. `not_found`: the search ended first, and nothing is proved.
        conflict: Requirements that cannot all hold, in the user's names.
        suggestions: Changes that would each admit it.
        lost_to: The admitted services that got the capacity.
    """

    reason: str
    code: Literal["cannot_fit", "outranked", "not_found"] = "not_found"
    conflict: tuple[str, ...] = ()
    suggestions: tuple[Suggestion, ...] = ()
    lost_to: tuple[str, ...] = ()


class Instance(NamedTuple):
    """A shared instance: one server of a shared function.

    Attributes:
        function: The function's name.
        site: Its site.
        tenant_cpu: The vCPUs that its shared VNFs may use together.
        size: What is booked for it.
        flavour: Its flavour, where the site lists flavours.
        host: Its host, where the site lists hosts.
        cost: What this plan pays for it.
        running: Whether it was booked before this plan. Then it is not booked or paid again.
        runtime: That of the VNFs which it serves; None while none of them has stated one.
    """

    function: str
    site: str
    tenant_cpu: float
    size: Resources
    flavour: str | None = None
    host: str | None = None
    cost: float = 0.0
    running: bool = False
    runtime: Runtime | None = None


class Score(NamedTuple):
    """The `value` that a plan reaches, and a `bound` on what any plan could reach."""

    value: float
    bound: float

    @property
    def gap(self) -> float:
        """The relative optimality gap: the distance between the two, over the larger."""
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

    Attributes:
        status: `optimal` only where both the admitted weight and the objective are proved;
            `infeasible` where it is proved that nothing fits; else `feasible` or `unknown`.
        goal: The objective and the tier weights.
        objective: Its bound holds for all plans that admit at least this plan's weight.
        admitted_weight: The sum of the admitted services' tier weights.
        services: By name.
        instances: The shared instances that this plan uses, by name.
        footprints: The host stage's objective at each site where hosts were chosen.
        satisfaction: How well the subscribers' preferences are met.
        strategy: The name of the strategy that made it.
        notes: What else the user should know.
        ignored: By service, the demands and rules in its files that the plan does not honour.
        first_release: Whether it was read from a file that the first release wrote. That release
            counted volumes as local disk, and knew no soft rules.
    """

    status: Status
    goal: Goal
    objective: Score
    admitted_weight: Score
    services: Mapping[str, Placement | Refusal]
    instances: Mapping[str, Instance] = field(default_factory=dict)
    footprints: Mapping[str, Score] = field(default_factory=dict)
    satisfaction: Satisfaction | None = None
    strategy: str = "exact"
    notes: tuple[str, ...] = ()
    ignored: Mapping[str, tuple[Ignored, ...]] = field(default_factory=dict)
    first_release: bool = field(default=False, compare=False)

    @property
    def admitted(self) -> dict[str, Placement]:
        """The admitted services, by name."""
        return {name: each for name, each in self.services.items() if isinstance(each, Placement)}

    @property
    def refused(self) -> dict[str, Refusal]:
        """The refused services, by name."""
        return {name: each for name, each in self.services.items() if isinstance(each, Refusal)}

    def to_dict(self) -> dict[str, Any]:
        """The content of plan.json, as JSON values."""
        from nfv_placer.model.plan_format import plan_to_dict

        return plan_to_dict(self)
