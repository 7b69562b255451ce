"""Named resources: sizes, capacities, prices and utilisation."""

import pytest

from nfv_placer.model.resources import Resources
from tests.verify.worked import ABSENT, violations

SHOP, WEST, EAST = "plan.services.shop", "infra.sites.west", "infra.sites.east"


def cards(count):
    return Resources(named={"card": count})


# The firewall needs two cards at west, each server of the cache one at east, and the shared
# instance one. A card costs 1.5 at west and 1 at east.
WITH_CARDS = {
    "shop.vnfs.fw.vdus.0.resources": {"card": 2},
    "shop.vnfs.cache.vdus.0.resources": {"card": 1},
    "infra.functions.nat.sizes.0.named": {"card": 1},
    f"{WEST}.capacity.named": {"card": 4},
    f"{WEST}.price.resources": {"card": 1.5},
    **{f"{EAST}.datacentre.hosts.h{n}.capacity.named": {"card": 1} for n in (1, 2, 3)},
    f"{EAST}.capacity": Resources(24, 1e6, 1e6),
    f"{EAST}.price.resources": {"card": 1},
    f"{SHOP}.vnfs.fw.resources": {"card": 2},
    f"{SHOP}.vnfs.fw.servers.0.resources": {"card": 2},
    f"{SHOP}.vnfs.cache.resources": {"card": 2},
    **{f"{SHOP}.vnfs.cache.servers.{n}.resources": {"card": 1} for n in (0, 1)},
    f"{SHOP}.cost": 28,
    f"{SHOP}.cost_breakdown.resources": 5,
    "plan.instances.nat-1.resources": {"card": 1},
    "plan.instances.nat-1.cost": 5,
    "plan.objective.value": 49,
}


def test_a_plan_with_named_resources_is_valid():
    assert violations(WITH_CARDS | {"usage.sites": {"west": cards(2)}}) == []


@pytest.mark.parametrize(
    ("path", "new", "fault"),
    [
        (f"{SHOP}.vnfs.fw.resources", ABSENT, "10240 MiB of storage, 2 card"),
        (f"{SHOP}.vnfs.fw.resources", {"card": 2, "key": 1}, "2 card, 1 key; it takes"),
        (f"{SHOP}.vnfs.fw.servers.0.resources", {"card": 1}, "the server fw is given"),
        (f"{SHOP}.vnfs.cache.servers.1.resources", ABSENT, "the server cache/web-1 is given"),
        ("shop.vnfs.fw.vdus.0.resources", {"card": 3}, "3 card"),
        ("shop.vnfs.fw.vdus.0.resources", {}, "fw is given"),
        (f"{WEST}.capacity.named", {}, "site west: the plan needs 2 card; the capacity is 0"),
        (f"{WEST}.max_utilisation", 0.4, "the plan needs 2 card; the capacity is 1.6"),
        ("usage.sites", {"west": cards(3)}, "2 card; the capacity is 4, of which 3 are already"),
        ("usage.hosts", {"east": {"h2": cards(1)}}, "host h2 of east: the plan needs 1 card"),
        ("usage.hosts", {"east": {"h3": cards(1)}}, "host h3 of east: the plan needs 1 card"),
        (f"{SHOP}.cost_breakdown.resources", 4, "the resources cost is stated as 4; it is 5"),
        ("shop.subscriber.budget", 27, "it costs 28; its budget is 27"),
        ("plan.instances.nat-1.resources", ABSENT, "no size of nat (2 vCPUs, 1 card;"),
        ("plan.instances.nat-1.cost", 4, "the cost is stated as 4; it is 5"),
    ],
)
def test_a_violation_names_the_resource(path, new, fault):
    assert fault in "\n".join(violations(WITH_CARDS | {path: new}))


def test_a_plan_that_leaves_out_a_needed_resource_is_invalid():
    faults = violations({"shop.vnfs.fw.vdus.0.resources": {"card": 2}})
    assert "site west: the plan needs 2 card; the capacity is 0" in faults
    assert any(fault.startswith("shop: fw is given") for fault in faults)


def test_balance_counts_the_utilisation_of_a_named_resource():
    # Half of west's cards are booked, which doubles the weight of its 3 vCPUs.
    score = {"name": "balance", "value": 16.4, "bound": 16.4}
    changes = {"usage.sites": {"west": cards(2)}, "plan.objective": score}
    assert violations(WITH_CARDS | changes) == []
