import pytest

from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import Flavour, Site, Vim
from nfv_placer.model.resources import Resources
from nfv_placer.vim import open_driver
from tests.vim.contract import DriverContract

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
        return Site(
            region,
            flavours=FLAVOURS,
            datacentre=Datacentre({name: host}, {"rack": Rack("rack")}),
            vim=Vim("openstack", settings),
        )

    @pytest.fixture
    def connect(self, site, tmp_path):
        return lambda: open_driver(site.name, site.vim, tmp_path)
