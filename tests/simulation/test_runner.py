"""Chunks, checkpoints, processes and summaries."""

import json
import shutil
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

from nfv_placer.model.errors import Origin
from nfv_placer.simulation import runner
from nfv_placer.simulation.online.simulator import advance
from nfv_placer.simulation.results import ResultFolder, estimate
from nfv_placer.simulation.scenarios import load_scenario
from nfv_placer.simulation.scenarios.overrides import SettingOverride
from tests.simulation.conftest import INFRASTRUCTURE
from tests.simulation.results import results, untimed
from tests.support import REPOSITORY

EVERYTHING = {
    "requests": 30,
    "services": ["plain.yaml", "premium.yaml", "shared.yaml"],
    "arrivals": {"rate": 2},
    "lifetime": {"mean": 3},
    "window": 0.5,
    "admission": "congestion",
    "failures": [{"mean_between": 6, "mean_repair": 1}],
}


@pytest.fixture
def stop_after(monkeypatch):
    """Makes each batch a chunk, and sends Ctrl-C after the given number of chunks."""

    def arrange(chunks):
        left = iter(range(chunks))

        def chunk(*arguments):
            if next(left, None) is None:
                monkeypatch.setattr(runner, "advance", partial(advance, seconds=0))
                signal.raise_signal(signal.SIGINT)
            return advance(*arguments, seconds=0)

        monkeypatch.setattr(runner, "advance", chunk)

    return arrange


def test_a_resumed_run_gives_the_same_results_as_an_uninterrupted_one(workspace, stop_after):
    assert workspace.run(**EVERYTHING)["interrupted"] > 0
    uninterrupted = results(workspace.out)
    stop_after(7)
    result = workspace.attempt("--scenario", workspace.scenario(**EVERYTHING), "--json")
    kept = json.loads(result.stdout)
    assert (result.exit_code, kept["complete"]) == (130, False)
    assert 7 <= kept["requests"] == len(before := workspace.rows(kept)) < 30
    # A crash between the log and the checkpoint leaves lines that have to be discarded.
    with (workspace.out / kept["cases"][0]["runs"][0]["csv"]).open("a") as log:
        log.write("99,half a li")
    resumed = workspace.run("--resume", **EVERYTHING)
    assert results(workspace.out) == uninterrupted
    assert workspace.rows(resumed)[: len(before)] == before


def test_host_and_cable_bookings_survive_a_checkpoint_and_are_released():
    settings = {"sites": 4, "hosts": 2, "requests": 12, "lifetime": "10 s", "objective": "balance"}
    overrides = [SettingOverride(key, (value,), Origin("test")) for key, value in settings.items()]
    [run] = load_scenario("nestor", (), overrides).runs
    chunk = advance(run, "", 0)
    while chunk.state is not None:
        bookings = json.loads(chunk.state)["bookings"]
        booked = [json.loads(packed) for _, _, packed in bookings["leases"]]
        on_hosts = sum(size[0] for hosts in bookings["hosts"].values() for size in hosts.values())
        assert on_hosts == pytest.approx(sum(size[0] for vnfs, _ in booked for _, size, *_ in vnfs))
        on_cables = sum(mbps for cables in bookings["cables"].values() for _, mbps in cables)
        flows = [flow[3] for _, links in booked for *_, each in links for flow in each]
        assert 0 < on_cables == pytest.approx(sum(flows))
        chunk = advance(run, chunk.state, 0)
    assert len(booked) < 11
    assert untimed(chunk.metrics) == untimed(advance(run, "", 60).metrics)


def test_resume_does_not_reuse_a_run_whose_files_have_changed(workspace):
    assert workspace.run(requests=5)["admitted"] == 4
    workspace.write(
        "infrastructure.yaml", INFRASTRUCTURE.replace("capacity: {cpu: 4}", "capacity: {cpu: 6}")
    )
    assert workspace.run("--resume", requests=5)["admitted"] == 5


