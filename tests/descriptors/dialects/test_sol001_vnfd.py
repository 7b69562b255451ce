"""SOL001 VNF descriptors."""

import pytest

from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Target
from tests.descriptors.dialects.samples import (
    NODES,
    ignored,
    node,
    plan,
    policy,
    read,
    servers,
    template,
    vdu,
    vnfd,
    warned,
)

TYPES = {
    "node_types": {
        "acme.Base": {"derived_from": NODES + "VNF"},
        "acme.Router": {
            "derived_from": "acme.Base",
            "properties": {"flavour_id": {"type": "string", "default": "small"}},
        },
    }
}
SELECTORS = {
    "etsi": lambda name: {"substitution_filter": {"properties": [{"flavour_id": {"equal": name}}]}},
    "tacker": lambda name: {"properties": {"flavour_id": name}},
}


def package(selector="etsi", imported=True):
    flavours = {
        f"{name}.yaml": template(
            {"vm": vdu(cpu)},
            imports=["types.yaml"],
            substitution_mappings={"node_type": "acme.Router", **SELECTORS[selector](name)},
        )
        for name, cpu in (("large", 8), ("small", 1))
    }
    top = template(
        {"router": {"type": "acme.Router", "properties": {"flavour_id": {"get_input": "pick"}}}},
        imports=["types.yaml", *(flavours if imported else ())],
        inputs={"pick": {"type": "string"}},
    )
    return top, {"types.yaml": TYPES, **flavours}


@pytest.mark.parametrize("selector", SELECTORS)
@pytest.mark.parametrize("imported", [True, False])
@pytest.mark.parametrize(
    ("options", "cpu"), [({}, 1), ({"flavour": "large"}, 8), ({"inputs": {"pick": "large"}}, 8)]
)
def test_a_flavour_is_chosen_by_flag_input_or_default(tmp_path, selector, imported, options, cpu):
    service = read(tmp_path, *package(selector, imported), **options)
    assert servers(service) == {"router": [(1, cpu, 1024)]}
    assert service.warnings == ()


@pytest.mark.parametrize("options", [{"flavour": "larg"}, {"inputs": {"pick": "larg"}}])
def test_an_unknown_flavour_is_an_error_that_lists_the_known_ones(tmp_path, options):
    with pytest.raises(InputError, match="no flavour 'larg', only large and small; did you mean"):
        read(tmp_path, *package(), **options)


def levelled(default=None):
    levels = {"low": {}, "high": {"scale_info": {"load": {"scale_level": 3}}}}
    counts = {"low": {"number_of_instances": 0}, "high": {"number_of_instances": 5}}
    deltas = {"one": {"number_of_instances": 1}, "ten": {"number_of_instances": 10}}
    aspects = {"load": {"step_deltas": ["one", "ten", "one", "ten"]}}
    policies = {
        "levels": policy("InstantiationLevels", levels=levels, default_level=default),
        "counts": policy("VduInstantiationLevels", "listed", levels=counts),
        "aspects": policy("ScalingAspects", aspects=aspects),
        "start": policy("VduInitialDelta", "scaled", initial_delta={"number_of_instances": 2}),
        "steps": policy("VduScalingAspectDeltas", "scaled", aspect="load", deltas=deltas),
    }
    return vnfd("id", {"listed": vdu(), "scaled": vdu()}, policies)


@pytest.mark.parametrize(
    ("default", "level", "counts"),
    [("high", None, [5, 14]), ("high", "low", [0, 2]), ("low", None, [0, 2]), (None, None, [0, 2])],
)
def test_a_level_gives_the_counts(tmp_path, default, level, counts):
    service = read(tmp_path, levelled(default), level=level)
    assert [each.count for each in service.vnfs["vnf"].vdus] == counts
    assert warned(service, "no default among low and high") == (default is None)


def test_an_unknown_level_is_refused(tmp_path):
    with pytest.raises(InputError, match="no level 'huge', only low and high"):
        read(tmp_path, levelled("low"), level="huge")


def test_an_input_gives_a_size_and_its_absence_leaves_the_size_unknown(tmp_path):
    top = vnfd("id", {"vm": vdu({"get_input": "cores"})}, inputs={"cores": {"type": "integer"}})
    assert servers(read(tmp_path, top, inputs={"cores": "6"})) == {"vnf": [(1, 6, 1024)]}
    unset = read(tmp_path, top)
    assert servers(unset) == {"vnf": [(1, None, 1024)]}
    assert ignored(unset, "pass --input cores=VALUE")


