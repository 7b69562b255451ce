"""Placement of several services that compete for capacity or share instances."""

from nfv_placer.engine.batch.search import place_batch

__all__ = ["place_batch"]
