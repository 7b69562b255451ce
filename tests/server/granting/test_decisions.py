import json
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from random import Random

import pytest
import yaml

from nfv_placer.deployment import book, remove, replan
from nfv_placer.descriptors import parse_service
from nfv_placer.fragments import cut
from nfv_placer.fragments.writers import vnfd
from nfv_placer.server.granting import instances, packages
from nfv_placer.server.granting.decision import grant
from nfv_placer.server.granting.request import read_request
from tests.descriptors.dialects import samples
from tests.server.granting.manager import FLAVOURS, nsd, request, site, vim, zipped, zones
from tests.server.granting.nfvo import ALL, Nfvo, apart, notes
from tests.server.samples import document


def test_lifecycle_from_instantiate_to_terminate(ledger):
    nfvo = Nfvo(ledger, {"two": site(1, "ab"), "three": site(2, "xyz"), "flat": {}})
    first = nfvo.request_grant("INSTANTIATE", add=["worker"] * 2 + ["master"], rules=apart())
    assert vim(first) == "two" and sorted(zones(first)[:2]) == ["a", "b"]
    assert nfvo.cpu() == {"two": 7}
    # Running servers occupy both zones, and a VNF cannot change its VIM.
    assert nfvo.refusal("SCALE", add=["worker"], rules=apart(2)) == (
        "placementConstraints[0] cannot be kept: two has no capacity to give worker-0, worker-1 "
        "and worker-2 a zone each, with worker-0 and worker-1 left in place"
    )

    nfvo.request_grant("SCALE", remove=["worker"])
    assert nfvo.cpu() == {"two": 4}
    assert zones(nfvo.request_grant("SCALE", add=["worker"], rules=apart(1))) == [zones(first)[1]]
    healed = nfvo.request_grant("HEAL", add=ALL, remove=ALL)
    assert sorted(zones(healed)[1:]) == ["a", "b"] and nfvo.cpu() == {"two": 7}
    # Either worker may be meant, and naming the wrong zone would put both in one.
    assert zones(nfvo.request_grant("HEAL", add=["worker"], remove=["worker"])) == [None]
    assert len(nfvo.request_grant("TERMINATE", remove=ALL)["removeResources"]) == 3
    assert nfvo.cpu() == {}


def test_a_constraint_decides_the_site_and_best_effort_spreads_as_far_as_it_can(ledger):
    nfvo = Nfvo(ledger, {"two": site(1, "ab", 20), "three": site(2, "xyz", 20)})
    three = nfvo.request_grant("INSTANTIATE", add=["worker"] * 3 + ["master"], rules=apart())
    assert sorted(zones(three)[:3]) == ["x", "y", "z"]
    six = {"add": ["worker"] * 6 + ["master"]}
    nfvo.refusal("INSTANTIATE", "i2", **six, rules=apart())
    spread = nfvo.request_grant("INSTANTIATE", "i2", **six, rules=apart(best_effort=True))
    assert sorted(zones(spread)[:6]) == list("xxyyzz") and "3 at a time" in notes(spread)


def test_host_anti_affinity_holds_and_a_vdu_prefers_one_zone(ledger):
    hosts = {f"h{n}": {"cpu": 3, "zone": zone} for n, zone in enumerate("abcb")}
    nfvo = Nfvo(ledger, {"one": {"hosts": hosts}})
    granted = nfvo.request_grant("INSTANTIATE", add=ALL, rules=apart(scope="NFVI_NODE"))
    assert zones(granted)[1:] == ["b", "b"]
    assert len(set(granted["additionalParams"]["nfv_place"]["hosts"].values())) == 3
    together = [("AFFINITY", "NFVI_NODE", "worker", 2, False)]
    nfvo.refusal("SCALE", add=["worker"], rules=together)


def test_a_vnfd_rule_holds_when_the_request_omits_it(ledger):
    rule = {"spread": samples.policy("AntiAffinityRule", "worker", scope="zone")}
    nfvo = Nfvo(ledger, {"one": site(1, "abc", 20)}, rule)
    first = zones(nfvo.request_grant("INSTANTIATE", add=ALL))[1:]
    assert sorted(first + zones(nfvo.request_grant("SCALE", add=["worker"]))) == ["a", "b", "c"]