@pytest.mark.parametrize(
    ("written", "mib"),
    [
        ("4Gi", 4096),
        ("4096 MiB", 4096),
        ("1 GB", 1e9 / 2**20),
        ("512mb", 512e6 / 2**20),
        (4096, None),
    ],
)
def test_memory_is_read_in_its_unit_and_never_guessed(tmp_path, written, mib):
    service = read(tmp_path, vnfd("id", {"vm": vdu("2", written)}))
    assert servers(service) == {"vnf": [(1, 2, mib)]}
    assert ignored(service, "4096 has no unit") == (mib is None)


def test_a_pod_is_the_sum_of_its_containers(tmp_path):
    parts = {
        "pod": node(
            "Vdu.OsContainerDeployableUnit",
            ("container", "web"),
            ("container", "proxy"),
            vdu_profile={"min_number_of_instances": 3},
        ),
        "web": node(
            "Vdu.OsContainer",
            requested_cpu_resources=250,
            cpu_resource_limit=4000,
            requested_memory_resources="128 MiB",
        ),
        "proxy": node("Vdu.OsContainer", cpu_resource_limit=500, memory_resource_limit="64 MiB"),
    }
    service = read(tmp_path, vnfd("id", parts))
    assert servers(service) == {"vnf": [(3, 0.75, 192)]}
    assert service.vnfs["vnf"].runtime == "container"


def test_a_vdu_of_an_undefined_type_is_counted(tmp_path):
    parts = {"vm": vdu(), "aux": vdu(3) | {"type": "acme.Aux"}, "odd": {"type": "acme.Gadget"}}
    service = read(tmp_path, vnfd("id", parts))
    assert servers(service) == {"vnf": [(1, 2, 1024), (1, 3, 1024)]}
    assert ignored(service, "odd is not placed")


def test_storage_and_the_image_come_from_an_attached_volume(tmp_path):
    volume = node(
        "Vdu.VirtualBlockStorage",
        virtual_block_storage_data={"size_of_storage": "10 GiB"},
        sw_image_data={"name": "router-os"},
    )
    parts = {"vm": vdu(2, "1 GiB", 1, ("virtual_storage", "disk")), "disk": volume}
    (machine,) = read(tmp_path, vnfd("id", parts)).vnfs["vnf"].vdus
    assert (machine.storage_mib, machine.image) == (10240, "router-os")


def test_vdus_share_a_site_and_each_instance_gets_its_own_host(tmp_path):
    rule = policy("AntiAffinityRule", "vm", scope="nfvi_node")
    service = read(tmp_path, vnfd("id", {"vm": vdu(least=3)}, {"spread": rule}))
    hosts = {f"h{number}": {"cpu": 16} for number in range(4)}
    placed = plan(tmp_path, service, {"west": {"racks": {"r1": {"hosts": hosts}}}})
    assert len({server["host"] for server in placed["vnfs"]["vnf"]["servers"]}) == 3


def test_a_rule_reaches_vdus_through_a_group(tmp_path):
    groups = {"pair": {"type": "tosca.groups.nfv.PlacementGroup", "members": ["a", "b"]}}
    rules = {"near": policy("AffinityRule", "pair", scope="zone")}
    (rule,) = read(tmp_path, vnfd("id", {"a": vdu(), "b": vdu()}, rules, groups=groups)).affinities
    assert (rule.targets, rule.apart) == ((Target("vnf", "a"), Target("vnf", "b")), False)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (policy("AffinityRule", "vm", scope="container_namespace"), "is not applied"),
        (policy("AntiAffinityRule", "vm", scope="zone_group"), "is applied by zone"),
        (policy("AffinityRule", "wire", scope="zone"), "is not applied to wire"),
        (policy("AffinityRule", scope="zone"), "has no targets"),
        ({"type": "acme.policies.Sovereignty"}, "no rule for acme.policies.Sovereignty"),
    ],
)
def test_a_rule_that_cannot_be_applied_is_listed_as_ignored(tmp_path, rule, words):
    parts = {"vm": vdu(), "wire": node("VnfVirtualLink")}
    assert ignored(read(tmp_path, vnfd("id", parts, {"wish": rule})), "top.yaml:", "wish", words)


def test_vdus_that_must_be_at_different_sites_are_refused_with_the_reason(tmp_path):
    rules = {"far": policy("AntiAffinityRule", "vm", scope="nfvi_pop")}
    service = read(tmp_path, vnfd("id", {"vm": vdu(least=2)}, rules))
    assert "far" in plan(tmp_path, service, {"west": {}, "east": {}})["reason"]


