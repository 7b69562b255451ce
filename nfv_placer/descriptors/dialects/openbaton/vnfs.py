"""What Open Baton's two forms have in common: flavours by name, and VDUs pinned to PoPs."""

from dataclasses import replace
from typing import NamedTuple

from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.vendor import VduDetails, VnfDetails
from nfv_placer.documents import Table
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Vdu, Vnf

# The Docker VNFM works through Open Baton alone. The mock VIM stands in for any other.
_DOCKER_VIMS = frozenset({"openbaton", "mock"})


class Unit(NamedTuple):
    """A VDU with no size yet, and the PoPs that it may use."""

    vdu: Vdu
    details: VduDetails
    pops: tuple[str, ...]
    flavour: str | None = None


def add_vnf(
    outline: Outline,
    name: str,
    origin: Origin,
    given: Table,
    units: list[Unit],
    details: VnfDetails,
) -> None:
    """`given` holds the VNFD's own properties, which both forms spell nearly alike."""
    listing = given.sequence("deployment_flavour") or given.sequence("deploymentFlavour")
    offered = [each.text("flavour_key") for each in listing.tables()]
    flavour = outline.flavour.among(dict.fromkeys(offered), name, origin)
    manager = given.text("endpoint", None)
    details["vdus"] = {unit.vdu.name: unit.details for unit in units}
    if len(details["vdus"]) < len(units):
        raise InputError(f"two VDUs of {name} have the same name", origin)
    ports = [port for unit in units for port in unit.details["ports"]]
    details["connections"] = {
        port["network"]: port["network"] for port in ports if "network" in port
    } | details.get("connections", {})
    details["product_name"] = name
    if flavour:
        details["flavour_id"] = flavour
    if manager:
        details["managers"] = [manager]
    if vendor := given.text("vendor", None):
        details["provider"] = vendor
    if version := given.text("version", None):
        details["descriptor_version"] = version
    vdus = tuple(sizes.of_flavour(unit.vdu, unit.flavour or flavour) for unit in units)
    vnf = Vnf(name, vdus, given.text("type", None), runtime="vm" if vdus else None, origin=origin)
    if manager == "docker":
        vnf = replace(vnf, runtime="container", vim_drivers=_DOCKER_VIMS)
    outline.add_vnf(vnf, details)
    _pin(outline, vnf, [unit.pops for unit in units if unit.pops])


def _pin(outline: Outline, vnf: Vnf, lists: list[tuple[str, ...]]) -> None:
    if not lists:
        return
    for pop in (pop for pops in lists for pop in pops if ":" in pop):
        text = f"the zone in '{pop}' is not applied; to pin it, add a Location with --with"
        outline.warn(vnf.origin, f"{vnf.name}: {text}")
    allowed = [dict.fromkeys(pop.partition(":")[0] for pop in pops) for pops in lists]
    common = tuple(pop for pop in allowed[0] if all(pop in others for others in allowed))
    if not common:
        text = "its VDUs name different PoPs, which is not applied: the VDUs of a VNF share a site"
        outline.warn(vnf.origin, f"{vnf.name}: {text}")
        return
    name = f"{vnf.name}.vimInstanceName"
    outline.locations.append(Location(name, (vnf.name,), common, origin=vnf.origin, if_known=True))
