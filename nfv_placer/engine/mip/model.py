"""Builds a linear or mixed-integer program, and solves it with one of OR-Tools' solvers.

OR-Tools is slow to import, so it is loaded only when the first model is built.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from math import ceil, inf
from threading import Thread
from time import perf_counter
from typing import Any, NamedTuple

from nfv_placer.engine.clock import Clock

# A linear sum: pairs of a variable's number and its coefficient.
LinearTerms = list[tuple[int, float]]

SCIP_INFINITY = 1e20


class SolverSettings(NamedTuple):
    """A solver and how to run it.

    Attributes:
        name: OR-Tools' name for the solver.
        parameters: Parameters in the solver's own text format.
        relative_gap: The gap at which a MIP counts as solved.
        threads: The number of threads, or 0 for the solver's default.
    """

    name: str
    parameters: str = ""
    relative_gap: float = 0.0
    threads: int = 0


# Each solver at its defaults, except that it closes the gap, prints nothing and leaves Ctrl-C to
# Python. CP-SAT needs 8 threads to run all of its search strategies, however few the cores.
SCIP = SolverSettings("SCIP", "misc/catchctrlc = FALSE")
CBC = SolverSettings("CBC")
HIGHS = SolverSettings("HIGHS", "output_flag=false\nmip_rel_gap=0")
CP_SAT = SolverSettings("SAT", threads=8)
# GLOP solves the linear relaxation.
GLOP = SolverSettings("GLOP")


class MipSolution(NamedTuple):
    """The result of one solve.

    Attributes:
        values: The value of each variable, or None if no solution was found.
        objective: The objective at those values.
        bound: A lower bound on the objective. Infinite if the model is proved infeasible.
        proved: Whether the solution is optimal or, with no values, the model is infeasible.
        seconds: The time inside the solver, without building or loading the model.
        duals: The dual value of each constraint. Empty for a MIP.
    """

    values: Sequence[float] | None = None
    objective: float = inf
    bound: float = -inf
    proved: bool = False
    seconds: float = 0.0
    duals: Sequence[float] = ()


class MipModel:
    """A minimisation over non-negative variables. Variables and constraints are numbered from 0."""

    def __init__(self) -> None:
        from ortools.linear_solver.linear_solver_pb2 import MPModelProto

        self._proto = MPModelProto()
        self._variables, self._constraints = self._proto.variable, self._proto.constraint

    def add_variable(self, cost: float = 0.0, upper: float = 1.0, *, integer: bool = True) -> int:
        """Add a variable, by default a binary, and return its number."""
        self._variables.add(
            lower_bound=0.0, upper_bound=upper, objective_coefficient=cost, is_integer=integer
        )
        return len(self._variables) - 1

    def add_constraint(
        self, terms: Iterable[tuple[int, float]], lower: float = -inf, upper: float = inf
    ) -> int:
        """Require `lower <= sum of terms <= upper`, and return the constraint's number."""
        merged = _merge(terms)
        self._constraints.add(
            lower_bound=lower, upper_bound=upper, var_index=merged, coefficient=merged.values()
        )
        return len(self._constraints) - 1

    def set_bounds(self, constraint: int, lower: float, upper: float) -> None:
        """Change both bounds of a constraint."""
        row = self._constraints[constraint]
        row.lower_bound, row.upper_bound = lower, upper

    @property
    def costs(self) -> list[float]:
        """The objective coefficient of each variable."""
        return [variable.objective_coefficient for variable in self._variables]

    def add_costs(self, terms: Iterable[tuple[int, float]]) -> None:
        """Add the terms to the objective."""
        for variable, cost in _merge(terms).items():
            self._variables[variable].objective_coefficient += cost

    def clear_costs(self) -> None:
        """Remove the objective, so that any feasible solution is optimal."""
        for variable in self._variables:
            variable.objective_coefficient = 0.0

    def set_hint(self, values: Mapping[int, float]) -> None:
        """Give the solver a starting solution. Variables that are left out are 0."""
        hint, variables = self._proto.solution_hint, range(len(self._variables))
        hint.var_index[:] = variables
        hint.var_value[:] = [values.get(variable, 0.0) for variable in variables]

    def load(self, settings: SolverSettings) -> "LoadedModel":
        """Copy the model into a solver, to solve it repeatedly from the previous basis."""
        return LoadedModel(self._proto, settings)

    def solve(
        self, clock: Clock, settings: SolverSettings = SCIP, seconds: float = inf
    ) -> MipSolution:
        """Solve once. The time limit of `seconds` starts after the model is loaded."""
        return self.load(settings).solve(Clock(seconds, clock))


