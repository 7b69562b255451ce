"""FORWARD: this module has moved."""

from nfv_placer.documents.files import save_file as write_whole
from nfv_placer.simulation.checkpoints import RunRecord as Record

__all__ = ["Record", "write_whole"]
