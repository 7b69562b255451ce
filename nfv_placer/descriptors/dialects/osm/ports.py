"""Reads the interfaces of an OSM VNFD's VDUs, in the order in which the guest sees them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects.addresses import Ignore, address, ip_addresses
from nfv_placer.descriptors.dialects.osm.common import by_id
from nfv_placer.descriptors.vendor import PortDetails
from nfv_placer.documents import Table

_LISTS = ("int-cpd", "interface", "external-interface", "internal-interface")
_VNIC_TYPES = {"SR-IOV": "direct", "PCI-PASSTHROUGH": "direct-physical"}
_ORDINARY_TYPES = ("PARAVIRT", "VIRTIO", "OM-MGMT")


class Interface(NamedTuple):
    """A VDU's interface, and everything in its VNFD that describes it.

    Attributes:
        vdu: The VDU's id.
        name: The name of the port.
        external: The id of the external connection point that exposes it, if any.
        link: The VNF's internal link that it is on, if any.
        tables: Its own entry, then its interface requirements and its connection points.
    """

    vdu: str
    name: str
    external: str | None
    link: str | None
    tables: tuple[Table, ...]

    @property
    def aliases(self) -> set[str | None]:
        """Every name by which an NSD or an instantiation parameter may refer to it."""
        names = {each.text(key, None) for each in self.tables for key in ("id", "name", "id-ref")}
        return {self.name, self.external, *names} - {None}

    @property
    def position(self) -> int | None:
        """Its stated place among the VDU's interfaces."""
        keys = "position", "order"
        stated = (each.integer(key, None) for key in keys for each in self.tables)
        return next((place for place in stated if place is not None), None)


def external_points(vnfd: Table) -> dict[str, Table]:
    """The VNF's external connection points. A legacy one is there by its id and by its name."""
    points = (*vnfd.sequence("connection-point").tables(), *by_id(vnfd, "ext-cpd").values())
    return {name: each for each in points for key in ("id", "name") if (name := each.text(key, ""))}


def interfaces_of(vnfd: Table) -> Iterator[Interface]:
    """The interfaces of all VDUs, as the file lists them."""
    points = external_points(vnfd)
    exposed = {
        (point.table("int-cpd").text("vdu-id", None), point.table("int-cpd").text("cpd", "")): name
        for name, point in by_id(vnfd, "ext-cpd").items()
    }
    members: dict[str | None, tuple[str | None, Table]] = {}
    for link in vnfd.sequence("internal-vld").tables():
        for name in link.texts("internal-connection-point-ref"):
            members[name] = link.text("id"), Table()
        for point in link.sequence("internal-connection-point").tables():
            members[point.text("id-ref", None)] = link.text("id"), point
    for vdu, unit in by_id(vnfd, "vdu").items():
        inner = {p.text("id", None): p for p in unit.sequence("internal-connection-point").tables()}
        for entry in (each for key in _LISTS for each in unit.sequence(key).tables()):
            name = entry.text("id", "") or entry.text("name")
            external = exposed.get((vdu, name)) or _first(
                entry, "external-connection-point-ref", "vnfd-connection-point-ref"
            )
            internal = _first(
                entry, "internal-connection-point-ref", "vdu-internal-connection-point-ref"
            )
            own = inner.get(internal or "", Table())
            on, member = members.get(internal or "", (own.text("internal-vld-ref", None), Table()))
            needs = entry.sequence("virtual-network-interface-requirement").tables()
            tables = entry, *needs, own, member, points.get(external or "", Table())
            yield Interface(
                vdu, name, external, _first(entry, "int-virtual-link-desc") or on, tables
            )


def exposed_links(vnfd: Table, connections: Mapping[str, str]) -> dict[str | None, str]:
    """The service's network for each internal link that an external point joins to it."""
    return {
        link: connections[name]
        for name, point in external_points(vnfd).items()
        if name in connections
        and (link := _first(point, "int-virtual-link-desc", "internal-vld-ref"))
    }


