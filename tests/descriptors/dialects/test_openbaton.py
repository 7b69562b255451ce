"""Open Baton's TOSCA and JSON descriptors."""

import json

import pytest

from nfv_placer.descriptors import load_service
from nfv_placer.model.errors import InputError
from tests.descriptors.dialects.samples import (
    node,
    plan,
    read,
    save,
    servers,
    sites_of,
    template,
    warned,
)
from tests.descriptors.dialects.test_osm import reported

SITES = {"cheap": {"price": {"cpu": 1}}, "costly": {"price": {"cpu": 2}}}


def tosca(**more):
    nodes = {"lan": node("VL")}
    for name in ("client", "server"):
        nodes[name] = {
            "type": "openbaton.type.VNF",
            "properties": {
                "endpoint": "generic",
                "deploymentFlavour": [{"flavour_key": "m1.small"}],
            },
            "requirements": [{"vdu": f"{name}_vm"}],
            "interfaces": {"lifecycle": {"instantiate": ["install.sh"]}},
        }
        nodes[f"{name}_vm"] = node("VDU", scale_in_out=4, vm_image=["os"])
        nodes[f"{name}_cp"] = node("CP", ("virtualBinding", f"{name}_vm"), ("virtualLink", "lan"))
    return template(nodes | more) | {"metadata": {"ID": "pair"}}


def described(flavour="m1.medium", pops=(), endpoint="generic", components=1):
    component = {"connection_point": [{"virtual_link_reference": "lan"}]}
    unit = {"vm_image": ["os"], "vimInstanceName": list(pops), "vnfc": [component] * components}
    flavours = [{"flavour_key": flavour}]
    return {"name": "box", "endpoint": endpoint, "deployment_flavour": flavours, "vdu": [unit]}


def from_json(folder, entry, beside=None):
    files = {
        "nsd.json": {"name": "one", "vnfd": [entry], "vld": [{"name": "lan"}]},
        **(beside or {}),
    }
    return load_service(save(folder, {name: json.dumps(each) for name, each in files.items()}))


def test_the_tosca_dialect(tmp_path):
    service = read(tmp_path, tosca())
    assert (service.name, service.dialect) == ("pair", "openbaton-tosca")
    assert servers(service) == {"client": [(1, 1, 2048)], "server": [(1, 1, 2048)]}
    assert service.networks[0].members == ("client", "server")
    assert service.vnfs["client"].vendor["scripts"] == {"INSTANTIATE": ["install.sh"]}
    assert warned(service, "m1.small", "usual size")


def test_each_vnfc_is_a_server(tmp_path):
    assert servers(from_json(tmp_path, described(components=3))) == {"box": [(3, 2, 4096)]}


def test_a_vnfd_given_by_id_is_found_beside_the_service(tmp_path):
    service = from_json(tmp_path, {"id": "c0ffee"}, {"box.json": described() | {"id": "c0ffee"}})
    assert servers(service) == {"box": [(1, 2, 4096)]}


@pytest.mark.parametrize("flavour", ["m1.medium", "gold"])
def test_a_sites_flavour_of_that_name_gives_the_size(tmp_path, flavour):
    sites = {"west": {"flavours": {flavour: {"cpu": 6, "memory": "3 GiB"}}}}
    placed = plan(tmp_path, from_json(tmp_path, described(flavour)), sites)["vnfs"]["box"]
    assert (placed["cpu"], placed["memory_mib"]) == (6, 3072)


def test_an_unusual_flavour_is_placed_only_where_it_is_listed(tmp_path):
    service = from_json(tmp_path, described("gold"))
    assert servers(service) == {"box": [(1, None, None)]}
    listing = SITES | {
        "costly": SITES["costly"] | {"flavours": {"gold": {"cpu": 6, "memory": "3 GiB"}}}
    }
    assert sites_of(plan(tmp_path, service, listing)) == {"box": "costly"}
    with pytest.raises(InputError, match="the size of box is unknown"):
        plan(tmp_path, service, SITES)


@pytest.mark.parametrize(
    ("pops", "site"), [(["costly"], "costly"), (["lab", "costly"], "costly"), (["lab"], "cheap")]
)
def test_a_pop_applies_only_if_the_infrastructure_has_that_site(tmp_path, pops, site):
    service = from_json(tmp_path, described(pops=pops))
    assert sites_of(plan(tmp_path, service, SITES)) == {"box": site}


