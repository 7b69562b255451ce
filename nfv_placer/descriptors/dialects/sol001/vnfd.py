"""One VNF, from its node in a service and the flavour of its VNFD."""

import posixpath
from dataclasses import replace
from typing import Any, NamedTuple

from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.policies import report_unset
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.dialects.sol001.policies import InstantiationLevel, add_rules
from nfv_placer.descriptors.dialects.sol001.resolver import DeploymentFlavour
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import PortDetails, VduDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Target
from nfv_placer.model.resources import Runtime
from nfv_placer.model.service import Vdu, Vnf

_SIZE_KEYS = (
    "num_virtual_cpu",
    "virtual_mem_size",
    "size_of_storage",
    "virtual_cpu",
    "virtual_memory",
    "vdu_profile",
    "min_number_of_instances",
    "requested_cpu_resources",
    "requested_memory_resources",
)
_STORAGE_DATA = tuple(f"virtual_{kind}_storage_data" for kind in ("block", "object", "file"))


class _VduInstance(NamedTuple):
    """One instance of a VDU."""

    vdu: Vdu
    runtime: Runtime | None
    details: VduDetails


def _vdu_nodes(template: Template) -> list[Entity]:
    """Virtual machines, pods, and the containers that are in no pod."""
    in_pods = {name for pod in template.nodes_of(*kinds.PODS) for name in pod.required("container")}
    return [
        node
        for node in template.nodes.values()
        if kinds.is_machine(node)
        or (node.is_a(kinds.CONTAINER, *kinds.PODS) and node.name not in in_pods)
    ]


def _read_vdu(builder: VendorBuilder, template: Template, node: Entity) -> _VduInstance:
    disks = template.needed_by(node, "virtual_storage")
    containers = template.needed_by(node, "container") or [node]
    for each in dict.fromkeys((node, *disks, *containers)):
        report_unset(builder, each, _SIZE_KEYS)
    builder.warn_unchecked(node.name, node.properties, ["nfvi_constraints", "logical_node"])
    runtime: Runtime | None = "container"
    if kinds.is_machine(node):
        cpu, memory, storage, runtime = _machine_size(builder, node)
    else:
        cpus, memories, storages = zip(
            *(_container_size(builder, c) for c in containers), strict=True
        )
        cpu, memory, storage = sizes.total(cpus), sizes.total(memories), sum(storages)
    volumes = [disk.properties.table(key) for disk in disks for key in _STORAGE_DATA]
    volumes += [
        each.table("virtual_storage").table("properties")
        for each in node.definition.sequence("requirements").tables()
        if isinstance(each.get("virtual_storage"), Table)
    ]
    storage += sum(sizes.mebibytes(each, "size_of_storage", builder.warn) or 0 for each in volumes)
    details = _vdu_details(node)
    image = None
    for each in (node, *containers, *disks):
        image, file = _image(each)
        if image:
            details.update({"image_file": file} if file else {})
            break
    vdu = Vdu(node.name, cpu, memory, storage, image=image, resources=_named_resources(node))
    return _VduInstance(vdu, runtime, details)


def _named_resources(node: Entity) -> dict[str, float]:
    """A VNFD that nfv-place wrote has a `resources.NAME` entry in the metadata for each."""
    metadata, listed = node.definition.get("metadata"), Table()
    for key in metadata if isinstance(metadata, Table) else ():
        if key.startswith("resources."):
            listed.put(key.removeprefix("resources."), metadata[key], metadata.origin_of(key))
    counts = Table({"resources": listed}).named_resources("resources")
    return {name: count for name, count in counts.items() if count}


def _machine_size(
    builder: VendorBuilder, node: Entity
) -> tuple[float | None, float | None, float, Runtime | None]:
    compute = node.capability("virtual_compute")
    processor, memory = compute.table("virtual_cpu"), compute.table("virtual_memory")
    builder.warn_unchecked(node.name, compute, ["logical_node", "compute_requirements"])
    builder.warn_unchecked(node.name, processor, ["virtual_cpu_pinning", "vdu_cpu_requirements"])
    builder.warn_unchecked(node.name, processor, ["cpu_architecture", "virtual_cpu_clock"])
    builder.warn_unchecked(node.name, memory, ["vdu_mem_requirements", "huge_pages_requirements"])
    asked = compute.table("requested_additional_capabilities")
    # Under "properties", Tacker names a Nova flavour, which only repeats the size.
    builder.warn_unchecked(node.name, asked, [key for key in asked if key != "properties"])
    disks = compute.sequence("virtual_local_storage").tables()
    # Kubernetes orchestrators describe pods with this type too, in millicores or with no size.
    runtime: Runtime | None = "vm" if compute else None
    if sizes.in_millicores(processor.get("num_virtual_cpu")):
        runtime = "container"
    return (
        sizes.cores(processor, "num_virtual_cpu"),
        sizes.mebibytes(memory, "virtual_mem_size", builder.warn),
        sum(sizes.mebibytes(disk, "size_of_storage", builder.warn) or 0.0 for disk in disks),
        runtime,
    )


def _container_size(
    builder: VendorBuilder, node: Entity
) -> tuple[float | None, float | None, float]:
    """What it requests, else its limit, as Kubernetes books it. SOL001 counts milli-CPUs."""
    given = node.properties

    def key(resource: str) -> str:
        request = f"requested_{resource}_resources"
        return request if given.get(request) is not None else f"{resource}_resource_limit"

    demands = ["extended_resource_requests", "huge_pages_resources", "cpu_pinning_requirements"]
    builder.warn_unchecked(node.name, given, demands)
    return (
        sizes.cores(given, key("cpu"), bare_per_core=1000),
        sizes.mebibytes(given, key("memory"), builder.warn),
        sizes.mebibytes(given, key("ephemeral_storage"), builder.warn) or 0.0,
    )


