"""The engine's own handling of required flavours, volumes and runtimes, on one case each."""

from dataclasses import replace

from nfv_placer import place
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.mip.instances import add_one_runtime
from nfv_placer.engine.mip.model import MipModel
from tests.verify.test_runtimes import SITES, batch
from tests.verify.test_servers import LISTING, REQUIRED, VOLUME, only, service, with_hosts


def test_a_required_flavour_that_traffic_outgrows_is_named():
    refusal = place([service(REQUIRED, 3)], only(LISTING)).refused["s"]
    assert refusal.conflict[0] == "f must have the flavour pinned"
    assert "which has 4 vCPUs at x, and its traffic takes it to 5" in refusal.reason


def test_the_hosts_disks_limit_root_disks_only():
    services = [service(replace(VOLUME, storage_mib=520), name=name) for name in "st"]
    assert len(place(services, with_hosts()).admitted) == 2
    assert len(place(services, with_hosts(max_utilisation=0.5)).admitted) == 1


def test_an_instance_serves_one_runtime():
    plan = place(batch("vm", "container", None), SITES)
    assert sorted(each.runtime for each in plan.instances.values()) == ["container", "vm"]
    model = MipModel()
    counts = [
        (model.add_variable(-n, upper=n), runtime, n)
        for n, runtime in enumerate((None, None, "vm", "dpdk"))
    ]
    add_one_runtime(model, counts)
    assert [round(value) for value in model.solve(Clock()).values[:4]] == [0, 1, 0, 3]
