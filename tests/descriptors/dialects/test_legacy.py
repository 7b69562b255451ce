"""OASIS and legacy Tacker templates."""

import pytest

from nfv_placer.model.errors import InputError
from tests.descriptors.dialects.samples import (
    NODES,
    chain_overlay,
    ignored,
    node,
    read,
    servers,
    template,
    traffic,
    warned,
)


def machine(cpu=2):
    size = {"num_cpus": cpu, "mem_size": "2 GiB", "disk_size": "1 GiB"}
    return node("VDU.Tacker", image="os") | {"capabilities": {"nfv_compute": {"properties": size}}}


def described(kind, cpu):
    return template({"VDU1": machine(cpu)}, substitution_mappings={"node_type": NODES + kind})


def path(*forwarders, **properties):
    hops = [{"forwarder": name, "capability": "CP1"} for name in forwarders]
    return node("FP.TackerV2", path=hops, **properties)


VNFDS = {"fw.yaml": described("VNF1", 1), "dpi.yaml": described("VNF2", 4)}


def nsd(forwarding):
    nodes = {"VNF1": node("VNF1"), "VNF2": node("VNF2"), "flow": forwarding}
    return template(nodes, imports=["dpi", "fw"])


def test_a_path_names_vnfds_and_imports_need_no_suffix(tmp_path):
    service = read(tmp_path, nsd(path("dpi", "fw")), VNFDS)
    assert servers(service) == {"VNF1": [(1, 1, 2048)], "VNF2": [(1, 4, 2048)]}
    assert [chain.path for chain in service.chains] == [("VNF2", "VNF1")]


def test_a_symmetrical_path_runs_both_ways_and_takes_traffic(tmp_path):
    top = nsd(path("fw", "dpi", symmetrical=True))
    service = read(tmp_path, top, VNFDS, chain_overlay("VNF1", VNF1=0.5))
    assert [chain.path for chain in service.chains[:2]] == [("VNF1", "VNF2"), ("VNF2", "VNF1")]
    assert traffic(service) == {("users", "VNF1"): 400, ("VNF1", "VNF2"): 200, ("VNF2", "VNF1"): 0}


def test_a_forwarding_graph_alone_finds_its_vnfds_by_name(tmp_path):
    named = described("VNF2", 4) | {"metadata": {"template_name": "probe"}}
    top = template({"flow": path("fw", "fw", "probe", "absent", "fw")})
    service = read(tmp_path, top, {"fw.yaml": VNFDS["fw.yaml"], "more/x.yaml": named})
    assert servers(service) == {"fw": [(1, 1, 2048)], "probe": [(1, 4, 2048)], "absent": []}
    assert service.chains[0].path == ("fw", "probe", "absent", "fw")


def test_an_oasis_path_is_a_list_of_requirements(tmp_path):
    hops = ["door", {"node": "VNF2", "capability": "forwarder1"}, {"node": "VNF1"}]
    top = nsd(node("FP", *(("forwarder", hop) for hop in hops)))
    top["topology_template"]["node_templates"]["door"] = node("CP")
    assert [chain.path for chain in read(tmp_path, top, VNFDS).chains] == [("VNF2", "VNF1")]


def test_an_unknown_forwarder_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"top\.yaml:\d+: flow: no VNF is called 'nat'"):
        read(tmp_path, nsd(path("fw", "nat")), VNFDS)


@pytest.mark.parametrize("strict", [True, False])
def test_scaling_and_placement_policies(tmp_path, strict):
    policies = {
        "grow": {
            "type": "tosca.policies.tacker.Scaling",
            "properties": {"targets": ["a"], "min_instances": 1, "default_instances": 3},
        },
        "spread": {
            "type": "tosca.policies.tacker.Placement",
            "properties": {"policy": "anti-affinity", "strict": strict},
            "targets": ["a", "b"],
        },
    }
    top = template({"a": machine(), "b": node("VDU.Tacker", flavor="m1.large")}, policies)
    service = read(tmp_path, top)
    assert servers(service) == {"top": [(3, 2, 2048), (1, 4, 8192)]}
    (rule,) = service.affinities
    assert (rule.scope, rule.apart, rule.soft) == ("host", True, not strict)


