"""SOL001 network service descriptors."""

import pytest

from nfv_placer.descriptors import parse_service
from nfv_placer.model.errors import InputError
from nfv_placer.model.service import SharedNetwork
from tests.descriptors.dialects.samples import (
    chain_overlay,
    ignored,
    link,
    node,
    plan,
    policy,
    read,
    save,
    servers,
    sites_of,
    template,
    traffic,
    vdu,
    vnf,
    vnfd,
    warned,
)

VNFDS = {"vnfds/box.yaml": vnfd("box-id")}
TWO_SITES = {"west": {"capacity": {"cpu": 2}}, "east": {"capacity": {"cpu": 2}}}


def pair(wire):
    return template({"a": vnf("box-id", "wire"), "b": vnf("box-id", "wire"), "wire": wire})


def forwarding(behaviour):
    """first, then left or right, then last."""
    nodes = {"wire": link(10**6)}
    for name in ("first", "left", "right", "last"):
        nodes[name] = vnf("box-id", f"{name}_port")
        nodes[f"{name}_port"] = node("Forwarding", ("virtual_link", "wire"))
        nodes[f"at_{name}"] = node("NfpPositionElement", ("profile_element", f"{name}_port"))
    nodes["three"] = node("NfpPosition", ("element", "at_last"))
    nodes["one"] = node("NfpPosition", ("element", "at_first"))
    sides = ("element", "at_left"), ("element", "at_right")
    nodes["two"] = node("NfpPosition", *sides, forwarding_behaviour=behaviour)
    nodes["path"] = node("NFP", *(("nfp_position", each) for each in ("one", "two", "three")))
    return template(nodes)


def test_a_vnfd_is_found_in_a_catalogue_by_its_id(tmp_path):
    save(tmp_path / "catalogue", VNFDS | {"other.yaml": vnfd("box-id-2", {"vm": vdu(9)})})
    service = read(tmp_path / "service", pair(link()), catalog=[tmp_path / "catalogue"])
    assert servers(service) == {"a": [(1, 2, 1024)], "b": [(1, 2, 1024)]}


def test_packages_that_reuse_a_type_name_are_told_apart_by_id(tmp_path):
    types = {"company.VNF": {"derived_from": "tosca.nodes.nfv.VNF"}}

    def typed(identifier):
        return {"type": "company.VNF", "properties": {"descriptor_id": identifier}}

    beside = {
        f"{name}.yaml": template({"vnf": typed(name), "vm": vdu(cpu)}, types=types)
        for name, cpu in (("one", 1), ("two", 2))
    }
    nodes = {"a": typed("two"), "b": typed("one"), "c": typed("three")}
    for imports in ((), beside):
        service = read(tmp_path, template(nodes, types=types, imports=imports), beside)
        assert servers(service) == {"a": [(1, 2, 1024)], "b": [(1, 1, 1024)], "c": []}


def test_each_vnf_has_the_flavour_that_the_service_states(tmp_path):
    beside = {
        f"{name}.yaml": vnfd("box-id", {"vm": vdu(cpu)}, flavour=name)
        for name, cpu in (("thin", 1), ("fat", 8))
    }
    top = template({name: vnf("box-id", flavour_id=name) for name in ("thin", "fat")})
    assert servers(read(tmp_path, top, beside)) == {"thin": [(1, 1, 1024)], "fat": [(1, 8, 1024)]}


def test_a_link_between_two_vnfs_carries_its_bitrate_and_limits(tmp_path):
    wire = link(10**8, latency="0.005 s", packet_delay_variation="1 ms")
    (only,) = read(tmp_path, pair(wire), VNFDS).links
    assert (only.bandwidth_mbps, only.max_latency_ms, only.max_jitter_ms) == (100, 5, 1)


@pytest.mark.parametrize(("latency", "admitted"), [("4 ms", True), ("6 ms", False)])
def test_a_links_latency_limit_constrains_the_plan(tmp_path, latency, admitted):
    service = read(tmp_path, pair(link(latency="5 ms")), VNFDS)
    cable = {"between": ["west", "east"], "latency": latency}
    assert plan(tmp_path, service, TWO_SITES, [cable])["admitted"] is admitted


