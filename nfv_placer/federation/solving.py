"""FORWARD: this module has moved."""

from nfv_placer.federation.solver import decision_of as decision_of
from nfv_placer.federation.solver import plan_from_decision as adopted
from nfv_placer.federation.solver import strategy_for as strategy_for

__all__ = ["adopted", "decision_of", "strategy_for"]
