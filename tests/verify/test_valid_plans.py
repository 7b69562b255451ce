"""Valid plans pass the check, and every objective is recomputed."""

import pytest

from nfv_placer.model.resources import Resources
from tests.verify.test_invalid_plans import NAT, affinity, location
from tests.verify.worked import minimal_plan, sound_plan, violations


@pytest.mark.parametrize("plan", [sound_plan, minimal_plan])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"shop.subscriber.budget": 23, "shop.chains.0.max_latency_ms": 6.5},
        {"infra.sites.west.capacity.cpu": 3, "infra.links.core.capacity_mbps": 200},
        # The instance is booked, and the VNF that it serves is not.
        {"infra.sites.east.capacity.cpu": 6},
        {"shop.locations": location("cache", near="office", within_km=394)},
        {"shop.affinities": affinity("rack", "cache", "nat", apart=True)},
        # A site that lists no hosts leaves them to its VIM.
        {"shop.affinities": affinity("host", "fw/fw", apart=True)},
        # A resource that the plan does not use may be overbooked already.
        {"usage.hosts": {"east": {"h1": Resources(storage_mib=1e9)}}},
    ],
)
def test_a_plan_at_its_limits_is_valid(plan, changes):
    assert violations(changes, plan()) == []


@pytest.mark.parametrize(
    ("objective", "scale", "value"),
    [
        # The shop's three VNFs, which cost 16, are three clusters; the lab's two are one.
        ("cluster_cost", "two_level", 43 + 2 * 16),
        # On an idle infrastructure: 13 vCPUs, and 0.2 Gbit/s on two links.
        ("balance", "two_level", 13.4),
        ("latency", "two_level", 6.5),
        ("carbon", "two_level", 3 * 4 + 6 * 1 + 4 * 2),
        ("instances", "two_level", 1),
        # A firewall's price is 3, 2 and 4 at west, east and mesh; any other VNF's is 1, 2 and 4.
        ("preference", "two_level", 0.5 + 0.5 + 0.5 + 0),
        ("preference", "graded", 2 / 3 + 1 / 2 + 1 / 2 + 1 / 4),
    ],
)
def test_each_objective_is_recomputed(objective, scale, value):
    def claiming(amount):
        score = {"name": objective, "value": amount, "bound": amount}
        return violations({"plan.objective": score, "plan.settings.preference_scale": scale})

    assert claiming(value) == []
    assert len(claiming(value + 0.001)) == 1


def test_balance_weighs_what_was_booked_before():
    # West is a quarter full by CPU and half full by memory; one way of `core` is 80% full.
    value = 3 * 2 + 10 + 0.2 + 0.2 * 5
    changes = {
        "usage.sites": {"west": Resources(4, 16384)},
        "usage.links": {("core", "hub"): 800, ("access", "hub"): 500},
        "plan.objective": {"name": "balance", "value": value, "bound": value},
    }
    assert violations(changes) == []


def test_balance_prefers_an_advertised_weight_and_caps_the_others():
    value = 3 * 7 + 10 + 0.2 * 3 + 0.2 * 100
    changes = {
        "infra.sites.west.weight": 7,
        "infra.links.access.weight": 3,
        "infra.links.core.capacity_mbps": 1e6,
        "usage.links": {("core", "hub"): 999_000},
        "plan.objective": {"name": "balance", "value": value, "bound": value},
    }
    assert violations(changes) == []


def test_a_running_instance_is_neither_booked_nor_paid_for_again():
    changes = {
        "usage.instances": {"nat-1": NAT._replace(load=0.5)},
        "usage.hosts": {"east": {"h3": Resources(8)}},
        "plan.instances.nat-1.running": True,
        "plan.instances.nat-1.cost": 0,
        "plan.objective.value": 39,
    }
    assert violations(changes) == []
