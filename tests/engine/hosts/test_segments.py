"""Segments with answers that can be calculated on paper, and segments too large to enumerate."""

import subprocess
import sys
from dataclasses import replace
from itertools import combinations, pairwise
from math import inf
from pathlib import Path
from random import Random

import pytest

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts import choose_hosts, choose_hosts_quickly, conflicts
from nfv_placer.engine.hosts.fabric import FreeCapacity
from nfv_placer.engine.hosts.search import HostSearch
from nfv_placer.engine.hosts.segment import (
    HostAffinity,
    Infeasibility,
    Segment,
    ServerDemand,
    TrafficDemand,
)
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.model.datacentre import Cable, Datacentre, Fabric, Host, Rack
from nfv_placer.model.resources import Resources
from tests.engine.hosts.reference import check_assignment


def tree(*racks, link=inf, uplink=inf):
    """A two-level tree. Each rack is given as the vCPUs of its hosts."""
    hosts = [
        Host(f"r{rack}h{number}", Resources(cpu, inf, inf), f"r{rack}", link)
        for rack, cpus in enumerate(racks)
        for number, cpu in enumerate(cpus)
    ]
    return Datacentre(
        {host.name: host for host in hosts}, {host.rack: Rack(host.rack, uplink) for host in hosts}
    )


def fat_tree(k, cpu, host_link, trunk):
    shape = {"k": k, "link": f"{trunk} Mbps", "host": {"cpu": cpu, "link": f"{host_link} Mbps"}}
    return parse_infrastructure({"sites": {"a": {"fat_tree": shape}}}).sites["a"].datacentre


def chains(datacentre, *each_chains_cpus, mbps=10.0):
    servers, demands = [], []
    for cpus in each_chains_cpus:
        ends = [None, *range(len(servers), len(servers) + len(cpus)), None]
        servers += [ServerDemand(Resources(cpu)) for cpu in cpus]
        demands += [TrafficDemand(*pair, mbps) for pair in pairwise(ends)]
    return Segment(datacentre, tuple(servers), tuple(demands))


def assert_optimal(segment, footprint):
    assignment = choose_hosts(segment, Clock())
    check_assignment(segment, assignment)
    assert assignment.footprint == pytest.approx((footprint, footprint))
    return assignment


def test_one_host_is_the_fullest_that_fits():
    segment = chains(tree([16, 16], [16, 4]), [2, 3])
    segment = replace(segment, used_hosts={"r0h1": Resources(10), "gone": Resources(1)})
    assert assert_optimal(segment, 1 + 6 / 3).hosts == ("r0h1", "r0h1")


def test_one_host_needs_no_search(monkeypatch):
    monkeypatch.setattr("nfv_placer.engine.hosts.solver.HostSearch", None)
    assert_optimal(chains(tree([16, 16]), [2, 3]), 1 + 6 / 3)


def test_an_exact_fit_survives_rounding():
    assert_optimal(chains(tree([0.3, 0.3]), [0.1, 0.2, 0.1, 0.2]), 2 + 8 / 5)


def test_a_chain_returns_to_a_host_to_save_another():
    assignment = assert_optimal(chains(tree([10, 10, 10]), [5, 7, 3, 5]), 2 + 10 / 5)
    assert assignment.hosts[0] == assignment.hosts[3]


def test_a_host_without_a_limit_takes_the_rest():
    segment = replace(
        chains(tree([inf, 4]), [3, 2, 9]), affinities=(HostAffinity(0, 1, "host", True),)
    )
    assert assert_optimal(segment, 2 + 8 / 4).hosts == ("r0h1", "r0h0", "r0h0")


def test_bookings_are_read_again_at_each_call():
    used = {}
    segment = replace(chains(tree([8, 8], [8]), [6, 6]), used_hosts=used)
    assert_optimal(segment, 2 + 8 / 3)
    used["r0h0"] = Resources(4)
    assert_optimal(segment, 2 + 10 / 3)


def test_a_flow_splits_over_a_fat_tree():
    assignment = assert_optimal(chains(fat_tree(4, 8, 1000, 100), [4], mbps=150), 1 + 4)
    assert {mbps for _, _, mbps in assignment.flows[0]} == {150, 100, 50}


