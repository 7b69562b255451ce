"""One VNF, from its node in a service and the flavour of its VNFD."""

from dataclasses import replace
from typing import Any

from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.dialects.sol001.affinity import add_rules
from nfv_placer.descriptors.dialects.sol001.finding import Flavour
from nfv_placer.descriptors.dialects.sol001.levels import Level
from nfv_placer.descriptors.dialects.sol001.vdus import Unit, deployed, read_unit
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import Port, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Target
from nfv_placer.model.resources import Runtime
from nfv_placer.model.service import Vnf

_IDENTITY = ("descriptor_id", "descriptor_version", "provider", "product_name", "software_version")


def add_vnf(
    outline: Outline,
    name: str,
    node: Entity | None,
    flavour: Flavour | None,
    connections: dict[str, str],
    instances: int = 1,
) -> None:
    """Add the VNF with its VNFD's rules. With no `flavour`, its size is unknown."""
    body = flavour and (flavour.body.substituting(node) if node else flavour.body)
    inner = body and kinds.own_node(body)
    details = identity([each for each in (node, inner) if each])
    details["connections"] = connections
    vnf = Vnf(name, function=details.get("product_name"), origin=node.origin if node else None)
    profile = node.properties.table("vnf_profile") if node else Table()
    stated = profile.text("instantiation_level", None)
    if flavour is None or body is None:
        details.update({"level": stated} if stated else {})
        outline.add_vnf(vnf, details, instances)
        return
    for extra in body.nodes_of(kinds.VNF)[1:]:
        cause = f"{extra.name} is a second VNF among VDUs; give each VNF's VDUs their own file"
        raise InputError(cause, extra.origin)
    level = Level(outline, body, name, stated)
    nodes = deployed(body)
    units = {each.name: read_unit(outline, body, each) for each in nodes}
    for other in body.nodes.values():
        if kinds.is_undefined(other) and other is not inner and other.name not in units:
            text = f"{other.name} is not counted: no file defines its type, {other.lineage[-1]}"
            outline.warn(other.origin, text)
    _add_ports(body, units, connections)
    details["vdus"] = {name: unit.details for name, unit in units.items()}
    details["vnfd"] = body.as_written
    details["files"], details["entry"] = flavour.files()
    details.update({"flavour_id": flavour.name} if flavour.name else {})
    details.update({"level": level.name} if level.name else {})
    vdus = tuple(replace(units[each.name].vdu, count=level.vdus(each)) for each in nodes)
    vnf = replace(vnf, vdus=vdus, origin=vnf.origin or body.origin)
    outline.add_vnf(replace(vnf, runtime=_runtime(outline, vnf, units)), details, instances)

    def servers(target: Entity) -> list[Target]:
        # An Mciop, such as a Helm chart, stands for its pods.
        names = target.required("associatedVdu", "associated_vdu") or [target.name]
        return [Target(name, vdu) for vdu in names if vdu in units]

    is_alone = flavour.top.origin == outline.origin
    add_rules(outline, body, "" if is_alone else f"{name}.", servers)
    if flavour.top is not flavour.body:
        add_rules(outline, flavour.top, "" if is_alone else f"{name}.", lambda _: [Target(name)])


def identity(nodes: list[Entity]) -> VnfDetails:
    """What the nodes that stand for one VNF say of it. The first has the last word."""
    found: dict[str, Any] = {}
    for node in reversed(nodes):
        given = node.properties
        for key in (*_IDENTITY, "flavour_id"):
            if given.get(key) is not None:
                found[key] = given.text(key)
        if given.get("vnfm_info"):
            found["managers"] = [str(each) for each in given.sequence("vnfm_info")]
        if scripts := _scripts(node):
            found["scripts"] = found.get("scripts", {}) | scripts
        if isinstance(configuration := given.get("configurable_properties"), Table):
            found["configuration"] = found.get("configuration", {}) | plain(configuration)
        found |= {"node_type": node.type, "node": plain(node.definition)}
    details: VnfDetails = found  # type: ignore[assignment]
    return details


def _scripts(node: Entity) -> dict[str, list[str]]:
    scripts = {}
    artifacts = node.definition.table("artifacts")
    for interface in node.definition.table("interfaces").values():
        if not isinstance(interface, Table):
            continue
        for event, operation in (interface.table("operations") or interface).items():
            for key in ("implementation", "primary"):
                operation = (
                    operation.get(key, operation) if isinstance(operation, Table) else operation
                )
            if isinstance(operation, str) and event not in ("type", "description"):
                artifact = artifacts.get(operation)
                file = artifact.get("file") if isinstance(artifact, Table) else artifact
                scripts[event] = [file if isinstance(file, str) else operation]
    return scripts


def _runtime(outline: Outline, vnf: Vnf, units: dict[str, Unit]) -> Runtime | None:
    runtimes = {unit.runtime for unit in units.values()}
    if runtimes >= {"vm", "container"}:
        text = f"{vnf.name} has machines and containers; sites are checked for containers only"
        outline.warn(vnf.origin, text)
    if "container" in runtimes or not units:
        return "container"
    return "vm" if "vm" in runtimes else None


def _add_ports(template: Template, units: dict[str, Unit], connections: dict[str, str]) -> None:
    outside = {}
    for requirement, exposed in template.exposed:
        if requirement in connections and exposed in template.nodes:
            # An external connection point exposes the internal link that it is on.
            for name in (exposed, *template.nodes[exposed].required("internal_virtual_link")):
                outside[name] = connections[requirement]
    points = [node for node in template.nodes.values() if node.required("virtual_binding")]
    for point in sorted(points, key=lambda point: point.properties.integer("order", 0)):
        port: Port = {"name": point.name}
        links = [outside.get(link, link) for link in point.required("virtual_link")]
        if network := outside.get(point.name, links[0] if links else None):
            port["network"] = network
        if _floats(point):
            port["floating_ip"] = "random"
        for vdu in point.required("virtual_binding"):
            if vdu in units:
                units[vdu].details["ports"].append(port)


def _floats(point: Entity) -> bool:
    return any(
        address.table("l3_address_data").flag("floating_ip_activated", False)
        for protocol in point.properties.sequence("protocol")
        if isinstance(protocol, Table)
        for address in protocol.sequence("address_data").tables()
    )
