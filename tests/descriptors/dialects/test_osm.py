"""OSM's SOL006 and legacy descriptors, and its instantiation parameters."""

import pytest

from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Affinity, Target
from nfv_placer.model.service import SharedNetwork
from tests.descriptors.dialects.samples import plan, read, servers, sites_of, traffic, warned

VNFD = {
    "id": "box",
    "vdu": [
        {
            "id": "vm",
            "virtual-compute-desc": "size",
            "sw-image-desc": "os",
            "int-cpd": [{"id": "eth0"}],
        }
    ],
    "virtual-compute-desc": [
        {"id": "size", "virtual-cpu": {"num-virtual-cpu": "2"}, "virtual-memory": {"size": "0.5"}}
    ],
    "sw-image-desc": [{"id": "os", "image": "debian"}],
    "ext-cpd": [{"id": "port", "int-cpd": {"vdu-id": "vm", "cpd": "eth0"}}],
    "df": [
        {
            "id": "only",
            "default-instantiation-level": "one",
            "instantiation-level": [
                {"id": name, "vdu-level": [{"vdu-id": "vm", "number-of-instances": count}]}
                for name, count in (("four", 4), ("one", 1))
            ],
        }
    ],
}
BESIDE = {"vnfd/box.yaml": {"vnfd": VNFD}}
SITES = {"west": {"price": {"cpu": 1}}, "east": {"price": {"cpu": 2}}}
CABLE = {"between": ["west", "east"], "latency": "20 ms"}


def reported(service, *words):
    return any(all(word in str(entry) for word in words) for entry in service.ignored)


def sol006(link=None, flavour=None, member=None, **more):
    joined = {
        "virtual-link-profile-id": "data",
        "constituent-cpd-id": [{"constituent-cpd-id": "port"}],
    }
    members = [
        {"id": name, "vnfd-id": "box", "virtual-link-connectivity": [joined], **(member or {})}
        for name in "12"
    ]
    nsd = {
        "id": "pair",
        "virtual-link-desc": [{"id": "data", **(link or {})}],
        "df": [{"id": "only", "vnf-profile": members, **(flavour or {})}],
    }
    return {"nsd": {"nsd": [nsd | more]}}


def legacy(**more):
    ends = [
        {"member-vnf-index-ref": index, "vnfd-connection-point-ref": "eth0"} for index in (1, 2)
    ]
    bounds = [
        {"constraint-type": "LATENCY", "value": 10},
        {"constraint-type": "JITTER", "value": 3},
    ]
    nsd = {
        "id": "pair",
        "constituent-vnfd": [{"member-vnf-index": index, "vnfd-id-ref": "old"} for index in (1, 2)],
        "vld": [{"id": "data", "vnfd-connection-point-ref": ends, "link-constraint": bounds}],
    }
    unit = {"vnfd:id": "vm", "vnfd:vm-flavor": {"vcpu-count": 1, "memory-mb": 256}}
    vnfd = {"vnfd:vnfd-catalog": {"vnfd:vnfd": [{"vnfd:id": "old", "vnfd:vdu": [unit]}]}}
    return {"nsd:nsd-catalog": {"nsd": [nsd | more]}}, {"old.yaml": vnfd}


@pytest.mark.parametrize(("level", "count"), [(None, 1), ("four", 4)])
def test_sol006_sizes_follow_the_level(tmp_path, level, count):
    service = read(tmp_path, sol006(), BESIDE, level=level)
    assert servers(service) == {"1": [(count, 2, 512)], "2": [(count, 2, 512)]}
    first = service.vnfs["1"]
    assert (first.function, first.vdus[0].image) == ("box", "debian")
    assert first.vendor["vdus"]["vm"]["ports"] == [{"name": "eth0", "network": "data"}]


def test_etsis_form_holds_services_and_vnfds_in_one_file(tmp_path):
    top = {"etsi-nfv-descriptors:nfv": {"vnfd": [VNFD], "nsd": sol006()["nsd"]["nsd"]}}
    assert servers(read(tmp_path, top))["2"] == [(1, 2, 512)]


def test_a_management_network_is_not_a_shared_network(tmp_path):
    assert read(tmp_path, sol006({"mgmt-network": "true"}), BESIDE).networks == ()


def test_a_links_qos_and_bitrate(tmp_path):
    profile = {"id": "data", "min-bitrate-requirements": {"root": 50}}
    qos = {"df": [{"id": "fast", "qos": {"latency": 7, "packet-delay-variation": 2}}]}
    (link,) = read(tmp_path, sol006(qos, {"virtual-link-profile": [profile]}), BESIDE).links
    assert (link.bandwidth_mbps, link.max_latency_ms, link.max_jitter_ms) == (50, 7, 2)