def test_a_shared_network_keeps_vnfs_close_and_invents_no_traffic(tmp_path):
    top = template({name: vnf("box-id", "lan") for name in "abc"} | {"lan": link(10**7)})
    service = read(tmp_path, top, VNFDS)
    assert (service.links, service.networks) == ((), (SharedNetwork("lan", ("a", "b", "c")),))
    assert warned(service, "no chain", "kept close")
    assert ignored(service, "10 Mbps of lan are not booked")
    sites = {"east": {"capacity": {"cpu": 2}}, "west": {}}
    cable = {"between": ["west", "east"], "latency": "9 ms"}
    assert set(sites_of(plan(tmp_path, service, sites, [cable])).values()) == {"west"}


@pytest.mark.parametrize(("bits", "mbps"), [(10**6, 200), (10**9, 1000)])
def test_a_link_carries_the_larger_of_its_bitrate_and_an_overlays_traffic(tmp_path, bits, mbps):
    service = read(tmp_path, pair(link(bits)), VNFDS, chain_overlay("a", "b", a=0.5))
    assert traffic(service) == {("users", "a"): 400, ("a", "b"): mbps}
    assert not warned(service, "no chain")


def test_an_overlays_chain_may_run_against_the_order_of_the_file(tmp_path):
    service = read(tmp_path, pair(link(10**6)), VNFDS, chain_overlay("b", "a"))
    assert traffic(service) == {("users", "b"): 400, ("b", "a"): 400}


@pytest.mark.parametrize("ends", ["ab", "ba"])
@pytest.mark.parametrize(("given", "mbps"), [({}, 400), ({"bandwidth": "0 Mbps"}, 0)])
def test_an_overlays_link_takes_over_the_networks_limit(tmp_path, ends, given, mbps):
    overlay = chain_overlay(ends[0])
    properties = {"from": ends[0], "to": ends[1], **given}
    overlay["policies"].append(
        {"on": {"type": "nfv_placer.policies.Link", "properties": properties}}
    )
    service = read(tmp_path, pair(link(10**6, latency="3 ms")), VNFDS, overlay)
    assert traffic(service) == {("users", ends[0]): 400, tuple(ends): mbps}
    assert {link.max_latency_ms for link in service.links} == {3, None}


def test_a_cycle_in_an_overlay_is_an_error(tmp_path):
    with pytest.raises(InputError, match="goes round the cycle"):
        read(tmp_path, pair(link(10**6)), VNFDS, chain_overlay("a", "b", "a"))


def test_parallel_positions_give_a_chain_for_each_route(tmp_path):
    service = read(tmp_path, forwarding("lb"), VNFDS)
    ways = [("first", "left", "last"), ("first", "right", "last")]
    assert [chain.path for chain in service.chains] == ways
    assert list(traffic(service).values()) == [1, 1, 1, 1]


@pytest.mark.parametrize(("behaviour", "mbps"), [("lb", 100), ("all", 200), ("ff", 200)])
def test_only_load_balancing_splits_the_traffic(tmp_path, behaviour, mbps):
    flows = traffic(read(tmp_path, forwarding(behaviour), VNFDS, chain_overlay("first", first=0.5)))
    assert flows["first", "left"] == flows["right", "last"] == mbps


def levelled():
    counts = {"low": 1, "high": 3}
    rates = {"high": {"root": 5 * 10**6}}
    policies = {
        "levels": policy(
            "NsInstantiationLevels", ns_levels=counts | {"low": {}, "high": {}}, default_level="low"
        ),
        "as": policy("VnfToInstantiationLevelMapping", "a", number_of_instances=counts),
        "bs": policy(
            "VnfToInstantiationLevelMapping", "b", number_of_instances={"low": 0, "high": 1}
        ),
        "rates": policy(
            "VirtualLinkToInstantiationLevelMapping", "wire", bit_rate_requirements=rates
        ),
    }
    return template(pair(link(10**6))["topology_template"]["node_templates"], policies)


