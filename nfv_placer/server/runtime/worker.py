"""FORWARD: this module has moved."""

from nfv_placer.server.workers import run_operation as perform

__all__ = ["perform"]
