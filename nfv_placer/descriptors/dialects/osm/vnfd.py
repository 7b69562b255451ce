"""An OSM VNFD of either form. OSM's MB and GB are binary."""

from dataclasses import replace

from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.osm import common
from nfv_placer.descriptors.dialects.osm.common import by_id
from nfv_placer.descriptors.packages import PackageFile, contents_of
from nfv_placer.descriptors.vendor import PortDetails, VduDetails, VnfDetails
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
        builder.add_vnf(vnf, details, instances)
        return
    vnfd, file = found
    builder.warnings += file.document.warnings
    flavour = common.chosen_flavour(builder, vnfd, name, member.text("flavour-id", None))
    stated = member.text("instantiation-level", None)
    level = common.chosen_level(builder, flavour, "instantiation-level", name, stated)
    units = common.by_id(vnfd, "vdu")
    profiles = common.by_id(flavour, "vdu-profile")
    vdus = _read_vdus(builder, vnfd, profiles, common.by_id(level, "vdu-level", "vdu-id"))
    # A Helm chart or a Juju bundle states no resources.
    charts = tuple(Vdu(kdu, None, None) for kdu in common.by_id(vnfd, "kdu", "name"))
    ports = _ports_by_vdu(vnfd, connections)
    details |= _identity(vnfd, flavour, level)
    details["vdus"] = {
        key: _vdu_details(unit, profiles.get(key, Table()), ports[key])
        for key, unit in units.items()
    }
    scripts = [unit.text("cloud-init-file") for unit in units.values() if "cloud-init-file" in unit]
    beside = [file.path_to(f"cloud_init/{script}") for script in scripts]
    used = [file.tree.file(path) for path in beside if file.tree.holds(path)]
    details["files"], details["entry"] = contents_of(file, used)
    vnf = replace(vnf, vdus=vdus + charts, runtime="container" if charts else "vm")
    builder.add_vnf(vnf, details, instances)
    placed = {key: Target(name, key) for key in units}
    targets = [(profile, [placed[key]]) for key, profile in profiles.items()]
    common.add_groups(builder, flavour, f"{name}.", targets)
    common.add_placement_groups(builder, vnfd, f"{name}.", "member-vdu-ref", placed)


def _read_vdus(
    builder: VendorBuilder, vnfd: Table, profiles: dict[str, Table], levels: dict[str, Table]
) -> tuple[Vdu, ...]:
    units = common.by_id(vnfd, "vdu")
    computes, disks, images = (
        common.by_id(vnfd, f"{kind}-desc")
        for kind in ("virtual-compute", "virtual-storage", "sw-image")
    )
    for entry in profiles.values():
        common.referred_to(units, entry, "id")
    for entry in levels.values():
        common.referred_to(units, entry, "vdu-id")
    vdus = []
    for name, unit in units.items():
        builder.warn_unchecked(name, unit, _EPA)
        if "virtual-compute-desc" in unit:
            compute = next(
                iter(common.referred_to(computes, unit, "virtual-compute-desc")), Table()
            )
            vdu = _sol006_vdu(
                builder, name, compute, common.referred_to(disks, unit, "virtual-storage-desc")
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
        minimum = profiles.get(name, Table()).integer("min-number-of-instances", 1) or 1
        count = levels.get(name, Table()).integer(
            "number-of-instances", unit.integer("count", minimum)
        )
        image = unit.text("sw-image-desc", None) or unit.text("image", None)
        if image in images:
            image = images[image].text("image", None) or images[image].text("name", image)
        vdus.append(replace(vdu, count=count, image=image))
    return tuple(vdus)


def _sol006_vdu(builder: VendorBuilder, name: str, compute: Table, disks: list[Table]) -> Vdu:
    processor, memory = compute.table("virtual-cpu"), compute.table("virtual-memory")
    builder.warn_unchecked(name, processor, ["pinning", "cpu-quota", "cpu-architecture"])
    builder.warn_unchecked(name, memory, ["mempage-size", "numa-node-policy", "mem-quota"])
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


def _vdu_details(unit: Table, profile: Table, ports: list[PortDetails]) -> VduDetails:
    details: VduDetails = {"ports": ports}
    if maximum := profile.integer("max-number-of-instances", None):
        details["max_count"] = maximum
    if script := unit.read("cloud-init", str, None):
        details["user_data"] = script
    if file := unit.text("cloud-init-file", None):
        details["user_data_file"] = f"cloud_init/{file}"
    return details


# A VDU and one of its ports.
_VduPort = tuple[str | None, str | None]


def _ports_by_vdu(vnfd: Table, connections: dict[str, str]) -> dict[str, list[PortDetails]]:
    """`connections` gives the service's network for each external connection point."""
    management = vnfd.text("mgmt-cp", None) or vnfd.table("mgmt-interface").text("cp", None)
    external: dict[_VduPort, str] = {}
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
            link = entry.text("int-virtual-link-desc", None) or link_of_point.get(
                entry.text("internal-connection-point-ref", "")
            )
            port: PortDetails = {"name": name}
            if network := connections.get(outer) or exposed_links.get(link) or link:
                port["network"] = network
            if outer == management or entry.flag("mgmt-interface", False):
                port["management"] = True
            ports[vdu].append(port)
    return ports
