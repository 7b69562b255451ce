"""FORWARD: this module has moved."""

from nfv_placer.simulation.generators import chain_service as chain_service

__all__ = ["chain_service"]
