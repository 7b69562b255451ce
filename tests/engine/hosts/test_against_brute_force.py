"""The host stage agrees with brute force."""

from math import inf

import pytest

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.hosts.conflicts import subsegment
from nfv_placer.engine.hosts.fabric import FreeCapacity
from nfv_placer.engine.hosts.search import HostSearch
from nfv_placer.engine.hosts.segment import HostAssignment, Infeasibility
from tests.engine.hosts.reference import (
    check_assignment,
    least_footprint,
    random_segment,
    with_named_resources,
)


def agrees(segment):
    """Assert that the result is optimal or truly infeasible. Returns its type."""
    least, answer = least_footprint(segment), choose_hosts(segment, Clock())
    if least < inf:
        check_assignment(segment, answer)
        assert answer.footprint.value == pytest.approx(least)
        assert answer.footprint.bound == answer.footprint.value
    else:
        assert answer.proved
        assert least_footprint(subsegment(segment, answer.servers, answer.demands)) == inf
    return type(answer)


def test_trees():
    kinds = [agrees(random_segment(seed)) for seed in range(300)]
    assert min(kinds.count(HostAssignment), kinds.count(Infeasibility)) > 50


def test_fabrics():
    kinds = [agrees(random_segment(seed, fabric=True, most_servers=4)) for seed in range(150)]
    assert min(kinds.count(HostAssignment), kinds.count(Infeasibility)) > 20


@pytest.mark.parametrize("fabric", [False, True])
def test_named_resources(fabric):
    kinds, changed = [], 0
    for seed in range(80 if fabric else 250):
        plain = random_segment(seed, fabric=fabric, most_servers=4 if fabric else 5)
        segment = with_named_resources(plain, seed)
        kinds.append(agrees(segment))
        changed += choose_hosts(segment, Clock()) != choose_hosts(plain, Clock())
    assert min(kinds.count(HostAssignment), kinds.count(Infeasibility), changed) > 20


def test_longer_chains_on_few_hosts():
    assert HostAssignment in [
        agrees(random_segment(s, most_hosts=3, most_servers=8)) for s in range(60)
    ]


def test_an_infeasible_subset_is_minimal():
    checked = 0
    for seed in range(200):
        segment = random_segment(seed)
        if isinstance(conflict := choose_hosts(segment, Clock()), Infeasibility):
            for spared in conflict.servers:
                servers = [each for each in conflict.servers if each != spared]
                demands = [s for s in conflict.demands if spared not in segment.demands[s][:2]]
                assert least_footprint(subsegment(segment, servers, demands)) < inf
            for spared in conflict.demands:
                demands = [each for each in conflict.demands if each != spared]
                assert least_footprint(subsegment(segment, conflict.servers, demands)) < inf
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("fabric", [False, True])
def test_a_search_that_is_cut_short_keeps_a_valid_bound(fabric):
    open_gaps = 0
    for seed in range(1000, 1060):
        segment = random_segment(seed, fabric=fabric, most_servers=4 if fabric else 5)
        if seed % 3 == 0:
            segment = with_named_resources(segment, seed)
        least = least_footprint(segment)
        for steps in (0, 8, 12, 20, 40):
            search = HostSearch(segment, FreeCapacity(segment), steps, Clock()).run()
            assert search.bound <= least + 1e-7
            open_gaps += search.bound < least - 1e-7
            if search.incumbent.best:
                check_assignment(segment, search.incumbent.best)
    assert open_gaps


@pytest.mark.parametrize("named", [False, True])
def test_cp_sat_decides_trees(named):
    infeasible = 0
    for seed in range(2000, 2150):
        segment = random_segment(seed)
        if named:
            segment = with_named_resources(segment, seed)
        search = HostSearch(segment, FreeCapacity(segment), 0, Clock())
        if not search.infeasible:
            search.run_cp_sat(1.0)
            if search.infeasible:
                assert least_footprint(segment) == inf
                infeasible += 1
            else:
                check_assignment(segment, search.incumbent.best)
    assert infeasible
