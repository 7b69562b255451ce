"""Location policies: named sites, providers, tags, distance, and zones and hosts inside a site."""

from collections.abc import Callable, Iterator
from functools import partial
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from nfv_placer.engine.constraints import AdjustableLimit, Exclusion, Requirement, with_tolerance
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.network import Array, Network, network_of
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import with_policy
from nfv_placer.model.consistency import reference_point
from nfv_placer.model.datacentre import Datacentre
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.geography import EARTH_RADIUS_KM, Coordinates
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Location
from nfv_placer.model.variants import resolve


class SiteCondition(NamedTuple):
    """A field of the policy that lists names. `absent` is its value when it is not set."""

    field: str
    absent: Any
    holds: Callable[[tuple[str, ...], Site], bool]
    phrase: str


def _has_host(names: tuple[str, ...], site: Site) -> bool:
    return site.datacentre is not None and any(name in site.datacentre.hosts for name in names)


def _has_zone(names: tuple[str, ...], site: Site) -> bool:
    return site.datacentre is not None and not site.datacentre.zones.isdisjoint(names)


CONDITIONS = (
    SiteCondition("sites", None, lambda names, site: site.name in names, "only at"),
    SiteCondition("exclude", (), lambda names, site: site.name not in names, "not at"),
    SiteCondition(
        "providers", None, lambda names, site: site.provider in names, "only the providers"
    ),
    SiteCondition("tags", (), lambda names, site: site.tags.issuperset(names), "only sites tagged"),
    SiteCondition("zones", None, _has_zone, "only the zones"),
    SiteCondition("hosts", None, _has_host, "only the hosts"),
)


def _stated(rule: Location) -> list[tuple[SiteCondition, tuple[str, ...]]]:
    return [
        (condition, names)
        for condition in CONDITIONS
        if (names := getattr(rule, condition.field)) != condition.absent
    ]


def constraints(demand: Demand) -> Iterator[Exclusion]:
    """An exclusion for each condition of each policy."""
    network, infrastructure = demand.network, demand.data.problem.infrastructure
    for rule in demand.service.locations:
        if not rule.applies(infrastructure.sites):
            continue
        vnfs = demand.numbered(rule.targets) or range(len(demand.vnfs))
        for condition, names in _stated(rule):
            allowed = network.sites_where((condition.field, names), partial(condition.holds, names))
            yield Exclusion(vnfs, allowed, partial(_condition_text, rule, condition))
        if rule.near is not None and rule.within_km is not None:
            km = _distances(network, reference_point(rule, demand.service, infrastructure))
            reason = partial(_too_far, rule, km, network)
            yield Exclusion(vnfs, km <= with_tolerance(rule.within_km), reason)


def _distances(network: Network, point: Coordinates) -> Array:
    """The great-circle distance in km to each site; infinite for a site without coordinates."""

    def on_the_sphere() -> Array:
        return _unit_vectors(np.array([site.coordinates or (nan, nan) for site in network.sites]))

    def measure() -> Array:
        offsets = network.cached("sphere", on_the_sphere) - _unit_vectors(np.array(point))
        chords = np.sqrt((offsets * offsets).sum(axis=1))
        distances: Array = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1.0))
        return np.fmin(distances, inf)

    return network.cached(point, measure)


def _unit_vectors(degrees: Array) -> Array:
    latitude, longitude = np.radians(degrees).reshape(-1, 2).T
    ring = np.cos(latitude)
    return np.array((ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude))).T


def allowed_hosts(
    demand: Demand, vnf: int, server: int, datacentre: Datacentre
) -> frozenset[str] | None:
    """The hosts that one server of a VNF may use; None if no policy names hosts or zones."""
    allowed, name = None, demand.vnfs[vnf].name
    for rule in demand.service.locations:
        if (rule.hosts, rule.zones) == (None, None) or name not in (rule.targets or (name,)):
            continue
        is_for_all = not rule.vdus or vnf in demand.shared_vnfs
        is_target = is_for_all or demand.servers[vnf][server].vdu in rule.vdus
        if is_target and rule.applies(demand.data.problem.infrastructure.sites):
            hosts = rule.hosts_for(server)
            allowed = frozenset(
                host
                for host in (datacentre.hosts if allowed is None else allowed)
                if (hosts is None or host in hosts)
                and (rule.zones is None or datacentre.hosts[host].zone in rule.zones)
            )
    return allowed


def _condition_text(rule: Location, condition: SiteCondition, site: Site | None = None) -> str:
    return (
        f"{rule.name}: {condition.phrase} {format_list(getattr(rule, condition.field)) or '(none)'}"
    )


def _distance_text(rule: Location) -> str:
    return f"{rule.name}: within {format_number(rule.within_km or 0.0)} km of {rule.near}"


def _too_far(rule: Location, km: Array, network: Network, site: Site) -> str:
    distance = km[network.index[site.name]]
    fact = f"is {distance:.1f} km away" if site.coordinates else "has no coordinates"
    return f"{_distance_text(rule)}, and {site.name} {fact}"


def requirements(problem: Problem) -> Iterator[Requirement]:
    """One for each condition. A distance can be adjusted."""
    for number, rule in enumerate(problem.services[0].locations):
        if not rule.applies(problem.infrastructure.sites):
            continue
        for condition, _ in _stated(rule):
            change = {condition.field: condition.absent}
            waived = partial(with_policy, kind="locations", number=number, **change)
            yield Requirement(_condition_text(rule, condition), waived)
        if rule.near is not None and rule.within_km is not None:
            adjusted, needed = partial(_with_distance, number), partial(_needed, rule)
            limit = AdjustableLimit(rule.name, "within", rule.within_km, "km", adjusted, needed)
            yield Requirement(_distance_text(rule), partial(adjusted, km=None), limit)


def _with_distance(number: int, problem: Problem, km: float | None) -> Problem:
    return with_policy(problem, "locations", number, within_km=km)


def _needed(rule: Location, problem: Problem, plan: Plan) -> float:
    (placement,) = plan.admitted.values()
    service = resolve(problem.services[0], placement.options)
    network = network_of(problem.infrastructure)
    km = _distances(network, reference_point(rule, service, problem.infrastructure))
    return max(
        (
            km.item(network.index[placement.vnfs[name].site])
            for resolved in service.locations
            if resolved.name == rule.name
            for name in resolved.targets or placement.vnfs
        ),
        default=0.0,
    )
