import random
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

from nfv_placer.deployment import (
    DeploymentContext,
    DeploymentError,
    book,
    deploy,
    recover,
    remove,
    replan,
)
from nfv_placer.model.errors import InputError
from nfv_placer.model.service import Vdu, Vnf
from nfv_placer.vim.mock import MockDriver
from tests.deployment.helpers import (
    PRICES,
    assert_clean,
    assert_totals_match,
    chain,
    query_vim,
    record,
    servers,
    sites_of,
    triangle,
    with_infrastructure,
)
from tests.deployment.test_deploy import DOWN


@pytest.fixture
def context(ledger):
    return DeploymentContext(ledger, triangle())


def kinds(result):
    return {change.name: change.kind for change in result.difference.vnfs}


def deploy_at(context, sites, **cpus):
    """Deploy a service at these sites, with no rule that keeps it there."""
    deploy(context, [chain(pins=sites, **cpus)])
    replan(context, [chain(**cpus)])
    assert sites_of(context.ledger) == sites


def test_a_replan_with_no_change_writes_nothing(context, ledger):
    deploy(context, [chain(fw=2, nat=1), chain("other", fw=1)])
    version = ledger.snapshot().version
    assert [each.changed for each in replan(context)] == [False, False]
    assert ledger.snapshot().version == version


def test_a_changed_chain_leaves_the_other_servers_alone(ledger):
    context = DeploymentContext(ledger, triangle(cpu=16, hosts=4))
    deploy(context, [chain("filler", fw=3)])
    deploy(context, [chain(fw=2, ids=2, dpi=3, old=1)])
    remove(context, "filler")
    before = servers(ledger)
    (result,) = replan(context, [chain(rate=20, fw=2, ids=1, dpi=3, new=1)])
    assert kinds(result) == {"ids": "resized", "new": "added", "old": "removed"}
    assert {each[1] for each in set(before) & set(servers(ledger))} == {"fw", "dpi"}
    assert_clean(ledger, context.infrastructure)


def test_replicas_keep_their_hosts(ledger):
    context = DeploymentContext(ledger, triangle(cpu=16, hosts=4))

    def service(**more):
        plain = chain(fw=1, **more)
        return replace(plain, vnfs={**plain.vnfs, "fw": Vnf("fw", (Vdu("unit", 2, count=5),))})

    deploy(context, [chain("filler", fw=2)])
    deploy(context, [service()])
    remove(context, "filler")
    before = servers(ledger)
    (result,) = replan(context, [service(ids=1)])
    assert kinds(result) == {"ids": "added"}
    assert set(before) < set(servers(ledger))


@pytest.mark.parametrize("move_cost", [None, 0.5, 2.5, 100])
@pytest.mark.parametrize("start", [("costly", "costly", "middle"), ("middle", "cheap", "costly")])
def test_moves_as_brute_force_does(context, ledger, start, move_cost):
    cpus = {"a": 3, "b": 2, "c": 1}
    deploy_at(context, dict(zip(cpus, start, strict=True)), **cpus)
    capacity = {"cheap": 3, "middle": 8, "costly": 4 if start[0] == "costly" else 0}

    def score(sites):
        moves = sum(old != new for old, new in zip(start, sites, strict=True))
        cost = sum(PRICES[site] * cpu for site, cpu in zip(sites, cpus.values(), strict=True))
        return (moves, cost) if move_cost is None else cost + move_cost * moves

    def fits(sites):
        return all(
            sum(cpu for at, cpu in zip(sites, cpus.values(), strict=True) if at == site) <= limit
            for site, limit in capacity.items()
        )

    capacity["cheap"] += 2 * (start[1] == "cheap") + 3
    replan(with_infrastructure(context, triangle(cpu=capacity)), move_cost=move_cost)
    best = min(map(score, filter(fits, product(PRICES, repeat=3))))
    assert score(tuple(sites_of(ledger).values())) == best
    assert_clean(ledger, triangle(cpu=capacity))


