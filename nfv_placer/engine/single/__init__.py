"""The best placement of one service in the room that is left, found from its structure."""

from nfv_placer.engine.single.options import Pricing, place_service
from nfv_placer.engine.single.search import QUICK, THOROUGH, search
from nfv_placer.engine.single.task import Found, Task

__all__ = ["QUICK", "THOROUGH", "Found", "Pricing", "Task", "place_service", "search"]
