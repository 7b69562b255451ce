"""The fewest shared instances for 60 chains on 200 sites, as in Luizelli et al.

Their heuristic took up to 30 minutes. Here it has a time limit, so its true time is longer than
the one reported. It runs on the solver that is fastest on a small case. The engine then gets a
twentieth of the heuristic's time. With the heuristic, this benchmark takes about seven minutes.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import inf

from benchmarks.measuring import Figure, timed
from benchmarks.solvers import SOLVERS, SolverRace
from nfv_placer import place
from nfv_placer.baselines.sharing import SharingIlp, binary_search
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.problem import Problem
from nfv_placer.model.goal import Goal
from nfv_placer.simulation.generators import sharing

SITES, CHAINS = 200, 60
CAP_SECONDS, SPEED_UP = 120, 20


def problem(sizes: Sequence[float], sites: int = SITES, chains: int = CHAINS) -> Problem:
    infrastructure = sharing.infrastructure(0, sites, sizes)
    services = tuple(islice(sharing.requests(infrastructure, 0), chains))
    return Problem(services, infrastructure, Goal("instances"))


def quickest_solver() -> str:
    ilp = SharingIlp(problem(sharing.SMALL, 30, 6))
    ilp.require_admission()
    # CBC is left out: on the full case it far exceeds its time limit, and finds no plan.
    return SolverRace(3, ("HIGHS", "SCIP", "SAT")).run(ilp.model).solver


def measure(compare: bool) -> Iterator[Figure]:
    solver = quickest_solver() if compare else ""
    for label, sizes in (("small", sharing.SMALL), ("large", sharing.LARGE)):
        batch, seconds, theirs, reached = problem(sizes), float(CAP_SECONDS), None, ""
        if compare:
            found = binary_search(SharingIlp(batch), Clock(CAP_SECONDS), SOLVERS[solver])
            # Time beyond the limit does not count against the heuristic.
            seconds = min(found.solver_seconds, CAP_SECONDS)
            limit = f", cut short at {CAP_SECONDS} s" if found.cut_short else ""
            note = f"on {solver}{limit}"
            yield Figure(f"{label}: the paper's heuristic", seconds, "s", note=note)
            theirs = len(found.outcome.instances) if len(found.outcome.decisions) == CHAINS else inf
            reached = "; the heuristic " + (f"has {theirs}" if theirs < inf else "found no plan")
        # A search ends a little after its limit.
        settings = {"objective": "instances", "time_limit": 0.9 * seconds / SPEED_UP}
        plan, took = timed(place, batch.services, batch.infrastructure, **settings)
        value, bound = plan.objective
        yield Figure(f"{label}: place(), given {settings['time_limit']:.3g} s", took, "s")
        yield Figure(f"{label}: chains admitted", len(plan.admitted), at_least=CHAINS)
        yield Figure(f"{label}: instances", value, at_most=theirs, note=f"bound {bound:g}{reached}")
        if compare:
            yield Figure(f"{label}: speed-up", seconds / took, "x", at_least=SPEED_UP)
