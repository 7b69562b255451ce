"""Flavours, images and volumes: what the engine books, and what the checker accepts."""

from dataclasses import replace
from math import inf

import pytest

from nfv_placer import place
from nfv_placer.inspection import describe
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import Flavour, Function, Infrastructure, Prices, Site, Vim
from nfv_placer.model.plan_format import plan_from_dict
from nfv_placer.model.policies import Location
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vdu, Vnf
from nfv_placer.model.sizing import image_at
from nfv_placer.model.usage import IDLE
from nfv_placer.verify import find_violations

FLAVOURS = (
    Flavour("small", Resources(2, 2048, 20)),
    Flavour("general", Resources(4, 8192, 40, named={"gpu": 2})),
    Flavour("pinned", Resources(4, 16384, 40, named={"gpu": 1})),
    Flavour("large", Resources(8, 32768, 80, named={"gpu": 2})),
)
PLAIN = Site("x", capacity=Resources(inf, inf, inf, named={"gpu": 9}), price=Prices(1, 1, 1024))
LISTING = replace(PLAIN, flavours=FLAVOURS)
MINIMUMS = {"big": Resources(0, 4096, 30), "huge": Resources(0, 0, 60)}
IMAGED = replace(LISTING, image_minimums=MINIMUMS, vim=Vim(settings={"image": "huge"}))
SMALL = Vdu("v", 2, 1024)
REQUIRED = replace(SMALL, flavour="pinned", flavour_required=True)
VOLUME = replace(SMALL, storage_mib=510, volume_mib=500)


def service(vdu, traffic_cpu=0, name="s", **more):
    vnfs, ends = {"f": Vnf("f", (vdu,), cpu_per_gbps=traffic_cpu)}, {"e": Endpoint("e", "x")}
    return Service(name, vnfs, ends, (Link("e", "f", bandwidth_mbps=1000),), **more)


def only(site):
    return Infrastructure({"x": site})


def with_hosts(storage=inf, **more):
    hosts = {name: Host(name, Resources(4, inf, 30), "r", zone=f"zone-{name}") for name in "gh"}
    datacentre = Datacentre(hosts, {"r": Rack("r")})
    return only(Site("x", capacity=Resources(inf, inf, storage), datacentre=datacentre, **more))


@pytest.mark.parametrize(
    ("given", "site", "flavour", "size"),
    [
        (service(REQUIRED), LISTING, "pinned", (4, 16384, 40)),
        (service(REQUIRED, 2), LISTING, "pinned", (4, 16384, 40)),
        (service(replace(REQUIRED, cpu=6)), LISTING, "pinned", (4, 16384, 40)),
        (service(REQUIRED), PLAIN, None, (2, 1024, 0)),
        (service(replace(SMALL, flavour="pinned")), LISTING, "pinned", (4, 16384, 40)),
        (service(replace(SMALL, flavour="pinned"), 1), LISTING, "large", (8, 32768, 80)),
        (
            service(replace(SMALL, flavour="pinned", resources={"gpu": 2})),
            LISTING,
            "large",
            (8, 32768, 80),
        ),
        (service(replace(SMALL, flavour="other")), LISTING, "small", (2, 2048, 20)),
        (service(VOLUME), LISTING, "small", (2, 2048, 520)),
        (service(VOLUME), PLAIN, None, (2, 1024, 510)),
        (service(replace(VOLUME, min_disk_mib=15)), PLAIN, None, (2, 1024, 515)),
        (service(replace(SMALL, min_disk_mib=15)), PLAIN, None, (2, 1024, 15)),
        (service(replace(SMALL, min_memory_mib=1100)), PLAIN, None, (2, 1100, 0)),
        (
            service(replace(SMALL, flavour="small", min_disk_mib=30)),
            LISTING,
            "general",
            (4, 8192, 40),
        ),
        (service(replace(SMALL, image="big")), IMAGED, "general", (4, 8192, 40)),
        (service(replace(SMALL, image="big", flavour="small")), IMAGED, "general", (4, 8192, 40)),
        (service(replace(SMALL, image="tiny")), IMAGED, "small", (2, 2048, 20)),
        (service(SMALL), IMAGED, "large", (8, 32768, 80)),
        (service(replace(VOLUME, image="big")), replace(IMAGED, flavours=()), None, (2, 4096, 530)),
        (service(SMALL), replace(IMAGED, flavours=()), None, (2, 1024, 60)),
        (
            service(replace(SMALL, image="huge", other_images=("big", "tiny"))),
            replace(IMAGED, images=frozenset({"tiny", "big"})),
            "general",
            (4, 8192, 40),
        ),
    ],
)
def test_the_booked_flavour_and_size(given, site, flavour, size):
    plan = place([given], only(site))
    (server,) = plan.admitted["s"].vnfs["f"].servers
    assert (server.flavour, server.size[:]) == (flavour, size)
    assert plan.admitted["s"].cost.storage == size[2]
    assert plan_from_dict(plan.to_dict()).admitted["s"].vnfs["f"].servers == (server,)
    assert describe(given, only(site))["vnfs"]["f"]["sites"]["x"]["storage_mib"] == size[2]


