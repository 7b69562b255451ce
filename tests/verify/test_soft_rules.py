"""A broken soft rule passes the check only if the plan says that it is broken."""

from dataclasses import replace

from nfv_placer import place
from nfv_placer.verify import find_violations
from tests.planner.test_soft_rules import among, hosted, replicas


def test_a_broken_soft_rule_needs_its_note():
    services, sites = [replicas(2)], among(hosted(4))
    plan = place(services, sites)
    assert find_violations(plan, services, sites) == []
    silent = replace(plan, notes=("s: the soft rule other is not kept: at all",))
    (fault,) = find_violations(silent, services, sites)
    assert fault.startswith("s: spread: f/v-0 and f/v-1 must be apart")
    assert fault.endswith("no note of the plan says so")
    assert find_violations(replace(silent, first_release=True), services, sites) == []


def test_a_note_does_not_excuse_a_hard_rule():
    service, sites = replicas(2), among(hosted(4))
    hard = replace(service, affinities=(replace(service.affinities[0], soft=False),))
    plan = place([service], sites)
    for each in plan, replace(plan, first_release=True):
        (fault,) = find_violations(each, [hard], sites)
        assert fault.endswith("share host h0 of x")
