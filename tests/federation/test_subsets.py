"""Subset embedding against brute force, and relaying among the example's providers."""

from dataclasses import replace
from itertools import combinations, permutations

import networkx as nx
import pytest

from nfv_placer.engine.problem import Problem
from nfv_placer.federation.provider.subset_selection import select_subset
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Vnf
from nfv_placer.model.subsets import RevenueModel
from nfv_placer.simulation.generators.subsets import SubsetWorkload
from tests.federation.helpers import down


def best_revenue(service, infrastructure, threshold, onward):
    """Over every subset and every assignment of it, by the dissertation's equations 25 to 28."""
    graph = nx.Graph((link.a, link.b) for link in infrastructure.links.values())
    hops, best = dict(nx.all_pairs_shortest_path_length(graph)), 0.0
    ends = {name: end.location for name, end in service.endpoints.items()}
    for size in range(len(service.vnfs) + 1):
        for kept in combinations(service.vnfs, size):
            cpu = sum(service.vnfs[name].vdus[0].cpu for name in kept)
            for sites in permutations(infrastructure.sites, size):
                at = dict(zip(kept, sites, strict=True)) | ends
                cost = revenue = cpu
                for link in service.links:
                    pair, units = (link.source, link.target), link.bandwidth_mbps / 20
                    if sum(end in at for end in pair) >= (1 if onward else 2):
                        cost += units * hops[at.get(pair[0], onward)][at.get(pair[1], onward)]
                        revenue += units if set(pair) <= set(kept) else units / 2
                if cost <= threshold * revenue:
                    best = max(best, revenue)
    return best


@pytest.mark.parametrize("onward", [None, "n0"])
@pytest.mark.parametrize("seed", range(5))
def test_the_beam_finds_the_most_revenue_and_the_baseline_finds_no_more(seed, onward):
    workload, revenue_model = (
        SubsetWorkload(sites=8, nodes=(4, 4)),
        RevenueModel(1.4 if onward else 1.25, 20, onward),
    )
    infrastructure = workload.infrastructure(seed, None)
    service = next(workload.requests(infrastructure, seed, 0))
    earned = {}
    for strategy in "exact", "subset-growth":
        found = select_subset(Problem((service,), infrastructure), revenue_model, strategy)
        earned[strategy] = revenue_model.revenue(found[1].admitted[service.name]) if found else 0.0
    assert earned["exact"] == pytest.approx(
        best_revenue(service, infrastructure, revenue_model.max_cost_to_revenue, onward)
    )
    assert earned["subset-growth"] <= earned["exact"] + 1e-9


def test_each_provider_keeps_a_profitable_part_and_the_last_takes_the_rest(federation):
    shares = federation.broker().relay(federation.matrix, "nord")["providers"]
    assert len(shares) > 1
    assert sorted(name for vnfs in shares.values() for name in vnfs) == sorted(
        federation.matrix.vnfs
    )
    assert federation.booked() == {name: ["booked"] for name in shares}
    revenue_model, kept = (
        federation.policies["nord"].revenue_model,
        federation.records("nord")[0].placement,
    )
    assert revenue_model.cost(kept) <= 1.5 * revenue_model.revenue(kept)
    # The traffic that leaves nord is the traffic in the neighbour's segment.
    leaving = sum(link.mbps for link in kept.links if link.target == "onward")
    segment = federation.holds("mitte")[0][0].segment
    assert sum(e.mbps for e in segment.links if e.source in segment.gateways) == leaving > 0
    federation.broker().remove("matrix")
    assert federation.is_idle()


def test_a_request_that_fits_nowhere_is_not_relayed_in_a_loop(federation):
    vnfs = {**federation.matrix.vnfs, "reports": Vnf.sized("reports", 999)}
    assert (
        federation.broker().relay(replace(federation.matrix, vnfs=vnfs), "nord")["providers"] == {}
    )
    paths = [
        (*hold.relay.visited, name)
        for name in federation.policies
        for hold, _ in federation.holds(name)
    ]
    assert sorted(paths) == [
        ("nord",),
        ("nord", "mitte"),
        ("nord", "mitte", "sued"),
        ("nord", "sued"),
        ("nord", "sued", "mitte"),
    ]
    assert federation.is_idle()


def test_a_neighbour_that_is_down_is_skipped(federation):
    federation.faults["mitte", "all"] = down
    federation.change("nord", revenue_model=RevenueModel(3))
    assert list(federation.broker().relay(federation.matrix, "nord")["providers"]) == [
        "nord",
        "sued",
    ]


def test_a_commit_that_fails_downstream_releases_every_segment(federation):
    federation.faults["mitte", "commit"] = down
    assert federation.broker().relay(federation.matrix, "nord")["providers"] == {}
    assert federation.is_idle()


def test_a_rule_that_spans_providers_cannot_be_relayed(federation):
    with pytest.raises(
        InputError, match=r"chain\.yaml:\d+: coast-to-alps: relaying cannot enforce the max_latency"
    ):
        federation.broker().relay(federation.chain, "nord")


def test_a_provider_that_keeps_no_vnf_carries_the_traffic_if_that_is_profitable(federation):
    service = replace(
        federation.matrix, vnfs={name: Vnf.sized(name, 1) for name in federation.matrix.vnfs}
    )
    south = Location("south", near="munich", within_km=50)
    service = replace(service, locations=(south,))
    assert federation.broker().relay(service, "nord")["providers"] == {}
    federation.change("nord", revenue_model=RevenueModel(4))
    shares = federation.broker().relay(service, "nord")["providers"]
    assert shares == {"nord": [], "mitte": [], "sued": list(service.vnfs)}
