from dataclasses import replace

import pytest

from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import Flavour, Site, Vim
from nfv_placer.model.resources import Resources
from nfv_placer.vim import Order, open_driver
from tests.vim.contract import DriverContract, ids, servers

FLAVOURS = Flavour("small", Resources(1, 512, 1024)), Flavour("medium", Resources(2, 2048, 10240))


class TestOpenStack(DriverContract):
    image = "vnf"

    @pytest.fixture(
        params=[("RegionOne", "r1-host2"), ("RegionTwo", "r2-host2")], ids=["heat", "direct"]
    )
    def site(self, request):
        region, name = request.param
        host = Host(name, Resources(64, 32256, 204800), "rack", zone="az1")
        settings = {"cloud": "lab-operator", "region": region, "transit_network": "transit"}
        settings["external_network"] = "public"
        return Site(
            region,
            flavours=FLAVOURS,
            datacentre=Datacentre({name: host}, {"rack": Rack("rack")}),
            vim=Vim("openstack", settings),
        )

    @pytest.fixture
    def connect(self, site, tmp_path):
        return lambda: open_driver(site.name, site.vim, tmp_path)

    def test_floating_ips_shared_vnf_ports_and_a_second_chain(self, connect, site, labels, regions):
        (region,) = (each for each in regions.values() if each.name == site.name)
        neutron, notes = region.api.network, []
        fragment = self.fragments(site, firewall=1).fragment
        (server,) = (firewall := fragment.vnfs["firewall"]).servers
        ports = server.ports[0]._replace(floating_ip="random"), *server.ports[1:]
        firewall = replace(firewall, servers=(server._replace(ports=ports),))
        exposed = Order(labels[0], replace(fragment, vnfs={"firewall": firewall}))
        made = connect().create(exposed)
        (address,) = neutron.ips()
        host = servers(made)["firewall"]
        assert neutron.get_port(address.port_id).device_id == host.id
        assert ids(connect().create(exposed)) == ids(made)

        # Any server will do as a shared instance.
        orders = self.fragments(site, shared=True, nat=1)
        (instance,) = orders.instances.values()
        connect().create(Order(labels[1], orders.fragment, {instance.alias: host}, notes.append))
        assert len(list(region.api.compute.server_interfaces(host.id))) == 4
        connect().delete(labels[1])
        assert len(list(region.api.compute.server_interfaces(host.id))) == 2
        assert ids(connect().inspect(labels[0])) == ids(made)

        connect().create(Order(labels[1], fragment, note=notes.append))
        assert sorted(len(each.flow_classifiers) for each in neutron.sfc_port_chains()) == [0, 1]
        assert "needs a flow classifier from you" in notes[-1]
