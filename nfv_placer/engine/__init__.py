"""The placement engine: pure functions from the model to a plan. See docs/concepts/engine.md."""

from nfv_placer.engine.plan_builder import finish
from nfv_placer.engine.solver import solve, solve_fast

__all__ = ["finish", "solve", "solve_fast"]
