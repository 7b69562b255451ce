"""An admission policy: under congestion, turn down the requests that would hold the most.

A request's burden is the vCPUs and the Gbit/s on each link that it would book, times its lifetime.
The gate turns down a share of the heaviest, ranked among recent ones. That share rises with each
request that finds no room and falls with each that does, so it is nil on a roomy network and needs
no knowledge of the load.
"""

from dataclasses import dataclass, field
from math import inf

from nfv_placer.model.plan import Placement

REMEMBERED = 200
# The gate settles where this share of the requests that it lets in find no room.
TOLERATED_MISSES = 0.05
STEP = 0.02
MAX_CLOSED = 0.5


@dataclass
class Gate:
    closed: float = 0.0
    burdens: list[float] = field(default_factory=list)

    def missed(self) -> None:
        self.closed = min(MAX_CLOSED, self.closed + STEP * (1 - TOLERATED_MISSES))

    def lets_in(self, placement: Placement, lifetime: float) -> bool:
        burden = sum([vnf.size.cpu for vnf in placement.vnfs.values()])
        burden += sum([link.mbps * len(link.via) for link in placement.links]) / 1000
        burden *= lifetime if lifetime < inf else 1.0
        self.burdens = [*self.burdens[1 - REMEMBERED :], burden]
        as_heavy = sum([other >= burden for other in self.burdens])
        if as_heavy <= self.closed * len(self.burdens):
            return False
        self.closed = max(0.0, self.closed - STEP * TOLERATED_MISSES)
        return True
