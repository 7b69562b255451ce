"""The live page, against a server of the test's own on the loopback address."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from nfv_placer.model.plan_format import plan_from_dict
from nfv_placer.model.usage import IDLE, UsageCounter
from nfv_placer.report import describe_ledger, live_page
from tests.verify.worked import INFRASTRUCTURE, sound_plan

PLAN = plan_from_dict(sound_plan())


def booked(*names):
    counter, placements = UsageCounter(IDLE), {name: PLAN.admitted[name] for name in names}
    for placement in placements.values():
        counter.book(placement, PLAN.instances, INFRASTRUCTURE)
    return describe_ledger(
        placements, INFRASTRUCTURE, counter.usage, dict.fromkeys(names, "active")
    )


@pytest.fixture
def server():
    state = SimpleNamespace(content=booked("shop"), token=None, status=200)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, kind, body = 200, "text/html", live_page("/ledger", refresh_seconds=0.1)
            if self.path == "/ledger":
                status, kind, body = state.status, "application/json", json.dumps(state.content)
                if state.token and self.headers["Authorization"] != f"Bearer {state.token}":
                    status, body = 401, "{}"
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.end_headers()
            self.wfile.write(body.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        Thread(target=http.serve_forever, daemon=True).start()
        state.url = f"http://127.0.0.1:{http.server_port}/"
        yield state
        http.shutdown()


def test_it_follows_the_ledger_and_keeps_the_selection(page, server):
    page.goto(server.url)
    page.locator("#services button").click()
    server.content = booked("lab", "shop")
    expect(page.locator("#services button")).to_have_text(["labactive", "shopactive"])
    expect(page.locator("#services .selected")).to_be_focused()
    expect(page.locator("#sites summary", has_text="east")).to_contain_text("6 of 24 vCPUs")
    server.content = booked()
    expect(page.locator("#services")).to_have_text("Nothing is booked.")


def test_it_asks_for_the_token_and_stores_it_nowhere(page, server):
    server.token = "opensesame"
    page.goto(server.url)
    field = page.get_by_label("Access token")
    field.fill("mistyped")
    field.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("does not accept")
    field.fill(server.token)
    field.press("Enter")
    expect(page.locator("#services")).to_contain_text("shop")
    kept = page.evaluate(
        "JSON.stringify([localStorage, sessionStorage, document.cookie, location])"
    )
    assert server.token not in kept + page.content()


def test_it_says_when_it_is_out_of_date_and_recovers(page, server):
    page.goto(server.url)
    expect(page.locator("#services")).to_contain_text("shop")
    server.status = 503
    expect(page.get_by_role("alert")).to_contain_text("503")
    server.status = 200
    expect(page.get_by_role("alert")).to_be_hidden()