def test_a_services_level_counts_its_vnfs_and_sets_its_bitrates(tmp_path):
    low, high = (read(tmp_path, levelled(), VNFDS, level=level) for level in (None, "high"))
    assert servers(low) == {"a": [(1, 2, 1024)]}
    assert warned(low, "b is not placed")
    assert servers(high) == {"a": [(3, 2, 1024)], "b": [(1, 2, 1024)]}
    assert traffic(high) == {("a", "b"): 5}


def test_instances_that_a_rule_keeps_apart_get_a_site_each(tmp_path):
    nodes = {"ns": node("NS"), "core": vnf("box-id", vnf_profile={"min_number_of_instances": 2})}
    rules = {"geo": policy("NsAntiAffinityRule", "core", scope="nfvi_pop")}
    service = read(tmp_path, template(nodes, rules), VNFDS)
    placed = sites_of(plan(tmp_path, service, {"west": {}, "east": {"price": {"cpu": 9}}}))
    assert (sorted(placed), sorted(placed.values())) == (["core-1", "core-2"], ["east", "west"])


def nesting(inner_nodes):
    inner = template(
        {"ns": node("NS", descriptor_id="inner-id"), **inner_nodes},
        substitution_mappings={"requirements": {"uplink": ["a", "outer"]}},
    )
    nested = node("NS", ("uplink", "wire"), descriptor_id="inner-id", ns_profile={})
    outer = {"ns": node("NS"), "a": vnf("box-id", "wire"), "edge": nested, "wire": link(10**6)}
    rules = {"far": policy("NsAntiAffinityRule", "a", "edge", scope="nfvi_pop")}
    return template(outer, rules), VNFDS | {"inner.yaml": inner}


def test_a_nested_service_is_flattened_and_joined_to_the_outer_one(tmp_path):
    inner = {"a": vnf("box-id", "wire"), "b": vnf("box-id", "wire"), "wire": link(2 * 10**6)}
    service = read(tmp_path, *nesting(inner))
    assert traffic(service) == {("a", "edge.a"): 1, ("edge.a", "b"): 2}
    placed = sites_of(
        plan(tmp_path, service, {"west": {}, "east": {}}, [{"between": ["west", "east"]}])
    )
    assert placed["a"] != placed["edge.a"] == placed["b"]


def test_services_that_contain_each_other_are_refused(tmp_path):
    def holding(own, other):
        nested = node("NS", descriptor_id=other, ns_profile={})
        return template({"ns": node("NS", descriptor_id=own), "part": nested})

    with pytest.raises(InputError, match="contains itself"):
        read(tmp_path, holding("one", "two"), {"two.yaml": holding("two", "one")})


def test_unplaced_nodes_and_unchecked_limits_are_listed_as_ignored(tmp_path):
    nodes = {
        "a": vnf("box-id", "wire"),
        "radio": node("PNF", ("virtual_link", "wire")),
        "odd": {"type": "acme.Gadget"},
        "wire": link(latency="1 ms", packet_loss_ratio=0.01),
    }
    service = read(tmp_path, template(nodes), VNFDS)
    for words in (
        "radio is a physical",
        "odd is not placed",
        "limits of wire",
        "packet_loss_ratio",
    ):
        assert ignored(service, words)


def test_a_link_that_does_not_exist_is_refused(tmp_path):
    with pytest.raises(InputError, match="a: no node is called 'wyre'; did you mean 'wire'"):
        read(tmp_path, template({"a": vnf("box-id", "wyre"), "wire": link()}))


def test_a_service_with_no_vnf_is_read_but_not_placed(tmp_path):
    service = read(tmp_path, template({"ns": node("NS")}))
    with pytest.raises(InputError, match="no VNF"):
        plan(tmp_path, service, TWO_SITES)


