"""Each batch method by itself. The others are switched off, since they would hide its faults."""

from dataclasses import replace
from math import inf

import pytest

from nfv_placer import place
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.batch import column_generation, heuristics, search
from nfv_placer.engine.batch.master import MasterProblem
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.request import Embedding
from nfv_placer.engine.search_state import SearchState
from nfv_placer.engine.sharing import SharedInstance, SharedVnf
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import (
    Flavour,
    Function,
    Infrastructure,
    PhysicalLink,
    Prices,
    Site,
)
from nfv_placer.model.policies import Location, Subscriber
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Service, Vnf
from nfv_placer.simulation.generators import chain_service
from tests.brute_force import disagreement, plan_for
from tests.random_problems import ALL_FEATURES, random_problem

SEEDS = range(1000, 1040)


def site(name, price, cpu=inf, widgets=0, **more):
    capacity = Resources(cpu, inf, inf, named={"widget": widgets})
    return Site(name, capacity=capacity, price=Prices(price, resources={"widget": 1}), **more)


def infrastructure_of(*sites, links=(), sizes=(), licences=None):
    return Infrastructure(
        {each.name: each for each in sites},
        links={link.name: link for link in links},
        functions={"nat": Function("nat", tuple(sizes), licences)},
    )


def single(name, cpu, sites=None, tier="best_effort", **more):
    """A service of one VNF, at any site or at one of `sites`."""
    locations = (Location("where", sites=tuple(sites)),) if sites else ()
    vnfs = {"v": Vnf.sized("v", cpu, **more)}
    return Service(name, vnfs, locations=locations, subscriber=Subscriber(tier=tier))


def shared(name, cpu):
    return single(name, cpu, function="nat", shared=True)


def empty_allocation(services, infrastructure, objective="cost", **more):
    problem = Problem(tuple(services), infrastructure, Goal(objective), **more)
    return Allocation(ProblemData(problem))


def column(allocation, index, site):
    return Embedding(allocation.request(index, {}), [site], [])


@pytest.fixture
def without_mip(monkeypatch):
    monkeypatch.setattr(search, "SMALL_MIP_SIZE", -1)
    monkeypatch.setattr(search, "MAX_MIP_SIZE", -1)


@pytest.fixture
def column_generation_only(without_mip, monkeypatch):
    monkeypatch.setattr(search, "ruin_and_recreate", lambda *_: None)


def test_the_mip_proves_the_optimum_after_column_generation(monkeypatch):
    monkeypatch.setattr(search, "SMALL_MIP_SIZE", -1)
    for seed in SEEDS:
        problem = random_problem(seed, ALL_FEATURES)
        assert disagreement(plan_for(problem), problem) is None, seed


@pytest.mark.parametrize("strategy", ["fast", "exact"])
def test_bounds_are_valid_without_the_mip(strategy, without_mip):
    for seed in SEEDS:
        problem = random_problem(seed, ALL_FEATURES)
        assert disagreement(plan_for(problem, strategy), problem, exact=False) is None, seed


def test_greedy_admission_takes_the_highest_tier_and_then_the_smallest():
    services = [single("large", 3), single("small", 2), single("premium", 4, tier="premium")]
    plan = place(services, infrastructure_of(site("a", 1, 4), site("b", 2, 3)), strategy="fast")
    sites = {name: each.vnfs["v"].site for name, each in plan.admitted.items()}
    assert sites == {"premium": "a", "small": "b"}


def test_the_master_prices_each_capacity_at_its_marginal_value():
    services = [single(name, 1, resources={"widget": 1}) for name in "st"]
    base = empty_allocation(services, infrastructure_of(site("a", 1, 9, 1.5), site("b", 4, 9, 9)))
    master = MasterProblem(base, range(2), reward=100)
    for index, at in [(0, 0), (0, 1), (1, 0), (1, 1), (1, 1)]:
        master.add(column(base, index, at))
    objective, duals, columns = master.solve(Clock())
    assert len(master.columns) == 4
    assert objective == pytest.approx(1.5 * 2 + 0.5 * 5 - 200)
    assert duals == {("site", 0, 3): pytest.approx(3)}
    assert sorted(fraction for fraction, _ in columns) == pytest.approx([0.5, 0.5, 1])
    master.set_max_weight(1)
    assert master.solve(Clock()).objective == pytest.approx(2 - 100)


