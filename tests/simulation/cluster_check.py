"""A sweep on a real Dask scheduler with two workers on loopback: `tox -e dask`."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client

from tests.simulation.results import results
from tests.support import REPOSITORY

SWEEP = "--scenario nestor --set sites=8 --set hosts=2 --requests 400 "
SWEEP += "--set lifetime=10min --seeds 2 --objective cost,balance --strategy fast"


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return found


@pytest.fixture
def start():
    """Starts a Python module, and ends it with the test."""
    with ExitStack() as stack:

        def started(*arguments, **options):
            command = [sys.executable, "-m", *map(str, arguments)]
            process = stack.enter_context(subprocess.Popen(command, cwd=REPOSITORY, **options))
            stack.callback(process.kill)
            return process

        yield started


@pytest.fixture
def cluster(start, tmp_path):
    """The scheduler's process, a client of it, and the workers' processes by name."""
    file, local = tmp_path / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    local += ("--dashboard-address", "127.0.0.1:0", "--scheduler-file", file)
    scheduler = start("distributed.cli.dask_scheduler", *local, "--port", 0)
    alone = ("--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
    workers = {
        name: start("distributed.cli.dask_worker", *local, *alone, "--name", name) for name in "ab"
    }
    with Client(scheduler_file=file, timeout=120) as client:
        client.wait_for_workers(2, 240)
        yield scheduler, client, workers


def simulate(start, out, *more):
    return start("nfv_placer", "simulate", *SWEEP.split(), "--out", out, *more)


def test_a_killed_worker_changes_no_result(start, cluster, tmp_path):
    _, client, workers = cluster
    sweep = simulate(start, tmp_path / "dask", "--scheduler", client.scheduler.address)
    until(lambda: any((tmp_path / "dask").glob("runs/*.checkpoint")))
    busy = until(lambda: [address for address, tasks in client.processing().items() if tasks])
    workers[client.scheduler_info()["workers"][busy[0]]["name"]].kill()
    assert sweep.poll() is None, "the sweep ended before the worker did"
    assert sweep.wait(600) == 0
    assert len(client.nthreads()) == 1
    assert simulate(start, tmp_path / "local", "--jobs", 2).wait(600) == 0
    assert results(tmp_path / "dask") == results(tmp_path / "local")


def test_a_lost_scheduler_exits_3_and_keeps_what_was_finished(start, cluster, tmp_path):
    scheduler, client, _ = cluster
    sweep = simulate(start, tmp_path, "--scheduler", client.scheduler.address, "--requests", 10**6)
    until(lambda: any(tmp_path.glob("runs/*.checkpoint")))
    client.close()
    scheduler.kill()
    assert sweep.wait(240) == 3
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert not summary["complete"] and any(case["runs"] for case in summary["cases"])