@pytest.mark.parametrize(
    ("kind", "member"),
    [
        ("type", {"affinity-or-anti-affinity-group": [{"id": "far"}]}),
        ("affinityorAntiaffinity", {"affinity-or-anti-affinity-group-id": ["far"]}),
    ],
)
def test_an_anti_affinity_group_separates_its_members(tmp_path, kind, member):
    groups = {
        "affinity-or-anti-affinity-group": [
            {"id": "far", kind: "anti-affinity", "scope": "nfvi-pop"}
        ]
    }
    service = read(tmp_path, sol006(None, groups, member), BESIDE)
    assert set(sites_of(plan(tmp_path, service, SITES)).values()) == {"west", "east"}


def osm_graph():
    hops = [{"constituent-profile-elements": [{"constituent-base-element-id": n}]} for n in "21"]
    return {"nfpd": [{"id": "flow", "position-desc-id": [{"id": "p", "cp-profile-id": hops}]}]}


def etsi_graph():
    elements = [{"id": n, "desc": {"vnf-profile": {"vnf-profile-id": n}}} for n in "12"]
    positions = [{"id": n, "nfp-position-element-id": [n]} for n in "21"]
    return {"nfp-position-element": elements, "nfpd": [{"id": "flow", "position-desc": positions}]}


@pytest.mark.parametrize("graph", [osm_graph(), etsi_graph()])
def test_a_sol006_forwarding_graph(tmp_path, graph):
    service = read(tmp_path, sol006(vnffgd=[graph]), BESIDE)
    assert [chain.path for chain in service.chains] == [("2", "1")]


def test_the_legacy_form_with_a_path_and_link_constraints(tmp_path):
    hops = [{"member-vnf-index-ref": 1, "order": 10}, {"member-vnf-index-ref": 2, "order": 9}]
    graph = {"rsp": [{"id": "flow", "vnfd-connection-point-ref": hops}]}
    service = read(tmp_path, *legacy(vnffgd=[graph]))
    assert (service.dialect, servers(service)["1"]) == ("osm-legacy", [(1, 1, 256)])
    assert traffic(service) == {("2", "1"): 0}
    assert (service.links[0].max_latency_ms, service.links[0].max_jitter_ms) == (10, 3)


@pytest.mark.parametrize(("bound", "other"), [(None, "east"), (25, "west")])
def test_instantiation_parameters_pin_a_member_and_override_its_bounds(tmp_path, bound, other):
    constraints = [{"id": "data", "link-constraints": {"latency": bound}}]
    launch = {
        "vnf": [{"member-vnf-index": "2", "vim_account": "east"}],
        "placement-constraints": {"vld-constraints": constraints},
    }
    service = read(tmp_path, *legacy(), launch)
    assert sites_of(plan(tmp_path, service, SITES, [CABLE])) == {"1": other, "2": "east"}


def test_a_vim_account_for_an_unknown_member_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"overlay\.yaml:2: .*no VNF is called '7'"):
        read(tmp_path, *legacy(), {"vnf": [{"member-vnf-index": 7, "vim_account": "east"}]})


def test_a_helm_chart_is_a_container_of_unknown_size(tmp_path):
    service = read(tmp_path, {"vnfd": {"id": "ldap", "kdu": [{"name": "chart"}]}})
    assert (servers(service), service.vnfs["ldap"].runtime) == (
        {"ldap": [(1, None, None)]},
        "container",
    )
    assert warned(service, "the size of ldap is unknown")


def test_a_size_that_is_not_described_is_refused(tmp_path):
    with pytest.raises(
        InputError, match=r"top\.yaml:\d+: virtual-compute-desc: there is no 'size'"
    ):
        read(tmp_path, {"vnfd": VNFD | {"virtual-compute-desc": []}})


def nesting(inner="pair", **flavour):
    """A VNF and the service `inner` on one network, which is the `data` of `sol006`."""

    def joined(point):
        points = [{"constituent-cpd-id": point}]
        return [{"virtual-link-profile-id": "trunk", "constituent-cpd-id": points}]

    far = {"affinity-or-anti-affinity-group-id": [{"id": "far"}] * bool(flavour)}
    own = {"id": "1", "vnfd-id": "box", "virtual-link-connectivity": joined("port"), **far}
    core = {"id": "core", "nsd-id": inner, "virtual-link-connectivity": joined("door"), **far}
    return {
        "id": "whole",
        "virtual-link-desc": [{"id": "trunk"}],
        "df": [{"id": "only", "vnf-profile": [own], "ns-profile": [core], **flavour}],
    }


