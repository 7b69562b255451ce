"""Partitioning, avoiding providers that fail, and atomic commits."""

import time
from dataclasses import replace

import pytest

from nfv_placer.deployment import NameTakenError, UnknownServiceError, book
from nfv_placer.federation.broker.coordinator import status
from nfv_placer.federation.messages import HoldRequest, Segment, SegmentLink
from nfv_placer.federation.peers import PeerError
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Function
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vnf
from tests.federation.helpers import down

EVERYWHERE = {"mitte": ["booked"], "nord": ["booked"], "sued": ["booked"]}


def sites_of(result):
    [service] = result["services"].values()
    return {name: vnf["site"] for name, vnf in service["vnfs"].items()}


def with_rules(service, *rules):
    return replace(service, locations=(*service.locations, *rules))


def fill(federation, provider, site, cpu):
    pin = Location("pin", sites=(site,))
    filler = Service(f"filler-{site}", {"v": Vnf.sized("v", cpu)}, locations=(pin,))
    assert book(federation.context(provider, ""), [filler]).plan.admitted


def test_a_chain_is_partitioned_among_three_providers_at_the_expected_cost(federation):
    result = federation.broker().place(federation.chain)
    assert result["providers"] == {
        "mitte": ["inspector"],
        "nord": ["firewall"],
        "sued": ["balancer"],
    }
    # 3, 8 and 2 vCPUs at 0.05, 0.025 and 0.06, and 360 Mbps over three meshes at 0.002 each.
    assert result["objective"]["value"] == pytest.approx(0.47 + 360 * 0.006)
    assert federation.booked() == EVERYWHERE
    [record] = federation.records("nord")
    assert record.placement.vnfs["firewall"].host.startswith("elbe-")
    assert ("hamburg", "core-uelzen", "hannover-ix") in [e.route for e in record.placement.links]
    federation.broker().remove(federation.chain.name)
    assert federation.is_idle()
    with pytest.raises(UnknownServiceError):
        federation.broker().remove(federation.chain.name)


def test_a_provider_with_no_vnf_books_the_transit(federation):
    service = with_rules(federation.chain, Location("home", ("inspector",), providers=("nord",)))
    assert federation.broker().place(service)["providers"]["mitte"] == []
    usage = federation.ledgers["mitte"].usage()
    assert not usage.sites
    assert list(usage.links.values()) == pytest.approx([360] * 3)


def test_the_sections_of_a_chain_share_its_latency_limit(federation):
    federation.broker().place(federation.chain)
    limits = [
        e.max_latency_ms for name in EVERYWHERE for e in federation.holds(name)[0][0].segment.links
    ]
    assert sum(limits) + 1 == pytest.approx(12)
    real = [
        e.latency_ms for name in EVERYWHERE for e in federation.records(name)[0].placement.links
    ]
    assert sum(real) + 1 <= 12


def test_placing_is_idempotent_and_another_service_of_that_name_is_refused(federation):
    first = federation.broker().place(federation.chain)
    assert federation.broker().place(federation.chain) == {**first, "unchanged": True}
    with pytest.raises(NameTakenError):
        federation.broker().place(replace(federation.matrix, name=federation.chain.name))
    assert federation.booked() == EVERYWHERE


def test_a_dry_run_sends_no_segment(federation):
    assert federation.broker().place(federation.chain, dry_run=True)["providers"]
    assert {step for _, step, *_ in federation.wire} == {"advertisement"}
    assert not status(federation.ledgers["broker"])["services"]


@pytest.mark.parametrize("step", ["all", "hold", "commit"])
def test_a_provider_that_fails_is_avoided(federation, step, caplog):
    federation.faults["mitte", step] = down
    result = federation.broker().place(federation.chain)
    assert set(result["providers"]) == {"nord", "sued"}
    assert federation.booked() == {"nord": ["booked"], "sued": ["booked"]}
    assert "leaving out the provider mitte" in caplog.text
    # The costlier plan is optimal only if mitte never advertised.
    assert result["status"] == ("optimal" if step == "all" else "feasible")


def test_a_vnf_that_one_provider_refuses_goes_to_another(federation):
    fill(federation, "mitte", "kassel", 20)
    fill(federation, "mitte", "erfurt", 12)
    result = federation.broker().place(federation.chain)
    assert federation.holds("mitte")[0][1].objection.vnfs == ("inspector",)
    assert result["providers"]["mitte"] == []
    assert sites_of(result)["inspector"] == "nord/hamburg"


def test_a_matrix_too_large_for_any_one_site_is_spread(federation):
    result = federation.broker().place(federation.matrix)
    placed = [name for vnfs in result["providers"].values() for name in vnfs]
    assert sorted(placed) == sorted(federation.matrix.vnfs)
    booked = sum(
        size.cpu for name in EVERYWHERE for size in federation.ledgers[name].usage().sites.values()
    )
    assert booked == 68


