"""Each built-in rule: the sites that it excludes, the reason that it gives, and its waiver."""

from dataclasses import replace

import pytest

from nfv_placer import place
from nfv_placer.engine.explain.obstacles import first_variant, obstacles, unplaceable_vnf
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.location import allowed_hosts
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Flavour, Function, Infrastructure, Prices, Site
from nfv_placer.model.policies import Affinity, Location, Subscriber, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Service, Vdu, Vnf

HOSTS = {name: Host(name, Resources(4), "r", zone=f"zone-{name}") for name in "gh"}
DATACENTRE = Datacentre(HOSTS, {"r": Rack("r")})
SITE = Site(
    "x",
    coordinates=Coordinates(50, 10),
    runtimes=frozenset({"vm"}),
    images=frozenset(),
    excluded_functions=frozenset({"nat"}),
    datacentre=DATACENTRE,
)
HOME = {"home": Endpoint("home", coordinates=Coordinates(51, 10))}
REPLICAS = Vnf("f", (Vdu("v", 1, count=2),))


def service(vnf=None, **more):
    return Service("s", {"f": vnf or Vnf.sized("f", 1)}, **more)


def located(**conditions):
    return service(endpoints=HOME, locations=(Location("where", **conditions),))


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (located(exclude=("x",)), "where: not at x"),
        (located(tags=("eu",)), "where: only sites tagged eu"),
        (located(hosts=("k",)), "where: only the hosts k"),
        (located(zones=("k",)), "where: only the zones k"),
        (located(near="home", within_km=9), "where: within 9 km of home, and x is 111.2 km away"),
        (service(subscriber=Subscriber(ban=("x",))), "subscriber: ban on x"),
        (service(subscriber=Subscriber(fast_setup=True)), "needs a site with containers"),
        (service(Vnf.sized("f", 1, runtime="dpdk")), "f needs a site with the dpdk runtime"),
        (service(Vnf.sized("f", 1, function="nat")), "f needs a site that does not exclude nat"),
        (service(Vnf("f", (Vdu("v", 1, image="i"),))), "f needs a site with the image i"),
        (service(Vnf.sized("f", 5)), "no host of x is large enough for f"),
        (service(Vnf("f", (Vdu("v", 3, count=3),))), "f needs 9 vCPUs of CPU, and x has 8 free"),
        (service(Vnf.sized("f", 1, resources={"key": 2})), "f needs 2 key, which no site has"),
        (
            service(REPLICAS, affinities=(Affinity("ha", (Target("f", "v"),), "site", True),)),
            "ha: f/v apart by site, but the servers of one VNF share a site",
        ),
    ],
)
def test_a_rule_says_why_it_excludes_a_site_and_can_be_waived(given, reason):
    infrastructure = Infrastructure({"x": SITE})
    problem = Problem((given,), infrastructure)
    assert any(reason in each for each in obstacles(first_variant(problem), 0, 0))
    assert unplaceable_vnf(problem).startswith("no site of 1 can take f: ")
    assert place([given], infrastructure).services["s"].conflict


def test_a_budget_is_raised_to_the_cost_of_the_cheapest_placement():
    sites = Infrastructure({"x": Site("x", price=Prices(cpu=3))})
    refusal = place([service(subscriber=Subscriber(budget=1))], sites).services["s"]
    assert refusal.reason == "subscriber needs budget of at least 3; it is 1"


def test_a_vnf_that_is_larger_than_every_flavour_is_refused():
    site = Site("x", flavours=(Flavour("small", Resources(0.5)),))
    refusal = place([service()], Infrastructure({"x": site})).services["s"]
    assert refusal.conflict == ("the sizes of the sites' flavours",)
    assert "f needs a site with a large enough flavour" in refusal.reason


@pytest.mark.parametrize(
    ("conditions", "hosts"),
    [({"hosts": ("h",)}, {"h"}), ({"zones": ("zone-g",)}, {"g"}), ({"sites": ("x",)}, None)],
)
def test_hosts_and_zones_restrict_the_hosts_of_a_site(conditions, hosts):
    request = first_variant(Problem((located(**conditions),), Infrastructure({"x": SITE})))
    assert allowed_hosts(request, 0, 0, DATACENTRE) == hosts
    assert place([located(**conditions)], Infrastructure({"x": SITE})).admitted


def test_the_sizes_and_licences_of_a_function_are_explained():
    shared = service(Vnf.sized("f", 3, function="nat", shared=True))
    sites = Infrastructure({"x": Site("x")})

    def refusal(cpu, licences):
        functions = {"nat": Function("nat", (Resources(cpu),), licences)}
        return place([shared], replace(sites, functions=functions)).services["s"]

    assert refusal(4, 0).reason == "nat needs licences of at least 1; it is 0"
    assert refusal(2, None).conflict == ("the sizes of nat's instances",)
    assert "f needs 3 vCPUs, and the largest instance of nat has 2" in refusal(2, None).reason
