"""What OSM's descriptors and parameters say of ports, networks and disks, and what is ignored."""

from contextlib import suppress

import pytest

from nfv_placer.descriptors import parse_service
from nfv_placer.model.errors import InputError
from tests.descriptors.dialects.samples import plan, read, servers, sites_of, warned
from tests.descriptors.dialects.test_osm import (
    BESIDE,
    CABLE,
    NESTED,
    SITES,
    VNFD,
    legacy,
    osm_graph,
    reported,
    sol006,
)


def vnfd_with(vdu=None, **more):
    return {"box.yaml": {"vnfd": VNFD | {"vdu": [VNFD["vdu"][0] | (vdu or {})]} | more}}


def point(name, **requirement):
    return {"id": name, "virtual-network-interface-requirement": [requirement]}


def kept(service, vnf="1"):
    return service.vnfs[vnf].vendor["vdus"]["vm"]


def old_vnfd(vdu, **more):
    unit = {"id": "vm", "vm-flavor": {"vcpu-count": 1, "memory-mb": 256, "storage-gb": 5}}
    return {"old.yaml": {"vnfd-catalog": {"vnfd": [{"id": "old", "vdu": [unit | vdu], **more}]}}}


def test_ordinary_descriptors_have_nothing_ignored(tmp_path):
    device = {"virtual-interface": {"type": "VIRTIO", "bandwidth": 0, "vpci": "0000:00:0a.0"}}
    unit = {"interface": [{"name": "e", **device}], "guest-epa": {"cpu-pinning-policy": "ANY"}}
    assert read(tmp_path / "new", sol006(), BESIDE).ignored == ()
    assert read(tmp_path / "old", legacy()[0], old_vnfd(unit)).ignored == ()


@pytest.mark.parametrize(
    ("files", "key", "words"),
    [
        (vnfd_with({"virtual-storage-dsc": ["a"]}), "virtual-storage-dsc", "virtual-storage-desc"),
        (vnfd_with({"pdu-type": "radio"}), "pdu-type", "does not check pdu-type"),
        (vnfd_with(kdu=[{"name": "chart"}]), "- name: chart", "Helm chart"),
        (vnfd_with(**{"k8s-cluster": {"cni": "multus"}}), "cni", "does not check cni"),
        (vnfd_with({"int-cpd": [point("eth0", **{"ip-address": "x"})]}), "ip-a", "not an IP"),
        (
            vnfd_with({"int-cpd": [point("eth0", **{"virtual-interface": {"type": "SR-IOV"}})]}),
            "type: SR-IOV",
            "the SR-IOV interface eth0",
        ),
    ],
)
def test_a_demand_that_is_not_honoured_is_listed_once_with_its_line(tmp_path, files, key, words):
    (entry,) = read(tmp_path, sol006(), files).ignored
    assert entry.file.endswith("box.yaml")
    assert key in (tmp_path / "box.yaml").read_text().splitlines()[entry.line - 1]
    assert words in entry.what


@pytest.mark.parametrize(
    ("positions", "order"),
    [((2, 0, 1), "bca"), ((30, 10, 20), "bca"), ((None, None, 1), "cab"), ((2, None, None), "bac")],
)
def test_ports_are_in_the_order_of_their_positions(tmp_path, positions, order):
    points = [point(name, position=place) for name, place in zip("abc", positions, strict=True)]
    service = read(tmp_path, sol006(), vnfd_with({"int-cpd": points}))
    assert "".join(port["name"] for port in kept(service)["ports"]) == order


def test_a_sol006_port_and_its_network(tmp_path):
    floating = [{"address-data": [{"l3-address-data": {"floating-ip-activated": True}}]}]
    needs = {"mac-address": "02:00:00:00:00:07", "virtual-interface": {"type": "SR-IOV"}}
    inner = point("eth0", **needs) | {"port-security-enabled": False, "protocol": floating}
    l3 = {"cidr": "10.1.0.0/24", "dhcp-enabled": False, "security-group": "web"}
    l3["ip-allocation-pools"] = ["10.1.0.20-10.1.0.30"]
    protocol = {"l3-protocol-data": l3, "l2-protocol-data": {"mtu": 9000}}
    flavour = {"virtual-link-profile": [{"id": "data", "virtual-link-protocol-data": protocol}]}
    ends = [{"constituent-cpd-id": "port", "ip-address": "10.1.0.7"}]
    joined = [{"virtual-link-profile-id": "data", "constituent-cpd-id": ends}]
    top = sol006({"vim-network-name": "lab"}, flavour, {"virtual-link-connectivity": joined})
    service = read(tmp_path, top, vnfd_with({"int-cpd": [inner]}))
    assert kept(service)["ports"] == [
        {"name": "eth0", "network": "data", "vnic_type": "direct", "floating_ip": "random"}
        | {"port_security": False, "mac_address": "02:00:00:00:00:07"}
        | {"ip_addresses": ["10.1.0.7"], "security_groups": ["web"]}
    ]
    assert service.vendor["network_settings"]["data"] == {
        "existing": "lab",
        "cidr": "10.1.0.0/24",
        "dhcp": False,
        "mtu": 9000,
        "allocation_pools": [["10.1.0.20", "10.1.0.30"]],
    }