def test_a_grant_uses_the_sites_flavours_and_vim_until_it_is_full(ledger):
    known = site(2, "a", 10, flavours=FLAVOURS, vim={"driver": "mock", "vim_id": "uuid-1"})
    nfvo = Nfvo(ledger, {"cheap-but-unknown": site(1, "a", 99), "known": known})
    granted = nfvo.request_grant("INSTANTIATE", add=ALL)
    chosen = granted["vimAssets"]["computeResourceFlavours"]
    flavours = {each["vnfdVirtualComputeDescId"]: each["vimFlavourId"] for each in chosen}
    assert (vim(granted), flavours) == ("uuid-1", {"master": "small", "worker": "large"})
    assert nfvo.cpu() == {"known": 10}
    nfvo.refusal("INSTANTIATE", "i2", add=ALL)
    nfvo.refusal("SCALE", add=["master"])
    nfvo.request_grant("HEAL", add=ALL, remove=ALL)


def test_what_a_request_does_not_list_is_counted_from_the_vnfd(ledger):
    nfvo = Nfvo(ledger, {"flat": {}})
    assert "lacks master" in notes(nfvo.request_grant("INSTANTIATE", add=["worker"]))
    assert nfvo.cpu() == {"flat": 4}
    nfvo.request_grant("SCALE_TO_LEVEL")
    nfvo.request_grant("INSTANTIATE", "i2")
    assert nfvo.cpu() == {"flat": 14}
    assert "did you mean 'worker'" in nfvo.refusal("INSTANTIATE", "i3", add=["wroker"])
    assert "onboarded" in nfvo.refusal("INSTANTIATE", "i3", vnfdId="other")


def test_retries_and_rollbacks_leave_one_booking(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "a", 14)})
    body = request("INSTANTIATE", add=ALL)
    parsed = read_request(json.dumps(body).encode())
    with ThreadPoolExecutor(4) as threads:
        answers = list(threads.map(lambda _: grant(nfvo.context, parsed, 60), range(4)))
    assert answers == [answers[0]] * 4 and nfvo.cpu() == {"one": 7}
    nfvo.request_grant("INSTANTIATE", add=ALL)
    assert nfvo.cpu() == {"one": 7}
    for granted in nfvo.request_grant("SCALE", add=["worker"]), None:
        granted = granted or nfvo.request_grant("TERMINATE")
        instances.roll_back(nfvo.context, "i1", "another operation")
        assert nfvo.cpu() != {"one": 7}
        instances.roll_back(nfvo.context, "i1", granted["vnfLcmOpOccId"])
        assert nfvo.cpu() == {"one": 7}


def test_a_new_package_resizes_the_servers(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "a", 99)})
    bigger = samples.vnfd("box2", {"master": samples.vdu(1), "worker": samples.vdu(10)})
    packages.onboard(nfvo.context, zipped({"vnfd.yaml": bigger}))
    nfvo.request_grant("INSTANTIATE", add=ALL)
    nfvo.request_grant("CHANGE_VNFPKG", add=ALL[1:], remove=ALL[1:], dstVnfdId="box2")
    assert nfvo.cpu() == {"one": 21}


def test_an_adopted_instance_can_shrink_and_grows_only_at_a_known_site(ledger):
    nfvo = Nfvo(ledger, {"cheap": site(1, "ab"), "costly": site(2, "ab")})
    for granted in (
        nfvo.request_grant("HEAL", add=ALL, remove=ALL),
        nfvo.request_grant("TERMINATE", remove=ALL),
    ):
        assert "vimConnectionInfo" not in granted and nfvo.cpu() == {}
    assert "site is unknown" in nfvo.refusal("SCALE", add=["worker"])
    hinted = {"add": ["worker"], "additionalParams": {"nfv_place": {"site": "costly"}}}
    assert "zones are unknown" in nfvo.refusal("SCALE", rules=apart(1), **hinted)
    assert vim(nfvo.request_grant("SCALE", **hinted)) == "costly" and nfvo.cpu() == {"costly": 3}


