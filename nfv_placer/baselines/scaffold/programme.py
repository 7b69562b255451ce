"""A linear programme that any of OR-Tools' solvers can take."""

from collections.abc import Iterable, Sequence
from math import ceil, inf
from time import perf_counter
from typing import Any, NamedTuple

from ortools.linear_solver import linear_solver_pb2, pywraplp

from nfv_placer.engine.clock import Clock

# Pairs of a variable and its coefficient.
Terms = Iterable[tuple[int, float]]
# SCIP's infinity.
NO_BOUND = 1e20
# Ctrl-C is for Python to handle, standard output is for results, and HiGHS needs its own gap set.
SETTINGS = {"SCIP": "misc/catchctrlc = FALSE", "HIGHS": "output_flag=false\nmip_rel_gap=0"}


class Solution(NamedTuple):
    """`values` is None where none was found; if `proved` too, there is none."""

    values: Sequence[float] | None
    objective: float
    bound: float
    proved: bool
    # In the solver alone, without building or loading the model.
    seconds: float = 0.0


class Programme:
    """Minimises. Variables are numbered, and are never negative."""

    def __init__(self) -> None:
        self.model = linear_solver_pb2.MPModelProto()

    def variable(self, cost: float = 0.0, most: float = 1.0) -> int:
        """A new integer."""
        self.model.variable.add(
            lower_bound=0.0, upper_bound=most, objective_coefficient=cost, is_integer=True
        )
        return len(self.model.variable) - 1

    def row(self, terms: Terms, least: float = -inf, most: float = inf) -> Any:
        merged: dict[int, float] = {}
        for variable, coefficient in terms:
            if coefficient:
                merged[variable] = merged.get(variable, 0.0) + coefficient
        return self.model.constraint.add(
            lower_bound=least, upper_bound=most, var_index=merged, coefficient=merged.values()
        )

    def minimise(self, terms: Terms) -> None:
        """Replace the objective."""
        for variable in self.model.variable:
            variable.objective_coefficient = 0.0
        for index, coefficient in terms:
            self.model.variable[index].objective_coefficient += coefficient

    def load(self, solver: str) -> Any:
        """The model in a solver. GLOP takes its linear relaxation."""
        loaded = pywraplp.Solver.CreateSolver(solver)
        if fault := loaded.LoadModelFromProto(self.model):
            raise ValueError(fault)
        if solver == "SAT":
            # CP-SAT needs its whole portfolio of searches, however few the cores.
            loaded.SetNumThreads(8)
        if solver in SETTINGS:
            loaded.SetSolverSpecificParametersAsString(SETTINGS[solver])
        return loaded

    def solve(self, clock: Clock, solver: str = "SCIP", seconds: float = inf) -> Solution:
        """`seconds` start once the model is loaded."""
        loaded = self.load(solver)
        return run(loaded, Clock(seconds, clock))


def run(loaded: Any, clock: Clock) -> Solution:
    if clock.expired:
        return Solution(None, inf, -inf, False)
    if clock.remaining < inf:
        loaded.SetTimeLimit(max(1, ceil(1000 * clock.remaining)))
    parameters = pywraplp.MPSolverParameters()
    if loaded.IsMip():
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
    start = perf_counter()
    status = loaded.Solve(parameters)
    seconds = perf_counter() - start
    if status not in (loaded.OPTIMAL, loaded.FEASIBLE):
        # CBC reports a search that its time limit ended as infeasible.
        return Solution(None, inf, -inf, status == loaded.INFEASIBLE and not clock.expired, seconds)
    response = linear_solver_pb2.MPSolutionResponse()
    loaded.FillSolutionResponseProto(response)
    value, proved = response.objective_value, status == loaded.OPTIMAL
    bound = value if proved else response.best_objective_bound if loaded.IsMip() else -inf
    if bound <= -NO_BOUND:
        bound = -inf
    return Solution(list(response.variable_value), value, bound, proved, seconds)
