"""The interface of a scenario's `generator`: it provides the infrastructure and the requests."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nfv_placer.extensions import Registry
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.service import Service
from nfv_placer.planner import place

_PACKAGE = "nfv_placer.simulation.generators"
GENERATORS = Registry[type["Workload"]](
    "nfv_placer.generators",
    "generator",
    {
        "nestor": f"{_PACKAGE}.nestor:NestorWorkload",
        "stakeholder-admission": f"{_PACKAGE}.admission:AdmissionWorkload",
        "decomposition": f"{_PACKAGE}.decomposition:DecompositionWorkload",
        "shared-instances": f"{_PACKAGE}.sharing:SharingWorkload",
        "limited-disclosure": f"{_PACKAGE}.disclosure:DisclosureWorkload",
        "policy-embedding": f"{_PACKAGE}.subsets:SubsetWorkload",
        "virtual-networks": f"{_PACKAGE}.virtual_networks:VirtualNetworkWorkload",
    },
)


@dataclass(frozen=True)
class Workload(ABC):
    """The base class of generators. Register a subclass in the group `nfv_placer.generators`.

    A subclass is a frozen dataclass whose fields are the scenario's `parameters`. A field may be a
    bool, int, float, str or Literal, a pair (minimum, maximum), or a tuple of any length. Raise
    `InputError` to reject a parameter.

    All randomness must come from the seed, and no state may be kept between calls, because a run
    can stop after any request and continue in another process.
    """

    @abstractmethod
    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """Build the infrastructure of one run.

        Args:
            seed: The run's seed.
            network: The scenario's `topology`, which has only nodes and link latencies, or None.

        Returns:
            The same infrastructure whenever the arguments are the same.
        """

    @abstractmethod
    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """Generate the requests, in order of arrival.

        Args:
            infrastructure: The run's infrastructure.
            seed: The run's seed.
            start: The number of the first request, from 0. A request must not depend on it.

        Yields:
            Services with unique names, for as long as the run asks for more.
        """

    def samples(self, infrastructure: Infrastructure, seed: int) -> list[Service]:
        """Requests that are tried before the run starts, so that bad input fails early.

        Args:
            infrastructure: The run's infrastructure.
            seed: The run's seed.

        Returns:
            One request of each kind. By default, the first request.
        """
        return [next(self.requests(infrastructure, seed, 0))]

    def decide(
        self, services: Sequence[Service], infrastructure: Infrastructure, **planning: Any
    ) -> Plan:
        """Place one batch of requests. By default, this calls `nfv_placer.place`.

        Args:
            services: The requests that are decided together.
            infrastructure: The run's infrastructure.
            **planning: Keyword arguments for `place`, including the current `usage`.

        Returns:
            A plan with a placement or a refusal for each service.

        Raises:
            InputError: A service is invalid, or has a rule that cannot be enforced.
        """
        return place(services, infrastructure, explain=False, **planning)

    def revenue(self, number: int, placement: Placement) -> float:
        """The revenue from an admitted request.

        Args:
            number: The request's number, from 0.
            placement: Its placement.

        Returns:
            By default, its vCPUs plus its Mbps, as is usual in the literature.
        """
        cpu = sum([vnf.size.cpu for vnf in placement.vnfs.values()])
        return cpu + sum([link.mbps for link in placement.links])

    @property
    def more_figures(self) -> tuple[str, ...]:
        """The names of the extra metrics that `measures` returns."""
        return ()

    def measures(self, service: Service, placement: Placement) -> Mapping[str, float]:
        """Extra metrics. Each is reported as its mean over the admitted requests.

        Args:
            service: An admitted request.
            placement: Its placement.

        Returns:
            A value for each name in `more_figures`.
        """
        return {}

    def decision(self, number: int, placement: Placement | None) -> Mapping[str, Any] | None:
        """A request's entry in the run's decision log.

        Args:
            number: The request's number, from 0.
            placement: Its placement, or None if it was not admitted.

        Returns:
            Data for one JSON line. By default None, which writes nothing.
        """
        return None
