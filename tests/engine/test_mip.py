"""The MIP builder, and each part of the engine's MIP by itself."""

from dataclasses import replace
from itertools import pairwise
from math import inf
from random import Random
from threading import Timer

import pytest

from nfv_placer import place
from nfv_placer.engine.batch import search as batch_search
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.mip import search, solve_subproblem
from nfv_placer.engine.mip.blocks import DetailLevel
from nfv_placer.engine.mip.domains import ReducedDomain
from nfv_placer.engine.mip.formulation import BatchMip, Refinements
from nfv_placer.engine.mip.model import CBC, CP_SAT, GLOP, HIGHS, SCIP, MipModel
from nfv_placer.engine.single import Subproblem, admit
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import PhysicalLink
from nfv_placer.model.plan import Instance
from nfv_placer.model.policies import Affinity, CustomPolicy, Location, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vnf
from nfv_placer.model.usage import RunningInstance, Usage
from nfv_placer.simulation.generators import chain_service
from tests import sample_rule
from tests.baselines.test_choices import decomposed
from tests.brute_force import disagreement, plan_for
from tests.engine.test_batch import empty_allocation, infrastructure_of, shared, single, site
from tests.random_problems import ALL_FEATURES, random_problem

sample_rule.install()


def knapsack():
    """The optimum is -8, with items 1 and 2. The LP relaxation reaches -9."""
    model = MipModel()
    items = [model.add_variable(-value) for value in (7, 4, 4)]
    return model, model.add_constraint(zip(items, (3, 2, 2), strict=True), upper=4)


@pytest.mark.parametrize("solver", [SCIP, CBC, HIGHS, CP_SAT], ids=lambda each: each.name)
def test_each_solver_proves_an_optimum_or_infeasibility(solver):
    model, capacity = knapsack()
    solution = model.solve(Clock(60), solver)
    assert solution.values == pytest.approx([0, 1, 1])
    assert (solution.objective, solution.bound, solution.proved) == pytest.approx((-8, -8, True))
    model.set_bounds(capacity, 1, 1)
    solution = model.solve(Clock(), solver)
    assert (solution.values, solution.bound, solution.proved) == (None, inf, True)


def test_an_expired_clock_proves_nothing():
    solution = knapsack()[0].solve(Clock(0))
    assert (solution.values, solution.bound, solution.proved) == (None, -inf, False)


def market_split():
    """A small model that branch and bound takes hours to solve (Cornuejols and Dawande)."""
    random, model = Random(0), MipModel()
    variables = [model.add_variable() for _ in range(60)]
    for _ in range(7):
        weights = [random.randrange(100) for _ in variables]
        half = sum(weights) // 2
        model.add_constraint(zip(variables, weights, strict=True), half, half)
    return model


@pytest.mark.parametrize("solver", [SCIP, CBC], ids=lambda each: each.name)
def test_a_solve_that_reaches_its_time_limit_proves_nothing(solver):
    solution = market_split().solve(Clock(), solver, seconds=0.05)
    assert (solution.values, solution.bound, solution.proved) == (None, -inf, False)


def test_stopping_the_clock_interrupts_scip():
    clock, loaded = Clock(), market_split().load(SCIP)
    Timer(0.1, clock.stop).start()
    assert not loaded.solve(clock).proved


def test_the_objective_can_be_replaced():
    model, _ = knapsack()
    model.clear_costs()
    model.add_costs([(0, -1), (0, -2)])
    assert (model.costs, model.solve(Clock()).objective) == ([-3, 0, 0], -3)


@pytest.mark.parametrize("hint", [{0: 1}, {1: 1}, {1: 1, 2: 1}])
def test_the_solver_starts_from_the_hint(hint):
    model, _ = knapsack()
    model.set_hint(hint)
    first_solution = SCIP._replace(parameters="limits/solutions = 1")
    assert model.solve(Clock(), first_solution).values == [hint.get(x, 0) for x in range(3)]


def test_a_loaded_lp_can_be_changed_and_solved_again():
    model, capacity = knapsack()
    lp = model.load(GLOP)
    solution = lp.solve(Clock())
    assert (solution.objective, *solution.duals) == pytest.approx((-9, -2))
    lp.fix(0, 0)
    lp.set_upper_bound(capacity, 3)
    assert lp.solve(Clock()).objective == pytest.approx(-6)
    column = lp.add_column(-5, [(capacity, 1)])
    assert lp.solve(Clock()).values[column] == pytest.approx(3)


@pytest.fixture
def without_heuristics(monkeypatch):
    for name in "admit_greedily", "ruin_and_recreate":
        monkeypatch.setattr(batch_search, name, lambda *_: None)
    monkeypatch.setattr(search, "admit", lambda *_: False)


