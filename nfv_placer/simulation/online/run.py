"""Everything that decides a run's results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.simulation.online.timing import Breakdowns, Outage, Timing
from nfv_placer.simulation.workload import Workload

Admission = Literal["all", "congestion"]


@dataclass(frozen=True)
class Run:
    # A digest of the settings and of the files that they name. The seed is not in it.
    digest: str
    seed: int
    requests: int
    workload: Workload
    network: Infrastructure | None
    timing: Timing
    failures: tuple[Outage | Breakdowns, ...]
    admission: Admission
    # Keywords for `place`.
    planning: Mapping[str, Any]

    @property
    def key(self) -> str:
        return f"{self.digest}-seed{self.seed}"
