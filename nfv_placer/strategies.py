"""The strategies by name: the engine's, the papers', and those that other packages register."""

from collections.abc import Callable

from nfv_placer import baselines
from nfv_placer.engine.problem import Problem
from nfv_placer.extensions import Registry
from nfv_placer.model.plan import Plan

Strategy = Callable[[Problem], Plan]

STRATEGIES: Registry[Strategy] = Registry(
    "nfv_placer.strategies",
    "strategy",
    {
        "exact": "nfv_placer.engine:solve",
        "fast": "nfv_placer.engine:solve_fast",
        **baselines.STRATEGIES,
    },
)
