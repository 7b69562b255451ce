"""Doc."""

from dataclasses import replace
from typing import Any, NamedTuple

from nfv_placer.descriptors.dialects import legacy, sizes
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.graph import ForwardingPath, PathPosition, VendorNetwork
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.tosca import Entity, Template, TemplateLibrary, is_tosca
from nfv_placer.descriptors.vendor import PortDetails, VduDetails, VnfDetails
from nfv_placer.documents import Items, Table, plain
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.policies import Location, Target
from nfv_placer.model.service import Service, Vdu, Vnf


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    entry = library.package.entry
    root = entry.document.table()
    if is_tosca(root):
        top = library.template(entry)
        if not _is_tosca_form(top):
            return None
        return _read_tosca(VendorBuilder("openbaton-tosca", entry.origin, flavour, level), top)
    if not _is_json_form(root):
        return None
    builder = VendorBuilder("openbaton-json", entry.origin, flavour, level)
    return _read_json(builder, library.package)


# The Docker VNFM works through Open Baton alone. The mock VIM stands in for any other.
_DOCKER_VIMS = frozenset({"openbaton", "mock"})


class _UnsizedVdu(NamedTuple):
    """A VDU with no size yet, and the PoPs that it may use."""

    vdu: Vdu
    details: VduDetails
    pops: tuple[str, ...]
    flavour: str | None = None


def _add_vnf(
    builder: VendorBuilder,
    name: str,
    origin: Origin,
    given: Table,
    units: list[_UnsizedVdu],
    details: VnfDetails,
) -> None:
    """`given` holds the VNFD's own properties, which both forms spell nearly alike."""
    listing = given.sequence("deployment_flavour") or given.sequence("deploymentFlavour")
    offered = [each.text("flavour_key") for each in listing.tables()]
    flavour = builder.flavour.select(dict.fromkeys(offered), name, origin)
    manager = given.text("endpoint", None)
    details["vdus"] = {unit.vdu.name: unit.details for unit in units}
    if len(details["vdus"]) < len(units):
        raise InputError(f"two VDUs of {name} have the same name", origin)
    ports = [port for unit in units for port in unit.details["ports"]]
    details["connections"] = {
        port["network"]: port["network"] for port in ports if "network" in port
    } | details.get("connections", {})
    details["product_name"] = name
    if flavour:
        details["flavour_id"] = flavour
    if manager:
        details["managers"] = [manager]
    if vendor := given.text("vendor", None):
        details["provider"] = vendor
    if version := given.text("version", None):
        details["descriptor_version"] = version
    vdus = tuple(sizes.with_flavour(unit.vdu, unit.flavour or flavour) for unit in units)
    vnf = Vnf(name, vdus, given.text("type", None), runtime="vm" if vdus else None, origin=origin)
    if manager == "docker":
        vnf = replace(vnf, runtime="container", vim_drivers=_DOCKER_VIMS)
    builder.add_vnf(vnf, details)
    _pin_to_pops(builder, vnf, [unit.pops for unit in units if unit.pops])


def _pin_to_pops(builder: VendorBuilder, vnf: Vnf, lists: list[tuple[str, ...]]) -> None:
    if not lists:
        return
    for pop in (pop for pops in lists for pop in pops if ":" in pop):
        text = f"the zone in '{pop}' is not applied; to pin it, add a Location with --with"
        builder.warn(vnf.origin, f"{vnf.name}: {text}")
    allowed = [dict.fromkeys(pop.partition(":")[0] for pop in pops) for pops in lists]
    common = tuple(pop for pop in allowed[0] if all(pop in others for others in allowed))
    if not common:
        text = "its VDUs name different PoPs, which is not applied: the VDUs of a VNF share a site"
        builder.warn(vnf.origin, f"{vnf.name}: {text}")
        return
    name = f"{vnf.name}.vimInstanceName"
    builder.locations.append(Location(name, (vnf.name,), common, origin=vnf.origin, if_known=True))


VNF = "openbaton.type.VNF"


def _is_tosca_form(template: Template) -> bool:
    return bool(template.nodes_of(VNF)) or "deploymentFlavour" in _vnfd_properties(template)


def _vnfd_properties(template: Template) -> Table:
    return template.document.table("inputs") or template.topology.table("inputs")


