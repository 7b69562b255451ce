import random
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from nfv_placer.deployment import (
    DeploymentContext,
    KeyReusedError,
    UnknownServiceError,
    book,
    commit,
    remove,
    status,
)
from nfv_placer.ledger import read_usage
from nfv_placer.model.errors import InputError
from nfv_placer.model.usage import IDLE
from nfv_placer.planner import place
from tests.deployment.helpers import assert_totals_match, chain, record, sites_of, triangle


@pytest.fixture
def context(ledger):
    return DeploymentContext(ledger, triangle())


def planner_racing(competitor):
    """A planner that lets a competitor change the ledger after its first plan is made."""
    pending = [competitor]

    def planner(*arguments, **settings):
        plan = place(*arguments, **settings)
        while pending:
            pending.pop()()
        return plan

    return planner


def test_the_loser_of_a_race_for_a_site_plans_again(context, ledger):
    competitor = planner_racing(lambda: book(context, [chain("rival", fw=6)]))
    book(context, [chain(fw=6)], place=competitor)
    assert (sites_of(ledger, "rival"), sites_of(ledger)) == ({"fw": "cheap"}, {"fw": "middle"})


def test_the_loser_of_a_race_for_a_host_plans_again(ledger):
    context = DeploymentContext(ledger, triangle(hosts=2))
    book(
        context, [chain(fw=3)], place=planner_racing(lambda: book(context, [chain("rival", fw=3)]))
    )
    assert [size.cpu for size in ledger.usage().hosts["cheap"].values()] == [3, 3]


def test_the_loser_of_a_race_for_a_link_plans_again(context, ledger):
    ours, theirs = (chain(name, 600, {"fw": "costly"}, fw=1) for name in ("web", "rival"))
    book(context, [ours], place=planner_racing(lambda: book(context, [theirs])))
    assert set(ledger.usage().links.values()) == {600}


@pytest.mark.parametrize(("cpu", "instances"), [(2, 1), (3, 2)])
def test_the_loser_of_a_race_to_start_an_instance_joins_it_if_it_can(context, cpu, instances):
    competitor = planner_racing(lambda: book(context, [chain("rival", nat=cpu)]))
    book(context, [chain(nat=cpu)], place=competitor)
    assert len(context.ledger.usage().instances) == instances
    assert_totals_match(context.ledger, triangle())


def test_the_loser_of_a_race_for_an_instance_is_refused_if_no_licence_is_left(ledger):
    context = DeploymentContext(ledger, triangle(licences=1))
    book(context, [chain("first", nat=1)])
    competitor = planner_racing(lambda: book(context, [chain("rival", nat=2)]))
    assert book(context, [chain(nat=2)], place=competitor).plan.refused


def test_an_instance_that_is_removed_during_planning_is_started_again(context, ledger):
    book(context, [chain("first", nat=1)])
    book(context, [chain(nat=1)], place=planner_racing(lambda: remove(context, "first")))
    assert ledger.usage().sites["cheap"].cpu == 4
    assert_totals_match(ledger, triangle())


def test_a_race_that_leaves_enough_capacity_needs_no_second_plan(context):
    told = []
    competitor = planner_racing(lambda: book(context, [chain("rival", fw=4)]))
    book(replace(context, report=told.append), [chain(fw=4)], place=competitor)
    assert not told


def test_threads_fill_the_sites_exactly(context, ledger):
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda n: book(context, [chain(f"s{n}", fw=2)]), range(16)))
    assert sum(bool(answer.plan.admitted) for answer in answers) == 12
    assert_totals_match(ledger, triangle())


def test_a_reservation_expires_unless_it_is_committed(context, ledger, state, monkeypatch):
    book(context, [chain("kept", fw=1)], ttl=60)
    kept = ledger.usage()
    book(context, [chain(fw=2, nat=1)], ttl=60)
    commit(context, "kept")
    assert status(context)["services"]["web"]["state"] == "reserved"
    later = time.time() + 61
    monkeypatch.setattr(time, "time", lambda: later)
    assert read_usage(state) == kept == ledger.usage()
    with pytest.raises(UnknownServiceError):
        commit(context, "web")
    assert record(ledger, "kept").state == "booked"


def test_an_idempotency_key_books_once(context, ledger):
    first = book(context, [chain(fw=2)], key="k")
    remove(context, "web")
    again = book(context, [chain(fw=2)], key="k")
    assert (again.replayed, again.plan.to_dict()) == (True, first.plan.to_dict())
    assert record(ledger) is None
    with pytest.raises(KeyReusedError):
        book(context, [chain(fw=3)], key="k")
    assert not book(replace(context, tenant="guest"), [chain(fw=3)], key="k").replayed


@pytest.mark.parametrize("key", [None, "k"])
def test_a_request_is_not_refused_when_an_identical_one_took_the_capacity(ledger, key):
    context = DeploymentContext(ledger, triangle(cpu={"cheap": 8, "middle": 0, "costly": 0}))
    twin = planner_racing(lambda: book(context, [chain(fw=8)], key=key))
    assert book(context, [chain(fw=8)], key=key, place=twin).plan.admitted
    assert ledger.usage().sites["cheap"].cpu == 8


def test_tenants_may_use_the_same_name_and_see_only_their_own_services(context):
    one, two = (replace(context, tenant=name) for name in ("one", "two"))
    book(one, [chain(fw=1), chain("secret", fw=1)])
    book(two, [chain(fw=3)])
    assert list(status(two)["services"]) == ["web"]
    assert status(two)["sites"]["cheap"]["used"] == {"cpu": 3, "memory_mib": 256}
    with pytest.raises(UnknownServiceError) as caught:
        remove(two, "secre")
    assert "secret" not in str(caught.value)
    assert list(status(context, everyone=True)["services"]) == ["one/secret", "one/web", "two/web"]


@pytest.mark.parametrize("name", ["a\0b", "\ud800", "x" * 1001])
def test_a_name_that_the_database_cannot_store_is_refused(context, name):
    with pytest.raises(InputError, match="cannot hold the name"):
        book(context, [chain(name, fw=1)])


def test_totals_stay_correct_through_random_changes_and_return_to_zero(ledger):
    infrastructure = triangle(cpu=12, hosts=2)
    context, rng, live = DeploymentContext(ledger, infrastructure), random.Random(5), []
    for step in range(40):
        if live and rng.random() < 0.4:
            remove(context, live.pop(rng.randrange(len(live))))
        else:
            sizes = {vnf: rng.random() * 2 for vnf in rng.sample(["fw", "ids", "nat"], 2)}
            live += book(context, [chain(f"s{step}", rng.random() * 99, **sizes)]).plan.admitted
        if step % 4 == 0:
            assert_totals_match(ledger, infrastructure)
    for name in live:
        remove(context, name)
    assert ledger.usage() == IDLE


@pytest.mark.parametrize("first_release", [False, True])
def test_a_booked_instance_keeps_the_runtime_of_its_vnfs(ledger, first_release):
    context = DeploymentContext(ledger, triangle(cpu=99))

    def instance_of(name, runtime):
        service = chain(name, nat=1)
        service = replace(service, vnfs={"nat": replace(service.vnfs["nat"], runtime=runtime)})
        return book(context, [service]).plan.admitted[name].vnfs["nat"].instance

    first = instance_of("any", None)
    assert instance_of("machine", "vm") == first
    if first_release:
        with ledger.writing() as writer:
            shared = writer.shared()[first]
            writer.save_instance(shared._replace(instance=shared.instance._replace(runtime=None)))
        ledger.snapshot()
    assert instance_of("pod", "container") != first
    assert instance_of("second-machine", "vm") == first
