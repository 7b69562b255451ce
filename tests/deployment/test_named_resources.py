"""Named resources through booking, deployment, replanning and removal."""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from sqlalchemy import text

from nfv_placer.deployment import (
    DeploymentContext,
    DeploymentError,
    book,
    clear_leftovers,
    deploy,
    find_drift,
    remove,
    replan,
    status,
)
from nfv_placer.ledger import ConflictError, migrations, read_usage
from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.infrastructure import Function
from nfv_placer.model.policies import Affinity, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vnf
from nfv_placer.model.usage import IDLE
from nfv_placer.vim import VimError
from nfv_placer.vim.mock import MockDriver
from tests.deployment.helpers import (
    assert_clean,
    assert_totals_match,
    chain,
    record,
    servers,
    sites_of,
    triangle,
    with_infrastructure,
)
from tests.deployment.test_booking import planner_racing


def needing(cards, name="web", **more):
    """A service whose VNF `fw` needs this many cards."""
    service = chain(name, fw=1, **more)
    fw = Vnf.sized("fw", 1, 256, resources={"card": cards})
    return replace(service, vnfs={**service.vnfs, "fw": fw})


def cards_booked(ledger):
    return {site: size.named["card"] for site, size in ledger.usage().sites.items() if size.named}


def execute(ledger, statement):
    with ledger.writing() as writer:
        result = writer._connection.execute(text(statement))
        return result.scalar() if result.returns_rows else None


@pytest.fixture
def context(ledger):
    return DeploymentContext(ledger, triangle(cards=2))


@pytest.mark.parametrize("hosts", [0, 2])
def test_a_resource_is_booked_shown_and_released(ledger, state, hosts):
    context = DeploymentContext(ledger, triangle(hosts=hosts, cards=2))
    deploy(context, [needing(2)])
    assert_clean(ledger, context.infrastructure)
    for everyone in False, True:
        sites = status(context, everyone=everyone)["sites"]
        assert sites["cheap"]["used"] == {"cpu": 1, "memory_mib": 256, "resources": {"card": 2}}
        assert sites["middle"]["used"] == {"cpu": 0, "memory_mib": 0}
    remove(context, "web")
    assert ledger.usage() == read_usage(state) == IDLE


@pytest.mark.parametrize(("hosts", "pool"), [(0, "site cheap"), (2, "host h. of cheap")])
def test_a_transaction_that_would_overbook_a_resource_fails(ledger, hosts, pool):
    infrastructure = triangle(hosts=hosts, cards=2)
    book(DeploymentContext(ledger, infrastructure), [needing(2)])
    copy = replace(record(ledger), name="copy", revision=0)
    with pytest.raises(ConflictError, match=f"card of {pool}"), ledger.writing() as writer:
        writer.save(copy, infrastructure)
    assert cards_booked(ledger) == {"cheap": 2}


def test_a_resource_that_the_site_does_not_list_cannot_be_booked(context, ledger):
    book(context, [needing(1)])
    copy = replace(record(ledger), name="copy", revision=0)
    with pytest.raises(ConflictError, match="card of site cheap"), ledger.writing() as writer:
        writer.save(copy, triangle())


def test_the_loser_of_a_race_for_a_resource_plans_again(context, ledger):
    book(context, [needing(2)], place=planner_racing(lambda: book(context, [needing(1, "first")])))
    assert cards_booked(ledger) == {"cheap": 1, "middle": 2}


def test_threads_book_exactly_the_cards_that_exist(ledger):
    context = DeploymentContext(ledger, triangle(hosts=2, cards=1))
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda n: book(context, [needing(1, f"s{n}")]), range(9)))
    assert sum(bool(result.plan.admitted) for result in results) == 6
    assert_totals_match(ledger, context.infrastructure)


def test_an_expired_reservation_frees_its_resources_in_both_readers(context, ledger, state):
    book(context, [needing(2)], ttl=-1)
    assert read_usage(state) == IDLE == ledger.usage()


def test_a_shared_instance_holds_its_resources_until_it_is_deleted(ledger, monkeypatch):
    functions = {"nat": Function("nat", (Resources(4, 1024, named={"card": 1}),))}
    context = DeploymentContext(ledger, replace(triangle(cards=1), functions=functions))
    deploy(context, [chain("one", nat=1), chain("two", nat=1)])
    assert cards_booked(ledger) == {"cheap": 1}
    assert status(context, everyone=True)["instances"]["nat-1"]["resources"] == {"card": 1}
    assert_clean(ledger, context.infrastructure)
    remove(context, "one")
    delete = MockDriver.delete

    def fail_for_the_instance(driver, label, keep=()):
        if label.startswith("nfvp-nat"):
            raise VimError(driver.site, "delete", "no answer", "timeout")
        delete(driver, label, keep)

    with monkeypatch.context() as patch, pytest.raises(DeploymentError, match="leftover"):
        patch.setattr(MockDriver, "delete", fail_for_the_instance)
        remove(context, "two")
    assert cards_booked(ledger) == {"cheap": 1}
    assert [each.kind for each in find_drift(context)] == ["leftover"]
    clear_leftovers(context)
    assert ledger.usage() == IDLE


