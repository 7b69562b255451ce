"""FORWARD: temporary names for the benchmarks and the federation provider."""

# mypy: ignore-errors
# ruff: noqa
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.request import Request


def Variant(problem: object, service: object, choices: object) -> Request:
    return Request(ProblemData(problem), 0, choices, service)
