"""Custom rules: every form of constraint, malformed constraints, and the explanations."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise, product
from math import inf, nan
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from nfv_placer.engine import finish, rules, solve, solve_fast, solver
from nfv_placer.engine.constraints import Cardinality, Exclusion, Limit, PairConstraint
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.problem import Decision, Outcome, Problem
from nfv_placer.engine.rules import custom
from nfv_placer.extensions import Registry
from nfv_placer.model.errors import InputError, Origin, UnsupportedRuleError
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.policies import Chain, CustomPolicy, Location, Subscriber
from nfv_placer.model.resources import UNLIMITED
from nfv_placer.model.rules import StatedRule
from nfv_placer.model.service import Decomposition, Link, Option, Service, Vnf
from nfv_placer.simulation.generators import nestor

RULE = SimpleNamespace(SCHEMA={}, constraints=None)
POLICY = CustomPolicy("mine", "Test", origin=Origin("s.yaml", 7))
THREE_SITES = Infrastructure(
    {name: Site(name, price=Prices(cpu=price)) for price, name in enumerate("xyz", 1)}
)
SERVICE = Service("s", {name: Vnf.sized(name, 1) for name in "abc"}, custom_policies=(POLICY,))
PROBLEM = Problem((SERVICE,), THREE_SITES)
BY_SITE = np.arange(3)


@pytest.fixture
def state(monkeypatch):
    """Sets the rule. It is given as a function from a demand and its targets to a constraint."""
    registry = Registry("test", "rule", {"Test": f"{__name__}:RULE"})
    monkeypatch.setattr(custom, "CUSTOM_RULES", registry)

    def set_rule(function):
        def constraints(demand, policy):
            yield function(demand, demand.numbered(policy.targets))

        monkeypatch.setattr(RULE, "constraints", constraints)

    return set_rule


@pytest.fixture
def without_mip(monkeypatch):
    monkeypatch.setattr(solver, "_solve_mip", lambda subproblem: None)


def spread(**bounds):
    return lambda demand, vnfs: Cardinality(vnfs, demand.site_groups(lambda s: s.name), **bounds)


@pytest.mark.parametrize(
    ("rule", "cost"),
    [
        (lambda d, vnfs: Exclusion(vnfs, d.sites_where(lambda site: site.name != "x")), 6),
        (lambda d, vnfs: Exclusion([0, 0], [0, 0, 1]), 5),
        (lambda d, vnfs: PairConstraint(0, 1, [-7, -7, 900], apart=True), 5),
        (lambda d, vnfs: PairConstraint(1, 1, BY_SITE, apart=False), 3),
        (lambda d, vnfs: PairConstraint(1, 1, BY_SITE, apart=True), None),
        (lambda d, vnfs: Limit(d.sum_of(vnfs, lambda vnf, site: site.name == "x"), 1), 5),
        (lambda d, vnfs: Limit(d.sum_of(vnfs, lambda vnf, site: -site.price.cpu), -7), 7),
        (lambda d, vnfs: Limit(d.sum_of(vnfs, lambda vnf, site: -site.price.cpu), -10), None),
        (lambda d, vnfs: Limit(d.sum_of(vnfs, lambda vnf, site: 1), inf), 3),
        (lambda d, vnfs: Limit(d.sum_of([0], lambda vnf, s: s.name == "x"), 0, path=(0, 2)), 4),
        (spread(min_groups=2), 4),
        (spread(min_groups=4), None),
        (spread(min_groups=3, max_groups=2), None),
        (spread(max_per_group=1), 6),
        (spread(max_per_group=0), None),
        (spread(max_groups=0), None),
        (lambda d, vnfs: Cardinality([0, 0, 1], BY_SITE, max_per_group=1), 4),
        (lambda d, vnfs: Cardinality([0, 0], BY_SITE, min_groups=2), None),
        (lambda d, vnfs: Cardinality([], BY_SITE, min_groups=1), None),
    ],
)
@pytest.mark.parametrize("strategy", [solve, solve_fast])
def test_each_form_is_enforced_or_named_in_the_refusal(state, rule, cost, strategy):
    state(rule)
    plan = strategy(PROBLEM)
    if cost is None:
        assert (plan.status, plan.services["s"].conflict) == ("infeasible", ("mine: Test",))
    else:
        assert (plan.status, plan.objective.value) == ("optimal", cost)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda d, vnfs: (0, 1, BY_SITE, True), "must yield Exclusion, Limit"),
        (lambda d, vnfs: Exclusion(vnfs, [True]), r"shape \(1,\), and needs \(3,\)"),
        (lambda d, vnfs: Exclusion(["a"], [1, 1, 1]), "'a' is not the number of a VNF"),
        (lambda d, vnfs: Cardinality([-1], BY_SITE), "-1 is not the number of a VNF"),
        (lambda d, vnfs: Cardinality(vnfs, list("xyz")), "must hold finite numbers"),
        (spread(max_groups=-1), "is negative"),
        (lambda d, vnfs: Limit(LinearExpression(np.ones(3)), 1), r"needs \(3, 3\)"),
        (lambda d, vnfs: Limit(LinearExpression(), nan), "must hold finite numbers"),
        (lambda d, vnfs: Limit(LinearExpression(per_link={0: ()}), 1), "number of a link"),
        (lambda d, vnfs: Limit(LinearExpression(None, ((-1, d.network.price),)), 1), "negative"),
    ],
)
def test_a_malformed_constraint_is_refused_with_the_name_of_its_rule(state, rule, cause):
    state(rule)
    with pytest.raises(UnsupportedRuleError, match=f"the rule mine .*{cause}"):
        solve(PROBLEM)


@pytest.mark.parametrize(
    "rule", [lambda d, vnfs: 1 / 0, lambda d, vnfs: Exclusion(vnfs, [0, 0, 0], lambda site: 1 / 0)]
)
def test_an_exception_in_a_rule_becomes_an_error_that_names_it(state, rule):
    state(rule)
    cause = r"s: the rule mine .* failed with ZeroDivisionError: .* \(at test_custom_rules.py:\d+"
    with pytest.raises(InputError, match=cause):
        solve(PROBLEM)


def test_a_rule_that_is_not_installed_is_refused():
    with pytest.raises(UnsupportedRuleError, match=r"nfv_placer.rules.Test\), which is not inst"):
        solve(PROBLEM)


def test_a_new_kind_of_rule_is_refused_until_the_engine_lists_it(monkeypatch):
    new = [StatedRule("new", "the new rule", None)]
    monkeypatch.setattr("nfv_placer.model.rules.stated_rules", lambda service: new)
    with pytest.raises(UnsupportedRuleError, match="the engine cannot enforce the new rule"):
        solve(PROBLEM.alone(replace(SERVICE, custom_policies=())))


@pytest.mark.parametrize(
    "rule",
    [
        spread(min_groups=2),
        lambda d, vnfs: Exclusion([2], [0, 1, 1]),
        lambda d, vnfs: PairConstraint(0, 2, BY_SITE, apart=True),
        lambda d, vnfs: Limit(d.sum_of(vnfs, lambda vnf, site: site.name == "x"), 2),
    ],
)
def test_an_outcome_that_violates_a_custom_rule_is_refused(state, rule):
    state(rule)
    assert finish(PROBLEM, Outcome({"s": Decision({"a": "x", "b": "x", "c": "y"}, {})})).admitted
    with pytest.raises(UnsupportedRuleError, match=r"yaml:7: s: this strategy cannot .* mine"):
        finish(PROBLEM, Outcome({"s": Decision(dict.fromkeys("abc", "x"), {})}))


def test_an_impossible_spread_gives_only_its_own_cause(state):
    state(spread(min_groups=3))
    service = replace(SERVICE, locations=(Location("home", exclude=("z",)),))
    refusal = solve(PROBLEM.alone(service)).services["s"]
    assert refusal.conflict == ("mine: Test", "home: not at z")
    assert refusal.reason.endswith("but the number allowed for its VNFs is 2 (3 sites)")


def test_a_rule_counts_the_parts_of_the_chosen_options(state):
    """There are 8 variants, so they are ranked on a relaxation that holds every part."""
    state(lambda demand, vnfs: Limit(demand.sum_of(vnfs, lambda vnf, site: 1), 4))
    vnfs, decompositions = {}, {}
    for name in "fgh":
        sizes = {f"{name}0": 5, f"{name}1": 1, f"{name}2": 1}
        vnfs |= {name: Vnf(name)} | {part: Vnf.sized(part, cpu) for part, cpu in sizes.items()}
        options = Option.chain("one", (f"{name}0",)), Option.chain("two", (f"{name}1", f"{name}2"))
        decompositions[name] = Decomposition(name, name, {each.name: each for each in options})
    links = Link("f", "g"), Link("g", "h")
    service = replace(SERVICE, vnfs=vnfs, links=links, decompositions=decompositions)
    plan = solve(PROBLEM.alone(service))
    assert (plan.status, plan.objective.value) == ("optimal", 12)


def test_an_addition_to_the_rules_is_enforced_and_listed_where_it_applies(monkeypatch):
    def constraints(demand):
        if demand.service.subscriber.tier == "premium":
            yield Exclusion(range(len(demand.vnfs)), BY_SITE == 2)

    added = SimpleNamespace(__name__="a.b", constraints=constraints, requirements=lambda p: ())
    monkeypatch.setattr(rules, "RULES", (*rules.RULES, added))
    plain = replace(SERVICE, custom_policies=())
    premium = replace(plain, subscriber=Subscriber(tier="premium"))
    assert [rules.added_rules(PROBLEM, each) for each in (plain, premium)] == [[], ["the rule b"]]
    assert rules.allowed_sites(PROBLEM, premium) == {name: ["z"] for name in "abc"}
    assert solve(PROBLEM.alone(premium)).objective.value == 9


@pytest.mark.parametrize("seed", range(40))
def test_the_beam_alone_proves_the_optimum_under_a_cardinality(state, without_mip, seed):
    """Sites lie on a line, so the price and latency of a route are multiples of its length."""
    rng, names = Random(seed), "abcdef"
    cpus = [rng.randint(1, 4) for _ in names]
    at, prices = ([rng.randint(1, 9) for _ in range(4)] for _ in range(2))
    capacities = [rng.choice((inf, inf, 5, 8)) for _ in at]
    groups = [0, 1, 2, rng.choice((2, 3))]
    edges = [(rng.choice((n - 1, n - 1, 0)) if n > 3 else n - 1, n) for n in range(1, 6)]
    edges += [(1, 3)] * rng.randint(0, 1)
    mbps, max_latency = rng.choice((1, 10)), rng.choice((inf, 2, 5))
    targets = rng.sample(range(6), rng.randint(4, 6))
    fewest, most, per_group = rng.randint(1, 3), rng.choice((None, 3)), rng.choice((None, None, 2))

    def cost(sites):
        counts = Counter(groups[sites[vnf]] for vnf in targets).values()
        loads = [sum(c for c, s in zip(cpus, sites, strict=True) if s == n) for n in range(4)]
        lengths = [abs(at[sites[a]] - at[sites[b]]) for a, b in edges]
        if not fewest <= len(counts) <= (most or 9) or max(counts) > (per_group or 9):
            return inf
        if sum(lengths[:3]) > max_latency or np.greater(loads, capacities).any():
            return inf
        return np.dot(loads, prices) + 0.25 * mbps * sum(lengths)

    sites = {
        f"s{n}": Site(f"s{n}", capacity=UNLIMITED._replace(cpu=cpu), price=Prices(prices[n]))
        for n, cpu in enumerate(capacities)
    }
    links = {
        f"{a}{b}": PhysicalLink(f"{a}{b}", f"s{a}", f"s{b}", latency_ms=km, price=0.25 * km)
        for a, b in combinations(range(4), 2)
        for km in [abs(at[a] - at[b])]
    }
    service = Service(
        "s",
        {name: Vnf.sized(name, cpu) for name, cpu in zip(names, cpus, strict=True)},
        links=tuple(Link(names[a], names[b], bandwidth_mbps=mbps) for a, b in edges),
        chains=(Chain("main", tuple("abcd"), None if max_latency == inf else max_latency),),
        custom_policies=(POLICY,),
    )
    state(lambda demand, vnfs: Cardinality(targets, groups, fewest, most, per_group))
    plan = solve(Problem((service,), Infrastructure(sites, links=links), explain=False))
    best = min(map(cost, product(range(4), repeat=6)))
    assert plan.status == ("infeasible" if best == inf else "optimal")
    assert best == inf or plan.objective.value == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_a_chain_of_ten_over_four_of_fifty_sites_is_proved_by_the_beam(state, without_mip, seed):
    state(spread(min_groups=4))
    infrastructure = nestor.infrastructure(seed, racks=False)
    service = next(nestor.requests(infrastructure, seed, (10, 10)))
    plan = solve(Problem((replace(service, custom_policies=(POLICY,)),), infrastructure))
    assert plan.status == "optimal"
    assert len({vnf.site for vnf in plan.services[service.name].vnfs.values()}) >= 4


def test_a_spread_over_identical_sites_is_proved_by_the_beam(state, without_mip):
    state(spread(min_groups=4))
    sites = {f"s{n}": Site(f"s{n}") for n in range(50)}
    links = {a + b: PhysicalLink(a + b, a, b, price=1) for a, b in combinations(sites, 2)}
    vnfs = {name: Vnf.sized(name, 1) for name in "abcdefghij"}
    chain = tuple(Link(a, b, bandwidth_mbps=1) for a, b in pairwise(vnfs))
    service = replace(SERVICE, vnfs=vnfs, links=chain)
    plan = solve(Problem((service,), Infrastructure(sites, links=links)))
    assert (plan.status, plan.objective.value) == ("optimal", 3)
