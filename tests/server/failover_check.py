"""Two servers on one PostgreSQL, of which one is killed under load: `tox -e postgresql`."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count

import pytest
import requests

from nfv_placer.inventory import parse_infrastructure
from tests.deployment.helpers import assert_totals_match
from tests.descriptors.dialects.samples import save
from tests.server.harness import ServerProcess, wait_until
from tests.server.samples import descriptor

SITES = {
    "sites": {
        name: {"price": {"cpu": price}, "hosts": {"h": {"count": 10, "cpu": 8}}}
        for name, price in (("cheap", 1), ("middle", 2), ("costly", 3))
    }
}
# The capacity is in services of 2 vCPUs.
CAPACITY, REQUESTS, CLIENTS = 120, 160, 16


@pytest.fixture
def start(state, stall, tmp_path):
    assert state.startswith("postgresql://"), "run this with `tox -e postgresql`"
    arguments = "--infra", save(tmp_path, {"sites.yaml": SITES}), "--state", state, "--workers", 2
    with ExitStack() as stack:
        yield lambda: stack.enter_context(ServerProcess(*arguments, PYTHONPATH=str(stall)))


def test_no_booking_or_job_is_lost_or_made_twice(start, stall, ledger):
    victim = start()
    first = victim.client()
    asynchronously = {"Prefer": "respond-async"}
    job = first.post("/v1/plans?strategy=stall", data=descriptor("job"), headers=asynchronously)
    wait_until((stall / "job.started").exists)
    second = start().client()
    bookings, retried = count(1), []

    def book(number):
        """As a client would: with a key, and on the other server if no answer comes."""
        name = f"s{number}"
        request = {"data": descriptor(name), "headers": {"Idempotency-Key": name}}
        try:
            response = (first, second)[number % 2].using(None).post("/v1/services", **request)
        except requests.RequestException:
            retried.append(name)
            response = second.using(None).post("/v1/services", **request)
        if response.status_code == 201 and next(bookings) == CAPACITY // 2:
            # The second server has not taken the job while the first is alive.
            assert second.get(job.headers["Location"]).json()["attempts"] == 1
            victim.process.kill()
        return name, response

    with ThreadPoolExecutor(CLIENTS) as threads:
        answers = dict(threads.map(book, range(REQUESTS)))

    assert retried and {each.status_code for each in answers.values()} == {201, 409}
    acknowledged = {
        name: each.json()["services"][name]["vnfs"]
        for name, each in answers.items()
        if each.status_code == 201
    }
    assert {name: each["vnfs"] for name, each in second.services().items()} == acknowledged
    assert len(acknowledged) == CAPACITY
    assert_totals_match(ledger, parse_infrastructure(SITES))
    assert {used.cpu for site in ledger.usage().hosts.values() for used in site.values()} == {8}

    (stall / "go").touch()
    taken_over = second.finished(job)
    assert (taken_over["state"], taken_over["attempts"]) == ("succeeded", 2)
