"""Partitioning, placing around providers, and all-or-none commits."""

import time
from dataclasses import replace

import pytest

from nfv_placer.deployment import NameTakenError, UnknownServiceError, book
from nfv_placer.federation.broker.brokering import status
from nfv_placer.federation.messages import Hold, Segment, Traffic
from nfv_placer.federation.peers import PeerError
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Function
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Endpoint, Link, Service, Vnf
from tests.federation.world import down

EVERYWHERE = {"mitte": ["booked"], "nord": ["booked"], "sued": ["booked"]}


def sites_of(result):
    [service] = result["services"].values()
    return {name: vnf["site"] for name, vnf in service["vnfs"].items()}


def with_rules(service, *rules):
    return replace(service, locations=(*service.locations, *rules))


def fill(world, provider, site, cpu):
    pin = Location("pin", sites=(site,))
    filler = Service(f"filler-{site}", {"v": Vnf.sized("v", cpu)}, locations=(pin,))
    assert book(world.context(provider, ""), [filler]).plan.admitted


def test_a_chain_is_cut_among_three_providers_at_the_cost_worked_by_hand(world):
    result = world.broker().place(world.chain)
    assert result["providers"] == {
        "mitte": ["inspector"],
        "nord": ["firewall"],
        "sued": ["balancer"],
    }
    # 3, 8 and 2 vCPUs at 0.05, 0.025 and 0.06, and 360 Mbps over three meshes at 0.002 each.
    assert result["objective"]["value"] == pytest.approx(0.47 + 360 * 0.006)
    assert world.booked() == EVERYWHERE
    [record] = world.records("nord")
    assert record.placement.vnfs["firewall"].host.startswith("elbe-")
    assert ("hamburg", "core-uelzen", "hannover-ix") in [e.route for e in record.placement.links]
    world.broker().remove(world.chain.name)
    assert world.is_idle()
    with pytest.raises(UnknownServiceError):
        world.broker().remove(world.chain.name)


def test_a_provider_with_no_vnf_books_the_transit(world):
    service = with_rules(world.chain, Location("home", ("inspector",), providers=("nord",)))
    assert world.broker().place(service)["providers"]["mitte"] == []
    usage = world.ledgers["mitte"].usage()
    assert not usage.sites
    assert list(usage.links.values()) == pytest.approx([360] * 3)


def test_the_legs_of_a_chain_share_its_latency_limit(world):
    world.broker().place(world.chain)
    limits = [
        e.max_latency_ms for name in EVERYWHERE for e in world.holds(name)[0][0].segment.links
    ]
    assert sum(limits) + 1 == pytest.approx(12)
    real = [e.latency_ms for name in EVERYWHERE for e in world.records(name)[0].placement.links]
    assert sum(real) + 1 <= 12


def test_placing_again_changes_nothing_and_a_namesake_is_refused(world):
    first = world.broker().place(world.chain)
    assert world.broker().place(world.chain) == {**first, "unchanged": True}
    with pytest.raises(NameTakenError):
        world.broker().place(replace(world.matrix, name=world.chain.name))
    assert world.booked() == EVERYWHERE


def test_a_dry_run_sends_no_segment(world):
    assert world.broker().place(world.chain, dry_run=True)["providers"]
    assert {step for _, step, *_ in world.wire} == {"advertisement"}
    assert not status(world.ledgers["broker"])["services"]


@pytest.mark.parametrize("step", ["all", "hold", "commit"])
def test_a_provider_that_fails_is_placed_around(world, step, caplog):
    world.faults["mitte", step] = down
    result = world.broker().place(world.chain)
    assert set(result["providers"]) == {"nord", "sued"}
    assert world.booked() == {"nord": ["booked"], "sued": ["booked"]}
    assert "leaving out the provider mitte" in caplog.text
    # Only where mitte never advertised is the dearer plan the best that was on offer.
    assert result["status"] == ("optimal" if step == "all" else "feasible")


def test_a_vnf_that_one_provider_refuses_goes_to_another(world):
    fill(world, "mitte", "kassel", 20)
    fill(world, "mitte", "erfurt", 12)
    result = world.broker().place(world.chain)
    assert world.holds("mitte")[0][1].objection.vnfs == ("inspector",)
    assert result["providers"]["mitte"] == []
    assert sites_of(result)["inspector"] == "nord/hamburg"


def test_a_matrix_too_large_for_any_one_site_is_spread(world):
    result = world.broker().place(world.matrix)
    placed = [name for vnfs in result["providers"].values() for name in vnfs]
    assert sorted(placed) == sorted(world.matrix.vnfs)
    booked = sum(
        size.cpu for name in EVERYWHERE for size in world.ledgers[name].usage().sites.values()
    )
    assert booked == 68


