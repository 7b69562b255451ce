"""The parts of a plan that follow from the choice of sites: gateways, reports, notes and hosts."""

from dataclasses import replace

from nfv_placer import place
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Link, Service, Vnf

SITES = {name: Site(name, price=Prices(price)) for price, name in enumerate("xy", 1)}
INFRASTRUCTURE = Infrastructure(SITES, links={"l": PhysicalLink("l", "x", "y")})


def service(names, **more):
    return Service("s", {name: Vnf.sized(name, 2) for name in names}, **more)


def test_a_gateway_does_not_take_the_name_of_a_vnf():
    pinned = Location("pin", ("b",), ("y",))
    split = service(["a", "b", "a_b_out"], links=(Link("a", "b"),), locations=(pinned,))
    (link,) = place([split], INFRASTRUCTURE).services["s"].links
    assert link.gateways == (("x", "a_b_out_"), ("y", "a_b_in"))


def test_satisfaction_counts_first_and_second_choices():
    pinned = service("abc", locations=(Location("pin", ("b",), ("y",)),))
    assert place([pinned], INFRASTRUCTURE, objective="preference").satisfaction == (3, 2, 1)


def test_a_rule_that_is_left_to_the_vim_is_noted():
    apart = Affinity("apart", (Target("a"), Target("b")), "host", apart=True)
    plan = place([service("ab", affinities=(apart,))], INFRASTRUCTURE)
    assert "s: apart is left to the VIM of x, where the infrastructure describes no hosts" in (
        plan.notes
    )


def test_sites_are_chosen_again_when_the_hosts_cannot_take_their_vnfs():
    """The site x has 6 vCPUs, but each of its two hosts takes only one VNF."""
    hosts = {name: Host(name, Resources(3), "r") for name in "gh"}
    small = replace(SITES["x"], datacentre=Datacentre(hosts, {"r": Rack("r")}))
    plan = place([service("abc")], replace(INFRASTRUCTURE, sites=SITES | {"x": small}))
    assert (plan.status, plan.objective.value) == ("optimal", 8)
