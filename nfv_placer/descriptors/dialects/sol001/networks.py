"""Reads the settings of SOL001's connection points and virtual links."""

from collections import defaultdict
from typing import Any

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.settings import Settings, in_guest_order, stated
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import NetworkDetails, PortDetails


def network_settings(link: Entity) -> NetworkDetails:
    """A virtual link's settings. Where it has several subnets, those of the first."""
    profile = Settings(link).under("vl_profile")
    # ONAP's earlier model has the settings in the profile itself.
    found: NetworkDetails = stated(
        cidr=profile.cidr("cidr"),
        gateway_ip=profile.address("gatewayIp"),
        dhcp=profile.flag("dhcpEnabled"),
        allocation_pools=profile.pool("startIp", "endIp"),
        network_type=(profile.text("networkType") or "").lower() or None,
        physical_network=profile.text("physicalNetwork"),
        segmentation_id=profile.integer("segmentationId"),
    )
    for protocol in profile.each("virtual_link_protocol_data"):
        two, three = protocol.under("l2_protocol_data"), protocol.under("l3_protocol_data")
        found |= stated(
            network_type=two.text("network_type"),
            physical_network=two.text("physical_network"),
            segmentation_id=two.integer("segmentation_id"),
            mtu=two.integer("mtu"),
        )
        if (cidr := three.cidr("cidr")) and found.get("cidr", cidr) != cidr:
            cause = f"cidr: {cidr} is a second subnet, and a network gets only one"
            link.invalid[cause] = three.table.origin_of("cidr")
            continue
        pools = three.each("ip_allocation_pools")
        found |= stated(
            cidr=cidr,
            gateway_ip=three.address("gateway_ip"),
            dhcp=three.flag("dhcp_enabled"),
            allocation_pools=[
                ends for pool in pools for ends in pool.pool("start_ip_address", "end_ip_address")
            ],
        )
    return found


def outer_networks(template: Template, connections: dict[str, str]) -> dict[str, str]:
    """The service's network for each connection point and internal link that the VNFD exposes."""
    outside = {}
    for requirement, exposed in template.exposed:
        if requirement in connections and exposed in template.nodes:
            # An external connection point also exposes the internal link that it is on.
            for name in (exposed, *template.nodes[exposed].required("internal_virtual_link")):
                outside[name] = connections[requirement]
    return outside


def own_networks(
    builder: VendorBuilder, template: Template, outside: dict[str, str]
) -> dict[str, NetworkDetails]:
    """The settings of a VNF's own links. An exposed link's go to the network that it joins."""
    own = {}
    for link in template.nodes_of(*kinds.INTERNAL_LINKS):
        settings = network_settings(link)
        if link.name in outside:
            builder.merge_settings(outside[link.name], settings, link.origin)
        else:
            own[link.name] = settings
    return own


def ports_by_vdu(
    builder: VendorBuilder, template: Template, outside: dict[str, str]
) -> dict[str, list[PortDetails]]:
    """The ports of each VDU, in the guest's order."""
    points: dict[str, list[Entity]] = defaultdict(list)
    virtual_ips: dict[str, list[str]] = defaultdict(list)
    for node in template.nodes.values():
        for vdu in (bound := node.required("virtual_binding")):
            points[vdu].append(node)
        if node.is_a(kinds.VIRTUAL_IP):
            addresses = _addressing(node).get("ip_addresses", [])
            for target in node.required("target"):
                virtual_ips[target] += addresses
            if not addresses:
                builder.ignore(node.origin, f"{node.name}: no virtual IP is reserved for it")
        elif not bound and node.is_a(*kinds.POINTS) and _addressing(node):
            text = "its addresses are not applied, because it is no port of a VDU"
            builder.ignore(node.origin, f"{node.name}: {text}")
    return {
        vdu: [_port(point, outside, virtual_ips[point.name]) for point in in_guest_order(bound)]
        for vdu, bound in points.items()
    }


def _port(point: Entity, outside: dict[str, str], virtual_ips: list[str]) -> PortDetails:
    given = Settings(point)
    links = [outside.get(link, link) for link in point.required("virtual_link")]
    port: PortDetails = {"name": point.name}
    port |= stated(
        network=outside.get(point.name, links[0] if links else None),
        port_security=given.flag("port_security_enabled"),
        allowed_addresses=virtual_ips,
        vnic_type=given.vnic_type("vnic_type"),
        **_addressing(point),
    )
    return port


def _addressing(point: Entity) -> Any:
    given = Settings(point)
    protocols = given.each("protocol") + given.each("protocol_data")
    entries = [entry for protocol in protocols for entry in protocol.each("address_data")]
    threes = [entry.under("l3_address_data") for entry in entries]
    macs = (entry.under("l2_address_data").mac("mac_address") for entry in entries)
    is_floating = any(three.flag("floating_ip_activated") for three in threes)
    return stated(
        floating_ip="random" if is_floating else None,
        ip_addresses=[each for three in threes for each in three.addresses("fixed_ip_address")],
        mac_address=next(filter(None, macs), None),
    )