def test_a_vnfd_keeps_its_ports_image_script_and_zone(tmp_path):
    vdu = machine() | {"artifacts": {"os": {"type": "acme.Image.VM", "file": "router.qcow2"}}}
    vdu["properties"] = {"user_data": "#!/bin/sh", "availability_zone": "rack-7"}
    vdu["requirements"] = [{"local_storage": "disk"}]
    bound = ("virtualBinding", "vm")
    nodes = {
        "vm": vdu,
        "disk": {"type": "tosca.nodes.BlockStorage", "properties": {"size": "2 GiB"}},
        "data": node("CP", bound, ("virtualLink", "lan"), order=1),
        "admin": node("CP", bound, management=True, floatingIP="random"),
    }
    service = read(tmp_path, template(nodes))
    (only,) = service.vnfs["top"].vdus
    assert (only.image, only.storage_mib) == ("router.qcow2", 3072)
    assert service.vnfs["top"].vendor["vdus"]["vm"] == {
        "ports": [
            {"name": "admin", "management": True, "floating_ip": "random"},
            {"name": "data", "network": "lan"},
        ],
        "user_data": "#!/bin/sh",
        "availability_zone": "rack-7",
        "volumes": [{"name": "disk", "size_mib": 2048}],
    }
    assert [(rule.zones, rule.if_known) for rule in service.locations] == [(("rack-7",), True)]


def test_a_kubernetes_vdu_is_the_sum_of_its_containers(tmp_path):
    sizes = {"web": {"num_cpus": 0.5, "mem_size": "64 MiB"}}
    sizes["db"] = {"num_cpus": 1, "mem_size": "128 MiB"}
    service = read(tmp_path, template({"pod": node("VDU.Tacker", vnfcs=sizes)}))
    assert servers(service) == {"top": [(1, 1.5, 192)]}
    assert service.vnfs["top"].runtime == "container"


def test_an_nsd_without_imports_finds_vnfds_by_type_and_joins_networks(tmp_path):
    nodes = {name: node(name, ("virtualLink1", "lan")) for name in ("VNF1", "VNF2")}
    nodes |= {"lan": node("VL"), "in": node("CP", ("virtualBinding", "VNF2"))}
    service = read(tmp_path, template(nodes | {"flow": path("in", "VNF1")}), VNFDS)
    assert servers(service) == {"VNF1": [(1, 1, 2048)], "VNF2": [(1, 4, 2048)]}
    assert service.networks[0].members == ("VNF1", "VNF2")
    assert service.chains[0].path == ("VNF2", "VNF1")


def test_missing_vnfds_are_matched_to_nodes_by_the_order_of_the_imports(tmp_path):
    service = read(tmp_path, nsd(path("fw", "dpi")))
    assert service.chains[0].path == ("VNF2", "VNF1")
    assert warned(service, "'fw' is taken to be the VNFD of VNF2")


@pytest.mark.parametrize(
    ("targets", "words"), [([], "it has no targets"), (["lan"], "is not applied to lan")]
)
def test_a_placement_policy_with_nothing_to_place_is_listed_as_ignored(tmp_path, targets, words):
    rule = {"type": "tosca.policies.Placement.Colocate", "targets": targets}
    service = read(tmp_path, template({"vm": machine(), "lan": node("VL")}, {"near": rule}))
    assert service.affinities == ()
    assert ignored(service, "near", words)


def test_vdus_among_several_vnfs_are_an_error(tmp_path):
    with pytest.raises(InputError, match="vm is in a template of several VNFs"):
        read(tmp_path, template({"a": node("VNF1"), "b": node("VNF2"), "vm": machine()}))
