"""Services that compete for capacity, or share instances."""

from nfv_placer.engine.batch.greedy import admit
from nfv_placer.engine.batch.search import place_batch

__all__ = ["admit", "place_batch"]
