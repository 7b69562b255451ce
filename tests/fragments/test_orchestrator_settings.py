"""Settings from descriptors and parameters, as they arrive in OSM's and Open Baton's formats."""

import json
from dataclasses import replace

import yaml

from nfv_placer.fragments.carried import not_carried
from nfv_placer.fragments.writers import openbaton, openbaton_tosca, osm
from tests.descriptors.dialects.samples import read
from tests.descriptors.dialects.test_openbaton import from_json
from tests.descriptors.dialects.test_openbaton_settings import vnfc, with_vdu
from tests.descriptors.dialects.test_osm import BESIDE, sol006
from tests.descriptors.dialects.test_osm_settings import point, slice_of, vnfd_with
from tests.fragments.handmade import fragments_of, managed_by


def at_hamburg(service, **settings):
    unlinked = replace(service, links=(), chains=())
    sites = dict.fromkeys(service.vnfs, "hamburg")
    return fragments_of(unlinked, sites, managed_by("mock", **settings))["hamburg"]


def osm_config(service, **settings):
    return yaml.safe_load(osm.WRITER.render([at_hamburg(service, **settings)]))


def test_osms_parameters_are_kept_and_only_the_accounts_change(tmp_path):
    vdus = [{"id": "vm", "vim-flavor-id": "f-1"}]
    given = {
        "vld": [{"name": "data", "vim-network-name": "provider"}],
        "additionalParamsForVnf": [{"member-vnf-index": "1", "additionalParams": {"vnf": [1]}}],
        "wim_account": "wan",
    }
    pinned = {"vnf": [{"member-vnf-index": 1, "vimAccountId": "hamburg", "vdu": vdus}]}
    service = read(tmp_path, sol006(), BESIDE, given | pinned | {"placement-engine": "PLA"})
    members = [{"member-vnf-index": index, "vim_account": "hamburg"} for index in "12"]
    assert osm_config(service) == given | {"vnf": [members[0] | {"vdu": vdus}, members[1]]}
    renamed = osm_config(service, networks={"data": "local"})
    assert renamed["vld"] == [{"name": "data", "vim-network-name": {"hamburg": "local"}}]


def test_a_slices_config_has_an_entry_for_each_subnet(tmp_path):
    members = [{"member-vnf-index": index, "vim_account": "hamburg"} for index in "12"]
    assert osm_config(read(tmp_path, *slice_of()), networks={"trunk": "wan"}) == {
        "netslice-subnet": [{"id": name, "vnf": members} for name in ("north", "south")],
        "netslice-vld": [{"name": "trunk", "vim-network-name": {"hamburg": "wan"}}],
    }


def test_open_batons_addresses_reach_osms_parameters(tmp_path, caplog):
    vnfd = with_vdu(vnfc=[vnfc({"fixedIp": "192.0.2.7", "floatingIp": "198.51.100.1"})])
    vnfd["virtual_link"] = [{"name": "lan", "cidr": "192.0.2.0/24", "dns": ["192.0.2.2"]}]
    config = osm_config(from_json(tmp_path, vnfd))
    port = {"name": "box-1_port_0", "ip-address": "192.0.2.7", "floating-ip-required": True}
    assert config["vnf"][0]["vdu"] == [{"id": "box-1", "interface": [port]}]
    assert config["vld"][0]["ip-profile"] == {
        "ip-version": "ipv4",
        "subnet-address": "192.0.2.0/24",
        "dns-server": [{"address": "192.0.2.2"}],
    }
    assert "so it is not 198.51.100.1" in caplog.text


def test_osms_settings_reach_open_baton_or_are_named(tmp_path):
    inner = point("eth0", **{"ip-address": "10.1.0.7", "mac-address": "02:00:00:00:00:07"})
    link = {"name": "data", "ip-profile": {"subnet-address": "10.1.0.0/24"}}
    service = read(tmp_path, sol006(), vnfd_with({"int-cpd": [inner]}), {"vld": [link]})
    fragment = at_hamburg(service)
    nsd = json.loads(openbaton.WRITER.render(fragment, ()))
    assert nsd["vld"] == [{"name": "data", "cidr": "10.1.0.0/24"}]
    assert nsd["vnfd"][0]["vdu"][0]["vnfc"][0]["connection_point"] == [
        {"virtual_link_reference": "data", "fixedIp": "10.1.0.7", "interfaceId": 0}
    ]
    in_json, in_tosca = (
        " ".join(not_carried(fragment, each.WRITER.carries, "it"))
        for each in (openbaton, openbaton_tosca)
    )
    assert "the mac_address of the port eth0" in in_json
    assert "ip_addresses" not in in_json
    assert "ip_addresses" in in_tosca
    assert "cidr" in in_tosca
