"""A grant enforces the rules of its VNFD and of the plan that it follows, or names the rule."""

import json
from dataclasses import replace
from uuid import NAMESPACE_URL, uuid5

import pytest

from nfv_placer.deployment import book
from nfv_placer.descriptors import parse_service
from nfv_placer.model.policies import Location
from nfv_placer.server.granting import decision, instances, packages
from nfv_placer.server.granting.instances import VnfInstance
from nfv_placer.server.granting.request import read_request
from tests.descriptors.dialects import samples
from tests.server.granting.manager import nsd, request, site, vim, zipped, zones
from tests.server.granting.nfvo import ALL, Nfvo, apart, notes
from tests.server.samples import SPREAD
from tests.support import install_rule


def policy(kind, *targets, **properties):
    content = {"type": f"nfv_placer.policies.{kind}", "properties": properties}
    return content | ({"targets": list(targets)} if targets else {})


def pair(**policies):
    """An NSD of the VNFs `left` and `right`. Instances follow them in that order."""
    content = nsd("core", "left", "right")
    content["topology_template"]["policies"] = [{name: each} for name, each in policies.items()]
    return content


def site_with_resource(count):
    return {
        "price": {"cpu": 2, "resources": {"anything": 10}},
        "hosts": {"h": {"cpu": 99, "resources": {"anything": count}}},
    }


def booked_resources(nfvo):
    sites = nfvo.context.ledger.usage().sites
    return {name: dict(used.named) for name, used in sites.items() if used.named}


@pytest.mark.parametrize(
    "rule",
    [
        policy("Location", exclude=["cheap"]),
        policy("Subscriber", ban=["cheap"]),
        policy("Subscriber", fast_setup=True),
        policy("Profile", "vnf", runtime="container"),
    ],
)
def test_a_vnfd_rule_restricts_the_site(rule, ledger):
    sites = {
        "cheap": site(1, "a", runtimes=["vm"]),
        "costly": site(2, "a", runtimes=["vm", "container"]),
    }
    nfvo = Nfvo(ledger, sites, {"rule": rule})
    assert vim(nfvo.request_grant("INSTANTIATE", add=ALL)) == "costly"
    nfvo.refusal("INSTANTIATE", "i2", add=ALL)


@pytest.mark.parametrize(
    ("rule", "label"),
    [
        (policy("Subscriber", budget=100), "the budget of rule"),
        (SPREAD, "the rule rule (nfv_placer.rules.Spread)"),
    ],
)
def test_a_vnfd_rule_that_a_grant_cannot_enforce_is_named(
    rule, label, ledger, monkeypatch, tmp_path
):
    install_rule(monkeypatch, tmp_path)
    nfvo = Nfvo(ledger, {"one": site(1, "a")}, {"rule": rule})
    assert f"a grant cannot enforce {label}" in nfvo.refusal("INSTANTIATE", add=ALL)


def test_a_binding_constraint_on_servers_needs_a_scope_that_placement_knows(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "a")})
    refusal = nfvo.refusal("INSTANTIATE", add=ALL, rules=apart(scope="L2_NETWORK"))
    assert "cannot enforce placementConstraints[0]" in refusal
    optional = apart(best_effort=True, scope="L2_NETWORK")
    assert "left to the VIM" in notes(nfvo.request_grant("INSTANTIATE", add=ALL, rules=optional))


def test_named_resources_are_booked_priced_and_freed_with_the_servers(ledger):
    needs = {"needs": policy("Profile", "vnf", resources={"anything": 6})}
    nfvo = Nfvo(ledger, {"cheap": site(1, "a", 99), "costly": site_with_resource(9)}, needs)
    assert "booked anything" in notes(nfvo.request_grant("INSTANTIATE", add=ALL))
    assert booked_resources(nfvo) == {"costly": {"anything": 6}}
    with ledger.reading() as view:
        assert view.record("", "vnf-i1").placement.cost.resources == 60
    scaled = nfvo.request_grant("SCALE", add=["worker"])
    assert booked_resources(nfvo) == {"costly": {"anything": 8}}
    assert "anything" in nfvo.refusal("SCALE", add=["worker"])
    instances.roll_back(nfvo.context, "i1", scaled["vnfLcmOpOccId"])
    nfvo.request_grant("SCALE", remove=["worker"])
    assert booked_resources(nfvo) == {"costly": {"anything": 4}}
    nfvo.request_grant("TERMINATE")
    assert booked_resources(nfvo) == {}


