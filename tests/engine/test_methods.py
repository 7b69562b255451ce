"""The methods for one service, each on its own.

The MIP would hide a broken method by finding the optimum anyway, so most tests here switch it off.
"""

from dataclasses import replace
from itertools import pairwise
from math import inf, log
from random import Random

import numpy as np
import pytest

from nfv_placer import place
from nfv_placer.engine import solver
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import Limit
from nfv_placer.engine.data import network
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.single import labels, search
from nfv_placer.engine.single.elimination import GroupFactor, TableFactor
from nfv_placer.engine.single.pricing import best_multiplier
from nfv_placer.engine.single.search import SearchEffort
from nfv_placer.engine.single.subproblem import Subproblem, reroute
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.policies import Affinity, Chain, Location, Subscriber, Target
from nfv_placer.model.service import (
    Decomposition,
    Endpoint,
    Link,
    Option,
    Service,
    SharedNetwork,
    Vnf,
)
from nfv_placer.model.variants import all_choices, resolve
from nfv_placer.simulation.generators import nestor
from tests.brute_force import disagreement, plan_for
from tests.random_problems import ALL_FEATURES, FEATURES, random_problem

ONE_SERVICE = [feature for feature in ALL_FEATURES if feature not in ("batch", "sharing")]
UNCONSTRAINED = ["location", "runtime", "flavours", "direct", "flat_price", "decomposition"]
LIMITS = [*UNCONSTRAINED, "latency", "jitter", "budget"]
SITE_CONSTRAINTS = [*UNCONSTRAINED, "branches", "site_capacity", "affinity", "named_resources"]
NO_MIP = solver, "_solve_mip", lambda subproblem: None


def effort(labels=0, beams=()):
    return solver, "THOROUGH", SearchEffort(labels, beams, 3000)


def skip(name):
    return search, name, lambda *arguments: None


# For each set-up, the features on which it must prove the optimum, and the patches that make it.
SETUPS = {
    "relaxation alone": (UNCONSTRAINED, [NO_MIP, effort(), skip("label_search")]),
    "labels alone": (LIMITS, [NO_MIP, effort(labels=50_000)]),
    "Lagrangian labels alone": (LIMITS, [NO_MIP, effort(50_000), (labels, "FEW_LABELS", 1)]),
    "beam alone": (SITE_CONSTRAINTS, [NO_MIP, effort(beams=(1500,)), skip("label_search")]),
    "MIP alone": (ONE_SERVICE, [effort(), skip("label_search")]),
    "narrow beam": (ONE_SERVICE, [effort(beams=(1, 2))]),
    "no distance tables": (FEATURES, [(network, "MAX_TABULATED", 0)]),
    "ranked options": (ALL_FEATURES, [(search, "FEW_VARIANTS", 0), (search, "FIRST_TRIES", 0)]),
}


@pytest.mark.parametrize("setup", SETUPS)
def test_each_method_proves_the_brute_force_optimum(setup, monkeypatch):
    features, patches = SETUPS[setup]
    for patch in patches:
        monkeypatch.setattr(*patch)
    for seed in range(1000, 1040):
        problem = random_problem(seed, features)
        assert disagreement(plan_for(problem), problem) is None, seed


def subproblem_of(service, infrastructure):
    allocation = Allocation(ProblemData(Problem((service,), infrastructure)))
    request = allocation.request(0, {})
    return Subproblem(request, request.objective, allocation)


def chain(names, max_latency=None, **more):
    """From the site `w` to the site `e`, with 10 Mbps."""
    path = ("in", *names, "out")
    ends = {"in": Endpoint("in", "w", rate_mbps=10), "out": Endpoint("out", "e")}
    vnfs = {name: Vnf.sized(name, 1) for name in names}
    links = tuple(Link(*step) for step in pairwise(path))
    return Service("s", vnfs, ends, links, (Chain("main", path, max_latency),), **more)


