"""Real servers on loopback: in a thread, which is quick, or as the command, which can be killed."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from tempfile import NamedTemporaryFile
from threading import Thread

import requests

from nfv_placer.server.listener import open_server
from tests.support import REPOSITORY


class ApiClient(requests.Session):
    def __init__(self, url, token=None):
        super().__init__()
        self.url, self.trust_env = url, False
        if token:
            self.headers["Authorization"] = f"Bearer {token}"

    def request(self, method, url, **more):
        return super().request(method, self.url + url, **{"timeout": 120, **more})

    def using(self, token):
        return ApiClient(self.url, token)

    def services(self):
        return self.get("/v1/services").json()["services"]

    def booked_cpu(self):
        sites = self.get("/v1/services").json()["sites"]
        return {name: site["used"]["cpu"] for name, site in sites.items() if site["used"]["cpu"]}

    def finished(self, response):
        """Wait for the job of a 202 response to finish, and return it."""
        assert response.status_code == 202, response.text
        address = response.headers["Location"]
        wait_until(lambda: self.get(address).json()["finished_at"])
        return self.get(address).json()


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def problem(response):
    """The status and code of an answer that must be problem+json."""
    assert response.headers["Content-Type"] == "application/problem+json", response.text
    content = response.json()
    assert content["status"] == response.status_code and content["detail"]
    return response.status_code, content["code"]


@contextmanager
def server_in_thread(settings):
    """A client of a server in this process. Give the settings the port 0."""
    with open_server(settings) as server:
        thread = Thread(target=server.run)
        thread.start()
        try:
            wait_until(lambda: server.started or not thread.is_alive())
            with ApiClient(server.url) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


class ServerProcess:
    """`nfv-place serve`, on a free port. It is killed at the end of the `with` block."""

    def __init__(self, *arguments, python=sys.executable, **environment):
        self._log = NamedTemporaryFile()  # noqa: SIM115 (closed on exit)
        inherited = {key: value for key, value in os.environ.items() if "NFV_PLACE" not in key}
        self.process = subprocess.Popen(
            [python, "-m", "nfv_placer", "serve", "--port", "0", *map(str, arguments)],
            stderr=self._log,
            env=inherited | environment,
            cwd=REPOSITORY,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._log.close()

    def log(self):
        with open(self._log.name) as stream:  # noqa: PTH123
            return stream.read()

    def entries(self):
        return [json.loads(line) for line in self.log().split("\n")[:-1] if line.startswith("{")]

    def client(self, token=None):
        def address():
            assert self.process.poll() is None, self.log()
            return next((entry["url"] for entry in self.entries() if "url" in entry), None)

        return ApiClient(wait_until(address), token)
