"""Small scenarios whose results can be computed by hand."""

from itertools import pairwise
from statistics import fmean

import pytest

from nfv_placer.simulation.online.events import (
    GeneratedArrivals,
    LifetimeDistribution,
    RandomFailures,
    outage_schedule,
)
from tests.simulation.conftest import descriptor


def column(rows, name):
    return [row[name] for row in rows]


def test_requests_fill_the_cheaper_site_first_and_are_refused_when_both_are_full(workspace):
    summary = workspace.run(requests=5)
    assert column(workspace.rows(summary), "sites") == ["west", "west", "east", "east", ""]
    expected = {
        "requests": 5,
        "acceptance": 0.8,
        "cost": 2 * 2 + 2 * 6,
        "revenue": 4 * (2 + 10),
        "utilisation": 1,
        "mean_utilisation": (0.25 + 0.5 + 0.75 + 1 + 1) / 5,
        "link_utilisation": 20 / 2000,
        "latency_ms": 2.5,
        "first_choice": 0.5,
        "second_choice": 0.5,
    }
    assert {name: summary[name] for name in expected} == pytest.approx(expected)


def test_the_load_balancing_level_is_the_highest_load_over_the_mean(workspace):
    assert workspace.run(requests=3)["load_balancing_level"] == pytest.approx(1 / 0.75)


def test_cost_is_the_sum_of_prices_under_any_objective(workspace):
    summary = workspace.run("--objective", "balance", requests=2)
    assert (summary["cost"], summary["load_balancing_level"]) == (2 + 6, 1)


@pytest.mark.parametrize(
    ("lifetime", "admitted"), [(4, 10), ("240 min", 10), (4.5, 8), ("1 day", 4)]
)
def test_capacity_is_released_exactly_when_the_lifetime_ends(workspace, lifetime, admitted):
    assert workspace.run(requests=10, lifetime=lifetime)["admitted"] == admitted


def test_twice_the_load_is_twice_the_rate(workspace):
    cases = workspace.run("--load", "1,2", requests=16, lifetime=4)["cases"]
    assert [case["figures"]["acceptance"]["mean"] for case in cases] == [1, 0.5]


def test_load_scales_the_requests_in_a_duration_but_not_a_fixed_count(workspace):
    assert workspace.run("--load", "1.5", duration="0.5 days", lifetime=1)["requests"] == 18
    assert workspace.run("--requests", 3, duration="0.5 days", lifetime=1)["requests"] == 3


def test_a_window_gives_premium_requests_priority(workspace):
    mix = {"requests": 8, "services": ["plain.yaml", "premium.yaml"]}
    alone, batched = workspace.run(**mix), workspace.run(**mix, window=8)
    assert column(workspace.rows(alone), "admitted") == list("11110000")
    rows = workspace.rows(batched)
    assert set(column(rows, "decided")) == {"8"}
    premium_count = column(rows, "tier").count("premium")
    assert batched["premium_acceptance"] == min(1, 4 / premium_count) > alone["premium_acceptance"]


def test_a_shared_instance_is_charged_once_and_released_with_its_last_vnf(workspace):
    lasting = workspace.run(requests=5, services=["shared.yaml"])
    assert column(workspace.rows(lasting), "cost") == ["4", "0", "0", "0", "12"]
    assert lasting["instances"] == 2
    brief = workspace.run(requests=5, services=["shared.yaml"], lifetime=1)
    assert (brief["cost"], brief["instances"]) == (5 * 4, 1)


def test_an_outage_moves_the_services_that_fit_and_drops_the_rest(workspace):
    summary = workspace.run(requests=6, failures=[{"site": "west", "at": 3.5, "lasts": 1}])
    assert column(workspace.rows(summary), "sites") == ["west", "west", "east", "", "west", "west"]
    moved = workspace.rows(summary, ".failures.csv")
    assert [(row["request"], row["restored"]) for row in moved] == [("0", "1"), ("1", "0")]
    assert (summary["interrupted"], summary["restored"], summary["utilisation"]) == (2, 1, 1)


def test_a_moved_service_keeps_its_departure_time(workspace):
    summary = workspace.run(requests=4, lifetime=3, failures=[{"site": "west", "at": 1.5}])
    assert column(workspace.rows(summary), "admitted") == list("1101")


def test_templates_vary_in_share_traffic_and_place(workspace):
    varied = {"descriptor": "plain.yaml", "traffic": [2, 4], "endpoints": {"user": "anywhere"}}
    never = {"descriptor": "premium.yaml", "share": 0}
    rows = workspace.rows(workspace.run(requests=30, lifetime=1, services=[varied, never]))
    revenues = [float(row["revenue"]) for row in rows]
    assert 22 <= min(revenues) < 27 and 37 < max(revenues) <= 42
    assert set(column(rows, "latency_ms")) == {"0", "5"}
    assert set(column(rows, "tier")) == {"best_effort"}


def test_a_name_cannot_become_a_spreadsheet_formula(workspace):
    workspace.write("plain.yaml", descriptor('=SUM(1,"2")'))
    assert column(workspace.rows(workspace.run(requests=1)), "service") == ['\'=SUM(1,"2")-0']


def test_acceptance_follows_erlangs_loss_formula(workspace):
    """Four servers at a load of four erlangs block 31.1% of Poisson arrivals."""
    summary = workspace.run(requests=800, arrivals={"rate": "2/min"}, lifetime={"mean": "2 min"})
    assert summary["acceptance"] == pytest.approx(1 - 0.3107, abs=0.05)


def test_groups_and_windows_keep_the_rate_and_lose_no_request():
    arrivals, first, time, batches = (
        GeneratedArrivals(4, together=3, window=2, lifetime=LifetimeDistribution(1, 3)),
        0,
        0,
        [],
    )
    while first < 3000:
        batches.append(batch := arrivals.batch(0, range(first, 3000), time))
        first, time = first + len(batch.times), batch.times[-1].arrival
        assert all(batch.decided - 2 < visit.arrival <= batch.decided for visit in batch.times)
    assert time == pytest.approx(3000 / 4, rel=0.1)
    assert all(one.decided < other.decided for one, other in pairwise(batches))
    assert {len(batch.times) % 3 for batch in batches} == {0}
    assert fmean(v.lifetime for b in batches for v in b.times) == pytest.approx(2, rel=0.05)


def test_random_failures_give_the_expected_unavailability():
    schedule = outage_schedule([RandomFailures((), 9, 1)], ["a", "b"], 0)
    drawn = [next(schedule) for _ in range(2000)]
    assert drawn == sorted(drawn)
    down = sum(outage.hours for outage in drawn if outage.site == "a")
    assert down / drawn[-1].start == pytest.approx(0.1, rel=0.15)
