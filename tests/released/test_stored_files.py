"""The files that a release read and wrote still open, whole."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from nfv_placer.model.plan_format import plan_from_dict
from tests.released.record import BATCHES, DEPLOYED, INFRA, INSPECTED, STATE, printed
from tests.released.releases import every_release
from tests.server.granting.manager import package, request
from tests.server.harness import ServerProcess
from tests.support import run_cli

pytestmark = every_release
# Sentences for people, which a release may word differently.
PROSE = {"reason", "conflict", "text", "notes", "warnings", "rules", "derivation"}


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """Works in a copy of the release's files, and reads what that release printed."""
    folder = shutil.copytree(release / "inputs", tmp_path / "inputs")
    monkeypatch.chdir(folder)
    for dump in (release / "state").rglob("*.sql"):
        file = folder / dump.relative_to(release / "state").with_suffix("")
        file.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(file)) as database:
            database.executescript(dump.read_text("utf-8"))
    return lambda name: json.loads((release / f"{name}.json").read_text("utf-8"))


def without_additions(new, old, leaving_out=()):
    """The new content, less the keys that the old one lacks."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {
            key: old[key] if key in leaving_out else without_additions(each, old[key], leaving_out)
            for key, each in new.items()
            if key in old
        }
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return [without_additions(*pair, leaving_out) for pair in zip(new, old, strict=True)]
    return new


@pytest.mark.parametrize("batch", BATCHES)
def test_a_plan_is_read_whole_verified_and_drawn(stored, release, batch):
    old, file = stored(f"plan-{batch}"), release / f"plan-{batch}.json"
    assert without_additions(plan_from_dict(old).to_dict(), old) == old
    assert run_cli("verify", file, *BATCHES[batch], *INFRA).exit_code == 0
    assert run_cli("report", file, *INFRA, "--out", "page.html").exit_code == 0


@pytest.mark.parametrize("batch", BATCHES)
def test_the_same_files_give_the_same_plan(stored, batch):
    old = stored(f"plan-{batch}")
    assert without_additions(printed(*BATCHES[batch], *INFRA), old, PROSE) == old


@pytest.mark.parametrize("name", INSPECTED)
def test_a_descriptor_means_the_same(stored, name):
    old = stored(f"inspect-{name}")
    assert without_additions(printed("inspect", *INSPECTED[name], *INFRA), old, PROSE) == old


def test_the_ledger_shows_the_same_and_agrees_with_its_vims(stored):
    old = stored("status")
    assert without_additions(printed("status", *STATE), old) == old
    assert run_cli("status", "--check", *STATE, *INFRA).exit_code == 0


def test_deploying_or_replanning_the_same_services_changes_nothing(stored):
    old = stored("status")
    for arguments in *(["deploy", *each] for each in DEPLOYED), ["replan", "shop", "edge-router"]:
        result = run_cli(*arguments, *INFRA, *STATE)
        assert result.exit_code == 0, result.stderr
    assert without_additions(printed("status", *STATE), old) == old


def test_a_stored_service_moves_with_its_rules(stored):
    for name in "branch-office", "edge-router":
        assert run_cli("remove", name, *INFRA, *STATE).exit_code == 0
    refused = run_cli("replan", "shop", "--drain", "hamburg", *INFRA, *STATE)
    assert refused.exit_code == 1 and "near_store" in refused.stdout + refused.stderr


def test_removing_everything_frees_everything(stored, tmp_path):
    folder = tmp_path / "inputs"
    with ServerProcess("--infra", folder / "sites.yaml", "--state", folder / "ledger.db") as server:
        client = server.client()
        assert client.get("/vnfpkgm/v2/vnf_packages/box/package_content").content == package()
        assert client.post("/grant/v1/grants", json=request("SCALE", add=["worker"])).ok
        assert client.post("/grant/v1/grants", json=request("TERMINATE")).ok
        for name in client.services():
            assert client.delete(f"/v1/services/{name}").status_code == 204
        assert client.booked_cpu() == {}
