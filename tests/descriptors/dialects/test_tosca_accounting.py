"""Nothing in a SOL001 or legacy Tacker template is dropped without a message at its line."""

import re

import pytest
import yaml

from nfv_placer.descriptors import parse_service
from nfv_placer.model.errors import InputError
from tests.descriptors.dialects.samples import (
    POLICIES,
    ignored,
    link,
    node,
    policy,
    read,
    template,
    vdu,
    vnf,
    vnfd,
)

SOL001_VNFD = vnfd(
    "id",
    {
        "vm": vdu(2, "1 GiB", 1, ("virtual_storage", "disk"), description="A server"),
        "disk": node(
            "Vdu.VirtualBlockStorage",
            virtual_block_storage_data={"size_of_storage": "9 GiB", "rdma_enabled": False},
        ),
        "port": node(
            "VduCp", ("virtual_binding", "vm"), ("virtual_link", "lan"), order=0, vnic_type="normal"
        ),
        "lan": node("VnfVirtualLink", connectivity_type={"layer_protocols": ["ipv4"]}),
    },
    {
        "start": policy("VduInitialDelta", "vm", initial_delta={"number_of_instances": 2}),
        "apart": policy("AntiAffinityRule", "vm", scope="nfvi_node"),
    },
)
SOL001_NSD = template(
    {"a": vnf("id", "wire"), "b": vnf("id", "wire"), "wire": link(10**6, latency="5 ms")},
    {"near": policy("NsAffinityRule", "a", "b", scope="nfvi_pop")},
)
LEGACY = template(
    {
        "vm": node("VDU.Tacker", image="os", availability_zone="east", config_drive=True)
        | {"capabilities": {"nfv_compute": {"properties": {"num_cpus": 2, "mem_size": "1 GiB"}}}},
        "port": node(
            "CP.Tacker",
            ("virtualBinding", "vm"),
            ("virtualLink", "lan"),
            anti_spoofing_protection=False,
        ),
        "lan": node("VL", network_name="provider"),
    },
    {
        "apart": {
            "type": "tosca.policies.tacker.Placement",
            "targets": ["vm"],
            "properties": {"policy": "anti-affinity", "strict": False},
        }
    },
)
DOCUMENTS = {"vnfd": SOL001_VNFD, "nsd": SOL001_NSD, "legacy": LEGACY}


def parse(text):
    return parse_service(text.encode(), name="top.yaml", attachments={"vnfd.yaml": SOL001_VNFD})


def meaning(service):
    kept = [
        (each.vendor.get("vdus"), each.vendor.get("network_settings"))
        for each in service.vnfs.values()
    ]
    return service, kept


@pytest.mark.parametrize("name", DOCUMENTS)
def test_an_ordinary_descriptor_has_no_entries(name):
    assert parse(yaml.safe_dump(DOCUMENTS[name])).ignored == ()


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("change", [lambda key: key[:-2] + key[-1], str.upper])
def test_a_misspelt_key_changes_nothing_or_is_reported_at_its_line(name, change):
    lines = yaml.safe_dump(DOCUMENTS[name], sort_keys=False).splitlines()
    right = meaning(parse("\n".join(lines)))
    topology = DOCUMENTS[name]["topology_template"]
    names = {*topology["node_templates"], *(key for each in topology["policies"] for key in each)}
    unreported = []
    for number, line in enumerate(lines, 1):
        if not (key := re.match(r"[ -]*(\w+):", line)) or key[1] in names or "link_" in line:
            continue
        changed = line.replace(key[1], change(key[1]), 1)
        text = "\n".join([*lines[: number - 1], changed, *lines[number:]])
        try:
            service = parse(text)
        except InputError as error:
            reported = [error.origin.line]
        else:
            reported = [number] if meaning(service) == right else [e.line for e in service.ignored]
        if number not in reported:
            unreported.append((number, line, reported))
    assert unreported == []


def test_unknown_nodes_groups_policies_and_filters_are_listed(tmp_path):
    machine = vdu(2, "1 GiB", 1, ("virtual_storage", {"node_filter": {"properties": ["ssd"]}}))
    machine["capabilities"]["gpu"] = {"properties": {"count": 1}}
    top = vnfd(
        "id",
        {"vm": machine, "db": {"type": "tosca.nodes.Database"}},
        {"count": {"type": POLICIES + "VduInstantiationLevel", "targets": ["vm"]}},
        groups={"rack": {"type": "acme.groups.SameRack", "members": ["vm"]}},
    )
    service = read(tmp_path, top)
    assert len(service.ignored) == 5
    for words in ("db is not placed", "'gpu'", "node_filter", "rack is not applied"):
        assert ignored(service, words)
    assert ignored(service, f"did you mean '{POLICIES}VduInstantiationLevels'")


def test_a_misspelt_link_or_level_is_listed_with_a_suggestion(tmp_path):
    nodes = {
        "vm": vdu(),
        "port": node("VduCp", ("virtual_binding", "vm"), ("virtual_link", "insde")),
        "inside": node("VnfVirtualLink"),
    }
    levels = {
        "all": policy("InstantiationLevels", levels={"small": {}}),
        "count": policy(
            "VduInstantiationLevels", "vm", levels={"smal": {"number_of_instances": 3}}
        ),
    }
    service = read(tmp_path, vnfd("id", nodes, levels))
    assert ignored(service, "virtual_link names 'insde'", "did you mean 'inside'")
    assert ignored(service, "no level 'smal'", "did you mean 'small'")


def test_a_caller_can_refuse_a_service_that_has_entries(tmp_path):
    assert parse_service(SOL001_VNFD, fail_on_ignored=True).vnfs
    with pytest.raises(InputError, match=r"top\.yaml:\d+: vm: .* nfvi_constraints"):
        read(tmp_path, vnfd("id", {"vm": vdu(nfvi_constraints=["ssd"])}), fail_on_ignored=True)


def test_a_security_group_rule_is_listed_because_nothing_creates_it():
    rules = {"ssh": policy("SecurityGroupRule", "vm", protocol="tcp", port_range_min=22)}
    (entry,) = parse_service(vnfd("id", {"vm": vdu(1)}, rules)).ignored
    assert entry.what.startswith("ssh is not applied")
