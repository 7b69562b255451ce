"""--why and --tradeoff, against brute force."""

from dataclasses import replace

import pytest

from nfv_placer import InputError, tradeoff, why
from nfv_placer.model.goal import Goal
from nfv_placer.model.policies import Location
from nfv_placer.model.variants import all_choices, resolve
from tests.brute_force import optimum
from tests.planner.test_place import PAIR, PRICED
from tests.random_problems import FEATURES, random_problem

ALONE = [feature for feature in FEATURES if feature not in ("batch", "sharing", "hosts")]


def test_why_gives_the_true_price_of_a_site_or_excludes_it():
    verdicts = set()
    for seed in range(30):
        [service], infrastructure, _, usage = random_problem(seed, ALONE)
        best = optimum([service], infrastructure, Goal(), usage)
        vnf = [name for name in service.vnfs if name not in service.decompositions][-1]
        variants = [resolve(service, choices) for choices in all_choices(service)]
        for site in infrastructure.sites:
            pin = Location("pin", (vnf,), sites=(site,))
            pinned = [replace(v, locations=(*v.locations, pin)) for v in variants if vnf in v.vnfs]
            optima = [optimum([each], infrastructure, Goal(), usage) for each in pinned]
            values = [each.value for each in optima if each.weight]
            answer = why([service], infrastructure, vnf, site, usage=usage)
            verdicts.add(answer.verdict)
            if values:
                assert answer.difference == pytest.approx(min(values) - best.value, abs=1e-6)
            else:
                assert answer.verdict == "excluded" and answer.text
    assert verdicts == {"chosen", "possible", "excluded"}


def test_why_names_the_rule():
    service = replace(PAIR, locations=(Location("frugal", ("f",), exclude=("costly",)),))
    assert why([service], PRICED, "f", "costly").text == "frugal: not at costly"
    assert "2 (100.0%) more" in why([service], PRICED, "g", "costly").text


@pytest.mark.parametrize(
    ("vnf", "site", "words"),
    [
        ("f", "costly", "say s/f or t/f"),
        ("s/ff", "costly", "mean 's/f'"),
        ("s/f", "costy", "'costly'"),
    ],
)
def test_why_asks_about_what_exists(vnf, site, words):
    with pytest.raises(InputError, match=words):
        why([PAIR, replace(PAIR, name="t")], PRICED, vnf, site)


def test_each_point_of_a_tradeoff_is_the_best_at_its_budget_and_none_is_missing():
    lengths = set()
    for seed in range(40):
        [service], infrastructure, _, usage = random_problem(seed, ALONE)

        def best(budget, service=service, infrastructure=infrastructure, usage=usage):
            budget = min(budget, service.subscriber.budget or budget)
            capped = replace(service, subscriber=replace(service.subscriber, budget=budget))
            return optimum([capped], infrastructure, Goal("latency"), usage)

        points = tradeoff([service], infrastructure, ("cost", "latency"), usage=usage)
        lengths.add(len(points))
        before = None
        for values, _ in points:
            assert best(values["cost"]).value == pytest.approx(values["latency"])
            cheaper = best(values["cost"] - 1e-3) if values["cost"] > 1e-3 else None
            assert (cheaper.value if cheaper and cheaper.weight else None) == pytest.approx(before)
            before = values["latency"]
        assert best(1e9).value == pytest.approx(before or 0)
    assert lengths >= {0, 1, 2}
