"""Threshold admission control with feedback: under congestion, reject the largest requests.

The input is each request's placement and lifetime, and the output is whether to admit it. A
request's footprint is its vCPUs plus its Gbit/s on each link, times its lifetime. The controller
rejects the largest share of recent footprints. That share rises with each request that is blocked
for lack of capacity, and falls with each that is admitted. So it is 0 on an uncongested network,
and the load does not have to be known.
"""

from dataclasses import dataclass, field
from math import inf

from nfv_placer.model.plan import Placement

HISTORY_LENGTH = 200
# The rejected share is stable when this share of the other requests is blocked.
TARGET_BLOCKING = 0.05
STEP = 0.02
MAX_REJECTED_SHARE = 0.5


@dataclass
class AdmissionController:
    """Decides whether to admit a request that fits.

    Attributes:
        threshold: The share of requests to reject, counted from the largest footprint.
        footprints: Those of the latest requests.
    """

    threshold: float = 0.0
    footprints: list[float] = field(default_factory=list)

    def note_blocked(self) -> None:
        """Record that a request was refused because of congestion."""
        self.threshold = min(MAX_REJECTED_SHARE, self.threshold + STEP * (1 - TARGET_BLOCKING))

    def admits(self, placement: Placement, lifetime: float) -> bool:
        """Decide on a request, and update the threshold and the history."""
        footprint = sum([vnf.size.cpu for vnf in placement.vnfs.values()])
        footprint += sum([link.mbps * len(link.via) for link in placement.links]) / 1000
        footprint *= lifetime if lifetime < inf else 1.0
        self.footprints = [*self.footprints[1 - HISTORY_LENGTH :], footprint]
        rank = sum([other >= footprint for other in self.footprints])
        if rank <= self.threshold * len(self.footprints):
            return False
        self.threshold = max(0.0, self.threshold - STEP * TARGET_BLOCKING)
        return True
