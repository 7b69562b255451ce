"""Each method on tiny problems whose optimum is known. `place` also checks every plan."""

from dataclasses import replace

import pytest

from nfv_placer.model.errors import InputError
from tests.brute_force import disagreement, optimum, plan_for
from tests.random_problems import ALL_FEATURES, random_problem

SEEDS = range(24)


def features(*more, hosts=False):
    """The features of one service without options or shared VNFs, plus `more`."""
    excluded = {"batch", "decomposition", "sharing", *(() if hosts else ("hosts",))} - {*more}
    return [feature for feature in ALL_FEATURES if feature not in excluded]


def problems(*more, **options):
    return [random_problem(seed, features(*more, **options)) for seed in SEEDS]


def faults(strategy, cases):
    found = (disagreement(plan_for(case, strategy), case) for case in cases)
    return {number: fault for number, fault in enumerate(found) if fault}


@pytest.mark.parametrize(
    ("strategy", "more"),
    [("nestor-ilp", ()), ("decomposition-ilp", ("decomposition",)), ("sharing-ilp", ("batch",))],
)
def test_an_ilp_proves_the_optimum(strategy, more):
    assert faults(strategy, problems(*more)) == {}


def test_nestors_ilp_proves_the_best_balance():
    cases = [random_problem(seed, features(), ["balance"]) for seed in SEEDS]
    assert any(case.usage.sites for case in cases) and any(case.usage.links for case in cases)
    assert faults("nestor-ilp", cases) == {}


def test_the_admission_ilp_proves_the_optimum_on_its_abstract_network():
    cases = [
        case._replace(infrastructure=replace(case.infrastructure, routing="direct"))
        for case in problems("batch")
    ]
    assert faults("admission-ilp", cases) == {}


def _is_supported(case):
    try:
        plan_for(case, "sharing-ilp")
    except InputError as error:
        assert "between shared VNFs" in str(error)
        return False
    return True


@pytest.mark.parametrize("strategy", ["sharing-ilp", "sharing-search"])
def test_the_sharing_methods_prove_the_fewest_instances(strategy):
    drawn = (
        random_problem(seed, features("batch", "sharing"), ["instances"]) for seed in range(60)
    )
    cases = [case for case in drawn if case.infrastructure.functions]
    assert sum(optimum(*case).value > 0 for case in cases) >= 4
    assert faults(strategy, filter(_is_supported, cases)) == {}


@pytest.mark.parametrize(
    ("strategy", "more"),
    [
        ("nestor-lp", ()),
        ("nestor-greedy", ()),
        ("vn-partition-ilp", ()),
        ("vn-partition-lp", ()),
        ("admission-greedy", ()),
        ("admission-ilp", ()),
        ("dsbm", ("decomposition",)),
        ("random", ("decomposition",)),
    ],
)
def test_a_heuristic_is_sound_and_admits_most_of_what_fits(strategy, more):
    cases = problems("batch", *more, hosts=True)
    plans = [plan_for(case, strategy) for case in cases]
    assert not any(disagreement(*pair, exact=False) for pair in zip(plans, cases, strict=True))
    reached = sum(plan.admitted_weight.value for plan in plans)
    assert reached >= 0.6 * sum(optimum(*case).weight for case in cases)
