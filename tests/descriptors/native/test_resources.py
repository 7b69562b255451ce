"""Named resources on VNFs and Profiles."""

import pytest

from nfv_placer.descriptors import load_service
from nfv_placer.inspection import describe
from tests.descriptors.dialects.samples import save
from tests.descriptors.native.samples import descriptor, error_message, read

FIREWALL = "fw: {type: VNF, properties: {cpu: 1, resources: %s}}"
# Two front servers and one database server.
VNFD = """
vnfd:
  id: shop
  vdu:
    - {id: front, count: 2, vm-flavor: {vcpu-count: 1, memory-mb: 512}}
    - {id: db, vm-flavor: {vcpu-count: 4, memory-mb: 512}}
"""


def profile(target, resources, name="p"):
    properties = f"{{resources: {resources}}}"
    return f"policies: [{name}: {{type: Profile, targets: [{target}], properties: {properties}}}]"


def per_server(service, vnf):
    return [dict(vdu.resources) for vdu in service.vnfs[vnf].vdus]


def test_counts_are_read_and_zeros_are_dropped():
    service = read(descriptor(FIREWALL % "{widget: 2, card: '3', key: 1.0, none: 0}", ""))
    assert per_server(service, "fw") == [{"card": 3, "key": 1, "widget": 2}]


@pytest.mark.parametrize(
    ("resources", "cause"),
    [
        ("{widget: -1}", "negative"),
        ("{widget: 1.5}", "not a whole number"),
        ("{widget: many}", "not a number"),
        ("{widget: .inf}", "not a number"),
        ("{widget: true}", "expected a single value"),
        ("{widget: }", "has no value"),
        ("{widget: [1]}", "expected a single value"),
        ("[widget]", "expected a mapping"),
        ("{'': 1}", "name is empty"),
        ("{CPU: 1}", "standard resource"),
        ("{memory_mib: 1}", "standard resource"),
    ],
)
def test_a_bad_resource_is_an_error_with_its_line(resources, cause):
    message = error_message(descriptor(FIREWALL % resources, ""))
    assert message.startswith("descriptor.yaml:4: ")
    assert cause in message


def test_later_files_change_only_the_resources_that_they_name():
    service = read(
        descriptor(FIREWALL % "{widget: 2, card: 1, key: 1}", ""),
        profile("fw", "{widget: 5, card: 0}"),
        "policies: [p: {properties: {resources: {tape: 1}}}]",
        "node_templates: {fw: {properties: {cpu: 3, image: debian}}}",
    )
    assert per_server(service, "fw") == [{"key": 1, "tape": 1, "widget": 5}]


def test_a_count_for_a_vnf_is_its_total_and_one_for_a_vdu_is_per_server():
    assert per_server(read(VNFD, profile("shop", "{widget: 6}")), "shop") == [{"widget": 2}] * 2
    on_front = profile("shop.front", "{widget: 3}")
    service = read(VNFD, on_front)
    assert per_server(service, "shop") == [{"widget": 3}, {}]
    described = describe(service)["vnfs"]["shop"]
    assert described["resources"] == {"widget": 6}
    assert [each["resources"] for each in described["vdus"].values()] == [{"widget": 3}, {}]
    rescaled = read(VNFD, on_front, profile("shop", "{widget: 2}", "q"))
    assert per_server(rescaled, "shop") == [{"widget": 1}, {}]


def test_a_total_that_does_not_divide_among_the_servers_is_an_error():
    message = error_message(VNFD, profile("shop", "{widget: 1}"))
    assert message.startswith("overlay-1.yaml:1: widget: 1 cannot be divided among 3 servers")


def test_resources_alone_do_not_give_a_vnf_a_size():
    service = read(descriptor("fw: {type: VNF, properties: {resources: {widget: 1}}}", ""))
    assert not service.vnfs["fw"].has_size
    assert per_server(service, "fw") == [{"widget": 1}]


def test_parts_keep_their_resources_and_an_abstract_vnfs_are_ignored():
    nodes = FIREWALL % "{widget: 1}" + "\nall: {type: VNF, properties: {resources: {card: 1}}}"
    options = "- d: {type: Decomposition, targets: [all], properties: {options: {one: [fw]}}}"
    service = read(descriptor(nodes, options))
    assert per_server(service, "fw") == [{"widget": 1}]
    assert "do not inherit its resources" in service.ignored[0].what


def test_an_option_template_keeps_its_resources(tmp_path):
    types = "node_types: {acme.Guard: {derived_from: VNF}}"
    mapping = "substitution_mappings: {node_type: acme.Guard}"
    files = {
        "top.yaml": descriptor("guard: {type: acme.Guard}", "", types),
        "one.yaml": descriptor(FIREWALL % "{widget: 4}", "", topology=mapping),
    }
    assert per_server(load_service(save(tmp_path, files)), "fw") == [{"widget": 4}]


def test_strict_accepts_resources():
    service = read(descriptor(FIREWALL % "{widget: 2}", "- l: {type: Subscriber}"), strict=True)
    assert per_server(service, "fw") == [{"widget": 2}]
