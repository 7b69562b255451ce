"""`place`, `why` and `tradeoff`. Every plan that they return has passed the checker."""

from nfv_placer.planner.job import place
from nfv_placer.planner.pareto import TradeoffPoint, tradeoff
from nfv_placer.planner.what_if import Why, why

__all__ = ["TradeoffPoint", "Why", "place", "tradeoff", "why"]
