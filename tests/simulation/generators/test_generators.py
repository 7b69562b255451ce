"""The generators match the parameters in their papers."""

from collections import Counter
from itertools import islice
from statistics import fmean

import networkx as nx
import pytest

from nfv_placer.model.consistency import check_batch, check_service
from nfv_placer.model.demands import servers_of, traffic_of
from nfv_placer.model.errors import InputError
from nfv_placer.simulation.generators import admission, decomposition, nestor, sharing
from nfv_placer.simulation.generators.networks import backbone, latency_graph

PAPERS = [nestor, admission, decomposition, sharing]


def drawn(paper, seed, number=20):
    infrastructure = paper.infrastructure(seed)
    return infrastructure, list(islice(paper.requests(infrastructure, seed), number))


@pytest.mark.parametrize("paper", PAPERS)
def test_a_seed_gives_the_same_valid_problem(paper):
    infrastructure, services = drawn(paper, 1)
    again, same = drawn(paper, 1)
    assert (infrastructure.sites, infrastructure.links) == (again.sites, again.links)
    assert services == same != drawn(paper, 2)[1]
    assert nx.is_connected(latency_graph(infrastructure))
    for service in services:
        check_service(service)
    assert check_batch(services, infrastructure) == []


@pytest.mark.parametrize("seed", range(5))
def test_nestor_matches_table_three(seed):
    infrastructure = nestor.infrastructure(seed)
    sites = infrastructure.sites
    sizes = Counter(site.provider for site in sites.values())
    assert (len(sites), len(sizes), set(sizes.values())) == (50, 12, {4, 5})
    assert {len(site.datacentre.racks) for site in sites.values()} == {10}
    assert {site.capacity.cpu for site in sites.values()} == {200 * 16}
    peerings = Counter()
    for link in infrastructure.links.values():
        ends = {sites[link.a].provider, sites[link.b].provider}
        if len(ends) == 2:
            peerings.update(ends)
        assert 0.006 <= link.price <= 0.018 if len(ends) == 2 else 0.002 <= link.price <= 0.006
    assert set(peerings.values()) <= {2, 3, 4}
    assert fmean(peerings.values()) == pytest.approx(3.1, abs=0.1)


def test_a_hundred_thousand_nestor_requests_would_fill_four_fifths_of_the_servers():
    _, services = drawn(nestor, 0, 300)
    cpu = fmean(
        sum(
            servers_of(service.vnfs[name], mbps)[0].size.cpu
            for name, mbps in traffic_of(service).inbound.items()
        )
        for service in services
    )
    assert 100_000 * cpu / (50 * 200 * 16) == pytest.approx(0.8, abs=0.15)


def test_ignoring_phi_changes_nothing_else():
    infrastructure = nestor.infrastructure(0, racks=False)
    scaled = next(nestor.requests(infrastructure, 0, compressing=True))
    flat = next(nestor.requests(infrastructure, 0, compressing=True, phi=False))
    assert scaled.endpoints == flat.endpoints
    assert traffic_of(scaled).links[-1] < traffic_of(flat).links[-1] == traffic_of(flat).links[0]


def test_a_large_nestor_network_is_sparse_and_connected():
    infrastructure = nestor.infrastructure(0, 500, racks=False)
    assert len(infrastructure.links) < 3 * 500
    assert nx.is_connected(latency_graph(infrastructure))


@pytest.mark.parametrize("sites", [6, 11, 22])
def test_admission_sites_hold_a_hundred_units_and_form_a_mesh(sites):
    infrastructure = admission.infrastructure(0, sites)
    assert sum(site.capacity.cpu for site in infrastructure.sites.values()) == 100
    assert len(infrastructure.links) == sites * (sites - 1) // 2


def test_the_decomposition_network_has_the_size_of_interoute():
    infrastructure = decomposition.infrastructure(0)
    assert (len(infrastructure.sites), len(infrastructure.links)) == (110, 148)
    chain = next(decomposition.abstract_chains(infrastructure, 0))
    check_service(chain)
    assert [len(rule.options) for rule in chain.decompositions.values()] == [4] * 12


def test_a_load_balancer_halves_the_traffic():
    infrastructure, services = drawn(sharing, 0, 1)
    assert fmean(link.latency_ms for link in infrastructure.links.values()) == pytest.approx(30)
    assert sorted(traffic_of(services[0]).links) == [500, 500, 500, 500, 1000]


def test_impossible_sizes_are_refused():
    with pytest.raises(InputError, match="no connected network has 5 nodes and 3 links"):
        backbone(0, 5, 3)
    with pytest.raises(InputError, match="2 to 28 sites, not 29"):
        admission.infrastructure(0, 29)
