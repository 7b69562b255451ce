"""Each case makes one change to a valid plan or to its inputs, and expects a violation."""

from dataclasses import replace

import pytest

from nfv_placer.model.plan import Instance
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vdu
from nfv_placer.model.usage import RunningInstance
from tests.verify import worked
from tests.verify.worked import ABSENT, TREE, flows, minimal_plan, sound_plan, violations

SHOP, LAB = "plan.services.shop", "plan.services.lab"
WEST, EAST, MESH = "infra.sites.west", "infra.sites.east", "infra.sites.mesh"
FW_TO_CACHE = {"from": "fw", "to": "cache", "mbps": 200}
NAT = RunningInstance(Instance("nat", "east", 2, Resources(2), host="h3"))


def location(target, **conditions):
    return (Location("rule", (target,), **conditions),)


def affinity(scope, *targets, apart=False):
    return (Affinity("rule", tuple(Target(*each.split("/")) for each in targets), scope, apart),)


# These are found even in a plan that has only the required fields.
CORE_FAULTS = [
    ("plan.services.video", ABSENT, "video: the plan neither admits nor refuses"),
    ("shop", ABSENT, "shop: no descriptor has this service"),
    (f"{SHOP}.vnfs.fw", ABSENT, "fw is not placed"),
    (f"{SHOP}.vnfs.extra", {"site": "west", "cpu": 1}, "extra is placed, but is no VNF"),
    (f"{LAB}.vnfs.big", {"site": "west", "cpu": 8}, "big is placed, but is no VNF"),
    (f"{SHOP}.vnfs.fw.site", "hub", "hub, which is not a site"),
    (f"{SHOP}.vnfs.fw.cpu", 1, "fw is given 1 vCPUs"),
    (f"{SHOP}.vnfs.fw.memory_mib", 2048, "2048 MiB of memory"),
    (f"{LAB}.vnfs.b.cpu", 1.5, "it takes 2 vCPUs"),
    (f"{MESH}.flavours", (("tiny", Resources(1, 1)),), "no flavour is large enough"),
    (f"{SHOP}.vnfs.cache.host", "h9", "on host h9"),
    (f"{SHOP}.vnfs.cache.host", None, "host"),
    (f"{SHOP}.vnfs.fw.host", "h1", "on host h1"),
    (f"{SHOP}.links.1", ABSENT, "fw -> cache: the link has no route"),
    (f"{SHOP}.links.4", {"from": "fw", "to": "nat", "mbps": 1, "route": []}, "no such link"),
    (f"{SHOP}.links.4", sound_plan()["services"]["shop"]["links"][0], "more than once"),
    (f"{SHOP}.links.1.mbps", 400, "Mbps is stated as 400; it is 200"),
    (f"{SHOP}.links.1.latency_ms", 4, "latency in ms is stated as 4"),
    (f"{SHOP}.links.1.route", ["east", "hub", "west"], "must lead from west to east"),
    (f"{SHOP}.links.1.route", ["west", "mesh", "east"], "joins west and mesh"),
    (f"{SHOP}.links.0.route", [], "must lead from west to west"),
    (f"{SHOP}.links.0.route", ["west", "hub", "west"], "visits a place twice"),
    ("infra.routing", "direct", "the route takes 2 physical links"),
    ("infra.links.core.capacity_mbps", 199, "link core (leaving hub): the plan needs 200"),
    ("usage.links", {("core", "hub"): 801}, "801 are already booked"),
    ("shop.chains.0.max_latency_ms", 6.4, "uplink: its latency is 6.5 ms"),
    ("shop.chains.0.max_jitter_ms", 0.9, "uplink: its jitter is 1 ms"),
    ("shop.links.1.max_latency_ms", 4.9, "fw -> cache: its latency is 5 ms"),
    ("shop.links.1.max_jitter_ms", 0, "fw -> cache: its jitter is 1 ms"),
    (f"{WEST}.capacity.cpu", 2.9, "site west: the plan needs 3 vCPUs"),
    (f"{WEST}.capacity.memory_mib", 4095, "needs 4096 MiB of memory"),
    (f"{WEST}.capacity.storage_mib", 10000, "needs 10240 MiB of storage"),
    (f"{WEST}.max_utilisation", 0.15, "site west (capped at 15%)"),
    (f"{EAST}.capacity.cpu", 5.9, "site east: the plan needs 6 vCPUs"),
    ("usage.sites", {"west": Resources(14)}, "14 are already booked"),
    (f"{EAST}.datacentre.hosts.h1.capacity.cpu", 1, "host h1 of east"),
    ("usage.hosts", {"east": {"h3": Resources(7)}}, "host h3 of east"),
    (f"{EAST}.datacentre.hosts.h1.link_mbps", 199, "cable rack:r1 -> h1 of east"),
    (f"{EAST}.datacentre.racks.r2.uplink_mbps", 199, "cable switch:core -> rack:r2"),
    ("usage.cables", {"east": {("h3", "rack:r2"): 900}}, "cable h3 -> rack:r2"),
    (f"{MESH}.datacentre.fabric.cables.0.capacity_mbps", 30, "mesh"),
    (f"{EAST}.runtimes", {"vm"}, "has no container runtime"),
    (f"{EAST}.images", {"nginx"}, "lacks the image squid"),
    (f"{WEST}.excluded_functions", {"firewall"}, "excludes the function firewall"),
    ("shop.vnfs.fw.vim_drivers", {"openstack"}, "it needs openstack"),
    ("shop.locations", location("fw", sites=("east",)), "not among the sites [east]"),
    ("shop.locations", location("fw", exclude=("west",)), "which is excluded"),
    ("shop.locations", location("fw", providers=("sud",)), "provider is not among"),
    ("shop.locations", location("fw", tags=("eu",)), "lacks the tag eu"),
    ("shop.locations", location("cache", near="office", within_km=300), "392.9 km from office"),
    ("lab.locations", location("box", near="west", within_km=9e9), "has no coordinates"),
    ("shop.locations", location("cache", hosts=("h2",)), "on h1, which is not among"),
    ("shop.locations", location("cache", zones=("z2",)), "in none of the zones"),
    ("shop.locations", location("fw", hosts=("h1",)), "lists no hosts or zones"),
    ("shop.affinities", affinity("provider", "fw", "cache"), "must share a provider"),
    ("shop.affinities", affinity("site", "fw", "cache"), "must share a site"),
    ("shop.affinities", affinity("rack", "cache", "nat"), "must share a rack"),
    ("lab.affinities", affinity("host", "box"), "must share a host"),
    ("shop.affinities", affinity("site", "cache", "nat", apart=True), "share site east"),
    ("shop.affinities", affinity("zone", "cache", "nat", apart=True), "share zone z1"),
    ("shop.affinities", affinity("rack", "cache/web", apart=True), "share rack r1"),
    ("shop.subscriber.budget", 22.9, "it costs 23; its budget is 22.9"),
    ("shop.subscriber.ban", ("west",), "which is banned"),
    ("shop.subscriber.ban", ("sud",), "provider sud is banned"),
    (f"{SHOP}.cost", 22, "the cost is stated as 22; it is 23"),
    ("plan.objective.value", 42, "cost is stated as 42; it is 43"),
    ("plan.objective.bound", 44, "beyond its own bound"),
    ("plan.objective.name", "beauty", "none of those known"),
    ("plan.status", "optimal", "it is optimal, yet"),
    ("plan.status", "infeasible", "yet the plan admits 2"),
    (f"{SHOP}.vnfs.nat.instance", None, "nat is shared, but has no instance"),
    (f"{SHOP}.vnfs.nat.instance", "nat-2", "lists no instance nat-2"),
    (f"{SHOP}.vnfs.cache.instance", "nat-1", "cache is not shared"),
    (f"{SHOP}.vnfs.fw.instance", "nat-1", "fw is not shared"),
    (f"{SHOP}.vnfs.nat.cpu", 1, "nat is given 1 vCPUs"),
    ("shop.vnfs.nat.cpu_per_gbps", 5, "it takes 2.5 vCPUs"),
    ("shop.vnfs.fw.vdus.1", Vdu("more", 1), "it takes 4 vCPUs"),
    ("shop.vnfs.fw.vdus.0.count", 2, "it takes 4 vCPUs"),
    ("shop.affinities", affinity("provider", "cache", "nat", apart=True), "share provider sud"),
    ("shop.vnfs.nat.function", "dpi", "needs the function dpi"),
    ("shop.vnfs.nat.vdus.0.cpu", 2.5, "instance nat-1: the plan needs 2.5 vCPUs"),
    ("plan.instances.nat-1.site", "west", "but nat-1 is at west"),
    ("plan.instances.nat-1.site", "hub", "hub, which is not a site"),
    ("plan.instances.nat-1.cpu", 3, "no size of nat"),
    ("plan.instances.nat-1.function", "dpi", "lists no function dpi"),
    ("plan.instances.nat-2", {"function": "nat", "site": "west", "cpu": 2}, "no VNF of the plan"),
    ("usage.instances", {"nat-0": NAT}, "2 instances would run, on 1 licences"),
    ("usage.instances", {"nat-1": NAT._replace(load=1)}, "1 are already booked"),
]

