"""Each method against brute force. Tiny problems would never reach most of them, so the cheaper
ones are switched off in turn.
"""

from dataclasses import replace
from math import inf
from random import Random

import pytest

from nfv_placer import place
from nfv_placer.engine import sites
from nfv_placer.engine.batch import search as batch_search
from nfv_placer.engine.data import network
from nfv_placer.engine.single import labels, options
from nfv_placer.engine.single.search import SearchEffort
from nfv_placer.model.policies import Chain, Subscriber
from nfv_placer.model.service import Decomposition, Endpoint, Link, Option, Service, Vnf
from nfv_placer.model.variants import all_choices, resolve
from nfv_placer.simulation.generators import nestor
from tests.brute_force import disagreement, plan_for
from tests.random_problems import FEATURES, random_problem

ALONE = [feature for feature in FEATURES if feature not in ("batch", "sharing")]
SETUPS = {
    "the programme alone": (ALONE, [(sites, "THOROUGH", SearchEffort(0, (), 3000))]),
    "priced labels": (ALONE, [(labels, "FEW_LABELS", 1)]),
    "a narrow beam": (ALONE, [(sites, "THOROUGH", SearchEffort(0, (1, 2), 3000))]),
    "no tables": (FEATURES, [(network, "MAX_TABULATED", 0)]),
    "ranked options": (FEATURES, [(options, "FEW_VARIANTS", 0), (options, "FIRST_TRIES", 0)]),
    "column generation": (FEATURES, [(batch_search, "SMALL", -1)]),
}
SEEDS = range(1000, 1040)


@pytest.mark.parametrize("setup", SETUPS)
def test_each_method_proves_the_true_optimum(setup, monkeypatch):
    features, patches = SETUPS[setup]
    for patch in patches:
        monkeypatch.setattr(*patch)
    for seed in SEEDS:
        problem = random_problem(seed, features)
        assert disagreement(plan_for(problem), problem) is None, seed


@pytest.mark.parametrize("strategy", ["fast", "exact"])
def test_without_the_programme_bounds_stay_honest(strategy, monkeypatch):
    monkeypatch.setattr(batch_search, "SMALL", -1)
    monkeypatch.setattr(batch_search, "MIDDLING", -1)
    for seed in SEEDS:
        problem = random_problem(seed)
        assert disagreement(plan_for(problem, strategy), problem, exact=False) is None, seed


def abstract_chain(seed):
    """Options that trade price against delay and traffic, one of them nested."""
    dice = Random(seed)
    vnfs, rules = {}, {}

    def abstract(name, nested):
        vnfs[name] = Vnf(name)
        ways = {}
        for way in "ab":
            parts = tuple(f"{name}{way}{n}" for n in range(dice.randint(1, 2)))
            for part in parts:
                figures = {"phi": dice.choice((0.4, 1, 1.6)), "delay_ms": dice.randint(0, 4)}
                vnfs[part] = Vnf.sized(part, dice.randint(1, 6), cpu_per_gbps=20, **figures)
            if nested and way == "a":
                abstract(parts[0], False)
            ways[way] = Option.chain(way, parts)
        rules[name] = Decomposition(name, name, ways)

    for name in "fghi":
        abstract(name, name == "g")
    path = ("in", *"fgh", "out")
    links = (*map(Link, path, path[1:]), Link("g", "i", phi=0.2))
    ends = {"in": Endpoint("in", "dc0", rate_mbps=200), "out": Endpoint("out", "dc5")}
    chain = Chain("main", path, dice.choice((None, 9, 12, 16)))
    terms = Subscriber(budget=dice.choice((None, 6, 9)))
    return Service("s", vnfs, ends, links, (chain,), decompositions=rules, subscriber=terms)


@pytest.mark.parametrize("objective", ["cost", "latency"])
@pytest.mark.parametrize("seed", range(4))
def test_ranked_options_match_the_best_of_all_variants(seed, objective):
    infrastructure, service = nestor.infrastructure(seed, 8, racks=False), abstract_chain(seed)
    settings = {"objective": objective, "explain": False}
    variants = [
        place([resolve(service, each)], infrastructure, **settings) for each in all_choices(service)
    ]
    best = min((plan.objective.value for plan in variants if plan.admitted), default=inf)
    plan = place([service], infrastructure, **settings)
    assert plan.status == ("infeasible" if best == inf else "optimal")
    assert best == inf or plan.objective.value == pytest.approx(best)


def test_an_empty_batch_and_an_empty_infrastructure_have_plans():
    problem = random_problem(0, ())
    assert place([], problem.infrastructure).status == "optimal"
    bare = replace(problem.infrastructure, sites={}, links={})
    plan = place([Service("s", {"f": Vnf.sized("f", 1)})], bare)
    assert plan.status == "infeasible"
    assert "no sites" in plan.services["s"].reason
