"""FORWARD: this module has moved."""

from nfv_placer.deployment.rollout import site_orders as split

__all__ = ["split"]
