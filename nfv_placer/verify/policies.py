"""Checks a service's policies: location, subscriber terms, affinity and custom rules."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from nfv_placer.extensions import Registry, describe_failure
from nfv_placer.model.errors import InputError, UnsupportedRuleError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.plan import SOFT_RULE_NOTE, PlacedVnf, Placement
from nfv_placer.model.policies import (
    Affinity,
    CustomPolicy,
    Location,
    Scope,
    Subscriber,
    Target,
)
from nfv_placer.model.rules import refuse_unsupported
from nfv_placer.model.service import Service
from nfv_placer.verify.demands import server_vdus
from nfv_placer.verify.state import CheckState, exceeds, show

RuleCheck = Callable[[CustomPolicy, Service, Placement, Infrastructure], Iterable[str]]
CHECKS = Registry[RuleCheck]("nfv_placer.checks", "check")

# The kinds of rule in `model.rules` that this package checks. Any other kind is refused.
CHECKED_KINDS = frozenset(
    {"latency", "jitter", "location", "affinity", "decomposition", "budget", "ban", "fast_setup"}
    | {"sharing", "runtime", "vim_drivers", "image", "resources"}
    | {"flavour", "volumes", "soft_affinity"}
)


def require_checks(services: Iterable[Service]) -> None:
    """Refuse services that have a rule which `find_violations` could not check.

    Args:
        services: The services to be placed.

    Raises:
        UnsupportedRuleError: A rule has no check. The message names the rule.
        InputError: A rule's check is installed, but cannot be loaded.
    """
    for service in services:
        kinds = CHECKED_KINDS
        for policy in service.custom_policies:
            if policy.rule not in CHECKS.installed():
                rule = f"{policy.label}: no check is installed for it; "
                rule += f"register one as {policy.rule} in the entry-point group {CHECKS.group}"
                raise UnsupportedRuleError(service.name, "the checker", rule, policy.origin)
            CHECKS.load(policy.rule)
            kinds |= {policy.type}
        refuse_unsupported(service, "the checker", kinds)


def check_policies(state: CheckState, service: Service, placement: Placement) -> None:
    """Report each broken policy under the service's name and its own."""
    infrastructure, subscriber = state.infrastructure, service.subscriber

    def report(policy: str, faults: Iterable[str]) -> None:
        for fault in faults:
            state.report(f"{service.name}: {policy}", fault)

    for location in service.locations:
        if location.applies(infrastructure.sites):
            report(location.name, _location_faults(location, service, placement, infrastructure))
    if subscriber.ban or subscriber.fast_setup:
        report(subscriber.name, _subscriber_faults(subscriber, placement, infrastructure))
    for rule in service.affinities:
        servers = [*_target_servers(rule, service, placement, infrastructure)]
        faults = dict.fromkeys(_affinity_faults(rule, servers))
        note = SOFT_RULE_NOTE.format(service=service.name, rule=rule.name)
        if not rule.soft:
            report(rule.name, faults)
        elif not any(each.startswith(note) for each in state.plan.notes):
            report(rule.name, (f"{fault}, and no note of the plan says so" for fault in faults))
    for policy in service.custom_policies:
        report(policy.name, _custom_faults(policy, service, placement, infrastructure))


def _custom_faults(
    policy: CustomPolicy, service: Service, placement: Placement, infrastructure: Infrastructure
) -> list[str]:
    check = CHECKS.load(policy.rule)
    policy = replace(policy, targets=policy.targets or tuple(service.vnfs))
    try:
        faults = check(policy, service, placement, infrastructure)
        return [faults] if isinstance(faults, str) else list(faults)
    except Exception as error:
        cause = f"the check of {policy.label} failed"
        cause = f"{service.name}: {cause}: {describe_failure(error)}"
        raise InputError(cause, policy.origin) from error


def _location_faults(
    rule: Location, service: Service, placement: Placement, infrastructure: Infrastructure
) -> Iterator[str]:
    point = None if rule.near is None else _reference_point(rule, service, infrastructure)
    for name in rule.targets or placement.vnfs:
        placed = placement.vnfs[name]
        site = infrastructure.sites[placed.site]
        for fault in _site_faults(rule, site, point):
            yield f"{name} is at {site.name}, {fault}"
        if rule.hosts is not None or rule.zones is not None:
            for fault in _host_faults(rule, site, placed):
                yield f"{name} is at {site.name}, {fault}"


def _reference_point(
    rule: Location, service: Service, infrastructure: Infrastructure
) -> Coordinates:
    """The coordinates of the endpoint, site or node that `near` names."""
    endpoint = service.endpoints.get(rule.near or "")
    place = infrastructure.places.get((endpoint.location if endpoint else rule.near) or "")
    for each in endpoint, place:
        if each and each.coordinates:
            return each.coordinates
    raise InputError(f"{rule.name}: '{rule.near}' has no known coordinates", rule.origin)