def test_the_lp_routes_what_successive_shortest_paths_cannot():
    # The first demand would take the only path to the second host.
    ends = ("g", "s1"), ("g", "s2"), ("s1", "r0h0"), ("s2", "r0h0"), ("s1", "r0h1")
    datacentre = replace(tree([1, 1]), fabric=Fabric("g", tuple(Cable(*e, 10) for e in ends)))
    servers = tuple(ServerDemand(Resources(1), frozenset({name})) for name in datacentre.hosts)
    demands = TrafficDemand(None, 0, 10), TrafficDemand(None, 1, 10)
    assert_optimal(Segment(datacentre, servers, demands), 2 + 2)


def test_anti_affinity_and_pins_tighten_the_bound_without_a_search():
    def bound(segment):
        return HostSearch(segment, FreeCapacity(segment), 0, Clock()).bound

    segment = chains(tree([8] * 4), [5, 5, 1], mbps=0)
    apart = tuple(HostAffinity(a, b, "host", True) for a, b in combinations(range(3), 2))
    assert bound(replace(segment, affinities=apart)) == 3
    pinned = ServerDemand(Resources(5), frozenset({"r0h0"}))
    assert bound(replace(segment, servers=(pinned, pinned), demands=())) == inf


def test_cp_sat_minimises_a_subset_that_the_search_cannot_decide(monkeypatch):
    monkeypatch.setattr(conflicts, "TRIAL_STEPS", 0)
    segment = chains(tree([8], [8], [8]), [1, 1, 1], mbps=0)
    segment = replace(segment, affinities=(HostAffinity(0, 1, "rack", False),))
    for number in range(2):
        pin = frozenset({f"r{number}h0"})
        segment = with_server(segment, number, ServerDemand(Resources(1), pin))
    finder = conflicts.ConflictFinder(segment, FreeCapacity(segment), 1000, Clock())
    assert finder.minimise(None, with_solver=True) == Infeasibility((0, 1), (), True)
    # With no search steps at all, only CP-SAT can give the proof.
    monkeypatch.setattr("nfv_placer.engine.hosts.solver.THOROUGH_STEPS", 0)
    assert choose_hosts(segment, Clock()).proved


def test_racks_that_must_differ_stay_in_one_pod():
    segment = chains(fat_tree(8, 8, 1000, 1000), [1, 1, 1])
    apart = tuple(HostAffinity(a, b, "rack", True) for a, b in combinations(range(3), 2))
    assert_optimal(replace(segment, affinities=apart), 3 + 16 / 4)


LARGE = tree(*[[16] * 20] * 10, link=100)
LONG = chains(LARGE, [3] * 18)


def with_server(segment, number, server):
    servers = segment.servers
    return replace(segment, servers=(*servers[:number], server, *servers[number + 1 :]))


@pytest.mark.parametrize(
    ("segment", "servers", "demands"),
    [
        (with_server(LONG, 11, ServerDemand(Resources(17))), (11,), ()),
        (with_server(LONG, 4, ServerDemand(Resources(1), frozenset({"nowhere"}))), (4,), ()),
        (replace(LONG, demands=(*LONG.demands, *[TrafficDemand(None, 9, 60)] * 2)), (9,), (19, 20)),
        (
            replace(
                with_server(LONG, 15, ServerDemand(Resources(14))),
                demands=(*LONG.demands, TrafficDemand(15, 16, 101)),
            ),
            (15, 16),
            (19,),
        ),
        (
            replace(
                LONG,
                affinities=(HostAffinity(5, 17, "rack", True), HostAffinity(5, 17, "rack", False)),
            ),
            (5, 17),
            (),
        ),
        (
            replace(
                with_server(
                    with_server(LONG, 2, ServerDemand(Resources(1), frozenset({"r0h0", "r0h1"}))),
                    16,
                    ServerDemand(Resources(1), frozenset({"r1h0", "r1h1"})),
                ),
                affinities=(HostAffinity(2, 16, "rack", False),),
            ),
            (2, 16),
            (),
        ),
        (chains(tree([10, 10, *[3] * 30]), [1, 6, 2, 7, 1, 1, 8, 2]), (1, 3, 6), ()),
    ],
    ids=["size", "pin", "gateway", "traffic", "affinities", "pins and affinity", "packing"],
)
def test_an_infeasible_subset_names_only_its_cause(segment, servers, demands):
    assert choose_hosts(segment, Clock()) == Infeasibility(servers, demands, True)


