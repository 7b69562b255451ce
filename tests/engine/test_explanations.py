"""Each statement of a refusal is verified by editing the model as a user would edit the files."""

from dataclasses import replace
from functools import cache

import pytest

from nfv_placer import place
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules import requirements_of
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Site
from nfv_placer.model.policies import Affinity, Chain, Location, Subscriber, Target
from nfv_placer.model.resources import UNLIMITED, Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vnf
from nfv_placer.model.usage import UsageCounter
from tests.brute_force import optimum, plan_for
from tests.random_problems import FEATURES, random_problem

RESOURCE_FIELDS = {"cpu": "cpu", "memory": "memory_mib", "storage": "storage_mib"}


@cache
def refusals():
    # A site's capacity cannot be edited apart from its hosts.
    features = [feature for feature in FEATURES if feature != "hosts"]
    problems = (random_problem(seed, features) for seed in range(2000, 2130))
    return [
        (problem, plan, service, plan.refused[service.name])
        for problem in problems
        for plan in [plan_for(problem)]
        for service in problem.services
        if service.name in plan.refused
    ]


def edited(service, infrastructure, subject, setting, figure):
    def policies(kind, field):
        return tuple(
            replace(each, **{field: figure})
            if getattr(each, "label", each.name) == subject
            else each
            for each in getattr(service, kind)
        )

    if setting in ("max_latency", "max_jitter"):
        changes = {kind: policies(kind, f"{setting}_ms") for kind in ("chains", "links")}
        return replace(service, **changes), infrastructure
    if setting == "within":
        return replace(service, locations=policies("locations", "within_km")), infrastructure
    if setting == "budget":
        return replace(
            service, subscriber=replace(service.subscriber, budget=figure)
        ), infrastructure
    if setting == "capacity":
        kind, new = "links", infrastructure.links[subject]._replace(capacity_mbps=figure)
    elif setting == "licences":
        kind, new = "functions", infrastructure.functions[subject]._replace(licences=int(figure))
    else:
        site = infrastructure.sites[subject]
        capacity = site.capacity._replace(**{RESOURCE_FIELDS[setting]: figure})
        kind, new = "sites", replace(site, capacity=capacity)
    return service, replace(
        infrastructure, **{kind: {**getattr(infrastructure, kind), subject: new}}
    )


def fits(service, infrastructure, problem, usage):
    return optimum([service], infrastructure, problem.goal, usage).weight > 0


def test_each_suggestion_admits_the_service_and_a_smaller_change_does_not():
    settings = set()
    for problem, plan, service, refusal in refusals():
        usage = problem.usage
        if refusal.code == "outranked":
            usage = usage.plus(plan, problem.infrastructure)
        for subject, setting, current, needed, text in refusal.suggestions:
            settings.add(setting)
            assert current < needed and text in refusal.reason
            for figure, admitted in (needed, True), (needed - 1e-3 * max(1, needed), False):
                changed = edited(service, problem.infrastructure, subject, setting, figure)
                assert fits(*changed, problem, usage) == admitted, (text, figure)
    assert settings >= {"max_latency", "budget", "within", "cpu", "capacity"}


def test_a_conflict_is_infeasible_and_minimal():
    sizes = set()
    for problem, _, service, refusal in refusals():
        if refusal.code == "cannot_fit" and refusal.conflict:
            sizes.add(len(refusal.conflict))
            alone = Problem((service,), problem.infrastructure, usage=problem.usage)
            for kept in None, *refusal.conflict:
                looser = alone
                for each in requirements_of(alone):
                    if each.text == kept or each.text not in refusal.conflict:
                        looser = each.waived(looser)
                plan = place(
                    looser.services, looser.infrastructure, usage=looser.usage, explain=False
                )
                assert bool(plan.admitted) == (kept is not None), refusal
    assert sizes >= {1, 2, 3}