# These are in optional fields.
DETAIL_FAULTS = [
    (f"{LAB}.options.box", "whole", "big is not placed"),
    (f"{LAB}.options.box", "spilt", "did you mean 'split'"),
    (f"{SHOP}.options.fw", "whole", "fw, which needs none"),
    (f"{SHOP}.vnfs.cache.servers.1", ABSENT, "cache has 1 servers, not 2"),
    (f"{SHOP}.vnfs.cache.servers.1.cpu", 1, "the server cache/web-1 is given 1"),
    (f"{SHOP}.vnfs.cache.servers.1.name", "web-0", "in place of web-1"),
    (f"{SHOP}.vnfs.cache.servers.1.host", None, "cache/web-1 has no host"),
    (f"{SHOP}.vnfs.fw.servers.0.cpu", 1, "the server fw is given 1"),
    (f"{SHOP}.vnfs.fw.servers.0.host", "h1", "west lists no hosts"),
    ("shop.vnfs.fw.vdus.0", Vdu("fw", None, 4096, 10240, flavour="m1"), "no flavour"),
    (f"{SHOP}.links.0.mbps", 1, "Mbps is stated as 1; it is 400"),
    (f"{SHOP}.links.0.latency_ms", 1, "latency in ms is stated as 1; it is 0"),
    (f"{SHOP}.links.0.via", ["access"], "'via' names 1 physical links"),
    (f"{SHOP}.links.0.gateways", [{"site": "west", "name": "out"}], "its gateways are at"),
    (f"{SHOP}.links.1", sound_plan()["services"]["shop"]["links"][0] | FW_TO_CACHE, "must lead"),
    ("shop.vnfs.fw.vdus.0.cpu", 2, "it takes 4 vCPUs"),
    (f"{SHOP}.vnfs.cache.host", "h2", "its first server is on h1"),
    (f"{LAB}.vnfs.a.servers.0.flavour", "large", "has the flavour large, not small"),
    (f"{SHOP}.vnfs.nat.servers", [{"name": "n", "vdu": "n", "cpu": 1}], "servers of its own"),
    (f"{WEST}.datacentre", TREE, "fw has no host"),
    (f"{SHOP}.vnfs.nat.host", "h1", "but nat-1 is on h3"),
    (f"{SHOP}.links.1.via", ["core", "access"], "no physical link 'core' joins west and hub"),
    (f"{SHOP}.links.1.via", ["access"], "'via' names 1 physical links"),
    (f"{SHOP}.links.1.via.0", "spare", "stated as 5; it is 12"),
    (f"{SHOP}.links.1.jitter_ms", 0, "jitter in ms is stated as 0"),
    (f"{SHOP}.links.1.gateways.1.site", "hub", "its gateways are at [west, hub]"),
    (f"{SHOP}.links.1.flows.0.mbps", 100, "carries 200 Mbps of it, not 100"),
    (f"{SHOP}.links.0.flows", flows("west", 1, "a b"), "it has flows in west"),
    (f"{LAB}.links.1.flows.0", ABSENT, "0 Mbps enter s1 and 50 leave it"),
    (f"{LAB}.links.1.flows", flows("mesh", 100, "m1 m2"), "no cable joins m1 and m2"),
    (f"{LAB}.links.1.flows", flows("mesh", 100, "m1 s1 m2"), "cable m1 -> s1 of mesh"),
    (f"{LAB}.links.0.flows", flows("mesh", 100, "gw s1 m2 s2 m1"), "host m2 forwards"),
    (f"{LAB}.links.0.flows", flows("mesh", -100, "m1 s1 gw"), "is negative"),
    (f"{SHOP}.chains.0.latency_ms", 6, "uplink: the latency in ms is stated as 6; it is 6.5"),
    (f"{SHOP}.chains.0.name", "other", "it has no chain other"),
    (f"{SHOP}.cost_breakdown.network", 6, "the network cost is stated as 6; it is 7"),
    ("plan.instances.nat-1.cost", 0, "nat-1: the cost is stated as 0; it is 4"),
    ("plan.instances.nat-1.running", True, "no such instance is booked"),
    ("usage.instances", {"nat-1": NAT}, "one of that name already runs"),
    ("plan.admitted_weight.value", 2, "stated as 2; it is 4"),
    ("plan.admitted_weight.bound", 3, "beyond its own bound"),
    ("plan.footprints.east.value", 5, "the footprint is stated as 5"),
    ("plan.footprints.mesh.bound", 5, "below its own bound"),
    ("plan.footprints.west", {"value": 1, "bound": 1}, "uses no host there"),
    ("plan.satisfaction.first_choice", 5, "first_choice is stated as 5; it is 0"),
]


