import json
from dataclasses import replace

from nfv_placer.fragments.writers import tacker
from nfv_placer.model.service import Link, Service, Vnf
from tests.fragments.handmade import APART, BRANCH, CORE, SPLIT, fragments_of, managed_by

SITES = managed_by("openstack", vim_id="3f2a", transit_network="wan", networks={"CP1": "public"})
PACKAGED = {
    "dialect": "sol001",
    "entry": "top.yaml",
    "descriptor_id": "b1bb",
    "flavour_id": "ha",
    "level": "large",
    "connections": {"outside": "data"},
    "vdus": {"proxy": {"ports": [{"name": "eth0", "network": "data"}]}},
}


def requests(service, sites, site):
    files = tacker.WRITER.render(fragments_of(service, sites, SITES)[site], [])
    return {name: json.loads(data) for name, data in files.items()}


def points(request):
    links = request["extVirtualLinks"]
    return {link["resourceId"]: [each["cpdId"] for each in link["extCps"]] for link in links}


def with_web(**vendor):
    return replace(CORE, vnfs={**CORE.vnfs, "web": replace(CORE.vnfs["web"], vendor=vendor)})


def test_a_packaged_vnf_is_instantiated_at_its_flavour_level_and_vim():
    files = requests(with_web(**PACKAGED), APART, "frankfurt")
    assert files["web.create.json"] == {"vnfdId": "b1bb", "vnfInstanceName": "core-web"}
    request = files["web.instantiate.json"]
    assert (request["flavourId"], request["instantiationLevelId"]) == ("ha", "large")
    assert list(request["vimConnectionInfo"].values()) == [
        {"vimId": "3f2a", "vimType": "ETSINFV.OPENSTACK_KEYSTONE.V_3"}
    ]
    assert points(request) == {"wan": ["eth0"]}


def test_an_external_connection_point_replaces_the_port_that_it_exposes():
    mappings = {"requirements": {"outside": ["ExtCp", "external_virtual_link"]}}
    service = with_web(**PACKAGED, vnfd={"topology_template": {"substitution_mappings": mappings}})
    assert points(requests(service, APART, "frankfurt")["web.instantiate.json"]) == {
        "wan": ["ExtCp"]
    }


def test_a_link_for_which_the_package_has_no_port_is_reported(caplog):
    service = replace(
        with_web(**PACKAGED),
        endpoints=BRANCH.endpoints,
        links=(Link("office", "web"),),
    )
    assert points(requests(service, APART, "frankfurt")["web.instantiate.json"]) == {
        "wan": ["eth0"]
    }
    assert "the VNFD of web has no connection point for office_to_web" in caplog.text


def test_an_unconnected_point_gets_its_network_from_the_settings_or_is_reported(caplog):
    vdus = {"proxy": {"ports": [{"name": "CP1"}, {"name": "CP2"}]}}
    service = replace(with_web(**PACKAGED | {"vdus": vdus, "connections": {}}), networks=())
    assert points(requests(service, APART, "frankfurt")["web.instantiate.json"]) == {
        "public": ["CP1"]
    }
    assert "web has no network for CP2; set vim.networks at frankfurt" in caplog.text


def test_networks_and_packages_that_tacker_needs_first_are_named(caplog):
    files = requests(BRANCH, SPLIT, "hamburg")
    assert points(files["ids.instantiate.json"]) == {"branch-firewall_to_ids": ["firewall_to_ids"]}
    assert "create branch-office_to_firewall and branch-firewall_to_ids first" in caplog.text
    assert "needs a SOL001 package for firewall and ids" in caplog.text


def test_fixed_addresses_are_requested_and_missing_manifests_are_named(caplog):
    port = {"name": "eth0", "network": "oam", "ip_addresses": ["10.0.0.7"]}
    vendor = {"connections": {"oam": "oam"}, "vdus": {"a": {"ports": [port]}}}
    service = Service("lone", {"a": Vnf.sized("a", 1, 512, runtime="container", vendor=vendor)})
    files = tacker.WRITER.render(fragments_of(service, {"a": "hamburg"})["hamburg"], ())
    [link] = json.loads(files["a.instantiate.json"])["extVirtualLinks"]
    [data] = link["extCps"][0]["cpConfig"]["eth0_1"]["cpProtocolData"]
    assert data["ipOverEthernet"]["ipAddresses"][0]["fixedAddresses"] == ["10.0.0.7"]
    assert "lcm-kubernetes-def-files" in caplog.text
