"""Reads Open Baton's NSDs and VNFDs in their JSON form."""

from collections import Counter
from typing import Any

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.graph import VendorNetwork
from nfv_placer.descriptors.dialects.openbaton import keys
from nfv_placer.descriptors.dialects.openbaton.package import VnfPackage
from nfv_placer.descriptors.dialects.openbaton.vnfs import (
    UnsizedVdu,
    add_vnf,
    keep_nsd,
    link_settings,
    port_settings,
)
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.packages.files import PackageFile
from nfv_placer.descriptors.vendor import PortDetails, VduDetails, VnfDetails
from nfv_placer.documents import Items, Table, plain
from nfv_placer.model.service import Service, Vdu

# JSON keys that hold a list, which authors may write as a single value.
_LISTS_OF_NAMES = {"vm_image", "lifecycle_events", "parameters"}
_LISTS_OF_OBJECTS = {
    *("vdu", "vnfc", "connection_point", "virtual_link"),
    *("lifecycle_event", "configurationParameters"),
}


def is_json_form(root: Table) -> bool:
    """Whether a document is one of Open Baton's NSDs or VNFDs."""
    if isinstance(root.get("vnfd"), Items):
        return bool(root.keys() & {"name", "vld", "vnf_dependency"}) and "nsd" not in root
    return _is_vnfd(root)


def _is_vnfd(root: Table) -> bool:
    return "vdu" in root and bool(root.keys() & {"deployment_flavour", "endpoint"})


def read_json(builder: VendorBuilder, root: Table) -> Service:
    """Read one VNFD, or an NSD whose VNFDs are inline or given by id."""
    package = builder.library.package
    builder.warnings += package.entry.document.warnings
    for link in root.sequence("vld").tables():
        network = VendorNetwork(link.text("name"), link.origin)
        builder.add_network(network, link, link_settings(builder, link))
    if _is_vnfd(root):
        _add_json_vnf(builder, root, VnfPackage(builder, package.entry))
    else:
        builder.account(root.text("name", "the NSD"), root, keys.NSD)
        for entry in root.sequence("vnfd").tables():
            file = None if "vdu" in entry else _find_vnfd(entry, package)
            vnfd = file.document.table() if file else entry
            _add_json_vnf(builder, vnfd, VnfPackage(builder, file or package.entry))
    for graph in root.sequence("vnffgd").tables():
        for path in graph.sequence("network_forwarding_path").tables():
            _add_json_path(builder, path)
        if not graph.get("network_forwarding_path"):
            builder.ignore(graph.origin, "this forwarding graph has no path, so it is not applied")
    keep_nsd(builder, root.sequence("vnf_dependency").tables(), root, root)
    return builder.service(root.text("name", "") or package.entry.stem)


def _find_vnfd(reference: Table, package: DescriptorPackage) -> PackageFile | None:
    """The file of the VNFD with this id, which is an exported one's or `VENDOR/NAME/VERSION`."""
    if not (identifier := reference.text("id", None)):
        return None
    parts = identifier.split("/")[:3]
    for file in package.containing(parts[1] if len(parts) == 3 else identifier, package.entry):
        if _is_vnfd(found := file.document.table()):
            named = [found.text(key, None) for key in ("vendor", "name", "version")]
            if found.text("id", None) == identifier or named == parts:
                return file
    return None


def _add_json_vnf(builder: VendorBuilder, vnfd: Table, package: VnfPackage) -> None:
    name = vnfd.text("name", "") or vnfd.text("id", "") or vnfd.text("name")
    parameters = vnfd.table("configurations").sequence("configurationParameters").tables()
    links = vnfd.sequence("virtual_link").tables()
    details: VnfDetails = {
        "vnfd": _normalised(vnfd),
        "connections": {link.text("name"): link.text("name") for link in links},
        "scripts": {
            event.text("event"): list(event.texts("lifecycle_events"))
            for event in vnfd.sequence("lifecycle_event").tables()
        },
        "configuration": {each.text("confKey"): plain(each.get("value")) for each in parameters},
    }
    builder.account(name, vnfd, keys.VNFD)
    if package.scripts_link and not vnfd.get("vnfPackageLocation"):
        details["vnfd"]["vnfPackageLocation"] = package.scripts_link
    for link in links:
        _add_link_settings(builder, link)
    details |= non_empty(descriptor_id=vnfd.text("id", None))
    vdus = enumerate(vnfd.sequence("vdu").tables(), 1)
    units = [_json_vdu(builder, vdu.text("name", f"{name}-{number}"), vdu) for number, vdu in vdus]
    add_vnf(builder, name, vnfd.origin, vnfd, units, details, package)


