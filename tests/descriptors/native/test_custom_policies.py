"""Policies of the type `nfv_placer.rules.NAME`."""

import sys

import pytest

from nfv_placer.descriptors import load_service
from nfv_placer.inspection import describe
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import CustomPolicy
from tests.descriptors.dialects.samples import save
from tests.descriptors.native.samples import descriptor, error_message, read
from tests.support import install

SPREAD = "nfv_placer.rules.Spread"
VNFD = """tosca_definitions_version: tosca_simple_yaml_1_2
topology_template:
  substitution_mappings: {node_type: acme.Box}
  node_templates:
    box: {type: acme.Box, properties: {descriptor_id: box}}
    vm: {type: tosca.nodes.nfv.Vdu.Compute}
"""
NSD = """tosca_definitions_version: tosca_simple_yaml_1_2
topology_template:
  node_templates:
    one: {type: tosca.nodes.nfv.VNF, properties: {descriptor_id: box}}
    two: {type: tosca.nodes.nfv.VNF, properties: {descriptor_id: box}}
"""


@pytest.fixture(autouse=True)
def _spread(monkeypatch, tmp_path_factory):
    """Install a rule that has only a schema, which is all that reading needs."""
    folder = tmp_path_factory.mktemp("rule")
    schema = {
        "properties": {"min_sites": {"type": "integer", "minimum": 1}},
        "required": ["min_sites"],
    }
    (folder / "spread_schema.py").write_text(f"SCHEMA = {schema!r}")
    install(monkeypatch, folder, {"nfv_placer.rules": {"Spread": "spread_schema"}})


@pytest.fixture
def with_schema(monkeypatch, tmp_path):
    """Install the rule `Own`, and read a policy of that type with the given properties."""

    def read_policy(schema, properties):
        (tmp_path / "own_rule.py").write_text("" if schema is None else f"SCHEMA = {schema!r}")
        install(monkeypatch, tmp_path, {"nfv_placer.rules": {"Own": "own_rule"}})
        text = descriptor(policies=policy(properties, kind="nfv_placer.rules.Own"))
        return read(text).custom_policies[0].properties

    yield read_policy
    sys.modules.pop("own_rule", None)


def policy(properties="{min_sites: 2}", targets="[]", kind=SPREAD):
    """On line 9 of a `descriptor` with the default nodes."""
    return f"- wide: {{type: '{kind}', targets: {targets}, properties: {properties}}}\n"


def test_a_policy_is_read_listed_and_accepted_by_strict():
    service = read(descriptor(policies=policy(targets="[fw, nat]")), strict=True)
    assert service.custom_policies == (
        CustomPolicy("wide", "Spread", ("fw", "nat"), {"min_sites": 2}),
    )
    assert service.custom_policies[0].origin.line == 9
    assert service.warnings == ()
    rule = {"name": "wide", "text": "Spread (min_sites: 2) for fw, nat"}
    assert describe(service)["rules"] == [rule]


def test_derived_types_groups_and_inputs_work():
    head = f"policy_types: {{acme.Wide: {{derived_from: {SPREAD}, properties: %s}}}}"
    text = descriptor(
        policies=policy("{}", "[both]", "acme.Wide") + "- s: {type: Subscriber}",
        head=head % "{min_sites: {default: {get_input: n}}}",
        topology="groups: {both: {type: tosca.groups.Root, members: [fw, nat]}}\n"
        "inputs: {n: {type: integer}}",
    )
    service = read(text, inputs={"n": 3}, strict=True)
    assert service.custom_policies == (
        CustomPolicy("wide", "Spread", ("fw", "nat"), {"min_sites": 3}),
    )


def test_an_overlay_amends_a_policy_by_name():
    text = descriptor(policies=policy(targets="[fw, nat]"))
    service = read(text, "policies: [wide: {properties: {min_sites: 5}}]")
    assert service.custom_policies == (
        CustomPolicy("wide", "Spread", ("fw", "nat"), {"min_sites": 5}),
    )


@pytest.mark.parametrize("in_overlay", [False, True])
def test_a_vendors_service_takes_a_policy(in_overlay):
    text = policy(targets="[one, two]")
    service = read(NSD, f"policies:\n{text}") if in_overlay else read(f"{NSD}  policies:\n  {text}")
    assert service.custom_policies[0].targets == ("one", "two")
    assert not any("wide" in warning for warning in service.warnings)


