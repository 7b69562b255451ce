"""Across providers, each rule is either enforced on the true sites or refused by name."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from nfv_placer.engine import rules
from nfv_placer.engine.constraints import Exclusion
from nfv_placer.federation.broker.matching import UnknownPlaceError, aggregate
from nfv_placer.federation.in_process import InProcessFederation
from nfv_placer.federation.messages import (
    HoldRequest,
    RelayOptions,
    Segment,
    SegmentAffinity,
    SegmentLink,
    SegmentVdu,
    SegmentVnf,
)
from nfv_placer.federation.peers import PeerError
from nfv_placer.model import rules as stated
from nfv_placer.model.errors import Ignored, UnsupportedRuleError
from nfv_placer.model.infrastructure import Flavour
from nfv_placer.model.policies import Affinity, CustomPolicy, Location, Subscriber, Target
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Decomposition, Link, Option, Service, Vdu, Vnf
from nfv_placer.model.subsets import RevenueModel
from nfv_placer.verify import find_violations
from tests.federation.helpers import down
from tests.federation.test_broker import fill
from tests.random_problems import FEATURES, random_problem
from tests.support import install_rule

PAIR = Service("pair", {name: Vnf.sized(name, 1) for name in "ab"})
BOTH = Target("a"), Target("b")
PREMIUM = replace(PAIR, subscriber=Subscriber(tier="premium"))


def submit(federation, how, service):
    broker = federation.broker()
    return broker.relay(service, "nord") if how == "relay" else broker.place(service)


def change_site(federation, provider, name, **changes):
    infrastructure = federation.infrastructures[provider]
    sites = {**infrastructure.sites, name: replace(infrastructure.sites[name], **changes)}
    federation.infrastructures[provider] = replace(infrastructure, sites=sites)


def add_cards(federation, provider, name, count, price=0.0):
    site = federation.infrastructures[provider].sites[name]
    capacity = site.capacity._replace(named={"card": count})
    prices = replace(site.price, resources={"card": price})
    change_site(federation, provider, name, capacity=capacity, price=prices)


def needing_cards(**counts):
    return Service("cards", {n: Vnf.sized(n, 1, resources={"card": c}) for n, c in counts.items()})


def true_sites(federation):
    records = [record for name in federation.policies for record in federation.records(name)]
    return {name: vnf.site for each in records for name, vnf in each.placement.vnfs.items()}


@pytest.mark.parametrize("how", ["place", "relay"])
def test_a_custom_rule_is_refused_by_name(federation, monkeypatch, tmp_path, how):
    install_rule(monkeypatch, tmp_path)
    spread = CustomPolicy("two_sites", "Spread", properties={"min_sites": 2})
    with pytest.raises(UnsupportedRuleError, match=r"two_sites \(nfv_placer.rules.Spread\)"):
        submit(federation, how, replace(PAIR, custom_policies=(spread,)))
    assert federation.is_idle()


@pytest.mark.parametrize("how", ["place", "relay"])
def test_a_rule_added_to_the_engine_is_refused_where_it_applies(federation, monkeypatch, how):
    def constraints(demand):
        if demand.service.subscriber.tier == "premium":
            yield Exclusion(range(len(demand.vnfs)), demand.network.carbon <= 3, lambda site: "")

    rule = SimpleNamespace(
        __name__="clean_power", constraints=constraints, requirements=lambda _: ()
    )
    monkeypatch.setattr(rules, "RULES", (*rules.RULES, rule))
    # mitte hides its sites. Their mean carbon keeps the rule, but its cheapest site does not.
    change_site(federation, "mitte", "kassel", carbon=5)
    change_site(federation, "mitte", "erfurt", carbon=0)
    with pytest.raises(UnsupportedRuleError, match="cannot enforce the rule clean_power"):
        submit(federation, how, PREMIUM)
    assert federation.is_idle()
    assert submit(federation, how, PAIR)["providers"]


@pytest.mark.parametrize("how", ["place", "relay"])
def test_an_added_rule_sees_what_the_matching_leaves_out(federation, monkeypatch, how):
    def constraints(demand):
        if any(vnf.vim_drivers for vnf in demand.vnfs):
            yield Exclusion([0], demand.network.carbon <= 3, lambda site: "")

    rule = SimpleNamespace(__name__="managed", constraints=constraints, requirements=lambda _: ())
    monkeypatch.setattr(rules, "RULES", (*rules.RULES, rule))
    service = Service("s", {"a": Vnf.sized("a", 1, vim_drivers=frozenset({"mock"}))})
    with pytest.raises(UnsupportedRuleError, match="cannot enforce the rule managed"):
        submit(federation, how, service)


@pytest.mark.parametrize("how", ["place", "relay"])
def test_soft_rules_volumes_and_ignored_entries_pass_through(federation, how):
    vnf = Vnf("a", (Vdu("v", 1, storage_mib=9, count=2, volume_mib=9),))
    rule = Affinity("spread", (Target("a", "v"),), "site", apart=True, soft=True)
    service = Service("s", {"a": vnf}, affinities=(rule,), ignored=(Ignored("f", 1, "this"),))
    result = submit(federation, how, service)
    assert result["providers"]
    entries = (result if how == "relay" else result["services"]["s"])["ignored"]
    assert entries == [{"file": "f", "line": 1, "what": "this"}]


@pytest.mark.parametrize("enforcer", ["the broker", "relaying", "the provider"])
def test_a_new_kind_of_rule_is_refused_by_default(federation, monkeypatch, enforcer):
    new = stated.StatedRule("new", "the new rule", None)
    monkeypatch.setattr(stated, "stated_rules", lambda service: [new])
    if enforcer == "the provider":
        with pytest.raises(PeerError, match="400"):
            federation.peer("nord").hold("a" * 32, HoldRequest(segment=Segment(), seconds=5), 1)
        assert b"the provider cannot enforce the new rule" in federation.wire[-1][-1]
    else:
        with pytest.raises(UnsupportedRuleError, match=f"{enforcer} cannot enforce the new rule"):
            submit(federation, "relay" if enforcer == "relaying" else "place", PAIR)


@pytest.mark.parametrize("how", ["place", "relay"])
@pytest.mark.parametrize("inside", [{"hosts": ("elbe-1",)}, {"zones": ("z",)}])
def test_hosts_and_zones_cannot_be_named(federation, how, inside):
    with pytest.raises(UnsupportedRuleError, match="the Location rule pin: providers do not show"):
        submit(federation, how, replace(PAIR, locations=(Location("pin", **inside),)))


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"links": (Link("a", "b", max_latency_ms=9),)}, "max_latency of a -> b"),
        ({"links": (Link("a", "b", max_jitter_ms=9),)}, "max_jitter of a -> b"),
        ({"subscriber": Subscriber(budget=9)}, "budget"),
        ({"subscriber": Subscriber(ban=("sued",))}, "ban"),
        ({"locations": (Location("here", sites=("berlin",)),)}, "Location rule here"),
        ({"locations": (Location("here", providers=("nord",)),)}, "Location rule here"),
        ({"locations": (Location("here", exclude=("berlin",)),)}, "Location rule here"),
        ({"affinities": (Affinity("close", BOTH, "site"),)}, "rule close"),
        ({"affinities": (Affinity("far", BOTH, "provider", apart=True),)}, "rule far"),
        ({"vnfs": {"a": Vnf.sized("a", 1, function="f", shared=True)}}, "shared VNF a"),
        (
            {"decompositions": {"a": Decomposition("d", "a", {"o": Option.chain("o", ("b",))})}},
            "Decomposition d",
        ),
    ],
)
def test_relaying_refuses_what_it_would_lose(federation, changes, named):
    with pytest.raises(UnsupportedRuleError, match=f"relaying cannot enforce the {named}"):
        submit(federation, "relay", replace(PAIR, **changes))
    assert not federation.wire


@pytest.mark.parametrize(
    ("vnf", "changes"),
    [
        ({"site": "berlin"}, {}),
        ({}, {"links": (SegmentLink(source="a", target="b", mbps=1, max_latency_ms=9),)}),
        ({}, {"affinities": (SegmentAffinity(targets=(("a", None, None),), scope="site"),)}),
    ],
)
def test_a_provider_refuses_to_relay_what_it_would_lose(federation, vnf, changes):
    vnfs = {name: SegmentVnf(vdus=(SegmentVdu(name="v", cpu=1),), **vnf) for name in "ab"}
    relay = RelayOptions(answer_within=9)
    hold = HoldRequest(segment=Segment(vnfs=vnfs, **changes), seconds=5, relay=relay)
    with pytest.raises(PeerError, match="400"):
        federation.peer("nord").hold("a" * 32, hold, 1)
    assert b"relaying cannot enforce" in federation.wire[-1][-1]


@pytest.mark.parametrize("how", ["place", "relay"])
@pytest.mark.parametrize(
    ("erfurt", "others", "vnf", "changes"),
    [
        ({"tags": frozenset("t")}, {}, {}, {"locations": (Location("l", tags=("t",)),)}),
        ({}, {"runtimes": frozenset(["vm"])}, {"runtime": "dpdk"}, {}),
        ({}, {"runtimes": frozenset(["vm"])}, {}, {"subscriber": Subscriber(fast_setup=True)}),
        ({}, {"excluded_functions": frozenset("f")}, {"function": "f"}, {}),
        ({}, {}, {}, {"locations": (Location("l", near="leipzig-ix", within_km=110),)}),
    ],
)
def test_a_condition_that_one_hidden_site_meets_leads_there(
    federation, how, erfurt, others, vnf, changes
):
    for provider, infrastructure in list(federation.infrastructures.items()):
        for name in infrastructure.sites:
            change_site(federation, provider, name, **(erfurt if name == "erfurt" else others))
    submit(federation, how, Service("one", {"v": Vnf.sized("v", 1, **vnf)}, **changes))
    assert true_sites(federation) == {"v": "erfurt"}


@pytest.mark.parametrize("fault", ["withdrawn", "fails"])
def test_a_vendors_site_rule_still_applies_when_that_site_cannot_be_used(federation, fault):
    if fault == "withdrawn":
        fill(federation, "nord", "berlin", 31)
    else:
        federation.faults["nord", "hold"] = down
    rule = Location("vendor", sites=("berlin",), if_known=True)
    assert submit(federation, "place", replace(PAIR, locations=(rule,)))["providers"] == {}


def test_a_vendors_rule_for_sites_that_nobody_shows_is_noted(federation):
    rule = Location("vendor", sites=("atlantis",), if_known=True)
    result = submit(federation, "place", replace(PAIR, locations=(rule,)))
    assert result["notes"] == ["pair: vendor is not applied: no provider shows its sites"]


def test_a_resource_is_advertised_with_its_price_and_never_its_count(federation):
    def advertised(count):
        add_cards(federation, "nord", "berlin", count, price=1.5)
        return federation.peer("nord").advertisement(1).sites

    assert advertised(1) == advertised(7)
    assert [offer.resources for offer in advertised(1).values()] == [{"card": 1.5}, {}]
    assert advertised(0)["berlin"].resources == {}


def test_a_flavours_resources_reach_the_broker(federation):
    flavours = (Flavour("large", Resources(8, 1024, named={"card": 1})),)
    change_site(federation, "nord", "berlin", flavours=flavours)
    sites = aggregate([federation.peer("nord").advertisement(1)]).infrastructure.sites
    assert sites["nord/berlin"].flavours == flavours


def test_messages_without_resources_have_no_field_that_an_older_peer_would_refuse(federation):
    federation.broker().place(federation.chain)
    assert not any(b"resources" in sent + answered for *_, sent, answered in federation.wire)


def test_a_standard_resource_cannot_be_sent_as_a_named_one():
    with pytest.raises(ValueError, match="belongs to a standard resource"):
        SegmentVdu(name="v", cpu=1, resources={"cpu": 0})


def test_resources_are_priced_and_booked_at_a_hidden_site(federation):
    add_cards(federation, "mitte", "erfurt", 2, price=1.5)
    add_cards(federation, "nord", "berlin", 2, price=4)
    result = submit(federation, "place", needing_cards(v=2))
    assert result["objective"]["value"] == pytest.approx(0.025 + 2 * 1.5)
    assert federation.ledgers["mitte"].usage().sites["erfurt"].named == {"card": 2}


@pytest.mark.parametrize(
    ("how", "strategy"), [("place", "exact"), ("relay", "exact"), ("relay", "subset-growth")]
)
def test_vnfs_are_divided_among_the_providers_that_have_the_cards(federation, how, strategy):
    add_cards(federation, "nord", "berlin", 1)
    add_cards(federation, "sued", "stuttgart", 1)
    federation.change("nord", revenue_model=RevenueModel(), strategy=strategy)
    submit(federation, how, needing_cards(a=1, b=1))
    assert sorted(true_sites(federation).values()) == ["berlin", "stuttgart"]


def test_a_resource_that_nobody_advertises_is_named_in_the_refusal(federation):
    result = submit(federation, "place", needing_cards(v=1))
    assert "card" in result["services"]["cards"]["reason"]
    assert {step for _, step, *_ in federation.wire} == {"advertisement"}


@pytest.mark.parametrize("disclose", ["sites", "peering_points"])
def test_the_joined_segments_of_random_services_keep_every_rule(disclose):
    kinds = [kind for kind in FEATURES if kind not in ("sharing", "direct", "budget")]
    kinds.append("named_resources")
    placed = 0
    for seed in range(100, 160):
        (service, *_), whole, _, usage = random_problem(seed, kinds)
        sites = {n: replace(e, provider=e.provider or f"own-{n}") for n, e in whole.sites.items()}
        whole = replace(whole, sites=sites)
        federation = InProcessFederation(whole, disclose=disclose, withdraw_above=1.0)
        try:
            plan = federation.place(service, usage)
        except (UnsupportedRuleError, UnknownPlaceError):
            continue
        assert not plan.admitted or find_violations(plan, [service], whole, usage) == []
        placed += len(plan.admitted)
    assert placed >= 10
