"""Solves the papers' integer programs with whichever OR-Tools solver is fastest."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from math import isclose
from statistics import median
from typing import NamedTuple

from benchmarks.measuring import Figure
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.mip.model import CBC, CP_SAT, HIGHS, SCIP, MipModel, MipSolution
from nfv_placer.engine.problem import Problem
from nfv_placer.model.plan import Plan

SOLVERS = {each.name: each for each in (CBC, HIGHS, SCIP, CP_SAT)}


def empty_allocation(problem: Problem) -> Allocation:
    """What the baselines formulate their programs on."""
    return Allocation(ProblemData(problem))


class SolverResult(NamedTuple):
    """One solver's result. If it is unproved, `seconds` is the cap and the true time is longer."""

    solver: str
    solution: MipSolution
    seconds: float


class SolverRace:
    """Gives each program to every solver, and keeps the best result.

    Only the time inside the solver counts, without building or loading the model.
    """

    def __init__(self, cap_seconds: float, solvers: Iterable[str] = SOLVERS) -> None:
        self.solvers = tuple(solvers)
        self.cap_seconds = cap_seconds
        self.wins: Counter[str] = Counter()
        self.cut_short = 0

    def run(self, model: MipModel) -> SolverResult:
        """The fastest proof or, if no solver finishes, the best solution."""
        results, allowed = [], self.cap_seconds
        # A solver is stopped once it cannot win, so the most frequent winner runs first.
        for solver in sorted(self.solvers, key=lambda name: -self.wins[name]):
            solution = model.solve(Clock(), SOLVERS[solver], allowed)
            seconds = solution.seconds if solution.proved else self.cap_seconds
            results.append(SolverResult(solver, solution, seconds))
            allowed = min(allowed, seconds)
        if proved := [each for each in results if each.solution.proved]:
            best = min(proved, key=lambda each: each.seconds)
            self.wins[best.solver] += 1
            return best
        self.cut_short += 1
        return min(results, key=lambda each: each.solution.objective)

    @property
    def note(self) -> str:
        notes = [f"{solver} quickest on {count}" for solver, count in self.wins.most_common()]
        if self.cut_short:
            notes.append(f"every solver cut short at {self.cap_seconds:g} s on {self.cut_short}")
        return ", ".join(notes)


def engine_figures(runs: Sequence[tuple[Plan, float]]) -> Iterator[Figure]:
    """The figures for the engine, from its plans and their times in seconds."""
    seconds = [took for _, took in runs]
    yield Figure(f"place(), median of {len(runs)}", 1000 * median(seconds), "ms")
    yield Figure("place(), slowest", 1000 * max(seconds), "ms")
    unproved = sum(plan.status != "optimal" for plan, _ in runs)
    yield Figure("plans not proved optimal", unproved, at_most=0)


def no_worse(value: float, baseline: float, baseline_is_proved: bool) -> bool:
    """Whether a minimised value equals a proved optimum, or is at most an unproved value."""
    return isclose(value, baseline, rel_tol=1e-6, abs_tol=1e-6) or (
        not baseline_is_proved and value < baseline
    )
