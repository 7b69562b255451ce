"""Open Baton's JSON: an NSD whose VNFDs are inline or given by id, or one VNFD."""

from typing import Any

from nfv_placer.descriptors.dialects.graph import Network, Path, Position
from nfv_placer.descriptors.dialects.openbaton.vnfs import Unit, add_vnf
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.packages import Package
from nfv_placer.descriptors.vendor import Port, VduDetails, VnfDetails
from nfv_placer.documents import Items, Table, plain
from nfv_placer.model.service import Service, Vdu

_LISTS_OF_OBJECTS = {
    *("vdu", "vnfc", "connection_point", "virtual_link"),
    *("lifecycle_event", "configurationParameters"),
}
_LISTS_OF_NAMES = {"vm_image", "lifecycle_events", "parameters"}


def is_open_baton(root: Table) -> bool:
    if isinstance(root.get("vnfd"), Items):
        return bool(root.keys() & {"name", "vld", "vnf_dependency"}) and "nsd" not in root
    return _is_vnfd(root)


def _is_vnfd(root: Table) -> bool:
    return "vdu" in root and bool(root.keys() & {"deployment_flavour", "endpoint"})


def read(outline: Outline, package: Package) -> Service:
    root = package.entry.document.table()
    outline.warnings += package.entry.document.warnings
    for link in root.sequence("vld").tables():
        outline.add_network(Network(link.text("name"), link.origin), plain(link))
        outline.leave_to_vim(link.text("name"), link, ["qos"])
    for entry in [root] if _is_vnfd(root) else root.sequence("vnfd").tables():
        _add_vnf(outline, entry if "vdu" in entry else _by_id(entry, package))
    for graph in root.sequence("vnffgd").tables():
        for path in graph.sequence("network_forwarding_path").tables():
            _add_path(outline, path)
        if not graph.get("network_forwarding_path"):
            outline.warn(graph.origin, "this forwarding graph has no path, so it is not applied")
    outline.details["dependencies"] = [
        {end: _named(each, end) for end in ("source", "target")}
        | {"parameters": list(each.texts("parameters"))}
        for each in root.sequence("vnf_dependency").tables()
    ]
    outline.details["document"] = plain(root)
    if designer := root.text("vendor", None):
        outline.details["designer"] = designer
    if version := root.text("version", None):
        outline.details["version"] = version
    return outline.service(root.text("name", "") or package.entry.stem)


def _named(table: Table, key: str) -> str:
    """Older descriptors wrap a name in an object."""
    return table.table(key).text("name") if isinstance(table.get(key), Table) else table.text(key)


def _by_id(reference: Table, package: Package) -> Table:
    """The VNFD that Open Baton exported under an id, else the bare reference."""
    if identifier := reference.text("id", None):
        for file in package.mentioning(identifier, package.entry):
            found = file.document.table()
            if _is_vnfd(found) and found.text("id", None) == identifier:
                return found
    return reference


def _add_vnf(outline: Outline, vnfd: Table) -> None:
    name = vnfd.text("name", "") or vnfd.text("id", "") or vnfd.text("name")
    parameters = vnfd.table("configurations").sequence("configurationParameters").tables()
    links = vnfd.sequence("virtual_link").tables()
    details: VnfDetails = {
        "vnfd": _in_shape(vnfd),
        "connections": {link.text("name"): link.text("name") for link in links},
        "scripts": {
            event.text("event"): list(event.texts("lifecycle_events"))
            for event in vnfd.sequence("lifecycle_event").tables()
        },
        "configuration": {each.text("confKey"): plain(each.get("value")) for each in parameters},
    }
    for link in links:
        outline.leave_to_vim(link.text("name"), link, ["qos"])
    if identifier := vnfd.text("id", None):
        details["descriptor_id"] = identifier
    vdus = enumerate(vnfd.sequence("vdu").tables(), 1)
    units = [_unit(vdu.text("name", f"{name}-{number}"), vdu) for number, vdu in vdus]
    add_vnf(outline, name, vnfd.origin, vnfd, units, details)


def _in_shape(table: Table) -> dict[str, Any]:
    """As written, but with a lone value as a list wherever Open Baton has one."""
    content: dict[str, Any] = plain(table)
    for key in table:
        if key in _LISTS_OF_OBJECTS:
            content[key] = list(map(_in_shape, table.sequence(key).tables()))
        elif key in _LISTS_OF_NAMES:
            content[key] = list(table.texts(key))
        elif key == "configurations":
            content[key] = _in_shape(table.table(key))
        elif key == "requires":
            needs = table.table(key)
            content[key] = {name: _in_shape(needs.table(name)) for name in needs}
        elif key == "metadata":
            content[key] = plain(table.table(key))
        elif key == "interfaceId":
            content[key] = table.integer(key, 0)
    return content


def _unit(name: str, vdu: Table) -> Unit:
    """Each VNFC of a VDU is one server."""
    components = vdu.sequence("vnfc").tables()
    ports: dict[tuple[str, int], Port] = {}
    for component in components:
        networks = []
        for point in component.sequence("connection_point").tables():
            networks.append(network := point.text("virtual_link_reference"))
            port = ports.setdefault(
                (network, networks.count(network)),
                {"name": f"{name}_port_{len(ports)}", "network": network},
            )
            if address := point.text("floatingIp", None):
                port.setdefault("floating_ip", address)
    count = len(components) or 1
    details: VduDetails = {"ports": [*ports.values()]}
    details["max_count"] = vdu.integer("scale_in_out", count)
    image = next(iter(vdu.texts("vm_image")), None)
    pops = vdu.texts("vimInstanceName")
    flavour = vdu.text("computation_requirement", None)
    return Unit(Vdu(name, None, count=count, image=image), details, pops, flavour)


def _add_path(outline: Outline, path: Table) -> None:
    """`connection` maps each place in the order to a VNF."""
    name = path.text("name", None) or path.text("id", f"path_{len(outline.paths) + 1}")
    hops = path.table("connection")
    order = sorted(hops, key=lambda place: (len(place), place))
    vnfs = [outline.vnf_called(hops.text(place), name, hops.origin_of(place)) for place in order]
    outline.paths.append(Path(name, [Position((vnf,)) for vnf in vnfs], path.origin))