def line(slow_mbps=inf):
    """The sites w, m and e in a row, and the cheapest site off to the side of m.

    Each step of the row has a slow link and a fast link, which costs more.
    """
    prices = {"w": 4, "m": 3, "e": 5, "side": 1}
    links = [PhysicalLink("spur", "m", "side", latency_ms=10)]
    for a, b in "wm", "me":
        links.append(PhysicalLink(f"slow-{a}", a, b, slow_mbps, latency_ms=5))
        links.append(PhysicalLink(f"fast-{a}", a, b, latency_ms=1, price=0.1))
    sites = {name: Site(name, price=Prices(cpu=price)) for name, price in prices.items()}
    return Infrastructure(sites, links={link.name: link for link in links})


def test_labels_mix_slow_and_fast_routes_to_meet_a_limit():
    subproblem = subproblem_of(chain("ab", max_latency=6), line())
    subproblem.relax()
    assert not subproblem.solved
    labels.label_search(subproblem, 1000)
    assert (subproblem.value, subproblem.solved) == (pytest.approx(7), True)


def test_the_lagrangian_bound_is_between_the_relaxation_and_the_optimum():
    subproblem = subproblem_of(chain("ab", max_latency=6), line())
    subproblem.relax()
    (limit,) = subproblem.limits
    assert subproblem.bound + 3 < labels._lagrangian(subproblem, limit.path, limit).least <= 7


@pytest.mark.parametrize("peak", [0.001, 0.3, 700])
def test_the_multiplier_search_gets_close_to_the_maximum(peak):
    found = best_multiplier(lambda price: -abs(log(price / peak)), 10, 5)
    assert found == pytest.approx(peak, rel=0.15)


def test_narrowing_closes_only_the_sites_that_a_limit_rules_out():
    subproblem = subproblem_of(chain("ab", max_latency=21), line())
    subproblem.narrow(*subproblem.limits)
    assert subproblem.open.tolist() == [[True, True, True, False]] * 2
    subproblem.narrow(Limit(subproblem.limits[0].measure, 1.9))
    assert subproblem.bound == inf


@pytest.mark.parametrize(
    ("max_latency", "slow_mbps", "cost"), [(None, inf, 3), (None, 9, 5), (6, inf, 4), (1, inf, inf)]
)
def test_rerouting_avoids_full_links_and_meets_limits(max_latency, slow_mbps, cost):
    subproblem = subproblem_of(chain("a", max_latency), line(slow_mbps))
    assert reroute(subproblem, [1]) == pytest.approx(cost)


def test_blocking_full_arcs_raises_the_bound():
    subproblem = subproblem_of(chain("a"), line(slow_mbps=9))
    assert subproblem.block_full_arcs()
    subproblem.relax()
    assert (subproblem.value, subproblem.solved) == (pytest.approx(3), True)


def test_tables_make_the_relaxation_exact_on_a_series_parallel_graph():
    infrastructure = nestor.infrastructure(0, 8, racks=False)
    vnfs = {name: Vnf.sized(name, 1) for name in "abcd"}
    links = tuple(Link(*ends, bandwidth_mbps=50) for ends in ("ab", "ac", "bd", "cd"))
    pins = Location("first", ("a",), ("dc0",)), Location("last", ("d",), ("dc5",))
    apart = Affinity("apart", (Target("b"), Target("c")), "site", apart=True)
    service = Service("s", vnfs, links=links, locations=pins, affinities=(apart,))
    subproblem = subproblem_of(service, infrastructure)
    assert subproblem.relax().lossy and not subproblem.solved
    assert not subproblem.relax(tables=True).lossy and subproblem.solved


@pytest.mark.parametrize("forward", [True, False])
@pytest.mark.parametrize(
    "factor",
    [
        TableFactor(np.array([[0.0, 1, 9], [5, 0, 2], [1, 7, 0]]), 1.0),
        GroupFactor(np.array([0, 1, 0]), apart=True),
        GroupFactor(np.array([0, 1, 0]), apart=False),
    ],
)
def test_the_message_of_a_factor_is_the_minimum_over_its_table(factor, forward):
    values, table = np.array([3.0, 8, 1]), factor.between_sites()
    expected = ((table if forward else table.T) + values[:, None]).min(axis=0)
    assert factor.min_plus(values, 3, forward).tolist() == expected.tolist()


