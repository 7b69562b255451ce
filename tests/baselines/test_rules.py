"""Every baseline enforces each kind of rule, or refuses the request and names the rule."""

from dataclasses import replace
from math import inf
from types import SimpleNamespace

import pytest

from nfv_placer import place
from nfv_placer.baselines import STRATEGIES
from nfv_placer.engine import rules
from nfv_placer.engine.constraints import Cardinality
from nfv_placer.engine.problem import Problem
from nfv_placer.model import rules as model_rules
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import (
    Function,
    Infrastructure,
    PhysicalLink,
    Prices,
    Site,
    Vim,
)
from nfv_placer.model.policies import Affinity, CustomPolicy, Location, Subscriber, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vdu, Vnf
from nfv_placer.simulation.generators import chain_service
from nfv_placer.strategies import STRATEGIES as STRATEGIES_BY_NAME
from tests import sample_rule
from tests.baselines.test_choices import decomposed

sample_rule.install()


def size(widgets):
    return Resources(8, inf, inf, named={"widget": widgets})


# The endpoints are at the cheapest site, a, which lacks whatever a rule may ask for.
HOSTS = {
    name: Host(name, size(widgets), "r") for name, widgets in (("h0", 0), ("h1", 1), ("h2", 1))
}
LIMITED = {"runtimes": frozenset({"vm"}), "images": frozenset(), "vim": Vim("openbaton")}
OFFERING = {
    "runtimes": frozenset({"vm", "container"}),
    "images": frozenset({"linux"}),
    "tags": frozenset({"eu"}),
}
INFRASTRUCTURE = Infrastructure(
    {
        "a": Site("a", "north", None, size(0), price=Prices(1), carbon=5, **LIMITED),
        "b": Site("b", "north", None, size(1), price=Prices(2), carbon=1, **OFFERING),
        "c": Site("c", "south", None, size(1), price=Prices(3), carbon=1, **OFFERING),
    },
    links={a + b: PhysicalLink(a + b, a, b, latency_ms=2, jitter_ms=1) for a, b in ("ab", "bc")},
    functions={"nat": Function("nat", (Resources(2, named={"widget": 1}),))},
)


def service(name="s", ends="aa", vdu=None, vnf=None, **changes):
    vnfs = [Vnf(each, (Vdu(each, 1, **vdu or {}),), **vnf or {}) for each in "xy"]
    return replace(chain_service(name, vnfs, ends, 10), **changes)


def limited(ends, **limit):
    plain = service(ends=ends)
    return replace(plain, chains=(replace(plain.chains[0], **limit),))


def affinity(scope, apart, **changes):
    return service(
        affinities=(Affinity("pair", (Target("x"), Target("y")), scope, apart),), **changes
    )


def custom(form, targets=(), **properties):
    unbounded = {"min_groups": 0, "max_groups": None, "max_per_group": None}
    policy = CustomPolicy("mine", "Sample", targets, {"form": form, **unbounded, **properties})
    return service(custom_policies=(policy,))


def pinned(original, **sites):
    locations = (Location(f"{vnf}_at", (vnf,), tuple(names)) for vnf, names in sites.items())
    return replace(original, locations=tuple(locations))


NOT_AT_A = {"bb", "bc", "cb", "cc"}
APART = {"ab", "ac", "ba", "bc", "ca", "cb"}
# For each rule: a service, the placements of x and y that satisfy it, and a service that cannot.
CASES = {
    "resource": (
        service(vdu={"resources": {"widget": 1}}),
        {"bc", "cb"},
        service(vdu={"resources": {"widget": 2}}),
    ),
    "unknown resource": (
        service(),
        {"aa", *APART, *NOT_AT_A},
        service(vdu={"resources": {"gadget": 1}}),
    ),
    "location": (pinned(service(), x="b", y="c"), {"bc"}, pinned(service(), x="")),
    "ban": (
        service(subscriber=Subscriber(ban=("a",))),
        NOT_AT_A,
        service(subscriber=Subscriber(ban=("north", "c"))),
    ),
    "fast_setup": (
        service(subscriber=Subscriber(fast_setup=True)),
        NOT_AT_A,
        pinned(service(subscriber=Subscriber(fast_setup=True)), x="a"),
    ),
    "runtime": (service(vnf={"runtime": "container"}), NOT_AT_A, service(vnf={"runtime": "dpdk"})),
    "image": (service(vdu={"image": "linux"}), NOT_AT_A, service(vdu={"image": "bsd"})),
    "VIM": (
        service(vnf={"vim_drivers": frozenset({"mock"})}),
        NOT_AT_A,
        service(vnf={"vim_drivers": frozenset({"openstack"})}),
    ),
    "max_latency": (limited("cc", max_latency_ms=4), NOT_AT_A, limited("ac", max_latency_ms=3)),
    "max_jitter": (limited("cc", max_jitter_ms=2), NOT_AT_A, limited("ac", max_jitter_ms=1)),
    "budget": (
        service(ends="cc", subscriber=Subscriber(budget=4)),
        {"aa", "ab", "ba", "bb", "ac", "ca"},
        service(subscriber=Subscriber(budget=1)),
    ),
    "Affinity rule pair": (
        pinned(affinity("site", False), x="b"),
        {"bb"},
        pinned(affinity("site", False), x="a", y="b"),
    ),
    "site anti-affinity": (
        affinity("site", True),
        APART,
        pinned(affinity("site", True), x="b", y="b"),
    ),
    "AntiAffinity rule pair": (
        affinity("provider", True),
        {"ac", "bc", "ca", "cb"},
        pinned(affinity("provider", True), x="a", y="b"),
    ),
    "custom exclusion": (custom("exclusion"), NOT_AT_A, pinned(custom("exclusion"), x="a")),
    "custom limit": (custom("limit", most=2), NOT_AT_A, custom("limit", most=1)),
    "custom pair": (
        custom("pair", apart=True),
        APART,
        pinned(custom("pair", apart=True), x="b", y="b"),
    ),
    "custom min_groups": (
        custom("cardinality", min_groups=2),
        APART,
        pinned(custom("cardinality", min_groups=2, by="provider"), x="a", y="b"),
    ),
    "custom max_groups": (
        pinned(custom("cardinality", max_groups=1), x="b"),
        {"bb"},
        pinned(custom("cardinality", max_groups=1), x="a", y="b"),
    ),
    "custom max_per_group": (
        custom("cardinality", max_per_group=1),
        APART,
        pinned(custom("cardinality", max_per_group=1), x="b", y="b"),
    ),
}
COUPLING_RULES = {
    *("max_latency", "max_jitter", "budget", "Affinity rule pair", "AntiAffinity rule pair"),
    *("site anti-affinity", *(rule for rule in CASES if rule.startswith("custom"))),
}
# The partitioning ILP only checks these afterwards, and the greedy never revises its first choice.
MAY_FIND_NO_PLAN = {
    "vn-partition-ilp": COUPLING_RULES,
    "vn-partition-lp": COUPLING_RULES,
    "admission-greedy": {"max_latency", "max_jitter"},
}
EVERY_STRATEGY = pytest.mark.parametrize("strategy", STRATEGIES)