def _read_tosca(builder: VendorBuilder, top: Template) -> Service:
    name = top.metadata.text("ID", "") or top.metadata.text("template_name", "") or top.file.stem
    for node in top.nodes.values():
        if node.is_under(legacy.PROFILE + "VL"):
            builder.add_network(VendorNetwork(node.name, node.origin), plain(node.definition))
            builder.warn_unchecked(node.name, node.properties, ["qos"])
    owners = _add_tosca_vnfs(builder, top, name)
    for path in legacy.paths_in(top):
        vnfs = filter(
            None, (_forwarder(builder, top, owners, path, hop) for hop in legacy.hops_of(path))
        )
        positions = [PathPosition((vnf,)) for vnf in vnfs]
        builder.paths.append(
            ForwardingPath(path.name, positions, path.origin, legacy.is_symmetrical(path))
        )
    placed = {vnf: Target(vnf) for vnf in builder.vnfs}
    legacy.add_rules(builder, top, "", placed | {vdu: Target(owners[vdu], vdu) for vdu in owners})
    relationships = top.document.table("relationships_template")
    builder.details["dependencies"] = [
        {end: each.text(end) for end in ("source", "target")}
        | {"parameters": list(each.texts("parameters"))}
        for each in map(relationships.table, relationships)
    ]
    builder.details["document"] = top.as_written
    if designer := top.metadata.text("vendor", None):
        builder.details["designer"] = designer
    if version := top.metadata.text("version", None):
        builder.details["version"] = version
    return builder.service(name)


def _add_tosca_vnfs(builder: VendorBuilder, top: Template, name: str) -> dict[str, str]:
    """Returns the VNF of each VDU."""
    ports = legacy.ports_by_vdu(top, {})
    owners: dict[str, str] = {}
    for node in top.nodes_of(VNF) or [_implied_node(top, name)]:
        vdus = top.needed_by(node, "vdu") if node.definition else legacy.vdus_in(top)
        owners |= {vdu.name: node.name for vdu in vdus}
        units = [_tosca_vdu(vdu, ports.get(vdu.name, [])) for vdu in vdus]
        parts = [
            name for u in units for name in (u.vdu.name, *(p["name"] for p in u.details["ports"]))
        ]
        details = _tosca_details(node)
        details["vnfd"] = {"node_templates": {n: plain(top.nodes[n].definition) for n in parts}}
        _add_vnf(builder, node.name, node.origin, node.properties, units, details)
    for vdu in legacy.vdus_in(top):
        if vdu.name not in owners:
            builder.warn(vdu.origin, f"{vdu.name} is not placed: no VNF requires it")
    for node in top.nodes.values():
        known = ("VDU", "CP", "VL", "FP")
        if not (
            node.is_native
            or node.is_a(VNF)
            or any(node.is_under(legacy.PROFILE + k) for k in known)
        ):
            builder.warn(node.origin, f"{node.name} is not placed: Open Baton has no {node.type}")
    return owners


def _implied_node(top: Template, name: str) -> Entity:
    given = Table({**top.metadata, **_vnfd_properties(top)}, _vnfd_properties(top).origin)
    return Entity(name, (VNF,), given, Table(), Table(), top.origin)


def _tosca_vdu(node: Entity, ports: list[PortDetails]) -> _UnsizedVdu:
    given = node.properties
    given.table("metadata")  # Fragments add to it, so anything but a mapping is refused here.
    image = legacy.image_of(node) or next(iter(given.texts("vm_image")), None)
    return _UnsizedVdu(
        Vdu(node.name, None, image=image),
        {"ports": ports, "max_count": given.integer("scale_in_out", 1)},
        given.texts("vim_instance_name") or given.texts("vimInstanceName"),
    )


def _tosca_details(node: Entity) -> VnfDetails:
    given = node.properties
    lifecycle = (node.definition.table("interfaces") or given.table("interfaces")).table(
        "lifecycle"
    )
    parameters = given.table("configurations").sequence("configurationParameters").tables()
    return {
        "node_type": VNF,
        "node": plain(node.definition or {"type": VNF, "properties": given}),
        "connections": {link: link for link in node.required(*legacy.LINKING)},
        "scripts": {event.upper(): list(lifecycle.texts(event)) for event in lifecycle},
        "configuration": {key: plain(each[key]) for each in parameters for key in each},
    }


