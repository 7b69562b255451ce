"""The site stage in Nestor's setting: 12 providers, 50 sites, and chains of 10 to 20 VNFs.

It compares a whole `place()` call, including the check, with SCIP's solve time for the paper's ILP.
Each request is placed once, so no result is cached. The paper's network has peering nodes in each
provider's mesh. Without them the ILP is a third of the size, but the engine's work hardly changes,
so both networks are measured.
"""

from collections.abc import Iterator
from itertools import islice
from statistics import median

from benchmarks.measuring import Figure, timed
from benchmarks.solvers import empty_allocation, no_worse
from nfv_placer import place
from nfv_placer.baselines.nestor import formulate
from nfv_placer.engine.mip.model import MipSolution
from nfv_placer.engine.problem import Problem
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.service import Service
from nfv_placer.simulation.generators import nestor

SEEDS, REQUESTS = 3, 15


def on_scip(service: Service, infrastructure: Infrastructure) -> MipSolution:
    problem = Problem((service,), infrastructure)
    return formulate(empty_allocation(problem)).model.solve(problem.clock)


def measure(compare: bool) -> Iterator[Figure]:
    for peering_nodes, label in (True, "the paper's view"), (False, "no peering nodes"):
        for figure in _on(peering_nodes, compare):
            yield figure._replace(name=f"{label}: {figure.name}")


def _on(peering_nodes: bool, compare: bool) -> Iterator[Figure]:
    plans, seconds, baselines = [], [], []
    for seed in range(SEEDS):
        infrastructure = nestor.infrastructure(seed, racks=False, peering_nodes=peering_nodes)
        services = list(islice(nestor.requests(infrastructure, seed), REQUESTS))
        for service in services:
            plan, took = timed(place, [service], infrastructure)
            plans.append(plan)
            seconds.append(took)
        if compare:
            baselines += [on_scip(service, infrastructure) for service in services]
    yield Figure(f"place(), median of {len(plans)}", 1000 * median(seconds), "ms")
    unproved = sum(plan.status != "optimal" for plan in plans)
    yield Figure("plans not proved optimal", unproved, at_most=0)
    if compare:
        baseline_seconds = median(baseline.seconds for baseline in baselines)
        yield Figure("SCIP on the paper's ILP, median", 1000 * baseline_seconds, "ms")
        yield Figure(
            "speed-up", baseline_seconds / median(seconds), "x", at_least=200, note="aim: 1,000"
        )
        differing = sum(
            not no_worse(plan.objective.value, baseline.objective, baseline.proved)
            for plan, baseline in zip(plans, baselines, strict=True)
        )
        yield Figure("optima that differ", differing, at_most=0)
