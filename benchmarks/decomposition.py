"""Choosing decomposition options with the placement, on 110 nodes and 148 links (Sahhaf et al.).

The first part compares the engine with the solve time of the paper's ILP, on the paper's requests
and cluster-factor cost. The second compares chains of 12 abstract functions, with 4 options each,
with chains of 12 plain VNFs.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from statistics import median

from benchmarks.measuring import Figure, timed
from benchmarks.solvers import SolverRace, empty_allocation, engine_figures, no_worse
from nfv_placer import place
from nfv_placer.baselines.decomposition import formulate
from nfv_placer.engine.problem import Problem
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.service import Service
from nfv_placer.simulation.generators import decomposition

REQUESTS, CHAINS = 9, 15
CAP_SECONDS = 4


def measure(compare: bool) -> Iterator[Figure]:
    infrastructure = decomposition.infrastructure(0)
    yield from _against_the_ilp(infrastructure, compare)
    yield from _against_plain_chains(infrastructure)


def _against_the_ilp(infrastructure: Infrastructure, compare: bool) -> Iterator[Figure]:
    services = list(islice(decomposition.requests(infrastructure, 0), REQUESTS))
    runs = [timed(place, [each], infrastructure, objective="cluster_cost") for each in services]
    engine_seconds = median(took for _, took in runs)
    yield from engine_figures(runs)
    if not compare:
        return
    race, seconds, differing = SolverRace(CAP_SECONDS), [], 0
    for service, (plan, _) in zip(services, runs, strict=True):
        problem = Problem((service,), infrastructure, Goal("cluster_cost"))
        _, solution, took = race.run(formulate(empty_allocation(problem)).model)
        seconds.append(took)
        differing += not no_worse(plan.objective.value, solution.objective, solution.proved)
    yield Figure("the paper's ILP, median", 1000 * median(seconds), "ms", note=race.note)
    yield Figure("speed-up", median(seconds) / engine_seconds, "x", at_least=50)
    yield Figure("optima that differ", differing, at_most=0)


def _against_plain_chains(infrastructure: Infrastructure) -> Iterator[Figure]:
    chains = list(islice(decomposition.abstract_chains(infrastructure, 0), CHAINS))
    plain = median(timed(place, [_plain(chain)], infrastructure)[1] for chain in chains)
    runs = [timed(place, [chain], infrastructure) for chain in chains]
    abstract = median(took for _, took in runs)
    yield Figure("12 plain VNFs, median", 1000 * plain, "ms")
    yield Figure("12 functions of 4 options, median", 1000 * abstract, "ms")
    yield Figure("the one over the other", abstract / plain, "x", at_most=20)
    unproved = sum(plan.status != "optimal" for plan, _ in runs)
    yield Figure("such chains not proved optimal", unproved, at_most=0)


def _plain(chain: Service) -> Service:
    """The chain with each abstract function replaced by the first part of its first option."""
    first_parts = {
        name: chain.vnfs[next(iter(rule.options.values())).entry]
        for name, rule in chain.decompositions.items()
    }
    vnfs = {name: replace(part, name=name) for name, part in first_parts.items()}
    return replace(chain, vnfs=vnfs, decompositions={})