def test_a_search_narrows_the_sites_and_falls_back_on_the_lagrangian_bound(monkeypatch):
    monkeypatch.setattr(labels, "FEW_LABELS", 1)
    bounds = []
    for max_labels in 1, 2:
        subproblem = subproblem_of(chain("ab", max_latency=6), line())
        bounds.append(search.search(subproblem, SearchEffort(max_labels, (), 1)).bound)
        assert not subproblem.open[:, 3].any()
    assert bounds[0] + 0.5 < bounds[1] <= 7


def test_a_link_and_its_reverse_are_relaxed_as_one():
    vnfs = {name: Vnf.sized(name, 1) for name in "ab"}
    links = Link("a", "b", bandwidth_mbps=1), Link("b", "a", bandwidth_mbps=2)
    assert not subproblem_of(Service("s", vnfs, links=links), line()).relax().lossy


def test_an_expression_knows_whether_routes_affect_it():
    objective = subproblem_of(chain("a"), line()).measure
    assert not objective.ignores_routes and objective._replace(per_mbps=()).ignores_routes


def test_vnfs_on_a_shared_network_stay_close_when_costs_tie():
    infrastructure = line()
    infrastructure = replace(infrastructure, sites={name: Site(name) for name in line().sites})
    service = Service(
        "s",
        {name: Vnf.sized(name, 1) for name in "ab"},
        locations=(Location("pin", ("a",), ("e",)),),
        networks=(SharedNetwork("lan", ("a", "b")),),
    )
    assert place([service], infrastructure).services["s"].vnfs["b"].site == "e"


def test_a_large_network_without_tables_gives_the_same_optimum(monkeypatch):
    def optimum():
        infrastructure = nestor.infrastructure(0, 60, racks=False)
        return place([next(nestor.requests(infrastructure, 0))], infrastructure).objective

    tabulated = optimum()
    monkeypatch.setattr(network, "MAX_TABULATED", 0)
    assert optimum() == pytest.approx(tabulated)


def abstract_chain(seed):
    """Options that trade price against delay and traffic, one of them nested."""
    rng = Random(seed)
    vnfs, rules = {}, {}

    def abstract(name, nested):
        vnfs[name] = Vnf(name)
        options = {}
        for option in "ab":
            parts = tuple(f"{name}{option}{n}" for n in range(rng.randint(1, 2)))
            for part in parts:
                figures = {"phi": rng.choice((0.4, 1, 1.6)), "delay_ms": rng.randint(0, 4)}
                vnfs[part] = Vnf.sized(part, rng.randint(1, 6), cpu_per_gbps=20, **figures)
            if nested and option == "a":
                abstract(parts[0], False)
            options[option] = Option.chain(option, parts)
        rules[name] = Decomposition(name, name, options)

    for name in "fghi":
        abstract(name, name == "g")
    path = ("in", *"fgh", "out")
    links = (*map(Link, path, path[1:]), Link("g", "i", phi=0.2))
    ends = {"in": Endpoint("in", "dc0", rate_mbps=200), "out": Endpoint("out", "dc5")}
    main = Chain("main", path, rng.choice((None, 9, 12, 16)))
    terms = Subscriber(budget=rng.choice((None, 6, 9)))
    return Service("s", vnfs, ends, links, (main,), decompositions=rules, subscriber=terms)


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


@pytest.mark.parametrize("seed", range(4))
def test_ranking_leaves_most_variants_unsearched(seed, monkeypatch):
    searched, original = [], search.search
    monkeypatch.setattr(search, "search", lambda *given: searched.append(1) or original(*given))
    service = abstract_chain(seed)
    place([service], nestor.infrastructure(seed, 8, racks=False), explain=False)
    assert 4 * len(searched) < len(list(all_choices(service)))


def test_an_empty_batch_and_an_empty_infrastructure_have_plans():
    problem = random_problem(0, ())
    assert place([], problem.infrastructure).status == "optimal"
    bare = replace(problem.infrastructure, sites={}, links={})
    plan = place([Service("s", {"f": Vnf.sized("f", 1)})], bare)
    assert plan.status == "infeasible"
    assert "no sites" in plan.services["s"].reason