def _add_link_settings(builder: VendorBuilder, link: Table) -> None:
    """Open Baton joins links by name, so a VNFD's link gives what the NSD's leaves unsaid."""
    name, stated = link.text("name"), link_settings(builder, link)
    if not stated:
        return
    known = builder.details.setdefault("network_settings", {})
    known[name] = stated | known.get(name, {})
    if stated.get("cidr") not in (None, used := known[name].get("cidr")):
        text = f"the cidr {stated['cidr']} of {name} is not applied: it already has {used}"
        builder.ignore(link.origin_of("cidr"), text)


def _normalised(table: Table) -> dict[str, Any]:
    """The table as plain data, with single values wrapped where Open Baton expects a list."""
    content: dict[str, Any] = plain(table)
    for key in table:
        if key in _LISTS_OF_OBJECTS:
            content[key] = list(map(_normalised, table.sequence(key).tables()))
        elif key in _LISTS_OF_NAMES:
            content[key] = list(table.texts(key))
        elif key == "configurations":
            content[key] = _normalised(table.table(key))
        elif key == "requires":
            needs = table.table(key)
            content[key] = {name: _normalised(needs.table(name)) for name in needs}
        elif key == "metadata":
            content[key] = plain(table.table(key))
        elif key == "interfaceId":
            content[key] = table.integer(key, 0)
    return content


def _json_vdu(builder: VendorBuilder, name: str, vdu: Table) -> UnsizedVdu:
    """Each VNFC of a VDU is one server."""
    builder.account(name, vdu, keys.VDU)
    count = len(vdu.sequence("vnfc")) or 1
    return UnsizedVdu(
        Vdu(name, None, count=count),
        VduDetails(ports=_ports(builder, name, vdu), max_count=vdu.integer("scale_in_out", count)),
        vdu.texts("vm_image"),
        vdu.texts("vimInstanceName"),
        vdu.origin_of("vimInstanceName"),
        vdu.text("computation_requirement", None),
    )


def _ports(builder: VendorBuilder, name: str, vdu: Table) -> list[PortDetails]:
    """The ports of all VNFCs, sorted by `interfaceId`. The first VNFC to give a setting wins."""
    ports: dict[tuple[str, int], PortDetails] = {}
    places: dict[tuple[str, int], int] = {}
    components = vdu.sequence("vnfc").tables()
    for number, component in enumerate(components):
        networks: Counter[str] = Counter()
        for point in component.sequence("connection_point").tables():
            networks[network := point.text("virtual_link_reference")] += 1
            key = network, networks[network]
            places.setdefault(key, point.integer("interfaceId", 0))
            new = PortDetails(name=f"{name}_port_{len(ports)}", network=network)
            settings = port_settings(builder, point, network)
            own = settings.pop("ip_addresses", [])
            port = ports[key] = settings | ports.get(key, new)
            if own and not number:
                port["ip_addresses"] = own
            if own and len(components) > 1:
                if "addresses_by_server" not in port:
                    port["addresses_by_server"] = [[] for _ in components]
                port["addresses_by_server"][number] = own
    return [ports[key] for key in sorted(ports, key=places.__getitem__)]


def _add_json_path(builder: VendorBuilder, path: Table) -> None:
    """Add a path, whose `connection` maps each position number to a VNF."""
    name = path.text("name", None) or path.text("id", f"path_{len(builder.paths) + 1}")
    hops = path.table("connection")
    order = sorted(hops, key=lambda place: (len(place), place))
    vnfs = [builder.require_vnf(hops.text(place), name, hops.origin_of(place)) for place in order]
    builder.add_path(name, vnfs, path.origin)