def test_grants_follow_a_booked_plan_and_book_only_what_it_lacks(ledger):
    nfvo = Nfvo(ledger, {"cheap": site(1, "ab", 99), "costly": site(2, "xyz", 7)})
    placement = nfvo.book(nsd("core", "left", "right", at="costly"), ttl=600)
    hints = {"nfv_place": {"service": "core", "vnf": "right"}}
    right = nfvo.request_grant("INSTANTIATE", "i1", add=ALL, additionalParams=hints)
    left = nfvo.request_grant("INSTANTIATE", "i2", add=ALL)
    for name, granted in ("left", left), ("right", right):
        assert vim(granted) == "costly" and granted["additionalParams"]["nfv_place"]["vnf"] == name
        assert zones(granted) == [each.host[-1] for each in placement.vnfs[name].servers]
    assert nfvo.cpu() == {"costly": 14}
    with ledger.reading() as view:
        assert view.record("", "core").state == "booked"
    assert "core/right" in nfvo.refusal("INSTANTIATE", "i3", add=ALL, additionalParams=hints)
    assert vim(nfvo.request_grant("INSTANTIATE", "i3", add=ALL)) == "cheap"

    nfvo.request_grant("SCALE", "i1", add=["worker"])
    assert nfvo.cpu() == {"cheap": 7, "costly": 17}
    nfvo.request_grant("SCALE", "i1", remove=["worker"] * 2)
    nfvo.request_grant("SCALE", "i1", add=["worker"])
    nfvo.request_grant("TERMINATE", "i2")
    assert nfvo.cpu() == {"cheap": 7, "costly": 14}
    assert vim(nfvo.request_grant("INSTANTIATE", "i4", add=ALL)) == "costly"

    # Once its plan is gone, an instance that grows books all its servers itself.
    remove(nfvo.context, "core", force=True)
    nfvo.request_grant("SCALE", "i4", add=["master"])
    assert nfvo.cpu() == {"cheap": 7, "costly": 8}


def test_a_replan_does_not_move_what_a_manager_runs(ledger):
    nfvo = Nfvo(ledger, {"cheap": site(1, "ab", 12, flavours=FLAVOURS), "costly": site(9, "ab")})
    nfvo.request_grant("INSTANTIATE", add=ALL, rules=apart())
    assert replan(nfvo.context) == []
    assert [each.outcome(False) for each in replan(nfvo.context, drain=["cheap"])] == ["refused"]


def test_a_generated_vnfd_finds_its_plan(ledger):
    nfvo = Nfvo(ledger, {"cheap": site(1, "a", 5), "costly": site(2, "x")})
    service = parse_service(document("web", 5.5))
    plan = book(nfvo.context, [service]).plan
    (fragment,) = cut(plan, [service], nfvo.context.infrastructure)
    written = yaml.safe_load(vnfd.render(fragment, fragment.members["vm"]))
    info = packages.onboard(nfvo.context, zipped({"vnfd.yaml": written}))
    granted = nfvo.request_grant(
        "INSTANTIATE", add=["vm"], vnfdId=info["vnfdId"], flavourId="default"
    )
    assert zones(granted) == ["x"] and nfvo.cpu() == {"costly": 5.5}


@pytest.mark.parametrize("seed", range(8))
def test_growth_is_refused_exactly_when_brute_force_finds_no_hosts(seed, ledger):
    random = Random(seed)
    hosts = {
        f"h{n}": {"cpu": random.choice((4, 7, 10)), "zone": random.choice("abc")} for n in range(4)
    }
    nfvo = Nfvo(ledger, {"one": {"hosts": hosts}})
    kind, scope = [*product(("AFFINITY", "ANTI_AFFINITY"), ("ZONE", "NFVI_NODE"))][seed % 4]

    def is_feasible(master, workers):
        places = {hosts[each]["zone"] if scope == "ZONE" else each for each in workers}
        fits = all(3 * workers.count(h) + (h == master) <= hosts[h]["cpu"] for h in hosts)
        return fits and len(places) == (1 if kind == "AFFINITY" else len(workers))

    granted = nfvo.request_grant("INSTANTIATE", add=["master", "worker"])
    for more in 1, 3, 2, 1, 1:
        master, *workers = granted["additionalParams"]["nfv_place"]["hosts"].values()
        assert is_feasible(master, workers)
        fields = {"add": ["worker"] * more, "rules": [(kind, scope, "worker", len(workers), False)]}
        if any(is_feasible(master, [*workers, *new]) for new in product(hosts, repeat=more)):
            granted = nfvo.request_grant("SCALE", **fields)
        else:
            nfvo.refusal("SCALE", **fields)
