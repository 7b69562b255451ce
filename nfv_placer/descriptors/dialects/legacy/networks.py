"""Reads the connection points and virtual links of the OASIS NFV profile and legacy Tacker."""

from collections import defaultdict

from nfv_placer.descriptors.dialects.legacy.kinds import (
    BINDING,
    FLOATING_IP,
    LINKING,
    PROFILE,
    is_point,
)
from nfv_placer.descriptors.dialects.settings import Settings, in_guest_order, stated
from nfv_placer.descriptors.tosca import (
    Entity,
    Template,
)
from nfv_placer.descriptors.vendor import NetworkDetails, PortDetails


def network_settings(link: Entity) -> NetworkDetails:
    """A virtual link's settings."""
    given = Settings(link)
    # With a range, the name is that of a new network, as in Tacker's translation to Heat.
    name = None if link.properties.get("cidr") else given.text("network_name")
    settings: NetworkDetails = stated(
        existing=given.text("network_id") or name,
        cidr=given.cidr("cidr"),
        gateway_ip=given.address("gateway_ip"),
        dhcp=given.flag("dhcp_enabled"),
        allocation_pools=given.pool("start_ip", "end_ip"),
        network_type=given.text("network_type"),
        physical_network=given.text("physical_network"),
        segmentation_id=given.integer("segmentation_id"),
    )
    return settings


def ports_by_vdu(template: Template, outside: dict[str, str]) -> dict[str, list[PortDetails]]:
    """The ports of each VDU. `outside` maps exposed connection points to the service's networks."""
    floating = {
        point.name: Settings(node)
        for node in template.nodes_of(FLOATING_IP)
        for point in template.needed_by(node, *LINKING)
    }
    points: dict[str, list[Entity]] = defaultdict(list)
    for point in filter(is_point, template.nodes.values()):
        points[template.needed_by(point, *BINDING)[0].name].append(point)
    ports: dict[str, list[PortDetails]] = defaultdict(list)
    for vdu, bound in points.items():
        for point in in_guest_order(bound):
            ports[vdu].append(_port(point, outside.get(point.name), floating.get(point.name)))
    return ports


def _port(point: Entity, network: str | None, floating: Settings | None) -> PortDetails:
    given = Settings(point)
    pairs = (pair.cidr("ip_address") for pair in given.each("allowed_address_pairs"))
    port: PortDetails = {"name": point.name}
    port |= stated(
        network=network or next(iter(point.required(*LINKING)), None),
        management=point.properties.flag("management", False) or None,
        floating_ip=given.text("floatingIP"),
        ip_addresses=given.addresses("ip_address"),
        mac_address=given.mac("mac_address"),
        port_security=given.flag("anti_spoofing_protection"),
        security_groups=given.texts("security_groups"),
        allowed_addresses=list(filter(None, pairs)),
        # Outside Tacker, `type` is a description such as vPort.
        vnic_type=given.vnic_type("type") if point.is_a(PROFILE + "CP.Tacker") else None,
    )
    if floating is not None:
        port |= stated(
            floating_ip=floating.address("floating_ip_address") or "random",
            floating_ip_pool=floating.text("floating_network"),
        )
    return port
