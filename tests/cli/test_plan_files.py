"""The commands that read a plan.json: verify and report."""

import json
from pathlib import Path

import pytest

from tests.cli.starter import edit, starter  # noqa: F401
from tests.support import run_cli

PLAN = "placement/plan.json"


@pytest.fixture(autouse=True)
def planned(starter):  # noqa: F811
    assert run_cli("descriptor.yaml", "--report").exit_code == 0


def test_verify_passes_a_sound_plan():
    result = run_cli("verify", PLAN, "descriptor.yaml")
    assert result.exit_code == 0 and "is sound" in result.stdout


def test_verify_lists_what_is_broken():
    edit("infrastructure.yaml", "cpu: 16", "cpu: 5")
    violation = "site edge: the plan needs 6 vCPUs; the capacity is 5"
    result = run_cli("verify", PLAN, "descriptor.yaml")
    assert result.exit_code == 1 and violation in result.stdout
    as_json = run_cli("verify", PLAN, "descriptor.yaml", "--json").stdout
    assert json.loads(as_json) == {"sound": False, "violations": [violation]}


@pytest.mark.parametrize("command", [["verify", PLAN, "descriptor.yaml"], ["report", PLAN]])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ('{\n"format": }', "plan.json:2: a plan is JSON"),
        ("[]", "must be an object"),
        ('{"format": "nfv-place/plan/2"}', "upgrade nfv-place"),
    ],
)
def test_a_file_that_is_not_a_plan_exits_2(command, content, message):
    Path(PLAN).write_text(content)
    result = run_cli(*command)
    assert result.exit_code == 2 and message in result.stderr


def test_report_writes_the_same_page_as_the_report_option():
    assert run_cli("report", PLAN, "--out", "pages/again.html").exit_code == 0
    assert Path("pages/again.html").read_bytes() == Path("placement/report.html").read_bytes()


def test_report_keeps_the_old_page_when_the_infrastructure_differs():
    before = Path("placement/report.html").read_bytes()
    edit("infrastructure.yaml", "core", "centre")
    result = run_cli("report", PLAN)
    assert result.exit_code == 2 and f"{PLAN}: the plan was made for another" in result.stderr
    assert Path("placement/report.html").read_bytes() == before


def test_verify_and_report_count_the_bookings_of_a_ledger():
    edit("descriptor.yaml", "my-service", "earlier", to="earlier.yaml")
    edit("infrastructure.yaml", "cpu: 16", "cpu: 11")
    assert run_cli("deploy", "earlier.yaml", "--state", "state.db").exit_code == 0
    check = "verify", PLAN, "descriptor.yaml", "--state", "state.db"
    assert "6 are already booked" in run_cli(*check).stdout
    assert run_cli("descriptor.yaml", "--state", "state.db").exit_code == 0
    assert run_cli(*check).exit_code == 0
    assert run_cli("report", PLAN, "--state", "state.db").exit_code == 0
    assert '"before":[6,12288,0]' in Path("placement/report.html").read_text("utf-8")


def test_verify_says_that_it_does_not_check_refusals():
    assert "not checked" not in run_cli("verify", PLAN, "descriptor.yaml").stdout
    terms = "{type: nfv_placer.policies.Subscriber, properties: {budget: 0}}"
    Path("poor.yaml").write_text(f"policies: [terms: {terms}]")
    assert run_cli("descriptor.yaml", "--with", "poor.yaml").exit_code == 1
    result = run_cli("verify", PLAN, "descriptor.yaml")
    assert result.exit_code == 0 and "not checked" in result.stdout