@pytest.mark.parametrize(
    ("parts", "rule", "cause"),
    [
        ({"vm": vdu()}, policy("AffinityRule", "vn", scope="zone"), "no node or group is called"),
        ({"vm": vdu()}, policy("AffinityRule", "vm", scope="zones"), "did you mean 'zone'"),
        ({"vm": vdu(), "twin": node("VNF")}, None, "twin is a second VNF"),
        ({"vm": vdu(-1)}, None, "-1 is negative"),
        ({"vm": vdu(least=10**9)}, None, "too many VDU instances"),
        ({"vm": vdu(1, "1 GiB", 1, ("virtual_storage", "gone"))}, None, "no node is called 'gone'"),
    ],
)
def test_an_error_names_its_line(tmp_path, parts, rule, cause):
    with pytest.raises(InputError, match=rf"top\.yaml:\d+: .*{cause}"):
        read(tmp_path, vnfd("id", parts, rule and {"rule": rule}))


def test_a_vnfd_keeps_its_identity_scripts_and_ports(tmp_path):
    floating = [{"address_data": [{"l3_address_data": {"floating_ip_activated": True}}]}]
    boot = {"content_or_file_data": {"source_path": "boot.txt", "content": "hello"}}
    parts = {
        "vm": vdu(boot_data=boot),
        "eth1": node("VduCp", ("virtual_binding", "vm"), ("virtual_link", "bus"), order=1),
        "eth0": node("VduCp", ("virtual_binding", "vm"), protocol=floating),
    }
    top = vnfd("id", parts)
    own = top["topology_template"]["node_templates"]["vnf"]
    own["properties"] |= {"vnfm_info": ["Tacker"], "configurable_properties": {"port": 80}}
    own["artifacts"] = {"start": {"file": "Scripts/start.sh"}}
    operations = {"instantiate": {"implementation": {"primary": "start"}}}
    own["interfaces"] = {"Unused": None, "Vnflcm": {"operations": operations}}
    kept = read(tmp_path, top).vnfs["vnf"].vendor
    assert (kept["managers"], kept["configuration"]) == (["Tacker"], {"port": 80})
    assert kept["scripts"] == {"instantiate": ["Scripts/start.sh"]}
    assert kept["vdus"]["vm"] == {
        "ports": [{"name": "eth0", "floating_ip": "random"}, {"name": "eth1", "network": "bus"}],
        "max_count": 9,
        "user_data_file": "boot.txt",
        "user_data": "hello",
    }


def test_a_volume_can_be_inline_in_its_requirement(tmp_path):
    inline = ("virtual_storage", {"properties": {"size_of_storage": "3 GiB"}})
    service = read(tmp_path, vnfd("id", {"vm": vdu(2, "1 GiB", 1, inline)}))
    assert service.vnfs["vnf"].vdus[0].storage_mib == 3072


def test_a_compute_node_in_millicores_is_a_container(tmp_path):
    service = read(tmp_path, vnfd("id", {"pod": vdu("500m"), "vm": vdu()}))
    assert servers(service) == {"vnf": [(1, 0.5, 1024), (1, 2, 1024)]}
    assert service.vnfs["vnf"].runtime == "container"
    assert ignored(service, "has machines and containers")


def test_a_vendors_type_is_found_in_etsis_type_file(tmp_path):
    size = {"virtual_cpu": {"num_virtual_cpu": 6}, "virtual_memory": {"virtual_mem_size": "1 GiB"}}
    big = {"derived_from": NODES + "Vdu.Compute"}
    big["capabilities"] = {"virtual_compute": {"properties": size}}
    name = "etsi_nfv_sol001_vnfd_types.yaml"
    top = vnfd("id", {"vm": {"type": "acme.Big"}}, imports=[name])
    service = read(tmp_path, top, {name: {"node_types": {"acme.Big": big}}})
    assert servers(service) == {"vnf": [(1, 6, 1024)]}


def test_a_vnfd_that_nfv_place_wrote_has_named_resources_in_its_metadata(tmp_path):
    metadata = {"image": "os", "resources.widget": "2.0", "resources.none": "0"}
    service = read(tmp_path, vnfd("id", {"vm": vdu() | {"metadata": metadata}}))
    assert service.vnfs["vnf"].vdus[0].resources == {"widget": 2}
