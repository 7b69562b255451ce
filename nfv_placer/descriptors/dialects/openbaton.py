"""Reads Open Baton's NSDs and VNFDs, in their TOSCA form and their JSON form."""

from dataclasses import replace
from typing import Any, NamedTuple

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects import legacy, sizes
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.graph import VendorNetwork
from nfv_placer.descriptors.packages import DescriptorPackage
from nfv_placer.descriptors.tosca import Entity, Template, TemplateLibrary
from nfv_placer.descriptors.vendor import PortDetails, VduDetails, VnfDetails
from nfv_placer.documents import Items, Table, plain
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.policies import Location, Target
from nfv_placer.model.service import Service, Vdu, Vnf

VNF = "openbaton.type.VNF"
# The Docker VNFM works only through Open Baton. The mock VIM can replace any driver.
_DOCKER_VIMS = frozenset({"openbaton", "mock"})
# JSON keys that hold a list, which authors may write as a single value.
_LISTS_OF_NAMES = {"vm_image", "lifecycle_events", "parameters"}
_LISTS_OF_OBJECTS = {
    *("vdu", "vnfc", "connection_point", "virtual_link"),
    *("lifecycle_event", "configurationParameters"),
}


class _UnsizedVdu(NamedTuple):
    """A VDU before its flavour is applied, with the PoPs that it may use."""

    vdu: Vdu
    details: VduDetails
    pops: tuple[str, ...]
    flavour: str | None = None


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    """The `DialectReader` for both of Open Baton's forms."""
    top, root = library.top, library.package.entry.document.table()
    if top and (top.nodes_of(VNF) or "deploymentFlavour" in _vnfd_properties(top)):
        return _read_tosca(VendorBuilder("openbaton-tosca", library, flavour, level), top)
    if not top and _is_json_form(root):
        return _read_json(VendorBuilder("openbaton-json", library, flavour, level), root)
    return None


def _keep_nsd(builder: VendorBuilder, needs: list[Table], document: Table, about: Table) -> None:
    """Keep what the fragments need of the NSD. Older ones wrap a VNF's name in an object."""

    def name_at(table: Table, key: str) -> str:
        is_wrapped = isinstance(table.get(key), Table)
        return table.table(key).text("name") if is_wrapped else table.text(key)

    builder.details["dependencies"] = [
        {end: name_at(each, end) for end in ("source", "target")}
        | {"parameters": list(each.texts("parameters"))}
        for each in needs
    ]
    builder.details["document"] = plain(document)
    designer, version = about.text("vendor", None), about.text("version", None)
    builder.details |= non_empty(designer=designer, version=version)


def _add_vnf(
    builder: VendorBuilder,
    name: str,
    origin: Origin,
    given: Table,
    units: list[_UnsizedVdu],
    details: VnfDetails,
) -> None:
    """Add a VNF of either form. `given` holds the VNFD's properties."""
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
    details |= non_empty(
        flavour_id=flavour,
        managers=manager and [manager],
        provider=given.text("vendor", None),
        descriptor_version=given.text("version", None),
    )
    vdus = tuple(sizes.with_flavour(unit.vdu, unit.flavour or flavour) for unit in units)
    vnf = Vnf(name, vdus, given.text("type", None), runtime="vm" if vdus else None, origin=origin)
    if manager == "docker":
        vnf = replace(vnf, runtime="container", vim_drivers=_DOCKER_VIMS)
    builder.add_vnf(vnf, details)
    if pops := [unit.pops for unit in units if unit.pops]:
        _pin_to_pops(builder, vnf, pops)


def _pin_to_pops(builder: VendorBuilder, vnf: Vnf, lists: list[tuple[str, ...]]) -> None:
    """Restrict a VNF to the PoPs that all its VDUs allow."""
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


def _vnfd_properties(template: Template) -> Table:
    return template.document.table("inputs") or template.topology.table("inputs")


def _read_tosca(builder: VendorBuilder, top: Template) -> Service:
    """Read an NSD with its VNFs inline, or a VNFD with its properties in `inputs`."""
    name = top.metadata.text("ID", "") or top.name
    for node in top.nodes_under(legacy.PROFILE + "VL"):
        builder.add_network(VendorNetwork(node.name, node.origin), node.definition)
        builder.warn_unchecked(node.name, node.properties, "qos")
    owners = _add_tosca_vnfs(builder, top, name)

    def vnf_at(path: Entity, hop: legacy.ForwarderHop) -> str | None:
        # A hop names a VNF, a VDU or a connection point. A point with no VDU is the service's own.
        at = hop.forwarder
        if at in top.nodes and at not in builder.vnfs and at not in owners:
            return next(map(owners.get, top.nodes[at].required(*legacy.BINDING)), None)
        return builder.require_vnf(owners.get(at, at), path.name, hop.origin)

    legacy.add_paths(builder, top, vnf_at)
    placed = {vnf: Target(vnf) for vnf in builder.vnfs}
    legacy.add_rules(builder, top, "", placed | {vdu: Target(owners[vdu], vdu) for vdu in owners})
    needs = top.document.table("relationships_template")
    _keep_nsd(builder, list(map(needs.table, needs)), top.document, top.metadata)
    return builder.service(name)


