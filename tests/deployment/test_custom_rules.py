"""The example rule `Spread` and a named resource, through the commands that change a ledger."""

import json
from pathlib import Path

import pytest

from nfv_placer.ledger.store import Ledger
from tests.deployment.helpers import servers
from tests.support import install_rule, run_cli

SITES = """
sites:
  cheap: {capacity: {cpu: 8, resources: {card: 1}}, price: {cpu: 1}, vim: %s}
  middle: {capacity: {cpu: 8}, price: {cpu: 2}}
  costly: {capacity: {cpu: 8, resources: {card: 1}}, price: {cpu: 3}}
"""
SERVICE = """
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: %s}
topology_template:
  node_templates:
    a: {type: nfv_placer.nodes.VNF, properties: {cpu: 2, resources: {card: %d}}}
    b: {type: nfv_placer.nodes.VNF, properties: {cpu: 1}}
"""
SPREAD = """
  policies:
    - two_sites: {type: nfv_placer.rules.Spread, properties: {min_sites: 2}}
"""


@pytest.fixture
def run(state, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.yaml").write_text(SITES % "mock")
    Path("broken.yaml").write_text(SITES % "{driver: mock, fail: quota}")
    Path("web.yaml").write_text(SERVICE % ("web", 1) + SPREAD)
    Path("plain.yaml").write_text(SERVICE % ("plain", 0))

    def run(*arguments, code=0, infra="sites.yaml"):
        result = run_cli(*arguments, "--state", state, "--infra", infra)
        assert result.exit_code == code, result.output
        return json.loads(result.stdout) if "--json" in arguments else result.output

    return run


def sites(run):
    vnfs = run("status", "--json")["services"]["web"]["vnfs"]
    return vnfs["a"]["site"], vnfs["b"]["site"]


def test_the_stored_rule_still_binds_when_a_site_is_drained(run, monkeypatch, tmp_path):
    install_rule(monkeypatch, tmp_path)
    run("deploy", "web.yaml")
    assert sites(run) == ("cheap", "middle")
    assert "unchanged" in run("deploy", "web.yaml")
    run("replan", "--drain", "middle")
    assert sites(run) == ("cheap", "costly")
    assert "two_sites" in run("replan", "--drain", "cheap", "--drain", "middle", code=1)
    run("replan", "--drain", "cheap")
    assert sites(run) == ("costly", "middle")
    assert run("status", "--check", "--json")["sites"]["costly"]["used"]["resources"] == {"card": 1}
    run("remove", "web")
    used = [site["used"] for site in run("status", "--json")["sites"].values()]
    assert used == [{"cpu": 0, "memory_mib": 0}] * 3


def test_the_rule_still_binds_when_a_failed_site_is_avoided(run, monkeypatch, tmp_path):
    install_rule(monkeypatch, tmp_path)
    run("deploy", "web.yaml", infra="broken.yaml")
    assert sites(run) == ("costly", "middle")


@pytest.mark.parametrize("missing", ["rule", "check"])
def test_without_the_rule_a_replan_changes_nothing_but_status_and_remove_work(
    run, state, monkeypatch, tmp_path, missing
):
    with monkeypatch.context() as installed:
        install_rule(installed, tmp_path / "whole")
        run("deploy", "plain.yaml", "web.yaml")
    if missing == "check":
        install_rule(monkeypatch, tmp_path / "part", check=False)
    with Ledger(state) as ledger:
        before = ledger.snapshot(), servers(ledger)
        # `plain` comes first, and must not move either.
        for arguments in [], ["--drain", "cheap"], ["web", "--dry-run"]:
            assert "two_sites (nfv_placer.rules.Spread)" in run("replan", *arguments, code=2)
        assert (ledger.snapshot(), servers(ledger)) == before
        run("status", "--check")
        run("remove", "web")
        run("remove", "plain")
        assert not servers(ledger)
