"""Affinity and anti-affinity, server by server."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from nfv_placer.model.demands import servers_of
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import Placement
from nfv_placer.model.policies import Affinity, Scope, Target
from nfv_placer.model.service import Service
from nfv_placer.verify.audit import Audit


class Member(NamedTuple):
    """A server under a rule. A tenant's server is its shared instance."""

    label: str
    target: Target
    site: Site
    host: str | None
    instance: str | None


def check_affinity(audit: Audit, service: Service, placement: Placement, rule: Affinity) -> None:
    members = [
        member for target in rule.targets for member in _members(audit, service, placement, target)
    ]
    if rule.apart:
        faults = [
            f"{one.label} and {other.label} must be apart, but share {shared}"
            for one, other in combinations(members, 2)
            if _must_part(one, other) and (shared := _shared(one, other, rule.scope))
        ]
    else:
        places = [_place(member, rule.scope) or f"site {member.site.name}" for member in members]
        faults = [
            f"{members[0].label} ({places[0]}) and {member.label} ({place}) "
            f"must share a {rule.scope}"
            for member, place in zip(members, places, strict=True)
            if place != places[0]
        ]
    for fault in dict.fromkeys(faults):
        audit.report(f"{service.name}: {rule.name}", fault)


def _members(
    audit: Audit, service: Service, placement: Placement, target: Target
) -> Iterator[Member]:
    name, placed = target.vnf, placement.vnfs[target.vnf]
    site = audit.infrastructure.sites[placed.site]
    if service.vnfs[name].shared:
        yield Member(name, target, site, placed.host, placed.instance)
        return
    servers = [(server.name, server.vdu, server.host) for server in placed.servers] or [
        (server.name, server.vdu, placed.host) for server in servers_of(service.vnfs[name], 0.0)
    ]
    for server, vdu, host in servers:
        if target.vdu in (None, vdu):
            yield Member(
                name if len(servers) == 1 else f"{name}/{server}", target, site, host, None
            )


def _must_part(one: Member, other: Member) -> bool:
    if one.label == other.label:
        return False
    if one.target == other.target:
        return one.target.vdu is not None
    return one.target.stands_for is None or one.target.stands_for != other.target.stands_for


def _shared(one: Member, other: Member, scope: Scope) -> str | None:
    if one.instance is not None and one.instance == other.instance:
        return f"instance {one.instance}"
    place = _place(one, scope)
    return place if place == _place(other, scope) else None


def _place(member: Member, scope: Scope) -> str | None:
    """The member's place of that scope; None where that is left to the site's VIM."""
    site = member.site
    if scope == "provider" and site.provider is not None:
        return f"provider {site.provider}"
    if scope in ("provider", "site"):
        return f"site {site.name}"
    host = site.datacentre.hosts.get(member.host or "") if site.datacentre else None
    if host is None:
        return None
    name = {"zone": host.zone, "rack": host.rack, "host": host.name}[scope]
    return None if name is None else f"{scope} {name} of {site.name}"
