"""Three providers and their brokers as separate processes on loopback: `tox -e federation`."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread

import pytest
import requests

from nfv_placer.federation.broker.coordinator import Broker, status
from nfv_placer.federation.example import PROVIDERS, ExampleFederation
from nfv_placer.federation.peers import load_peers
from nfv_placer.ledger.store import Ledger

TIMEOUT_SECONDS = 300
EVERYWHERE = {"nord": ["booked"], "mitte": ["booked"], "sued": ["booked"]}
AROUND = {"nord": ["booked"], "sued": ["booked"]}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with ExampleFederation(tmp_path_factory.mktemp("federation")).running() as example:
        yield example


@pytest.fixture
def example(running):
    """Checks after each test that removing its services leaves every ledger empty."""
    yield running
    with Ledger(running.folder / "broker.db") as ledger:
        for name in status(ledger)["services"]:
            Broker(ledger, load_peers(running.folder / "providers.yaml"), 60).remove(name)
    assert booked(running) == {}
    for name in PROVIDERS:
        with Ledger(running.folder / f"{name}.db") as ledger:
            assert not ledger.usage().sites
            assert not ledger.usage().links


def broker(example, arguments, providers="providers.yaml"):
    command = [
        sys.executable,
        "-m",
        "nfv_placer",
        "broker",
        *arguments.split(),
        "--state=broker.db",
    ]
    if providers:
        command += [
            "--providers",
            providers,
            *([] if "--timeout" in arguments else ["--timeout=60"]),
        ]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=example.folder, stdout=pipe, stderr=pipe, text=True)


def finished(process):
    out, err = process.communicate(timeout=TIMEOUT_SECONDS)
    return process.returncode, out, err


def booked(example):
    found = {}
    for name in PROVIDERS:
        with Ledger(example.folder / f"{name}.db") as ledger, ledger.reading() as view:
            found[name] = [record.state for record in view.records()]
    return {name: states for name, states in found.items() if states}


def eventually(condition):
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def call(example, name, method, path, token=None, body=None):
    token = token or (example.folder / "secrets" / f"broker-at-{name}").read_text()
    with requests.Session() as session:
        session.trust_env = False
        url, headers = (
            f"http://127.0.0.1:{example.ports[name]}{path}",
            {"Authorization": f"Bearer {token}"},
        )
        return session.request(method, url, data=body, headers=headers, timeout=TIMEOUT_SECONDS)


@contextmanager
def stalling(example, name, stalled):
    """A broker's file that reaches this provider through a proxy which stalls one HTTP method."""
    over = Event()

    class Handler(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if self.command == stalled:
                over.wait()
                return
            answer = call(example, name, self.command, self.path, body=body)
            self.send_response(answer.status_code)
            self.end_headers()
            self.wfile.write(answer.content)

        do_GET = do_PUT = do_POST = do_DELETE = forward

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        text = (example.folder / "providers.yaml").read_text()
        text = text.replace(f':{example.ports[name]}"', f':{server.server_port}"')
        (example.folder / "stalling.yaml").write_text(text)
        Thread(target=server.serve_forever).start()
        try:
            yield "stalling.yaml"
        finally:
            over.set()
            server.shutdown()


def test_a_chain_and_a_relayed_matrix(example):
    code, out, _ = finished(broker(example, "place chain.yaml --json"))
    assert (code, json.loads(out)["objective"]["value"]) == (0, pytest.approx(2.63))
    assert booked(example) == EVERYWHERE
    code, out, _ = finished(broker(example, "relay matrix.csv --first nord --json"))
    assert code == 0
    assert sum(map(len, json.loads(out)["providers"].values())) == 5
    assert finished(broker(example, "remove matrix"))[0] == 0
    assert booked(example) == EVERYWHERE


def test_a_provider_answers_only_its_brokers_and_reveals_no_private_name(example):
    elsewhere = (example.folder / "secrets" / "broker-at-sued").read_text()
    for method, path in ("GET", "advertisement"), ("PUT", f"segments/{'a' * 32}"):
        assert call(example, "nord", method, f"/federation/v1/{path}", elsewhere).status_code == 401
    assert (
        call(example, "nord", "PUT", f"/federation/v1/segments/{'a' * 32}", body="{").status_code
        == 400
    )
    assert call(example, "nord", "GET", "/v1/services").status_code == 404
    for path in "/metrics", "/openapi.json", "/healthz":
        answer = call(example, "nord", "GET", path)
        assert answer.ok
        assert not any(secret in answer.text for secret in ("hamburg", "elbe", "uelzen"))


def test_racing_brokers_use_other_providers_and_never_overbook(example):
    # mitte is the cheapest, and its two sites can hold one of these each.
    for name in "xyz":
        (example.folder / f"{name}.csv").write_text(",v,cpu\nv,,14\n")
    results = [finished(each) for each in [broker(example, f"place {name}.csv") for name in "xyz"]]
    assert [code for code, *_ in results] == [0, 0, 0]
    assert booked(example) == {"mitte": ["booked"] * 2, "nord": ["booked"]}
    assert any("the provider mitte refused its segment" in err for *_, err in results)


def test_a_provider_that_is_down_is_avoided(example):
    example.processes["mitte"].kill()
    example.processes["mitte"].wait()
    try:
        code, _, err = finished(broker(example, "place chain.yaml"))
    finally:
        example.start("mitte")
    assert (code, booked(example)) == (0, AROUND)
    assert "leaving out the provider mitte: it cannot be reached" in err


def test_a_provider_that_is_slow_to_hold_is_avoided(example):
    with stalling(example, "mitte", "PUT") as providers:
        code, _, err = finished(broker(example, "place chain.yaml --timeout 8", providers))
    assert (code, booked(example)) == (0, AROUND)
    assert "leaving out the provider mitte: it did not answer within 8 seconds" in err


def test_the_holds_of_a_killed_broker_expire(example):
    with stalling(example, "mitte", "PUT") as providers:
        process = broker(example, "place chain.yaml --hold 5", providers)
        eventually(lambda: "reserved" in booked(example).get("nord", ()))
        process.send_signal(signal.SIGKILL)
        finished(process)
    eventually(lambda: booked(example) == {})


def test_a_broker_killed_between_hold_and_commit_recovers(example):
    with stalling(example, "mitte", "POST") as providers:
        process = broker(example, "place chain.yaml --hold 600", providers)
        eventually(lambda: booked(example) == {**AROUND, "mitte": ["reserved"]})
        # Another broker must not abort the transaction of a live one.
        assert finished(broker(example, "recover"))[0] == 0
        assert len(booked(example)) == 3
        process.send_signal(signal.SIGKILL)
        finished(process)
    assert "coast-to-alps is unfinished" in finished(broker(example, "status", None))[1]
    assert finished(broker(example, "recover"))[0] == 0
    assert booked(example) == {}
    assert finished(broker(example, "place chain.yaml"))[0] == 0
    assert booked(example) == EVERYWHERE


def test_one_command_runs_the_example():
    command = [sys.executable, "-m", "nfv_placer", "broker", "demo", "--once"]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=TIMEOUT_SECONDS, check=True
    )
    assert "Committed at 3 providers." in done.stdout