def _image(node: Entity) -> tuple[str | None, str | None]:
    """The image's name and file. From 3.3.1 on, the name is a property of the artifact."""
    data = node.properties.table("sw_image_data")
    name = data.text("name", None) or data.text("image_name", None)
    for artifact in node.definition.table("artifacts").values():
        if isinstance(artifact, Table) and "image" in artifact.text("type", "").casefold():
            file = _literal_text(artifact, "file")
            name = name or _literal_text(artifact.table("properties"), "name")
            return name or (file and posixpath.basename(file)), file
    return name, None


def _literal_text(table: Table, key: str) -> str | None:
    return None if isinstance(table.get(key), dict | list) else table.text(key, None)


def _vdu_details(node: Entity) -> VduDetails:
    details: VduDetails = {"ports": []}
    maximum = node.properties.table("vdu_profile").integer("max_number_of_instances", None)
    if maximum is not None:
        details["max_count"] = maximum
    boot = node.properties.get("boot_data")
    if isinstance(boot, Table):
        boot = boot.table("content_or_file_data")
        if file := _literal_text(boot, "source_path"):
            details["user_data_file"] = file
        boot = boot.get("content")
    if isinstance(boot, str):
        details["user_data"] = boot
    return details


_IDENTITY = ("descriptor_id", "descriptor_version", "provider", "product_name", "software_version")


def add_vnf(
    builder: VendorBuilder,
    name: str,
    node: Entity | None,
    flavour: DeploymentFlavour | None,
    connections: dict[str, str],
    instances: int = 1,
) -> None:
    """Add the VNF with its VNFD's rules. With no `flavour`, its size is unknown."""
    body = flavour and (flavour.body.substituting(node) if node else flavour.body)
    inner = body and kinds.own_node(body)
    details = identity_details([each for each in (node, inner) if each])
    details["connections"] = connections
    vnf = Vnf(name, function=details.get("product_name"), origin=node.origin if node else None)
    profile = node.properties.table("vnf_profile") if node else Table()
    stated = profile.text("instantiation_level", None)
    if flavour is None or body is None:
        details.update({"level": stated} if stated else {})
        builder.add_vnf(vnf, details, instances)
        return
    for extra in body.nodes_of(kinds.VNF)[1:]:
        cause = f"{extra.name} is a second VNF among VDUs; give each VNF's VDUs their own file"
        raise InputError(cause, extra.origin)
    level = InstantiationLevel(builder, body, name, stated)
    nodes = _vdu_nodes(body)
    units = {each.name: _read_vdu(builder, body, each) for each in nodes}
    for other in body.nodes.values():
        if kinds.is_undefined(other) and other is not inner and other.name not in units:
            text = f"{other.name} is not counted: no file defines its type, {other.lineage[-1]}"
            builder.warn(other.origin, text)
    _add_ports(body, units, connections)
    details["vdus"] = {name: unit.details for name, unit in units.items()}
    details["vnfd"] = body.as_written
    details["files"], details["entry"] = flavour.files()
    details.update({"flavour_id": flavour.name} if flavour.name else {})
    details.update({"level": level.name} if level.name else {})
    vdus = tuple(replace(units[each.name].vdu, count=level.vdus(each)) for each in nodes)
    vnf = replace(vnf, vdus=vdus, origin=vnf.origin or body.origin)
    builder.add_vnf(replace(vnf, runtime=_runtime(builder, vnf, units)), details, instances)

    def servers(target: Entity) -> list[Target]:
        # An Mciop, such as a Helm chart, stands for its pods.
        names = target.required("associatedVdu", "associated_vdu") or [target.name]
        return [Target(name, vdu) for vdu in names if vdu in units]

    is_alone = flavour.top.origin == builder.origin
    add_rules(builder, body, "" if is_alone else f"{name}.", servers)
    if flavour.top is not flavour.body:
        add_rules(builder, flavour.top, "" if is_alone else f"{name}.", lambda _: [Target(name)])


def identity_details(nodes: list[Entity]) -> VnfDetails:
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


def _runtime(builder: VendorBuilder, vnf: Vnf, units: dict[str, _VduInstance]) -> Runtime | None:
    runtimes = {unit.runtime for unit in units.values()}
    if runtimes >= {"vm", "container"}:
        text = f"{vnf.name} has machines and containers; sites are checked for containers only"
        builder.warn(vnf.origin, text)
    if "container" in runtimes or not units:
        return "container"
    return "vm" if "vm" in runtimes else None


def _add_ports(
    template: Template, units: dict[str, _VduInstance], connections: dict[str, str]
) -> None:
    outside = {}
    for requirement, exposed in template.exposed:
        if requirement in connections and exposed in template.nodes:
            # An external connection point exposes the internal link that it is on.
            for name in (exposed, *template.nodes[exposed].required("internal_virtual_link")):
                outside[name] = connections[requirement]
    points = [node for node in template.nodes.values() if node.required("virtual_binding")]
    for point in sorted(points, key=lambda point: point.properties.integer("order", 0)):
        port: PortDetails = {"name": point.name}
        links = [outside.get(link, link) for link in point.required("virtual_link")]
        if network := outside.get(point.name, links[0] if links else None):
            port["network"] = network
        if _has_floating_ip(point):
            port["floating_ip"] = "random"
        for vdu in point.required("virtual_binding"):
            if vdu in units:
                units[vdu].details["ports"].append(port)


def _has_floating_ip(point: Entity) -> bool:
    return any(
        address.table("l3_address_data").flag("floating_ip_activated", False)
        for protocol in point.properties.sequence("protocol")
        if isinstance(protocol, Table)
        for address in protocol.sequence("address_data").tables()
    )
