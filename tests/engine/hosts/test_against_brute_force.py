"""The host stage agrees with trying everything."""

from math import inf

import pytest

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts import choose_hosts
from nfv_placer.engine.hosts.misfits import part_of
from nfv_placer.engine.hosts.search import Search
from nfv_placer.engine.hosts.segment import HostAssignment, Infeasibility
from nfv_placer.engine.hosts.vacancy import Vacancy
from tests.engine.hosts.truth import (
    check_layout,
    least_footprint,
    random_segment,
    with_named_resources,
)


def agrees(segment):
    """Returns the kind of answer."""
    least, answer = least_footprint(segment), choose_hosts(segment, Clock())
    if least < inf:
        check_layout(segment, answer)
        assert answer.footprint.value == pytest.approx(least)
        assert answer.footprint.bound == answer.footprint.value
    else:
        assert answer.proved
        assert least_footprint(part_of(segment, answer.pieces, answer.streams)) == inf
    return type(answer)


def test_trees():
    kinds = [agrees(random_segment(seed)) for seed in range(300)]
    assert min(kinds.count(HostAssignment), kinds.count(Infeasibility)) > 50


def test_fabrics():
    kinds = [agrees(random_segment(seed, fabric=True, most_pieces=4)) for seed in range(150)]
    assert min(kinds.count(HostAssignment), kinds.count(Infeasibility)) > 20


@pytest.mark.parametrize("fabric", [False, True])
def test_named_resources(fabric):
    kinds, changed = [], 0
    for seed in range(80 if fabric else 250):
        plain = random_segment(seed, fabric=fabric, most_pieces=4 if fabric else 5)
        segment = with_named_resources(plain, seed)
        kinds.append(agrees(segment))
        changed += choose_hosts(segment, Clock()) != choose_hosts(plain, Clock())
    assert min(kinds.count(HostAssignment), kinds.count(Infeasibility), changed) > 20


def test_longer_chains_on_few_hosts():
    assert HostAssignment in [
        agrees(random_segment(s, most_hosts=3, most_pieces=8)) for s in range(60)
    ]


def test_a_misfit_names_nothing_that_it_could_spare():
    checked = 0
    for seed in range(200):
        segment = random_segment(seed)
        if isinstance(misfit := choose_hosts(segment, Clock()), Infeasibility):
            for spared in misfit.pieces:
                pieces = [each for each in misfit.pieces if each != spared]
                streams = [s for s in misfit.streams if spared not in segment.streams[s][:2]]
                assert least_footprint(part_of(segment, pieces, streams)) < inf
            for spared in misfit.streams:
                streams = [each for each in misfit.streams if each != spared]
                assert least_footprint(part_of(segment, misfit.pieces, streams)) < inf
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("fabric", [False, True])
def test_a_search_that_is_cut_short_keeps_an_honest_bound(fabric):
    open_gaps = 0
    for seed in range(1000, 1060):
        segment = random_segment(seed, fabric=fabric, most_pieces=4 if fabric else 5)
        if seed % 3 == 0:
            segment = with_named_resources(segment, seed)
        least = least_footprint(segment)
        for steps in (0, 8, 12, 20, 40):
            search = Search(segment, Vacancy(segment), steps, Clock()).run()
            assert search.bound <= least + 1e-7
            open_gaps += search.bound < least - 1e-7
            if search.progress.best:
                check_layout(segment, search.progress.best)
    assert open_gaps


@pytest.mark.parametrize("named", [False, True])
def test_the_last_resort_decides_trees(named):
    refuted = 0
    for seed in range(2000, 2150):
        segment = random_segment(seed)
        if named:
            segment = with_named_resources(segment, seed)
        search = Search(segment, Vacancy(segment), 0, Clock())
        if not search.refuted:
            search.ask_solver(1.0)
            if search.refuted:
                assert least_footprint(segment) == inf
                refuted += 1
            else:
                check_layout(segment, search.progress.best)
    assert refuted
