"""FORWARD: this module has moved."""

from nfv_placer.engine.plan_builder import evaluate as evaluate

__all__ = ["evaluate"]