@pytest.mark.parametrize(("path", "new", "fault"), CORE_FAULTS + DETAIL_FAULTS)
def test_a_violation_is_reported(path, new, fault):
    assert fault in "\n".join(violations({path: new}))


@pytest.mark.parametrize(("path", "new", "fault"), CORE_FAULTS)
def test_a_violation_is_reported_in_a_minimal_plan(path, new, fault):
    assert fault in "\n".join(violations({path: new}, minimal_plan()))


def test_optimal_needs_a_bound():
    [fault] = violations({"plan.status": "optimal", "plan.objective.bound": None})
    assert "lacks its value or its bound" in fault


def test_an_infeasible_plan_needs_a_weight_bound_of_zero():
    refused = {"admitted": False, "reason": "too large"}
    plan = minimal_plan() | {"status": "infeasible", "instances": {}, "objective": {"name": "cost"}}
    plan["services"] |= {"shop": refused, "lab": refused}
    assert violations({"plan.admitted_weight": {"value": 0, "bound": 0}}, plan) == []
    [fault] = violations({"plan.admitted_weight": {"value": 0, "bound": 1}}, plan)
    assert "it is infeasible, yet a weight of 1 might be admitted" in fault


@pytest.mark.parametrize(
    "change",
    [
        {"function": "dpi"},
        {"site": "west"},
        {"host": "h1"},
        {"size": Resources(4)},
        {"tenant_cpu": 4},
    ],
)
def test_a_running_instance_must_match_its_booking(change):
    booked = {"nat-1": RunningInstance(NAT.instance._replace(**change))}
    faults = violations({"usage.instances": booked, "plan.instances.nat-1.running": True})
    assert "instance nat-1: it already runs, as" in faults[0]