(NESTED,) = sol006(
    {"df": [{"id": "fast", "qos": {"latency": 30}}]},
    sapd=[{"id": "door", "virtual-link-desc": "data"}],
    vnffgd=[etsi_graph()],
)["nsd"]["nsd"]


@pytest.mark.parametrize("in_one_file", [True, False])
def test_a_nested_service_is_flattened_onto_the_outer_network(tmp_path, in_one_file):
    top = {"nsd": {"nsd": [NESTED] * in_one_file + [nesting()]}}
    service = read(tmp_path, top, BESIDE | {"inner.yaml": {"nsd": {"nsd": [NESTED]}}})
    assert servers(service) == {name: [(1, 2, 512)] for name in ("1", "core.1", "core.2")}
    assert service.networks == (SharedNetwork("trunk", ("1", "core.1", "core.2")),)
    assert [chain.path for chain in service.chains] == [("core.2", "core.1")]
    assert [link.max_latency_ms for link in service.links] == [30] * 3


def test_a_rule_takes_a_nested_service_as_one_target(tmp_path):
    rule = {"id": "far", "type": "anti-affinity", "scope": "nfvi-pop"}
    top = {"nsd": {"nsd": [nesting(**{"affinity-or-anti-affinity-group": [rule]}), NESTED]}}
    placed = plan(tmp_path, read(tmp_path, top, BESIDE), SITES, [CABLE])
    assert sites_of(placed) == {"1": "east", "core.1": "west", "core.2": "west"}


def test_a_nested_service_that_is_absent_has_no_size(tmp_path):
    service = read(tmp_path, {"nsd": {"nsd": [nesting()]}}, BESIDE)
    assert servers(service)["core"] == []
    assert warned(service, "nested service core")


def test_a_service_that_nests_itself_is_refused(tmp_path):
    with pytest.raises(InputError, match="core: the service contains itself"):
        read(tmp_path, {"nsd": {"nsd": [nesting("whole")]}}, BESIDE)


def test_a_legacy_vnfd_with_internal_links_a_script_and_a_placement_group(tmp_path):
    interfaces = [
        {"name": "eth0", "external-connection-point-ref": "admin"},
        {"name": "eth1", "internal-connection-point-ref": "inner"},
    ]
    size = {"vcpu-count": 2, "memory-mb": 512, "storage-gb": 3}
    front = {"id": "front", "count": 2, "vm-flavor": size, "interface": interfaces}
    front |= {"cloud-init-file": "boot.txt", "guest-epa": {"cpu-pinning-policy": "DEDICATED"}}
    members = [{"member-vdu-ref": name} for name in ("front", "back")]
    vnfd = {
        "id": "old",
        "mgmt-interface": {"cp": "admin"},
        "vdu": [front, {"id": "back", "vm-flavor": size}],
        "internal-vld": [{"id": "bus", "internal-connection-point": [{"id-ref": "inner"}]}],
        "placement-groups": [{"name": "far", "strategy": "ISOLATION", "member-vdus": members}],
        "vnf-configuration": {"script": "go"},
    }
    service = read(tmp_path, {"vnfd-catalog": {"vnfd": [vnfd]}}, {"cloud_init/boot.txt": "hello"})
    vnf = service.vnfs["old"]
    assert servers(service) == {"old": [(2, 2, 512), (1, 2, 512)]}
    assert vnf.vdus[0].storage_mib == 3072
    assert vnf.vendor["vdus"]["front"] == {
        "ports": [{"name": "eth0", "management": True}, {"name": "eth1", "network": "bus"}],
        "user_data_file": "cloud_init/boot.txt",
        "extra_specs": {"hw:cpu_policy": "dedicated"},
    }
    assert vnf.vendor["files"]["cloud_init/boot.txt"] == b"hello"
    assert vnf.vendor["configuration"] == {"vnf-configuration": {"script": "go"}}
    targets = Target("old", "front"), Target("old", "back")
    assert service.affinities == (Affinity("old.far", targets, "host", True),)
    assert reported(service, "does not check cpu-pinning-policy")


def test_an_external_point_exposes_an_internal_link(tmp_path):
    vdu = VNFD["vdu"][0] | {"int-cpd": [{"id": "eth0", "int-virtual-link-desc": "bus"}]}
    vnfd = VNFD | {"vdu": [vdu], "ext-cpd": [{"id": "port", "int-virtual-link-desc": "bus"}]}
    kept = read(tmp_path, sol006(), {"box.yaml": {"vnfd": vnfd}}).vnfs["1"].vendor
    assert kept["vdus"]["vm"]["ports"] == [{"name": "eth0", "network": "data"}]