def test_a_legacy_vnfds_own_network_volumes_and_boot_settings(tmp_path):
    unit = {
        "interface": [{"name": "e", "internal-connection-point-ref": "in"}],
        "internal-connection-point": [{"id": "in", "port-security-enabled": "false"}],
        "volumes": [{"name": "root", "image": "os", "size": 8}, {"name": "logs", "size": 200}],
        "supplemental-boot-data": {"boot-data-drive": True},
    }
    profile = {"subnet-address": "10.2.0.0/24", "dns-server": [{"address": "10.2.0.2"}]}
    profile["dhcp-params"] = {"start-address": "10.2.0.200", "count": 100}
    ends = [{"id-ref": "in", "ip-address": "10.2.0.9"}]
    more = {
        "internal-vld": [{"id": "bus", "ip-profile-ref": "p", "internal-connection-point": ends}],
        "ip-profiles": [{"name": "p", "ip-profile-params": profile}],
    }
    top, _ = legacy(**{"key-pair": [{"name": "admin", "key": "ssh-ed25519 AAAA"}]})
    service = read(tmp_path, top, old_vnfd(unit, **more))
    (vdu,) = service.vnfs["1"].vdus
    assert (vdu.image, vdu.storage_mib, vdu.volume_mib) == ("os", 208 * 1024, 200 * 1024)
    assert kept(service) == {
        "ports": [
            {"name": "e", "network": "bus", "port_security": False, "ip_addresses": ["10.2.0.9"]}
        ],
        "volumes": [{"name": "logs", "size_mib": 200 * 1024}],
        "config_drive": True,
        "ssh_keys": ["ssh-ed25519 AAAA"],
    }
    assert service.vnfs["1"].vendor["network_settings"]["bus"] == {
        "cidr": "10.2.0.0/24",
        "dns_servers": ["10.2.0.2"],
        "allocation_pools": [["10.2.0.200", "10.2.0.254"]],
    }
    assert service.ignored == ()


DISKS = vnfd_with(
    {"virtual-storage-desc": ["root", "scratch"]},
    **{
        "virtual-storage-desc": [
            {"id": "root", "size-of-storage": 30, "type-of-storage": "x:persistent-storage"},
            {"id": "scratch", "size-of-storage": 2, "type-of-storage": "x:ephemeral-storage"},
        ]
    },
)


def test_persistent_storage_is_a_volume_and_the_first_disk_boots(tmp_path):
    service = read(tmp_path, sol006(), DISKS)
    (vdu,) = service.vnfs["1"].vdus
    assert (vdu.storage_mib, vdu.volume_mib) == (32 * 1024, 30 * 1024)
    assert kept(service)["volumes"] == [{"name": "root", "size_mib": 30720, "image": "debian"}]


def test_parameters_change_one_members_settings(tmp_path):
    vdu = {"id": "vm", "vim-flavor-name": "fast", "security-group-name": "web"}
    vdu["volume"] = [{"name": "root", "vim-volume-id": "v-1"}]
    vdu["interface"] = [{"name": "eth0", "floating-ip-required": True}]
    end = {"member-vnf-index-ref": 1, "vnfd-connection-point-ref": "port", "ip-address": "10.0.0.4"}
    link = {"name": "data", "vim-network-name": {"west": "a"}, "vnfd-connection-point-ref": [end]}
    config = {"vnf": [{"member-vnf-index": 1, "vdu": [vdu]}], "vld": [link], "ssh_keys": ["k"]}
    service = read(tmp_path, sol006(), DISKS, config)
    first, second = (vnf.vdus[0] for vnf in service.vnfs.values())
    assert (first.flavour, first.flavour_required, second.flavour) == ("fast", True, None)
    assert kept(service)["volumes"][0]["existing"] == "v-1"
    plain = {"name": "eth0", "network": "data"}
    assert kept(service)["ports"] == [
        plain | {"ip_addresses": ["10.0.0.4"], "floating_ip": "random", "security_groups": ["web"]}
    ]
    assert (kept(service, "2")["ports"], kept(service, "2")["ssh_keys"]) == ([plain], ["k"])
    assert service.vendor["network_settings"]["data"] == {"existing_by_account": {"west": "a"}}
    assert service.ignored == ()


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"additionalParamsForVnfs": [{"a": 1}]}, "did you mean 'additionalParamsForVnf'"),
        ({"vnf": [{"member-vnf-index": 1, "vim_acount": "east"}]}, "did you mean 'vim_account'"),
        ({"vnf": [{"member-vnf-index": 1, "vdu": [{"id": "vn"}]}]}, "no VDU of 1 called 'vn'"),
        ({"vld": [{"name": "dta"}]}, "did you mean 'data'"),
        ({"additionalParamsForVnf": [{"member-vnf-index": 7}]}, "no VNF is called '7'"),
        ({"vim_account": "east"}, "pins nothing"),
    ],
)
def test_a_parameter_that_applies_to_nothing_is_listed(tmp_path, config, words):
    assert reported(read(tmp_path, sol006(), BESIDE, config), "overlay.yaml:", words)