def test_the_mip_alone_proves_the_optimum_of_a_batch(without_heuristics):
    problems = (random_problem(seed, ALL_FEATURES) for seed in range(2000, 2050))
    batches = [each for each in problems if len(each.services) > 1]
    assert any(service.custom_policies for each in batches for service in each.services)
    assert [disagreement(plan_for(each), each) for each in batches] == [None] * len(batches)


def line(*prices, cpu=inf, **link):
    """Sites a, b, c... in a row, 1 ms apart."""
    names = "abcde"[: len(prices)]
    links = [PhysicalLink(a + b, a, b, latency_ms=1, **link) for a, b in pairwise(names)]
    return infrastructure_of(*map(site, names, prices, [cpu] * len(names)), links=links)


def chain(name, length, max_latency_ms=None, ends="aa", **more):
    vnfs = [Vnf.sized(f"v{number}", 1) for number in range(length)]
    return chain_service(name, vnfs, ends, 10, max_latency_ms, **more)


def spread(*targets, **bounds):
    bounds = {"min_groups": 0, "max_groups": None, "max_per_group": None, **bounds}
    return {
        "custom_policies": (
            CustomPolicy("r", "Sample", targets, {"form": "cardinality", **bounds}),
        )
    }


def subproblem_of(base, index=0, ceiling=inf):
    request = base.request(index, {})
    return Subproblem(request, request.objective, base, ceiling)


def mip_of(base, level=DetailLevel.COUNTS, functions=()):
    """The MIP that admits every service."""
    indexes = range(len(base.data.problem.services))
    domains = [ReducedDomain(subproblem_of(base, index)) for index in indexes]
    mip = BatchMip(
        base, domains, Refinements({each.request: level for each in domains}, {*functions})
    )
    mip.model.add_costs(mip.objective)
    mip.model.add_constraint(mip.weight, lower=len(domains))
    return mip


def arc_names(domain, link):
    network = domain.request.network
    ends = ((network.tails[arc], network.heads[arc]) for arc in domain.arcs[link])
    return {network.names[tail] + network.names[head] for tail, head in ends}


def test_a_latency_limit_reduces_the_domain():
    domain = ReducedDomain(subproblem_of(empty_allocation([chain("s", 2, 2)], line(1, 1, 1, 1))))
    assert domain.sites == [[0, 1], [0, 1]]
    assert [arc_names(domain, link) for link in range(3)] == [{"ab", "ba"}] * 3
    assert (domain.size(routed=False), domain.size(routed=True)) == (4, 10)


def test_the_value_to_beat_reduces_the_domain():
    base = empty_allocation([chain("s", 2)], line(1, 2, 9))
    assert ReducedDomain(subproblem_of(base, ceiling=4)).sites == [[0, 1], [0, 1]]
    assert ReducedDomain(subproblem_of(base, ceiling=1)).empty


def test_an_arc_without_enough_bandwidth_is_removed():
    domain = ReducedDomain(
        subproblem_of(empty_allocation([chain("s", 1)], line(2, 1, capacity_mbps=5)))
    )
    assert (domain.sites, domain.arcs) == ([[0]], [[], []])


def test_without_routes_neighbours_stay_within_reach():
    # The two cheapest sites are too far apart, and neither holds both VNFs.
    base = empty_allocation([chain("s", 2, 2, "bb")], line(1, 5, 2, cpu=1))
    assert mip_of(base, DetailLevel.SITES).model.solve(Clock()).objective == pytest.approx(6)


def test_outflow_cuts_make_the_relaxation_pay_for_traffic():
    service = chain("s", 2)
    link = replace(service.links[1], bandwidth_mbps=10)
    service = replace(service, endpoints={}, chains=(), links=(link,))
    mip = mip_of(empty_allocation([service], line(0, 0, cpu=1, price=1)), DetailLevel.ROUTES)
    assert mip.model.solve(Clock(), GLOP).objective == pytest.approx(10)


def test_interchangeable_vnfs_share_variables_and_are_placed_in_path_order():
    mip = mip_of(empty_allocation([chain("s", 6, ends="ca")], line(1, 1, 1, cpu=2)))
    [block] = mip.blocks
    assert [len(at) for at in block.at] == [3, 0, 0, 0, 0, 0]
    assert block.sites(mip.model.solve(Clock()).values) == [2, 2, 1, 1, 0, 0]


@pytest.mark.parametrize("level", DetailLevel)
@pytest.mark.parametrize(
    ("bounds", "cost"),
    [({"min_groups": 3}, 2 + 6), ({"max_per_group": 2}, 2 + 4), ({"max_groups": 1}, 2 + 3)],
)
def test_a_cardinality_holds_at_every_level_of_detail(level, bounds, cost):
    service = chain("s", 5, **spread("v1", "v2", "v4", **bounds))
    if "max_groups" in bounds:
        service, cost = replace(service, locations=(Location("l", ("v1",), ("b",)),)), cost + 3
    mip = mip_of(empty_allocation([service], line(1, 2, 3)), level)
    allocation, dropped = mip.read_solution(mip.model.solve(Clock()).values)
    assert (allocation.value, dropped) == (cost, [])


