"""Resource matching: a service restated in the names and offers of the market.

Providers come and go, so a name that nobody advertises now is noted, and is no typing error.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import inf

from nfv_placer.federation.broker.market import Market, own_name, owner
from nfv_placer.model.consistency import attachment, reference_point
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.policies import Affinity, Location
from nfv_placer.model.resources import within
from nfv_placer.model.service import Endpoint, Service, Vnf

# The farthest that a hidden site can be from its whole degree. Its provider checks the distance.
BLUR_KM = 79


class UnknownPlaceError(InputError):
    """No advertisement has the place. That is the user's fault only if every provider answered."""


def located(service: Service, market: Market) -> tuple[Service, list[str]]:
    """The service with its endpoints and `near`s at places of the market, and notes on that."""
    view, notes = market.view, []
    real = Infrastructure(
        {name: site for name, site in view.sites.items() if not market.is_stand_in(name)},
        view.nodes,
    )
    endpoints: dict[str, Endpoint] = {}
    for name, end in service.endpoints.items():
        if end.location is None:
            place = attachment(end, real)
            notes.append(f"{service.name}: {name} attaches to the nearest, {place}")
        else:
            place = _place(end.location, real, name, end.origin)
        endpoints[name] = replace(end, location=place)
    rules = []
    for rule in service.locations:
        if rule.hosts is not None or rule.zones is not None:
            raise InputError(f"{rule.name}: providers do not show hosts or zones", rule.origin)
        if rule.near is None or rule.near in endpoints:
            rules.append(rule)
        else:
            rules.append(replace(rule, near=_place(rule.near, real, rule.name, rule.origin)))
    known = {*view.places, *map(own_name, view.places), *market.advertisements}
    known.update(tag for site in view.sites.values() for tag in site.tags)
    named = [(rule.name, _names_in(rule)) for rule in rules if not rule.if_known]
    for subject, names in (*named, (service.subscriber.name, service.subscriber.ban)):
        notes += [
            f"{subject}: no provider advertises '{name}'{did_you_mean(name, sorted(known))}"
            for name in names
            if name not in known
        ]
    return replace(service, endpoints=endpoints, locations=tuple(rules)), notes


def _names_in(rule: Location) -> tuple[str, ...]:
    return *(rule.sites or ()), *rule.exclude, *(rule.providers or ()), *rule.tags


def _place(name: str, real: Infrastructure, subject: str, origin: Origin | None) -> str:
    found = [name] if name in real.places else [p for p in real.places if own_name(p) == name]
    if len(found) > 1:
        raise InputError(
            f"{subject}: '{name}' is ambiguous: {format_list(found, joint='or')}", origin
        )
    if not found:
        hint = did_you_mean(name, map(own_name, real.places))
        raise UnknownPlaceError(f"{subject}: no provider advertises '{name}'{hint}", origin)
    return found[0]


def matched(service: Service, market: Market, barred: Mapping[str, set[str]]) -> Service:
    """What the engine solves, for a `located` service. `barred` are the sites refused to a VNF."""
    sites, providers = market.view.sites, market.advertisements
    rules = [each for rule in service.locations for each in _rules(rule, service, market, barred)]
    for name, vnf in service.vnfs.items():
        if refused := tuple(sorted(barred.get(name, set()) & sites.keys())):
            rules.append(Location(f"what providers refused {name}", (name,), exclude=refused))
        if vnf.shared:
            able = tuple(s for s in sites if vnf.function in providers[owner(s)].functions)
            rules.append(Location(f"providers that share {vnf.function}", (name,), able))
    ban = service.subscriber.ban
    banned = (*_sites_called(ban, market), *(site for site in sites if owner(site) in ban))
    return replace(
        service,
        vnfs={name: _unshared(vnf, market) for name, vnf in service.vnfs.items()},
        locations=tuple(rules),
        affinities=tuple(_affinities(service, market)),
        subscriber=replace(service.subscriber, ban=banned),
    )


def _affinities(service: Service, market: Market) -> Iterator[Affinity]:
    """What they ask of sites. Inside a site, or behind an offer, the provider sees to them."""
    all_hidden = all(map(market.is_stand_in, market.view.sites))
    for rule in service.affinities:
        if rule.scope == "provider" or (rule.scope == "site" and not all_hidden):
            yield rule
        elif not rule.apart:
            yield replace(rule, scope="site")


def _unshared(vnf: Vnf, market: Market) -> Vnf:
    """Instances and VIMs are private, so a tenant is priced as a VNF of its own."""
    shown = market.advertisements.values() if vnf.shared else ()
    delay = max((each.functions.get(vnf.function or "", 0.0) for each in shown), default=0.0)
    return replace(vnf, shared=False, vim_drivers=None, delay_ms=vnf.delay_ms + delay)


def _sites_called(names: Iterable[str], market: Market) -> tuple[str, ...]:
    """A stand-in bears a peering point's name, and promises no site of that name."""
    wanted = set(names)
    return tuple(
        site
        for site in (market.view.sites if wanted else ())
        if wanted & {site, own_name(site)} and not market.is_stand_in(site)
    )


def _rules(
    rule: Location, service: Service, market: Market, barred: Mapping[str, set[str]]
) -> Iterator[Location]:
    sites = market.view.sites
    if rule.if_known and not _sites_called(rule.sites or (), market):
        return
    hosting = {site.provider for site in sites.values()}
    restated = replace(
        rule,
        sites=rule.sites and _sites_called(rule.sites, market),
        exclude=_sites_called(rule.exclude, market),
        providers=rule.providers and tuple(name for name in rule.providers if name in hosting),
        if_known=False,
    )
    if not all(any(tag in site.tags for site in sites.values()) for tag in rule.tags):
        restated = replace(restated, tags=(), sites=())
    reach = rule.within_km
    if rule.near is None or reach is None or not any(map(market.is_stand_in, sites)):
        yield restated
        return
    yield replace(restated, near=None, within_km=None)
    centre = reference_point(rule, service, market.view)
    km = {
        provider: min((centre.km_to(Coordinates(*point)) for point in shown.coverage), default=inf)
        for provider, shown in market.advertisements.items()
    }
    hidden = {name: km[owner(name)] for name in sites if market.is_stand_in(name)}
    known = [
        name
        for name, site in sites.items()
        if name not in hidden and site.coordinates and within(centre.km_to(site.coordinates), reach)
    ]
    likely = [*known, *(name for name in hidden if hidden[name] <= reach)]
    possible = [*known, *(name for name in hidden if hidden[name] <= reach + BLUR_KM)]
    for vnf in rule.targets or service.vnfs:
        allowed = possible if barred.get(vnf, set()).issuperset(likely) else likely
        yield Location(rule.name, (vnf,), tuple(allowed), origin=rule.origin)
