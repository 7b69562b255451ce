"""Topology aggregation and resource matching.

`aggregate` joins the providers' advertisements at their peering points into one infrastructure.
`resolve_places` and `match_resources` restate a service in its terms, for the engine to place.

Providers come and go, so a name in a rule that nobody advertises is a note and not an error.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import inf
from typing import NamedTuple

from nfv_placer.federation.messages import Advertisement, Point, SiteOffer
from nfv_placer.federation.solver import sites_allowed
from nfv_placer.model.consistency import attachment, reference_point
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import (
    Flavour,
    Infrastructure,
    Node,
    PhysicalLink,
    Prices,
    Site,
)
from nfv_placer.model.policies import Affinity, Location
from nfv_placer.model.resources import UNLIMITED, Resources
from nfv_placer.model.service import Endpoint, Service, Vnf

# Every provider's weights are scaled to this range: that of `congestion_weight` from idle to 90%.
MIN_WEIGHT, MAX_WEIGHT = 1.0, 10.0
# The greatest distance from a hidden site to its advertised whole degree. Its provider checks the
# exact distance.
MAX_COVERAGE_ERROR_KM = 79


class AggregateTopology(NamedTuple):
    """The broker's view of all providers.

    Attributes:
        infrastructure: A site is called PROVIDER/SITE, and a link PROVIDER/NUMBER. Capacities are
            not disclosed, so all that is advertised counts as unlimited.
        advertisements: By provider.
    """

    infrastructure: Infrastructure
    advertisements: dict[str, Advertisement]

    def is_proxy_site(self, place: str) -> bool:
        """Whether this site is an offer at a peering point, which stands for hidden sites."""
        is_site = place in self.infrastructure.sites
        return is_site and self.advertisements[provider_of(place)].chooses_sites


def provider_of(name: str) -> str:
    """The provider of a site or link of the aggregate topology."""
    return name.partition("/")[0]


def local_name(place: str) -> str:
    """The name of a place without its provider."""
    return place.partition("/")[2] or place


def aggregate(advertisements: Iterable[Advertisement]) -> AggregateTopology:
    """Join the advertisements at the peering points that have the same name."""
    by_provider = {each.provider: each for each in advertisements}
    sites: dict[str, Site] = {}
    nodes: dict[str, Node] = {}
    links: list[PhysicalLink] = []
    for provider, advert in sorted(by_provider.items()):
        for name, point in advert.peering_points.items():
            if name not in nodes or nodes[name].coordinates is None:
                nodes[name] = Node(name, _coordinates(point))
        for name, point in advert.withdrawn.items():
            nodes[f"{provider}/{name}"] = Node(f"{provider}/{name}", _coordinates(point), provider)
        for name, offer in advert.sites.items():
            sites[f"{provider}/{name}"] = _site(f"{provider}/{name}", offer, advert)
        links += _links(advert)
    infrastructure = Infrastructure(sites, nodes, {link.name: link for link in links})
    return AggregateTopology(infrastructure, by_provider)


def _normalised(weight: float, advert: Advertisement) -> float:
    """Min-max scaling over the curve's range, so that a provider that is all busy shows it."""
    low, high = advert.weight_range
    share = (weight - low) / (high - low) if high > low else 0.0
    return MIN_WEIGHT + (MAX_WEIGHT - MIN_WEIGHT) * share


def _coordinates(point: Point | None) -> Coordinates | None:
    return None if point is None else Coordinates(*point)


def _site(name: str, offer: SiteOffer, advert: Advertisement) -> Site:
    unlimited = dict.fromkeys(offer.resources, inf)
    return Site(
        name,
        advert.provider,
        _coordinates(offer.coordinates),
        Resources(*UNLIMITED, named=unlimited) if unlimited else UNLIMITED,
        price=Prices(*offer.prices, offer.function_prices, offer.resources),
        carbon=offer.carbon,
        runtimes=None if offer.runtimes is None else frozenset(offer.runtimes),
        images=None if offer.images is None else frozenset(offer.images),
        excluded_functions=frozenset(offer.excluded_functions),
        tags=frozenset(offer.tags),
        flavours=tuple(
            Flavour(name, Resources(*size, named=offer.flavour_resources.get(name)))
            for name, size in offer.flavours.items()
        ),
        weight=_normalised(offer.weight, advert),
    )


