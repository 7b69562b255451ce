"""Admission by tier and preference at the sizes of Cappanera et al.

14 to 24 requests on 6 to 22 sites, which is a load of 70 to 120%. A whole `place()` call is
compared with only the solver's time on the paper's ILP. The ILP does not explain refusals, so the
time with explanations is reported separately.
"""

from collections.abc import Iterator
from itertools import islice, product
from statistics import median

from benchmarks.measuring import Figure, timed
from benchmarks.solvers import SolverRace, engine_figures, no_worse
from nfv_placer import place
from nfv_placer.baselines.admission import formulate
from nfv_placer.engine.problem import Problem
from nfv_placer.model.goal import Goal
from nfv_placer.model.plan import Plan
from nfv_placer.simulation.generators import admission

SITES, REQUESTS = (6, 11, 17, 22), (14, 17, 20, 24)
CAP_SECONDS = 3


def problems() -> Iterator[Problem]:
    for seed, (sites, requests) in enumerate(product(SITES, REQUESTS)):
        infrastructure = admission.infrastructure(seed, sites)
        stream = admission.requests(infrastructure, seed, unit_budget=(0.9, 1.2))
        yield Problem(tuple(islice(stream, requests)), infrastructure, Goal("preference"))


def _placed(batch: Problem, explain: bool) -> tuple[Plan, float]:
    return timed(
        place, batch.services, batch.infrastructure, objective="preference", explain=explain
    )


def measure(compare: bool) -> Iterator[Figure]:
    batches = list(problems())
    runs = [_placed(batch, explain=False) for batch in batches]
    ours = median(took for _, took in runs)
    yield from engine_figures(runs)
    explained = median(_placed(batch, explain=True)[1] for batch in problems())
    yield Figure("place() with explanations, median", 1000 * explained, "ms")
    if not compare:
        return
    race, seconds, differing = SolverRace(CAP_SECONDS), [], 0
    for problem, (plan, _) in zip(batches, runs, strict=True):
        ilp = formulate(problem)
        _, solution, took = race.run(ilp.model)
        seconds.append(took)
        # Remove the reward for admission, which would hide a difference in preference.
        reward = ilp.reward * plan.admitted_weight.value
        differing += not no_worse(
            round(-plan.objective.value, 3), round(solution.objective + reward, 3), solution.proved
        )
    yield Figure("the paper's ILP, median", 1000 * median(seconds), "ms", note=race.note)
    yield Figure("speed-up", median(seconds) / ours, "x", at_least=10)
    yield Figure("batches with another weight or objective", differing, at_most=0)
