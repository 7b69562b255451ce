"""The price on a limit that gives the best Lagrangian bound."""

from collections.abc import Callable
from functools import cache

MAX_STEPS = 8


def best_multiplier(bound_at: Callable[[float], float], unpriced: float, limit: float) -> float:
    """Climb a concave function of a positive price, in ever smaller ratios."""
    bound_at = cache(bound_at)
    guess = (abs(unpriced) or 1.0) / (abs(limit) or 1.0) / 4
    for ratio in 8.0, 2.0, 1.25:
        for step in ratio, 1 / ratio:
            start = guess
            for _ in range(MAX_STEPS):
                if bound_at(guess * step) <= bound_at(guess):
                    break
                guess *= step
            if guess != start:
                break
    return guess
