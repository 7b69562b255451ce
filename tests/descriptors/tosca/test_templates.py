"""TOSCA functions, imports and derived types."""

import pytest

from nfv_placer.descriptors.packages import open_package
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.model.errors import InputError
from tests.descriptors.dialects.samples import save, template


def nodes_of(folder, top, beside=None, inputs=None):
    package = open_package(save(folder, {"top.yaml": top, **(beside or {})}))
    return TemplateLibrary(package, inputs).template(package.entry).nodes


def with_value(value):
    nodes = {
        "a": {"type": "T", "properties": {"value": value, "own": 1}},
        "b": {"type": "T", "properties": {"sizes": {"cpu": {"get_input": "cores"}}}},
    }
    inputs = {"cores": {"default": 4, "constraints": [{"valid_values": [4, 8]}]}}
    return template(nodes, inputs=inputs | {"list": {"default": ["x", "y"]}})


@pytest.mark.parametrize(
    ("function", "value"),
    [
        ({"get_input": "cores"}, 4),
        ({"get_input": ["list", 1]}, "y"),
        ({"get_property": ["SELF", "own"]}, 1),
        ({"get_property": ["b", "sizes", "cpu"]}, 4),
        ({"concat": [{"get_input": "cores"}, " GiB"]}, "4 GiB"),
        ({"join": [{"get_input": "list"}, "-"]}, "x-y"),
        ({"token": ["a:b", ":", 1]}, "b"),
        ({"get_attribute": ["b", "address"]}, None),
        ({"get_input": "absent"}, None),
    ],
)
def test_functions(tmp_path, function, value):
    node = nodes_of(tmp_path, with_value(function))["a"]
    assert (node.properties["value"], bool(node.unset)) == (value, value is None)


def test_an_input_outside_its_valid_values_is_refused(tmp_path):
    with pytest.raises(InputError, match="cores is '5', which is not one of 4, 8"):
        nodes_of(tmp_path, with_value(0), inputs={"cores": 5})


def test_a_value_that_refers_to_itself_is_refused(tmp_path):
    with pytest.raises(InputError, match="refers to itself"):
        nodes_of(tmp_path, with_value({"get_property": ["SELF", "value"]}))


@pytest.mark.parametrize(
    ("entry", "kind"),
    [
        ("sub/types.yaml", "Child"),
        ({"file": "sub/types.yaml"}, "Child"),
        ({"mine": "sub\\types.yaml"}, "Child"),
        ({"mine": {"file": "sub/types.yaml", "namespace_prefix": "acme"}}, "acme:Child"),
    ],
)
def test_types_are_inherited_through_circular_imports(tmp_path, entry, kind):
    parent = {"properties": {"a": {"default": 1}, "b": {"default": 2}}}
    child = {"derived_from": "Parent", "properties": {"b": {"default": 3}}}
    top = template({"n": {"type": kind}}, imports=[entry], types={"Parent": parent})
    beside = {"sub/types.yaml": {"imports": ["../top.yaml"], "node_types": {"Child": child}}}
    node = nodes_of(tmp_path, top, beside)["n"]
    assert (node.lineage, node.properties) == (("Child", "Parent"), {"a": 1, "b": 3})


def test_a_type_that_derives_from_itself_is_refused(tmp_path):
    types = {"A": {"derived_from": "B"}, "B": {"derived_from": "A"}}
    with pytest.raises(InputError, match=r"A derives from itself \(A -> B -> A\)"):
        nodes_of(tmp_path, template({"n": {"type": "A"}}, types=types))


def test_camel_case_converts_keys_but_not_names(tmp_path):
    nodes = {"myNode": {"type": "T", "properties": {"descriptorId": "x"}}}
    found = nodes_of(tmp_path, {"topologyTemplate": {"nodeTemplates": nodes}})
    assert found["myNode"].properties == {"descriptor_id": "x"}


def test_a_requirement_can_list_several_nodes_in_camel_case_too(tmp_path):
    needs = [{"virtualStorage": ["diskOne", {"node": "diskTwo"}]}]
    top = {"topologyTemplate": {"nodeTemplates": {"vm": {"type": "T", "requirements": needs}}}}
    assert nodes_of(tmp_path, top)["vm"].required("virtual_storage") == ["diskOne", "diskTwo"]
