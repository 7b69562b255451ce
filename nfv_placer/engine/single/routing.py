"""FORWARD: this module has moved."""

from nfv_placer.engine.single.subproblem import reroute as reroute

__all__ = ["reroute"]