def plan_for(strategy, *services, infrastructure=INFRASTRUCTURE):
    objective = "instances" if strategy == "sharing-search" else "cost"
    return place(services, infrastructure, strategy=strategy, objective=objective, explain=False)


@EVERY_STRATEGY
@pytest.mark.parametrize("rule", CASES)
def test_a_rule_is_enforced_or_refused_by_name(strategy, rule):
    feasible, placements, infeasible = CASES[rule]
    if strategy == "subset-growth" and rule in COUPLING_RULES - {"site anti-affinity"}:
        with pytest.raises(UnsupportedRuleError, match="mine" if "custom" in rule else rule):
            plan_for(strategy, feasible)
        return
    assert not plan_for(strategy, infeasible).admitted
    admitted = plan_for(strategy, feasible).admitted
    assert admitted or rule in MAY_FIND_NO_PLAN.get(strategy, ())
    for placement in admitted.values():
        assert placement.vnfs["x"].site + placement.vnfs["y"].site in placements


@EVERY_STRATEGY
def test_a_batch_does_not_overbook_a_named_resource(strategy):
    services = [service(name, vdu={"resources": {"widget": 1}}) for name in "st"]
    assert len(plan_for(strategy, *services).admitted) == 1


@EVERY_STRATEGY
def test_hosts_have_the_named_resource(strategy):
    site = replace(INFRASTRUCTURE.sites["b"], capacity=size(9))
    site = replace(site, datacentre=Datacentre(HOSTS, {"r": Rack("r")}))
    infrastructure = replace(INFRASTRUCTURE, sites={**INFRASTRUCTURE.sites, "b": site})
    vnf = Vnf("x", (Vdu("x", 1, count=2, resources={"widget": 1}),))
    plan = plan_for(strategy, chain_service("s", [vnf], "aa", 10), infrastructure=infrastructure)
    assert {server.host for server in plan.admitted["s"].vnfs["x"].servers} == {"h1", "h2"}


@EVERY_STRATEGY
def test_a_decomposition_is_chosen_or_refused(strategy):
    if strategy.startswith(("decomposition", "dsbm", "random", "nestor-host")):
        assert "f" in plan_for(strategy, decomposed()).admitted["s"].options
    else:
        with pytest.raises(UnsupportedRuleError, match="the Decomposition ways"):
            plan_for(strategy, decomposed())


@EVERY_STRATEGY
def test_a_shared_instance_gets_its_named_resource_or_sharing_is_refused(strategy):
    shared = service(vnf={"function": "nat", "shared": True})
    if strategy.startswith(("sharing", "nestor-host")):
        [instance] = plan_for(strategy, shared).instances.values()
        assert instance.site in "bc"
    else:
        with pytest.raises(UnsupportedRuleError, match="the shared VNF x"):
            plan_for(strategy, shared)


@pytest.mark.parametrize("strategy", ["sharing-ilp", "sharing-search"])
def test_host_anti_affinity_between_shared_vnfs_is_refused(strategy):
    with pytest.raises(UnsupportedRuleError, match="pair between shared VNFs, by host"):
        plan_for(strategy, affinity("host", True, vnf={"function": "nat", "shared": True}))


@pytest.mark.parametrize("strategy", [each for each in STRATEGIES if "-host-" not in each])
def test_a_future_kind_of_rule_is_refused(strategy, monkeypatch):
    stated = [model_rules.StatedRule("future", "a future rule", None)]
    monkeypatch.setattr(model_rules, "stated_rules", lambda service: stated)
    # The engine and the checker refuse it too, so the message must name the strategy.
    solve = STRATEGIES_BY_NAME.load(strategy)
    with pytest.raises(UnsupportedRuleError, match="this strategy cannot enforce a future rule"):
        solve(Problem((service(),), INFRASTRUCTURE, Goal("instances")))


def test_subset_growth_refuses_a_coupling_rule_added_to_the_engine(monkeypatch):
    def constraints(demand):
        yield Cardinality((0, 1), demand.site_groups(lambda site: site.name), max_groups=1)

    rule = SimpleNamespace(__name__="compact", constraints=constraints)
    monkeypatch.setattr(rules, "RULES", (*rules.RULES, rule))
    with pytest.raises(UnsupportedRuleError, match="the rule compact"):
        plan_for("subset-growth", service())