def test_a_service_that_fits_alone_names_those_that_it_lost_to():
    codes = set()
    for problem, plan, service, refusal in refusals():
        codes.add(refusal.code)
        infrastructure = problem.infrastructure
        assert fits(service, infrastructure, problem, problem.usage) == (
            refusal.code == "outranked"
        )
        assert bool(refusal.lost_to) == (refusal.code == "outranked")
        for kept in (None, *refusal.lost_to) if refusal.lost_to else ():
            counter = UsageCounter(problem.usage.plus(plan, infrastructure))
            for name in set(refusal.lost_to) - {kept}:
                counter.book(plan.services[name], plan.instances, infrastructure, -1)
            assert fits(service, infrastructure, problem, counter.usage) == (kept is None)
    assert codes == {"cannot_fit", "outranked"}


def two_sites(cpu=8.0, joined=True):
    sites = {name: Site(name, capacity=UNLIMITED._replace(cpu=cpu)) for name in ("north", "south")}
    links = {"fibre": PhysicalLink("fibre", "north", "south", latency_ms=22.4)} if joined else {}
    return Infrastructure(sites, links=links)


def uplink(cpu=1.0, limit=None, **more):
    path = ("office", "firewall", "cloud")
    return Service(
        "video",
        {"firewall": Vnf.sized("firewall", cpu, delay_ms=1)},
        {"office": Endpoint("office", "north", rate_mbps=10), "cloud": Endpoint("cloud", "south")},
        tuple(map(Link, path, path[1:])),
        (Chain("uplink", path, limit),),
        **more,
    )


@pytest.mark.parametrize(
    ("service", "infrastructure", "words"),
    [
        (
            uplink(limit=20),
            two_sites(),
            "uplink needs max_latency of at least 23.4 ms; it is 20 ms",
        ),
        (uplink(cpu=9), two_sites(), "needs cpu of at least 9 vCPUs; it is 8 vCPUs"),
        (uplink(), two_sites(joined=False), "no physical links join its endpoints, at north and"),
        (
            uplink(
                locations=(Location("home", sites=("north",)),),
                subscriber=Subscriber(ban=("north",)),
            ),
            two_sites(),
            "cannot all hold: home: only at north; subscriber: ban on north",
        ),
    ],
)
def test_a_reason_uses_the_users_names(service, infrastructure, words):
    assert words in place([service], infrastructure).services["video"].reason


def test_more_vnfs_apart_than_there_are_sites_is_refused_without_a_search():
    vnfs = {f"f{number}": Vnf.sized(f"f{number}", 1) for number in range(41)}
    spread = Affinity("spread", tuple(map(Target, vnfs)), "site", apart=True)
    sites = {f"s{number}": Site(f"s{number}") for number in range(40)}
    plan = place([Service("s", vnfs, affinities=(spread,))], Infrastructure(sites), strategy="fast")
    assert plan.status == "infeasible"
    assert "the number of sites is 40" in plan.services["s"].reason


def test_two_missing_resources_are_both_named():
    small = Site("north", capacity=Resources(1, 1024, 0))
    service = Service("big", {"db": Vnf.sized("db", 2, 4096)})
    reason = place([service], Infrastructure({"north": small})).services["big"].reason
    assert "north cpu of 2 vCPUs (it is 1 vCPUs) and north memory of 4096 MiB" in reason


def test_an_outranked_service_lost_only_to_those_that_took_what_it_needs():
    def ordered(name, tier, cpu, **more):
        vnfs = {"f": Vnf.sized("f", cpu, **more)}
        return Service(name, vnfs, subscriber=Subscriber(tier=tier))

    key = {"resources": {"key": 1}}
    services = [ordered("holder", "premium", 1, **key), ordered("bystander", "premium", 1)]
    site = Site("only", capacity=UNLIMITED._replace(named={"key": 1}))
    plan = place(
        [*services, ordered("late", "best_effort", 1, **key)], Infrastructure({"only": site})
    )
    assert plan.refused["late"].lost_to == ("holder",)
