"""What Open Baton's two forms share: flavours, images, PoPs and zones, ports and networks."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.addresses import address, ip_addresses
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.openbaton.package import VnfPackage
from nfv_placer.descriptors.vendor import NetworkDetails, PortDetails, VduDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Vdu, Vnf

# The Docker VNFM works only through Open Baton. The mock VIM can replace any driver.
_DOCKER_VIMS = frozenset({"openbaton", "mock"})


class UnsizedVdu(NamedTuple):
    """A VDU before its flavour is applied. Each of its `pops` is `POP` or `POP:ZONE`."""

    vdu: Vdu
    details: VduDetails
    images: tuple[str, ...]
    pops: tuple[str, ...]
    pops_origin: Origin
    flavour: str | None = None


def keep_nsd(builder: VendorBuilder, needs: list[Table], document: Table, about: Table) -> None:
    """Keep what the fragments need of the NSD. Older ones wrap a VNF's name in an object."""

    def name_at(table: Table, key: str) -> str:
        is_wrapped = isinstance(table.get(key), Table)
        return table.table(key).text("name") if is_wrapped else table.text(key)

    builder.details["dependencies"] = [
        {end: name_at(each, end) for end in ("source", "target")}
        | {"parameters": list(each.texts("parameters"))}
        for each in needs
    ]
    builder.details.setdefault("network_settings", {})
    builder.details["document"] = plain(document)
    designer, version = about.text("vendor", None), about.text("version", None)
    builder.details |= non_empty(designer=designer, version=version)


def link_settings(builder: VendorBuilder, link: Table) -> NetworkDetails:
    """The address range and name servers of a virtual link."""
    settings: NetworkDetails = non_empty(
        cidr=address(builder.ignore, link, "cidr", "an address range"),
        dns_servers=ip_addresses(builder.ignore, link, "dns"),
    )
    return settings


def port_settings(builder: VendorBuilder, point: Table, network: str | None) -> PortDetails:
    """The addresses of a connection point. Its link's `poolName` is its default pool."""
    floating = point.text("floatingIp", None) or point.text("floatingIP", None)
    link = builder.details["networks"].get(network or "", {})
    default = (link.get("properties") or link).get("poolName")
    settings: PortDetails = non_empty(
        floating_ip=floating,
        floating_ip_pool=floating and (point.text("chosenPool", None) or str(default or "")),
        ip_addresses=ip_addresses(builder.ignore, point, "fixedIp"),
    )
    return settings


def add_vnf(
    builder: VendorBuilder,
    name: str,
    origin: Origin,
    given: Table,
    units: list[UnsizedVdu],
    details: VnfDetails,
    package: VnfPackage,
) -> None:
    """Add a VNF of either form. `given` holds the VNFD's properties."""
    listing = given.sequence("deployment_flavour") or given.sequence("deploymentFlavour")
    offered = [each.text("flavour_key") for each in listing.tables()]
    flavour = builder.flavour.select(dict.fromkeys(offered), name, origin)
    manager = given.text("endpoint", None)
    details["vdus"] = {unit.vdu.name: unit.details for unit in units}
    if len(details["vdus"]) < len(units):
        raise InputError(f"two VDUs of {name} have the same name", origin)
    ports = [port for unit in units for port in unit.details["ports"]]
    details["connections"] = {
        port["network"]: port["network"] for port in ports if "network" in port
    } | details.get("connections", {})
    details["product_name"] = name
    details |= non_empty(
        flavour_id=flavour,
        managers=manager and [manager],
        provider=given.text("vendor", None),
        descriptor_version=given.text("version", None),
    )
    vdus = tuple(_sized(unit, flavour, package) for unit in units)
    package.check_images(vdus)
    if details.get("scripts"):
        details |= non_empty(files=package.scripts(given.text("type", "")))
    vnf = Vnf(name, vdus, given.text("type", None), runtime="vm" if vdus else None, origin=origin)
    if manager == "docker":
        vnf = replace(vnf, runtime="container", vim_drivers=_DOCKER_VIMS)
    builder.add_vnf(vnf, details)
    if pinned := [unit for unit in units if unit.pops]:
        _pin_to_pops(builder, vnf, pinned)


def _sized(unit: UnsizedVdu, flavour: str | None, package: VnfPackage) -> Vdu:
    images = list(dict.fromkeys(filter(None, unit.images))) or package.images
    first, *others = dict.fromkeys(images or [""])
    vdu = replace(unit.vdu, image=first or None, other_images=tuple(others))
    return sizes.with_flavour(vdu, unit.flavour or flavour)


def _pin_to_pops(builder: VendorBuilder, vnf: Vnf, units: list[UnsizedVdu]) -> None:
    """Restrict a VNF to the PoPs that all its VDUs allow, and to the zones that they name there."""
    allowed = [_zones_by_pop(unit.pops) for unit in units]
    common = tuple(pop for pop in allowed[0] if all(pop in others for others in allowed))
    if not common:
        text = "its VDUs name different PoPs, which is not applied: the VDUs of a VNF share a site"
        builder.ignore(units[0].pops_origin, f"{vnf.name}: {text}")
        return
    name = f"{vnf.name}.vimInstanceName"
    builder.locations.append(Location(name, (vnf.name,), common, origin=vnf.origin, if_known=True))
    zones: dict[str, list[str]] = {}
    for unit, by_pop in zip(units, allowed, strict=True):
        if len({frozenset(by_pop[pop]) for pop in common}) > 1:
            text = f"the zones in {format_list(unit.pops)} are not applied: they differ by PoP"
            builder.ignore(unit.pops_origin, f"{vnf.name}: {text}")
        elif named := by_pop[common[0]]:
            zones[unit.vdu.name] = named
            if len(named) == 1:
                unit.details["availability_zone"] = named[0]
    builder.add_zones(vnf.name, zones, units[0].pops_origin)


def _zones_by_pop(pops: Iterable[str]) -> dict[str, list[str]]:
    """The allowed zones of each PoP; empty for any zone."""
    named: dict[str, dict[str, None]] = {}
    for pop, _, zone in (each.partition(":") for each in pops):
        named.setdefault(pop, {})[zone] = None
    return {pop: [] if "" in zones else list(zones) for pop, zones in named.items()}