@pytest.mark.parametrize(
    ("given", "site", "reason", "fault"),
    [
        (service(REQUIRED, 3), LISTING, "its traffic takes it to 5", "cannot have pinned"),
        (
            service(REQUIRED),
            replace(LISTING, flavours=FLAVOURS[:2]),
            "pinned, which x does not list",
            "cannot have pinned",
        ),
        (service(REQUIRED), IMAGED, "too small for its image", "cannot have pinned"),
        (
            service(replace(REQUIRED, resources={"gpu": 2})),
            LISTING,
            "or its resources",
            "cannot have pinned",
        ),
        (
            service(replace(SMALL, image="a", other_images=("b",))),
            replace(PLAIN, images=frozenset("c")),
            "needs a site with the image a or b",
            "lacks the image a or b",
        ),
    ],
)
def test_a_site_without_the_flavour_or_an_image_is_excluded(given, site, reason, fault):
    assert reason in place([given], only(site)).refused["s"].reason
    assert fault in find_violations(place([given], only(PLAIN)), [given], only(site))[0]


def test_a_plan_that_leaves_out_a_floor_fails():
    plan = place([service(SMALL)], only(PLAIN))
    for vdu, site in (
        (replace(SMALL, min_memory_mib=1100), PLAIN),
        (replace(SMALL, min_disk_mib=5), PLAIN),
        (SMALL, replace(IMAGED, flavours=())),
    ):
        assert "it takes" in find_violations(plan, [service(vdu)], only(site))[0]


def test_the_image_to_boot_is_the_first_that_the_site_has():
    vdu = replace(SMALL, image="a", other_images=("b", "c"))
    found = [image_at(vdu, replace(PLAIN, images=each)) for each in (None, {"c", "b"}, {"d"})]
    assert found == ["a", "b", None]
    assert (image_at(SMALL, IMAGED), image_at(SMALL, PLAIN)) == ("huge", None)


def test_a_shared_instance_can_boot_the_default_image():
    given = Service("s", {"f": Vnf.sized("f", 1, function="nat", shared=True)})
    sites = Infrastructure({"x": IMAGED}, functions={"nat": Function("nat", (Resources(2),))})
    plan = place([given], sites)
    assert plan.instances["nat-1"].flavour == "large"
    without_large = replace(sites, sites={"x": replace(IMAGED, flavours=FLAVOURS[:3])})
    assert "no size of nat" in find_violations(plan, [given], without_large)[0]


def test_the_checker_matches_names_as_the_planner_does():
    given = Service("s", {"f": Vnf.sized("f", 1, function="NAT")})
    sites = only(Site("x", price=Prices(functions={"nat": 2})))
    plan = place([given], sites)
    assert (plan.objective.value, find_violations(plan, [given], sites)) == (2, [])


