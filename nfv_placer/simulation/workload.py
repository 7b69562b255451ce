"""What a simulation runs on, and what arrives. A scenario names one as its `generator`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.service import Service
from nfv_placer.planner import place

ENTRY_POINTS = "nfv_placer.generators"
_BUILT_IN = {
    "nestor": "nestor:Nestor",
    "stakeholder-admission": "admission:Admission",
    "decomposition": "decomposition:Decompositions",
    "shared-instances": "sharing:Sharing",
    "limited-disclosure": "disclosure:Disclosure",
    "policy-embedding": "subsets:Subsets",
    "virtual-networks": "virtual_networks:VirtualNetworks",
}


@dataclass(frozen=True)
class Workload(ABC):
    """A frozen dataclass whose fields are the scenario's `parameters`.

    A field is a bool, int, float, str, Literal, a pair (least, most) or a tuple of any length.
    Everything random follows from the seed, and nothing is kept from one call to the next: a run
    may stop after any request and go on in another process.
    """

    @abstractmethod
    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """`network` is the scenario's topology, if it has one: places and link latencies."""

    @abstractmethod
    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """The requests from number `start` on, each with a name of its own."""

    def samples(self, infrastructure: Infrastructure, seed: int) -> list[Service]:
        """A request of each sort, so that a fault shows before the work starts."""
        return [next(self.requests(infrastructure, seed, 0))]

    def decide(
        self, services: Sequence[Service], infrastructure: Infrastructure, **planning: Any
    ) -> Plan:
        """`planning` holds `place`'s keywords, the present usage among them."""
        return place(services, infrastructure, explain=False, **planning)

    def revenue(self, number: int, placement: Placement) -> float:
        """The vCPUs and Mbps that were asked for, as most of the literature counts it."""
        cpu = sum([vnf.size.cpu for vnf in placement.vnfs.values()])
        return cpu + sum([link.mbps for link in placement.links])

    @property
    def more_figures(self) -> tuple[str, ...]:
        """The names that `measures` uses."""
        return ()

    def measures(self, service: Service, placement: Placement) -> Mapping[str, float]:
        """More figures, each reported as its mean over the admitted requests."""
        return {}

    def decision(self, number: int, placement: Placement | None) -> Mapping[str, Any] | None:
        """The request's line in a file of decisions, for a workload that has such a format."""
        return None


def generator_names() -> list[str]:
    return list(dict.fromkeys([*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINTS).names)]))


def find_generator(name: str) -> type[Workload]:
    """One of `generator_names`."""
    kind: type[Workload] = (
        resolve_name(f"{__package__}.generators.{_BUILT_IN[name]}")
        if name in _BUILT_IN
        else entry_points(group=ENTRY_POINTS)[name].load()
    )
    return kind
