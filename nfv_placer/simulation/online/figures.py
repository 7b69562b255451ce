"""FORWARD: this module has moved."""

from nfv_placer.simulation.online.metrics import SHARES as SHARES
from nfv_placer.simulation.online.metrics import Metrics as Figures

__all__ = ["SHARES", "Figures"]
