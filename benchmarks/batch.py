"""One batch of 1,000 of Nestor's chains on 50 sites, too small for each to get its best embedding.

At 80% load everything fits. At 120% a third of the chains are premium, and some must be refused.
The ILP of the whole batch has over three million binaries, so it gets only 50 of the chains.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import inf

from benchmarks.measuring import Figure, in_fresh_process, timed
from nfv_placer import place
from nfv_placer.engine.problem import Problem
from nfv_placer.model.demands import servers_of, traffic_of
from nfv_placer.model.plan import Score
from nfv_placer.model.policies import Subscriber
from nfv_placer.model.resources import Resources
from nfv_placer.simulation.generators import nestor

CHAINS, LOADS = 1_000, (0.8, 1.2)
TIME_LIMIT = 45
RIVAL_CHAINS, RIVAL_SECONDS = 50, 5


def problem(chains: int, load: float) -> Problem:
    generated = nestor.infrastructure(0, racks=False)
    services = tuple(
        replace(service, subscriber=Subscriber(tier="best_effort" if number % 3 else "premium"))
        for number, service in enumerate(islice(nestor.requests(generated, 0), chains))
    )
    demand = sum(
        servers_of(service.vnfs[name], mbps)[0].size.cpu
        for service in services
        for name, mbps in traffic_of(service).inbound.items()
    )
    capacity = Resources(demand / load / len(generated.sites), inf, inf)
    sites = {name: replace(site, capacity=capacity) for name, site in generated.sites.items()}
    return Problem(services, replace(generated, sites=sites))


def solve(load: float) -> tuple[int, Score, Score, float]:
    batch = problem(CHAINS, load)
    plan, took = timed(place, batch.services, batch.infrastructure, time_limit=TIME_LIMIT)
    return len(plan.admitted), plan.admitted_weight, plan.objective, took


def measure(compare: bool) -> Iterator[Figure]:
    for load in LOADS:
        (admitted, weight, cost, took), peak_mib = in_fresh_process(solve, load)
        label = f"load {load:.0%}:"
        yield Figure(f"{label} chains admitted", admitted)
        yield Figure(f"{label} proved gap in tier weight", 100 * weight.gap, "%", at_most=1)
        yield Figure(f"{label} proved gap in cost", 100 * cost.gap, "%", at_most=1)
        yield Figure(f"{label} time", took, "s", at_most=60)
        yield Figure(f"{label} memory", peak_mib, "MiB", at_most=2048)
    if compare:
        yield _rival()


def _rival() -> Figure:
    from benchmarks.solvers import SolverRace, empty_allocation
    from nfv_placer.baselines.ilp import PlacementIlp

    allocation = empty_allocation(problem(RIVAL_CHAINS, LOADS[0]))
    ilp = PlacementIlp(allocation, [allocation.request(n, {}) for n in range(RIVAL_CHAINS)])
    ilp.require_admission()
    race = SolverRace(RIVAL_SECONDS)
    found = race.run(ilp.model).solution
    if found.values is None and found.proved:
        raise RuntimeError("the smaller batch is infeasible, so it is not a fair comparison")
    gap = 1.0 if found.values is None else Score(found.objective, max(0.0, found.bound)).gap
    note = race.note + (", with no plan" if found.values is None else "")
    return Figure(f"the paper's ILP on only {RIVAL_CHAINS} chains: gap", 100 * gap, "%", note=note)