@pytest.mark.parametrize("pattern", ["*.checkpoint", "*.csv"])
def test_a_damaged_run_is_not_resumed(workspace, pattern):
    workspace.run(requests=3)
    [path] = (workspace.out / "runs").glob(pattern)
    path.write_bytes(path.read_bytes()[:-5])
    result = workspace.attempt("--scenario", workspace.scenario(requests=3), "--resume")
    assert result.exit_code == 2 and "damaged" in result.stderr


def test_two_simulations_cannot_write_one_run(workspace):
    path = workspace.scenario(requests=3)
    [record] = ResultFolder(load_scenario(str(path)), workspace.out).records.values()
    record.open()
    result = workspace.attempt("--scenario", path)
    record.close()
    assert result.exit_code == 2 and "another simulation" in result.stderr
    assert not (workspace.out / "summary.json").exists()


def test_another_programs_summary_is_not_overwritten(workspace):
    workspace.out.mkdir()
    foreign = workspace.write("out/summary.json", "{}")
    assert workspace.attempt("--scenario", workspace.scenario()).exit_code == 2
    assert foreign.read_text() == "{}"


def test_processes_give_the_same_results_as_one(workspace):
    workspace.run("--seeds", 2, "--load", "1,2", **EVERYTHING)
    in_one_process = results(workspace.out)
    summary = workspace.run("--seeds", 2, "--load", "1,2", "--jobs", 2, **EVERYTHING)
    assert results(workspace.out) == in_one_process
    costs = [run["figures"]["cost"] for run in summary["cases"][0]["runs"]]
    assert costs[0] != costs[1]
    assert summary["cases"][0]["figures"]["cost"] == estimate(costs)._asdict()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_a_terminated_command_keeps_what_it_finished(workspace):
    scenario = workspace.scenario(requests=10**7, lifetime=2)
    command = [sys.executable, "-m", "nfv_placer", "simulate", "--scenario", scenario, "--json"]
    with subprocess.Popen(
        [*command, "--out", workspace.out], cwd=REPOSITORY, stdout=subprocess.PIPE
    ) as process:
        while process.poll() is None and not any(workspace.out.glob("runs/*.checkpoint")):
            time.sleep(0.05)
        time.sleep(0.2)
        process.terminate()
        kept = json.loads(process.stdout.read())
    assert process.returncode == 130
    assert 0 < kept["requests"] <= len(workspace.rows(kept))


def test_the_confidence_interval_uses_students_t():
    # The table gives t = 2.776 for four degrees of freedom, and the standard error is 0.7071.
    assert estimate([1, 2, 3, 4, 5]) == pytest.approx((3, 3 - 1.963, 3 + 1.963), abs=1e-3)
    assert estimate([7]) == (7, None, None)


def test_a_sweep_is_tabulated_and_plotted(workspace):
    pytest.importorskip("matplotlib")
    scenario = workspace.scenario(requests=8, lifetime=4, show=["acceptance"], seeds=2)
    result = workspace.attempt("--scenario", scenario, "--load", "1,2", "--plot")
    rows = [line.split() for line in result.stdout.splitlines()]
    assert ["load", "acceptance"] in rows and ["1", "100.0%"] in rows and ["2", "50.0%"] in rows
    assert (workspace.out / "scenario.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "requests", "admitted"),
    [("descriptors", 12, 7), ("generator", 6, 6), ("replay", 5, 4)],
)
def test_a_run_stopped_by_the_first_release_is_resumed(
    workspace, monkeypatch, name, requests, admitted
):
    """The folder holds the scenarios, and what release c7c4766 wrote for their first 3 requests."""
    monkeypatch.chdir(REPOSITORY / "tests/simulation/c7c4766")
    shutil.copytree(f"stopped/{name}", workspace.out)
    before = workspace.rows(json.loads((workspace.out / "summary.json").read_text()))
    summary = workspace.summary("--scenario", f"{name}.yaml", "--resume")
    # The rows include the solve times, so these three cannot have been decided again.
    assert workspace.rows(summary)[:3] == before
    assert (summary["requests"], summary["admitted"]) == (requests, admitted)
    resumed = results(workspace.out)
    workspace.summary("--scenario", f"{name}.yaml")
    assert results(workspace.out) == resumed
