"""Inputs on which other tools are known to fail."""

import json
import socket

import pytest

from nfv_placer.model.errors import InputError
from tests.descriptors.dialects import test_openbaton as openbaton
from tests.descriptors.dialects.samples import (
    NODES,
    link,
    node,
    plan,
    policy,
    read,
    servers,
    sites_of,
    template,
    vdu,
    vnf,
    vnfd,
    warned,
)
from tests.support import run_cli


@pytest.fixture
def server():
    """A listening port that fails the test if anything connects to it."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_imports_by_url_work_offline(tmp_path, server):
    imports = [f"{server}/etsi_nfv_sol001_vnfd_types.yaml", {"file": f"{server}/acme.yaml"}]
    service = read(tmp_path, vnfd("id", imports=imports))
    assert servers(service) == {"vnf": [(1, 2, 1024)]}
    assert [warning for warning in service.warnings if "etsi" in warning] == []
    assert warned(service, "never fetched", "acme.yaml")
    with pytest.raises(
        InputError, match=r"needs ETSI's type file etsi_nfv_sol001_vnfd_types\.yaml"
    ):
        read(tmp_path, vnfd("id", imports=imports), strict=True)


UNTYPED = """\
tosca_definitions_version: tosca_simple_profile_for_nfv_1_0_0
node_types:
  acme.Machine:
    derived_from: tosca.nodes.Compute
    properties:
      num_cpus: {type: integer, default: 1}
      mem_size: {type: scalar-unit.size, default: 1 GiB}
  acme.Large:
    derived_from: acme.Machine
    properties:
      num_cpus: {default: 8}
topology_template:
  node_templates:
    vm: {type: acme.Large}
"""


def test_a_property_is_refined_without_its_type(tmp_path):
    assert servers(read(tmp_path, UNTYPED)) == {"top": [(1, 8, 1024)]}
    with pytest.raises(InputError, match=r'top\.yaml:11: .*"num_cpus" must have a "type"'):
        read(tmp_path, UNTYPED, strict=True)


def test_an_imported_topology_is_a_flavour_or_a_nested_service(tmp_path):
    types = {
        "acme.Box": {"derived_from": NODES + "VNF"},
        "acme.Edge": {"derived_from": NODES + "NS"},
    }
    beside = {
        "types.yaml": {"node_types": types},
        "box.yaml": template({"vm": vdu(3)}, substitution_mappings={"node_type": "acme.Box"}),
        "edge.yaml": template(
            {"box": {"type": "acme.Box"}, "lan": link()},
            imports=["types.yaml", "box.yaml"],
            substitution_mappings={"node_type": "acme.Edge"},
        ),
    }
    top = template({"ns": node("NS"), "edge": {"type": "acme.Edge"}}, imports=["edge.yaml"])
    assert servers(read(tmp_path, top, beside)) == {"box": [(1, 3, 1024)]}


def test_a_single_file_holds_its_flavour_inline(tmp_path):
    service = read(tmp_path, vnfd("id", flavour="solo"), flavour="solo")
    assert (servers(service), service.warnings) == ({"vnf": [(1, 2, 1024)]}, ())


def test_an_nsd_without_vnfds_has_unknown_sizes(tmp_path):
    typed = {"type": "acme.Firewall", "requirements": [{"virtual_link": "lan"}]}
    service = read(tmp_path, template({"fw": typed, "nat": vnf("nat-id", "lan"), "lan": link()}))
    assert warned(service, "the size of fw is unknown")
    assert warned(service, "the size of nat is unknown")
    shown = json.loads(run_cli("inspect", tmp_path / "top.yaml", "--json").stdout)["vnfs"]
    assert [(each["cpu"], each["memory_mib"]) for each in shown.values()] == [(None, None)] * 2
    with pytest.raises(InputError, match=r"(?s)size of fw, nat is unknown.*targets: \['fw'\]"):
        plan(tmp_path, service, {"west": {}})


def test_images_and_scripts_may_be_missing_from_the_package(tmp_path):
    image = {"os": {"type": "tosca.artifacts.nfv.SwImage", "file": "../Files/os.qcow2"}}
    top = vnfd("id", {"vm": vdu() | {"artifacts": image}})
    interfaces = {"Vnflcm": {"instantiate": {"implementation": "Scripts/start.sh"}}}
    top["topology_template"]["node_templates"]["vnf"]["interfaces"] = interfaces
    kept = read(tmp_path, top).vnfs["vnf"].vendor
    assert kept["vdus"]["vm"]["image_file"] == "../Files/os.qcow2"
    assert kept["scripts"] == {"instantiate": ["Scripts/start.sh"]}


def test_an_open_baton_nsd_holds_a_forwarding_path(tmp_path):
    path = node("FP", ("forwarder", "server_cp"), ("forwarder", "client_cp"))
    service = read(tmp_path, openbaton.tosca(flow=path))
    assert [chain.path for chain in service.chains] == [("server", "client")]


@pytest.mark.parametrize(("least", "count"), [(3, 3), (0, 1), (None, 1)])
def test_a_vdu_without_a_level_policy_gets_its_minimum_count(tmp_path, least, count):
    levels = {"levels": policy("InstantiationLevels", levels={"only": {}})}
    service = read(tmp_path, vnfd("id", {"vm": vdu(least=least)}, levels))
    assert servers(service) == {"vnf": [(count, 2, 1024)]}


def test_a_vdu_is_rounded_up_when_no_flavour_matches(tmp_path):
    flavours = {f"c{cpu}": {"cpu": cpu, "memory": "4 GiB"} for cpu in (8, 1, 3)}
    sites = {"west": {"flavours": flavours, "price": {"cpu": 1}}}
    assert plan(tmp_path, read(tmp_path, vnfd("id")), sites)["vnfs"]["vnf"]["cpu"] == 3


def test_a_site_without_the_image_is_not_used(tmp_path):
    service = read(tmp_path, vnfd("id", {"vm": vdu(sw_image_data={"name": "router-os"})}))
    lacking = {"west": {"images": ["debian"]}}
    having = {"east": {"images": ["router-os"], "price": {"cpu": 9}}}
    assert sites_of(plan(tmp_path, service, lacking | having)) == {"vnf": "east"}
    assert "image router-os" in plan(tmp_path, service, lacking)["reason"]


def test_a_site_whose_vim_the_vnfm_cannot_use_is_rejected(tmp_path):
    service = openbaton.from_json(tmp_path, openbaton.described(endpoint="docker"))
    sites = {"west": {"vim": {"driver": "openstack", "cloud": "west"}}}
    assert "a site whose VIM is" in plan(tmp_path, service, sites)["reason"]


@pytest.mark.parametrize(
    ("written", "scope"), [("nfvi_node", "host"), ("zone", "zone"), ("nfvi_pop", "site")]
)
def test_a_rule_keeps_its_scope(tmp_path, written, scope):
    rules = {"far": policy("NsAntiAffinityRule", "a", "b", scope=written)}
    (rule,) = read(tmp_path, template({"a": vnf("x"), "b": vnf("x")}, rules)).affinities
    assert (rule.scope, rule.apart) == (scope, True)
