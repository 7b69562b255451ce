"""FORWARD: this module has moved."""

from nfv_placer.simulation.online.simulator import advance as advance

__all__ = ["advance"]
