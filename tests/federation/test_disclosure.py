"""What a provider discloses, and what it is told."""

import json
import re
from dataclasses import replace
from itertools import pairwise

import pytest

from nfv_placer.federation.broker.matching import aggregate
from nfv_placer.federation.example import PROVIDERS
from nfv_placer.federation.messages import HoldRequest, Segment, SegmentVdu, SegmentVnf
from nfv_placer.federation.peers import PeerError
from nfv_placer.federation.provider.advertisement import advertise
from nfv_placer.federation.provider.policy import CURVES, ProviderPolicy, load_policy
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.model.errors import InputError
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Vnf
from nfv_placer.model.usage import IDLE, Usage

POLICY = ProviderPolicy("acme", ("ix",))
PLAIN = {
    "sites": {"a": {"capacity": {"cpu": 100}}, "b": {"capacity": {"cpu": 100}}},
    "nodes": {"ix": {}},
    "links": [
        {"between": ["a", "ix"], "latency": "4 ms", "price": 3},
        {"between": ["b", "ix"], "latency": "1 ms", "price": 1},
    ],
}


def shown(content, usage=IDLE, policy=POLICY):
    advertisement = advertise(policy, parse_infrastructure(content), usage)
    return advertisement.model_copy(update={"issued_at": 0.0, "expires_at": 0.0})


def busy(**cpus):
    return Usage({site: Resources(cpu) for site, cpu in cpus.items()})


def test_networks_that_differ_only_in_private_details_advertise_the_same_bytes():
    hosts = {f"h{n}": {"cpu": 250, "memory": "64 GiB"} for n in range(4)}
    detailed = {
        "sites": {"b": {"capacity": {"cpu": 7}}, "a": {"racks": {"r": {"hosts": hosts}}}},
        "nodes": {"ix": {}, "core": {}, "spare": {}},
        "links": [
            {"between": ["ix", "b"], "latency": "1 ms", "price": 1, "capacity": "3 Gbps"},
            {"between": ["a", "core"], "latency": "1.5 ms", "price": 2, "capacity": "1 Gbps"},
            {"between": ["core", "ix"], "latency": "2.5 ms", "price": 1},
            {"between": ["core", "spare"]},
        ],
    }
    assert shown(PLAIN, busy(a=41)).encode() == shown(detailed, busy(a=447)).encode()
    assert shown(PLAIN, busy(a=41)).encode() != shown(PLAIN, busy(a=46)).encode()


def leaves(content):
    if isinstance(content, dict):
        return [*content, *leaves(list(content.values()))]
    return (
        [leaf for each in content for leaf in leaves(each)]
        if isinstance(content, list)
        else [content]
    )


def test_a_provider_sends_only_public_names_and_rounded_weights(federation):
    broker = federation.broker()
    huge = replace(
        federation.chain,
        name="huge",
        vnfs={**federation.chain.vnfs, "inspector": Vnf.sized("inspector", 99)},
    )
    broker.place(federation.chain)
    broker.place(huge)
    broker.relay(federation.matrix, "nord")
    broker.advertisements()
    broker.remove(federation.chain.name)
    public = {
        *PROVIDERS,
        *["hannover-ix", "frankfurt-ix", "leipzig-ix", "hamburg", "berlin", "munich", "stuttgart"],
        *["format", "nfv-place/advertisement/1", "provider", "issued_at", "expires_at", "mesh"],
        *["weight_range", "peering_points", "sites", "withdrawn", "chooses_sites", "coverage"],
        *["weight", "coordinates", "prices", "between", "price", "latency_ms"],
        *["held", "objection", "vnfs", "crowded", "links"],
        *federation.chain.vnfs,
        *federation.matrix.vnfs,
    }
    assert {step for _, step, *_ in federation.wire} == {
        "advertisement",
        "hold",
        "commit",
        "release",
    }
    for name, step, _, answered in federation.wire:
        content = json.loads(answered or "[]")
        assert {leaf for leaf in leaves(content) if isinstance(leaf, str)} <= public
        if step != "advertisement":
            assert all(isinstance(leaf, str) for leaf in leaves(content))
            continue
        steps = {federation.policies[name].weight(percent / 100) for percent in range(0, 101, 5)}
        assert {each["weight"] for each in (*content["sites"].values(), *content["mesh"])} <= steps