def ports_by_vdu(
    ignore: Ignore, vnfd: Table, connections: Mapping[str, str], fixed: Mapping[str, Table]
) -> dict[str, list[PortDetails]]:
    """The ports of each VDU.

    Args:
        ignore: Records what is not honoured.
        vnfd: The descriptor.
        connections: The service's network at each external connection point.
        fixed: The NSD's entry for each such point that it gives an `ip-address`.
    """
    management = vnfd.text("mgmt-cp", None) or vnfd.table("mgmt-interface").text("cp", None)
    exposed, unused = exposed_links(vnfd, connections), dict(fixed)
    interfaces: dict[str, list[Interface]] = {vdu: [] for vdu in by_id(vnfd, "vdu")}
    for interface in interfaces_of(vnfd):
        interfaces[interface.vdu].append(interface)
    ports: dict[str, list[PortDetails]] = {vdu: [] for vdu in interfaces}
    for each in (each for listed in interfaces.values() for each in _in_guest_order(listed)):
        outer = each.external or ""
        port: PortDetails = {"name": each.name} | non_empty(
            network=connections.get(outer) or exposed.get(each.link) or each.link,
            management=outer == management or each.tables[0].flag("mgmt-interface", False),
            vnic_type=_vnic_type(ignore, each),
        )
        for table in (*each.tables, unused.pop(outer, Table())):
            port |= port_settings(ignore, table)
        ports[each.vdu].append(port)
    for point, entry in unused.items():
        text = f"the address of {point} is not applied: no one interface is behind it"
        ignore(entry.origin_of("ip-address"), text)
    return ports


def port_settings(ignore: Ignore, given: Table) -> PortDetails:
    """The addresses and port security that one entry about an interface states."""
    l3 = [
        data.table("l3-address-data")
        for protocol in given.sequence("protocol").tables()
        for data in protocol.sequence("address-data").tables()
    ]
    settings: PortDetails = non_empty(
        ip_addresses=ip_addresses(ignore, given, "ip-address")
        or [found for each in l3 for found in ip_addresses(ignore, each, "fixed-ip-address")],
        mac_address=address(ignore, given, "mac-address", "a MAC address"),
    )
    floating = [given.flag(key, False) for key in ("floating-ip-needed", "floating-ip-required")]
    if any(floating) or any(each.flag("floating-ip-activated", False) for each in l3):
        settings["floating_ip"] = "random"
    secured = given.flag("port-security-enabled", None)
    if secured is False and given.get("port-security-disable-strategy") == "allow-address-pairs":
        settings |= {"port_security": True, "allowed_addresses": ["0.0.0.0/0"]}
    elif secured is not None:
        settings["port_security"] = secured
    return settings


def _vnic_type(ignore: Ignore, interface: Interface) -> str | None:
    for table in interface.tables:
        device = table.table("virtual-interface")
        kind = device.text("type", "").upper().replace("_", "-")
        if kind and kind not in _ORDINARY_TYPES:
            text = f"placement does not check the {kind} interface {interface.name}"
            ignore(device.origin_of("type"), f"{interface.vdu}: {text}; that is left to the VIM")
            return _VNIC_TYPES.get(kind)
    return None


def _in_guest_order(interfaces: list[Interface]) -> list[Interface]:
    """As in OSM, the interfaces without a position fill the places that the others leave."""
    places = [(each.position, each) for each in interfaces]
    ordered = [each for place, each in places if place is None]
    placed = sorted(((p, each) for p, each in places if p is not None), key=lambda pair: pair[0])
    first, index = min(placed[0][0], 1) if placed else 0, -1
    for place, each in placed:
        index = min(max(place - first, index + 1), len(ordered))
        ordered.insert(index, each)
    return ordered


def _first(table: Table, *keys: str) -> str | None:
    return next(filter(None, (table.text(key, None) for key in keys)), None)