def optimum(mip):
    return mip.model.solve(Clock()).objective


def test_max_per_group_is_a_constraint_of_the_model():
    service = chain("s", 5, **spread(max_per_group=2))
    assert optimum(mip_of(empty_allocation([service], line(1, 2, 3)))) == pytest.approx(9)


@pytest.mark.parametrize(("apart", "cost"), [(True, 1 + 2 + 2), (False, 2 + 2 + 2)])
def test_a_pair_constraint_holds(apart, cost):
    rule = Affinity("pair", (Target("v0"), Target("v1")), "site", apart)
    pins = (Location("l", ("v2",) if apart else ("v0", "v2"), ("b",)),)
    service = chain("s", 3, affinities=(rule,), locations=pins)
    assert optimum(mip_of(empty_allocation([service], line(1, 2)))) == pytest.approx(cost)


def test_a_limit_holds_where_no_single_choice_breaks_it():
    policy = CustomPolicy("r", "Sample", (), {"form": "limit", "most": 2})
    infrastructure = infrastructure_of(site("a", 1, carbon=2), site("b", 3, carbon=0))
    vnfs = {name: Vnf.sized(name, 1) for name in "xy"}
    service = replace(single("s", 1), vnfs=vnfs, custom_policies=(policy,))
    assert optimum(mip_of(empty_allocation([service], infrastructure))) == pytest.approx(4)


def test_a_cap_holds_for_the_whole_batch():
    infrastructure = infrastructure_of(site("a", 1, carbon=2), site("b", 3, carbon=0))
    base = empty_allocation([single(name, 1) for name in "st"], infrastructure, caps={"carbon": 2})
    assert optimum(mip_of(base)) == pytest.approx(4)


def test_direct_routing_allows_one_arc_for_each_link():
    # Two cheap arcs from a to c would cost less than the direct link.
    infrastructure = replace(line(1, 1, 1), routing="direct")
    links = {**infrastructure.links, "ac": PhysicalLink("ac", "a", "c", price=1)}
    service = chain("s", 2, ends="ac", locations=(Location("l", ("v0",), ("a", "c")),))
    pair = Affinity("pair", (Target("v0"), Target("v1")), "site")
    base = empty_allocation(
        [replace(service, affinities=(pair,))], replace(infrastructure, links=links)
    )
    assert optimum(mip_of(base, DetailLevel.ROUTES)) == pytest.approx(2 + 10)


def test_only_one_variant_of_a_service_is_admitted():
    base = empty_allocation([decomposed()], line(1))
    requests = [base.request(0, {"f": option}) for option in ("one", "two")]
    domains = [ReducedDomain(Subproblem(each, each.objective, base)) for each in requests]
    mip = BatchMip(base, domains, Refinements())
    mip.model.add_costs((variable, -weight) for variable, weight in mip.weight)
    assert optimum(mip) == pytest.approx(-1)


@pytest.mark.parametrize("level", DetailLevel)
def test_the_hint_is_a_feasible_solution(level):
    services = [chain("s", 4, **spread("v0", "v1", min_groups=2)), shared("t", 1)]
    infrastructure = replace(
        line(1, 2), functions=infrastructure_of(sizes=[Resources(2)]).functions
    )
    base = empty_allocation(services, infrastructure)
    incumbent, mip = base.copy(), mip_of(base, level)
    assert admit(incumbent, 0) and admit(incumbent, 1)
    hint, lp = mip.hint(incumbent), mip.model.load(GLOP)
    for variable in range(len(mip.model.costs)):
        lp.fix(variable, hint.get(variable, 0))
    assert lp.solve(Clock()).objective == pytest.approx(incumbent.value)


def test_routes_are_modelled_once_a_solution_overloads_a_link(without_heuristics):
    services, infrastructure = [chain(name, 1) for name in "st"], line(5, 1, capacity_mbps=10)
    mip = mip_of(empty_allocation(services, infrastructure))
    _, dropped = mip.read_solution(mip.model.solve(Clock()).values)
    assert (dropped, list(mip.refinements.levels.values())) == ([1], [0, DetailLevel.ROUTES])
    assert place(services, infrastructure).objective == pytest.approx((6, 6))


def packing(*demands, sizes=(7,)):
    services = [shared(f"s{number}", cpu) for number, cpu in enumerate(demands)]
    return services, infrastructure_of(site("a", 1), sizes=map(Resources, sizes))


