"""Places one service in the free capacity, with methods that exploit the shape of its graph."""

from nfv_placer.engine.single.search import QUICK, THOROUGH, admit, place_service
from nfv_placer.engine.single.subproblem import Subproblem

__all__ = ["QUICK", "THOROUGH", "Subproblem", "admit", "place_service"]