def test_a_wrong_total_of_a_resource_is_drift(context, ledger):
    deploy(context, [needing(1)])
    execute(ledger, "UPDATE totals SET amount = 2 WHERE detail = 'card'")
    assert "card of site cheap is off by 1" in str(find_drift(context))


def test_only_a_ledger_with_named_resources_gets_the_revision_that_older_releases_refuse(context):
    query = f"SELECT version_num FROM {migrations.VERSION_TABLE}"
    book(context, [chain("plain", fw=1, nat=1)])
    assert execute(context.ledger, query) == "0001"
    book(context, [needing(1)])
    assert execute(context.ledger, query) == "0002"


def test_a_changed_count_replaces_the_server_and_both_are_booked_meanwhile(ledger, monkeypatch):
    context = DeploymentContext(ledger, triangle(cards=3))
    deploy(context, [needing(1)])
    before, seen, delete = servers(ledger), [], MockDriver.delete
    monkeypatch.setattr(
        MockDriver, "delete", lambda *call: (seen.append(cards_booked(ledger)), delete(*call))
    )
    (result,) = replan(context, [needing(2)])
    change = result.difference.to_dict()["vnfs"]["fw"]
    assert change["change"] == "resized"
    assert [change[key]["resources"] for key in ("before", "after")] == [{"card": 1}, {"card": 2}]
    assert (seen[0], cards_booked(ledger)) == ({"cheap": 3}, {"cheap": 2})
    assert servers(ledger) != before
    assert_clean(ledger, context.infrastructure)


def test_a_vnf_moves_if_its_site_lacks_the_cards_for_both_servers(context, ledger):
    deploy(context, [needing(1)])
    replan(context, [needing(2)])
    assert cards_booked(ledger) == {"middle": 2}
    assert_clean(ledger, context.infrastructure)


def test_a_drain_moves_a_stored_service_only_to_a_site_with_free_cards(context, ledger):
    deploy(context, [needing(2), needing(1, "other", pins={"fw": "middle"})])
    replan(context, drain=["cheap"])
    assert cards_booked(ledger) == {"middle": 1, "costly": 2}
    assert_clean(ledger, context.infrastructure)


def test_a_retry_avoids_the_failed_host_and_keeps_the_demand(ledger):
    context = DeploymentContext(ledger, triangle(hosts=2, cards=1))
    host = deploy(context, [needing(1)], dry_run=True).plan.admitted["web"].vnfs["fw"].host
    broken = triangle(hosts=2, cards=1, cheap={"broken_hosts": [host]})
    deploy(with_infrastructure(context, broken), [needing(1)])
    [(other, size)] = ledger.usage().hosts["cheap"].items()
    assert (other != host, size.named) == (True, {"card": 1})


def test_a_retry_avoids_the_failed_site_and_keeps_the_demand(ledger):
    deploy(DeploymentContext(ledger, triangle(cards=1, cheap={"fail": "quota"})), [needing(1)])
    assert (sites_of(ledger), cards_booked(ledger)) == ({"fw": "middle"}, {"middle": 1})


@pytest.mark.parametrize("dry_run", [False, True])
@pytest.mark.parametrize("first", [None, book, deploy])
def test_a_driver_that_cannot_give_a_resource_refuses_first(context, monkeypatch, first, dry_run):
    if first:
        first(context, [needing(1) if first is book else chain(fw=1)])
    before = context.ledger.snapshot(), servers(context.ledger)
    monkeypatch.setattr(MockDriver, "enforces", ())
    with pytest.raises(UnsupportedRuleError, match=r"mock driver at cheap .* resource card of fw"):
        (replan if first is deploy else deploy)(context, [needing(1)], dry_run=dry_run)
    assert (context.ledger.snapshot(), servers(context.ledger)) == before


def test_the_user_is_told_of_a_rule_left_to_a_driver_that_declares_nothing(context, monkeypatch):
    monkeypatch.setattr(MockDriver, "enforces", None)
    rule = Affinity("apart", (Target("a"), Target("b")), "host", apart=True)
    lines = []
    deploy(replace(context, report=lines.append), [replace(chain(a=1, b=1), affinities=(rule,))])
    assert any(re.search("apart.* is left to the mock driver at cheap", line) for line in lines)
