"""The objective of a plan, and the weights of the tiers."""

from dataclasses import dataclass
from typing import Literal

from nfv_placer.compatibility import renamed_in
from nfv_placer.model.service import Service


def congestion_weight(utilisation: float, advertised: float | None = None) -> float:
    """The advertised weight, or else 1 / (1 - utilisation) as in an M/M/1 queue, at most 100."""
    return 1 / (1 - min(utilisation, 0.99)) if advertised is None else advertised


@dataclass(frozen=True, slots=True)
class Goal:
    """Admit the greatest total tier weight; then optimise the objective over what is admitted.

    docs/concepts/mathematical-model.md defines each objective.

    Attributes:
        objective: `cost`, `cluster_cost`, `balance`, `latency`, `carbon`, `instances` or
            `preference`. The last is maximised, and the others are minimised.
        premium_weight: What admitting a premium service is worth.
        best_effort_weight: What admitting any other service is worth.
        preference_scale: `two_level` scores only a VNF's two best sites; `graded` scores all.
    """

    objective: str = "cost"
    premium_weight: float = 3
    best_effort_weight: float = 1
    preference_scale: Literal["two_level", "graded"] = "two_level"

    @property
    def maximises(self) -> bool:
        """Whether a greater value of the objective is better."""
        return self.objective == "preference"

    def weight(self, service: Service) -> float:
        """The tier weight of a service."""
        premium = service.subscriber.tier == "premium"
        return self.premium_weight if premium else self.best_effort_weight


globals().update(__getattr__=renamed_in(__name__))