def test_volumes_count_against_the_stated_storage_and_not_the_hosts_disks():
    sites = with_hosts(1000)
    usage = IDLE.plus(place([service(VOLUME)], sites), sites)
    assert usage.sites["x"].storage_mib == 510
    assert [size.storage_mib for size in usage.hosts["x"].values()] == [10]
    refusal = place([service(VOLUME)], sites, usage=usage).refused["s"]
    assert [(each.current, each.needed) for each in refusal.suggestions] == [(1000, 1020)]
    assert place([service(replace(SMALL, storage_mib=30))], sites, usage=usage).admitted
    plan = place([service(VOLUME)], with_hosts(), usage=usage)
    assert "the capacity is 1000" in find_violations(plan, [service(VOLUME)], sites, usage)[0]


@pytest.mark.parametrize("volume", [0, 500])
def test_max_utilisation_still_caps_the_hosts_disks(volume):
    vdu = replace(SMALL, storage_mib=20 + volume, volume_mib=volume)
    batch, capped = [service(vdu, name=name) for name in "st"], with_hosts(max_utilisation=0.5)
    plan = place(batch, capped)
    assert (plan.status, len(plan.admitted)) == ("optimal", 1)
    usage = IDLE.plus(plan, capped)
    assert place(batch[:1], capped, usage=usage).refused
    (fault,) = find_violations(
        place(batch[:1], with_hosts(), usage=usage), batch[:1], capped, usage
    )
    assert "needs 20 MiB of storage; the capacity is 30, of which 20" in fault


def test_a_plan_may_leave_out_its_volumes_but_not_misstate_them():
    sites, given = with_hosts(), service(VOLUME)
    content = place([given], sites).to_dict()
    vnf = content["services"]["s"]["vnfs"]["f"]
    vnf["servers"][0]["volume_mib"] = 510
    (fault,) = find_violations(plan_from_dict(content), [given], sites)
    assert "volume_mib of f is stated as 510; it is 500" in fault
    del vnf["servers"][0]["volume_mib"]
    assert find_violations(plan_from_dict(content), [given], sites) == []
    del vnf["servers"]
    assert find_violations(plan_from_dict(content), [given], sites) == []


def test_a_plan_of_the_first_release_is_checked_as_that_release_read_the_service():
    vdu = replace(SMALL, storage_mib=30)
    content = place([service(vdu)], only(LISTING)).to_dict()
    today = [service(replace(vdu, volume_mib=30, min_memory_mib=9000))]
    assert find_violations(plan_from_dict(content), today, only(LISTING))
    del content["services"]["s"]["ignored"]
    assert find_violations(plan_from_dict(content), today, only(LISTING)) == []


def test_a_vendors_zone_holds_for_its_vdu_where_the_infrastructure_has_it():
    def zoned(*zones):
        vnf = Vnf("f", (Vdu("a", 1), Vdu("b", 1)))
        rules = tuple(
            Location(f"{vdu}.zone", ("f",), zones=(zone,), if_known=True, vdus=(vdu,))
            for vdu, zone in zip("ab", zones, strict=True)
        )
        return [Service("s", {"f": vnf}, locations=rules)]

    plan = place(zoned("zone-h", "zone-g"), with_hosts())
    assert [server.host for server in plan.admitted["s"].vnfs["f"].servers] == ["h", "g"]
    (fault,) = find_violations(plan, zoned("zone-h", "zone-h"), with_hosts())
    assert fault.startswith("s: b.zone: f is at x, on g")
    assert (
        find_violations(replace(plan, first_release=True), zoned("zone-g", "zone-h"), with_hosts())
        == []
    )
    plan = place(zoned("zone-h", "elsewhere"), with_hosts())
    assert [server.host for server in plan.admitted["s"].vnfs["f"].servers] == ["h", "h"]
    assert "b.zone is not applied" in plan.notes[0]