def _add_tosca_vnfs(builder: VendorBuilder, top: Template, name: str) -> dict[str, str]:
    """Add the VNFs, and return the name of the VNF that owns each VDU."""
    ports = legacy.ports_by_vdu(top, {})
    owners: dict[str, str] = {}
    for node in top.nodes_of(VNF) or [_implied_node(top, name)]:
        vdus = top.needed_by(node, "vdu") if node.definition else legacy.vdus_in(top)
        owners |= {vdu.name: node.name for vdu in vdus}
        units = [_tosca_vdu(vdu, ports[vdu.name]) for vdu in vdus]
        parts = [n for v in vdus for n in (v.name, *(port["name"] for port in ports[v.name]))]
        details = _tosca_details(node)
        details["vnfd"] = {"node_templates": {n: plain(top.nodes[n].definition) for n in parts}}
        _add_vnf(builder, node.name, node.origin, node.properties, units, details)
    for vdu in legacy.vdus_in(top):
        if vdu.name not in owners:
            builder.warn(vdu.origin, f"{vdu.name} is not placed: no VNF requires it")
    known = [legacy.PROFILE + kind for kind in ("VDU", "CP", "VL", "FP")]
    for node in top.nodes.values():
        if not (node.is_native or node.is_a(VNF) or any(map(node.is_under, known))):
            builder.warn(node.origin, f"{node.name} is not placed: Open Baton has no {node.type}")
    return owners


def _implied_node(top: Template, name: str) -> Entity:
    """A VNF node for a VNFD, which has none of its own."""
    given = Table({**top.metadata, **_vnfd_properties(top)}, _vnfd_properties(top).origin)
    return Entity(name, (VNF,), given, Table(), Table(), top.origin)


def _tosca_vdu(node: Entity, ports: list[PortDetails]) -> _UnsizedVdu:
    given = node.properties
    given.table("metadata")  # Fragments add to it, so check that it is a mapping.
    image = legacy.image_of(node) or next(iter(given.texts("vm_image")), None)
    return _UnsizedVdu(
        Vdu(node.name, None, image=image),
        {"ports": ports, "max_count": given.integer("scale_in_out", 1)},
        given.texts("vim_instance_name") or given.texts("vimInstanceName"),
    )


def _tosca_details(node: Entity) -> VnfDetails:
    given = node.properties
    interfaces = node.definition.table("interfaces") or given.table("interfaces")
    lifecycle = interfaces.table("lifecycle")
    parameters = given.table("configurations").sequence("configurationParameters").tables()
    return {
        "node_type": VNF,
        "node": plain(node.definition or {"type": VNF, "properties": given}),
        "connections": {link: link for link in node.required(*legacy.LINKING)},
        "scripts": {event.upper(): list(lifecycle.texts(event)) for event in lifecycle},
        "configuration": {key: plain(each[key]) for each in parameters for key in each},
    }


def _is_json_form(root: Table) -> bool:
    if isinstance(root.get("vnfd"), Items):
        return bool(root.keys() & {"name", "vld", "vnf_dependency"}) and "nsd" not in root
    return _is_vnfd(root)


def _is_vnfd(root: Table) -> bool:
    return "vdu" in root and bool(root.keys() & {"deployment_flavour", "endpoint"})


def _read_json(builder: VendorBuilder, root: Table) -> Service:
    """Read one VNFD, or an NSD whose VNFDs are inline or given by id."""
    package = builder.library.package
    builder.warnings += package.entry.document.warnings
    for link in root.sequence("vld").tables():
        builder.add_network(VendorNetwork(link.text("name"), link.origin), link)
        builder.warn_unchecked(link.text("name"), link, "qos")
    for entry in [root] if _is_vnfd(root) else root.sequence("vnfd").tables():
        _add_json_vnf(builder, entry if "vdu" in entry else _find_vnfd(entry, package))
    for graph in root.sequence("vnffgd").tables():
        for path in graph.sequence("network_forwarding_path").tables():
            _add_json_path(builder, path)
        if not graph.get("network_forwarding_path"):
            builder.warn(graph.origin, "this forwarding graph has no path, so it is not applied")
    _keep_nsd(builder, root.sequence("vnf_dependency").tables(), root, root)
    return builder.service(root.text("name", "") or package.entry.stem)


def _find_vnfd(reference: Table, package: DescriptorPackage) -> Table:
    """The VNFD that Open Baton exported with this id, or else the reference itself."""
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
        builder.warn_unchecked(link.text("name"), link, "qos")
    details |= non_empty(descriptor_id=vnfd.text("id", None))
    vdus = enumerate(vnfd.sequence("vdu").tables(), 1)
    units = [_json_vdu(vdu.text("name", f"{name}-{number}"), vdu) for number, vdu in vdus]
    _add_vnf(builder, name, vnfd.origin, vnfd, units, details)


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


def _json_vdu(name: str, vdu: Table) -> _UnsizedVdu:
    """Each VNFC of a VDU is one server."""
    components = vdu.sequence("vnfc").tables()
    ports: dict[tuple[str, int], PortDetails] = {}
    for component in components:
        networks = []
        for point in component.sequence("connection_point").tables():
            networks.append(network := point.text("virtual_link_reference"))
            new = PortDetails(name=f"{name}_port_{len(ports)}", network=network)
            port = ports.setdefault((network, networks.count(network)), new)
            if address := point.text("floatingIp", None):
                port.setdefault("floating_ip", address)
    count = len(components) or 1
    details = VduDetails(ports=[*ports.values()], max_count=vdu.integer("scale_in_out", count))
    image = next(iter(vdu.texts("vm_image")), None)
    pops = vdu.texts("vimInstanceName")
    flavour = vdu.text("computation_requirement", None)
    return _UnsizedVdu(Vdu(name, None, count=count, image=image), details, pops, flavour)


def _add_json_path(builder: VendorBuilder, path: Table) -> None:
    """Add a path, whose `connection` maps each position number to a VNF."""
    name = path.text("name", None) or path.text("id", f"path_{len(builder.paths) + 1}")
    hops = path.table("connection")
    order = sorted(hops, key=lambda place: (len(place), place))
    vnfs = [builder.require_vnf(hops.text(place), name, hops.origin_of(place)) for place in order]
    builder.add_path(name, vnfs, path.origin)
