"""FORWARD: temporary names for the benchmarks and the federation provider."""

# mypy: ignore-errors
# ruff: noqa
from types import SimpleNamespace
from typing import Any

from nfv_placer.baselines import nestor
from nfv_placer.baselines.scaffold.programme import Programme


def formulate(problem: Any, service: Any, room: Any) -> Any:
    return SimpleNamespace(programme=Programme(nestor.formulate(room).model))
