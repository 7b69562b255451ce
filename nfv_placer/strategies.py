"""The strategies by name: the engine's, the papers', and those that other packages register."""

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name

from nfv_placer import baselines
from nfv_placer.engine.problem import Problem
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.plan import Plan

Strategy = Callable[[Problem], Plan]

ENTRY_POINTS = "nfv_placer.strategies"
BUILT_IN = {
    "exact": "nfv_placer.engine:solve",
    "fast": "nfv_placer.engine:solve_fast",
    **baselines.STRATEGIES,
}


def strategy_names() -> list[str]:
    return list({**BUILT_IN, **_registered()})


@cache
def find_strategy(name: str) -> Strategy:
    target = BUILT_IN.get(name) or _registered().get(name)
    if target is None:
        names = strategy_names()
        hint = did_you_mean(name, names) or f"; there are {', '.join(names)}"
        raise InputError(f"no strategy is called '{name}'{hint}")
    strategy: Strategy = resolve_name(target)
    return strategy


def _registered() -> dict[str, str]:
    from importlib.metadata import entry_points

    return {each.name: each.value for each in entry_points(group=ENTRY_POINTS)}
