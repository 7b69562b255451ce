"""The ports of an OSM VNFD's VDUs, and the networks that they join."""

from nfv_placer.descriptors.dialects.osm.parts import by_id
from nfv_placer.descriptors.vendor import Port
from nfv_placer.documents import Table

# A VDU and one of its ports.
_Socket = tuple[str | None, str | None]


def ports_by_vdu(vnfd: Table, connections: dict[str, str]) -> dict[str, list[Port]]:
    """`connections` gives the service's network for each external connection point."""
    management = vnfd.text("mgmt-cp", None) or vnfd.table("mgmt-interface").text("cp", None)
    external: dict[_Socket, str] = {}
    exposed_links: dict[str | None, str | None] = {}
    for name, point in by_id(vnfd, "ext-cpd").items():
        inner = point.table("int-cpd")
        external[inner.text("vdu-id", None), inner.text("cpd", None)] = name
        if link := point.text("int-virtual-link-desc", None):
            exposed_links[link] = connections.get(name)
    link_of_point = {
        point.text("id-ref", None): link.text("id")
        for link in vnfd.sequence("internal-vld").tables()
        for point in link.sequence("internal-connection-point").tables()
    }
    ports: dict[str, list[Port]] = {}
    for vdu, unit in by_id(vnfd, "vdu").items():
        ports[vdu] = []
        for entry in (unit.sequence("int-cpd") or unit.sequence("interface")).tables():
            name = entry.text("id", "") or entry.text("name")
            outer = external.get((vdu, name)) or entry.text("external-connection-point-ref", "")
            link = entry.text("int-virtual-link-desc", None) or link_of_point.get(
                entry.text("internal-connection-point-ref", "")
            )
            port: Port = {"name": name}
            if network := connections.get(outer) or exposed_links.get(link) or link:
                port["network"] = network
            if outer == management or entry.flag("mgmt-interface", False):
                port["management"] = True
            ports[vdu].append(port)
    return ports
