"""FORWARD: temporary names for the benchmarks and the federation provider."""

# mypy: ignore-errors
# ruff: noqa
from math import inf
from typing import Any

from nfv_placer.engine.mip import model as mip

Solution = mip.MipSolution
BY_NAME = {each.name: each for each in (mip.SCIP, mip.CBC, mip.HIGHS, mip.CP_SAT)}


class Programme:
    def __init__(self, model: Any) -> None:
        self.model = model

    def row(self, terms: Any, most: float) -> None:
        self.model.add_constraint(terms, upper=most)

    def solve(self, clock: Any, solver: str = "SCIP", seconds: float = inf) -> Solution:
        return self.model.solve(clock, BY_NAME[solver], seconds)
