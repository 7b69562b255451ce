"""The zones that a VNF manager can give the servers of one VDU.

SOL003 grants a zone to each server. Tacker fills a package's Heat template through a user data
class, and only its StandardUserData uses those zones. The default class takes the zone of a VDU's
first server for all of them, and keeps it when it scales.
"""

from collections.abc import Iterator, Mapping, Sequence

from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.service import Vnf
from nfv_placer.server.granting.changes import VnfcChange
from nfv_placer.server.granting.request import GrantRequest
from nfv_placer.server.granting.rules import ServerRule

_PER_SERVER_CLASS = "StandardUserData"
_ADVICE = (
    f"use the user data class {_PER_SERVER_CLASS} or, if the package's own class gives each server "
    "its zone, set additionalParams.nfv_place.zone_per_server"
)


def has_zone_per_server(request: GrantRequest, vnf: Vnf) -> bool:
    """Whether the manager starts each server in the zone that the grant names for it."""
    parameters = request.additional_params
    if parameters.hints.zone_per_server is not None:
        return parameters.hints.zone_per_server
    if parameters.user_data_class is not None:
        return bool(parameters.user_data_class == _PER_SERVER_CLASS)
    # No user data class can run a package that has no Heat template.
    return not any(path.startswith("BaseHOT/") for path in vnf.vendor.get("files", ()))


def zones_of_hosts(site: Site | None) -> Mapping[str | None, str | None]:
    """The zone of each of a site's hosts."""
    hosts = site.datacentre.hosts if site and site.datacentre else {}
    return {name: host.zone for name, host in hosts.items()}


def prefer_one_zone(rules: Sequence[ServerRule], change: VnfcChange) -> list[ServerRule]:
    """The rules, and a best-effort one for each VDU whose servers no rule separates by zone."""
    spread = {name for rule in rules if _separates_zones(rule) for name in rule.servers}
    return [
        *rules,
        *(
            ServerRule(f"one zone for {vdu}", "zone", False, servers)
            for vdu, servers in _growing(change)
            if spread.isdisjoint(servers)
        ),
    ]


def require_one_zone(rules: Sequence[ServerRule], change: VnfcChange) -> list[ServerRule]:
    """The rules for a manager that starts all servers of a VDU in the zone of its first.

    Raises:
        InputError: A binding rule separates the servers of a VDU by zone.
    """
    kept = []
    for vdu, (first, *others) in _growing(change):
        servers = (first, *(name for name in others if name in change.new))
        kept.append(ServerRule(f"one zone for {vdu}", "zone", False, servers, binding=True))
    for rule in rules:
        firsts: dict[str, str] = {}
        for name in rule.servers:
            firsts.setdefault(change.vnfcs[name].vdu if name in change.vnfcs else name, name)
        later = [name for name in rule.servers if name not in firsts.values()]
        if not (_separates_zones(rule) and later):
            kept.append(rule)
            continue
        if added := [change.vnfcs[name].vdu for name in later if name in change.new]:
            cause = (
                f"{rule.name} cannot be kept: Tacker starts all servers of {added[0]} in one zone"
            )
            if rule.binding:
                raise InputError(f"{cause}; {_ADVICE}")
            change.notes.append(cause)
        kept.append(rule._replace(servers=tuple(firsts.values())))
    return kept


def spread_notes(change: VnfcChange, site: Site) -> Iterator[str]:
    """A note for each VDU that grows and is in several zones."""
    zone_of = zones_of_hosts(site)
    for vdu in dict.fromkeys(change.vnfcs[name].vdu for name in change.new):
        if len({zone_of.get(change.vnfcs[name].host) for name in change.of(vdu)}) > 1:
            yield f"{vdu} spans zones, so the VNF manager must give each server its own"


def _separates_zones(rule: ServerRule) -> bool:
    return rule.apart and rule.scope == "zone"


def _growing(change: VnfcChange) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each VDU that has several servers, of which some are still to be placed."""
    for vdu in dict.fromkeys(each.vdu for each in change.vnfcs.values() if each.size is None):
        if len(servers := change.of(vdu)) > 1:
            yield vdu, servers
