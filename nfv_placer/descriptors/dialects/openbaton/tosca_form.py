"""Reads Open Baton's NSDs and VNFDs in their TOSCA form."""

from nfv_placer.descriptors.dialects import legacy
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
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import PortDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Service, Vdu

VNF = "openbaton.type.VNF"
_PROPERTIES = {"VDU": keys.TOSCA_VDU, "CP": keys.TOSCA_POINT, "VL": keys.TOSCA_LINK}


def is_tosca_form(top: Template) -> bool:
    """Whether a TOSCA template is one of Open Baton's."""
    return bool(top.nodes_of(VNF)) or "deploymentFlavour" in _vnfd_properties(top)


def _vnfd_properties(template: Template) -> Table:
    return template.document.table("inputs") or template.topology.table("inputs")


def read_tosca(builder: VendorBuilder, top: Template) -> Service:
    """Read an NSD with its VNFs inline, or a VNFD with its properties in `inputs`."""
    name = top.metadata.text("ID", "") or top.name
    for node in top.nodes_under(legacy.PROFILE + "VL"):
        settings = link_settings(builder, node.properties)
        builder.add_network(VendorNetwork(node.name, node.origin), node.definition, settings)
    for kind, properties in _PROPERTIES.items():
        for node in top.nodes_under(legacy.PROFILE + kind):
            builder.account(node.name, node.definition, keys.TOSCA_NODE)
            builder.account(node.name, node.properties, properties)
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
    keep_nsd(builder, list(map(needs.table, needs)), top.document, top.metadata)
    return builder.service(name)


def _add_tosca_vnfs(builder: VendorBuilder, top: Template, name: str) -> dict[str, str]:
    """Add the VNFs, and return the name of the VNF that owns each VDU."""
    ports = legacy.ports_by_vdu(top, {})
    owners: dict[str, str] = {}
    package = VnfPackage(builder, top.file)
    for node in top.nodes_of(VNF) or [_implied_node(top, name)]:
        vdus = top.needed_by(node, "vdu") if node.definition else legacy.vdus_in(top)
        owners |= {vdu.name: node.name for vdu in vdus}
        units = [_tosca_vdu(builder, top, vdu, ports[vdu.name]) for vdu in vdus]
        parts = [n for v in vdus for n in (v.name, *(port["name"] for port in ports[v.name]))]
        details = _tosca_details(node)
        details["vnfd"] = {"node_templates": {n: plain(top.nodes[n].definition) for n in parts}}
        if package.scripts_link:
            written = details["node"]["properties"] = details["node"].get("properties") or {}
            written["vnfPackageLocation"] = (
                written.get("vnfPackageLocation") or package.scripts_link
            )
        builder.account(node.name, node.definition, keys.TOSCA_NODE)
        own = node.properties if node.definition else _vnfd_properties(top)
        builder.account(node.name, own, keys.TOSCA_VNF)
        add_vnf(builder, node.name, node.origin, node.properties, units, details, package)
    for vdu in legacy.vdus_in(top):
        if vdu.name not in owners:
            builder.ignore(vdu.origin, f"{vdu.name} is not placed: no VNF requires it")
    known = [legacy.PROFILE + kind for kind in ("VDU", "CP", "VL", "FP")]
    for node in top.nodes.values():
        if not (node.is_native or node.is_a(VNF) or any(map(node.is_under, known))):
            builder.ignore(node.origin, f"{node.name} is not placed: Open Baton has no {node.type}")
    return owners


def _implied_node(top: Template, name: str) -> Entity:
    """A VNF node for a VNFD, which has none of its own."""
    given = Table({**top.metadata, **_vnfd_properties(top)}, _vnfd_properties(top).origin)
    return Entity(name, (VNF,), given, Table(), Table(), top.origin)


def _tosca_vdu(
    builder: VendorBuilder, top: Template, node: Entity, ports: list[PortDetails]
) -> UnsizedVdu:
    given = node.properties
    given.table("metadata")  # Fragments add to it, so check that it is a mapping.
    points = {port["name"]: top.nodes[port["name"]].properties for port in ports}
    ports = [p | port_settings(builder, points[p["name"]], p.get("network")) for p in ports]
    ports.sort(key=lambda port: points[port["name"]].integer("interfaceId", 0))
    key = "vim_instance_name" if given.get("vim_instance_name") else "vimInstanceName"
    return UnsizedVdu(
        Vdu(node.name, None),
        {"ports": ports, "max_count": given.integer("scale_in_out", 1)},
        (legacy.image_of(node) or "", *given.texts("vm_image")),
        given.texts(key),
        given.origin_of(key),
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
