"""VNFs of different runtimes never share an instance."""

from dataclasses import replace

import pytest

from nfv_placer import place
from nfv_placer.model.infrastructure import Function, Infrastructure, Prices, Site
from nfv_placer.model.plan_format import plan_from_dict
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.usage import IDLE
from nfv_placer.verify import find_violations

SITES = Infrastructure(
    {"x": Site("x", price=Prices(1))}, functions={"nat": Function("nat", (Resources(8),))}
)


def batch(*runtimes):
    return [
        Service(f"s{n}", {"f": Vnf.sized("f", 1, function="nat", shared=True, runtime=runtime)})
        for n, runtime in enumerate(runtimes)
    ]


def booked(*runtimes):
    usage = IDLE
    for runtime in runtimes:
        usage = usage.plus(place(batch(runtime), SITES, usage=usage), SITES)
    return usage


@pytest.mark.parametrize("strategy", ["exact", "fast", "sharing-ilp"])
def test_each_runtime_gets_its_own_instance(strategy):
    plan = place(batch(None, "vm", "container", "vm"), SITES, strategy=strategy)
    instances = plan_from_dict(plan.to_dict()).instances
    assert sorted(each.runtime for each in instances.values()) == ["container", "vm"]
    assert plan.status == "optimal" or strategy == "fast"


@pytest.mark.parametrize("strategy", ["exact", "sharing-ilp"])
@pytest.mark.parametrize(("runtime", "joins"), [(None, True), ("vm", True), ("dpdk", False)])
def test_a_running_instance_keeps_the_runtime_of_its_vnfs(strategy, runtime, joins):
    plan = place(batch(runtime), SITES, usage=booked(None, "vm"), strategy=strategy)
    assert [each.running for each in plan.instances.values()] == [joins]


def test_the_checker_rejects_mixed_runtimes():
    (fault,) = find_violations(place(batch(None, None), SITES), batch("vm", "dpdk"), SITES)
    assert fault == "s1: f needs the dpdk runtime, but nat-1 has the vm runtime"
    plan = place(batch(None), SITES, usage=booked(None))
    assert "has the vm runtime" in find_violations(plan, batch("dpdk"), SITES, booked("vm"))[0]
    stated = {"nat-1": plan.instances["nat-1"]._replace(runtime="dpdk")}
    plan = replace(plan, instances=stated)
    assert "says otherwise" in find_violations(plan, batch(None), SITES, booked("vm"))[0]
    assert "has the dpdk runtime" in find_violations(plan, batch("vm"), SITES, booked(None))[0]