def test_the_master_buys_instances_within_the_licences():
    infrastructure = infrastructure_of(site("a", 1), sizes=[Resources(4)], licences=1)
    base = empty_allocation([shared(name, 3) for name in "st"], infrastructure)
    master = MasterProblem(base, range(2), reward=30)
    for index in range(2):
        master.add(column(base, index, 0))
    objective, duals, _ = master.solve(Clock())
    assert objective == pytest.approx(4 - 30 * 4 / 3)
    assert duals == pytest.approx({("shared_cpu", "nat", 0): 10, ("licences", "nat"): 36})


def test_the_master_keeps_a_cap_on_another_objective():
    infrastructure = infrastructure_of(site("a", 1, carbon=4), site("b", 3, carbon=0))
    base = empty_allocation([single("s", 1)], infrastructure, caps={"carbon": 1})
    master = MasterProblem(base, [0], reward=100)
    for at in range(2):
        master.add(column(base, 0, at))
    assert master.solve(Clock()).duals == pytest.approx({("cap", "carbon"): 0.5})


# In each, greedy admission gives the cheap capacity to the services that gain least from it.
WIDGET = {"resources": {"widget": 1}}
CONTESTED = {
    "CPU": (
        [*(single(f"s{n}", 1) for n in range(4)), *(single(f"t{n}", 2, "ac") for n in range(2))],
        infrastructure_of(site("a", 1, 4), site("b", 2), site("c", 9)),
        4 * 2 + 2 * 2,
    ),
    "a named resource": (
        [single(f"s{cpu}", cpu, **WIDGET) for cpu in (1, 2, 3, 4)],
        infrastructure_of(site("a", 1, widgets=2), site("b", 3, widgets=9)),
        (3 + 4) + 3 * (1 + 2) + 4,
    ),
    "bandwidth": (
        [chain_service(f"s{cpu}", [Vnf.sized("v", cpu)], "bb", 10) for cpu in (1, 2, 3, 4)],
        infrastructure_of(site("a", 1), site("b", 3), links=[PhysicalLink("ab", "a", "b", 20)]),
        (3 + 4) + 3 * (1 + 2),
    ),
    "capacity for instances": (
        [*(shared(f"s{n}", 1) for n in range(4)), *(single(f"t{n}", 2, "ac") for n in range(2))],
        infrastructure_of(site("a", 1, 4), site("b", 2), site("c", 9), sizes=[Resources(2)]),
        4 * 2 + 2 * 2,
    ),
}


@pytest.mark.parametrize("capacity", CONTESTED)
def test_column_generation_and_the_dive_prove_the_optimum(capacity, column_generation_only):
    services, infrastructure, optimum = CONTESTED[capacity]
    assert place(services, infrastructure, strategy="fast").objective.value > optimum
    plan = place(services, infrastructure)
    assert plan.objective == pytest.approx((optimum, optimum), rel=2e-3)


def test_the_dive_rounds_a_fractional_solution():
    services = [single(f"s{n}", 2) for n in range(6)]
    base = empty_allocation(
        services, infrastructure_of(site("a", 1, 5), site("b", 2, 5), site("c", 3))
    )
    columns = [column(base, index, 2) for index in range(6)]
    state = SearchState(base)
    dual = column_generation.price_and_dive(base, state, columns, Clock())
    assert (state.best.weight, state.best.value) == (6, 2 * (2 + 4 + 6))
    assert dual.bound(6) == pytest.approx(5 * 1 + 5 * 2 + 2 * 3, rel=2e-3)


def test_a_dive_without_time_still_admits_the_remaining_services():
    base = empty_allocation([single(name, 1) for name in "st"], infrastructure_of(site("a", 1)))
    state = SearchState(base)
    column_generation.price_and_dive(base, state, [column(base, 0, 0)], Clock(0))
    assert state.best.weight == 2


def test_the_bound_is_for_the_weight_that_was_reached(column_generation_only):
    sites = site("a", 1, 2), site("b", 2, 2), site("c", 9, 1)
    services = [*(single(name, 2, "ab") for name in "st"), single("u", 2, "a")]
    services += [single("v", 1, "bc"), single("w", 1, "bc", tier="premium")]
    plan = place(services, infrastructure_of(*sites), explain=False)
    assert plan.objective.bound == pytest.approx(plan.objective.value, rel=2e-3)


