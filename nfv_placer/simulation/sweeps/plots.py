"""FORWARD: this module has moved."""

from nfv_placer.simulation.plots import require_matplotlib as require_matplotlib

__all__ = ["require_matplotlib"]