def test_traffic_that_a_provider_cannot_carry_takes_another_route(federation):
    links = federation.infrastructures["mitte"].links
    thin = {name: link._replace(capacity_mbps=100) for name, link in links.items()}
    federation.infrastructures["mitte"] = replace(federation.infrastructures["mitte"], links=thin)
    assert set(federation.broker().place(federation.chain)["providers"]) == {"nord", "sued"}
    assert federation.holds("mitte")[0][1].objection.links


def test_a_service_that_fits_nowhere_books_nothing_and_has_the_status_unknown(federation):
    vnfs = {**federation.chain.vnfs, "inspector": Vnf.sized("inspector", 500)}
    result = federation.broker().place(replace(federation.chain, vnfs=vnfs))
    assert (result["providers"], result["status"]) == ({}, "unknown")
    assert "refused a segment" in result["services"][federation.chain.name]["reason"]
    assert federation.is_idle()
    assert status(federation.ledgers["broker"])["unsettled"] == []


def test_an_endpoint_at_a_provider_that_is_down_is_a_refusal_and_a_typo_is_bad_input(federation):
    ends = {**federation.chain.endpoints, "factory": Endpoint("factory", "munic")}
    with pytest.raises(InputError, match="did you mean 'munich'"):
        federation.broker().place(replace(federation.chain, endpoints=ends))
    federation.faults["sued", "all"] = down
    reason = federation.broker().place(federation.chain)["services"][federation.chain.name][
        "reason"
    ]
    assert reason == "factory: no provider advertises 'munich'; sued could not be used"


def test_a_hold_that_expires_before_its_commit_aborts_the_transaction(federation):
    def expire():
        with federation.ledgers["sued"].writing() as writer:
            for record in writer.records():
                writer.save(replace(record, expires_at=time.time() - 1))

    federation.faults["sued", "commit"] = expire
    assert federation.broker().place(federation.chain)["providers"] == {}
    assert [name for name, step, *_ in federation.wire if step == "commit"].count("nord") == 1
    assert federation.is_idle()


def test_a_release_that_cannot_be_delivered_is_retried_by_recover(federation):
    federation.broker().place(federation.chain)
    federation.faults["mitte", "all"] = down
    with pytest.raises(PeerError, match="mitte could not be reached"):
        federation.broker().remove(federation.chain.name)
    assert federation.broker().recover() == ["mitte"]
    assert federation.booked() == {"mitte": ["booked"]}
    federation.faults.clear()
    assert federation.broker().recover() == []
    assert federation.is_idle()


def test_a_hold_that_arrives_after_its_release_is_refused(federation):
    ends = {"a": "hannover-ix", "b": "frankfurt-ix"}
    segment = Segment(gateways=ends, links=(SegmentLink(source="a", target="b", mbps=5),))
    peer, hold = federation.peer("mitte"), HoldRequest(segment=segment, seconds=600)
    assert peer.hold("a" * 32, hold, 1).held == peer.hold("a" * 32, hold, 1).held == {"mitte": ()}
    federation.peer("mitte", "another").release("a" * 32, 1)
    assert federation.booked() == {"mitte": ["reserved"]}
    peer.release("a" * 32, 1)
    peer.release("b" * 32, 1)
    assert peer.hold("b" * 32, hold, 1).objection is not None
    assert federation.is_idle()


def test_balance_avoids_the_busy_site_unless_that_costs_too_much(federation):
    fill(federation, "nord", "berlin", 24)
    rule = Location("north", sites=("berlin", "hamburg"))
    service = Service("one", {"v": Vnf.sized("v", 1)}, locations=(rule,))

    def site(**planning):
        return sites_of(federation.broker().place(service, dry_run=True, **planning))["v"]

    assert site() == "nord/berlin"
    assert site(objective="balance") == "nord/hamburg"
    assert site(objective="balance", within_cost=0.2) == "nord/berlin"
    assert site(objective="balance", within_cost=0.3) == "nord/hamburg"


def test_rules_reach_the_provider_that_chooses_its_own_sites(federation):
    service = Service(
        "pair",
        {name: Vnf.sized(name, 1) for name in "abc"},
        {"home": Endpoint("home", "hannover-ix")},
        (Link("a", "b", bandwidth_mbps=1),),
        locations=(
            Location("mitte", providers=("mitte",)),
            Location("close", ("a",), near="home", within_km=130),
            Location("away", ("c",), exclude=("kassel",)),
        ),
        affinities=(Affinity("apart", (Target("a"), Target("b")), "site", apart=True),),
    )
    assert federation.broker().place(service)["providers"] == {"mitte": ["a", "b", "c"]}
    placed = federation.records("mitte")[0].placement.vnfs
    assert [placed[name].site for name in "abc"] == ["kassel", "erfurt", "erfurt"]


def test_a_shared_vnf_goes_to_a_provider_that_shares_its_function(federation):
    functions = {"dpi": Function("dpi", (Resources(4),))}
    federation.infrastructures["sued"] = replace(
        federation.infrastructures["sued"], functions=functions
    )
    for name in "first", "second":
        service = Service(name, {"v": Vnf.sized("v", 1, function="dpi", shared=True)})
        assert federation.broker().place(service)["providers"] == {"sued": ["v"]}
    assert len(federation.ledgers["sued"].usage().instances) == 1
