"""Where the descriptor lets each VNF run: Location policies and the subscriber's terms."""

from collections.abc import Iterator
from itertools import chain

from nfv_placer.model.consistency import reference_point
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import PlacedVnf, Placement
from nfv_placer.model.policies import Location, Subscriber
from nfv_placer.model.service import Service
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.figures import exceeds, shown


def check_locations(audit: Audit, service: Service, placement: Placement) -> None:
    sites, subscriber = audit.infrastructure.sites, service.subscriber
    for rule in service.locations:
        if not rule.applies(sites):
            continue
        point = None if rule.near is None else reference_point(rule, service, audit.infrastructure)
        for name in rule.targets or placement.vnfs:
            placed = placement.vnfs[name]
            site = sites[placed.site]
            faults = _against_site(rule, site, point)
            if rule.hosts is not None or rule.zones is not None:
                faults = chain(faults, _against_hosts(rule, site, placed))
            for fault in faults:
                audit.report(f"{service.name}: {rule.name}", f"{name} is at {site.name}, {fault}")
    if subscriber.ban or subscriber.fast_setup:
        subject = f"{service.name}: {subscriber.name}"
        for name, placed in placement.vnfs.items():
            for fault in _against_terms(subscriber, sites[placed.site]):
                audit.report(subject, f"{name} is at {placed.site}, {fault}")


def _against_site(rule: Location, site: Site, point: Coordinates | None) -> Iterator[str]:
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
            yield f"{km:.1f} km from {rule.near}; the limit is {shown(rule.within_km)} km"


def _against_hosts(rule: Location, site: Site, placed: PlacedVnf) -> Iterator[str]:
    if site.datacentre is None:
        yield "which lists no hosts or zones to pin it to"
        return
    used = [server.host for server in placed.servers] or [placed.host]
    for name, hosts in dict.fromkeys((name, rule.hosts_for(at)) for at, name in enumerate(used)):
        if name is not None and name in site.datacentre.hosts:
            if hosts is not None and name not in hosts:
                yield f"on {name}, which is not among the hosts [{', '.join(hosts)}]"
            if rule.zones is not None and site.datacentre.hosts[name].zone not in rule.zones:
                yield f"on {name}, which is in none of the zones [{', '.join(rule.zones)}]"


def _against_terms(subscriber: Subscriber, site: Site) -> Iterator[str]:
    if site.name in subscriber.ban:
        yield "which is banned"
    elif site.provider in subscriber.ban:
        yield f"whose provider {site.provider} is banned"
    if subscriber.fast_setup and site.runtimes is not None and "container" not in site.runtimes:
        yield "which has no container runtime for fast_setup"
