"""Reads an OSM VNFD of either form."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.osm import keys
from nfv_placer.descriptors.dialects.osm.common import (
    add_groups,
    add_placement_groups,
    by_id,
    flavour_and_level,
    referred_to,
)
from nfv_placer.descriptors.dialects.osm.networks import (
    add_security_groups,
    ip_profile_of,
    link_settings,
)
from nfv_placer.descriptors.dialects.osm.ports import exposed_links, ports_by_vdu
from nfv_placer.descriptors.dialects.osm.vdus import VduReader
from nfv_placer.descriptors.packages import contents_of
from nfv_placer.descriptors.packages.files import PackageFile
from nfv_placer.descriptors.vendor import NetworkDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vdu, Vnf


def add_vnf(
    builder: VendorBuilder,
    name: str,
    member: Table,
    found: tuple[Table, PackageFile] | None,
    details: VnfDetails,
    instances: int = 1,
    fixed: Mapping[str, Table] = MappingProxyType({}),
) -> None:
    """Add the VNF that `member` declares. Its function is its VNFD's id, as in PLA's prices.

    `details` has what the NSD says of it, with its `connections`. `fixed` has the NSD's entry for
    each connection point that it gives an address.
    """
    identifier = member.text("vnfd-id", None) or member.text("vnfd-id-ref", name)
    vnf = Vnf(name, function=identifier, origin=member.origin)
    details |= {"descriptor_id": identifier, "node": plain(member)}
    if found is None:
        builder.add_vnf(vnf, details, instances)
        return
    vnfd, file = found
    builder.warnings += file.document.warnings
    flavour, level = flavour_and_level(builder, vnfd, name, member)
    builder.account(identifier, vnfd, keys.VNFD)
    builder.account(identifier, flavour, keys.VNF_FLAVOUR)
    details |= _identity(vnfd, flavour, level)
    vdus = _read_vdus(builder, vnfd, flavour, level, details)
    for key, ports in ports_by_vdu(builder.ignore, vnfd, details["connections"], fixed).items():
        details["vdus"][key]["ports"] = ports
    _read_links(builder, vnfd, flavour, details)
    scripts = (each.get("user_data_file") for each in details["vdus"].values())
    paths = filter(file.tree.holds, map(file.path_to, filter(None, scripts)))
    details["files"], details["entry"] = contents_of(file, list(map(file.tree.file, paths)))
    charts = by_id(vnfd, "kdu", "name")
    for key, chart in charts.items():
        text = "the needs that its Helm chart or Juju bundle states are not read"
        builder.ignore(chart.origin, f"{key}: {text}")
        vdus.append(Vdu(key, None, None))
    vnf = replace(vnf, vdus=tuple(vdus), runtime="container" if charts else "vm")
    builder.add_vnf(vnf, details, instances)
    placed = {key: Target(name, key) for key in details["vdus"]}
    targets = [(profile, [placed[key]]) for key, profile in by_id(flavour, "vdu-profile").items()]
    add_groups(builder, flavour, f"{name}.", targets)
    add_placement_groups(builder, vnfd, f"{name}.", "member-vdu-ref", placed)


def _read_vdus(
    builder: VendorBuilder, vnfd: Table, flavour: Table, level: Table, details: VnfDetails
) -> list[Vdu]:
    units, profiles = by_id(vnfd, "vdu"), by_id(flavour, "vdu-profile")
    levels = by_id(level, "vdu-level", "vdu-id")
    for entries, key in (profiles, "id"), (levels, "vdu-id"):
        for entry in entries.values():
            referred_to(units, entry, key)
    reader, vdus = VduReader(builder, vnfd), []
    details["vdus"] = {}
    for name, unit in units.items():
        profile = profiles.get(name, Table())
        count = unit.integer("count", profile.integer("min-number-of-instances", 1) or 1)
        count = levels.get(name, Table()).integer("number-of-instances", count)
        vdu, settings = reader.read(name, unit, count)
        most = profile.integer("max-number-of-instances", None)
        details["vdus"][name] = settings | non_empty(max_count=most)
        vdus.append(vdu)
    return vdus


def _read_links(builder: VendorBuilder, vnfd: Table, flavour: Table, details: VnfDetails) -> None:
    """Keep the settings of the VNF's own networks. The NSD's override those of an exposed one."""
    profiles = by_id(flavour, "virtual-link-profile")
    exposed = exposed_links(vnfd, details["connections"])
    ports = [port for vdu in details["vdus"].values() for port in vdu["ports"]]
    own: dict[str, NetworkDetails] = {}
    for name, link in (by_id(vnfd, "int-virtual-link-desc") | by_id(vnfd, "internal-vld")).items():
        given = ip_profile_of(builder.ignore, vnfd, link), profiles.get(name, Table())
        add_security_groups(ports, exposed.get(name, name), *given)
        settings = link_settings(builder.ignore, link, *given)
        if name in exposed:
            outer = builder.details.setdefault("network_settings", {})
            outer[exposed[name]] = settings | outer.get(exposed[name], {})
        elif settings:
            own[name] = settings
    details |= non_empty(network_settings=own)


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
