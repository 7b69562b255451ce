"""A descriptor's deployment settings in Heat templates."""

from dataclasses import replace
from email import message_from_string

import pytest
import yaml

from nfv_placer.fragments.writers import heat
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.policies import Affinity, Chain, Target
from nfv_placer.model.service import Service, Vdu, Vnf
from tests.fragments.handmade import BRANCH, SPLIT, fragments_of
from tests.fragments.test_heat import FRANKFURT, NAMED, behind, built, grouped, of_kind


def lone(port=None, network=None, vdu=None, **details):
    """A service of one VDU with one port, on the network `lan`."""
    ports = [{"name": "eth0", "network": "lan", **(port or {})}]
    vendor = {
        "vdus": {"a": {"ports": ports, **details}},
        "network_settings": {"lan": network or {}},
    }
    return Service("lone", {"a": Vnf("a", (Vdu("a", 1, 512, **(vdu or {})),), vendor=vendor)})


def stack_of(service, **options):
    return built(service, {"a": "hamburg"}, "hamburg", **options)


def only(stack, kind):
    [properties] = of_kind(stack, f"::{kind}").values()
    return properties


def says(stack, text):
    return any(text in caveat for caveat in stack.caveats)


def test_the_vendors_subnet_and_port():
    network = {"cidr": "10.1.0.0/16", "gateway_ip": "10.1.0.9", "dhcp": False, "mtu": 1400}
    network |= {"allocation_pools": [["10.1.1.0", "10.1.1.9"]], "segmentation_id": 7}
    port = {"ip_addresses": ["10.1.0.5"], "mac_address": "fa:16:3e:0:0:1", "vnic_type": "direct"}
    stack = stack_of(lone(port, network))
    subnet, made = only(stack, "Subnet"), only(stack, "Port")
    assert (subnet["gateway_ip"], subnet["enable_dhcp"]) == ("10.1.0.9", False)
    assert subnet["allocation_pools"] == [{"start": "10.1.1.0", "end": "10.1.1.9"}]
    assert only(stack, "Net")["value_specs"] == {"mtu": 1400, "provider:segmentation_id": 7}
    assert made["fixed_ips"][0]["ip_address"] == "10.1.0.5"
    assert (made["mac_address"], made["binding:vnic_type"]) == ("fa:16:3e:0:0:1", "direct")
    assert says(stack_of(lone(port, network), provider_networks=False), "no segmentation_id")


def test_the_sites_name_for_a_network_comes_before_the_vendors():
    service = lone(network={"existing": "oam"})
    assert only(stack_of(service), "Port")["network"] == "oam"
    assert only(stack_of(service, networks={"lan": "other"}), "Port")["network"] == "other"


def test_a_fixed_address_decides_the_range_and_serves_one_replica():
    stack = stack_of(lone({"ip_addresses": ["10.7.7.7"]}, vdu={"count": 2}))
    first, second = of_kind(stack, "::Port")
    assert only(stack, "Subnet")["cidr"] == "10.7.7.0/24"
    assert "ip_address" not in stack.resources[second]["properties"]["fixed_ips"][0]
    assert stack.resources[second]["depends_on"] == [first]
    assert says(stack, "10.7.7.7 only on the first")
    each = stack_of(lone({"addresses_by_server": [["10.7.7.7"], ["10.7.7.8"]]}, vdu={"count": 2}))
    addresses = [port["fixed_ips"][0]["ip_address"] for port in of_kind(each, "::Port").values()]
    assert addresses == ["10.7.7.7", "10.7.7.8"]


@pytest.mark.parametrize(("address", "why"), [("10.7.7.7", "outside"), ("soon", "no IP address")])
def test_an_impossible_address_is_named(address, why):
    stack = stack_of(lone({"ip_addresses": [address]}, {"cidr": "10.1.0.0/24"}))
    assert says(stack, f"does not get the address {address}: it is {why}")


