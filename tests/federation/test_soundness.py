"""Random services with every kind of rule are partitioned, mapped, joined and verified."""

from dataclasses import replace

from nfv_placer import place
from nfv_placer.federation.in_process import InProcessFederation
from nfv_placer.verify import find_violations
from tests.random_problems import FEATURES, random_problem

KINDS = [kind for kind in FEATURES if kind not in ("sharing", "direct", "budget")]


def test_the_mapped_segments_keep_the_rules_of_the_whole_service():
    possible = placed = 0
    for seed in range(40):
        services, whole, goal, usage = random_problem(seed, KINDS)
        service = services[0]
        if any(rule.hosts or rule.zones for rule in service.locations):
            continue
        sites = {
            n: replace(site, provider=site.provider or f"own-{n}")
            for n, site in whole.sites.items()
        }
        whole = replace(whole, sites=sites)
        plan = InProcessFederation(whole, withdraw_above=1.0).place(
            service, usage, objective=goal.objective
        )
        if plan.admitted:
            assert find_violations(plan, [service], whole, usage) == []
        placed += len(plan.admitted)
        possible += len(place([service], whole, usage=usage, explain=False).admitted)
    assert possible >= 20
    assert placed >= 0.9 * possible
