import json

from tests.cli.starter import rows, starter  # noqa: F401
from tests.support import run_cli


def test_the_table_derives_each_figure():
    result = run_cli("inspect", "descriptor.yaml")
    assert (result.exit_code, result.stderr) == (0, "")
    assert {
        "firewall 4 4 GiB 1 fixed + 3 per Gbps × 1 Gbps",
        "compressor → nat 450 ϕ 0.5 × 900 into compressor",
        "firewall_near_users firewall: within 100 km of users",
    } <= set(rows(result.stdout))


def test_an_infrastructure_adds_the_allowed_sites():
    result = run_cli("inspect", "descriptor.yaml", "--infra", "infrastructure.yaml")
    assert {"firewall edge", "nat edge, core"} <= set(rows(result.stdout))


def test_json_has_the_published_fields():
    found = json.loads(run_cli("inspect", "descriptor.yaml", "--json").stdout)
    assert (found["name"], found["dialect"], found["warnings"]) == ("my-service", "nfv-placer", [])
    assert (found["vnfs"]["firewall"]["cpu"], found["vnfs"]["firewall"]["memory_mib"]) == (4, 4096)
    assert [(link["from"], link["to"], link["mbps"]) for link in found["links"]][1:3] == [
        ("firewall", "compressor", 900),
        ("compressor", "nat", 450),
    ]
    assert found["chains"][0]["path"] == ["users", "firewall", "compressor", "nat", "internet"]
