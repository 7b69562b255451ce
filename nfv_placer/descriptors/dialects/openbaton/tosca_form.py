"""Open Baton's TOSCA: an NSD with its VNFs inline, or a VNFD with its properties in `inputs`."""

from nfv_placer.descriptors.dialects.graph import Network, Path, Position
from nfv_placer.descriptors.dialects.legacy import vnfd as oasis
from nfv_placer.descriptors.dialects.legacy.paths import Hop, hops_of, is_symmetrical, paths_in
from nfv_placer.descriptors.dialects.openbaton.vnfs import Unit, add_vnf
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import Port, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Service, Vdu

VNF = "openbaton.type.VNF"


def is_open_baton(template: Template) -> bool:
    return bool(template.nodes_of(VNF)) or "deploymentFlavour" in _vnfd_properties(template)


def _vnfd_properties(template: Template) -> Table:
    return template.document.table("inputs") or template.topology.table("inputs")


def read(outline: Outline, top: Template) -> Service:
    name = top.metadata.text("ID", "") or top.metadata.text("template_name", "") or top.file.stem
    for node in top.nodes.values():
        if node.is_under(oasis.PROFILE + "VL"):
            outline.add_network(Network(node.name, node.origin), plain(node.definition))
            outline.leave_to_vim(node.name, node.properties, ["qos"])
    owners = _add_vnfs(outline, top, name)
    for path in paths_in(top):
        vnfs = filter(None, (_forwarder(outline, top, owners, path, hop) for hop in hops_of(path)))
        positions = [Position((vnf,)) for vnf in vnfs]
        outline.paths.append(Path(path.name, positions, path.origin, is_symmetrical(path)))
    placed = {vnf: Target(vnf) for vnf in outline.vnfs}
    oasis.add_rules(outline, top, "", placed | {vdu: Target(owners[vdu], vdu) for vdu in owners})
    relationships = top.document.table("relationships_template")
    outline.details["dependencies"] = [
        {end: each.text(end) for end in ("source", "target")}
        | {"parameters": list(each.texts("parameters"))}
        for each in map(relationships.table, relationships)
    ]
    outline.details["document"] = top.as_written
    if designer := top.metadata.text("vendor", None):
        outline.details["designer"] = designer
    if version := top.metadata.text("version", None):
        outline.details["version"] = version
    return outline.service(name)


def _add_vnfs(outline: Outline, top: Template, name: str) -> dict[str, str]:
    """Returns the VNF of each VDU."""
    ports = oasis.ports_by_vdu(top, {})
    owners: dict[str, str] = {}
    for node in top.nodes_of(VNF) or [_implied_node(top, name)]:
        vdus = top.needed_by(node, "vdu") if node.definition else oasis.vdus_in(top)
        owners |= {vdu.name: node.name for vdu in vdus}
        units = [_unit(vdu, ports.get(vdu.name, [])) for vdu in vdus]
        parts = [
            name for u in units for name in (u.vdu.name, *(p["name"] for p in u.details["ports"]))
        ]
        details = _details(node)
        details["vnfd"] = {"node_templates": {n: plain(top.nodes[n].definition) for n in parts}}
        add_vnf(outline, node.name, node.origin, node.properties, units, details)
    for vdu in oasis.vdus_in(top):
        if vdu.name not in owners:
            outline.warn(vdu.origin, f"{vdu.name} is not placed: no VNF requires it")
    for node in top.nodes.values():
        known = ("VDU", "CP", "VL", "FP")
        if not (
            node.is_ours or node.is_a(VNF) or any(node.is_under(oasis.PROFILE + k) for k in known)
        ):
            outline.warn(node.origin, f"{node.name} is not placed: Open Baton has no {node.type}")
    return owners


def _implied_node(top: Template, name: str) -> Entity:
    given = Table({**top.metadata, **_vnfd_properties(top)}, _vnfd_properties(top).origin)
    return Entity(name, (VNF,), given, Table(), Table(), top.origin)


def _unit(node: Entity, ports: list[Port]) -> Unit:
    given = node.properties
    given.table("metadata")  # Fragments add to it, so anything but a mapping is refused here.
    image = oasis.image_of(node) or next(iter(given.texts("vm_image")), None)
    return Unit(
        Vdu(node.name, None, image=image),
        {"ports": ports, "max_count": given.integer("scale_in_out", 1)},
        given.texts("vim_instance_name") or given.texts("vimInstanceName"),
    )


def _details(node: Entity) -> VnfDetails:
    given = node.properties
    lifecycle = (node.definition.table("interfaces") or given.table("interfaces")).table(
        "lifecycle"
    )
    parameters = given.table("configurations").sequence("configurationParameters").tables()
    return {
        "node_type": VNF,
        "node": plain(node.definition or {"type": VNF, "properties": given}),
        "connections": {link: link for link in node.required(*oasis.LINKING)},
        "scripts": {event.upper(): list(lifecycle.texts(event)) for event in lifecycle},
        "configuration": {key: plain(each[key]) for each in parameters for key in each},
    }


def _forwarder(
    outline: Outline, top: Template, owners: dict[str, str], path: Entity, hop: Hop
) -> str | None:
    """A hop may name a VNF, a VDU or a connection point. One that no VDU has is the service's."""
    name = hop.forwarder
    if name in top.nodes and name not in outline.vnfs and name not in owners:
        return next((owners.get(vdu) for vdu in top.nodes[name].required(*oasis.BINDING)), None)
    return outline.vnf_called(owners.get(name, name), path.name, hop.origin)
