"""FORWARD: this module has moved."""

from nfv_placer.federation.in_process import InProcessFederation as Rehearsal

__all__ = ["Rehearsal"]
