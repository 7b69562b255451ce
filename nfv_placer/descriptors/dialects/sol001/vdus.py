"""Reads a SOL001 VDU: the size, flavour, image and disks of a machine or a pod."""

import posixpath
from dataclasses import replace
from typing import NamedTuple

from nfv_placer.descriptors.accounting import Keys
from nfv_placer.descriptors.common import scalar_text
from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.settings import Settings, stated
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.dialects.sol001.boot import boot_details
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import VduDetails, VolumeDetails
from nfv_placer.documents import Table
from nfv_placer.model.resources import Runtime
from nfv_placer.model.service import Vdu

_FLAVOUR_NAME = "requested_additional_capability_name"
_FLAVOUR = Keys(
    f"{_FLAVOUR_NAME} support_mandatory",
    irrelevant="""target_performance_parameters min_requested_additional_capability_version
        preferred_requested_additional_capability_version""",
)
# The words in ONAP's `type_of_storage` that mean the host's own disk.
_LOCAL_STORAGE = ("root", "ephemeral", "local", "swap")


class VduUnit(NamedTuple):
    """A VDU with a count of 1, its runtime, and what the fragments keep of it."""

    vdu: Vdu
    runtime: Runtime | None
    details: VduDetails


def vdu_nodes(template: Template) -> list[Entity]:
    """Virtual machines, pods, and the containers that are in no pod."""
    in_pods = {name for pod in template.nodes_of(*kinds.PODS) for name in pod.required("container")}
    return [
        node
        for node in template.nodes.values()
        if kinds.is_machine(node)
        or (node.is_a(kinds.CONTAINER, *kinds.PODS) and node.name not in in_pods)
    ]


def read_vdu(builder: VendorBuilder, template: Template, node: Entity) -> VduUnit:
    """Read one of `vdu_nodes`. Its details have no ports yet."""
    disks = template.needed_by(node, "virtual_storage")
    containers = template.needed_by(node, "container") or [node]
    runtime: Runtime | None = "container"
    if kinds.is_machine(node):
        vdu, runtime = _machine(builder, node)
    else:
        vdu = _pod(builder, node.name, containers)
    images = (_image(each) for each in (node, *containers, *disks))
    image, image_file = next((each for each in images if each[0]), (None, None))
    vdu = replace(vdu, image=image, resources=_named_resources(node))
    vdu, volumes = _with_disks(builder, vdu, [*disks, *_inline_disks(node)])
    details = boot_details(template, node)
    details |= stated(
        max_count=node.properties.table("vdu_profile").integer("max_number_of_instances", None),
        image_file=image_file,
        volumes=volumes,
        extra_specs=_extra_specs(node),
    )
    vdu = _with_flavour(builder, node, vdu)
    if runtime == "vm":
        vdu = _with_image_minimums(vdu, node, disks)
    return VduUnit(vdu, runtime, details)


def _named_resources(node: Entity) -> dict[str, float]:
    """In a VNFD that nfv-place wrote, each named resource is `resources.NAME` in the metadata."""
    metadata = node.definition.get("metadata")
    entries = metadata.items() if isinstance(metadata, Table) else ()
    listed = {key.partition(".")[2]: n for key, n in entries if key.startswith("resources.")}
    counts = Table({"resources": Table(listed, node.origin)}).named_resources("resources")
    return {name: count for name, count in counts.items() if count}


def _machine(builder: VendorBuilder, node: Entity) -> tuple[Vdu, Runtime | None]:
    compute = node.capability("virtual_compute")
    processor, memory = compute.table("virtual_cpu"), compute.table("virtual_memory")
    disks = compute.sequence("virtual_local_storage").tables()
    vdu = Vdu(
        node.name,
        sizes.cores(processor, "num_virtual_cpu"),
        sizes.mebibytes(builder, memory, "virtual_mem_size"),
        sum(sizes.mebibytes(builder, disk, "size_of_storage") or 0.0 for disk in disks),
    )
    # Kubernetes orchestrators use this type for pods too, in millicores or with no size.
    if sizes.in_millicores(processor.get("num_virtual_cpu")):
        return vdu, "container"
    return vdu, "vm" if compute else None


