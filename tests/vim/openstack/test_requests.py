"""What the lab cannot show: Cinder, soft deletion, failing reads and other projects' things."""

import json
from types import SimpleNamespace

import pytest
import requests

from nfv_placer.fragments.writers import heat
from nfv_placer.inventory import load_infrastructure
from nfv_placer.vim import VimError, client
from nfv_placer.vim.openstack import direct
from nfv_placer.vim.openstack.catalogue import RegionCatalogue
from nfv_placer.vim.openstack.changes import conflicts
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.keys import resource_specs
from nfv_placer.vim.openstack.resources import LiveResource, _in_cinder
from tests.fragments.handmade import BRANCH, CORE, SPLIT, TOGETHER, fragments_of
from tests.fragments.test_heat_settings import lone, stack_of
from tests.vim.openstack.test_discovery import discover


@pytest.fixture
def cloud(region, monkeypatch):
    monkeypatch.setattr(client, "sleep", lambda seconds: None)
    return RegionClient("hamburg", {"timeout": 5}, repeat_reads=True)


def specs_of(service, first_release=()):
    template = stack_of(service, flavours={("a", "a"): "small"}, hotplug=True)
    return resource_specs(template, "nfvp-1", {}, first_release)


def of_kind(specs, *kinds):
    return {key: spec for key, spec in specs.items() if spec.kind in kinds}


def sent(region, method):
    calls = (call.request for call in region.http.calls if "identity" not in call.request.url)
    return [json.loads(each.body or "null") for each in calls if each.method == method]


@pytest.mark.parametrize(
    ("service", "sites", "keys"),
    [(BRANCH, SPLIT, "aee372e443bd"), (CORE, TOGETHER, "9fce61e98ad5")],
)
def test_what_the_driver_adds_changes_no_key(service, sites, keys):
    fragment = fragments_of(service, sites)["hamburg"]
    options = heat.HeatOptions(
        transit_network="wan",
        image="base",
        external_network="public",
        port_chains=True,
        flavours={(member.name, server.name): "f" for member, server in fragment.servers},
        hotplug=True,
        security_groups=("ssh",),
    )
    specs = resource_specs(heat.build_template(fragment, options), "nfvp-1", {})
    assert client.digest(sorted(specs)) == keys


def test_only_a_server_of_the_first_release_is_kept_without_its_settings():
    old, whole = specs_of(lone()), lone(key_name="ops", volumes=[{"size_mib": 1}])
    assert specs_of(whole, of_kind(old, "server")).keys() == old.keys()
    assert not of_kind(specs_of(whole), "server").keys() & old.keys()


def test_a_volume_is_created_labelled_found_and_deleted(region, cloud):
    def volume(status):
        return 200, {"volume": {"id": "v1", "status": status}}

    specs = specs_of(lone(volumes=[{"name": "root", "size_mib": 2048, "image": "i1"}]))
    [key] = of_kind(specs, "volume")
    region.faults["block-storage/v3/volumes"] = volume("creating")
    region.faults["block-storage/v3/volumes/v1"] = [volume("downloading"), volume("available")]
    region.faults["compute/v2.1/servers"] = 202, {"server": {"id": "s1"}}
    ids = dict.fromkeys(of_kind(specs, "port"), "p1")
    direct.create_resources(cloud, of_kind(specs, "volume", "server"), ids)
    asked, server = sent(region, "POST")
    assert (asked["volume"]["size"], asked["volume"]["imageRef"]) == (2, "i1")
    [device] = server["server"]["block_device_mapping_v2"]
    assert (device["uuid"], device["boot_index"]) == ("v1", 0)

    listed = [asked["volume"] | {"id": "v1"}, {"id": "v2", "metadata": {}}]
    region.faults["block-storage/v3/volumes/detail"] = 200, {"volumes": listed}
    live = list(_in_cinder(cloud, "nfvp-1"))
    assert [each.key for each in live] == [key]
    answers = [volume("detaching"), volume("available"), (202, {}), volume("deleting"), (404, {})]
    region.faults["block-storage/v3/volumes/v1"] = answers
    direct.delete_resources(cloud, live)
    assert (answers, len(sent(region, "DELETE"))) == ([], 1)


