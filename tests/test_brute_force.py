"""The engine against brute force, and brute force against the worked cases."""

import json

import pytest

import nfv_placer
from nfv_placer.model.goal import Goal
from nfv_placer.model.usage import IDLE
from tests.brute_force import disagreement, optimum, plan_for
from tests.random_problems import ALL_FEATURES, FEATURES, random_problem
from tests.support import shared


@pytest.mark.parametrize("seed", range(200))
def test_the_engine_proves_the_true_optimum(seed):
    problem = random_problem(seed)
    assert disagreement(plan_for(problem), problem) is None


@pytest.mark.parametrize("seed", range(1000, 1060))
def test_the_engine_proves_the_optimum_with_named_resources_and_custom_rules(seed):
    problem = random_problem(seed, ALL_FEATURES)
    assert disagreement(plan_for(problem), problem) is None


@pytest.mark.parametrize("seed", range(40))
def test_the_engine_proves_the_best_balance(seed):
    problem = random_problem(seed, objectives=["balance"])
    assert disagreement(plan_for(problem), problem) is None


@pytest.mark.parametrize("seed", range(60))
def test_the_engine_proves_the_optimum_with_volumes_images_and_soft_rules(seed):
    problem = random_problem(seed, (*FEATURES, "server_demands", "soft_rules"))
    assert disagreement(plan_for(problem), problem) is None


def test_the_seeds_include_full_partial_and_impossible_admissions():
    outcomes = set()
    for seed in range(40):
        problem = random_problem(seed)
        weight = optimum(*problem).weight
        outcomes.add((weight > 0, weight == sum(map(problem.goal.weight, problem.services))))
    assert outcomes == {(True, True), (True, False), (False, False)}


@pytest.mark.parametrize("number", range(1, 13))
def test_brute_force_solves_the_worked_cases(number):
    folder = shared(f"cases/osm-pla-{number}")
    expected = json.loads((folder / "expected.json").read_text())
    infrastructure = nfv_placer.load_infrastructure(folder / "infrastructure.yaml")
    files = sorted(path for path in folder.glob("*.yaml") if path.stem != "infrastructure")
    services = [nfv_placer.load_service(path) for path in files]
    found = optimum(services, infrastructure, Goal(expected["objective"]), IDLE)
    assert found == pytest.approx((expected["admitted_weight"], expected.get("value") or 0))
