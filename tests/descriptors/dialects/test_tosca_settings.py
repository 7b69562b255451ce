"""What the SOL001 and legacy Tacker readers keep of disks, flavours, ports, networks and boot."""

import pytest

from tests.descriptors.dialects.samples import (
    NODES,
    ignored,
    link,
    node,
    plan,
    policy,
    read,
    servers,
    template,
    vdu,
    vnf,
    vnfd,
)

GIB = 1024


def only(service):
    """The one VDU of the one VNF, and its details."""
    (found,) = service.vnfs.values()
    (unit,) = found.vdus
    return unit, found.vendor["vdus"][unit.name]


def tacker_vdu(size=None, **properties):
    compute = {"properties": {"num_cpus": 1, "mem_size": "1 GiB"} | (size or {})}
    return node("VDU.Tacker", **properties) | {"capabilities": {"nfv_compute": compute}}


def typed(kind, *requirements, **properties):
    return node("", *requirements, **properties) | {"type": kind}


def with_compute(**more):
    machine = vdu()
    machine["capabilities"]["virtual_compute"]["properties"] |= more
    return machine


@pytest.mark.parametrize(
    ("disk", "on_volumes"),
    [
        (node("Vdu.VirtualStorage", type_of_storage="volume", size_of_storage="70 GiB"), 70),
        (node("VDU.VirtualStorage", type_of_storage="root-storage", size_of_storage="70 GiB"), 0),
        (
            node(
                "Vdu.VirtualBlockStorage", virtual_block_storage_data={"size_of_storage": "70 GiB"}
            ),
            70,
        ),
    ],
)
def test_every_form_of_disk_counts_and_volumes_are_kept_apart(tmp_path, disk, on_volumes):
    machine = with_compute(virtual_local_storage=[{"size_of_storage": "5 GiB"}])
    machine["requirements"] = [{"virtual_storage": "logs"}]
    service = read(tmp_path, vnfd("id", {"vm": machine, "logs": disk}))
    unit, details = only(service)
    assert (unit.storage_mib, unit.volume_mib) == (75 * GIB, on_volumes * GIB)
    assert details.get("volumes", []) == [{"name": "logs", "size_mib": 70 * GIB}][:on_volumes]
    assert service.ignored == ()


def test_a_disk_that_no_vdu_requires_is_listed(tmp_path):
    disk = node("Vdu.VirtualStorage", size_of_storage="1 GiB")
    assert ignored(read(tmp_path, vnfd("id", {"vm": vdu(), "spare": disk})), "spare is not counted")


@pytest.mark.parametrize("mandatory", [True, False])
def test_the_flavour_that_a_vnfd_names_is_booked(tmp_path, mandatory):
    named = {"requested_additional_capability_name": "fast", "support_mandatory": mandatory}
    machine = with_compute(requested_additional_capabilities={"properties": named})
    service = read(tmp_path, vnfd("id", {"vm": machine}))
    assert (only(service)[0].flavour_required, service.ignored) == (mandatory, ())
    flavours = {"plain": {"cpu": 2, "memory": "1 GiB"}, "fast": {"cpu": 2, "memory": "6 GiB"}}
    placed = plan(tmp_path, service, {"lab": {"flavours": flavours}})
    assert placed["vnfs"]["vnf"]["memory_mib"] == 6 * GIB


def test_tackers_flavor_wins_over_a_stated_size(tmp_path):
    unit, _ = only(read(tmp_path, template({"vm": tacker_vdu(flavor="fast")})))
    assert (unit.cpu, unit.flavour, unit.flavour_required) == (1, "fast", True)


def test_legacy_tackers_units_are_booked_as_binary(tmp_path):
    service = read(
        tmp_path, template({"vm": tacker_vdu({"mem_size": "512 MB", "disk_size": "40 GB"})})
    )
    assert only(service)[0].memory_mib == pytest.approx(488.28, abs=0.01)
    booked = plan(tmp_path, service, {"lab": {}})["vnfs"]["top"]
    assert (booked["memory_mib"], booked["storage_mib"]) == (512, 40 * GIB)


def test_a_server_is_booked_with_room_for_its_image(tmp_path):
    image = {"name": "os", "min_ram": "2 GiB", "min_disk": "8 GiB"}
    service = read(tmp_path, vnfd("id", {"vm": vdu(sw_image_data=image)}))
    booked = plan(tmp_path, service, {"lab": {}})["vnfs"]["vnf"]
    assert (booked["memory_mib"], booked["storage_mib"]) == (2 * GIB, 8 * GIB)


