"""Reads an OSM VNFD of either form. OSM's MB and GB are binary units."""

from collections.abc import Iterator
from dataclasses import replace

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.osm.common import (
    add_groups,
    add_placement_groups,
    by_id,
    flavour_and_level,
    referred_to,
)
from nfv_placer.descriptors.dialects.sizes import cores
from nfv_placer.descriptors.packages import contents_of
from nfv_placer.descriptors.packages.files import PackageFile
from nfv_placer.descriptors.vendor import PortDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vdu, Vnf

_EPA = ("guest-epa", "host-epa", "hypervisor-epa", "vswitch-epa", "nfvi-constraint")


def add_vnf(
    builder: VendorBuilder,
    name: str,
    member: Table,
    found: tuple[Table, PackageFile] | None,
    connections: dict[str, str],
    instances: int = 1,
) -> None:
    """Add the VNF that `member` declares. Its function is its VNFD's id, as in PLA's prices."""
    identifier = member.text("vnfd-id", None) or member.text("vnfd-id-ref", name)
    vnf = Vnf(name, function=identifier, origin=member.origin)
    details = VnfDetails(descriptor_id=identifier, connections=connections, node=plain(member))
    # A nested service's member has no index in the outer NSD.
    if name in (member.text("id", None), member.text("member-vnf-index", None)):
        details["member_index"] = name
    if found is None:
        builder.add_vnf(vnf, details, instances)
        return
    vnfd, file = found
    builder.warnings += file.document.warnings
    flavour, level = flavour_and_level(builder, vnfd, name, member)
    units, profiles = by_id(vnfd, "vdu"), by_id(flavour, "vdu-profile")
    vdus = tuple(_read_vdus(builder, vnfd, flavour, level))
    # A Helm chart or a Juju bundle states no resources.
    charts = tuple(Vdu(kdu, None, None) for kdu in by_id(vnfd, "kdu", "name"))
    ports = _ports_by_vdu(vnfd, connections)
    details |= _identity(vnfd, flavour, level)
    details["vdus"], used = {}, []
    for key, unit in units.items():
        script = unit.text("cloud-init-file", "")
        script = script and f"cloud_init/{script}"
        details["vdus"][key] = {"ports": ports[key]} | non_empty(
            max_count=profiles.get(key, Table()).integer("max-number-of-instances", None),
            user_data=unit.read("cloud-init", str, None),
            user_data_file=script,
        )
        if script and file.tree.holds(path := file.path_to(script)):
            used.append(file.tree.file(path))
    details["files"], details["entry"] = contents_of(file, used)
    vnf = replace(vnf, vdus=vdus + charts, runtime="container" if charts else "vm")
    builder.add_vnf(vnf, details, instances)
    placed = {key: Target(name, key) for key in units}
    targets = [(profile, [placed[key]]) for key, profile in profiles.items()]
    add_groups(builder, flavour, f"{name}.", targets)
    add_placement_groups(builder, vnfd, f"{name}.", "member-vdu-ref", placed)


def _read_vdus(builder: VendorBuilder, vnfd: Table, flavour: Table, level: Table) -> Iterator[Vdu]:
    units, profiles = by_id(vnfd, "vdu"), by_id(flavour, "vdu-profile")
    levels, images = by_id(level, "vdu-level", "vdu-id"), by_id(vnfd, "sw-image-desc")
    computes, disks = by_id(vnfd, "virtual-compute-desc"), by_id(vnfd, "virtual-storage-desc")
    for entries, key in (profiles, "id"), (levels, "vdu-id"):
        for entry in entries.values():
            referred_to(units, entry, key)
    for name, unit in units.items():
        builder.warn_unchecked(name, unit, *_EPA)
        if "virtual-compute-desc" in unit:
            compute = next(iter(referred_to(computes, unit, "virtual-compute-desc")), Table())
            processor, ram = compute.table("virtual-cpu"), compute.table("virtual-memory")
            builder.warn_unchecked(name, processor, "pinning", "cpu-quota", "cpu-architecture")
            builder.warn_unchecked(name, ram, "mempage-size", "numa-node-policy", "mem-quota")
            cpu, memory = cores(processor, "num-virtual-cpu"), ram.mib("size", None, bare="GiB")
            attached = referred_to(disks, unit, "virtual-storage-desc")
            storage = sum(disk.mib("size-of-storage", 0.0, bare="GiB") for disk in attached)
        else:
            size = unit.table("vm-flavor")
            cpu, memory = cores(size, "vcpu-count"), size.mib("memory-mb", None, bare="MiB")
            storage = size.mib("storage-gb", 0.0, bare="GiB")
        count = profiles.get(name, Table()).integer("min-number-of-instances", 1) or 1
        count = levels.get(name, Table()).integer(
            "number-of-instances", unit.integer("count", count)
        )
        image = unit.text("sw-image-desc", None) or unit.text("image", None)
        if image in images:
            image = images[image].text("image", None) or images[image].text("name", image)
        yield Vdu(name, cpu, memory, storage, count, image=image)


def _identity(vnfd: Table, flavour: Table, level: Table) -> VnfDetails:
    details: VnfDetails = {"vnfd": plain(vnfd)}
    details["product_name"] = vnfd.text("product-name", "") or vnfd.text("name", vnfd.text("id"))
    details |= non_empty(
        provider=vnfd.text("provider", None) or vnfd.text("vendor", None),
        descriptor_version=vnfd.text("version", None),
        flavour_id=flavour.text("id", None),
        level=level.text("id", None),
    )
    for key, parent in (("vnf-configuration", vnfd), ("lcm-operations-configuration", flavour)):
        if parent.get(key):
            details["configuration"] = {key: plain(parent[key])}
    return details


def _ports_by_vdu(vnfd: Table, connections: dict[str, str]) -> dict[str, list[PortDetails]]:
    """The ports of each VDU. `connections` maps external points to the service's networks."""
    management = vnfd.text("mgmt-cp", None) or vnfd.table("mgmt-interface").text("cp", None)
    external: dict[tuple[str | None, str | None], str] = {}
    exposed_links: dict[str | None, str | None] = {}
    for name, point in by_id(vnfd, "ext-cpd").items():
        inner = point.table("int-cpd")
        external[inner.text("vdu-id", None), inner.text("cpd", None)] = name
        if link := point.text("int-virtual-link-desc", None):
            exposed_links[link] = connections.get(name)
    link_of_point = {
        point.text("id-ref", None): link.text("id")
        for link in vnfd.sequence("internal-vld").tables()
        for point in link.sequence("internal-connection-point").tables()
    }
    ports: dict[str, list[PortDetails]] = {}
    for vdu, unit in by_id(vnfd, "vdu").items():
        ports[vdu] = []
        for entry in (unit.sequence("int-cpd") or unit.sequence("interface")).tables():
            name = entry.text("id", "") or entry.text("name")
            outer = external.get((vdu, name)) or entry.text("external-connection-point-ref", "")
            link = entry.text("int-virtual-link-desc", None)
            link = link or link_of_point.get(entry.text("internal-connection-point-ref", ""))
            network = connections.get(outer) or exposed_links.get(link) or link
            manages = outer == management or entry.flag("mgmt-interface", False)
            ports[vdu].append({"name": name} | non_empty(network=network, management=manages))
    return ports
