import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure, Site, Vim
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service, Vdu, Vnf
from nfv_placer.vim import Order, VimError, open_driver
from tests.fragments.handmade import fragments_of
from tests.vim.contract import DriverContract, ids, with_named_resources

HOSTS = {name: Host(name, Resources(12, 65536, 1e6), "r1") for name in ("h1", "h2")}


class TestMock(DriverContract):
    @pytest.fixture
    def site(self):
        return Site("north/1", datacentre=Datacentre(HOSTS, {"r1": Rack("r1")}))

    @pytest.fixture
    def connect(self, site, tmp_path):
        return lambda **settings: open_driver(site.name, Vim("mock", settings), tmp_path)

    def test_enforces_the_capacity_of_a_host(self, connect, site, labels):
        connect().create(self.order(labels[0], site, firewall=8))
        with pytest.raises(VimError, match="No valid host") as caught:
            connect().create(self.order(labels[1], site, firewall=5))
        assert (caught.value.cause, caught.value.host) == ("no_host", "h1")

    def test_volumes_take_no_disk_of_a_host(self, connect, site, labels):
        vnf = Vnf("db", (Vdu("db", 1, 512, 2e6, count=2, volume_mib=2e6),))
        where = {"db": site.name}, Infrastructure({site.name: site})
        fragment = fragments_of(Service("store", {"db": vnf}), *where)[site.name]
        assert [each.fault for each in connect().create(Order(labels[0], fragment))] == [None] * 2

    def test_enforces_the_capacity_of_a_site(self, connect, site, labels):
        small = replace(site, datacentre=None, capacity=Resources(4, 65536, 0))
        connect().create(self.order(labels[0], small, firewall=4))
        with pytest.raises(VimError, match="No valid host"):
            connect().create(self.order(labels[1], small, firewall=0.5))

    @pytest.mark.parametrize("has_hosts", [True, False])
    def test_enforces_and_releases_a_named_resource(self, connect, site, labels, has_hosts):
        site = with_named_resources(site if has_hosts else replace(site, datacentre=None), fpga=3)
        first, second = (self.order(each, site, resources={"fpga": 2}, nat=1) for each in labels)
        connect().create(first)
        with pytest.raises(VimError, match="No valid host"):
            connect().create(second)
        for label in labels:
            connect().delete(label)
        assert connect().create(second)

    def test_a_resource_that_the_site_does_not_list_is_absent(self, connect, site, labels):
        with pytest.raises(VimError, match="No valid host"):
            connect().create(self.order(labels[0], site, resources={"fpga": 1}, nat=1))

    def test_opens_a_state_file_without_named_resources(self, connect, site, labels):
        order = self.order(labels[0], site, firewall=1)
        made = connect().create(order)
        with closing(sqlite3.connect(connect().file)) as state:
            state.execute("DROP TABLE named_amounts")
        assert ids(connect().create(order)) == ids(made)

    def test_enforces_a_quota(self, connect, site, labels):
        with pytest.raises(VimError, match="Quota exceeded") as caught:
            connect(quota_cpu=3).create(self.order(labels[0], site, firewall=2, nat=2))
        assert caught.value.cause == "quota"

    def test_counts_injected_failures_between_commands(self, connect, site, labels):
        order = self.order(labels[0], site, firewall=1)
        for _ in range(2):
            with pytest.raises(VimError, match="north/1: create failed"):
                connect(fail="timeout", fail_times=2).create(order)
        assert connect(fail="timeout", fail_times=2).create(order)


@pytest.mark.parametrize(
    ("vim", "message"),
    [
        (Vim("opnstack"), "did you mean 'openstack'"),
        (Vim("mock", {"dealy": 1}), "did you mean 'delay'"),
        (Vim("mock", {"delay": "soon"}), "needs a number"),
        (Vim("mock", {"fail": True}), "needs one of no_host"),
        (Vim("mock", {"fail_on": "create"}), "needs a list"),
        (Vim("mock", {"fail_on": ["boot"]}), "needs any of create"),
    ],
)
def test_refuses_wrong_settings(vim, message, tmp_path):
    with pytest.raises(InputError, match=message):
        open_driver("north", vim, tmp_path)