def test_a_policy_in_an_option_applies_to_its_parts(tmp_path):
    part = "fw: {type: VNF, properties: {cpu: 1}}"
    types = "node_types: {acme.Guard: {derived_from: VNF}}"
    mapping = "substitution_mappings: {node_type: acme.Guard}"
    files = {
        "top.yaml": descriptor(part + "\nguard: {type: acme.Guard}", "", types),
        "one.yaml": descriptor(part, policy(), topology=mapping),
    }
    assert load_service(save(tmp_path, files)).custom_policies[0].targets == ("guard.fw",)


@pytest.mark.parametrize(
    ("kind", "cause"), [(SPREAD, "only from the top descriptor"), ("Spread", "did you mean")]
)
def test_a_policy_in_a_referenced_vnfd_is_an_error(tmp_path, kind, cause):
    files = {"nsd.yaml": NSD, "vnfd.yaml": f"{VNFD}  policies:\n  {policy(kind=kind)}"}
    with pytest.raises(InputError, match=f"vnfd.yaml:8: .*{cause}"):
        load_service(save(tmp_path, files))


def test_a_built_in_policy_in_a_referenced_vnfd_is_listed_as_ignored(tmp_path):
    location = policy("{sites: [a]}", kind="nfv_placer.policies.Location")
    files = {"nsd.yaml": NSD, "vnfd.yaml": f"{VNFD}  policies:\n  {location}"}
    assert "vnfd.yaml:8: wide is not applied" in str(*load_service(save(tmp_path, files)).ignored)


def test_a_vdu_target_is_an_error():
    assert "vm is a VDU" in error_message(VNFD, f"policies:\n{policy(targets='[box.vm]')}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (policy("{}"), "'min_sites' is missing"),
        (policy("{min_site: 2}"), "unknown key 'min_site'; did you mean 'min_sites'?"),
        (policy("{min_sites: 0}"), "minimum of 1"),
        (policy("{min_sites: 1.5}"), "expected a whole number"),
        (policy(targets="[a]"), "'a' is an endpoint"),
        (policy(targets="[fww]"), "did you mean 'fw'?"),
        (policy(kind=SPREAD + "s"), "no rule is called 'Spreads'; did you mean 'Spread'?"),
        (policy(kind="nfv_placer.rules.Unknown"), "no rule is called 'Unknown'"),
        *(
            (policy(kind=f"{prefix}Spread"), f"did you mean '{SPREAD}'?")
            for prefix in ("nfv_placer.rule.", "nfv_placer.policies.", "nfv-place.rules.", "")
        ),
    ],
)
def test_a_bad_policy_is_an_error_with_its_line(text, cause):
    message = error_message(descriptor(policies=text))
    assert message.startswith("descriptor.yaml:9: wide")
    assert cause in message


def test_a_rule_cannot_be_a_node():
    assert "cannot be one of the node_templates" in error_message(
        descriptor(f"x: {{type: {SPREAD}}}", "")
    )


def test_defaults_are_applied_and_values_are_plain(with_schema):
    item = {"properties": {"weight": {"default": 1}}}
    schema = {
        "properties": {
            "phi": {"type": "number"},
            "bandwidth": {"default": [1, {"a": True}]},
            "zones": {"items": item},
        }
    }
    values = with_schema(schema, "{phi: 0.50, zones: [{}, {weight: 2}]}")
    zones = [{"weight": 1}, {"weight": 2}]
    assert values == {"phi": 0.5, "zones": zones, "bandwidth": [1, {"a": True}]}
    assert (type(values), type(values["zones"]), type(values["zones"][0])) == (dict, list, dict)


@pytest.mark.parametrize(
    "schema", [{"additionalProperties": True}, {"allOf": [{"properties": {"any": {}}}]}]
)
def test_a_schema_can_allow_more_keys(with_schema, schema):
    assert with_schema(schema, "{any: 1}") == {"any": 1}


@pytest.mark.parametrize(
    ("schema", "cause"),
    [
        (None, "the rule 'Own' needs SCHEMA"),
        ("text", "the rule 'Own' needs SCHEMA"),
        ({"properties": ["any"]}, "Schema is invalid"),
        ({}, "unknown key 'any'"),
        ({"allOf": [{"properties": {"other": {}}}]}, "'any' was unexpected"),
    ],
)
def test_a_missing_invalid_or_closed_schema_is_reported(with_schema, schema, cause):
    with pytest.raises(InputError, match=f"descriptor.yaml:9: wide.*{cause}"):
        with_schema(schema, "{any: 1}")
