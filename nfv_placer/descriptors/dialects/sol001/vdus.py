"""The size and image of each virtual machine and container in a VNFD."""

import posixpath
from typing import NamedTuple

from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.dialects.policies import report_unset
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import VduDetails
from nfv_placer.documents import Table
from nfv_placer.model.resources import Runtime
from nfv_placer.model.service import Vdu

_USED = (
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


class Unit(NamedTuple):
    """One instance of a VDU."""

    vdu: Vdu
    runtime: Runtime | None
    details: VduDetails


def deployed(template: Template) -> list[Entity]:
    """Virtual machines, pods, and the containers that are in no pod."""
    in_pods = {name for pod in template.nodes_of(*kinds.PODS) for name in pod.required("container")}
    return [
        node
        for node in template.nodes.values()
        if kinds.is_machine(node)
        or (node.is_a(kinds.CONTAINER, *kinds.PODS) and node.name not in in_pods)
    ]


def read_unit(outline: Outline, template: Template, node: Entity) -> Unit:
    disks = template.needed_by(node, "virtual_storage")
    containers = template.needed_by(node, "container") or [node]
    for each in dict.fromkeys((node, *disks, *containers)):
        report_unset(outline, each, _USED)
    outline.leave_to_vim(node.name, node.properties, ["nfvi_constraints", "logical_node"])
    runtime: Runtime | None = "container"
    if kinds.is_machine(node):
        cpu, memory, storage, runtime = _machine(outline, node)
    else:
        cpus, memories, storages = zip(*(_container(outline, c) for c in containers), strict=True)
        cpu, memory, storage = sizes.total(cpus), sizes.total(memories), sum(storages)
    volumes = [disk.properties.table(key) for disk in disks for key in _STORAGE_DATA]
    volumes += [
        each.table("virtual_storage").table("properties")
        for each in node.definition.sequence("requirements").tables()
        if isinstance(each.get("virtual_storage"), Table)
    ]
    storage += sum(sizes.mebibytes(each, "size_of_storage", outline.warn) or 0 for each in volumes)
    details = _details(node)
    image = None
    for each in (node, *containers, *disks):
        image, file = _image(each)
        if image:
            details.update({"image_file": file} if file else {})
            break
    vdu = Vdu(node.name, cpu, memory, storage, image=image, resources=_named_resources(node))
    return Unit(vdu, runtime, details)


def _named_resources(node: Entity) -> dict[str, float]:
    """A VNFD that nfv-place wrote has a `resources.NAME` entry in the metadata for each."""
    metadata, listed = node.definition.get("metadata"), Table()
    for key in metadata if isinstance(metadata, Table) else ():
        if key.startswith("resources."):
            listed.put(key.removeprefix("resources."), metadata[key], metadata.origin_of(key))
    counts = Table({"resources": listed}).named_resources("resources")
    return {name: count for name, count in counts.items() if count}


def _machine(
    outline: Outline, node: Entity
) -> tuple[float | None, float | None, float, Runtime | None]:
    compute = node.capability("virtual_compute")
    processor, memory = compute.table("virtual_cpu"), compute.table("virtual_memory")
    outline.leave_to_vim(node.name, compute, ["logical_node", "compute_requirements"])
    outline.leave_to_vim(node.name, processor, ["virtual_cpu_pinning", "vdu_cpu_requirements"])
    outline.leave_to_vim(node.name, processor, ["cpu_architecture", "virtual_cpu_clock"])
    outline.leave_to_vim(node.name, memory, ["vdu_mem_requirements", "huge_pages_requirements"])
    asked = compute.table("requested_additional_capabilities")
    # Under "properties", Tacker names a Nova flavour, which only repeats the size.
    outline.leave_to_vim(node.name, asked, [key for key in asked if key != "properties"])
    disks = compute.sequence("virtual_local_storage").tables()
    # Kubernetes orchestrators describe pods with this type too, in millicores or with no size.
    runtime: Runtime | None = "vm" if compute else None
    if sizes.in_millicores(processor.get("num_virtual_cpu")):
        runtime = "container"
    return (
        sizes.cores(processor, "num_virtual_cpu"),
        sizes.mebibytes(memory, "virtual_mem_size", outline.warn),
        sum(sizes.mebibytes(disk, "size_of_storage", outline.warn) or 0.0 for disk in disks),
        runtime,
    )


def _container(outline: Outline, node: Entity) -> tuple[float | None, float | None, float]:
    """What it requests, else its limit, as Kubernetes books it. SOL001 counts milli-CPUs."""
    given = node.properties

    def key(resource: str) -> str:
        request = f"requested_{resource}_resources"
        return request if given.get(request) is not None else f"{resource}_resource_limit"

    demands = ["extended_resource_requests", "huge_pages_resources", "cpu_pinning_requirements"]
    outline.leave_to_vim(node.name, given, demands)
    return (
        sizes.cores(given, key("cpu"), bare_per_core=1000),
        sizes.mebibytes(given, key("memory"), outline.warn),
        sizes.mebibytes(given, key("ephemeral_storage"), outline.warn) or 0.0,
    )


def _image(node: Entity) -> tuple[str | None, str | None]:
    """The image's name and file. From 3.3.1 on, the name is a property of the artifact."""
    data = node.properties.table("sw_image_data")
    name = data.text("name", None) or data.text("image_name", None)
    for artifact in node.definition.table("artifacts").values():
        if isinstance(artifact, Table) and "image" in artifact.text("type", "").casefold():
            file = _written(artifact, "file")
            name = name or _written(artifact.table("properties"), "name")
            return name or (file and posixpath.basename(file)), file
    return name, None


def _written(table: Table, key: str) -> str | None:
    return None if isinstance(table.get(key), dict | list) else table.text(key, None)


def _details(node: Entity) -> VduDetails:
    details: VduDetails = {"ports": []}
    most = node.properties.table("vdu_profile").integer("max_number_of_instances", None)
    if most is not None:
        details["max_count"] = most
    boot = node.properties.get("boot_data")
    if isinstance(boot, Table):
        boot = boot.table("content_or_file_data")
        if file := _written(boot, "source_path"):
            details["user_data_file"] = file
        boot = boot.get("content")
    if isinstance(boot, str):
        details["user_data"] = boot
    return details
