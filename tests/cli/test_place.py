import json
from pathlib import Path

import pytest

from nfv_placer import planner
from tests.cli.starter import COST, SITES, edit, rows, starter  # noqa: F401
from tests.support import REPOSITORY, run_cli


def place(*arguments, **settings):
    return run_cli("descriptor.yaml", *arguments, **settings)


def planned(*arguments, **settings):
    return json.loads(place(*arguments, "--json", **settings).stdout)


def test_the_table_shows_sites_cost_latency_and_gap():
    result = place()
    assert result.exit_code == 0
    assert {
        "firewall edge 4 4 GiB",
        "nat core h1 4 2 GiB",
        "compressor → nat 450 4 edge → core",
        "Latency ████████░░ 8 of 10 ms uplink",
        "Cost 0.929 = cpu 0.6 + memory 0.104 + network 0.225",
        "Objective cost 0.929, bound 0.929, gap 0%",
    } <= set(rows(result.stdout))
    assert sorted(
        path.parent.name for path in Path().glob("placement/sites/*/my-service.yaml")
    ) == [
        "core",
        "edge",
    ]


def test_json_is_the_plan_and_nothing_else():
    result = place("--json", "--report", "--state", "absent.db")
    assert result.stdout == Path("placement/plan.json").read_text("utf-8")
    assert "using infrastructure.yaml" in result.stderr and "no ledger" in result.stderr
    assert not Path("absent.db").exists()
    service = json.loads(result.stdout)["services"]["my-service"]
    assert service["cost"] == COST
    assert {name: vnf["site"] for name, vnf in service["vnfs"].items()} == SITES


def test_a_refusal_exits_1_and_is_written_with_its_reason():
    edit("descriptor.yaml", "max_latency: 10 ms", "max_latency: 4 ms")
    result = place()
    assert result.exit_code == 1
    reason = "uplink needs max_latency of at least 5 ms; it is 4 ms"
    assert reason in result.stdout and reason in Path("placement/plan.json").read_text()


def test_a_large_batch_shows_one_row_per_service():
    names = [f"s{number}" for number in range(7)]
    edit("infrastructure.yaml", "cpu: 16, memory: 64 GiB", "cpu: 160")
    for name in names:
        edit("descriptor.yaml", "my-service", name, to=f"{name}.yaml")
    shown = rows(run_cli(*(f"{name}.yaml" for name in names)).stdout)
    assert "s6 0.929 8 of 10 ms edge: firewall, compressor; core: nat" in shown
    assert "Admitted 7 of 7, tier weight 21" in shown


def test_infra_option_overrides_the_variable_which_overrides_the_default_file():
    edit("infrastructure.yaml", "cpu: 0.03", "cpu: 0.031", to="named.yaml")
    edit("infrastructure.yaml", "cpu: 0.03", "cpu: 0.032", to="usual.yaml")
    variable = {"NFV_PLACE_INFRA": "usual.yaml"}
    assert planned("--infra", "named.yaml", env=variable)["objective"]["value"] == 0.933
    assert planned(env=variable)["objective"]["value"] == 0.937


def test_the_example_runs_on_the_demo_and_says_so():
    result = run_cli(REPOSITORY / "examples/descriptor.yaml")
    assert result.exit_code == 0
    assert "demo infrastructure" in result.stderr


def test_why_explains_an_excluded_and_a_possible_site():
    questions = "--why", "firewall=core", "--why", "compressor = core"
    excluded, possible = planned(*questions)["why"]
    assert (excluded["verdict"], possible["verdict"]) == ("excluded", "possible")
    assert "firewall_near_users" in excluded["text"]
    assert possible["difference"] == pytest.approx(0.452 - 0.404)
    assert {"compressor at core?", possible["text"]} <= set(rows(place(*questions).stdout))


def test_tradeoff_lists_the_pareto_optimal_plans():
    points = [each["values"] for each in planned("--tradeoff", "cost,latency")["tradeoff"]]
    # The direct link is 3 ms faster, and does not pass core.
    assert points == [{"cost": COST, "latency": 8}, {"cost": 1.362, "latency": 5}]
    assert "1.362 5 edge: firewall, compressor, nat" in rows(
        place("--tradeoff", "cost,latency").stdout
    )


@pytest.mark.parametrize(("percent", "latency"), [(46, 8), (47, 5)])
def test_within_cost_is_a_percentage(percent, latency):
    plan = planned("--objective", "latency", "--within-cost", percent)
    assert plan["objective"]["value"] == latency


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.yaml"], "absent.yaml: no such file"),
        (["descriptor.yaml"], "my-service"),
        (["--infra", "descriptor.yaml"], "descriptor.yaml:"),
        (["--objective", "latancy"], "did you mean 'latency'"),
        (["--strategy", "exakt"], "did you mean 'exact'"),
        (["--format", "haet"], "did you mean 'heat'"),
        (["--time-limit", "nan"], "not a number above 0"),
        (["--time-limit", "-1"], "not a number above 0"),
        (["--why", "firewall"], "not of the form VNF=SITE"),
        (["--why", "firewal=core"], "firewall"),
        (["--why", "nat=cor"], "did you mean 'core'"),
        (["--tradeoff", "cost"], "two different objectives"),
        (["--report", "infrastructure.yaml"], "does not end in .html"),
        (["--out", "infrastructure.yaml"], "is a file"),
        (["--input", "a=1", "--input", "a=2"], "sets 'a' twice"),
        (["--jsno"], "--json"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(arguments, message):
    result = place("--json", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and "Traceback" not in result.stderr
    assert not Path("placement").exists()


def test_a_misspelt_limit_is_named_with_its_line():
    edit("descriptor.yaml", "max_latency", "max_latancy")
    result = place()
    assert result.exit_code == 2
    assert "descriptor.yaml:30: " in result.stderr and "'max_latency'?" in result.stderr


def test_a_damaged_ledger_exits_3():
    Path("state.db").write_text("This is no database, though it is long enough to be read as one.")
    assert place("--state", "state.db").exit_code == 3


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 70)])
def test_a_crash_or_an_interruption_has_its_own_exit_code(monkeypatch, error, code):
    def fail(*arguments, **settings):
        raise error

    monkeypatch.setattr(planner, "place", fail)
    result = place("--json")
    assert (result.exit_code, result.stdout) == (code, "")


def test_an_ascii_terminal_gets_escaped_text():
    edit("descriptor.yaml", "compressor", "prèsse")
    assert r"pr\xe8sse -> nat 450 4 edge -> core" in rows(place(charset="ascii").stdout)
    assert "prèsse" in planned(charset="ascii")["services"]["my-service"]["vnfs"]


def test_a_name_is_not_markup():
    edit("descriptor.yaml", "my-service", '"[bold]a:smile:[/]"')
    assert "[bold]a:smile:[/] admitted" in rows(place().stdout)


def test_a_narrow_terminal_wraps_and_loses_nothing():
    narrow = place(env={"COLUMNS": "44"}).stdout
    assert max(map(len, narrow.splitlines())) <= 44
    assert sorted("".join(narrow.split())) == sorted("".join(place().stdout.split()))


def test_an_overlay_that_fails_in_a_batch_names_the_descriptor():
    Path("more.yaml").write_text("node_templates: {absent: {properties: {cpu: 2}}}")
    result = place(REPOSITORY / "examples/descriptor.yaml", "--with", "more.yaml")
    assert result.exit_code == 2 and "(applied to descriptor.yaml:" in result.stderr
