"""The front door to planning: every plan that leaves here has passed the independent check."""

from nfv_placer.planner.frontier import TradeoffPoint, tradeoff
from nfv_placer.planner.placing import place
from nfv_placer.planner.what_if import Why, why

__all__ = ["TradeoffPoint", "Why", "place", "tradeoff", "why"]
