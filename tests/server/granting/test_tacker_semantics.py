"""Grants agree with what Tacker does with them. `tacker_check.py` confirms it on Tacker's code."""

import io
import re
import zipfile
from dataclasses import replace
from unittest import mock

import pytest
import yaml

from nfv_placer.deployment import book
from nfv_placer.descriptors import parse_service
from nfv_placer.model.policies import Affinity, Target
from nfv_placer.server.granting import packages
from tests.descriptors.dialects import samples
from tests.server.granting.manager import (
    STANDARD,
    block_storage,
    naming_flavour,
    nsd,
    site,
    vim,
    zipped,
    zones,
)
from tests.server.granting.nfvo import ALL, Nfvo, apart, notes

DEFAULT = {"lcm-operation-user-data-class": "DefaultUserData"}


def onboard(nfvo, vdus, policies=None, **files):
    content = zipped({"vnfd.yaml": samples.vnfd("other", vdus, policies)}, files)
    packages.onboard(nfvo.context, content)
    return {"vnfdId": "other"}


def flavours(granted):
    chosen = granted.get("vimAssets", {}).get("computeResourceFlavours", ())
    return [each["vimFlavourId"] for each in chosen]


def test_the_flavour_that_a_vnfd_names_is_granted_or_none_is(ledger):
    plain = {"plain": {"cpu": 2, "memory": "1 GiB"}}
    sites = {
        "lacks": site(1, "a", flavours=plain),
        "has": site(2, "a", 4, flavours=plain | {"pinned": {"cpu": 4, "memory": "4 GiB"}}),
        "silent": site(9, "a"),
    }
    nfvo = Nfvo(ledger, sites)
    other = onboard(nfvo, {"vm": naming_flavour("pinned")})
    first = nfvo.request_grant("INSTANTIATE", add=["vm"], **other)
    assert (vim(first), flavours(first), nfvo.cpu()) == ("has", ["pinned"], {"has": 4})
    second = nfvo.request_grant("INSTANTIATE", "i2", add=["vm"], **other)
    assert vim(second) == "silent" and flavours(second) in ([], ["pinned"])


def test_volumes_are_booked_at_the_site_and_not_in_the_flavour_or_on_the_host(ledger):
    sizes = {
        "small": {"cpu": 2, "memory": "1 GiB", "storage": "10 GiB"},
        "large": {"cpu": 8, "memory": "1 GiB", "storage": "600 GiB"},
    }
    hosts = {name: {"cpu": 8, "storage": "20 GiB"} for name in "ab"}
    nfvo = Nfvo(ledger, {"one": {"hosts": hosts, "flavours": sizes}})
    other = onboard(nfvo, block_storage("500 GiB"))
    assert flavours(nfvo.request_grant("INSTANTIATE", add=["vm"], **other)) == ["small"]
    rule = [("ANTI_AFFINITY", "NFVI_NODE", "vm", 1, False)]
    nfvo.request_grant("SCALE", add=["vm"], rules=rule, **other)
    usage = ledger.usage()
    assert usage.sites["one"].storage_mib == 2 * 510 * 1024
    assert [each.storage_mib for each in usage.hosts["one"].values()] == [10 * 1024] * 2
    nfvo.request_grant("TERMINATE")
    assert not ledger.usage().sites


def test_a_package_with_a_heat_template_has_one_zone_for_a_vdu_by_default(ledger):
    nfvo = Nfvo(ledger, {"one": site(1, "ab", 9)})
    vdus = {"worker": samples.vdu(3, least=2)}
    two = {"add": ALL[1:], **onboard(nfvo, vdus, **{"BaseHOT/simple/top.yaml": "{}"})}
    assert "StandardUserData" in nfvo.refusal("INSTANTIATE", rules=apart(), **two)
    for parameters in STANDARD, {"nfv_place": {"zone_per_server": True}}:
        spread = nfvo.request_grant(
            "INSTANTIATE", rules=apart(), additionalParams=parameters, **two
        )
        assert sorted(zones(spread)) == ["a", "b"]
    granted = nfvo.request_grant("INSTANTIATE", rules=apart(best_effort=True), **two)
    (zone,) = set(zones(granted))
    assert "all servers of worker in one zone" in notes(granted)
    assert zones(nfvo.request_grant("SCALE", add=["worker"])) == [zone]
    assert "one zone for worker" in nfvo.refusal("SCALE", add=["worker"])


def test_a_plan_that_separates_replicas_needs_a_zone_for_each_server(ledger):
    rule = {"spread": samples.policy("AntiAffinityRule", "worker", scope="zone")}
    nfvo = Nfvo(ledger, {"one": site(1, "ab", 99)}, rule)
    nfvo.book(nsd("core", "left"))
    assert "in one zone" in nfvo.refusal("INSTANTIATE", add=ALL, additionalParams=DEFAULT)
    granted = nfvo.request_grant("INSTANTIATE", add=ALL, additionalParams=STANDARD)
    assert sorted(zones(granted)[1:]) == ["a", "b"] and nfvo.cpu() == {"one": 7}


@pytest.mark.parametrize("booked", [False, True])
def test_a_soft_rule_is_kept_while_it_can_be(ledger, booked):
    nfvo = Nfvo(ledger, {"one": site(1, "ab", 99)})
    rule = Affinity("spread", (Target("vnf", "worker"),), "host", apart=True, soft=True)
    if booked:
        service = parse_service(nsd("core", "vnf"), attachments={"box.zip": nfvo.package})
        book(nfvo.context, [replace(service, affinities=(rule,))])
    read = packages.read_vnfd

    def with_rule(*arguments):
        return replace(read(*arguments), affinities=() if booked else (rule,))

    with mock.patch.object(packages, "read_vnfd", with_rule):
        assert sorted(zones(nfvo.request_grant("INSTANTIATE", add=ALL))[1:]) == ["a", "b"]
        assert "spread" in notes(nfvo.request_grant("SCALE", add=["worker"]))


def test_the_notes_list_what_the_vnfd_states_in_vain(ledger):
    nfvo = Nfvo(ledger, {"one": {}}, {"quiet": {"type": "acme.policies.Quiet"}})
    assert re.search(r"vnfd.yaml:\d+: quiet", notes(nfvo.request_grant("INSTANTIATE", add=ALL)))


def test_a_package_of_one_file_is_onboarded_and_served_in_both_layouts(serve):
    text, archive = yaml.safe_dump(samples.vnfd("solo")), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zip_file:
        zip_file.writestr("vnfd.yaml", text)
    client = serve()
    info = client.post("/vnfpkgm/v2/vnf_packages", data=archive.getvalue()).json()
    assert (info["onboardingState"], info["vnfdId"]) == ("ONBOARDED", "solo")
    assert client.get("/vnfpkgm/v2/vnf_packages/solo/package_content").content == archive.getvalue()
    for part in "vnfd", "package_content":
        served = client.get(f"/vnfpkgm/v2/onboarded_vnf_packages/solo/{part}").content
        files = zipfile.ZipFile(io.BytesIO(served))
        assert b"Definitions/vnfd.yaml" in files.read("TOSCA-Metadata/TOSCA.meta")
        assert files.read("Definitions/vnfd.yaml").decode() == text
