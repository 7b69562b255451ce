"""The heuristics for dense graphs, each on its own against the optimum."""

from itertools import combinations, islice, permutations
from random import Random

import networkx as nx
import pytest

from nfv_placer import place
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.single import search
from nfv_placer.engine.single.heuristics import is_traffic_matrix
from nfv_placer.engine.single.subproblem import Subproblem
from nfv_placer.simulation.generators.disclosure import DisclosureWorkload
from nfv_placer.simulation.generators.virtual_networks import substrate, virtual_network


def problem(seed):
    """Site capacity is tight. A link is either ample or useless, so routes do not compete."""
    random = Random(seed)
    shape = nx.relabel_nodes(nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed), str)
    capacity = {site: random.randint(5, 15) for site in shape}
    edges = [(a, b, 1 if random.random() < 0.2 else 1000) for a, b in shape.edges]
    cpus = {name: random.randint(1, 10) for name in "abcd"}
    links = [(a, b, random.randint(2, 30)) for a, b in random.sample([*combinations(cpus, 2)], 5)]
    return capacity, edges, cpus, links


def min_cost(capacity, edges, cpus, links):
    hops = dict(nx.shortest_path_length(nx.Graph((a, b) for a, b, bw in edges if bw > 1)))
    return sum(cpus.values()) + min(
        sum(bw * hops.get(at[a], {}).get(at[b], float("inf")) for a, b, bw in links)
        for sites in permutations(capacity, len(cpus))
        for at in [dict(zip(cpus, sites, strict=True))]
        if all(cpus[name] <= capacity[site] for name, site in at.items())
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_dense_beam_alone_finds_the_min_cost(seed, monkeypatch):
    monkeypatch.delattr(search, "beam_search")
    capacity, edges, cpus, links = problem(seed)
    plan = place([virtual_network("s", cpus, links)], substrate(capacity, edges), strategy="fast")
    assert plan.objective.bound <= plan.objective.value == min_cost(capacity, edges, cpus, links)


def test_a_graph_that_fits_nowhere_is_refused():
    star = substrate(dict.fromkeys("wxyz", 5), [("w", end, 10) for end in "xyz"])
    triangle = virtual_network(
        "s", dict.fromkeys("abc", 1), [(a, b, 6) for a, b in ("ab", "bc", "ca")]
    )
    assert place([triangle], star).status == "infeasible"


@pytest.mark.parametrize("seed", range(3))
def test_steepest_descent_alone_reaches_the_proved_optimum_of_small_matrices(seed):
    workload = DisclosureWorkload(providers=(3, 3), sites_each=8, nodes=(6, 6))
    infrastructure = workload.infrastructure(seed, None)
    for service in islice(workload.requests(infrastructure, seed, 0), 2):
        proved = place([service], infrastructure)
        allocation = Allocation(ProblemData(Problem((service,), infrastructure)))
        request = allocation.request(0, {})
        subproblem = Subproblem(request, request.objective, allocation)
        assert is_traffic_matrix(subproblem)
        search.search(subproblem, search.SearchEffort(labels=0, beams=(), variants=1))
        assert (proved.status, subproblem.value) == (
            "optimal",
            pytest.approx(proved.objective.value),
        )