def _site_faults(rule: Location, site: Site, point: Coordinates | None) -> Iterator[str]:
    if rule.sites is not None and site.name not in rule.sites:
        yield f"which is not among the sites [{', '.join(rule.sites)}]"
    if site.name in rule.exclude:
        yield "which is excluded"
    if rule.providers is not None and site.provider not in rule.providers:
        yield f"whose provider is not among [{', '.join(rule.providers)}]"
    for tag in rule.tags:
        if tag not in site.tags:
            yield f"which lacks the tag {tag}"
    if point is not None and rule.within_km is not None:
        if site.coordinates is None:
            yield f"which has no coordinates, so is not known to be near {rule.near}"
        elif exceeds(km := point.km_to(site.coordinates), rule.within_km):
            yield f"{km:.1f} km from {rule.near}; the limit is {show(rule.within_km)} km"


def _host_faults(rule: Location, site: Site, placed: PlacedVnf) -> Iterator[str]:
    if site.datacentre is None:
        yield "which lists no hosts or zones to pin it to"
        return
    used = [
        (server.host, rule.hosts_for(at))
        for at, server in enumerate(placed.servers)
        if server.vdu in (rule.vdus or [server.vdu])
    ]
    for name, hosts in dict.fromkeys(
        used if placed.servers else [(placed.host, rule.hosts_for(0))]
    ):
        if host := site.datacentre.hosts.get(name or ""):
            if hosts is not None and name not in hosts:
                yield f"on {name}, which is not among the hosts [{', '.join(hosts)}]"
            if rule.zones is not None and host.zone not in rule.zones:
                yield f"on {name}, which is in none of the zones [{', '.join(rule.zones)}]"


def _subscriber_faults(
    subscriber: Subscriber, placement: Placement, infrastructure: Infrastructure
) -> Iterator[str]:
    for name, placed in placement.vnfs.items():
        site = infrastructure.sites[placed.site]
        if site.name in subscriber.ban:
            yield f"{name} is at {site.name}, which is banned"
        elif site.provider in subscriber.ban:
            yield f"{name} is at {site.name}, whose provider {site.provider} is banned"
        if subscriber.fast_setup and site.runtimes is not None and "container" not in site.runtimes:
            yield f"{name} is at {site.name}, which has no container runtime for fast_setup"


class _TargetServer(NamedTuple):
    """A server under an affinity rule. A shared VNF's server is its instance."""

    label: str
    target: Target
    site: str
    domain: str | None
    instance: str | None


def _target_servers(
    rule: Affinity, service: Service, placement: Placement, infrastructure: Infrastructure
) -> Iterator[_TargetServer]:
    for target in rule.targets:
        vnf, placed = service.vnfs[target.vnf], placement.vnfs[target.vnf]
        site = infrastructure.sites[placed.site]
        servers = [(each.name, each.vdu, each.host) for each in placed.servers]
        servers = servers or [(name, vdu.name, placed.host) for name, vdu in server_vdus(vnf)]
        for name, vdu, host in [("", target.vdu, placed.host)] if vnf.shared else servers:
            if target.vdu in (None, vdu):
                label = vnf.name if vnf.shared or len(servers) == 1 else f"{vnf.name}/{name}"
                domain = _failure_domain(site, host, rule.scope)
                yield _TargetServer(label, target, site.name, domain, placed.instance)


def _failure_domain(site: Site, host_name: str | None, scope: Scope) -> str | None:
    """A server's failure domain of that scope. None where the site's VIM decides it."""
    if scope == "provider" and site.provider is not None:
        return f"provider {site.provider}"
    if scope in ("provider", "site"):
        return f"site {site.name}"
    host = site.datacentre.hosts.get(host_name or "") if site.datacentre else None
    name = host and {"zone": host.zone, "rack": host.rack, "host": host.name}[scope]
    return f"{scope} {name} of {site.name}" if name else None


def _affinity_faults(rule: Affinity, servers: list[_TargetServer]) -> Iterator[str]:
    if rule.apart:
        for one, other in combinations(servers, 2):
            shared = one.domain if one.domain == other.domain else None
            if one.instance is not None and one.instance == other.instance:
                shared = f"instance {one.instance}"
            if shared and one.label != other.label and _must_separate(one.target, other.target):
                yield f"{one.label} and {other.label} must be apart, but share {shared}"
        return
    domains = [(each.label, each.domain or f"site {each.site}") for each in servers]
    for label, domain in domains:
        if domain != domains[0][1]:
            first = "{} ({})".format(*domains[0])
            yield f"{first} and {label} ({domain}) must share a {rule.scope}"


def _must_separate(one: Target, other: Target) -> bool:
    """Anti-affinity separates a VDU's replicas, but not the parts of one (abstract) VNF."""
    if one == other:
        return one.vdu is not None
    return one.stands_for is None or one.stands_for != other.stands_for
