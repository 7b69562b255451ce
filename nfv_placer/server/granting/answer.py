"""A Grant, in the forms that SOL003 2.x and 3.x both read. It holds no credentials."""

from typing import Any

from nfv_placer.fragments.writers.tacker import CONNECTION, vim_of
from nfv_placer.model.infrastructure import Site
from nfv_placer.server.granting.changes import Change
from nfv_placer.server.granting.instances import Instance, Unit
from nfv_placer.server.granting.request import Definition, GrantRequest

Json = dict[str, Any]


def answer(
    identity: str,
    request: GrantRequest,
    instance: Instance | None,
    site: Site | None,
    change: Change,
) -> Json:
    """Without `_links.self`, which depends on the address that was called."""
    zones: dict[str, None] = {}

    def info(definition: Definition, is_staying: bool) -> Json:
        entry = {"resourceDefinitionId": definition.id}
        if site and is_staying:
            entry["vimConnectionId"] = CONNECTION
            # Where it may be one of several, no zone leaves the server in the one that it has.
            meant = {
                _zone(site, change.units.get(name)) for name in change.meant.get(definition.id, ())
            }
            if len(meant) == 1 and (zone := meant.pop()):
                entry["zoneId"], zones[zone] = zone, None
        return entry

    grant: Json = {
        "id": identity,
        "vnfInstanceId": request.vnf_instance_id,
        "vnfLcmOpOccId": request.vnf_lcm_op_occ_id,
        "addResources": [info(each, True) for each in request.add_resources],
        "tempResources": [info(each, True) for each in request.temp_resources],
        "updateResources": [info(each, True) for each in request.update_resources],
        "removeResources": [info(each, False) for each in request.remove_resources],
        "zones": [{"id": zone, "zoneId": zone, "vimConnectionId": CONNECTION} for zone in zones],
    }
    decided: Json = {"notes": change.notes}
    if instance and site:
        vim = vim_of(site, instance.runtime)
        grant["vimConnectionInfo"] = {CONNECTION: vim}
        grant["vimConnections"] = [{"id": CONNECTION, **vim}]
        if flavours := {unit.vdu: unit.flavour for unit in instance.units if unit.flavour}:
            grant["vimAssets"] = {"computeResourceFlavours": list(map(_flavour, flavours.items()))}
        decided["site"] = site.name
        decided["hosts"] = {unit.name: unit.host for unit in instance.units if unit.host}
        if instance.seat:
            decided |= {"service": instance.seat.service, "vnf": instance.seat.vnf}
    grant["additionalParams"] = {"nfv_place": decided}
    grant["_links"] = request.links.model_dump(by_alias=True)
    return {key: value for key, value in grant.items() if value}


def _zone(site: Site, unit: Unit | None) -> str | None:
    host = site.datacentre.hosts.get(unit.host) if site.datacentre and unit and unit.host else None
    return host.zone if host else None


def _flavour(chosen: tuple[str, str]) -> Json:
    vdu, flavour = chosen
    return {"vimConnectionId": CONNECTION, "vnfdVirtualComputeDescId": vdu, "vimFlavourId": flavour}