def test_servers_beyond_a_plan_take_the_named_resources_of_its_profile(ledger):
    nfvo = Nfvo(ledger, {"one": site_with_resource(4)})
    nfvo.book(pair(needs=policy("Profile", "left", resources={"anything": 3})))
    nfvo.request_grant("INSTANTIATE", add=ALL)
    assert booked_resources(nfvo) == {"one": {"anything": 3}}
    nfvo.request_grant("SCALE", add=["worker"])
    assert booked_resources(nfvo) == {"one": {"anything": 4}}
    assert "anything" in nfvo.refusal("SCALE", add=["worker"])


def three_zones(ledger):
    """Each VNF of the pair fills one zone, and the third has capacity for two more workers."""
    nfvo = Nfvo(ledger, {"one": site(1, "abc", 7)})
    nfvo.book(pair(separate=policy("AntiAffinity", "left", "right", scope="zone")))
    used = [zones(nfvo.request_grant("INSTANTIATE", name, add=ALL)) for name in ("i1", "i2")]
    return nfvo, set("abc").difference(*used)


def test_servers_beyond_a_plan_keep_its_anti_affinity_with_each_other(ledger):
    nfvo, free = three_zones(ledger)
    assert set(zones(nfvo.request_grant("SCALE", "i1", add=["worker"]))) == free
    assert "the rule separate of core" in nfvo.refusal("SCALE", "i2", add=["worker"])
    nfvo.request_grant("SCALE", "i1", remove=["worker"])
    assert set(zones(nfvo.request_grant("SCALE", "i2", add=["worker"]))) == free


def test_concurrent_growth_of_two_vnfs_keeps_their_anti_affinity(ledger, monkeypatch):
    nfvo, _ = three_zones(ledger)
    write_response = decision.grant_to_dict

    def grow_the_other_first(*arguments):
        monkeypatch.setattr(decision, "grant_to_dict", write_response)
        nfvo.request_grant("SCALE", "i2", add=["worker"])
        return write_response(*arguments)

    monkeypatch.setattr(decision, "grant_to_dict", grow_the_other_first)
    with pytest.raises(decision.ProblemError, match="the rule separate of core"):
        nfvo.request_grant("SCALE", "i1", add=["worker"])
    assert nfvo.cpu() == {"one": 17}


def test_servers_beyond_a_plan_keep_its_affinity(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "ab", 17)})
    nfvo.book(pair(close=policy("Affinity", "left", "right", scope="zone")))
    (zone,) = set(zones(nfvo.request_grant("INSTANTIATE", add=ALL)))
    assert zones(nfvo.request_grant("SCALE", add=["worker"])) == [zone]
    assert "the rule close of core" in nfvo.refusal("SCALE", add=["worker"])


def test_a_host_rule_between_vnfs_is_booked_and_noted(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "ab", 99)})
    nfvo.book(pair(separate=policy("AntiAffinity", "left", "right", scope="host")))
    granted = nfvo.request_grant("INSTANTIATE", add=(*ALL, "worker"))
    assert len(set(granted["additionalParams"]["nfv_place"]["hosts"].values())) == 1
    assert "separate holds only in the bookings" in notes(granted)


def book_with_location(nfvo, **conditions):
    service = parse_service(pair(), attachments={"box.zip": nfvo.package})
    rule = Location("where", ("left",), **conditions)
    book(nfvo.context, [replace(service, locations=(rule,))])
    nfvo.request_grant("INSTANTIATE", add=ALL)


def test_servers_beyond_a_plan_stay_in_its_zones(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "abc", 7)})
    book_with_location(nfvo, zones=("b",))
    assert "where" in nfvo.refusal("SCALE", add=["worker"])