def test_a_single_value_is_kept_as_a_list(tmp_path):
    entry = described()
    entry["vdu"][0] |= {"vm_image": "os", "vnfc": entry["vdu"][0]["vnfc"][0]}
    written = from_json(tmp_path, entry | {"requires": {"db": {"parameters": "address"}}})
    expected = described() | {"requires": {"db": {"parameters": ["address"]}}}
    assert written.vnfs["box"].vendor["vnfd"] == expected
    needs = {"source": "server", "target": "client", "parameters": "address"}
    service = read(tmp_path, tosca() | {"relationships_template": {"needs": needs}})
    assert service.vendor["dependencies"] == [needs | {"parameters": ["address"]}]


def test_a_dependency_of_the_wrong_shape_is_refused(tmp_path):
    needs = {"source": "server", "target": ["client"]}
    with pytest.raises(InputError, match="target: expected a single value"):
        read(tmp_path, tosca() | {"relationships_template": {"needs": needs}})
    with pytest.raises(InputError, match="requires: expected a mapping"):
        from_json(tmp_path, described() | {"requires": ["db"]})


def test_a_tosca_vnfd_has_its_properties_in_its_inputs(tmp_path):
    given = {"endpoint": "generic", "deploymentFlavour": [{"flavour_key": "m1.large"}]}
    about = {"ID": "proxy", "vendor": "acme", "version": "2.0"}
    top = template({"vm": node("VDU", vim_instance_name=["west"])})
    service = read(tmp_path, top | {"metadata": about, "inputs": given})
    assert servers(service) == {"proxy": [(1, 4, 8192)]}
    assert service.locations[0].sites == ("west",)
    assert service.vnfs["proxy"].vendor["provider"] == service.vendor["designer"] == "acme"


def test_tosca_nodes_that_are_not_placed_are_reported(tmp_path):
    service = read(tmp_path, tosca(spare=node("VDU"), odd={"type": "acme.Gadget"}))
    assert reported(service, "spare is not placed: no VNF requires it")
    assert reported(service, "odd is not placed: Open Baton has no acme.Gadget")


def test_a_json_nsd_with_paths_dependencies_and_scripts(tmp_path):
    port = {"virtual_link_reference": "lan", "floatingIp": "random", "interfaceId": "1"}
    box = described() | {
        "vdu": [{"vnfc": {"connection_point": port}, "metadata": {"a": "b"}}],
        "virtual_link": [{"name": "lan", "qos": ["minimum_bandwidth:GOLD"]}],
        "lifecycle_event": [{"event": "START", "lifecycle_events": "go.sh"}],
        "configurations": {"configurationParameters": [{"confKey": "port", "value": "80"}]},
    }
    flow = {"name": "flow", "connection": {"10": "box", "9": "edge"}}
    nsd = {
        "name": "pair",
        "vnfd": [box, described() | {"name": "edge"}, {"id": "absent"}],
        "vnffgd": [{"network_forwarding_path": [flow]}, {"id": "empty"}],
        "vnf_dependency": [{"source": {"name": "box"}, "target": "edge"}],
    }
    service = load_service(save(tmp_path, {"nsd.json": json.dumps(nsd)}))
    assert servers(service) == {"box": [(1, 2, 4096)], "edge": [(1, 2, 4096)], "absent": []}
    assert [(chain.name, chain.path) for chain in service.chains] == [("flow", ("edge", "box"))]
    assert service.vendor["dependencies"] == [{"source": "box", "target": "edge", "parameters": []}]
    kept = service.vnfs["box"].vendor
    assert (kept["scripts"], kept["configuration"]) == ({"START": ["go.sh"]}, {"port": "80"})
    assert kept["vdus"]["box-1"]["ports"][0]["floating_ip"] == "random"
    assert kept["vnfd"]["vdu"][0]["vnfc"] == [{"connection_point": [port | {"interfaceId": 1}]}]
    assert reported(service, "does not check qos")
    assert reported(service, "forwarding graph has no path")


def test_a_json_vnfd_alone_is_a_service(tmp_path):
    service = load_service(save(tmp_path, {"box.json": json.dumps(described())}))
    assert (service.dialect, servers(service)) == ("openbaton-json", {"box": [(1, 2, 4096)]})


def test_pops_that_cannot_be_applied_are_reported(tmp_path):
    vdus = [{"vimInstanceName": [pop]} for pop in ("west:zone-a", "east")]
    service = from_json(tmp_path, described() | {"vdu": vdus})
    assert service.locations == ()
    assert reported(service, "its VDUs name different PoPs")


def test_two_vdus_cannot_have_one_name(tmp_path):
    with pytest.raises(InputError, match="two VDUs of box have the same name"):
        from_json(tmp_path, described() | {"vdu": [{"name": "vm"}] * 2})
