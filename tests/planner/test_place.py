"""What `place` promises beyond the optimum: limits, Ctrl-C, repeatability and prior objectives."""

import signal
from dataclasses import replace
from itertools import islice
from math import nan
from types import SimpleNamespace

import pytest

from nfv_placer import InputError, find_violations, place, strategies
from nfv_placer.engine import solve
from nfv_placer.model.errors import UnsoundPlanError
from nfv_placer.model.infrastructure import Infrastructure, Prices, Site
from nfv_placer.model.plan import Score
from nfv_placer.model.resources import UNLIMITED
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.usage import Usage
from nfv_placer.simulation.generators import nestor


def full_sites(chains=40):
    generated = nestor.infrastructure(0, 12, racks=False)
    small = UNLIMITED._replace(cpu=chains / 10)
    sites = {name: replace(site, capacity=small) for name, site in generated.sites.items()}
    return list(islice(nestor.requests(generated, 0), chains)), replace(generated, sites=sites)


def test_ctrl_c_returns_the_best_checked_plan_with_its_gap():
    services, infrastructure = full_sites()
    reports = []

    def interrupt(progress):
        if not reports:
            signal.raise_signal(signal.SIGINT)
        reports.append(progress)

    plan = place(services, infrastructure, time_limit=60, on_progress=interrupt)
    assert plan.status == "feasible" and plan.admitted
    assert {each.stage for each in reports[1:]} <= {reports[0].stage, "explaining refusals"}
    assert plan.objective.gap > 0 or plan.admitted_weight.gap > 0
    assert not find_violations(plan, services, infrastructure)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_with_no_time_nothing_is_claimed():
    plan = place(*full_sites(), time_limit=0)
    assert plan.status in ("feasible", "unknown")
    assert plan.admitted_weight.bound == 40
    assert all("time limit" in each.reason or each.lost_to for each in plan.refused.values())


def test_the_same_input_gives_the_same_plan():
    assert place(*full_sites(5)).to_dict() == place(*full_sites(5)).to_dict()


def test_a_plan_that_fails_the_check_is_not_returned(monkeypatch):
    def false_objective(problem):
        return replace(solve(problem), objective=Score(0.0, 0.0))

    monkeypatch.setattr(
        "nfv_placer.planner.job.STRATEGIES", SimpleNamespace(load=lambda name: false_objective)
    )
    with pytest.raises(UnsoundPlanError, match="objective"):
        place([PAIR], PRICED)


PAIR = Service("s", {name: Vnf.sized(name, 1) for name in "fg"})
PRICED = Infrastructure(
    {
        name: Site(name, capacity=UNLIMITED._replace(cpu=10), price=Prices(cpu=price))
        for name, price in (("cheap", 1.0), ("fair", 1.1), ("costly", 3.0))
    }
)


def sites_of(plan):
    return [vnf.site for vnf in plan.services["s"].vnfs.values()]


@pytest.mark.parametrize(
    ("move_cost", "expected"),
    [(None, ["costly", "fair"]), (1.0, ["cheap", "fair"]), (0.05, ["cheap", "cheap"])],
)
def test_anchored_vnfs_move_only_if_that_saves_more_than_the_move_cost(move_cost, expected):
    plan = place([PAIR], PRICED, anchors={"s": {"f": "costly", "g": "fair"}}, move_cost=move_cost)
    assert (sites_of(plan), plan.status) == (expected, "optimal")


def test_only_the_vnf_whose_site_is_gone_moves():
    plan = place([PAIR], PRICED, anchors={"s": {"f": "lost", "g": "costly"}})
    assert sites_of(plan) == ["cheap", "costly"]


@pytest.mark.parametrize(
    ("margin", "expected"),
    [(0, ["cheap", "cheap"]), (0.05, ["cheap", "fair"]), (0.1, ["fair"] * 2), (2, ["costly"] * 2)],
)
def test_balance_within_a_margin_of_the_least_cost(margin, expected):
    usage = Usage({name: UNLIMITED._make((cpu, 0, 0)) for name, cpu in (("cheap", 7), ("fair", 4))})
    plan = place([PAIR], PRICED, objective="balance", within_cost=margin, usage=usage)
    assert sorted(sites_of(plan)) == expected


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"objective": "cots"}, "did you mean 'cost'"),
        ({"objective": "moves"}, "no objective"),
        ({"strategy": "exakt"}, "did you mean 'exact'"),
        ({"time_limit": nan}, "time limit"),
        ({"premium_weight": 0}, "premium weight"),
        ({"preference_scale": "five"}, "two_level or graded"),
        ({"within_cost": -1}, "margin"),
        ({"within_cost": 0.1, "strategy": "nestor"}, "exact or fast"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(InputError, match=words):
        place([PAIR], PRICED, **settings)


def test_a_misspelt_setting_is_never_ignored():
    with pytest.raises(TypeError, match="time_limit"):
        place([PAIR], PRICED, timelimit=1)


def test_every_listed_strategy_can_be_loaded():
    assert all(callable(strategies.STRATEGIES.load(name)) for name in strategies.STRATEGIES.names())
