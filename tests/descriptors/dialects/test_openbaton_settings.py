"""What Open Baton's files say of images, zones, ports and networks, and what is ignored."""

import pytest

from tests.descriptors.dialects.samples import node, read, servers
from tests.descriptors.dialects.test_openbaton import described, from_json, tosca
from tests.descriptors.dialects.test_osm import reported

METADATA = {"name": "box", "vim_types": ["openstack"], "image": {"names": ["a", "b"]}}


def with_vdu(**more):
    vnfd = described()
    return vnfd | {"vdu": [vnfd["vdu"][0] | more]}


def vnfc(*points):
    return {"connection_point": [{"virtual_link_reference": "lan"} | each for each in points]}


def test_ordinary_descriptors_have_nothing_ignored(tmp_path):
    assert from_json(tmp_path / "json", described(), {"Metadata.yaml": METADATA}).ignored == ()
    assert read(tmp_path / "tosca", tosca()).ignored == ()


@pytest.mark.parametrize(("listed", "images"), [(["x", "y"], "xy"), ([], "ab"), ([""], "ab")])
def test_images_are_alternatives_and_the_package_gives_a_default(tmp_path, listed, images):
    service = from_json(tmp_path, with_vdu(vm_image=listed), {"Metadata.yaml": METADATA})
    (vdu,) = service.vnfs["box"].vdus
    assert (vdu.image, *vdu.other_images) == tuple(images)


def test_a_vnfd_is_found_by_vendor_name_and_version(tmp_path):
    files = {
        f"{version}/vnfd.json": described(flavour) | {"vendor": "acme", "version": version}
        for version, flavour in (("1.0", "m1.tiny"), ("2.0", "m1.large"))
    }
    assert servers(from_json(tmp_path, {"id": "acme/box/2.0"}, files)) == {"box": [(1, 4, 8192)]}


def test_a_zone_becomes_a_rule_unless_it_differs_by_pop(tmp_path):
    service = from_json(tmp_path, described(pops=["east:z2"]))
    assert [(rule.sites, rule.zones) for rule in service.locations] == [
        (("east",), None),
        (None, ("z2",)),
    ]
    assert service.vnfs["box"].vendor["vdus"]["box-1"]["availability_zone"] == "z2"
    assert service.ignored == ()
    assert reported(from_json(tmp_path, described(pops=["east:z2", "west"])), "differ by PoP")


def test_ports_keep_their_order_addresses_and_pool(tmp_path):
    public = {"virtual_link_reference": "oam", "floatingIp": "random", "chosenPool": "b"}
    components = [vnfc({"interfaceId": 1, "fixedIp": f"192.0.2.{n}"}, public) for n in (7, 8)]
    vnfd = with_vdu(vnfc=components) | {"virtual_link": [{"name": "lan", "cidr": "192.0.2.0/24"}]}
    service = from_json(tmp_path, vnfd)
    oam, lan = service.vnfs["box"].vendor["vdus"]["box-1"]["ports"]
    assert (oam["network"], oam["floating_ip"], oam["floating_ip_pool"]) == ("oam", "random", "b")
    assert lan["ip_addresses"] == ["192.0.2.7"]
    assert lan["addresses_by_server"] == [["192.0.2.7"], ["192.0.2.8"]]
    assert service.vendor["network_settings"]["lan"] == {"cidr": "192.0.2.0/24"}


def test_tosca_ports_follow_their_interface_ids(tmp_path):
    def on(network, **properties):
        return node("CP", ("virtualBinding", "client_vm"), ("virtualLink", network), **properties)

    top = tosca(client_cp=on("lan", interfaceId=1), first=on("lan", interfaceId=0))
    ports = read(tmp_path, top).vnfs["client"].vendor["vdus"]["client_vm"]["ports"]
    assert [port["name"] for port in ports] == ["first", "client_cp"]


@pytest.mark.parametrize(
    ("vnfd", "metadata", "words"),
    [
        (with_vdu(vimInstancename=["east"]), {}, "did you mean 'vimInstanceName'"),
        (with_vdu(high_availability={"geoRedundancy": True}), {}, "check high_availability"),
        (with_vdu(vnfc=[vnfc({"fixedIp": "soon"})]), {}, "'soon' is not an IP address"),
        (described(), {"vim_types": ["amazon"]}, "does not check vim_types"),
        (described(), {"images": {"os": {"minRam": 8192}}}, "the minRam of its image"),
    ],
)
def test_a_demand_that_is_not_honoured_is_listed(tmp_path, vnfd, metadata, words):
    (entry,) = from_json(tmp_path, vnfd, {"Metadata.yaml": METADATA | metadata}).ignored
    assert words in entry.what


def test_a_misspelt_tosca_property_is_listed(tmp_path):
    service = read(tmp_path, tosca(client_vm=node("VDU", vim_instance=["east"])))
    assert reported(service, "client_vm", "did you mean 'vim_instance_name'")


def test_a_package_keeps_its_scripts_or_their_link(tmp_path):
    vnfd = described() | {"lifecycle_event": [{"event": "START", "lifecycle_events": ["go.sh"]}]}
    files = {"Metadata.yaml": METADATA | {"scripts-link": "https://git.example/box"}}
    vendor = from_json(tmp_path, vnfd, files | {"scripts/go.sh": 1}).vnfs["box"].vendor
    assert dict(vendor["files"]) == {"scripts/go.sh": b"1"}
    assert vendor["vnfd"]["vnfPackageLocation"] == "https://git.example/box"