def test_a_provider_learns_nothing_of_the_other_segments(federation):
    federation.broker().place(federation.chain)
    [sent] = [body for name, step, body, _ in federation.wire if (name, step) == ("mitte", "hold")]
    assert not re.search(rb"firewall|balancer|office|factory|hamburg|munich|nord|sued|coast", sent)
    assert set(federation.holds("mitte")[0][0].segment.gateways.values()) == {"frankfurt-ix"} | {
        "hannover-ix"
    }


@pytest.mark.parametrize("hidden", ["kassel", "core-fulda"])
def test_a_hidden_name_is_refused_like_one_that_does_not_exist(federation, hidden):
    for place in hidden, "atlantis":
        member = SegmentVnf(vdus=(SegmentVdu(name="v", cpu=1),), site=place)
        for segment in Segment(vnfs={"v": member}), Segment(gateways={"g": place}):
            with pytest.raises(PeerError, match="400"):
                federation.peer("mitte").hold("a" * 32, HoldRequest(segment=segment, seconds=5), 1)
    answers = [answered for *_, answered in federation.wire]
    assert [each.replace(hidden.encode(), b"atlantis") for each in answers[:2]] == answers[2:]


def test_the_mesh_offers_the_quickest_route_beside_the_cheapest():
    express = {"between": ["a", "b"], "latency": "2 ms", "price": 9}
    mesh = shown({**PLAIN, "links": [*PLAIN["links"], express]}).mesh
    assert [(e.price, e.latency_ms) for e in mesh if e.between == ("a", "b")] == [(4, 5), (9, 2)]


def test_a_site_above_the_threshold_is_withdrawn_but_can_still_be_reached():
    assert list(shown(PLAIN, busy(a=90)).sites) == ["a", "b"]
    infrastructure = aggregate([shown(PLAIN, busy(a=90.1))]).infrastructure
    assert (list(infrastructure.sites), list(infrastructure.nodes)) == (
        ["acme/b"],
        ["ix", "acme/a"],
    )


@pytest.mark.parametrize("curve", [*CURVES, (2, 2, 3, 8)])
def test_weights_are_convex_and_are_normalised_to_one_range(curve):
    policy = replace(POLICY, curve=curve)
    weights = [policy.weight(percent / 100) for percent in range(0, 91, 5)]
    rises = [after - before for before, after in pairwise(weights)]
    assert all(after >= before - 1e-8 >= -1e-8 for before, after in pairwise(rises))
    sites = aggregate([shown(PLAIN, busy(a=90), policy)]).infrastructure.sites
    assert (sites["acme/a"].weight, sites["acme/b"].weight) == pytest.approx((10, 1))


def test_the_scale_of_a_providers_weights_has_no_effect():
    views = [
        aggregate([shown(PLAIN, busy(a=70, b=30), replace(POLICY, curve=curve))]).infrastructure
        for curve in ((1, 2, 5), (1000.001, 1000.002, 1000.005))
    ]
    first, second = (
        [site.weight for site in infrastructure.sites.values()] for infrastructure in views
    )
    assert first == pytest.approx(second, rel=1e-4)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("curve: [1, 5, 6]", "rising, convex curve"),
        ("curve: queu", "did you mean 'queue'"),
        ("withdraw_above: 90", "withdraw_above"),
        ("step: 0", "expected 1% to 100%"),
        ("objectiv: cost", "did you mean 'objective'"),
        ("strategy: fats", "did you mean 'fast'"),
        ("neighbours: {n: {url: 'http://127.0.0.1', at: a, token_env: X}}", "not a peering point"),
        ("neighbours: {n: {url: 'http://me:pw@127.0.0.1', at: ix, token_env: X}}", "no user"),
        ("neighbours: {n: {url: 'http://127.0.0.1', at: ix, token_env: NOT_SET_}}", "not set"),
    ],
)
def test_a_bad_policy_is_refused_with_its_line(tmp_path, line, cause):
    (tmp_path / "p.yaml").write_text(f"provider: acme\npeering_points: [ix]\n{line}\n")
    with pytest.raises(InputError, match=rf"p\.yaml:3: .*{cause}"):
        load_policy(tmp_path / "p.yaml", parse_infrastructure(PLAIN))
