"""FORWARD: this module has moved."""

from nfv_placer.deployment.migration import PlanDifference as Difference

__all__ = ["Difference"]