def test_servers_that_fit_in_total_but_not_in_number_are_infeasible():
    """Three of the large servers overfill a host, so five hosts take only ten of the eleven."""
    large = [3.0 + number / 100 for number in range(2)] + [3.98 + n / 1000 for n in range(9)]
    conflict = choose_hosts(chains(tree([9.9] * 3, [9.9] * 2), [0.1, *large, 0.1]), Clock())
    assert (conflict.servers, conflict.proved) == (tuple(range(1, 12)), True)


def batch(services, link=inf):
    random = Random(services)
    racks = [[random.randint(2, 32) for _ in range(20)] for _ in range(10)]
    cpus = [[random.randint(1, 8) for _ in range(10)] for _ in range(services)]
    return chains(tree(*racks, link=link), *cpus)


def test_a_batch_is_packed_close_to_its_bound():
    segment = batch(30)
    affinities = [
        HostAffinity(first + a, first + b, "rack", apart)
        for first in range(0, 300, 50)
        for a, b, apart in ((0, 9, False), (4, 9, False), (9, 2, True))
    ]
    segment = replace(segment, affinities=tuple(affinities))
    assignment = choose_hosts(segment, Clock())
    check_assignment(segment, assignment)
    assert assignment.footprint.gap < 0.06


def test_a_batch_is_packed_where_a_host_link_takes_only_two_demands():
    segment = batch(30, link=25)
    check_assignment(segment, choose_hosts(segment, Clock()))


def test_a_small_cause_is_found_in_a_batch_that_is_too_large_to_search():
    segment = replace(batch(30), affinities=(HostAffinity(7, 250, "rack", False),))
    for number, rack in (7, "r0"), (250, "r1"):
        pin = frozenset({f"{rack}h0", f"{rack}h1"})
        segment = with_server(segment, number, ServerDemand(Resources(1), pin))
    assert choose_hosts(segment, Clock()) == Infeasibility((7, 250), (), True)


def test_a_batch_leaves_scarce_named_resources_to_the_servers_that_need_them():
    # Ten of the 200 hosts have two cards each, and the batch needs all twenty.
    segment, card = batch(30), {"card": 1}
    hosts = dict(segment.datacentre.hosts)
    for name in list(hosts)[::20]:
        hosts[name] = hosts[name]._replace(capacity=Resources(32, inf, inf, named={"card": 2}))
    for number in range(3, 300, 15):
        segment = with_server(segment, number, ServerDemand(Resources(8, named=card)))
    segment = replace(segment, datacentre=replace(segment.datacentre, hosts=hosts))
    assignment = choose_hosts(segment, Clock())
    check_assignment(segment, assignment)
    assert assignment.footprint.gap < 0.15
    too_many = with_server(segment, 0, ServerDemand(Resources(1, named=card)))
    assert choose_hosts(too_many, Clock()).proved


@pytest.mark.parametrize("mapper", [choose_hosts, choose_hosts_quickly])
def test_an_expired_clock_still_gets_a_assignment(mapper):
    segment = batch(2)
    assignment = mapper(segment, Clock(0))
    check_assignment(segment, assignment)
    assert assignment.footprint.bound <= choose_hosts(segment, Clock()).footprint.value


def test_small_segments_import_no_solver():
    script = """
import sys
from benchmarks.hosts import Clock, ServerDemand, Resources, choose_hosts, replace, segment
for seed in range(10):
    assert not choose_hosts(segment(seed), Clock()).footprint.gap
too_large = replace(segment(0), servers=(ServerDemand(Resources(33)),) * 16)
assert choose_hosts(too_large, Clock()).proved
assert not {"ortools", "scipy"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[3])
