"""A vendor's settings reach Nova and Neutron, with Heat and without. The lab has no Cinder."""

import io
from base64 import b64decode
from contextlib import ExitStack
from dataclasses import replace
from secrets import token_hex

import pytest
import yaml

from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure, Site, Vim
from nfv_placer.model.service import Service, Vdu, Vnf
from nfv_placer.vim import Order, VimError, open_driver
from tests.fragments.handmade import fragments_of
from tests.openstack_lab.test_contract import FLAVOURS
from tests.vim.contract import DriverContract, ids, servers

both_ways = pytest.mark.parametrize("name", ["north", "south"], ids=["heat", "direct"])
OAM = {"name": "oam", "network": "oam", "floating_ip": "random", "floating_ip_pool": "public"}
OAM |= {"ip_addresses": ["10.9.0.19"], "allowed_addresses": ["10.9.0.5"]}
DATA = {"name": "data", "network": "wan", "mac_address": "fa:16:3e:00:00:19"}
VENDOR = {
    "vdus": {
        "a": {
            "ports": [OAM, DATA | {"port_security": False}],
            "user_data": "#cloud-config\nhostname: a\n",
            "metadata": {"role": "probe"},
        }
    },
    "network_settings": {
        "oam": {"cidr": "10.9.0.0/24", "gateway_ip": "10.9.0.254", "mtu": 1400}
        | {"dns_servers": ["10.9.0.53"], "allocation_pools": [["10.9.0.100", "10.9.0.200"]]},
        "wan": {"existing": "transit"},
    },
}


class Deployment:
    """One label in one region."""

    def __init__(self, region, folder, **settings):
        settings = {"cloud": "lab-operator", "region": region.name} | settings
        self.site = Site(region.name, flavours=FLAVOURS, vim=Vim("openstack", settings))
        self.driver = open_driver(region.name, self.site.vim, folder)
        self.label, self.notes = f"nfvp-whole-{token_hex(6)}", []

    def create(self, cpu=1, image="vnf", vendor=None):
        vnf = Vnf("a", (Vdu("a", cpu, 512, image=image),), vendor=vendor or {})
        name = self.site.name
        where = {"a": name}, Infrastructure({name: self.site})
        return self.order(fragments_of(Service("whole", {"a": vnf}), *where)[name])

    def order(self, fragment):
        return self.driver.create(Order(self.label, fragment, note=self.notes.append))


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack.callback


@pytest.fixture
def deployment(tmp_path, cleanup):
    def start(region, **settings):
        made = Deployment(region, tmp_path, **settings)
        cleanup(made.driver.delete, made.label)
        return made

    return start


@both_ways
def test_a_server_gets_every_setting(regions, deployment, name):
    api, run = regions[name].api, deployment(regions[name], security_groups="default")
    made = run.create(vendor=VENDOR)
    server = api.compute.get_server(servers(made)["a"].id)
    assert (server.has_config_drive, server.metadata["role"]) == ("True", "probe")
    assert b"hostname: a" in b64decode(server.user_data)
    data, oam = sorted(api.network.ports(device_id=server.id), key=lambda port: port.name)
    assert (data.mac_address, data.is_port_security_enabled) == (DATA["mac_address"], False)
    assert data.network_id == api.network.find_network("transit").id
    assert [each["ip_address"] for each in oam.fixed_ips] == ["10.9.0.19"]
    assert [each["ip_address"] for each in oam.allowed_address_pairs] == ["10.9.0.5"]
    subnet = api.network.get_subnet(oam.fixed_ips[0]["subnet_id"])
    assert (subnet.gateway_ip, subnet.dns_nameservers) == ("10.9.0.254", ["10.9.0.53"])
    assert api.network.get_network(oam.network_id).mtu == 1400
    assert [each.port_id for each in api.network.ips()] == [oam.id]

    assert ids(run.create(vendor=VENDOR)) == ids(made)
    with pytest.raises(InputError, match=r"both cannot have the address 10\.9\.0\.19"):
        run.create(cpu=2, vendor=VENDOR)


@both_ways
def test_a_member_admits_traffic_on_a_network_of_others(regions, deployment, name):
    neutron = regions[name].api.network
    run = deployment(
        regions[name], cloud="lab-member", transit_network="transit", port_chains=False
    )
    contract = DriverContract()
    contract.image = "vnf"
    run.order(contract.fragments(run.site, nat=1).fragment)
    ports = neutron.ports(network_id=neutron.find_network("transit").id)
    [[group]] = [port.security_group_ids for port in ports if port.device_id]
    rules = neutron.security_group_rules(security_group_id=group, direction="ingress")
    assert sorted(rule.ether_type for rule in rules) == ["IPv4", "IPv6"]
    assert any("only an admin or the owner of transit" in note for note in run.notes)


@pytest.mark.parametrize("cloud", ["lab-operator", "lab-member"])
def test_a_running_port_is_opened_in_place(regions, deployment, cloud):
    neutron = regions["north"].api.network
    run = deployment(regions["north"], cloud=cloud, transit_network="transit", port_chains=False)
    contract = DriverContract()
    contract.image = "vnf"

    def create(**settings):
        site = replace(run.site, vim=Vim("openstack", run.site.vim.settings | settings))
        made = run.order(contract.fragments(site, nat=1).fragment)
        ports = neutron.ports(network_id=neutron.find_network("transit").id)
        return made, next(port for port in ports if port.device_id)

    (before, closed), (after, opened) = create(port_security=True), create()
    assert (servers(after)["nat"].id, opened.id) == (servers(before)["nat"].id, closed.id)
    groups = len(closed.security_group_ids), len(opened.security_group_ids)
    assert groups == ((1, 0) if cloud == "lab-operator" else (1, 2))


def test_a_server_with_a_deleted_image_can_be_replaced(regions, deployment, cleanup):
    north = regions["north"]
    formats = {"disk_format": "raw", "container_format": "bare"}
    image = north.api.image.create_image("retired", data=io.BytesIO(bytes(1024)), **formats)
    cleanup(north.api.image.delete_image, image)
    run = deployment(north)
    run.create(image="retired")
    north.api.image.delete_image(image)
    made = run.create()
    run.driver.delete(run.label, made)
    assert list(north.ids().values()) == [servers(made)["a"].id]
    assert any("the image of whole-a is no longer active" in note for note in run.notes)


def test_an_admin_does_not_get_the_network_of_another_project(regions, deployment, cleanup):
    neutron = regions["south"].api.network
    cleanup(neutron.delete_network, neutron.create_network(name="theirs", project_id="f" * 32))
    with pytest.raises(VimError, match="only another project has one"):
        deployment(regions["south"], networks={"wan": "theirs"}).create(vendor=VENDOR)


def test_a_restricted_credential_deploys_without_heat(
    regions, deployment, cleanup, tmp_path, monkeypatch
):
    api = regions["north"].api
    user = api.current_user_id
    credential = api.identity.create_application_credential(user, token_hex(6))
    cleanup(api.identity.delete_application_credential, user, credential)
    auth = {"auth_url": api.auth["auth_url"], "application_credential_id": credential.id}
    auth["application_credential_secret"] = credential.secret
    clouds = {"restricted": {"auth_type": "v3applicationcredential", "auth": auth}}
    (tmp_path / "clouds.yaml").write_text(yaml.safe_dump({"clouds": clouds}))
    monkeypatch.setenv("OS_CLIENT_CONFIG_FILE", str(tmp_path / "clouds.yaml"))
    made = deployment(regions["north"], cloud="restricted").create()
    assert [each.kind for each in made] == ["server"]
