"""The best placement of one service in the room that is left, found from its structure."""

from nfv_placer.engine.single.options import admit, place_service
from nfv_placer.engine.single.search import QUICK, THOROUGH
from nfv_placer.engine.single.subproblem import Subproblem

__all__ = ["QUICK", "THOROUGH", "Subproblem", "admit", "place_service"]