def test_packing_backtracks_where_first_fit_decreasing_fails():
    mip = mip_of(empty_allocation(*packing(3, 3, 2, 2, 2, 2), "instances"))
    allocation, _ = mip.read_solution(mip.model.solve(Clock()).values)
    assert [instance.load for instance in allocation.instances_in_use()] == [7, 7]
    assert not mip.refinements.functions


@pytest.mark.parametrize("functions", [[], ["nat"]], ids=["aggregated", "assignment"])
@pytest.mark.parametrize(
    ("demands", "sizes", "licences", "cost"),
    [
        ((5, 3, 1, 1), (9, 11), None, 11),
        ((0,), (2,), None, 2),
        ((2, 2), (2, 5), 1, 5),
        ((3, 2), (2, 3, 9), 1, 9),
    ],
    ids=["total load", "no load", "licences", "one size for each instance"],
)
def test_both_instance_models_find_the_cheapest_sizes(functions, demands, sizes, licences, cost):
    services = packing(*demands)[0]
    infrastructure = infrastructure_of(site("a", 1), sizes=map(Resources, sizes), licences=licences)
    mip = mip_of(empty_allocation(services, infrastructure), functions=functions)
    assert optimum(mip) == pytest.approx(cost)


@pytest.mark.parametrize("functions", [[], ["nat"]], ids=["aggregated", "assignment"])
def test_a_running_instance_serves_what_fits_in_its_free_cpu(functions):
    running = RunningInstance(Instance("nat", "a", 7, Resources(7), running=True), 3)
    base = empty_allocation(*packing(4, 6), usage=Usage(instances={"nat-1": running}))
    mip = mip_of(base, functions=functions)
    allocation, _ = mip.read_solution(mip.model.solve(Clock()).values)
    assert {each.name: each.load for each in allocation.instances_in_use()} == {"nat-1": 4, None: 6}
    base = empty_allocation(*packing(4, 4), usage=Usage(instances={"nat-1": running}))
    assert optimum(mip_of(base, functions=functions)) == pytest.approx(7)


def test_cuts_count_the_instances_that_large_vnfs_need():
    mip = mip_of(empty_allocation(*packing(4, 4, 4), "instances"))
    assert mip.model.solve(Clock()).objective == pytest.approx(3)


def test_the_assignment_model_is_used_once_the_aggregated_solution_does_not_pack(
    without_heuristics,
):
    services, infrastructure = packing(6, 6, 2)
    base = empty_allocation(services, infrastructure, "instances")
    aggregated, assignment = mip_of(base), mip_of(base, functions=["nat"])
    solution = aggregated.model.solve(Clock())
    aggregated.read_solution(solution.values)
    assert (solution.objective, aggregated.refinements.functions) == (2, {"nat"})
    allocation, _ = assignment.read_solution(assignment.model.solve(Clock()).values)
    assert sorted(instance.load for instance in allocation.instances_in_use()) == [2, 6, 6]
    assert place(services, infrastructure, objective="instances").objective == (3, 3)


def test_the_assignment_model_keeps_anti_affine_vnfs_on_different_instances():
    vnfs = {name: Vnf.sized(name, 1, function="nat", shared=True) for name in "xy"}
    rule = Affinity("apart", tuple(map(Target, vnfs)), "host", apart=True)
    service = replace(single("s", 1), vnfs=vnfs, affinities=(rule,))
    mip = mip_of(empty_allocation([service], packing()[1], "instances"), functions=["nat"])
    assert mip.model.solve(Clock()).objective == pytest.approx(2)


def test_a_host_cut_forbids_only_the_instances_that_did_not_fit():
    # One large instance is cheapest, but then no host has room for the other service.
    hosts = {name: Host(name, Resources(cpu, inf, inf), "r") for name, cpu in (("g", 7), ("h", 3))}
    only = site("a", 1, datacentre=Datacentre(hosts, {"r": Rack("r")}))
    infrastructure = infrastructure_of(only, sizes=[Resources(3), Resources(5)])
    plan = place([shared("s", 2), shared("t", 2), single("u", 4)], infrastructure)
    assert (plan.status, len(plan.admitted), plan.objective.value) == ("optimal", 3, 10)


def test_the_mip_solves_a_single_request():
    subproblem = subproblem_of(empty_allocation([chain("s", 3, 2)], line(3, 2, 1, cpu=2)))
    solve_subproblem(subproblem)
    assert (subproblem.value, subproblem.bound) == pytest.approx((7, 7))


def test_a_model_that_is_too_large_is_not_built(monkeypatch):
    monkeypatch.setattr(search, "MAX_VARIABLES", 1)
    subproblem = subproblem_of(empty_allocation([chain("s", 3)], line(3, 2, 1)))
    solve_subproblem(subproblem)
    assert (subproblem.best, subproblem.bound) == (None, -inf)
