"""Reads a SOL001 VNFD: its identity, its VDUs at the chosen level, and its rules."""

from dataclasses import replace
from typing import Any, cast

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.sol001 import kinds, networks
from nfv_placer.descriptors.dialects.sol001.policies import InstantiationLevel, add_rules
from nfv_placer.descriptors.dialects.sol001.resolver import DeploymentFlavour
from nfv_placer.descriptors.dialects.sol001.vdus import VduUnit, read_vdu, vdu_nodes
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Target
from nfv_placer.model.resources import Runtime
from nfv_placer.model.service import Vnf

_IDENTITY = ("descriptor_id", "descriptor_version", "provider", "product_name", "software_version")


def add_vnf(
    builder: VendorBuilder,
    name: str,
    node: Entity | None,
    flavour: DeploymentFlavour | None,
    connections: dict[str, str],
    instances: int = 1,
) -> None:
    """Add a VNF and its VNFD's rules. Without a `flavour`, its size is unknown."""
    body = flavour and (flavour.body.substituting(node) if node else flavour.body)
    inner = body and kinds.own_node(body)
    details = identity_details([each for each in (node, inner) if each])
    details["connections"] = connections
    vnf = Vnf(name, function=details.get("product_name"), origin=node.origin if node else None)
    profile = node.properties.table("vnf_profile") if node else Table()
    stated = profile.text("instantiation_level", None)
    if flavour is None or body is None:
        builder.add_vnf(vnf, details | non_empty(level=stated), instances)
        return
    for extra in body.nodes_of(kinds.VNF)[1:]:
        cause = f"{extra.name} is a second VNF among VDUs; give each VNF's VDUs their own file"
        raise InputError(cause, extra.origin)
    level = InstantiationLevel(builder, body, name, stated)
    nodes = vdu_nodes(body)
    units = {each.name: read_vdu(builder, body, each) for each in nodes}
    _report_unused(builder, body, nodes)
    outside = networks.outer_networks(body, connections)
    ports = networks.ports_by_vdu(builder, body, outside)
    details["vdus"] = {vdu: units[vdu].details | {"ports": ports.get(vdu, [])} for vdu in units}
    details |= non_empty(network_settings=networks.own_networks(builder, body, outside))
    details["vnfd"] = body.as_written
    details["files"], details["entry"] = flavour.files()
    details |= non_empty(flavour_id=flavour.name, level=level.name)
    vdus = tuple(replace(units[each.name].vdu, count=level.vdu_count(each)) for each in nodes)
    vnf = replace(vnf, vdus=vdus, origin=vnf.origin or body.origin)
    builder.add_vnf(replace(vnf, runtime=_runtime(builder, vnf, units)), details, instances)

    def servers(target: Entity) -> list[Target]:
        # A rule on an Mciop, such as a Helm chart, applies to its pods.
        names = target.required("associatedVdu", "associated_vdu") or [target.name]
        return [Target(name, vdu) for vdu in names if vdu in units]

    prefix = "" if flavour.top.origin == builder.origin else f"{name}."
    add_rules(builder, body, prefix, servers)
    if flavour.top is not flavour.body:
        add_rules(builder, flavour.top, prefix, lambda _: [Target(name)])


def identity_details(nodes: list[Entity]) -> VnfDetails:
    """The vendor details in the nodes that describe one VNF. Earlier nodes win."""
    found: Any = {}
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
    return cast(VnfDetails, found)


def _scripts(node: Entity) -> dict[str, list[str]]:
    scripts = {}
    artifacts = node.definition.table("artifacts")
    for interface in node.definition.table("interfaces").values():
        if not isinstance(interface, Table):
            continue
        for event, operation in (interface.table("operations") or interface).items():
            for key in ("implementation", "primary"):
                if isinstance(operation, Table):
                    operation = operation.get(key, operation)
            if isinstance(operation, str) and event not in ("type", "description"):
                artifact = artifacts.get(operation)
                file = artifact.get("file") if isinstance(artifact, Table) else artifact
                scripts[event] = [file if isinstance(file, str) else operation]
    return scripts


def _runtime(builder: VendorBuilder, vnf: Vnf, units: dict[str, VduUnit]) -> Runtime | None:
    runtimes = {unit.runtime for unit in units.values()}
    if runtimes >= {"vm", "container"}:
        text = f"{vnf.name} has machines and containers; sites are checked for containers only"
        builder.ignore(vnf.origin, text)
    if "container" in runtimes or not units:
        return "container"
    return "vm" if "vm" in runtimes else None


def _report_unused(builder: VendorBuilder, body: Template, vdus: list[Entity]) -> None:
    """Record the disks that no VDU requires, and the VNF-like nodes that stand among the VDUs."""
    required = {name for vdu in vdus for name in vdu.required("virtual_storage")}
    own = kinds.own_node(body)
    for node in body.nodes.values():
        if node.is_a(*kinds.STORAGE) and node.name not in required:
            builder.ignore(node.origin, f"{node.name} is not counted: no VDU requires it")
        elif node is not own and kinds.is_undefined(node) and kinds.is_vnf(node):
            text = f"{node.name} is not counted: no file defines its type, {node.lineage[-1]}"
            builder.ignore(node.definition.origin_of("type"), text)
