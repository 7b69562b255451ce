"""The examples place on the demo infrastructure, and suit the schemas and types that we publish."""

import json
import shutil

import pytest
import yaml
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

from nfv_placer.inventory import DEMO
from tests.support import REPOSITORY, run_cli

EXAMPLES, SCHEMAS = REPOSITORY / "examples", REPOSITORY / "schemas"
SINGLES, BATCH = sorted(EXAMPLES.glob("*.yaml")), sorted(EXAMPLES.glob("batch/*.yaml"))
OVERLAY = EXAMPLES / "vendor" / "with-traffic.yaml"


def plan(tmp_path, *arguments):
    result = run_cli(*arguments, "--out", tmp_path, "--json")
    assert result.exit_code == 0, result.stderr
    assert "warning" not in result.stderr
    found = json.loads(result.stdout)
    assert found["status"] == "optimal"
    return found


def faults(schema, text):
    """By stock jsonschema, as an editor would check."""
    known = {path.name: json.loads(path.read_bytes()) for path in SCHEMAS.glob("*.schema.json")}
    registry = Registry().with_resources((k, Resource.from_contents(v)) for k, v in known.items())
    validator = Draft202012Validator(known[f"{schema}.schema.json"], registry=registry)
    return [error.message for error in validator.iter_errors(yaml.safe_load(text))]


@pytest.mark.parametrize("path", SINGLES, ids=lambda path: path.stem)
def test_an_example_places(path, tmp_path):
    assert all(service["admitted"] for service in plan(tmp_path, path)["services"].values())


def test_the_batch_shares_a_firewall_and_chooses_an_option(tmp_path):
    found = plan(tmp_path, *BATCH)
    assert list(found["instances"]) == ["firewall-1"]
    assert set(found["services"]["bank"]["vnfs"]) == {"filter", "inspector"}


def test_the_overlay_adds_cpu_for_traffic_to_the_vendors_sizes(tmp_path):
    found = plan(tmp_path, EXAMPLES / "vendor" / "router.yaml", "--with", OVERLAY)
    assert found["services"]["edge-router"]["vnfs"]["router"]["cpu"] == 2 + 2 * 4 + 0.6 * 5


@pytest.mark.parametrize(
    ("schema", "path"),
    [
        *(("descriptor", each) for each in SINGLES + BATCH),
        ("overlay", OVERLAY),
        ("infrastructure", DEMO),
    ],
    ids=lambda value: getattr(value, "stem", value),
)
def test_the_schemas_accept_our_files_and_catch_a_misspelt_key(schema, path):
    text = path.read_text("utf-8")
    assert faults(schema, text) == []
    assert faults(schema, text.replace("latency:", "latancy:"))


@pytest.mark.parametrize("path", SINGLES + BATCH, ids=lambda path: path.stem)
def test_stock_tosca_parser_reads_an_example_with_our_type_file(path, tmp_path):
    from toscaparser.tosca_template import ToscaTemplate

    shutil.copy(SCHEMAS / "nfv_placer_types.yaml", tmp_path)
    template = ToscaTemplate(shutil.copy(path, tmp_path))
    written = yaml.safe_load(path.read_bytes())["topology_template"]["node_templates"]
    assert [node.name for node in template.nodetemplates] == list(written)