def test_a_vnfs_ports_join_the_services_networks(tmp_path):
    parts = {"vm": vdu(), "eth0": node("VduCp", ("virtual_binding", "vm"))}
    mappings = {"requirements": {"link_0": ["eth0", "virtual_link"]}}
    service = read(
        tmp_path, pair(link()), {"box.yaml": vnfd("box-id", parts, substitution_mappings=mappings)}
    )
    assert service.vnfs["a"].vendor["vdus"]["vm"]["ports"] == [{"name": "eth0", "network": "wire"}]


def test_an_nsd_can_keep_its_flavours_in_other_files(tmp_path):
    def flavour(name, *vnfs):
        only = {"properties": [{"flavour_id": name}]}
        mappings = {"node_type": "acme.Core", "substitution_filter": only}
        nodes = {each: vnf("box-id", "lan") for each in vnfs} | {"lan": link()}
        return template(nodes, substitution_mappings=mappings)

    own = {"type": "acme.Core", "properties": {"flavour_id": "one", "name": "core", "version": 2}}
    types = {"acme.Core": {"derived_from": "tosca.nodes.nfv.NS"}}
    beside = {"one.yaml": flavour("one", "a"), "two.yaml": flavour("two", "a", "b")}
    top = template({"ns": own}, types=types, imports=beside)
    one, two = (read(tmp_path, top, VNFDS | beside, flavour=name) for name in (None, "two"))
    assert (one.name, list(one.vnfs), one.vendor["version"]) == ("core", ["a"], "2")
    assert (list(two.vnfs), two.vendor["flavour_id"]) == (["a", "b"], "two")


def test_an_nsd_can_list_its_vnfds_by_id(tmp_path):
    top = template({"ns": node("NS", constituent_vnfd=[{"vnfd_id": "box-id"}])})
    assert servers(read(tmp_path, top, VNFDS)) == {"box-id": [(1, 2, 1024)]}


def test_an_nsd_in_camel_case_maps_each_port_to_its_link(tmp_path):
    def camel(kind, **more):
        return {"type": f"tosca.nodes.nfv.{kind}", **more}

    joined = {"virtualLink": {"cpOne": "myLan"}}
    box = camel("VNF", properties={"descriptorId": "box-id"}, requirements=joined)
    profile = {"vlProfile": {"minBitrateRequirements": {"root": 3 * 10**6}}}
    nodes = {"vnfA": box, "vnfB": box, "myLan": camel("NsVirtualLink", properties=profile)}
    service = read(tmp_path, {"topologyTemplate": {"nodeTemplates": nodes}}, VNFDS)
    assert traffic(service) == {("vnfA", "vnfB"): 3}
    assert service.vnfs["vnfA"].vendor["connections"] == {"cpOne": "myLan"}


def test_a_native_vnf_can_be_in_an_nsd_and_under_its_rules(tmp_path):
    native = {"type": "nfv_placer.nodes.VNF", "properties": {"cpu": 3}}
    rules = {"near": policy("NsAffinityRule", "a", "own", scope="zone")}
    service = read(tmp_path, template({"a": vnf("box-id"), "own": native}, rules), VNFDS)
    assert servers(service) == {"a": [(1, 2, 1024)], "own": [(1, 3, 0)]}
    assert [target.vnf for target in service.affinities[0].targets] == ["a", "own"]


def test_a_missing_nested_service_is_one_vnf_of_unknown_size(tmp_path):
    service = read(tmp_path, nesting({})[0], VNFDS)
    assert servers(service)["edge"] == []
    assert warned(service, "no NSD was found for the nested service edge")


def test_a_path_enters_a_nested_service_at_its_access_point(tmp_path):
    inner = {
        "ns": node("NS", descriptor_id="inner-id"),
        "gate": vnf("box-id", "lan"),
        "hidden": vnf("box-id"),
        "sap": node("Sap", ("internal_virtual_link", "lan")),
        "lan": link(latency="4 ms"),
    }
    exposed = {"requirements": {"uplink": ["sap", "external_virtual_link"]}}
    top = forwarding("all")
    top["topology_template"]["node_templates"] |= {
        "ns": node("NS"),
        "left": node("NS", ("uplink", "left_port"), descriptor_id="inner-id", ns_profile={}),
        "right": node("PNF", ("link", "right_port")),
    }
    beside = VNFDS | {"inner.yaml": template(inner, substitution_mappings=exposed)}
    service = read(tmp_path, top, beside)
    assert [chain.path for chain in service.chains] == [("first", "gate", "last")]
    assert {each.max_latency_ms for each in service.links} == {4}
    assert ignored(service, "path passes over right")