def test_an_attached_volume_conflicts_with_a_replacement():
    running = SimpleNamespace(id="s1", attached_volumes=[{"id": "v1"}])
    new = specs_of(lone(volumes=[{"existing": "v1"}]))
    assert list(conflicts(new, [LiveResource("server", "old", running)])) == ["the volume v1"]


def test_a_soft_deletion_is_forced_and_a_failed_one_is_reported(region, cloud):
    live = [LiveResource("server", "key", SimpleNamespace(id="s1", name="a"))]

    def delete(status):
        server = 200, {"server": {"id": "s1", "status": status}}
        region.faults["compute/v2.1/servers/s1"] = [(202, {}), server, (404, {})]
        direct.delete_resources(cloud, live)

    region.faults["compute/v2.1/servers/s1/action"] = 202, {}
    delete("SOFT_DELETED")
    assert sent(region, "POST") == [{"forceDelete": None}]
    with pytest.raises(VimError, match="delete server a failed: ERROR"):
        delete("ERROR")


def test_a_failed_read_is_repeated_and_a_failed_write_is_not(region, cloud):
    server = 200, {"server": {"id": "s1", "status": "ACTIVE"}}
    failures = [(503, {}), requests.ConnectionError(), (429, {})]
    region.faults["compute/v2.1/servers/s1"] = [server, *failures, server, (503, {}), (202, {})]
    assert [cloud.api.compute.get_server("s1").status for _ in range(2)] == ["ACTIVE"] * 2
    with pytest.raises(VimError), cloud.calling("delete"):
        cloud.api.compute.delete_server("s1")


def test_a_flavour_fits_the_image_but_a_running_server_keeps_its_own(region, cloud):
    region.images[0]["min_disk"] = 12
    region.add_flavour("roomy", 2)
    region.add_flavour("diskless", 1)
    region.flavours[1]["disk"], region.flavours[2]["disk"] = 20, 0
    [(_, server)] = fragments_of(lone(), {"a": "hamburg"})["hamburg"].servers
    catalogue = RegionCatalogue(cloud)
    chosen = [catalogue.flavour_for(server, image) for image in ("vnf", "other", None)]
    assert chosen == ["roomy", "small", "diskless"]
    flavour = {"original_name": "old", "vcpus": 1, "ram": 512, "disk": 0, "ephemeral": 0, "swap": 0}
    for image, expected in (({"id": "i1"}, "old"), ({"id": "i0"}, "roomy"), ("", "roomy")):
        region.servers[:] = [{"id": "s1", "flavor": flavour, "image": image}]
        assert catalogue.flavour_for(server, "vnf", *cloud.api.compute.servers()) == expected


def test_discovery_leaves_out_what_the_project_cannot_use(region, tmp_path):
    region.images[0] |= {"min_ram": 2048, "min_disk": 1, "virtual_size": 3 * 2**30 - 1}
    region.images.append({"id": "i2", "name": "theirs", "owner": "p2", "visibility": "private"})
    region.add_flavour("paged", 1, **{"hw:mem_page_size": "large"})
    region.add_flavour("diskless", 1)
    region.flavours[-1]["disk"] = 0
    region.aggregates.append({"id": 1, "hosts": ["h2"], "metadata": {"filter_tenant_id": "p2"}})
    notes = discover(out := tmp_path / "infrastructure.yaml").stderr
    site = load_infrastructure(out).sites["hamburg"]
    assert (site.images, site.image_minimums["vnf"]) == ({"vnf"}, (0, 2048, 3072))
    assert [flavour.name for flavour in site.flavours] == ["small"]
    assert site.datacentre.hosts["h2"].capacity.cpu == 0
    assert "reserved for other projects, so without free capacity: h2" in notes