def test_anti_affinity_keeps_vnfs_off_one_instance():
    # The hosts have no zones, so only the shared instance joins the two.
    changes = {
        **{f"{EAST}.datacentre.hosts.{host}.zone": None for host in TREE.hosts},
        "shop.vnfs.twin": replace(worked.SHOP.vnfs["nat"], name="twin"),
        f"{SHOP}.vnfs.twin": sound_plan()["services"]["shop"]["vnfs"]["nat"],
        "shop.affinities": affinity("zone", "nat", "twin", apart=True),
    }
    assert "shop: rule: nat and twin must be apart, but share instance nat-1" in violations(changes)


def test_traffic_inside_a_rack_does_not_pass_the_core():
    stated = flows("east", 200, "h1 rack:r1 h2")
    moved = {"plan.instances.nat-1.host": "h2", f"{SHOP}.vnfs.nat.host": "h2"}
    # Two hosts, and links of 3, 2 and 3 hops.
    moved["plan.footprints.east.value"] = 2 + 8 / 3
    assert violations(moved | {f"{SHOP}.links.2.flows": stated}) == []


def test_fast_setup_needs_a_container_site():
    changes = {"shop.subscriber.fast_setup": True, f"{WEST}.runtimes": {"vm"}}
    [fault] = violations(changes)
    assert "fw is at west, which has no container runtime for fast_setup" in fault


def test_only_a_half_duplex_link_counts_the_other_direction():
    booked = {"usage.links": {("core", "east"): 900}, "infra.links.core.a": "east"}
    booked["infra.links.core.b"] = "hub"
    assert violations(booked) == []
    [fault] = violations({**booked, "infra.links.core.half_duplex": True})
    assert "both directions together" in fault