def _links(advert: Advertisement) -> list[PhysicalLink]:
    provider, points = advert.provider, advert.peering_points
    links: list[PhysicalLink] = []
    for link in advert.mesh:
        a, b = (end if end in points else f"{provider}/{end}" for end in link.between)
        links.append(
            PhysicalLink(
                f"{provider}/{len(links)}",
                a,
                b,
                latency_ms=link.latency_ms,
                jitter_ms=link.jitter_ms,
                price=link.price,
                flat_price=link.flat_price,
                weight=_normalised(link.weight, advert),
            )
        )
    for name in (*advert.sites, *advert.withdrawn):
        if name in points:
            own = f"{provider}/{name}"
            links.append(PhysicalLink(f"{provider}/{len(links)}", own, name, weight=0.0))
    return links


class UnknownPlaceError(InputError):
    """No advertisement has the place. It is bad input only if every provider has answered."""


def resolve_places(service: Service, topology: AggregateTopology) -> tuple[Service, list[str]]:
    """Resolve the place of each endpoint, and of each `near`, to a name in the topology.

    Returns:
        The resolved service, and notes for the user.

    Raises:
        UnknownPlaceError: No provider advertises such a place.
    """
    sites, notes = topology.infrastructure.sites, []
    real = Infrastructure(
        {name: site for name, site in sites.items() if not topology.is_proxy_site(name)},
        topology.infrastructure.nodes,
    )
    endpoints: dict[str, Endpoint] = {}
    for name, end in service.endpoints.items():
        if end.location is None:
            place = attachment(end, real)
            notes.append(f"{service.name}: {name} attaches to the nearest, {place}")
        else:
            place = _find_place(end.location, real, name, end.origin)
        endpoints[name] = replace(end, location=place)
    rules = []
    for rule in service.locations:
        if rule.if_known and not rule.applies(_disclosed_sites(real)):
            hidden = "zones" if rule.sites is None else "sites"
            notes.append(
                f"{service.name}: {rule.name} is not applied: no provider shows its {hidden}"
            )
            continue
        near = rule.near
        if near is not None and near not in endpoints:
            near = _find_place(near, real, rule.name, rule.origin)
        rules.append(replace(rule, near=near, if_known=False))
    places = topology.infrastructure.places
    known = {*places, *map(local_name, places), *topology.advertisements}
    known.update(tag for site in sites.values() for tag in site.tags)
    named = [
        (rule.name, (*(rule.sites or ()), *rule.exclude, *(rule.providers or ()), *rule.tags))
        for rule in service.locations
        if not rule.if_known
    ]
    for subject, names in (*named, (service.subscriber.name, service.subscriber.ban)):
        notes += [
            f"{subject}: no provider advertises '{name}'{did_you_mean(name, sorted(known))}"
            for name in names
            if name not in known
        ]
    return replace(service, endpoints=endpoints, locations=tuple(rules)), notes


def _disclosed_sites(real: Infrastructure) -> set[str]:
    """With and without their providers. Withdrawn sites count too, although they are nodes here."""
    names = [name for name, place in real.places.items() if place.provider]
    return {*names, *map(local_name, names)}


def _find_place(name: str, real: Infrastructure, subject: str, origin: Origin | None) -> str:
    found = [name] if name in real.places else [p for p in real.places if local_name(p) == name]
    if len(found) > 1:
        candidates = format_list(found, joint="or")
        raise InputError(f"{subject}: '{name}' is ambiguous: {candidates}", origin)
    if not found:
        hint = did_you_mean(name, map(local_name, real.places))
        raise UnknownPlaceError(f"{subject}: no provider advertises '{name}'{hint}", origin)
    return found[0]