def test_each_stage_reports_its_progress(monkeypatch):
    monkeypatch.setattr(search, "SMALL_MIP_SIZE", -1)
    services, stages = [single(f"s{n}", 2) for n in range(6)], set()
    infrastructure = infrastructure_of(site("a", 1, 5), site("b", 2, 5))
    place(services, infrastructure, explain=False, on_progress=lambda each: stages.add(each.stage))
    assert stages >= {"column generation", "maximising admission", "closing the gap"}


def test_column_generation_bounds_the_admitted_weight(column_generation_only):
    services = [single(f"s{n}", 2) for n in range(6)]
    plan = place(services, infrastructure_of(site("a", 1, 4), site("b", 2, 4)), explain=False)
    assert plan.admitted_weight == (4, 4)
    assert plan.objective == pytest.approx((12, 12), rel=2e-3)


@pytest.mark.parametrize("capacity", CONTESTED)
def test_ruin_and_recreate_reaches_the_optimum(capacity, without_mip, monkeypatch):
    monkeypatch.setattr(column_generation, "price_and_dive", lambda *_: None)
    services, infrastructure, optimum = CONTESTED[capacity]
    assert place(services, infrastructure).objective.value == pytest.approx(optimum)


def test_ruin_and_recreate_admits_a_service_that_greedy_admission_blocked(without_mip, monkeypatch):
    monkeypatch.setattr(column_generation, "price_and_dive", lambda *_: None)
    services = [single("anywhere", 1), single("pinned", 2, "a")]
    infrastructure = infrastructure_of(site("a", 1, 2), site("b", 2))
    assert len(place(services, infrastructure, strategy="fast").admitted) == 1
    assert len(place(services, infrastructure).admitted) == 2


def test_ties_are_broken_towards_the_cheaper_site():
    sites = site("a", 5, carbon=1), site("b", 2, carbon=1), site("c", 1, carbon=2)
    allocation = empty_allocation([single("s", 1)], infrastructure_of(*sites), "carbon")
    allocation.book(column(allocation, 0, 0))
    assert heuristics.break_ties(allocation).placed[0].sites == (1,)


def test_ties_are_broken_towards_the_smaller_instance():
    infrastructure = infrastructure_of(site("a", 1), sizes=[Resources(8), Resources(2)])
    allocation = empty_allocation([shared("s", 1)], infrastructure)
    allocation.book(embedding := column(allocation, 0, 0))
    allocation.replace(None, SharedInstance("nat", 0, 8, 0).plus(SharedVnf(embedding.request, 0)))
    assert [instance.size for instance in heuristics.break_ties(allocation).instances_in_use()] == [
        1
    ]


def test_a_plan_from_a_subset_of_the_variants_claims_no_false_proof(monkeypatch):
    monkeypatch.setattr(search, "MAX_VARIANTS", 1)
    for seed in SEEDS:
        problem = random_problem(seed, ("batch", "decomposition", "site_capacity"))
        assert disagreement(plan_for(problem), problem, exact=False) is None, seed


ACCELERATED = Resources(4, named={"widget": 2})


def test_an_instance_books_and_pays_for_its_named_resources():
    sites = site("a", 1), site("b", 2, widgets=3), site("c", 3, widgets=2)
    plan = place(
        [shared(name, 3) for name in "stu"], infrastructure_of(*sites, sizes=[ACCELERATED])
    )
    assert {each.site: each.cost for each in plan.instances.values()} == {"b": 10, "c": 14}
    assert (plan.status, len(plan.admitted)) == ("optimal", 2)


@pytest.mark.parametrize(("widget_price", "chosen"), [(1, ACCELERATED), (3, Resources(8))])
def test_the_price_of_a_named_resource_decides_the_instance_size(widget_price, chosen):
    only = replace(site("a", 1, widgets=2), price=Prices(1, resources={"widget": widget_price}))
    plan = place([shared("s", 3)], infrastructure_of(only, sizes=[ACCELERATED, Resources(8)]))
    assert [each.size for each in plan.instances.values()] == [chosen]


def test_rounding_an_instance_up_to_a_flavour_keeps_its_named_resources():
    flavoured = site("a", 1, widgets=2, flavours=(Flavour("large", Resources(6)),))
    plan = place(
        [shared(name, 3) for name in "st"], infrastructure_of(flavoured, sizes=[ACCELERATED])
    )
    assert [(each.size, each.cost) for each in plan.instances.values()] == [
        (ACCELERATED._replace(cpu=6), 8)
    ]
