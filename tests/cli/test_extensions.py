"""Named resources and a custom rule, through each command."""

import json
from pathlib import Path

import pytest
import yaml

from tests.cli.starter import rows
from tests.server.samples import WITH_RESOURCE, document, spread_document
from tests.support import install_rule, run_cli

PLAN, STATE = "placement/plan.json", ("--state", "state.db")


def write(name, content):
    Path(name).write_text(yaml.safe_dump(content))
    return name


def needing(count, name="a"):
    return write(f"{name}.yaml", document(name, resources={"anything": count}))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("infrastructure.yaml", WITH_RESOURCE)


def test_a_named_resource_is_inspected_planned_priced_and_verified():
    service = needing(2)
    inspected = rows(run_cli("inspect", service, "--infra", "infrastructure.yaml").stdout)
    assert any(row.startswith("vm 2 anything 2") for row in inspected) and "vm costly" in inspected
    planned = set(rows(run_cli(service).stdout))
    assert {"vm costly 2 anything 2", "Cost 14 = cpu 4 + resources 10"} <= planned
    assert run_cli("verify", PLAN, service).exit_code == 0

    infrastructure = Path("infrastructure.yaml")
    infrastructure.write_text(infrastructure.read_text().replace("anything: 3", "anything: 1"))
    broken = run_cli("verify", PLAN, service)
    assert broken.exit_code == 1 and "anything" in broken.stdout


def test_a_named_resource_is_deployed_refused_replanned_and_freed():
    def status():
        return rows(run_cli("status", *STATE, "--infra", "infrastructure.yaml").stdout)

    assert run_cli("deploy", needing(2), *STATE).exit_code == 0
    assert "costly 2 of 8 anything 2 of 3" in status()
    refused = run_cli("deploy", needing(2, "b"), *STATE)
    assert refused.exit_code == 1 and "anything" in refused.stdout
    changes = rows(run_cli("replan", needing(1), *STATE).stdout)
    assert "vm resized costly, 2 vCPUs, anything 2 costly, 2 vCPUs, anything 1" in changes
    assert run_cli("deploy", "b.yaml", *STATE).exit_code == 0
    for name in "ab":
        assert run_cli("remove", name, *STATE).exit_code == 0
    assert status() == ["0 services"]


def test_tables_have_no_resources_column_unless_it_is_used():
    service = write("a.yaml", document("a"))
    for command in [service], ["inspect", service], ["deploy", service, *STATE], ["status", *STATE]:
        assert "resources" not in run_cli(*command).stdout.lower()


def test_a_custom_rule_is_planned_verified_and_kept_by_the_ledger(monkeypatch, tmp_path):
    install_rule(monkeypatch, tmp_path)
    service = write("a.yaml", spread_document("a"))
    assert "resilient" in run_cli("inspect", service).stdout
    vnfs = json.loads(run_cli(service, "--json").stdout)["services"]["a"]["vnfs"]
    assert (vnfs["vm"]["site"], vnfs["backup"]["site"]) == ("cheap", "costly")
    assert run_cli("verify", PLAN, service).exit_code == 0
    assert run_cli("deploy", service, *STATE).exit_code == 0
    drained = run_cli("replan", "--drain", "costly", "--infra", "infrastructure.yaml", *STATE)
    assert drained.exit_code == 1 and "resilient" in drained.stdout

    without_rule = spread_document("a")
    without_rule["topology_template"]["policies"].pop()
    assert run_cli(write("plain.yaml", without_rule)).exit_code == 0
    broken = run_cli("verify", PLAN, service)
    assert broken.exit_code == 1 and "resilient" in broken.stdout


def test_verify_exits_2_if_the_check_is_not_installed(monkeypatch, tmp_path):
    service = write("a.yaml", spread_document("a"))
    with monkeypatch.context() as patch:
        install_rule(patch, tmp_path / "whole")
        assert run_cli(service).exit_code == 0
    install_rule(monkeypatch, tmp_path / "no-check", check=False)
    result = run_cli("verify", PLAN, service)
    assert result.exit_code == 2 and "a.yaml:" in result.stderr and "resilient" in result.stderr


@pytest.mark.parametrize("command", [[], ["inspect"], ["deploy", *STATE]])
def test_a_rule_that_is_not_installed_exits_2(command):
    result = run_cli(*command, write("a.yaml", spread_document("a")))
    assert result.exit_code == 2 and "a.yaml:" in result.stderr and "Spread" in result.stderr