@pytest.mark.parametrize(("instances", "vdu"), [(1, None), (3, "vm")])
def test_a_local_rule_applies_to_a_members_own_instances(tmp_path, instances, vdu):
    rule = {"affinity-type": "anti-affinity", "affinity-scope": "nfvi-node"}
    member = {"min-number-of-instances": instances, "local-affinity-or-anti-affinity-rule": [rule]}
    service = read(tmp_path, sol006(member=member), BESIDE)
    assert servers(service)["1"] == [(instances, 2, 512)]
    assert service.affinities[0] == Affinity("1", (Target("1", vdu),), "host", True)


def test_a_level_can_leave_a_member_out(tmp_path):
    none = {"vnf-profile-id": "2", "number-of-instances": 0}
    flavour = {
        "ns-instantiation-level": [{"id": "half", "vnf-to-level-mapping": [none]}],
        "affinity-or-anti-affinity-group": [{"id": "near", "type": "affinity", "scope": "zone"}],
    }
    top = sol006(None, flavour, {"affinity-or-anti-affinity-group-id": ["near"]})
    service = read(tmp_path, top, BESIDE)
    assert list(service.vnfs) == ["1"]
    assert warned(service, "2 is not placed")
    assert reported(service, "near is not applied to 2")


def test_a_missing_vnfd_leaves_the_size_unknown_and_a_second_one_gets_a_warning(tmp_path):
    assert servers(read(tmp_path / "none", sol006())) == {"1": [], "2": []}
    service = read(tmp_path / "two", sol006(), BESIDE | {"vnfd/copy.yaml": {"vnfd": [VNFD]}})
    assert warned(service, "box.yaml: this is read for box, and not", "copy.yaml")


def test_paths_skip_what_is_not_a_vnf_and_get_unique_names(tmp_path):
    graph = etsi_graph()
    graph["nfp-position-element"][0]["desc"] = {"pnf-profile": {"pnf-profile-id": "radio"}}
    graphs = [graph, osm_graph(), {"nfpd": [{"id": "void"}]}, {"id": "empty"}]
    top = sol006(None, {"pnf-profile": [{"id": "radio"}]}, vnffgd=graphs)
    service = read(tmp_path, top, BESIDE)
    assert {each.name: each.path for each in service.chains} == {
        "flow": ("2",),
        "flow_2": ("2", "1"),
    }
    for words in "flow passes over 1", "void is not applied", "graph has no path":
        assert reported(service, words)
    located = {"node_templates": {"radio": {"properties": {"location": "west"}}}}
    assert read(tmp_path, top, BESIDE, located).chains[0].path == ("2", "radio")


def test_a_nested_services_access_point_can_lead_to_a_vnf(tmp_path):
    def read_with(point):
        inner = NESTED | {"sapd": [{"id": "door", **point}]}
        return read(tmp_path, {"nsd": {"nsd": [nesting(), inner]}}, BESIDE)

    service = read_with({"vnf": {"vnfd-id": "box", "ext-cpd-id": "uplink"}})
    assert service.vnfs["core.1"].vendor["connections"] == {"port": "core.data", "uplink": "trunk"}
    assert reported(read_with({}), "core is not joined to trunk")


def test_valid_vim_accounts_limit_the_sites(tmp_path):
    service = read(tmp_path, *legacy(), {"validVimAccounts": ["east"]})
    assert sites_of(plan(tmp_path, service, SITES, [CABLE])) == {"1": "east", "2": "east"}


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ({"id": "dta"}, "no virtual link is called 'dta'; did you mean 'data'"),
        ({"id": "data", "link-constraints": {"loss": 1}}, "is latency or jitter"),
    ],
)
def test_a_bad_link_constraint_is_an_error(tmp_path, constraint, cause):
    with pytest.raises(InputError, match=rf"overlay\.yaml:\d+: .*{cause}"):
        read(tmp_path, *legacy(), {"placement-constraints": {"vld-constraints": [constraint]}})


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ({"vnfd": [VNFD, VNFD | {"id": "other"}]}, r"several descriptors \(box and other\)"),
        ({"vnfd": {"vdu": []}}, "the VNFD has no id"),
        ({"vnfd": VNFD | {"vdu": [{"id": "vm"}, {"id": "vm"}]}}, "'vm' is already used on line"),
        (sol006({"id": "date"}), "there is no 'data'; did you mean 'date'"),
    ],
)
def test_a_bad_descriptor_is_an_error(tmp_path, top, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, top)
