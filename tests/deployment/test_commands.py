"""The commands, as a user types them."""

import json
import os
import signal
import time
from pathlib import Path
from threading import Event

import pytest

from nfv_placer.engine.problem import Progress
from nfv_placer.ledger.store import Ledger
from nfv_placer.planner import place
from nfv_placer.vim.mock import MockDriver
from tests.cli.test_signals import SignalsWhenFreed
from tests.deployment.helpers import query_vim
from tests.support import REPOSITORY, run_cli

EXAMPLE = REPOSITORY / "examples" / "descriptor.yaml"
SITES = """
sites:
  hamburg: {capacity: {cpu: 7}, price: {cpu: 0.02}, coordinates: [53.55, 9.99], vim: %s}
  frankfurt: {capacity: {cpu: 4}, price: {cpu: 0.9}, coordinates: [50.11, 8.68]}
links:
  - {between: [hamburg, frankfurt], capacity: 1 Gbps, latency: 5 ms}
"""


@pytest.fixture
def run(state, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sites.yaml").write_text(SITES % "mock")
    Path("broken.yaml").write_text(SITES % "{driver: mock, fail: quota}")
    Path("second.yaml").write_text(EXAMPLE.read_text().replace("branch-office", "second"))

    def run(*arguments, code=0, infra="sites.yaml"):
        result = run_cli(*arguments, "--state", state, *(["--infra", infra] if infra else []))
        assert result.exit_code == code, result.output
        return json.loads(result.stdout) if "--json" in arguments else result.output

    return run


def test_works_on_a_fresh_machine_with_no_options(tmp_path):
    env = {"XDG_STATE_HOME": str(tmp_path), "NFV_PLACE_STATE": None}
    assert "0 services" in run_cli("status", env=env).stdout
    assert "dry run" in run_cli("deploy", EXAMPLE, "--dry-run", env=env).stdout
    assert not list(tmp_path.iterdir())
    assert "branch-office  deployed" in run_cli("deploy", EXAMPLE, env=env).stdout
    assert "branch-office  unchanged" in run_cli("deploy", EXAMPLE, env=env).stdout
    assert "No drift" in run_cli("status", "--check", env=env).stdout
    assert run_cli("remove", "branch-office", env=env).exit_code == 0


def test_deploy_status_plan_and_remove_agree(run):
    plan = run("deploy", EXAMPLE, "--json")
    assert plan["deployment"] == {"branch-office": "deployed"}
    status = run("status", "--json", infra=None)
    service = status["services"]["branch-office"]
    assert (service["state"], service["vnfs"]) == (
        "active",
        plan["services"]["branch-office"]["vnfs"],
    )
    assert status["sites"]["hamburg"]["used"] == {"cpu": 7, "memory_mib": 16384}
    assert "7 of 7" in run("status")

    assert not run("second.yaml", "--json", code=1)["services"]["second"]["admitted"]
    both = run("deploy", EXAMPLE, "second.yaml", "--json", code=1)
    assert both["deployment"] == {"branch-office": "unchanged", "second": "refused"}
    assert "did you mean 'branch-office'" in run("remove", "branch-ofice", code=2)
    run("remove", "branch-office")
    assert run("status", "--json")["sites"]["hamburg"]["used"] == {"cpu": 0, "memory_mib": 0}
    run("deploy", "second.yaml")


def test_a_vim_failure_exits_3_with_the_site_the_call_and_the_outcome(run):
    said = run("deploy", EXAMPLE, infra="broken.yaml", code=3)
    assert "error: hamburg: create failed: Quota exceeded" in said
    assert "Nothing was deployed" in said
    assert run("status", "--json")["services"] == {}


def test_replan_shows_the_difference(run):
    run("deploy", EXAMPLE)
    Path("new.yaml").write_text(EXAMPLE.read_text().replace("ids, cpu: 2", "ids, cpu: 3"))
    assert "replan" in run("deploy", "new.yaml", code=2)
    assert "hamburg, 2 vCPUs, 4 GiB  frankfurt, 3 vCPUs" in run("replan", "new.yaml", "--dry-run")
    result = run("replan", "new.yaml", "--json")["services"]["branch-office"]
    assert (result["outcome"], result["difference"]["moves"]) == ("replanned", 1)
    assert "unchanged" in run("replan", "branch-office")
    assert "the drain of hamburg" in run("replan", "--drain", "hamburg", code=1)
    run("replan", "--move-cost", "nan", code=2)


def test_drift_exits_1_until_it_is_repaired(run, state):
    run("deploy", EXAMPLE)
    with Ledger(state) as ledger:
        query_vim(ledger, "hamburg", "DELETE FROM resources WHERE member = 'ids'")
    assert "server ids is gone" in run("status", "--check", code=1)
    run("replan", "--repair")
    assert run("status", "--check", "--json")["drift"] == []


@pytest.mark.parametrize(
    "arguments", [[EXAMPLE], ["deploy", EXAMPLE], ["status"], ["remove", "x"], ["replan"]]
)
def test_a_damaged_ledger_exits_3(tmp_path, arguments, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ledger.db").write_text("not a database at all")
    result = run_cli(*arguments, "--state", "ledger.db")
    assert (result.exit_code, "ledger.db is damaged" in result.stderr) == (3, True)
    assert [file.name for file in tmp_path.iterdir()] == ["ledger.db"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_rolls_the_deployment_back(run, state, monkeypatch, number):
    create = MockDriver.create

    def signal_then_create(driver, order):
        for _ in range(2):
            os.kill(os.getpid(), number)
            time.sleep(0.05)
        return create(driver, order)

    monkeypatch.setattr(MockDriver, "create", signal_then_create)
    run("deploy", EXAMPLE, code=130)
    with Ledger(state) as ledger:
        assert not query_vim(ledger, "hamburg", "SELECT * FROM resources")
        assert not ledger.usage().sites


def test_a_signal_in_a_finaliser_still_stops_the_deployment(run, state, monkeypatch):
    def place_after_a_lost_signal(*arguments, **planning):
        SignalsWhenFreed()
        time.sleep(30)
        return place(*arguments, **planning)

    monkeypatch.setattr("nfv_placer.deployment.booking.place", place_after_a_lost_signal)
    assert "Exception ignored" not in run("deploy", EXAMPLE, code=130)
    with Ledger(state) as ledger:
        assert not ledger.usage().sites


@pytest.mark.parametrize("command", ["deploy", "replan"])
def test_a_long_solve_shows_progress(run, monkeypatch, command):
    if command == "replan":
        run("deploy", EXAMPLE)
    told = Event()

    def slow(*arguments, on_progress, **planning):
        on_progress(Progress("proving", 1))
        assert told.wait(60)
        return place(*arguments, **planning)

    def printable(line, stream):
        if "proving" in line:
            told.set()
        return line

    monkeypatch.setattr("nfv_placer.deployment.booking.place", slow)
    monkeypatch.setattr("nfv_placer.cli.progress.IN_LOG", (0, 0.01))
    monkeypatch.setattr("nfv_placer.cli.progress.printable", printable)
    shown = run(command, EXAMPLE, "--time-limit", 7, "--objective", "latency")
    assert "/7 s proving: 1 admitted" in shown
