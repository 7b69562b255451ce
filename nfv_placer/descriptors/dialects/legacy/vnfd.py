"""Reads a VNFD of the OASIS NFV profile or legacy Tacker: its VDUs, disks and boot settings."""

from collections import defaultdict

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.legacy.keys import SCALING, VOCABULARY
from nfv_placer.descriptors.dialects.legacy.kinds import BINDING, PROFILE, VOLUME, is_link, vdus_in
from nfv_placer.descriptors.dialects.legacy.networks import network_settings, ports_by_vdu
from nfv_placer.descriptors.dialects.legacy.rules import add_rules, initial_count
from nfv_placer.descriptors.dialects.policies import targets_of
from nfv_placer.descriptors.dialects.settings import Settings, filled, stated
from nfv_placer.descriptors.dialects.vocabulary import account_for
from nfv_placer.descriptors.packages import contents_of
from nfv_placer.descriptors.tosca import (
    Entity,
    Template,
)
from nfv_placer.descriptors.vendor import PortDetails, VduDetails, VnfDetails, VolumeDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vdu, Vnf

# Nova's extra spec for each key of `cpu_allocation`.
_CPU_SPECS = {
    "cpu_affinity": "hw:cpu_policy",
    "thread_allocation": "hw:cpu_thread_policy",
    "socket_count": "hw:cpu_sockets",
    "core_count": "hw:cpu_cores",
    "thread_count": "hw:cpu_threads",
}
# Tacker's words for thread policies that Nova calls otherwise.
_THREAD_POLICIES = {"avoid": "isolate", "separate": "isolate"}


def add_vnf(
    builder: VendorBuilder,
    name: str,
    node: Entity | None,
    vnfd: Template | None,
    connections: dict[str, str],
) -> None:
    """Add a VNF and its VNFD's rules. Without a `vnfd`, its size is unknown."""
    details: VnfDetails = {"connections": connections}
    if node is not None:
        details |= {"node_type": node.type, "node": plain(node.definition)}
    origin = node.origin if node else vnfd.origin if vnfd else builder.origin
    if vnfd is None:
        builder.add_vnf(Vnf(name, origin=origin), details)
        return
    nodes = vdus_in(vnfd)
    scaling = {
        target.name: policy
        for policy in vnfd.policies_of(*SCALING)
        for target in targets_of(policy, vnfd)
    }
    counts = {vdu: initial_count(policy.properties) for vdu, policy in scaling.items()}
    outside = {point: connections[key] for key, point in vnfd.exposed if key in connections}
    ports, volumes = ports_by_vdu(vnfd, outside), _volumes_by_vdu(builder, vnfd)
    details["vdus"] = {
        vdu.name: _vdu_details(builder, vdu, ports[vdu.name], volumes[vdu.name]) for vdu in nodes
    }
    for vdu in scaling.keys() & details["vdus"].keys():
        details["vdus"][vdu] |= stated(max_count=Settings(scaling[vdu]).integer("max_instances"))
    links = filter(is_link, vnfd.nodes.values())
    details |= non_empty(network_settings={link.name: network_settings(link) for link in links})
    configuration = {vdu.name: vdu.properties.get("config") for vdu in nodes}
    details["configuration"] = {key: plain(value) for key, value in configuration.items() if value}
    details["vnfd"] = vnfd.as_written
    details["files"], details["entry"] = contents_of(vnfd.file, vnfd.imports)
    vdus = tuple(_read_vdu(builder, vdu, volumes[vdu.name], counts) for vdu in nodes)
    in_containers = any("vnfcs" in vdu.properties for vdu in nodes)
    vnf = Vnf(name, vdus, runtime="container" if in_containers else "vm", origin=origin)
    builder.add_vnf(vnf, details)
    prefix = "" if vnfd.origin == builder.origin else f"{name}."
    add_rules(builder, vnfd, prefix, {vdu.name: Target(name, vdu.name) for vdu in vdus})
    _add_zones(builder, name, nodes)
    account_for(builder, vnfd, VOCABULARY)


def image_of(vdu: Entity) -> str | None:
    """The file of a VDU's image artifact, if it has one."""
    for name, artifact in vdu.definition.table("artifacts").items():
        kind = artifact.text("type", "") if isinstance(artifact, Table) else name
        file = artifact.get("file") if isinstance(artifact, Table) else artifact
        if "image" in kind.casefold() and isinstance(file, str):
            return file
    return None


def _compute_of(vdu: Entity) -> Table:
    return vdu.capability("nfv_compute") or vdu.capability("host") or vdu.properties


def _is_tackers(node: Entity) -> bool:
    """Tacker reads MB as MiB and GB as GiB, unlike TOSCA."""
    return "nfv_compute" in node.capabilities or node.is_a(PROFILE + "VDU.Tacker", VOLUME[1])


