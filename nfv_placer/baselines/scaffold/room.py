"""FORWARD: temporary names for the benchmarks and the federation provider."""

# mypy: ignore-errors
# ruff: noqa
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.data.problem_data import ProblemData


def Room(problem: object) -> Allocation:
    return Allocation(ProblemData(problem))