def _forwarder(
    builder: VendorBuilder,
    top: Template,
    owners: dict[str, str],
    path: Entity,
    hop: legacy.ForwarderHop,
) -> str | None:
    """A hop may name a VNF, a VDU or a connection point. One that no VDU has is the service's."""
    name = hop.forwarder
    if name in top.nodes and name not in builder.vnfs and name not in owners:
        return next((owners.get(vdu) for vdu in top.nodes[name].required(*legacy.BINDING)), None)
    return builder.require_vnf(owners.get(name, name), path.name, hop.origin)


_LISTS_OF_OBJECTS = {
    *("vdu", "vnfc", "connection_point", "virtual_link"),
    *("lifecycle_event", "configurationParameters"),
}
_LISTS_OF_NAMES = {"vm_image", "lifecycle_events", "parameters"}


def _is_json_form(root: Table) -> bool:
    if isinstance(root.get("vnfd"), Items):
        return bool(root.keys() & {"name", "vld", "vnf_dependency"}) and "nsd" not in root
    return _is_vnfd(root)


def _is_vnfd(root: Table) -> bool:
    return "vdu" in root and bool(root.keys() & {"deployment_flavour", "endpoint"})


def _read_json(builder: VendorBuilder, package: DescriptorPackage) -> Service:
    root = package.entry.document.table()
    builder.warnings += package.entry.document.warnings
    for link in root.sequence("vld").tables():
        builder.add_network(VendorNetwork(link.text("name"), link.origin), plain(link))
        builder.warn_unchecked(link.text("name"), link, ["qos"])
    for entry in [root] if _is_vnfd(root) else root.sequence("vnfd").tables():
        _add_json_vnf(builder, entry if "vdu" in entry else _find_vnfd(entry, package))
    for graph in root.sequence("vnffgd").tables():
        for path in graph.sequence("network_forwarding_path").tables():
            _add_json_path(builder, path)
        if not graph.get("network_forwarding_path"):
            builder.warn(graph.origin, "this forwarding graph has no path, so it is not applied")
    builder.details["dependencies"] = [
        {end: _name_at(each, end) for end in ("source", "target")}
        | {"parameters": list(each.texts("parameters"))}
        for each in root.sequence("vnf_dependency").tables()
    ]
    builder.details["document"] = plain(root)
    if designer := root.text("vendor", None):
        builder.details["designer"] = designer
    if version := root.text("version", None):
        builder.details["version"] = version
    return builder.service(root.text("name", "") or package.entry.stem)


def _name_at(table: Table, key: str) -> str:
    """Older descriptors wrap a name in an object."""
    return table.table(key).text("name") if isinstance(table.get(key), Table) else table.text(key)


def _find_vnfd(reference: Table, package: DescriptorPackage) -> Table:
    """The VNFD that Open Baton exported under an id, else the bare reference."""
    if identifier := reference.text("id", None):
        for file in package.containing(identifier, package.entry):
            found = file.document.table()
            if _is_vnfd(found) and found.text("id", None) == identifier:
                return found
    return reference


def _add_json_vnf(builder: VendorBuilder, vnfd: Table) -> None:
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
    for link in links:
        builder.warn_unchecked(link.text("name"), link, ["qos"])
    if identifier := vnfd.text("id", None):
        details["descriptor_id"] = identifier
    vdus = enumerate(vnfd.sequence("vdu").tables(), 1)
    units = [_json_vdu(vdu.text("name", f"{name}-{number}"), vdu) for number, vdu in vdus]
    _add_vnf(builder, name, vnfd.origin, vnfd, units, details)


def _normalised(table: Table) -> dict[str, Any]:
    """As written, but with a lone value as a list wherever Open Baton has one."""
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


def _json_vdu(name: str, vdu: Table) -> _UnsizedVdu:
    """Each VNFC of a VDU is one server."""
    components = vdu.sequence("vnfc").tables()
    ports: dict[tuple[str, int], PortDetails] = {}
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
    return _UnsizedVdu(Vdu(name, None, count=count, image=image), details, pops, flavour)


def _add_json_path(builder: VendorBuilder, path: Table) -> None:
    """`connection` maps each place in the order to a VNF."""
    name = path.text("name", None) or path.text("id", f"path_{len(builder.paths) + 1}")
    hops = path.table("connection")
    order = sorted(hops, key=lambda place: (len(place), place))
    vnfs = [builder.require_vnf(hops.text(place), name, hops.origin_of(place)) for place in order]
    builder.paths.append(ForwardingPath(name, [PathPosition((vnf,)) for vnf in vnfs], path.origin))
