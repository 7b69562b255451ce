"""A mixed-integer programme, solved by SCIP in a way that the clock and Ctrl-C can cut short."""

from collections.abc import Iterable, Mapping, Sequence
from math import ceil, inf
from threading import Thread
from typing import NamedTuple

from ortools.linear_solver import linear_solver_pb2, pywraplp

from nfv_placer.engine.clock import Clock

# Variables, by number, with their coefficients.
Sum = list[tuple[int, float]]

SETTINGS = {
    # Python handles Ctrl-C, and the tolerance is inside that of the independent check.
    "misc/catchctrlc": "FALSE",
    "numerics/feastol": "1e-7",
    "limits/absgap": "1e-8",
    # On these programmes, cuts, restarts and strong branching cost more than they save.
    "separating/maxroundsroot": "5",
    "separating/maxrounds": "0",
    "presolving/maxrestarts": "0",
    "branching/relpscost/maxreliable": "1",
}


class Solution(NamedTuple):
    """With no `values`, an infinite `bound` says that there are none."""

    values: Sequence[float] | None
    bound: float


class MipModel:
    """Minimises over integers that are never negative."""

    def __init__(self) -> None:
        self._model = linear_solver_pb2.MPModelProto()
        self._add_variable = self._model.variable.add

    def variable(self, most: float = 1.0) -> int:
        self._add_variable(lower_bound=0.0, upper_bound=most, is_integer=True)
        return len(self._model.variable) - 1

    def row(
        self, terms: Iterable[tuple[int, float]], least: float = -inf, most: float = inf
    ) -> None:
        merged = _merged(terms)
        self._model.constraint.add(
            lower_bound=least, upper_bound=most, var_index=merged, coefficient=merged.values()
        )

    def minimise(self, objective: Sum, clock: Clock, hint: Mapping[int, float] | None) -> Solution:
        """Variables that the `hint` leaves out are 0 in it."""
        model = self._model
        for variable, coefficient in _merged(objective).items():
            model.variable[variable].objective_coefficient = coefficient
        if hint is not None:
            everything = range(len(model.variable))
            model.solution_hint.var_index.extend(everything)
            model.solution_hint.var_value.extend([hint.get(each, 0.0) for each in everything])
        solver = pywraplp.Solver.CreateSolver("SCIP")
        if fault := solver.LoadModelFromProto(model):
            raise ValueError(fault)
        lines = (f"{name} = {value}" for name, value in SETTINGS.items())
        solver.SetSolverSpecificParametersAsString("\n".join(lines))
        status = _run(solver, clock)
        if status not in (solver.OPTIMAL, solver.FEASIBLE):
            return Solution(None, inf if status == solver.INFEASIBLE else -inf)
        response = linear_solver_pb2.MPSolutionResponse()
        solver.FillSolutionResponseProto(response)
        proved = status == solver.OPTIMAL
        bound = response.objective_value if proved else response.best_objective_bound
        return Solution(list(response.variable_value), bound)


def _merged(terms: Iterable[tuple[int, float]]) -> dict[int, float]:
    merged: dict[int, float] = {}
    for variable, coefficient in terms:
        if coefficient:
            merged[variable] = merged.get(variable, 0.0) + coefficient
    return merged


def _run(solver: pywraplp.Solver, clock: Clock) -> int:
    """Solve on another thread, so that this one stays free to notice a signal."""
    if clock.expired:
        return int(solver.NOT_SOLVED)
    if clock.remaining < inf:
        solver.SetTimeLimit(min(ceil(1000 * clock.remaining), 10**12))
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 1e-8)
    statuses = [int(solver.NOT_SOLVED)]
    thread = Thread(target=lambda: statuses.append(solver.Solve(parameters)), daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.05)
        if clock.expired and thread.is_alive():
            solver.InterruptSolve()
    return statuses[-1]