def test_port_security_is_off_where_the_vendor_or_a_link_needs_that():
    assert only(stack_of(lone({"port_security": False})), "Port")["port_security_enabled"] is False
    for options, enabled in (({}, False), ({"port_security": True}, None)):
        ports = of_kind(built(BRANCH, SPLIT, "frankfurt", **options), "::Port").values()
        assert [port.get("port_security_enabled") for port in ports] == [enabled] * 2


def test_a_floating_ip_comes_from_its_pool_and_gets_the_sites_groups():
    service = lone({"floating_ip": "random", "floating_ip_pool": "pool-b"})
    stack = stack_of(service, external_network="outside", security_groups=("ssh",))
    assert only(stack, "FloatingIP")["floating_network"] == "pool-b"
    assert only(stack, "Router")["external_gateway_info"] == {"network": "pool-b"}
    assert only(stack, "Port")["security_groups"] == ["ssh"]
    assert says(stack_of(service), "only the default security group")


def test_ssh_keys_are_added_without_changing_the_vendors_user_data():
    script = "#!/bin/sh\necho grüß\n"
    server = only(
        stack_of(lone(user_data=script, ssh_keys=["ssh-rsa k"], key_name="ops")), "Server"
    )
    parts = message_from_string(server["user_data"]).get_payload()
    vendors, added = (part.get_payload(decode=True).decode() for part in parts)
    assert (vendors, yaml.safe_load(added)) == (script, {"ssh_authorized_keys": ["ssh-rsa k"]})
    assert (server["config_drive"], server["key_name"]) == (True, "ops")
    appliance = stack_of(lone(user_data="<config/>", ssh_keys=["ssh-rsa k"]), hotplug=True)
    assert only(appliance, "Server")["user_data"] == "<config/>"
    assert says(appliance, "gets no ssh_keys")


def test_volumes_are_not_in_the_flavour_and_one_may_boot():
    volumes = [{"existing": "v1"}, {"name": "root", "size_mib": 1500, "image": "os"}]
    stack = stack_of(
        lone(vdu={"storage_mib": 1500, "volume_mib": 1500}, volumes=volumes), image=None
    )
    server = only(stack, "Server")
    data, root = server["block_device_mapping_v2"]
    assert (data, root["boot_index"]) == ({"volume_id": "v1", "boot_index": -1}, 0)
    assert behind(stack, root["volume_id"]) == {"name": "lone-a-root", "size": 2, "image": "os"}
    assert ("image" in server, only(stack, "Flavor")["disk"], stack.missing) == (False, 0, [])


def test_the_image_that_the_site_has_and_a_mandatory_flavour():
    vdu = {"image": "x", "other_images": ("y",), "flavour": "pinned", "flavour_required": True}
    infrastructure = Infrastructure({"s": Site("s", images=frozenset("y"))})
    fragment = fragments_of(lone(vdu=vdu), {"a": "s"}, infrastructure)["s"]
    server = only(heat.build_template(fragment, NAMED), "Server")
    assert (server["image"], server["flavor"]) == ("y", "pinned")


def test_a_soft_rule_gets_a_soft_group_and_gives_way_to_a_binding_one():
    soft = Affinity("soft", (Target("firewall"), Target("ids")), "host", apart=True, soft=True)
    stack = built(replace(BRANCH, affinities=(soft,)), SPLIT, "hamburg")
    assert list(grouped(stack)) == [("branch-soft", "soft-anti-affinity")]
    both = soft, replace(soft, name="hard", soft=False)
    stack = built(replace(BRANCH, affinities=both), SPLIT, "hamburg")
    assert (list(grouped(stack)), stack.unenforced) == ([("branch-hard", "anti-affinity")], [])


def test_only_the_first_of_two_chains_matches_all_traffic():
    chains = (*BRANCH.chains, Chain("tail", BRANCH.chains[0].path[1:]))
    stack = built(replace(BRANCH, chains=chains), FRANKFURT, "frankfurt", port_chains=True)
    assert ["flow_classifiers" in each for each in of_kind(stack, "PortChain").values()] == [1, 0]
    assert says(stack, "tail needs a flow classifier")