def test_servers_beyond_a_plan_that_names_hosts_are_refused(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "ab", 99)})
    book_with_location(nfvo, hosts=("host-b",))
    assert "cannot enforce the hosts of where" in nfvo.refusal("SCALE", add=["worker"])


def test_traffic_in_a_vnfd_is_refused(ledger):
    nfvo = Nfvo(ledger, {"west": site(1, "a")})
    overlay = samples.chain_overlay("vnf")
    vnfd = samples.vnfd("router", policies=overlay["policies"][0])
    vnfd["topology_template"]["node_templates"] |= overlay["node_templates"]
    packages.onboard(nfvo.context, zipped({"vnfd.yaml": vnfd}))
    assert "cannot enforce the link users -> vnf" in nfvo.refusal("INSTANTIATE", vnfdId="router")


def test_a_budget_covers_the_servers_that_all_instances_add(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "a", 99)})
    nfvo.book(pair(terms=policy("Subscriber", budget=18)))
    for name in "i1", "i2":
        nfvo.request_grant("INSTANTIATE", name, add=ALL)
    nfvo.request_grant("SCALE", "i1", add=["worker"])
    assert nfvo.refusal("SCALE", "i2", add=["worker"]) == (
        "the budget of core is 18, and with these servers it would cost 20"
    )
    nfvo.request_grant("SCALE", "i2", add=["master"])


def test_a_custom_rule_allows_the_planned_servers_and_no_more(ledger, monkeypatch, tmp_path):
    install_rule(monkeypatch, tmp_path)
    nfvo = Nfvo(ledger, {"cheap": site(1, "a", 99), "costly": site(2, "a", 99)})
    nfvo.book(pair(resilient=SPREAD))
    vims = {vim(nfvo.request_grant("INSTANTIATE", name, add=ALL)) for name in ("i1", "i2")}
    assert vims == {"cheap", "costly"}
    assert "cannot enforce the rule resilient" in nfvo.refusal("SCALE", add=["worker"])
    nfvo.request_grant("HEAL", add=ALL, remove=ALL)


def test_a_package_that_is_named_for_a_native_vnf_keeps_its_own_rules(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "a", 99)}, {"rule": policy("Location", exclude=["one"])})
    native = {"type": "nfv_placer.nodes.VNF", "properties": {"cpu": 4, "memory": "4 GiB"}}
    nfvo.book(samples.template({"vm": native}) | {"metadata": {"template_name": "web"}})
    hints = {"nfv_place": {"service": "web", "vnf": "vm"}}
    only_a_worker = [{"id": "w", "type": "COMPUTE", "vduId": "worker"}]
    assert "rule" in nfvo.refusal("INSTANTIATE", addResources=only_a_worker, additionalParams=hints)


def test_a_memo_of_the_first_release_is_read_whole():
    memo = {
        "id": "i1",
        "vnfd_id": "box",
        "flavour_id": "simple",
        "name": "box",
        "function": "router",
        "runtime": "vm",
        "site": "one",
        "seat": ["core", "left", 1],
        "units": [["worker-0", "worker", "d1", [3.0, 1024.0, 0.0], "large", "h1", "worker-2"]],
        "groups": [["zone", True, ["worker"]]],
        "adopted": False,
    }
    instance = VnfInstance.from_memo(memo)
    (server,) = instance.vnfcs
    assert (server.size.cpu, server.host, server.planned) == (3, "h1", "worker-2")
    assert json.loads(json.dumps(instance.to_memo())) == memo | {"resources": {}}


def test_a_request_has_the_same_grant_id_as_in_the_first_release():
    body = request("SCALE", vnfLcmOpOccId="o1", additionalParams={"nfv_place": {"site": "one"}})
    dumped = read_request(json.dumps(body).encode()).model_dump_json()
    assert str(uuid5(NAMESPACE_URL, dumped)) == "b0d3d6a1-7e11-51ff-8bcc-f97ef994d2c6"
