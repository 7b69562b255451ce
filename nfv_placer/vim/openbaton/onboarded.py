"""Converts an onboarded NSD to a service, and its placement to one PoP for each VDU."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from nfv_placer.descriptors.loader import ServiceSources, read_service
from nfv_placer.descriptors.packages import open_package, package_from_bytes
from nfv_placer.documents import as_bytes
from nfv_placer.fragments.fragment import SiteRule
from nfv_placer.fragments.partition import host_zone
from nfv_placer.fragments.settings import site_alias
from nfv_placer.model.errors import InputError, UnsupportedRuleError, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import Placement
from nfv_placer.model.policies import Affinity, Location, Target
from nfv_placer.model.rules import refuse_unsupported
from nfv_placer.model.service import Service
from nfv_placer.vim.openbaton.client import Json, NfvoClient
from nfv_placer.vim.openbaton.records import Pops

# The plan enforces these kinds of rule through its choice of sites.
_ENFORCED = {
    *("latency", "jitter", "location", "affinity", "budget", "ban", "fast_setup"),
    *("runtime", "vim_drivers", "image", "flavour", "soft_affinity"),
}


def sites_of_one_nfvo(infrastructure: Infrastructure, chosen: str | None) -> list[Site]:
    """The sites in the NFVO and project of the `chosen` site, which may be None if there is one."""
    nfvos: dict[tuple[str, str], list[Site]] = {}
    for site in infrastructure.sites.values():
        if site.vim.driver == "openbaton":
            client = NfvoClient(site.name, site.vim.settings)
            nfvos.setdefault((client.url, client.project), []).append(site)
    if not nfvos:
        raise InputError("no site of the infrastructure has vim: {driver: openbaton, url: ...}")
    if chosen is None and len(nfvos) > 1:
        names = format_list((sites[0].name for sites in nfvos.values()), joint="or")
        raise InputError(f"there are several NFVOs or projects; choose one with --site {names}")
    by_site = {site.name: sites for sites in nfvos.values() for site in sites}
    if chosen is not None and chosen not in by_site:
        raise InputError(f"no Open Baton site is called '{chosen}'{did_you_mean(chosen, by_site)}")
    return by_site[chosen or next(iter(by_site))]


def service_of(nsd: Json, sites: Sequence[Site], overlays: Iterable[str]) -> Service:
    """The NSD as a service, restricted to the NFVO's sites and to what a launch can express.

    Raises:
        InputError: The NSD or an overlay cannot be launched, or has a rule that a launch cannot
            enforce.
    """
    file = f"NSD {nsd['id']}"
    nsd = deepcopy(nsd)
    owners: dict[str, dict[str, None]] = {}
    for vnfd in nsd.get("vnfd") or ():
        for vdu in vnfd.get("vdu") or ():
            if not vdu.get("name"):
                cause = f"a VDU of {vnfd.get('name')} has no name, so a launch cannot give it a PoP"
                raise InputError(f"{file}: {cause}")
            owners.setdefault(vdu["name"], {})[vnfd.get("name")] = None
            allowed = sorted(vdu.get("vimInstanceName") or ())
            named = [
                site.name + colon + zone
                for site in sites
                for pop, colon, zone in (each.partition(":") for each in allowed)
                if pop == site_alias(site, "pop")
            ]
            vdu["vimInstanceName"] = named or allowed
    package = package_from_bytes(as_bytes(_sorted_entities(nsd), file), file, ())
    overlay_packages = tuple(open_package(each, ()) for each in overlays)
    service = read_service(ServiceSources(package, overlay_packages, {}, None, None), False)
    onboarded = {name for names in owners.values() for name in names}
    shared = {name for name, vnf in service.vnfs.items() if vnf.shared}
    if changed := shared | service.decompositions.keys() | (service.vnfs.keys() ^ onboarded):
        cause = f"an overlay cannot add, split or share {format_list(sorted(changed))}"
        raise InputError(f"{file}: {cause}")
    _refuse_unenforceable(service, sites)
    # A launch identifies a VDU by its name alone, so VDUs of one name need the same site.
    together = tuple(
        Affinity(f"the VDU name {vdu}", tuple(map(Target, names)), "site")
        for vdu, names in owners.items()
        if len(names) > 1
    )
    reachable = Location("the NFVO's PoPs", sites=tuple(site.name for site in sites))
    return replace(
        service,
        locations=(*service.locations, reachable),
        affinities=(*service.affinities, *together),
    )


def _refuse_unenforceable(service: Service, sites: Sequence[Site]) -> None:
    """A launch request names one PoP and at most one zone for each VDU, and nothing else."""
    enforcer = f"the openbaton driver at {format_list(site.name for site in sites)}"
    refuse_unsupported(service, enforcer, _ENFORCED | {p.type for p in service.custom_policies})
    for location in service.locations:
        if location.hosts:
            label = f"the Location rule {location.name}"
            raise UnsupportedRuleError(service.name, enforcer, label, location.origin)
    for rule in service.affinities:
        # Replicas in different zones cannot be expressed.
        single = all(vdu.count <= 1 for t in rule.targets for vdu in service.vnfs[t.vnf].vdus)
        known = all(site.describes(rule.scope) for site in sites)
        zoned = rule.scope == "zone" and known and (single or not rule.apart)
        if rule.scope not in ("provider", "site") and not (zoned or rule.soft):
            label = SiteRule(rule, left_to_vim=True).stated.label
            raise UnsupportedRuleError(service.name, enforcer, label, rule.origin)


def pops_of(
    placement: Placement, infrastructure: Infrastructure, service: Service | None = None
) -> Pops:
    """Each VDU's PoP, with the zone if all of its servers are planned in the same one.

    Where the site describes no zones, it is the one that the VDU names in `service`.
    """
    places: dict[str, tuple[str, set[str | None]]] = {}
    for name, vnf in placement.vnfs.items():
        stated = service.vnfs[name].vendor.get("vdus", {}) if service else {}
        site = infrastructure.sites[vnf.site]
        for server in vnf.servers:
            zone = host_zone(site, server.host) or stated.get(server.vdu, {}).get(
                "availability_zone"
            )
            places.setdefault(server.vdu, (site_alias(site, "pop"), set()))[1].add(zone)
    return {
        vdu: [f"{pop}:{zones.pop()}" if len(zones) == 1 and None not in zones else pop]
        for vdu, (pop, zones) in places.items()
    }


def _sorted_entities(value: Any) -> Any:
    """Sort lists of entities. The NFVO returns them in an arbitrary order."""
    if isinstance(value, dict):
        return {key: _sorted_entities(entry) for key, entry in value.items()}
    if not isinstance(value, list):
        return value
    if all(isinstance(each, dict) and "id" in each for each in value):
        value = sorted(value, key=lambda each: (str(each.get("name")), each["id"]))
    return list(map(_sorted_entities, value))
