from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Barrier, Event

import pytest

from nfv_placer.deployment import (
    DeploymentContext,
    DeploymentError,
    NameTakenError,
    UnknownServiceError,
    book,
    clear_leftovers,
    deploy,
    find_drift,
    recover,
    remove,
    status,
)
from nfv_placer.model.errors import InputError
from nfv_placer.vim import VimError
from nfv_placer.vim.mock import MockDriver
from tests.deployment.helpers import (
    assert_clean,
    chain,
    query_vim,
    record,
    servers,
    sites_of,
    triangle,
    with_infrastructure,
)

SPREAD = chain(fw=2, ids=2, pins={"fw": "cheap", "ids": "costly"})
DOWN = {"fail": "unreachable", "fail_on": ["create", "delete", "inspect"]}


@pytest.fixture
def context(ledger):
    return DeploymentContext(ledger, triangle())


def assert_empty(ledger):
    assert_clean(ledger, triangle())
    assert not servers(ledger)
    assert not ledger.usage().sites


def test_a_service_is_deployed_to_two_sites_and_removed_completely(context, ledger):
    deploy(context, [SPREAD])
    assert [each[:2] for each in servers(ledger)] == [("cheap", "fw"), ("costly", "ids")]
    assert ledger.usage().links == {("cheap-costly", "cheap"): 10}
    assert_clean(ledger, triangle())
    remove(context, "web")
    assert_empty(ledger)
    with pytest.raises(UnknownServiceError):
        remove(context, "web")


def test_sites_deploy_at_the_same_time(context, monkeypatch):
    both, create = Barrier(2, timeout=30), MockDriver.create
    monkeypatch.setattr(MockDriver, "create", lambda *call: (both.wait(), create(*call))[1])
    assert deploy(context, [SPREAD]).plan.admitted


def test_deploying_twice_changes_nothing(context, ledger):
    first = deploy(context, [SPREAD])
    before = servers(ledger), ledger.snapshot()
    second = deploy(context, [SPREAD])
    assert (servers(ledger), ledger.snapshot()) == before
    assert second.plan.to_dict() == first.plan.to_dict()


@pytest.mark.parametrize("other", [chain(fw=3), replace(SPREAD, vendor={"version": "2"})])
def test_another_service_of_the_same_name_is_refused(context, other):
    deploy(context, [SPREAD])
    with pytest.raises(NameTakenError, match="replan"):
        deploy(context, [other])


def test_later_plans_count_sites_and_links(ledger):
    context = DeploymentContext(ledger, triangle(mbps=100))
    deploy(context, [chain("one", fw=6)])
    deploy(context, [chain("two", rate=80, fw=6)])
    deploy(context, [chain("three", rate=80, fw=2, pins={"fw": "middle"})])
    assert sites_of(ledger, "two") == {"fw": "middle"}
    assert record(ledger, "three").placement.links[0].route == ("cheap", "costly", "middle")
    assert deploy(context, [chain("four", rate=80, fw=6)]).plan.refused
    assert record(ledger, "four") is None


def test_a_dry_run_changes_nothing(context, ledger):
    version = ledger.snapshot().version
    assert deploy(context, [SPREAD], dry_run=True).plan.admitted
    assert ledger.snapshot().version == version
    assert_empty(ledger)


@pytest.mark.parametrize("cause", ["no_host", "quota", "timeout"])
def test_plans_around_a_site_that_fails(ledger, cause):
    told = []
    deploy(
        DeploymentContext(ledger, triangle(cheap={"fail": cause}), report=told.append),
        [chain(fw=2)],
    )
    assert sites_of(ledger) == {"fw": "middle"}
    assert any("planning again without cheap" in line for line in told)
    assert_clean(ledger, triangle())


def test_plans_around_one_host_and_keeps_its_site(ledger):
    planned = deploy(DeploymentContext(ledger, triangle(hosts=2)), [chain(fw=2)], dry_run=True)
    host = planned.plan.admitted["web"].vnfs["fw"].host
    deploy(
        DeploymentContext(ledger, triangle(hosts=2, cheap={"broken_hosts": [host]})), [chain(fw=2)]
    )
    placed = record(ledger).placement.vnfs["fw"]
    assert (placed.site, placed.host != host) == ("cheap", True)
    assert_clean(ledger, triangle(hosts=2))


def test_the_whole_batch_is_rolled_back_when_no_plan_avoids_the_failure(ledger):
    context = DeploymentContext(ledger, triangle(costly={"quota_cpu": 1}))
    with pytest.raises(DeploymentError) as caught:
        deploy(context, [SPREAD, chain("other", nat=1)])
    assert "costly: create server ids failed: Quota exceeded" in str(caught.value)
    assert "every site was rolled back" in str(caught.value)
    assert_empty(ledger)


def test_retries_are_bounded(ledger):
    context = DeploymentContext(ledger, triangle(cheap={"fail": "quota"}, middle={"fail": "quota"}))
    with pytest.raises(DeploymentError, match="middle: create failed"):
        deploy(context, [chain(fw=2)], retries=1)
    assert_empty(ledger)
    assert deploy(context, [chain(fw=2)], retries=2).plan.admitted


@pytest.mark.parametrize("exception", [KeyboardInterrupt, ZeroDivisionError])
def test_rolls_back_after_ctrl_c_or_a_defect_in_a_driver(context, ledger, monkeypatch, exception):
    create = MockDriver.create

    def create_and_raise(driver, order):
        create(driver, order)
        raise exception

    monkeypatch.setattr(MockDriver, "create", create_and_raise)
    with pytest.raises(exception):
        deploy(context, [SPREAD])
    assert_empty(ledger)


