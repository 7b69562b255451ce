"""FORWARD: this module has moved."""

from nfv_placer.ledger.allocations import Allocations as Claim
from nfv_placer.ledger.allocations import server_allocations as server_claim
from nfv_placer.ledger.allocations import sum_allocations as summed
from nfv_placer.ledger.allocations import with_change as shifted

__all__ = ["Claim", "server_claim", "shifted", "summed"]
