"""The engine: pure functions from the model to a plan. docs/concepts/engine.md walks through it."""

from nfv_placer.engine.adoption import finish
from nfv_placer.engine.solving import solve, solve_fast

__all__ = ["finish", "solve", "solve_fast"]