class LoadedModel:
    """A model inside a solver, with the changes that LP rounding and column generation need.

    OR-Tools drops a constraint that has no finite bound, which renumbers the later ones. To refer
    to constraints or their duals by number, give each a finite bound before loading.
    """

    def __init__(self, proto: Any, settings: SolverSettings) -> None:
        from ortools.linear_solver import linear_solver_pb2, pywraplp

        self._response_type = linear_solver_pb2.MPSolutionResponse
        self._solver = solver = pywraplp.Solver.CreateSolver(settings.name)
        if error := solver.LoadModelFromProto(proto):
            raise ValueError(error)
        if settings.threads:
            solver.SetNumThreads(settings.threads)
        if settings.parameters:
            solver.SetSolverSpecificParametersAsString(settings.parameters)
        self._parameters = parameters = pywraplp.MPSolverParameters()
        if solver.IsMip():
            parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, settings.relative_gap)
        self._interruptible = settings.name == SCIP.name

    @cached_property
    def _rows(self) -> Any:
        return self._solver.constraints()

    def fix(self, variable: int, value: float) -> None:
        """Fix a variable at a value."""
        self._solver.variable(variable).SetBounds(value, value)

    def set_upper_bound(self, constraint: int, upper: float) -> None:
        """Change a constraint's upper bound."""
        self._rows[constraint].SetUb(upper)

    def add_column(self, cost: float, coefficients: Iterable[tuple[int, float]]) -> int:
        """Add a continuous variable with its coefficients by constraint, and return its number."""
        variable, rows = self._solver.NumVar(0.0, inf, ""), self._rows
        self._solver.Objective().SetCoefficient(variable, cost)
        for constraint, coefficient in coefficients:
            rows[constraint].SetCoefficient(variable, coefficient)
        return int(variable.index())

    def solve(self, clock: Clock) -> MipSolution:
        """Solve until the clock expires."""
        solver = self._solver
        if clock.expired:
            return MipSolution()
        if clock.remaining < inf:
            solver.SetTimeLimit(min(max(1, ceil(1000 * clock.remaining)), 10**12))
        status, seconds = self._run_in_thread(clock) if self._interruptible else self._run()
        if status not in (solver.OPTIMAL, solver.FEASIBLE):
            # CBC also reports "infeasible" when it reaches its time limit.
            proved = status == solver.INFEASIBLE and not clock.expired
            return MipSolution(None, inf, inf if proved else -inf, proved, seconds)
        response = self._response_type()
        solver.FillSolutionResponseProto(response)
        objective, proved, bound = response.objective_value, status == solver.OPTIMAL, -inf
        if proved:
            bound = objective
        elif solver.IsMip() and response.best_objective_bound > -SCIP_INFINITY:
            bound = response.best_objective_bound
        values = list(response.variable_value)
        return MipSolution(values, objective, bound, proved, seconds, response.dual_value)

    def _run(self) -> tuple[int, float]:
        start = perf_counter()
        return self._solver.Solve(self._parameters), perf_counter() - start

    def _run_in_thread(self, clock: Clock) -> tuple[int, float]:
        """Keep the calling thread free to handle Ctrl-C, which stops the clock."""
        results = [(self._solver.NOT_SOLVED, 0.0)]
        thread = Thread(target=lambda: results.append(self._run()), daemon=True)
        thread.start()
        while thread.is_alive():
            thread.join(0.05)
            if clock.expired and thread.is_alive():
                self._solver.InterruptSolve()
        return results[-1]


def _merge(terms: Iterable[tuple[int, float]]) -> dict[int, float]:
    merged: dict[int, float] = {}
    for variable, coefficient in terms:
        if coefficient:
            merged[variable] = merged.get(variable, 0.0) + coefficient
    return merged
