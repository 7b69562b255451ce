"""Graphs whose VNFs all need different sites, against every assignment of them."""

from itertools import combinations, permutations
from random import Random

import networkx as nx
import pytest

from nfv_placer import place
from nfv_placer.engine.single import search
from nfv_placer.simulation.generators.virtual_networks import substrate, virtual_network


def problem(seed):
    """Sites are tight. A link is roomy or too thin for anything, so routes do not compete."""
    random = Random(seed)
    shape = nx.relabel_nodes(nx.connected_watts_strogatz_graph(8, 4, 0.5, seed=seed), str)
    room = {site: random.randint(5, 15) for site in shape}
    edges = [(a, b, 1 if random.random() < 0.2 else 1000) for a, b in shape.edges]
    cpus = {name: random.randint(1, 10) for name in "abcd"}
    links = [(a, b, random.randint(2, 30)) for a, b in random.sample([*combinations(cpus, 2)], 5)]
    return room, edges, cpus, links


def least_cost(room, edges, cpus, links):
    hops = dict(nx.shortest_path_length(nx.Graph((a, b) for a, b, bw in edges if bw > 1)))
    return sum(cpus.values()) + min(
        sum(bw * hops.get(at[a], {}).get(at[b], float("inf")) for a, b, bw in links)
        for sites in permutations(room, len(cpus))
        for at in [dict(zip(cpus, sites, strict=True))]
        if all(cpus[name] <= room[site] for name, site in at.items())
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_dense_beam_alone_finds_the_least_cost(seed, monkeypatch):
    monkeypatch.delattr(search, "sweep")
    room, edges, cpus, links = problem(seed)
    plan = place([virtual_network("s", cpus, links)], substrate(room, edges), strategy="fast")
    assert plan.objective.bound <= plan.objective.value == least_cost(room, edges, cpus, links)


def test_a_graph_that_fits_nowhere_is_refused():
    ground = substrate(dict.fromkeys("wxyz", 5), [("w", end, 10) for end in "xyz"])
    triangle = virtual_network(
        "s", dict.fromkeys("abc", 1), [(a, b, 6) for a, b in ("ab", "bc", "ca")]
    )
    assert place([triangle], ground).status == "infeasible"
