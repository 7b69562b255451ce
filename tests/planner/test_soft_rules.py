"""Soft affinity rules are kept where possible, and otherwise broken with a note."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, product
from math import inf
from random import Random

import pytest

from nfv_placer import place
from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import Function, Infrastructure, Prices, Site
from nfv_placer.model.policies import Affinity, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Link, Service, Vdu, Vnf


def hosted(*cpus, link=inf, name="x", price=0):
    hosts = {
        f"h{n}": Host(f"h{n}", Resources(cpu), f"r{n // 2}", link) for n, cpu in enumerate(cpus)
    }
    racks = {host.rack: Rack(host.rack) for host in hosts.values()}
    return Site(name, price=Prices(price), datacentre=Datacentre(hosts, racks))


def among(*sites, **more):
    return Infrastructure({site.name: site for site in sites}, **more)


def replicas(count, scope="host"):
    rule = Affinity("spread", (Target("f", "v"),), scope, apart=True, soft=True)
    return Service("s", {"f": Vnf("f", (Vdu("v", 1, count=count),))}, affinities=(rule,))


def pair(scope, name="s", apart=True, cpu=1, **more):
    rule = Affinity("rule", (Target("a"), Target("b")), scope, apart, soft=True)
    return Service(name, {each: Vnf.sized(each, cpu, **more) for each in "ab"}, affinities=(rule,))


def broken(plan):
    return [note for note in plan.notes if "is not kept" in note]


@pytest.mark.parametrize("strategy", ["exact", "fast", "nestor-greedy"])
@pytest.mark.parametrize(("count", "spread"), [(3, [1, 1, 1]), (6, [2, 2, 2]), (20, [6, 7, 7])])
def test_replicas_are_spread_evenly(strategy, count, spread):
    plan = place([replicas(count)], among(hosted(32, 32, 32)), strategy=strategy)
    hosts = Counter(server.host for server in plan.admitted["s"].vnfs["f"].servers)
    assert sorted(hosts.values()) == spread
    assert len(broken(plan)) == (count > 3)


def test_a_rule_inside_a_site_does_not_choose_the_site():
    plan = place([replicas(2)], among(hosted(4, price=1), hosted(4, 4, name="y", price=2)))
    assert (plan.status, plan.admitted["s"].vnfs["f"].site) == ("optimal", "x")
    assert plan.notes == (
        "s: the soft rule spread is not kept: f/v-0 and f/v-1 are not all apart by host",
    )


def test_a_rule_gives_way_to_the_cables():
    service = replace(pair("host"), links=(Link("a", "b", bandwidth_mbps=200),))
    assert broken(place([service], among(hosted(4, 4, link=100))))
    assert not broken(place([service], among(hosted(4, 4, link=200))))


def test_a_rule_does_not_start_another_shared_instance():
    sites = among(Site("x", price=Prices(1)), functions={"nat": Function("nat", (Resources(4),))})
    plan = place([pair("host", function="nat", shared=True)], sites)
    assert (len(plan.instances), len(broken(plan))) == (1, 1)
    assert not broken(place([pair("host")], sites))


@pytest.mark.parametrize("seed", range(40))
def test_no_choice_of_hosts_breaks_fewer_rules(seed):
    rng = Random(seed)
    site, cpus = (
        hosted(*rng.choices((3, 4, 5), k=3)),
        dict(zip("abcde", rng.choices((1, 2), k=5), strict=True)),
    )
    rules = [
        Affinity(
            a + b,
            (Target(a), Target(b)),
            rng.choice(("host", "rack")),
            rng.random() < 0.7,
            soft=n > 0,
        )
        for n, (a, b) in enumerate(rng.sample([*combinations("abcd", 2)], 6))
    ]
    vnfs = {name: Vnf.sized(name, cpu) for name, cpu in cpus.items()}
    plan = place([Service("s", vnfs, affinities=tuple(rules))], among(site))
    counts = []
    for layout in product(site.datacentre.hosts.values(), repeat=5):
        on = dict(zip(cpus, layout, strict=True))
        fails = [
            rule.soft
            for rule in rules
            for one, other in [map(on.get, rule.name)]
            if (one == other if rule.scope == "host" else one.rack == other.rack) == rule.apart
        ]
        loads = ((sum(cpus[n] for n in on if on[n] == host), host) for host in layout)
        if all(fails) and all(load <= host.capacity.cpu for load, host in loads):
            counts.append(len(fails))
    assert (len(broken(plan)) if plan.admitted else None) == min(counts, default=None)


def two_sites(cpu):
    return among(
        Site("x", capacity=Resources(cpu), price=Prices(1)),
        Site("y", capacity=Resources(1), price=Prices(5)),
    )


@pytest.mark.parametrize("scope", ["site", "provider"])
def test_a_rule_between_sites_outranks_the_objective_but_refuses_nothing(scope):
    plan = place([pair(scope)], two_sites(4))
    assert (plan.status, plan.objective.value, plan.notes) == ("optimal", 6, ())
    plan = place([pair(scope, cpu=2)], two_sites(4))
    assert (plan.status, plan.objective.value, len(broken(plan))) == ("optimal", 4, 1)
    assert broken(place([pair(scope, apart=False)], two_sites(1)))


def test_a_batch_keeps_the_rules_that_it_can_and_claims_no_false_proof():
    plan = place([pair("site"), pair("site", "t")], two_sites(4))
    assert (plan.status, plan.objective) == ("feasible", (8, 4))
    assert [note[:2] for note in broken(plan)] == ["t:"]


def test_a_refusal_names_no_soft_rule_and_breaks_none_of_another_service():
    plan = place([pair("site", "large", cpu=9), pair("site")], two_sites(4))
    assert list(plan.services) == ["large", "s"]
    assert "apart" not in plan.refused["large"].reason
    assert (plan.objective.value, broken(plan)) == (6, [])
