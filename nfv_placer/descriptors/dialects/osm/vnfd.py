"""An OSM VNFD of either form. OSM's MB and GB are binary."""

from dataclasses import replace

from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.osm import parts
from nfv_placer.descriptors.dialects.osm.ports import ports_by_vdu
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.packages import File, contents_of
from nfv_placer.descriptors.vendor import Port, VduDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vdu, Vnf

_EPA = ("guest-epa", "host-epa", "hypervisor-epa", "vswitch-epa", "nfvi-constraint")


def add_vnf(
    outline: Outline,
    name: str,
    member: Table,
    found: tuple[Table, File] | None,
    connections: dict[str, str],
    instances: int = 1,
) -> None:
    """`member` is the VNF's entry in its service. Its function is its VNFD, as PLA prices it."""
    identifier = member.text("vnfd-id", None) or member.text("vnfd-id-ref", name)
    vnf = Vnf(name, function=identifier, origin=member.origin)
    details: VnfDetails = {
        "descriptor_id": identifier,
        "connections": connections,
        "node": plain(member),
    }
    # A nested service's member has no index in the outer NSD.
    if name in (member.text("id", None), member.text("member-vnf-index", None)):
        details["member_index"] = name
    if found is None:
        outline.add_vnf(vnf, details, instances)
        return
    vnfd, file = found
    outline.warnings += file.document.warnings
    flavour = parts.chosen_flavour(outline, vnfd, name, member.text("flavour-id", None))
    stated = member.text("instantiation-level", None)
    level = parts.chosen_level(outline, flavour, "instantiation-level", name, stated)
    units = parts.by_id(vnfd, "vdu")
    profiles = parts.by_id(flavour, "vdu-profile")
    vdus = _vdus(outline, vnfd, profiles, parts.by_id(level, "vdu-level", "vdu-id"))
    # A Helm chart or a Juju bundle states no resources.
    charts = tuple(Vdu(kdu, None, None) for kdu in parts.by_id(vnfd, "kdu", "name"))
    ports = ports_by_vdu(vnfd, connections)
    details |= _identity(vnfd, flavour, level)
    details["vdus"] = {
        key: _details(unit, profiles.get(key, Table()), ports[key]) for key, unit in units.items()
    }
    scripts = [unit.text("cloud-init-file") for unit in units.values() if "cloud-init-file" in unit]
    beside = [file.path_to(f"cloud_init/{script}") for script in scripts]
    used = [file.tree.file(path) for path in beside if file.tree.holds(path)]
    details["files"], details["entry"] = contents_of(file, used)
    vnf = replace(vnf, vdus=vdus + charts, runtime="container" if charts else "vm")
    outline.add_vnf(vnf, details, instances)
    placed = {key: Target(name, key) for key in units}
    targets = [(profile, [placed[key]]) for key, profile in profiles.items()]
    parts.add_groups(outline, flavour, f"{name}.", targets)
    parts.add_placement_groups(outline, vnfd, f"{name}.", "member-vdu-ref", placed)


def _vdus(
    outline: Outline, vnfd: Table, profiles: dict[str, Table], levels: dict[str, Table]
) -> tuple[Vdu, ...]:
    units = parts.by_id(vnfd, "vdu")
    computes, disks, images = (
        parts.by_id(vnfd, f"{kind}-desc")
        for kind in ("virtual-compute", "virtual-storage", "sw-image")
    )
    for entry in profiles.values():
        parts.referred_to(units, entry, "id")
    for entry in levels.values():
        parts.referred_to(units, entry, "vdu-id")
    vdus = []
    for name, unit in units.items():
        outline.leave_to_vim(name, unit, _EPA)
        if "virtual-compute-desc" in unit:
            compute = next(iter(parts.referred_to(computes, unit, "virtual-compute-desc")), Table())
            vdu = _sized(
                outline, name, compute, parts.referred_to(disks, unit, "virtual-storage-desc")
            )
        else:
            size = unit.table("vm-flavor")
            memory = size.mib("memory-mb", None, bare="MiB")
            vdu = Vdu(
                name,
                sizes.cores(size, "vcpu-count"),
                memory,
                size.mib("storage-gb", 0.0, bare="GiB"),
            )
        least = profiles.get(name, Table()).integer("min-number-of-instances", 1) or 1
        count = levels.get(name, Table()).integer(
            "number-of-instances", unit.integer("count", least)
        )
        image = unit.text("sw-image-desc", None) or unit.text("image", None)
        if image in images:
            image = images[image].text("image", None) or images[image].text("name", image)
        vdus.append(replace(vdu, count=count, image=image))
    return tuple(vdus)


def _sized(outline: Outline, name: str, compute: Table, disks: list[Table]) -> Vdu:
    processor, memory = compute.table("virtual-cpu"), compute.table("virtual-memory")
    outline.leave_to_vim(name, processor, ["pinning", "cpu-quota", "cpu-architecture"])
    outline.leave_to_vim(name, memory, ["mempage-size", "numa-node-policy", "mem-quota"])
    return Vdu(
        name,
        sizes.cores(processor, "num-virtual-cpu"),
        memory.mib("size", None, bare="GiB"),
        sum(disk.mib("size-of-storage", 0.0, bare="GiB") for disk in disks),
    )


def _identity(vnfd: Table, flavour: Table, level: Table) -> VnfDetails:
    details: VnfDetails = {"vnfd": plain(vnfd)}
    details["product_name"] = vnfd.text("product-name", "") or vnfd.text("name", vnfd.text("id"))
    if provider := vnfd.text("provider", None) or vnfd.text("vendor", None):
        details["provider"] = provider
    if version := vnfd.text("version", None):
        details["descriptor_version"] = version
    if flavour:
        details["flavour_id"] = flavour.text("id")
    if level:
        details["level"] = level.text("id")
    for key, holder in (("vnf-configuration", vnfd), ("lcm-operations-configuration", flavour)):
        if holder.get(key):
            details["configuration"] = {key: plain(holder[key])}
    return details


def _details(unit: Table, profile: Table, ports: list[Port]) -> VduDetails:
    details: VduDetails = {"ports": ports}
    if most := profile.integer("max-number-of-instances", None):
        details["max_count"] = most
    if script := unit.read("cloud-init", str, None):
        details["user_data"] = script
    if file := unit.text("cloud-init-file", None):
        details["user_data_file"] = f"cloud_init/{file}"
    return details