def test_new_servers_start_before_old_ones_stop_and_both_are_booked(context, ledger, monkeypatch):
    deploy(context, [chain(fw=2)])
    seen, delete = [], MockDriver.delete

    def look_then_delete(*call):
        used = {site: size.cpu for site, size in ledger.usage().sites.items()}
        seen.append(([each[0] for each in servers(ledger)], used))
        delete(*call)

    monkeypatch.setattr(MockDriver, "delete", look_then_delete)
    (result,) = replan(context, drain=["cheap"])
    assert seen[0] == (["cheap", "middle"], {"cheap": 2, "middle": 2})
    assert result.difference.to_dict()["moves"] == 1
    assert_clean(ledger, triangle())


def test_moves_only_the_vnf_whose_old_and_new_servers_do_not_fit_together(context, ledger):
    deploy(context, [chain(a=3, b=3)])
    (result,) = replan(context, [chain(a=3, b=4)])
    assert kinds(result) == {"b": "moved"}
    assert_clean(ledger, triangle())


@pytest.mark.parametrize(("cpu", "reason"), [(7, "no capacity was found to start it"), (9, "")])
def test_a_service_keeps_running_when_its_new_version_does_not_fit(ledger, cpu, reason):
    context = DeploymentContext(ledger, triangle(cpu={"cheap": 8, "middle": 0, "costly": 0}))
    deploy(context, [chain(fw=6)])
    before = servers(ledger), record(ledger)
    (result,) = replan(context, [chain(fw=cpu)])
    assert reason in result.plan.refused["web"].reason
    assert (servers(ledger), record(ledger)) == before


def test_replanning_a_booking_needs_no_surge_capacity(ledger):
    context = DeploymentContext(ledger, triangle(cpu={"cheap": 8, "middle": 0, "costly": 0}))
    book(context, [chain(fw=8)], ttl=60)
    replan(context, [chain(fw=4, nat=1)])
    assert (record(ledger).state, ledger.usage().sites["cheap"].cpu) == ("reserved", 8)
    assert_clean(ledger, triangle())


def test_a_failure_is_planned_around_without_evicting_what_runs_there(context, ledger):
    deploy(context, [chain(fw=2)])
    (result,) = replan(
        with_infrastructure(context, triangle(cheap={"quota_cpu": 3})), [chain(fw=2, ids=2)]
    )
    assert kinds(result) == {"ids": "added"}
    assert sites_of(ledger) == {"fw": "cheap", "ids": "middle"}
    assert_clean(ledger, triangle())


def test_a_failed_replan_leaves_the_old_servers(context, ledger):
    deploy(context, [chain(fw=2, nat=1)])
    before = servers(ledger), record(ledger)
    broken = triangle(middle={"fail": "no_host"}, costly={"fail": "quota"})
    with pytest.raises(DeploymentError, match="runs as it did before"):
        replan(with_infrastructure(context, broken), drain=["cheap"])
    assert (servers(ledger), record(ledger)) == before
    assert_clean(ledger, triangle())


def test_old_servers_that_cannot_be_deleted_stay_booked(context, ledger):
    deploy(context, [chain(fw=2)])
    undeletable = triangle(cheap={"fail": "timeout", "fail_on": ["delete"]})
    with pytest.raises(DeploymentError, match="runs as replanned"):
        replan(with_infrastructure(context, undeletable), drain=["cheap"])
    assert set(ledger.usage().sites) == {"cheap", "middle"}
    recover(context)
    assert_clean(ledger, triangle())


def test_a_drain_deletes_a_shared_instance_after_its_last_shared_vnf_moves(context, ledger):
    deploy(context, [chain("one", nat=1), chain("two", nat=1), chain(fw=1, pins={"fw": "costly"})])
    dry_run = replan(context, drain=["cheap"], dry_run=True)
    assert servers(ledger)[0][0] == "cheap"
    results = replan(context, drain=["cheap"])
    assert [each.name for each in results] == ["one", "two"]
    assert [each.difference for each in dry_run] == [each.difference for each in results]
    assert [each[0] for each in servers(ledger)] == ["costly", "middle"]
    assert_clean(ledger, triangle())