def test_an_attached_volume_is_storage_and_no_port(tmp_path):
    def attachment(disk):
        joined = ("virtualBinding", {"node": "vm"}), ("virtualAttachment", {"node": disk})
        return typed("tosca.nodes.BlockStorageAttachment", *joined, location="/dev/vdb")

    nodes = {
        "vm": tacker_vdu({"disk_size": "40 GiB"}),
        "boot": typed("tosca.nodes.BlockStorage.Tacker", size="30 GB", image="os"),
        "old": typed("tosca.nodes.BlockStorage.Tacker", volume_id="v-1"),
        "a": attachment("boot"),
        "b": attachment("old"),
    }
    service = read(tmp_path, template(nodes))
    unit, details = only(service)
    assert (unit.storage_mib, unit.volume_mib, unit.image) == (70 * GIB, 30 * GIB, "os")
    assert (details["ports"], service.ignored) == ([], ())
    assert details["volumes"] == [
        {"name": "boot", "size_mib": 30 * GIB, "image": "os"},
        {"name": "old", "existing": "v-1"},
    ]


def test_tackers_server_port_and_network_settings_are_kept(tmp_path):
    script = {"str_replace": {"template": "ping $to $total", "params": {"$to": "a", "$total": 3}}}
    machine = tacker_vdu(config_drive=True, key_name="ops", metadata={"tier": 1}, user_data=script)
    port = node(
        "CP.Tacker",
        ("virtualBinding", "vm"),
        ("virtualLink", "lan"),
        ip_address="10.0.0.5",
        mac_address="fa:16:3e:00:00:01",
        anti_spoofing_protection=False,
        security_groups=["web"],
        allowed_address_pairs=[{"ip_address": "10.0.0.0/28"}],
    )
    nodes = {
        "vm": machine,
        "in": port,
        "ip": typed("tosca.nodes.network.FloatingIP", ("link", "in"), floating_network="wan"),
        "lan": node("VL", network_name="new", cidr="10.0.0.0/24", dhcp_enabled=False)
        | {"description": "With a range, the name is that of a new network."},
        "oam": node("VL", network_name="provider"),
    }
    service = read(tmp_path, template(nodes))
    assert service.ignored == ()
    assert only(service)[1] == {
        "config_drive": True,
        "key_name": "ops",
        "metadata": {"tier": "1"},
        "user_data": "ping a 3",
        "ports": [
            {
                "name": "in",
                "network": "lan",
                "ip_addresses": ["10.0.0.5"],
                "mac_address": "fa:16:3e:00:00:01",
                "port_security": False,
                "security_groups": ["web"],
                "allowed_addresses": ["10.0.0.0/28"],
                "floating_ip": "random",
                "floating_ip_pool": "wan",
            }
        ],
    }
    assert service.vnfs["top"].vendor["network_settings"] == {
        "lan": {"cidr": "10.0.0.0/24", "dhcp": False},
        "oam": {"existing": "provider"},
    }


def test_hardware_demands_are_kept_for_the_writers_and_listed(tmp_path):
    size = {"cpu_allocation": {"cpu_affinity": "dedicated"}, "mem_page_size": 2}
    port = node("CP.Tacker", ("virtualBinding", "vm"), type="sriov")
    service = read(tmp_path, template({"vm": tacker_vdu(size), "fast": port}))
    details = only(service)[1]
    assert details["extra_specs"] == {"hw:cpu_policy": "dedicated", "hw:mem_page_size": "2MB"}
    assert details["ports"] == [{"name": "fast", "vnic_type": "direct"}]
    assert all(ignored(service, f"does not check {key}") for key in (*size, "type"))


def test_an_invalid_setting_is_listed_and_the_file_still_opens(tmp_path):
    service = read(tmp_path, template({"vm": tacker_vdu(), "lan": node("VL", cidr="10.0.0/33")}))
    assert service.vnfs["top"].vendor["network_settings"] == {"lan": {}}
    assert ignored(service, "top.yaml:", "lan: '10.0.0/33' is not an address range")


def test_ports_without_an_order_fill_the_gaps(tmp_path):
    orders = {"spare": {}, "third": {"order": 2}, "last": {}, "first": {"order": 0}}
    points = {name: node("VduCp", ("virtual_binding", "vm"), **p) for name, p in orders.items()}
    _, details = only(read(tmp_path, vnfd("id", {"vm": vdu(), **points})))
    assert [port["name"] for port in details["ports"]] == ["first", "spare", "third", "last"]


def addressed(kind, address, *requirements):
    data = [{"l3_address_data": {"fixed_ip_address": [address]}}]
    return node(kind, *requirements, protocol=[{"address_data": data}])


