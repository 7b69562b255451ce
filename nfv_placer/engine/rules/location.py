"""Location policies: named sites, providers, tags, distance, and pins inside a site."""

from collections.abc import Callable, Iterator
from functools import partial
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from nfv_placer.engine.constraints import AdjustableLimit, Exclusion, Requirement, with_tolerance
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.network import Array, Network
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import sites_where, with_policy
from nfv_placer.model.consistency import reference_point
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.geography import EARTH_RADIUS_KM, Coordinates
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Location
from nfv_placer.model.variants import resolve


class Condition(NamedTuple):
    """A field of the policy that lists names. `absent` is its value when it asks nothing."""

    field: str
    absent: Any
    holds: Callable[[tuple[str, ...], Site], bool]
    phrase: str


def _has_host(names: tuple[str, ...], site: Site) -> bool:
    return site.datacentre is not None and any(name in site.datacentre.hosts for name in names)


def _has_zone(names: tuple[str, ...], site: Site) -> bool:
    hosts = site.datacentre.hosts.values() if site.datacentre else ()
    return any(host.zone in names for host in hosts)


CONDITIONS = (
    Condition("sites", None, lambda names, site: site.name in names, "only at"),
    Condition("exclude", (), lambda names, site: site.name not in names, "not at"),
    Condition("providers", None, lambda names, site: site.provider in names, "only the providers"),
    Condition("tags", (), lambda names, site: site.tags.issuperset(names), "only sites tagged"),
    Condition("zones", None, _has_zone, "only the zones"),
    Condition("hosts", None, _has_host, "only the hosts"),
)


def _stated(rule: Location) -> list[tuple[Condition, tuple[str, ...]]]:
    return [
        (condition, names)
        for condition in CONDITIONS
        if (names := getattr(rule, condition.field)) != condition.absent
    ]


def constraints(demand: Demand) -> Iterator[Exclusion]:
    network, infrastructure = demand.network, demand.data.problem.infrastructure
    for rule in demand.service.locations:
        if not rule.applies(infrastructure.sites):
            continue
        vnfs = demand.numbered(rule.targets) or range(len(demand.vnfs))
        for condition, names in _stated(rule):
            allowed = sites_where(
                network, (condition.field, names), partial(condition.holds, names)
            )
            yield Exclusion(vnfs, allowed, partial(_unlisted, rule, condition))
        if rule.near is not None and rule.within_km is not None:
            point = reference_point(rule, demand.service, infrastructure)
            reach = with_tolerance(rule.within_km)
            yield Exclusion(vnfs, _distances(network, point) <= reach, partial(_far, rule, point))


def _distances(network: Network, point: Coordinates) -> Array:
    """`_km` for all sites at once."""

    def on_the_sphere() -> Array:
        return _unit_vectors(np.array([site.coordinates or (nan, nan) for site in network.sites]))

    def measure() -> Array:
        offsets = network.remember("sphere", on_the_sphere) - _unit_vectors(np.array(point))
        chords = np.sqrt((offsets * offsets).sum(axis=1))
        # The sites without coordinates come out as NaN, which is within no distance.
        distances: Array = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1.0))
        return distances

    return network.remember(point, measure)


def _unit_vectors(degrees: Array) -> Array:
    latitude, longitude = np.radians(degrees).reshape(-1, 2).T
    ring = np.cos(latitude)
    return np.array((ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude))).T


def _km(point: Coordinates, site: Site) -> float:
    return inf if site.coordinates is None else point.km_to(site.coordinates)


def _unlisted(rule: Location, condition: Condition, site: Site | None = None) -> str:
    return (
        f"{rule.name}: {condition.phrase} {format_list(getattr(rule, condition.field)) or '(none)'}"
    )


def _within(rule: Location) -> str:
    return f"{rule.name}: within {format_number(rule.within_km or 0.0)} km of {rule.near}"


def _far(rule: Location, point: Coordinates, site: Site) -> str:
    fact = f"is {_km(point, site):.1f} km away" if site.coordinates else "has no coordinates"
    return f"{_within(rule)}, and {site.name} {fact}"


def requirements(problem: Problem) -> Iterator[Requirement]:
    for number, rule in enumerate(problem.services[0].locations):
        if not rule.applies(problem.infrastructure.sites):
            continue
        for condition, _ in _stated(rule):
            change = {condition.field: condition.absent}
            waived = partial(with_policy, kind="locations", number=number, **change)
            yield Requirement(_unlisted(rule, condition), waived)
        if rule.near is not None and rule.within_km is not None:
            turned, needed = partial(_turned, number), partial(_needed, rule)
            dial = AdjustableLimit(rule.name, "within", rule.within_km, "km", turned, needed)
            yield Requirement(_within(rule), partial(turned, km=None), dial)


def _turned(number: int, problem: Problem, km: float | None) -> Problem:
    return with_policy(problem, "locations", number, within_km=km)


def _needed(rule: Location, problem: Problem, plan: Plan) -> float:
    (placement,) = plan.admitted.values()
    service, infrastructure = (
        resolve(problem.services[0], placement.options),
        problem.infrastructure,
    )
    point = reference_point(rule, service, infrastructure)
    return max(
        (
            _km(point, infrastructure.sites[placement.vnfs[name].site])
            for resolved in service.locations
            if resolved.name == rule.name
            for name in resolved.targets or placement.vnfs
        ),
        default=0.0,
    )
