"""What a plan is to be good at."""

from dataclasses import dataclass
from typing import Literal

from nfv_placer.model.service import Service


def strain(utilisation: float, advertised: float | None = None) -> float:
    """A weight that rises from 1 as a queue's delay does. It stops at 100, so it stays finite."""
    return 1 / (1 - min(utilisation, 0.99)) if advertised is None else advertised


@dataclass(frozen=True, slots=True)
class Goal:
    """Admit the greatest tier weight, then do best on the objective. Over what is admitted:

    cost
        The services' costs and the new shared instances' costs.
    cluster_cost
        The same, with the cost of a service's VNFs multiplied by its cluster factor: the number
        of groups of directly linked VNFs of one runtime (a VM where none is stated).
    balance
        The booked vCPUs of VNFs and new instances times their site's `strain`, plus the Gbit/s on
        each physical link times that link's. Utilisation is what was booked before this plan, over
        the whole capacity; a site's is that of its most utilised resource. A site or link that
        has a `weight` counts with that instead.
    latency
        Each chain's latency times its share; for a service with no chain, each link's latency.
    carbon
        The booked vCPUs of VNFs and new instances, each times `Infrastructure.carbon` of its site.
    instances
        The number of new shared instances.
    preference
        To be made greatest: each VNF's grade for its site, times its share (see `variants`).
        A site's vote is the subscriber's weighted mean of lowest price / its price and lowest
        carbon / its carbon, over all sites, where 0 / 0 is 1. Its price is that of one vCPU plus
        the VNF's function. The graded scale takes the vote; the two-level scale gives 1 to the
        sites with the best vote and 0.5 to those with the next. Votes are equal at nine decimals.
    """

    objective: str = "cost"
    premium_weight: float = 3
    best_effort_weight: float = 1
    preference_scale: Literal["two_level", "graded"] = "two_level"

    @property
    def maximises(self) -> bool:
        return self.objective == "preference"

    def weight(self, service: Service) -> float:
        premium = service.subscriber.tier == "premium"
        return self.premium_weight if premium else self.best_effort_weight