def test_an_imported_vnfd_with_another_id_is_used_with_a_warning(tmp_path):
    def typed(identifier):
        return {"type": "acme.Box", "properties": {"descriptor_id": identifier}}

    beside = {"box.yaml": template({"vnf": typed("new"), "vm": vdu(5)})}
    service = read(tmp_path, template({"a": typed("old"), "lan": link()}, imports=beside), beside)
    assert servers(service) == {"a": [(1, 5, 1024)]}
    assert warned(service, "descriptor id 'old', though its own is 'new'")


def test_of_two_vnfds_with_one_id_the_nearest_is_used(tmp_path):
    beside = {"far.yaml": vnfd("box-id", {"vm": vdu(9)}), "top-box.yaml": vnfd("box-id")}
    service = read(tmp_path, pair(link()), beside)
    assert servers(service)["a"] == [(1, 2, 1024)]
    assert warned(service, "top-box.yaml: this is read for a, and not", "far.yaml")


def test_a_flavour_or_level_that_does_not_exist_gets_a_warning_if_there_is_no_choice(tmp_path):
    top = template({"a": vnf("box-id", flavour_id="gold"), "lan": link()})
    service = read(tmp_path, top, VNFDS, level="high")
    assert warned(service, "a has no flavour 'gold'; its only one is 'simple'")
    assert warned(service, "nothing is changed by --level 'high'")


def test_an_overlay_sets_limits_on_a_vendors_chain_by_name(tmp_path):
    overlay = {"policies": [{"path_1": {"properties": {"max_latency": "7 ms"}}}]}
    chains = read(tmp_path, forwarding("lb"), VNFDS, overlay).chains
    assert [(chain.name, chain.max_latency_ms) for chain in chains] == [
        ("path_1", 7),
        ("path_2", None),
    ]


def test_a_vnfd_can_be_an_attachment():
    service = parse_service(pair(link()), attachments={"box.yaml": vnfd("box-id")})
    assert servers(service)["a"] == [(1, 2, 1024)]


def test_a_custom_policy_in_the_top_file_of_a_nested_nsd_is_an_error(tmp_path):
    own = {"ns": node("NS", descriptor_id="inner-id")}
    rule = {"wide": {"type": "nfv_placer.rules.Spread"}}
    mappings = {"node_type": "tosca.nodes.nfv.NS"}
    body = template({"x": vnf("box-id"), "lan": link()}, substitution_mappings=mappings)
    beside = {"inner.yaml": template(own, rule, imports=["body.yaml"]), "body.yaml": body}
    with pytest.raises(InputError, match=r"inner\.yaml:\d+: wide .* only from the top"):
        read(tmp_path, nesting({})[0], VNFDS | beside)


def test_a_nested_service_can_have_no_instances_or_expose_what_is_not_connected(tmp_path):
    top, beside = nesting({"a": vnf("box-id")})
    top["topology_template"]["node_templates"]["edge"]["requirements"] = []
    assert read(tmp_path, top, beside).vnfs["edge.a"].vendor["connections"] == {}
    top["topology_template"]["policies"] += [
        {"levels": policy("NsInstantiationLevels", ns_levels={"low": {}})},
        {"none": policy("NsToInstantiationLevelMapping", "edge", number_of_instances={"low": 0})},
    ]
    assert list(read(tmp_path, top, beside).vnfs) == ["a"]


def test_a_links_bitrate_has_two_spellings(tmp_path):
    wire = node("NsVirtualLink", vl_profile={"min_bit_rate_requirements": {"root": 2 * 10**6}})
    assert traffic(read(tmp_path, pair(wire), VNFDS)) == {("a", "b"): 2}