def subnet(cidr):
    pool = {"start_ip_address": "10.1.0.4", "end_ip_address": "10.1.0.9"}
    protocol = {
        "l2_protocol_data": {"network_type": "vlan", "segmentation_id": 7, "mtu": 9000},
        "l3_protocol_data": {"cidr": cidr, "ip_allocation_pools": [pool]},
    }
    return node("VnfVirtualLink", vl_profile={"virtual_link_protocol_data": [protocol]})


def test_sol001_addresses_and_subnets_are_kept(tmp_path):
    nodes = {
        "vm": vdu(),
        "in": addressed("VduCp", "10.1.0.2", ("virtual_binding", "vm"), ("virtual_link", "lan")),
        "vip": addressed("VipCp", "10.1.0.3", ("target", "in")),
        "lan": subnet("10.1.0.0/24"),
    }
    service = read(tmp_path, vnfd("id", nodes))
    (port,) = only(service)[1]["ports"]
    assert (port["ip_addresses"], port["allowed_addresses"]) == (["10.1.0.2"], ["10.1.0.3"])
    assert service.vnfs["vnf"].vendor["network_settings"]["lan"] == {
        "cidr": "10.1.0.0/24",
        "allocation_pools": [["10.1.0.4", "10.1.0.9"]],
        "network_type": "vlan",
        "segmentation_id": 7,
        "mtu": 9000,
    }
    assert service.ignored == ()


def test_an_exposed_links_subnet_goes_to_the_services_network_unless_it_conflicts(tmp_path):
    def exposing(identifier, cidr):
        door = node("VnfExtCp", ("internal_virtual_link", "lan"))
        nodes = {"vm": vdu(), "lan": subnet(cidr), "door": door}
        mapped = {"requirements": {"link_0": ["door", "external_virtual_link"]}}
        return vnfd(identifier, nodes, substitution_mappings=mapped)

    top = template({"a": vnf("id-a", "wire"), "b": vnf("id-b", "wire"), "wire": link()})
    beside = {"a.yaml": exposing("id-a", "10.1.0.0/24"), "b.yaml": exposing("id-b", "10.1.0.0/16")}
    service = read(tmp_path, top, beside)
    assert service.vendor["network_settings"]["wire"]["cidr"] == "10.1.0.0/24"
    assert ignored(service, "b.yaml:", "wire", "another cidr")


@pytest.mark.parametrize("in_a_file", [True, False])
def test_sol001_user_data_has_its_variables_filled_in(tmp_path, in_a_file):
    text = "echo $host ${host} {{ host }} $hostname"
    source = {"source_path": "init.sh"} if in_a_file else {"content": text}
    source["data"] = {"host": "edge", "unused": "1"}
    boot = {"content_or_file_data": source, "kvp_data": {"data": {"role": "dns"}}}
    service = read(tmp_path, vnfd("id", {"vm": vdu(boot_data=boot)}), {"init.sh": text})
    details = only(service)[1]
    assert details["user_data"] == "echo edge edge edge $hostname"
    assert details["metadata"] == {"role": "dns"}
    assert ignored(service, "unused: the user data has no such variable")


def test_inputs_that_default_to_each_other_are_unset(tmp_path):
    inputs = {"a": {"default": {"get_input": "b"}}, "b": {"default": {"get_input": "a"}}}
    top = vnfd("id", {"vm": vdu({"get_input": "a"})}, inputs=inputs)
    assert ignored(read(tmp_path, top), "num_virtual_cpu", "'a' defaults to itself")
    assert servers(read(tmp_path, top, inputs={"b": 3})) == {"vnf": [(1, 3, GIB)]}


def test_policies_of_one_name_all_apply(tmp_path):
    top = vnfd("id", {"a": vdu(), "b": vdu()})
    top["topology_template"]["policies"] = [
        {"start": policy("VduInitialDelta", name, initial_delta={"number_of_instances": count})}
        for name, count in (("a", 2), ("b", 3))
    ]
    assert servers(read(tmp_path, top)) == {"vnf": [(2, 2, GIB), (3, 2, GIB)]}


def test_an_onap_service_has_its_vnfs_and_networks(tmp_path):
    nodes = {
        "gate": typed("org.openecomp.resource.vf.Gate", ("virtualLink", "lan")),
        "core": typed("acme.Core", ("virtualLink", "lan")) | {"metadata": {"type": "VF"}},
        "lan": typed(NODES + "ext.acme.VL") | {"metadata": {"type": "VL"}},
    }
    inner = template({"vm": vdu(4)}, substitution_mappings={"node_type": "acme.Core"})
    service = read(tmp_path, template(nodes, imports=["core.yaml"]), {"core.yaml": inner})
    assert servers(service) == {"gate": [], "core": [(1, 4, GIB)]}
    assert [network.members for network in service.networks] == [("gate", "core")]
    assert service.ignored == ()
