"""Booking, releasing and pricing shared instances; and the bounds that a search keeps."""

from dataclasses import replace
from math import inf

import pytest

from nfv_placer.engine import solve
from nfv_placer.engine.allocation import Allocation, Cut
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.plan_builder import evaluate
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.request import Embedding
from nfv_placer.engine.search_state import LagrangianBound, SearchState
from nfv_placer.engine.single import admit
from nfv_placer.engine.single.pricing import lower_bound_pricing, marginal_pricing
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Function, Infrastructure, Prices, Site
from nfv_placer.model.resources import UNLIMITED, Resources
from nfv_placer.model.service import Service, Vnf

INFRASTRUCTURE = Infrastructure(
    {
        name: Site(name, capacity=UNLIMITED._replace(cpu=8), price=Prices(price), carbon=3 - price)
        for price, name in enumerate("ab", 1)
    },
    functions={"nat": Function("nat", (Resources(4), Resources(6)), licences=1)},
)
SERVICES = tuple(
    Service(f"s{n}", {"f": Vnf.sized("f", 3, function="nat", shared=True)}) for n in range(3)
)
PROBLEM = Problem(SERVICES, INFRASTRUCTURE)


def empty(problem=PROBLEM):
    return Allocation(ProblemData(problem))


def add(allocation, index, site=0):
    return allocation.add(Embedding(allocation.request(index, {}), [site], []))


def test_an_instance_grows_and_shrinks_with_its_vnfs():
    allocation = empty()
    assert [add(allocation, index) for index in range(3)] == [True, True, False]
    for removed, cpu in ((), 6), ((0,), 4), ((0, 1), 0):
        rest = allocation.without(removed)
        assert (rest.value, rest.free_sites[0, 0]) == (cpu, 8 - cpu)


def test_booking_takes_capacity_and_removing_returns_it():
    allocation = empty(PROBLEM.alone(Service("s", {"f": Vnf.sized("f", 5)})))
    assert add(allocation, 0)
    assert (allocation.free_sites[0, 0], allocation.without([0]).free_sites[0, 0]) == (3, 8)


def test_a_cap_counts_the_instances():
    allocation = empty(replace(PROBLEM, caps={"carbon": 7}))
    assert [add(allocation, 0, site) for site in (0, 1)] == [False, True]


def test_a_cut_limits_what_the_other_services_leave():
    allocation = empty()
    factors = {allocation.request(index, {}): {0: 1} for index in (0, 1)}
    allocation.cuts = (Cut(0, factors, 1),)
    assert add(allocation, 0) and not add(allocation, 1)
    (limit,) = allocation.limits_from_cuts(allocation.request(1, {}))
    assert (limit.measure.sites.tolist(), limit.most) == ([[1, 0]], 0)


def test_a_cut_on_an_instance_applies_only_when_that_instance_recurs():
    allocation = empty()
    both = allocation.copy()
    assert add(both, 0) and add(both, 1)
    allocation.cuts = (Cut(0, {both.request(0, {}): {0: 1}}, 0, tuple(both.instances_in_use())),)
    assert add(allocation, 0) and not add(allocation, 1) and add(allocation, 2)


def test_the_marginal_price_is_above_the_bounding_price():
    allocation = empty()
    request = allocation.request(1, {})
    assert marginal_pricing(allocation)(request).sites[0] == pytest.approx([4, 8])
    assert lower_bound_pricing(allocation)(request).sites[0] == pytest.approx([3, 6])
    assert admit(allocation, 0)
    assert marginal_pricing(allocation)(request).sites[0] == pytest.approx([2, inf])


def test_a_search_keeps_the_best_allocation_and_the_tightest_bounds():
    reports = []
    state = SearchState(empty(replace(PROBLEM, on_progress=reports.append)))
    one, other = state.best.copy(), SearchState(empty())
    assert add(one, 0) and state.offer(one) and not state.offer(empty())
    other.add_weight_bound(1.9)
    other.add_value_bound(1, 3.5)
    other.add_value_bound(2, 9)
    state.merge_bounds(other)
    state.report("testing")
    assert (state.weight_proved, state.proved, reports) == (True, False, [("testing", 1, 4, 3.5)])
    state.add_value_bound(1, 4)
    assert state.proved


def test_the_lagrangian_bound_takes_the_cheapest_weight_first():
    bound = LagrangianBound(None, {0: 9, 1: 2}, {0: 3, 1: 1}, 1)
    assert [bound.bound(weight) for weight in (1, 2, 4)] == [1, 4, 10]


def test_a_plan_is_evaluated_under_another_objective():
    problem = PROBLEM.alone(SERVICES[0])
    assert evaluate(replace(problem, goal=Goal("carbon")), solve(problem)) == 8


@pytest.mark.parametrize(("move_cost", "site"), [(0.5, "a"), (2, "b")])
def test_a_vnf_moves_only_if_that_saves_more_than_it_costs(move_cost, site):
    problem = PROBLEM.alone(Service("s", {"f": Vnf.sized("f", 1)}))
    plan = solve(replace(problem, anchors={"s": {"f": "b"}}, move_cost=move_cost))
    assert plan.services["s"].vnfs["f"].site == site


def test_a_clock_for_one_step_reports_to_its_parent_and_stops_with_it():
    parent, waits = Clock(), []
    parent.on_wait = lambda: waits.append(1)
    step = parent.share(0.5)
    step.expect_a_wait()
    step.expect_a_wait()
    assert (waits, step.expired) == ([1], False)
    parent.stop()
    assert step.expired