def match_resources(
    service: Service, topology: AggregateTopology, excluded: Mapping[str, set[str]]
) -> Service:
    """The service that the engine places on the aggregate topology.

    Args:
        service: A result of `resolve_places`.
        topology: The providers' offers.
        excluded: By VNF, the sites at which providers have refused it.
    """
    sites, providers = topology.infrastructure.sites, topology.advertisements
    rules: list[Location] = []
    for rule in service.locations:
        rules += _location_rules(rule, service, topology, excluded)
    for name, vnf in service.vnfs.items():
        if refused := tuple(sorted(excluded.get(name, set()) & sites.keys())):
            rules.append(Location(f"the sites that refused {name}", (name,), exclude=refused))
        if vnf.shared:
            sharing = tuple(s for s in sites if vnf.function in providers[provider_of(s)].functions)
            rules.append(Location(f"providers that share {vnf.function}", (name,), sharing))
    ban = service.subscriber.ban
    banned = (*_sites_called(ban, topology), *(site for site in sites if provider_of(site) in ban))
    return replace(
        service,
        vnfs={name: _unshared(vnf, topology) for name, vnf in service.vnfs.items()},
        locations=tuple(rules),
        affinities=tuple(_affinities(service, topology)),
        subscriber=replace(service.subscriber, ban=banned),
    )


def _affinities(service: Service, topology: AggregateTopology) -> Iterator[Affinity]:
    """The rules as they apply to sites. The provider enforces them inside and behind a site."""
    all_hidden = all(map(topology.is_proxy_site, topology.infrastructure.sites))
    for rule in service.affinities:
        if rule.scope == "provider" or (rule.scope == "site" and not all_hidden):
            yield rule
        elif rule.soft and rule.scope != "site":
            # It must not decide the site. The engine then notes that it is left to the provider.
            yield rule
        elif not rule.apart:
            yield replace(rule, scope="site")


def _unshared(vnf: Vnf, topology: AggregateTopology) -> Vnf:
    """Instances and VIMs are not disclosed, so a shared VNF is priced like an unshared one."""
    adverts = topology.advertisements.values() if vnf.shared else ()
    delay = max((each.functions.get(vnf.function or "", 0.0) for each in adverts), default=0.0)
    return replace(vnf, shared=False, vim_drivers=None, delay_ms=vnf.delay_ms + delay)


def _sites_called(names: Iterable[str], topology: AggregateTopology) -> tuple[str, ...]:
    """The disclosed sites with these names. A proxy site has only a peering point's name."""
    wanted = set(names)
    return tuple(
        site
        for site in (topology.infrastructure.sites if wanted else ())
        if wanted & {site, local_name(site)} and not topology.is_proxy_site(site)
    )


def _location_rules(
    rule: Location, service: Service, topology: AggregateTopology, excluded: Mapping[str, set[str]]
) -> Iterator[Location]:
    """The rule in the topology's names. For hidden sites, a distance is estimated from coverage."""
    sites = topology.infrastructure.sites
    hosting = {site.provider for site in sites.values()}
    restated = replace(
        rule,
        sites=rule.sites and _sites_called(rule.sites, topology),
        exclude=_sites_called(rule.exclude, topology),
        providers=rule.providers and tuple(name for name in rule.providers if name in hosting),
    )
    if not all(any(tag in site.tags for site in sites.values()) for tag in rule.tags):
        restated = replace(restated, tags=(), sites=())
    reach = rule.within_km
    if rule.near is None or reach is None or not any(map(topology.is_proxy_site, sites)):
        yield restated
        return
    yield replace(restated, near=None, within_km=None)
    centre = reference_point(rule, service, topology.infrastructure)
    km = {
        provider: min((centre.km_to(Coordinates(*point)) for point in advert.coverage), default=inf)
        for provider, advert in topology.advertisements.items()
    }
    hidden = {name: km[provider_of(name)] for name in sites if topology.is_proxy_site(name)}
    known = []
    if len(hidden) < len(sites):
        distance = Location(rule.name, near=rule.near, within_km=reach)
        [in_reach] = sites_allowed(topology.infrastructure, [[distance]], service.endpoints)
        known = [name for name in in_reach if name not in hidden]
    likely = [*known, *(name for name in hidden if hidden[name] <= reach)]
    possible = [*known, *(name for name in hidden if hidden[name] <= reach + MAX_COVERAGE_ERROR_KM)]
    for vnf in rule.targets or service.vnfs:
        allowed = possible if excluded.get(vnf, set()).issuperset(likely) else likely
        yield Location(rule.name, (vnf,), tuple(allowed), origin=rule.origin)
