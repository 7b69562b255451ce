"""FORWARD: this module has moved."""

from nfv_placer.simulation.runner import run_to_completion as complete

__all__ = ["complete"]
