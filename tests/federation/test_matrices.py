"""Partitioning against brute force, and limited against full disclosure."""

from itertools import islice, product

import networkx as nx
import pytest

from nfv_placer import place
from nfv_placer.federation.broker.matching import aggregate, match_resources, resolve_places
from nfv_placer.federation.in_process import InProcessFederation
from nfv_placer.simulation.generators.disclosure import DisclosureWorkload
from tests.support import run_cli

SMALL = {"providers": (3, 3), "sites_each": 5, "nodes": (4, 4)}


@pytest.mark.parametrize("seed", range(4))
def test_the_engine_and_the_ilp_reach_the_cheapest_partition(seed):
    workload = DisclosureWorkload(**SMALL)
    whole = workload.infrastructure(seed, None)
    topology = aggregate(InProcessFederation(whole, disclose="peering_points").advertisements())
    service = match_resources(
        resolve_places(next(workload.requests(whole, seed, 0)), topology)[0], topology, {}
    )
    graph = nx.MultiGraph(
        (e.a, e.b, {"weight": e.price}) for e in topology.infrastructure.links.values()
    )
    price = dict(nx.all_pairs_dijkstra_path_length(graph))
    allowed = {rule.targets[0]: rule.sites for rule in service.locations if rule.sites}

    def cost(sites):
        at = dict(zip(allowed, sites, strict=True))
        cpu = sum(
            v.vdus[0].cpu * topology.infrastructure.sites[at[n]].price.cpu
            for n, v in service.vnfs.items()
        )
        return cpu + sum(
            e.bandwidth_mbps * price[at[e.source]][at[e.target]] for e in service.links
        )

    least = min(map(cost, product(*allowed.values())))
    for strategy in "exact", "vn-partition-ilp", "vn-mapping-ilp":
        assert place(
            [service], topology.infrastructure, strategy=strategy
        ).objective.value == pytest.approx(least)
    for strategy in "fast", "vn-partition-lp", "vn-mapping-lp":
        value, bound = place([service], topology.infrastructure, strategy=strategy).objective
        assert bound - 1e-6 <= least <= value + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_joined_segments_are_sound_and_never_beat_the_optimum_under_full_disclosure(seed):
    whole = DisclosureWorkload(**SMALL).infrastructure(seed, None)
    for service in islice(DisclosureWorkload(**SMALL).requests(whole, seed, 0), 3):
        full, sites, points = (
            DisclosureWorkload(**SMALL, disclosure=level).decide([service], whole)
            for level in ("full", "sites", "peering_points")
        )
        assert full.status == "optimal"
        assert points.admitted
        # On an idle network, a mesh of the sites hides nothing that the cost depends on.
        assert sites.objective.value == pytest.approx(full.objective.value)
        assert points.objective.value >= full.objective.value - 1e-6


def test_an_overlap_limits_the_links_that_share_a_substrate_link():
    workload = DisclosureWorkload(providers=(1, 1), sites_each=20, nodes=(5, 5), overlap=2)
    whole = workload.infrastructure(0, None)
    service = next(workload.requests(whole, 0, 0))
    links = workload.decide([service], whole, strategy="fast").admitted[service.name].links
    arcs = [arc for link in links for arc in zip(link.route, link.via, strict=False)]
    assert max(map(arcs.count, arcs)) == 2


@pytest.mark.parametrize(
    "arguments",
    [
        "limited-disclosure --set providers=3 --set sites_each=5 --set nodes=4",
        "policy-embedding --set sites=12 --set nodes=5",
        "policy-embedding --set sites=12 --set nodes=5 --set threshold=0 --strategy subset-growth",
    ],
)
def test_the_scenarios_run(tmp_path, arguments):
    common = "--requests", 3, "--jobs", 1, "--json", "--out", tmp_path / "out"
    result = run_cli("simulate", "--scenario", *arguments.split(), *common)
    assert result.exit_code == 0, result.stderr
    assert '"acceptance": 1' in result.stdout
