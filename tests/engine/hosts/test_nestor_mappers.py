"""The Nestor paper's host mappers, against brute force."""

from math import inf

import pytest

from nfv_placer.baselines.nestor_hosts import host_lp_rounding, host_mip
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.segment import HostAssignment
from tests.engine.hosts.reference import check_assignment, least_footprint, random_segment


@pytest.mark.parametrize("fabric", [False, True])
def test_the_mip_is_exact_and_its_rounding_is_sound(fabric):
    rounded_layouts = 0
    for seed in range(3000, 3030):
        segment = random_segment(seed, fabric=fabric, most_servers=4)
        least = least_footprint(segment)
        exact, rounded = host_mip(segment, Clock()), host_lp_rounding(segment, Clock())
        if least < inf:
            check_assignment(segment, exact)
            assert exact.footprint == pytest.approx((least, least))
        else:
            assert exact.proved
        if isinstance(rounded, HostAssignment):
            check_assignment(segment, rounded)
            assert rounded.footprint.bound <= least + 1e-6
            rounded_layouts += 1
        else:
            assert least == inf or not rounded.proved
    assert rounded_layouts > 10
