"""Named resources in the site stage: capacity, prices, utilisation and refusals."""

import pytest

from nfv_placer import place
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import Infrastructure, Prices, Site
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.usage import Usage


def site(name, widgets=None, price=0.0):
    capacity = Resources(64, 1e6, 1e6, named=None if widgets is None else {"widget": widgets})
    return Site(name, capacity=capacity, price=Prices(cpu=1, resources={"widget": price}))


def infrastructure(*sites):
    return Infrastructure({each.name: each for each in sites})


def service(*widgets):
    vnfs = [Vnf.sized(f"f{n}", 1, resources={"widget": each}) for n, each in enumerate(widgets)]
    return Service("s", {vnf.name: vnf for vnf in vnfs})


def test_they_are_limited_and_priced():
    sites = infrastructure(site("none"), site("cheap", 3, 1), site("costly", 9, 5))
    placement = place([service(2, 3)], sites).services["s"]
    assert [vnf.site for vnf in placement.vnfs.values()] == ["costly", "cheap"]
    assert (placement.cost.resources, placement.cost.total) == (13, 15)


def test_balance_counts_them_in_the_utilisation():
    usage = Usage({"a": Resources(named={"widget": 3}), "b": Resources(16)})
    sites = infrastructure(site("a", 4), site("b", 4))
    plan = place([service(0)], sites, objective="balance", usage=usage)
    assert plan.services["s"].vnfs["f0"].site == "b"


@pytest.mark.parametrize(("widgets", "has"), [(None, 0), (0, 0), (1, 1)])
def test_a_refusal_suggests_the_missing_amount(widgets, has):
    refusal = place([service(2)], infrastructure(site("a", widgets))).services["s"]
    assert refusal.conflict == ("the free widget of the sites",)
    assert refusal.reason == f"a needs resources.widget of at least 2; it is {has}"


def test_a_refusal_names_the_resource_that_no_single_host_has_enough_of():
    hosts = {name: Host(name, Resources(8, named={"widget": 1}), rack="r") for name in "gh"}
    sites = infrastructure(Site("a", datacentre=Datacentre(hosts, {"r": Rack("r")})))
    assert "widget" in place([service(2)], sites).services["s"].reason
