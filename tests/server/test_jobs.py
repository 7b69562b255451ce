import json
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
import yaml

from nfv_placer.deployment import DeploymentContext
from nfv_placer.server import jobs
from nfv_placer.server.uploads import PlanningRequest
from tests.deployment.helpers import query_vim
from tests.server.harness import ServerProcess, problem, server_in_thread, wait_until
from tests.server.samples import TWO_SITES, descriptor, two_sites

ASYNC = {"Prefer": "respond-async"}


def servers_at(ledger, site):
    return len(query_vim(ledger, site, "SELECT id FROM resources WHERE kind = 'server'"))


def test_deploy_replan_and_remove(serve, ledger):
    client = serve()
    client.post("/v1/services", data=descriptor("booked"))
    job = client.finished(client.post("/v1/deployments?service=booked", data=descriptor("new")))
    assert (job["state"], job["status"]) == ("succeeded", 200)
    assert {each["state"] for each in client.services().values()} == {"active"}
    assert servers_at(ledger, "cheap") == 2

    job = client.finished(client.post("/v1/replans?drain=cheap&dry_run=true"))
    assert job["result"]["services"]["new"]["outcome"] == "planned"
    assert client.booked_cpu() == {"cheap": 4}
    client.finished(client.post("/v1/replans?drain=cheap", data=descriptor("new", 5)))
    assert client.booked_cpu() == {"cheap": 2, "costly": 5}

    assert client.delete("/v1/services/new").status_code == 204
    assert (servers_at(ledger, "cheap"), servers_at(ledger, "costly")) == (1, 0)
    assert problem(client.post("/v1/deployments")) == (400, "bad_input")
    assert problem(client.post("/v1/deployments", data=b"a: [")) == (400, "bad_input")


def test_a_failed_job_reports_its_problem_and_a_key_creates_one_job(serve):
    failing = {"fail": "quota"}
    client, key = (
        serve(infrastructure=two_sites(cheap=failing, costly=failing)),
        {"Idempotency-Key": "k"},
    )
    tries = [
        client.post("/v1/deployments", files={"descriptor": descriptor(name)}, headers=key)
        for name in "aab"
    ]
    assert tries[0].headers["Location"] == tries[1].headers["Location"]
    assert problem(tries[2]) == (422, "key_reused")
    job = client.finished(tries[0])
    assert (job["state"], job["attempts"], job["result"]["code"]) == ("failed", 1, "vim_failed")
    assert problem(client.get(f"{job['url']}/result")) == (502, "vim_failed")
    assert client.services() == {}


def test_long_solves_block_no_request_until_the_queue_is_full(stall, serve):
    client = serve(queue=1, max_body_mib=0.01, max_time_limit=100)
    assert problem(client.post("/v1/plans", data=b"#" * 11_000)) == (413, "body_too_large")
    assert problem(client.post("/v1/plans", data=iter([b"#" * 6_000] * 2))) == (
        413,
        "body_too_large",
    )
    too_long = client.post("/v1/plans?time_limit=101", data=descriptor("a"))
    assert problem(too_long) == (413, "time_limit_too_long")

    def solve(name):
        return client.using(None).post("/v1/plans?strategy=stall", data=descriptor(name))

    with ThreadPoolExecutor(6) as threads:
        try:
            solves = []
            for name in "abcde":
                # Four release their slot, and the fifth keeps the only one.
                assert client.post("/v1/services", data=descriptor(name, 1)).status_code == 201
                solves.append(threads.submit(solve, name))
                wait_until((stall / f"{name}.started").exists)
            solves.append(threads.submit(solve, "f"))
            wait_until(lambda: "nfv_place_requests_waiting 1.0" in client.get("/metrics").text)
            refused = client.post("/v1/plans", data=descriptor("g"))
            assert problem(refused) == (429, "queue_full") and "Retry-After" in refused.headers
            assert client.delete("/v1/services/a").status_code == 204
            assert len(client.services()) == 4 and not any(each.done() for each in solves)
        finally:
            (stall / "go").touch()
        assert [each.result().status_code for each in solves] == [200] * 6


def test_a_worker_that_overruns_is_stopped_and_replaced(stall, serve, monkeypatch):
    client = serve()
    with monkeypatch.context() as patch:
        patch.setattr("nfv_placer.server.handlers._OVERRUN_SECONDS", 0.2)
        stuck = client.post("/v1/services?strategy=stall&time_limit=0.1", data=descriptor("a"))
    assert problem(stuck) == (503, "work_interrupted")
    (stall / "go").touch()
    assert client.post("/v1/services", data=descriptor("b")).status_code == 201
    assert list(client.services()) == ["b"]


def test_a_job_that_a_stopping_server_leaves_is_finished_by_the_next(stall, settings):
    with server_in_thread(settings(grace=0, queue=1)) as client:
        queued = client.post("/v1/services?strategy=stall", data=descriptor("a"), headers=ASYNC)
        wait_until((stall / "a.started").exists)
        assert client.get(queued.headers["Location"]).json()["state"] == "running"
        assert client.get(queued.headers["Location"] + "/result").status_code == 202
        another = client.post("/v1/plans", data=descriptor("b"), headers=ASYNC)
        assert problem(another) == (429, "queue_full")
    (stall / "go").touch()
    with server_in_thread(settings()) as client:
        job = client.finished(queued)
        assert (job["status"], job["attempts"]) == (201, 2)
        assert client.booked_cpu() == {"cheap": 2}


def test_a_job_that_is_interrupted_too_often_fails(ledger, monkeypatch):
    def crash(context, request):
        raise SystemExit

    monkeypatch.setattr("nfv_placer.server.routes.plans.make_plan", crash)
    context = DeploymentContext(ledger, two_sites())
    job_id = json.loads(jobs.submit(context, "plan", PlanningRequest(), 1).body)["id"]
    for _ in range(jobs.MAX_ATTEMPTS):
        with pytest.raises(SystemExit):
            jobs.run(context, job_id)
    jobs.run(context, job_id)
    job = json.loads(jobs.describe(context, job_id).body)
    assert (job["attempts"], job["result"]["code"]) == (jobs.MAX_ATTEMPTS, "work_interrupted")
    assert jobs.unfinished(context) == []


def test_sigterm_lets_requests_in_progress_finish(stall, state, tmp_path):
    (tmp_path / "sites.yaml").write_text(yaml.safe_dump(TWO_SITES))
    arguments = "--infra", tmp_path / "sites.yaml", "--state", state, "--workers", 1
    environment = {"NFV_PLACE_TOKEN": "hush-hush", "PYTHONPATH": str(stall)}

    def is_refused():
        try:
            return not client.using(None).get("/healthz")
        except requests.ConnectionError:
            return True

    with ThreadPoolExecutor(1) as thread, ServerProcess(*arguments, **environment) as server:
        client = server.client("hush-hush")
        booking = thread.submit(client.post, "/v1/services?strategy=stall", data=descriptor("a"))
        wait_until((stall / "a.started").exists)
        server.process.send_signal(signal.SIGTERM)
        wait_until(is_refused)
        (stall / "go").touch()
        assert booking.result().status_code == 201
        assert server.process.wait(60) == 0
        (entry,) = (each for each in server.entries() if each["message"] == "request")
        assert (entry["path"], entry["status"]) == ("/v1/services", 201)
        assert entry["request_id"] == booking.result().headers["X-Request-Id"]
        assert "hush" not in server.log()