def test_wrong_settings_are_refused_before_anything_is_booked(ledger):
    with pytest.raises(InputError, match="no setting 'dely'"):
        deploy(DeploymentContext(ledger, triangle(costly={"dely": 1})), [SPREAD])
    assert ledger.snapshot().version == 0


def test_what_cannot_be_rolled_back_is_recorded_and_deleted_later(context, ledger):
    with pytest.raises(DeploymentError, match="recorded as a leftover"):
        deploy(with_infrastructure(context, triangle(costly=DOWN)), [SPREAD])
    assert query_vim(ledger, "costly", "SELECT * FROM resources")
    assert not ledger.usage().sites
    assert [each.kind for each in find_drift(context)] == ["leftover"]
    recover(context)
    assert_empty(ledger)


def test_a_failed_removal_stays_booked_until_it_succeeds(context, ledger):
    deploy(context, [SPREAD])
    with pytest.raises(DeploymentError, match=r"costly: .* keeps its bookings"):
        remove(with_infrastructure(context, triangle(costly=DOWN)), "web")
    assert status(context)["services"]["web"]["state"] == "removing"
    assert ledger.usage().sites["costly"].cpu == 2
    remove(context, "web")
    assert_empty(ledger)


def test_a_lost_site_is_not_called_until_the_operator_asks(context, ledger):
    deploy(context, [SPREAD])
    remove(with_infrastructure(context, triangle(costly=DOWN), lost=frozenset(["costly"])), "web")
    recover(context)
    assert not ledger.usage().sites
    assert [each[0] for each in servers(ledger)] == ["costly"]
    clear_leftovers(context)
    assert_empty(ledger)


def test_a_shared_instance_is_deleted_with_its_last_shared_vnf(context, ledger):
    deploy(context, [chain("one", nat=1), chain("two", nat=1)])
    deploy(replace(context, tenant="guest"), [chain("one", nat=2)])
    (instance,) = servers(ledger)
    assert ledger.usage().sites["cheap"].cpu == 4
    for name in "one", "two":
        remove(context, name)
        assert servers(ledger) == [instance]
        assert_clean(ledger, triangle())
    remove(replace(context, tenant="guest"), "one")
    assert_empty(ledger)


def test_deploying_starts_a_shared_instance_that_another_service_only_booked(context, ledger):
    book(context, [chain("booked", nat=1)])
    deploy(context, [chain(nat=1)])
    assert len(servers(ledger)) == 1
    remove(context, "web")
    assert_clean(ledger, triangle())
    remove(context, "booked")
    assert_empty(ledger)


def test_a_booking_is_deployed_where_it_was_booked_or_stays_booked(context, ledger):
    book(context, [chain("blocker", fw=8)])
    book(context, [chain(fw=2)], ttl=60)
    remove(context, "blocker")
    with pytest.raises(DeploymentError, match="is booked there"):
        deploy(with_infrastructure(context, triangle(middle={"fail": "quota"})), [chain(fw=2)])
    assert record(ledger).state == "booked"
    deploy(context, [chain(fw=2)])
    assert (record(ledger).state, sites_of(ledger)) == ("active", {"fw": "middle"})
    assert_clean(ledger, triangle())


def test_waits_for_capacity_that_a_failing_deployment_frees(ledger, monkeypatch):
    context = DeploymentContext(ledger, triangle(cpu={"cheap": 8, "middle": 0, "costly": 0}))
    started, waiting, create = Event(), Event(), MockDriver.create

    def stall(driver, order):
        if order.fragment.service != "failing":
            return create(driver, order)
        started.set()
        waiting.wait(30)
        raise VimError(driver.site, "create", "no answer", "timeout")

    def report(line):
        if line == "waiting for the outcome of failing":
            waiting.set()

    monkeypatch.setattr(MockDriver, "create", stall)
    with ThreadPoolExecutor() as pool:
        failing = pool.submit(deploy, context, [chain("failing", fw=8)], retries=0)
        started.wait(30)
        # This also checks that recovery does not touch a live operation.
        assert deploy(replace(context, report=report), [chain(fw=8)]).plan.admitted
    assert waiting.is_set()
    assert isinstance(failing.exception(), DeploymentError)
    assert_clean(ledger, triangle())


def test_each_kind_of_drift_is_reported_and_foreign_resources_are_not_deleted(ledger):
    context = DeploymentContext(ledger, triangle(hosts=2))
    deploy(context, [chain(a=1, b=1, c=1)])
    assert not find_drift(context)
    label = record(ledger).groups[0].label
    for change in (
        "DELETE FROM resources WHERE member = 'a'",
        "UPDATE resources SET fault = 'SHUTOFF' WHERE member = 'b'",
        "UPDATE resources SET host = 'h9' WHERE member = 'c'",
        f"INSERT INTO resources (label, kind, name) VALUES ('{label}', 'port', 'extra')",
        "INSERT INTO resources (label, kind, name) VALUES ('theirs', 'server', 'theirs')",
    ):
        query_vim(ledger, "cheap", change)
    kinds = [each.kind for each in find_drift(context)]
    assert kinds == ["missing", "faulty", "moved", "unexpected"]
    assert [
        each.kind for each in find_drift(with_infrastructure(context, triangle(cheap=DOWN)))
    ] == ["unreachable"]
    remove(context, "web")
    assert query_vim(ledger, "cheap", "SELECT name FROM resources") == [("theirs",)]
