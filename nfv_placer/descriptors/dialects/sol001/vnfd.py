"""Reads a SOL001 VNFD: the size, image, ports and rules of its machines and containers."""

import posixpath
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

from nfv_placer.descriptors.common import non_empty, scalar_text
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

_IDENTITY = ("descriptor_id", "descriptor_version", "provider", "product_name", "software_version")
_SIZE_KEYS = (
    *("virtual_cpu", "num_virtual_cpu", "requested_cpu_resources"),
    *("virtual_memory", "virtual_mem_size", "requested_memory_resources"),
    *("size_of_storage", "vdu_profile", "min_number_of_instances"),
)
_STORAGE_DATA = tuple(f"virtual_{kind}_storage_data" for kind in ("block", "object", "file"))


# vCPUs, memory and storage.
_Size = tuple[float | None, float | None, float]


class _VduInstance(NamedTuple):
    """A VDU with a count of 1, its runtime, and what the fragments keep of it."""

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
    builder.warn_unchecked(node.name, node.properties, "nfvi_constraints", "logical_node")
    runtime: Runtime | None = "container"
    if kinds.is_machine(node):
        (cpu, memory, storage), runtime = _machine_size(builder, node)
    else:
        each_size = [_container_size(builder, c) for c in containers]
        cpus, memories, storages = zip(*each_size, strict=True)
        cpu, memory, storage = sizes.total(cpus), sizes.total(memories), sum(storages)
    volumes = [disk.properties.table(key) for disk in disks for key in _STORAGE_DATA]
    volumes += [
        each.table("virtual_storage").table("properties")
        for each in node.definition.sequence("requirements").tables()
        if isinstance(each.get("virtual_storage"), Table)
    ]
    storage += sum(sizes.mebibytes(builder, each, "size_of_storage") or 0 for each in volumes)
    details = _vdu_details(node)
    for each in (node, *containers, *disks):
        image, file = _image(each)
        if image:
            details |= non_empty(image_file=file)
            break
    vdu = Vdu(node.name, cpu, memory, storage, image=image, resources=_named_resources(node))
    return _VduInstance(vdu, runtime, details)


def _named_resources(node: Entity) -> dict[str, float]:
    """In a VNFD that nfv-place wrote, each named resource is `resources.NAME` in the metadata."""
    metadata = node.definition.get("metadata")
    entries = metadata.items() if isinstance(metadata, Table) else ()
    listed = {key.partition(".")[2]: n for key, n in entries if key.startswith("resources.")}
    counts = Table({"resources": Table(listed, node.origin)}).named_resources("resources")
    return {name: count for name, count in counts.items() if count}


def _machine_size(builder: VendorBuilder, node: Entity) -> tuple[_Size, Runtime | None]:
    compute, warn = node.capability("virtual_compute"), partial(builder.warn_unchecked, node.name)
    processor, memory = compute.table("virtual_cpu"), compute.table("virtual_memory")
    warn(compute, "logical_node", "compute_requirements")
    warn(processor, "virtual_cpu_pinning", "vdu_cpu_requirements")
    warn(processor, "cpu_architecture", "virtual_cpu_clock")
    warn(memory, "vdu_mem_requirements", "huge_pages_requirements")
    extra = compute.table("requested_additional_capabilities")
    # Under "properties", Tacker names a Nova flavour, which only repeats the size.
    warn(extra, *(key for key in extra if key != "properties"))
    disks = compute.sequence("virtual_local_storage").tables()
    size = (
        sizes.cores(processor, "num_virtual_cpu"),
        sizes.mebibytes(builder, memory, "virtual_mem_size"),
        sum(sizes.mebibytes(builder, disk, "size_of_storage") or 0.0 for disk in disks),
    )
    # Kubernetes orchestrators use this type for pods too, in millicores or with no size.
    if sizes.in_millicores(processor.get("num_virtual_cpu")):
        return size, "container"
    return size, "vm" if compute else None


def _container_size(builder: VendorBuilder, node: Entity) -> _Size:
    """Its requests, or else its limits, as in Kubernetes. SOL001 gives CPU in millicores."""
    given = node.properties

    def key(resource: str) -> str:
        request = f"requested_{resource}_resources"
        return request if given.get(request) is not None else f"{resource}_resource_limit"

    demands = "extended_resource_requests", "huge_pages_resources", "cpu_pinning_requirements"
    builder.warn_unchecked(node.name, given, *demands)
    return (
        sizes.cores(given, key("cpu"), bare_per_core=1000),
        sizes.mebibytes(builder, given, key("memory")),
        sizes.mebibytes(builder, given, key("ephemeral_storage")) or 0.0,
    )


def _image(node: Entity) -> tuple[str | None, str | None]:
    """The image's name and file. Since SOL001 3.3.1, the name is a property of the artifact."""
    data = node.properties.table("sw_image_data")
    name = data.text("name", None) or data.text("image_name", None)
    for artifact in node.definition.table("artifacts").values():
        if isinstance(artifact, Table) and "image" in artifact.text("type", "").casefold():
            file = scalar_text(artifact, "file")
            name = name or scalar_text(artifact.table("properties"), "name")
            return name or (file and posixpath.basename(file)), file
    return name, None


def _vdu_details(node: Entity) -> VduDetails:
    details: VduDetails = {"ports": []}
    maximum = node.properties.table("vdu_profile").integer("max_number_of_instances", None)
    if maximum is not None:
        details["max_count"] = maximum
    boot = node.properties.get("boot_data")
    if isinstance(boot, Table):
        boot = boot.table("content_or_file_data")
        details |= non_empty(user_data_file=scalar_text(boot, "source_path"))
        boot = boot.get("content")
    if isinstance(boot, str):
        details["user_data"] = boot
    return details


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
            # An external connection point also exposes the internal link that it is on.
            for name in (exposed, *template.nodes[exposed].required("internal_virtual_link")):
                outside[name] = connections[requirement]
    points = [node for node in template.nodes.values() if node.required("virtual_binding")]
    for point in sorted(points, key=lambda point: point.properties.integer("order", 0)):
        links = [outside.get(link, link) for link in point.required("virtual_link")]
        port: PortDetails = {"name": point.name} | non_empty(
            network=outside.get(point.name, links[0] if links else None),
            floating_ip=_has_floating_ip(point) and "random",
        )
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