def _volumes_by_vdu(builder: VendorBuilder, vnfd: Template) -> dict[str, list[VolumeDetails]]:
    """The volumes that each VDU requires, or that an attachment node joins to it."""
    volumes: dict[str, list[VolumeDetails]] = defaultdict(list)
    attached = set()
    for node in vnfd.nodes.values():
        for disk in vnfd.needed_by(node, "local_storage", "virtualAttachment"):
            given = Settings(disk)
            volume = stated(
                name=disk.name,
                size_mib=sizes.mebibytes(builder, disk.properties, "size", _is_tackers(disk)),
                image=given.text("image"),
                existing=given.text("volume_id"),
            )
            for vdu in vnfd.needed_by(node, *BINDING) or [node]:
                volumes[vdu.name].append(volume)
                attached.add((disk.name, vdu.name))
    vdus = {vdu.name for vdu in vdus_in(vnfd)}
    counted = {disk for disk, vdu in attached if vdu in vdus}
    for disk in vnfd.nodes_of(*VOLUME):
        if disk.name not in counted:
            builder.ignore(disk.origin, f"{disk.name} is not counted: it is attached to no VDU")
    return volumes


def _read_vdu(
    builder: VendorBuilder, node: Entity, volumes: list[VolumeDetails], counts: dict[str, int]
) -> Vdu:
    given = node.properties
    # Tacker gives a Kubernetes VDU's size for each of its containers.
    parts = [given.table("vnfcs").table(name) for name in given.table("vnfcs")]
    parts = parts or [_compute_of(node)]
    disks = (sizes.mebibytes(builder, part, "disk_size") for part in parts)
    on_volumes = sum(each.get("size_mib", 0.0) for each in volumes if "existing" not in each)
    boot_images = (each["image"] for each in volumes if "image" in each)
    vdu = Vdu(
        node.name,
        sizes.total([sizes.cores(part, "num_cpus") for part in parts]),
        sizes.total([sizes.mebibytes(builder, part, "mem_size") for part in parts]),
        sum(filter(None, disks)) + on_volumes,
        counts.get(node.name, initial_count(node.capability("scalable"))),
        image=given.text("image", None) or image_of(node) or next(boot_images, None),
        volume_mib=on_volumes,
    )
    flavour = given.text("flavor", None)
    if flavour is None and _is_tackers(node) and not given.table("vnfcs"):
        keys = ("mem_size", "disk_size")
        vdu = sizes.with_minimums(vdu, *(sizes.mebibytes(builder, parts[0], k, True) for k in keys))
    return sizes.with_named_flavour(vdu, flavour)


def _vdu_details(
    builder: VendorBuilder, vdu: Entity, ports: list[PortDetails], volumes: list[VolumeDetails]
) -> VduDetails:
    given = Settings(vdu)
    if vdu.properties.get("image") or image_of(vdu):
        # A volume's image would make the server boot from that volume.
        for volume in (each for each in volumes if "image" in each):
            text = f"the image of {volume['name']} is not used: {vdu.name} boots from its own"
            builder.ignore(vdu.origin, text)
        volumes = [stated(**each | {"image": None}) for each in volumes]
    details: VduDetails = {"ports": ports}
    details |= stated(
        volumes=volumes,
        user_data=_user_data(vdu),
        availability_zone=given.text("availability_zone"),
        config_drive=given.flag("config_drive"),
        key_name=given.text("key_name"),
        metadata=given.pairs("metadata"),
        extra_specs=_extra_specs(Settings(vdu, _compute_of(vdu))),
    )
    return details


def _user_data(vdu: Entity) -> str | None:
    """The text itself, or that of Heat's `str_replace`, which Tacker passes on."""
    written = vdu.properties.get("user_data")
    if not isinstance(written, Table):
        return written if isinstance(written, str) else Settings(vdu).text("user_data")
    call = Settings(vdu, written).under("str_replace")
    text = call.table.get("template")
    return filled(text, call.pairs("params"), written.origin) if isinstance(text, str) else None


def _extra_specs(compute: Settings) -> dict[str, str]:
    """The flavour's extra specs for CPU allocation, huge pages and NUMA nodes."""
    allocation = compute.pairs("cpu_allocation")
    specs = {
        spec: _THREAD_POLICIES.get(allocation[key], allocation[key])
        for key, spec in _CPU_SPECS.items()
        if key in allocation
    }
    if pages := compute.text("mem_page_size"):
        # Tacker's number is in MiB.
        specs["hw:mem_page_size"] = f"{pages}MB" if pages.isdecimal() else pages
    layout = compute.under("numa_nodes")
    if count := compute.integer("numa_node_count"):
        return specs | {"hw:numa_nodes": str(count)}
    for cell in map(layout.under, layout.table):
        specs["hw:numa_nodes"] = str(len(layout.table))
        if (number := cell.integer("id")) is not None:
            cpus, memory = ",".join(cell.texts("vcpus") or ()), cell.text("mem_size")
            specs |= non_empty(**{f"hw:numa_cpus.{number}": cpus, f"hw:numa_mem.{number}": memory})
    return specs


def _add_zones(builder: VendorBuilder, vnf: str, vdus: list[Entity]) -> None:
    zones, origin = {}, None
    for vdu in vdus:
        zone, _, host = (Settings(vdu).text("availability_zone") or "").partition(":")
        line = vdu.properties.origin_of("availability_zone")
        if zone:
            zones[vdu.name], origin = [zone], origin or line
        if host:
            builder.ignore(line, f"{vdu.name}: placement does not check for the host '{host}'")
    if origin:
        builder.add_zones(vnf, zones, origin)