def test_a_lost_site_is_not_called_carries_no_traffic_and_holds_no_licence(ledger):
    context = DeploymentContext(ledger, triangle(mbps=100, licences=1))
    deploy(context, [chain(start="costly", fw=2, nat=1)])
    deploy(context, [chain("direct", 90, {"fw": "middle"}, "costly", fw=1)])
    deploy(context, [chain("transit", 20, {"fw": "middle"}, "costly", fw=1)])
    assert "cheap" in record(ledger, "transit").placement.links[0].route
    remove(context, "direct")
    lost = with_infrastructure(
        context, triangle(mbps=100, licences=1, cheap=DOWN), lost=frozenset(["cheap"])
    )
    assert [each.changed for each in replan(lost)] == [True, True]
    assert set(ledger.usage().sites) == {"middle"}
    assert set(ledger.usage().links) == {("middle-costly", "costly")}
    assert_totals_match(ledger, triangle())
    with ledger.reading() as view:
        assert [each.lost for each in view.leftovers()] == [True, True]


def test_a_site_that_left_the_file_is_drained_with_its_stored_vim_settings(context, ledger):
    deploy(context, [chain(start="costly", fw=2, nat=1)])
    whole = triangle()
    smaller = replace(
        whole,
        sites={name: whole.sites[name] for name in ("middle", "costly")},
        links={"middle-costly": whole.links["middle-costly"]},
    )
    with pytest.raises(InputError, match="pass the right --infra"):
        replan(with_infrastructure(context, smaller))
    replan(with_infrastructure(context, smaller), drain=["cheap"])
    assert set(sites_of(ledger).values()) == {"middle"}
    assert_clean(ledger, smaller)


def test_repair_recreates_what_is_missing(context, ledger):
    deploy(context, [chain(fw=2, ids=1, nat=1)])
    query_vim(ledger, "cheap", "DELETE FROM resources WHERE member IN ('fw', 'nat-1')")
    replan(context, ["web"], repair=True)
    assert len(servers(ledger)) == 3
    assert_clean(ledger, triangle())


def test_keeps_the_objective_that_a_service_was_planned_with(context, ledger):
    deploy(context, [chain(start="costly", fw=2)], objective="latency")
    replan(context, move_cost=0)
    assert sites_of(ledger) == {"fw": "costly"}
    replan(context, move_cost=0, objective="cost")
    assert sites_of(ledger) == {"fw": "cheap"}


def test_a_misspelt_site_is_refused(context):
    with pytest.raises(InputError, match="did you mean 'cheap'"):
        replan(context, drain=["chaep"])


@pytest.mark.parametrize("seed", range(8))
def test_makes_the_fewest_moves_with_which_old_and_new_servers_fit_together(ledger, seed):
    rng = random.Random(seed)
    old = {vnf: rng.randint(1, 4) for vnf in "abcd"}
    new = {vnf: cpu + rng.choice([0, 0, 1, 2]) for vnf, cpu in old.items()}
    capacity = {
        "cheap": sum(old.values()) + rng.randint(0, 3),
        "middle": rng.randint(2, 7),
        "costly": 3,
    }
    context = DeploymentContext(ledger, triangle(cpu=capacity))
    deploy(context, [chain(**old)])

    def fits(sites):
        used = Counter(cheap=sum(old.values()))
        for vnf, site in zip(new, sites, strict=True):
            used[site] += 0 if (site, new[vnf]) == ("cheap", old[vnf]) else new[vnf]
        return all(used[site] <= capacity[site] for site in capacity)

    def score(sites):
        cost = sum(PRICES[site] * cpu for site, cpu in zip(sites, new.values(), strict=True))
        return sum(site != "cheap" for site in sites), cost

    best = min(map(score, filter(fits, product(PRICES, repeat=4))), default=None)
    (result,) = replan(context, [chain(**new)])
    assert (result.difference and score(tuple(sites_of(ledger).values()))) == best
    assert_clean(ledger, context.infrastructure)


def test_a_shared_vnf_stays_on_its_instance_when_another_has_capacity(ledger):
    context = DeploymentContext(ledger, triangle(cpu=32))
    for name, cpu in ("one", 3), ("two", 1), ("three", 3), ("four", 1):
        deploy(context, [chain(name, nat=cpu, fw=1)])
    remove(context, "one")
    remove(context, "three")
    for name in "two", "four":
        (result,) = replan(context, [chain(name, nat=1, fw=2)])
        assert kinds(result) == {"fw": "resized"}
    assert_clean(ledger, context.infrastructure)