def test_traffic_that_a_provider_cannot_carry_takes_another_way(world):
    links = world.infrastructures["mitte"].links
    thin = {name: link._replace(capacity_mbps=100) for name, link in links.items()}
    world.infrastructures["mitte"] = replace(world.infrastructures["mitte"], links=thin)
    assert set(world.broker().place(world.chain)["providers"]) == {"nord", "sued"}
    assert world.holds("mitte")[0][1].objection.links


def test_what_fits_nowhere_leaves_nothing_and_claims_no_proof(world):
    vnfs = {**world.chain.vnfs, "inspector": Vnf.sized("inspector", 500)}
    result = world.broker().place(replace(world.chain, vnfs=vnfs))
    assert (result["providers"], result["status"]) == ({}, "unknown")
    assert "refused a segment" in result["services"][world.chain.name]["reason"]
    assert world.is_idle()
    assert status(world.ledgers["broker"])["unsettled"] == []


def test_an_endpoint_at_a_provider_that_is_down_is_a_refusal_and_a_typo_is_bad_input(world):
    ends = {**world.chain.endpoints, "factory": Endpoint("factory", "munic")}
    with pytest.raises(InputError, match="did you mean 'munich'"):
        world.broker().place(replace(world.chain, endpoints=ends))
    world.faults["sued", "all"] = down
    reason = world.broker().place(world.chain)["services"][world.chain.name]["reason"]
    assert reason == "factory: no provider advertises 'munich'; sued could not be used"


def test_a_hold_that_expires_before_its_commit_undoes_the_others(world):
    def expire():
        with world.ledgers["sued"].writing() as writer:
            for record in writer.records():
                writer.save(replace(record, expires_at=time.time() - 1))

    world.faults["sued", "commit"] = expire
    assert world.broker().place(world.chain)["providers"] == {}
    assert [name for name, step, *_ in world.wire if step == "commit"].count("nord") == 1
    assert world.is_idle()


def test_a_release_that_cannot_be_delivered_is_owed_until_it_is(world):
    world.broker().place(world.chain)
    world.faults["mitte", "all"] = down
    with pytest.raises(PeerError, match="mitte could not be told"):
        world.broker().remove(world.chain.name)
    assert world.broker().recover() == ["mitte"]
    assert world.booked() == {"mitte": ["booked"]}
    world.faults.clear()
    assert world.broker().recover() == []
    assert world.is_idle()


def test_a_hold_that_arrives_after_its_release_is_refused(world):
    ends = {"a": "hannover-ix", "b": "frankfurt-ix"}
    segment = Segment(gateways=ends, links=(Traffic(source="a", target="b", mbps=5),))
    peer, hold = world.peer("mitte"), Hold(segment=segment, seconds=600)
    assert peer.hold("a" * 32, hold, 1).held == peer.hold("a" * 32, hold, 1).held == {"mitte": ()}
    world.peer("mitte", "another").release("a" * 32, 1)
    assert world.booked() == {"mitte": ["reserved"]}
    peer.release("a" * 32, 1)
    peer.release("b" * 32, 1)
    assert peer.hold("b" * 32, hold, 1).objection is not None
    assert world.is_idle()


def test_balance_avoids_the_busy_site_unless_that_costs_too_much(world):
    fill(world, "nord", "berlin", 24)
    rule = Location("north", sites=("berlin", "hamburg"))
    service = Service("one", {"v": Vnf.sized("v", 1)}, locations=(rule,))

    def site(**planning):
        return sites_of(world.broker().place(service, dry_run=True, **planning))["v"]

    assert site() == "nord/berlin"
    assert site(objective="balance") == "nord/hamburg"
    assert site(objective="balance", within_cost=0.2) == "nord/berlin"
    assert site(objective="balance", within_cost=0.3) == "nord/hamburg"


def test_rules_reach_the_provider_that_chooses_its_own_sites(world):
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
    assert world.broker().place(service)["providers"] == {"mitte": ["a", "b", "c"]}
    placed = world.records("mitte")[0].placement.vnfs
    assert [placed[name].site for name in "abc"] == ["kassel", "erfurt", "erfurt"]


def test_a_shared_vnf_goes_to_a_provider_that_shares_its_function(world):
    functions = {"dpi": Function("dpi", (Resources(4),))}
    world.infrastructures["sued"] = replace(world.infrastructures["sued"], functions=functions)
    for name in "first", "second":
        service = Service(name, {"v": Vnf.sized("v", 1, function="dpi", shared=True)})
        assert world.broker().place(service)["providers"] == {"sued": ["v"]}
    assert len(world.ledgers["sued"].usage().instances) == 1