def _pod(builder: VendorBuilder, name: str, containers: list[Entity]) -> Vdu:
    """The sum of its containers' requests, or else limits. SOL001 gives CPU in millicores."""

    def stating(resource: str) -> list[tuple[Table, str]]:
        request, limit = f"requested_{resource}_resources", f"{resource}_resource_limit"
        tables = (each.properties for each in containers)
        return [(each, limit if each.get(request) is None else request) for each in tables]

    return Vdu(
        name,
        sizes.total([sizes.cores(*each, bare_per_core=1000) for each in stating("cpu")]),
        sizes.total([sizes.mebibytes(builder, *each) for each in stating("memory")]),
        sum(sizes.mebibytes(builder, *each) or 0.0 for each in stating("ephemeral_storage")),
    )


def _with_flavour(builder: VendorBuilder, node: Entity, vdu: Vdu) -> Vdu:
    """Tacker takes the additional capability called `properties` as a Nova flavour's name."""
    extra = node.capability("virtual_compute").table("requested_additional_capabilities")
    others = " ".join(name for name in extra if name != "properties")
    builder.account(node.name, extra, Keys(unchecked=others, nested={"properties": _FLAVOUR}))
    named = Settings(node, extra).under("properties")
    required = named.flag("support_mandatory") is not False
    return sizes.with_named_flavour(vdu, named.text(_FLAVOUR_NAME), required)


def _inline_disks(node: Entity) -> list[Entity]:
    """The disks whose properties are in the VDU's requirement, and not in a node of their own."""
    entries = node.definition.sequence("requirements").tables()
    written = [each["virtual_storage"] for each in entries if "virtual_storage" in each]
    return [
        Entity(f"{node.name}_disk_{n}", (), each.table("properties"), Table(), Table(), each.origin)
        for n, each in enumerate(written, 1)
        if isinstance(each, Table) and each.table("properties")
    ]


def _with_disks(
    builder: VendorBuilder, vdu: Vdu, disks: list[Entity]
) -> tuple[Vdu, list[VolumeDetails]]:
    """The VDU with its disks added to its storage, and the block-storage volumes among them."""
    volumes: list[VolumeDetails] = []
    for disk in disks:
        given = disk.properties
        # The early form has the size among the node's own properties.
        tables = (given, *map(given.table, kinds.STORAGE_DATA))
        keys = ("size_of_storage", "max_size_of_storage")
        size = sum(sizes.mebibytes(builder, each, key) or 0.0 for each in tables for key in keys)
        vdu = replace(vdu, storage_mib=vdu.storage_mib + size)
        kind = (Settings(disk).text("type_of_storage") or "").casefold()
        if any(word in kind for word in _LOCAL_STORAGE):
            continue
        vdu = replace(vdu, volume_mib=vdu.volume_mib + size)
        if any(map(given.table, kinds.STORAGE_DATA[1:])):
            text = "its size is counted, but placement does not check for object or file storage"
            builder.ignore(disk.origin, f"{disk.name}: {text}")
        elif size:
            volumes.append(stated(name=disk.name, size_mib=size, image=_image(disk)[0]))
    return vdu, volumes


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


def _with_image_minimums(vdu: Vdu, node: Entity, disks: list[Entity]) -> Vdu:
    """The VDU with room for its image. An image on a volume needs no root disk."""

    def least(holder: Entity, key: str) -> float:
        artifacts = holder.definition.table("artifacts").values()
        tables = [holder.properties.table("sw_image_data")]
        tables += [each.table("properties") for each in artifacts if isinstance(each, Table)]
        return max(Settings(holder, each).mib(key) or 0.0 for each in tables)

    memory = max(least(each, "min_ram") for each in (node, *disks))
    return sizes.with_minimums(vdu, memory, least(node, "min_disk"))


def _extra_specs(node: Entity) -> dict[str, str]:
    """Nova's extra specs for static pinning, and those that the VDU gives in Nova's own words."""
    compute = node.capability("virtual_compute")
    processor, memory = compute.table("virtual_cpu"), compute.table("virtual_memory")
    demands = (
        compute.get("compute_requirements"),
        processor.get("vdu_cpu_requirements"),
        memory.get("vdu_mem_requirements"),
    )
    specs = {
        key: text
        for each in demands
        if isinstance(each, Table)
        for key in each
        if key.startswith("hw:") and (text := scalar_text(each, key))
    }
    pinning = processor.get("virtual_cpu_pinning")
    policies = ("virtual_cpu_pinning_policy", "cpu_pinning_policy")
    if isinstance(pinning, Table) and "static" in map(pinning.get, policies):
        specs.setdefault("hw:cpu_policy", "dedicated")
    return specs
