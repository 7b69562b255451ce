"""Writes a Grant in a form that both SOL003 2.x and 3.x accept. It holds no credentials."""

from typing import Any

from nfv_placer.fragments.writers.tacker import CONNECTION, vim_of
from nfv_placer.model.infrastructure import Site
from nfv_placer.server.granting.changes import VnfcChange
from nfv_placer.server.granting.instances import VnfInstance
from nfv_placer.server.granting.request import GrantRequest, ResourceDefinition
from nfv_placer.server.granting.zones import zones_of_hosts

Json = dict[str, Any]


def grant_to_dict(
    grant_id: str,
    request: GrantRequest,
    instance: VnfInstance | None,
    site: Site | None,
    change: VnfcChange,
) -> Json:
    """The Grant, without `_links.self`, which depends on the address that was called."""
    by_host = zones_of_hosts(site)
    zone_of = {name: by_host.get(each.host) for name, each in change.vnfcs.items()}
    zones: dict[str, None] = {}

    def grant_info(definition: ResourceDefinition) -> Json:
        info = {"resourceDefinitionId": definition.id}
        if site:
            info["vimConnectionId"] = CONNECTION
            # If the zone is ambiguous, name none: the server then stays in its current zone.
            possible = {zone_of.get(name) for name in change.matches.get(definition.id, ())}
            if len(possible) == 1 and (zone := possible.pop()):
                info["zoneId"], zones[zone] = zone, None
        return info

    grant: Json = {
        "id": grant_id,
        "vnfInstanceId": request.vnf_instance_id,
        "vnfLcmOpOccId": request.vnf_lcm_op_occ_id,
        "addResources": [*map(grant_info, request.add_resources)],
        "tempResources": [*map(grant_info, request.temp_resources)],
        "updateResources": [*map(grant_info, request.update_resources)],
        "removeResources": [{"resourceDefinitionId": each.id} for each in request.remove_resources],
        "zones": [{"id": zone, "zoneId": zone, "vimConnectionId": CONNECTION} for zone in zones],
    }
    details: Json = {"notes": change.notes}
    if instance and site:
        vim = vim_of(site, instance.runtime)
        grant["vimConnectionInfo"] = {CONNECTION: vim}
        grant["vimConnections"] = [{"id": CONNECTION, **vim}]
        flavours = [
            {"vimConnectionId": CONNECTION, "vnfdVirtualComputeDescId": vdu, "vimFlavourId": name}
            for vdu, name in {it.vdu: it.flavour for it in instance.vnfcs if it.flavour}.items()
        ]
        grant["vimAssets"] = flavours and {"computeResourceFlavours": flavours}
        details["site"] = site.name
        details["hosts"] = {each.name: each.host for each in instance.vnfcs if each.host}
        if instance.follows:
            details |= {"service": instance.follows.service, "vnf": instance.follows.vnf}
    grant["additionalParams"] = {"nfv_place": details}
    grant["_links"] = request.links.model_dump(by_alias=True)
    return {key: value for key, value in grant.items() if value}