def slice_of(**south):
    ends = [{"nss-ref": name, "nsd-connection-point-ref": "door"} for name in ("north", "south")]
    nst = {
        "id": "both",
        "quality-of-service": {"id": 1},
        "netslice-subnet": [
            {"id": "north", "nsd-ref": "pair", "is-shared-nss": False},
            {"id": "south", "nsd-ref": "older", **south},
        ],
        "netslice-vld": [{"id": "trunk", "nss-connection-point-ref": ends}],
    }
    door = {"connection-point": [{"name": "door", "vld-id-ref": "data"}]}
    older, files = legacy(id="older", **door)
    files |= {"new.yaml": {"nsd": {"nsd": [NESTED]}}, "older.yaml": older}
    return {"nst": [nst]}, files | BESIDE


def test_a_slice_joins_subnets_of_both_forms(tmp_path):
    service = read(tmp_path, *slice_of())
    north, south = [(1, 2, 512)], [(1, 1, 256)]
    sizes = {"north.1": north, "north.2": north, "south.1": south, "south.2": south}
    assert servers(service) == sizes
    assert [(each.name, each.members) for each in service.networks] == [("trunk", tuple(sizes))]
    assert [chain.path for chain in service.chains] == [("north.2", "north.1")]
    assert service.ignored == ()


def test_a_slices_parameters_pin_a_subnet_and_its_members(tmp_path):
    top, files = slice_of(**{"instantiation-parameters": {"vimAccountId": "east"}})
    del top["nst"][0]["netslice-vld"]
    pinned = {"id": "north", "vnf": [{"member-vnf-index": 2, "vim_account": "east"}]}
    service = read(tmp_path, top, files, {"netslice-subnet": [pinned]})
    placed = sites_of(plan(tmp_path, service, SITES, [CABLE]))
    assert placed == {"north.1": "west"} | dict.fromkeys(("north.2", "south.1", "south.2"), "east")


def test_a_shared_or_absent_subnet_is_reported(tmp_path):
    service = read(tmp_path, *slice_of(**{"is-shared-nss": "true", "nsd-ref": "absent"}))
    assert reported(service, "south is placed and booked for this slice alone")
    assert warned(service, "the NSD absent was not found")
    assert servers(service)["south"] == []


def test_a_connection_point_that_the_vnfd_lacks_gets_a_warning(tmp_path):
    service = read(tmp_path, sol006(), vnfd_with(**{"ext-cpd": [{"id": "ports"}]}))
    assert warned(service, "1 has no connection point 'port' for data; did you mean 'ports'")


def misspellings(value):
    """Each key, with a copy of the document in which it is misspelt."""
    if isinstance(value, list):
        for index, entry in enumerate(value):
            for key, changed in misspellings(entry):
                yield key, [*value[:index], changed, *value[index + 1 :]]
    elif isinstance(value, dict):
        for own, entry in value.items():
            yield own, {key + "q" * (key == own): each for key, each in value.items()}
            for key, changed in misspellings(entry):
                yield key, value | {own: changed}


def test_any_misspelt_key_is_refused_or_listed():
    files = {"top": sol006(vnffgd=[osm_graph()])["nsd"]["nsd"], "box": DISKS["box.yaml"]["vnfd"]}
    silent = []
    for name, document in files.items():
        for key, changed in misspellings(document):
            top, box = (files | {name: changed}).values()
            with suppress(InputError):
                service = parse_service(
                    {"nsd": {"nsd": top}}, attachments={"b.yaml": {"vnfd": box}}
                )
                if not (reported(service, f"'{key}q'") or warned(service, "no VNFD with VDUs")):
                    silent.append(key)
    assert silent == []
