"""Matches the names that a service and an infrastructure share, such as functions and tags."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from weakref import WeakKeyDictionary

from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.infrastructure import Infrastructure, Site
from nfv_placer.model.names import evident_names, folded, is_typo, origin_of, resembles, spelling
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Service


@dataclass(frozen=True, eq=False)
class WrittenInfrastructure(Infrastructure):
    """An infrastructure that was read from a file.

    Attributes:
        origins: By kind and name, the first line that has it. The kinds are those of `NAMES_AT`.
    """

    origins: Mapping[tuple[str, str], Origin] = field(default_factory=dict, repr=False)


def _zones(site: Site) -> Collection[str]:
    hosts = site.datacentre.hosts.values() if site.datacentre else ()
    return dict.fromkeys(host.zone for host in hosts if host.zone)


NAMES_AT: Mapping[str, Callable[[Site], Collection[str]]] = {
    "site": lambda site: (site.name,),
    "provider": lambda site: (site.provider,) if site.provider else (),
    "tag": lambda site: site.tags,
    "zone": _zones,
    "host": lambda site: site.datacentre.hosts if site.datacentre else (),
    "excluded function": lambda site: site.excluded_functions,
    "priced function": lambda site: site.price.functions,
    "image": lambda site: site.images or (),
    "flavour": lambda site: [flavour.name for flavour in site.flavours],
    "resource": lambda site: site.capacity.named,
}
_FUNCTIONS = ("excluded function", "priced function")
_BANNED = ("site", "provider")
_LOCATION_KINDS = {
    "sites": "site",
    "exclude": "site",
    "providers": "provider",
    "tags": "tag",
    "zones": "zone",
    "hosts": "host",
}
# A site that misspells one of these escapes a rule. One that misspells another is only left out.
_FORBIDDING = ("excluded function", "banned provider")
_MAX_SUGGESTED_FROM = 20_000

_Names = dict[str, None]
_known: WeakKeyDictionary[Infrastructure, dict[tuple[str, ...], _Names]] = WeakKeyDictionary()


def known_names(infrastructure: Infrastructure, *kinds: str) -> _Names:
    """The names of those kinds that any site has, in order."""
    cache = _known.setdefault(infrastructure, {})
    if kinds not in cache:
        sites = infrastructure.sites.values()
        names = {name for kind in kinds for site in sites for name in NAMES_AT[kind](site)}
        cache[kinds] = dict.fromkeys(sorted(names))
    return cache[kinds]


def match_names(service: Service, infrastructure: Infrastructure) -> Service:
    """The service, with the infrastructure's spelling of its functions, places and rules.

    Case and separators are corrected, and a text such as `edge, core` becomes a list. Names that
    a VIM or the ledger sees stay as written: images, flavours, resources and shared functions.
    """
    changed = {}
    if functions := known_names(infrastructure, *_FUNCTIONS):
        for name, vnf in service.vnfs.items():
            if vnf.function and not vnf.shared and vnf.function not in functions:
                function = spelling(vnf.function, functions)
                if function != vnf.function:
                    changed[name] = replace(vnf, function=function)
    subscriber = service.subscriber
    if subscriber.ban:
        ban = evident_names(subscriber.ban, known_names(infrastructure, *_BANNED))
        subscriber = replace(subscriber, ban=ban)
    locations = tuple(_matched_rule(rule, service, infrastructure) for rule in service.locations)
    moved = {
        name: replace(endpoint, location=place)
        for name, endpoint in service.endpoints.items()
        if endpoint.location
        and (place := spelling(endpoint.location, infrastructure.places)) != endpoint.location
    }
    if changed or moved or (locations, subscriber) != (service.locations, service.subscriber):
        vnfs, endpoints = {**service.vnfs, **changed}, {**service.endpoints, **moved}
        return replace(
            service, vnfs=vnfs, endpoints=endpoints, locations=locations, subscriber=subscriber
        )
    return service


def _matched_rule(rule: Location, service: Service, infrastructure: Infrastructure) -> Location:
    if rule.near and rule.near not in service.endpoints and rule.near not in infrastructure.places:
        rule = replace(rule, near=spelling(rule.near, infrastructure.places))
    matched = {
        key: evident
        for key, kind in _LOCATION_KINDS.items()
        if (names := getattr(rule, key))
        and (evident := evident_names(names, known_names(infrastructure, kind))) != names
    }
    return replace(rule, **matched) if matched else rule  # type: ignore[arg-type]


def check_names(services: Sequence[Service], infrastructure: Infrastructure) -> list[str]:
    """Raise InputError for a mistyped name that would loosen a rule. Return notes on others."""
    notes: list[str] = []
    used: dict[str, dict[str, Origin | None]] = {}
    for service in services:
        notes += _check_rules(service, infrastructure)
        for kind, name, origin in _uses(service):
            used.setdefault(kind, {}).setdefault(name, origin)
    for use, names in used.items():
        for kind in _FUNCTIONS if use == "function" else (use,):
            notes += _check_near_misses(kind, names, infrastructure)
    return list(dict.fromkeys(notes))


def shared_function_hint(name: str, infrastructure: Infrastructure) -> str:
    """A clause that suggests the closest of the infrastructure's functions, with its line."""
    for listed in get_close_matches(folded(name), map(folded, infrastructure.functions), n=1):
        nearest = next(each for each in infrastructure.functions if folded(each) == listed)
        origin = _origins(infrastructure).get(("function", nearest))
        return f"; did you mean '{nearest}'?{f' It is at {origin}.' if origin else ''}"
    return ""


def _origins(infrastructure: Infrastructure) -> Mapping[tuple[str, str], Origin]:
    return infrastructure.origins if isinstance(infrastructure, WrittenInfrastructure) else {}


def _check_rules(service: Service, infrastructure: Infrastructure) -> Iterator[str]:
    for rule in service.locations:
        for key, kind in () if rule.if_known else _LOCATION_KINDS.items():
            for name in getattr(rule, key) or ():
                if name not in (known := known_names(infrastructure, kind)):
                    subject = "no site has the tag" if kind == "tag" else f"no {kind} is called"
                    hint = did_you_mean(name, known) if len(known) <= _MAX_SUGGESTED_FROM else ""
                    cause = f"{rule.name}: {subject} '{name}'{hint}"
                    origin = origin_of(name, rule.origin)
                    # No site passes a rule on an unknown zone or host, so that loosens nothing.
                    if kind == "site" or (kind not in ("zone", "host") and _is_near(name, known)):
                        raise InputError(cause, origin)
                    yield _note(cause, origin)
    terms = service.subscriber
    for name in terms.ban:
        if name not in (known := known_names(infrastructure, *_BANNED)):
            cause = f"{terms.name}: no site or provider is called '{name}'"
            if _is_near(name, known):
                hint = did_you_mean(name, known) or "; write each name as an entry of a list"
                raise InputError(cause + hint, origin_of(name, terms.origin))
            yield _note(cause, origin_of(name, terms.origin))
    for target in service.decompositions:
        vnf = service.vnfs[target]
        if vnf.function in known_names(infrastructure, *_FUNCTIONS):
            cause = f"sites exclude and price its parts by their own functions, not {vnf.function}"
            yield _note(f"{target}: {cause}", vnf.origin)


def _is_near(name: str, known: Collection[str]) -> bool:
    """A name that resembles a known one is a typing error; any other may be valid elsewhere."""
    if did_you_mean(name, known) or evident_names([name], known) != (name,):
        return True
    parts = name.replace(",", " ").replace(";", " ").split()
    return any(resembles(part, each) for part in parts for each in known)


def _uses(service: Service) -> Iterator[tuple[str, str, Origin | None]]:
    """Each name that the service looks for at sites, with its kind."""
    for vnf in service.vnfs.values():
        if vnf.function:
            yield "function", vnf.function, vnf.origin
        for vdu in vnf.vdus:
            if vdu.image:
                yield "image", vdu.image, vnf.origin
            if vdu.flavour:
                yield "flavour", vdu.flavour, vnf.origin
            for name in vdu.resources:
                yield "resource", name, vnf.origin
    for rule in service.locations:
        for key in ("providers", "tags", "zones"):
            for name in getattr(rule, key) or ():
                yield _LOCATION_KINDS[key], name, origin_of(name, rule.origin)
    for name in service.subscriber.ban:
        yield "banned provider", name, origin_of(name, service.subscriber.origin)


def _check_near_misses(
    use: str, used: Mapping[str, Origin | None], infrastructure: Infrastructure
) -> Iterator[str]:
    """Look for sites that lack a name which a service uses, and have one much like it."""
    kind = use.removeprefix("banned ")
    for listed in known_names(infrastructure, kind):
        for name in _resembling(listed, used):
            is_recased = folded(name) == folded(listed)
            if not is_recased and _are_distinct(kind, listed, name, used, infrastructure):
                continue
            if (site := _site_with(kind, listed, name, infrastructure.sites.values())) is None:
                continue
            where = f" ({used[name]})" if used[name] else ""
            cause = f"site '{site}' has the {kind} '{listed}', and a service has '{name}'{where}"
            origin = _origins(infrastructure).get((kind, listed), used[name])
            is_sure = is_recased or is_typo(name, listed)
            if (is_sure and use in _FORBIDDING) or (is_recased and use in _FUNCTIONS):
                raise InputError(f"{cause}; did you mean '{name}'?", origin)
            yield _note(f"{cause}; they do not match", origin)


def _resembling(listed: str, used: Iterable[str]) -> Iterator[str]:
    for name in used:
        if name != listed and abs(len(name) - len(listed)) <= 3 and resembles(name, listed):
            yield name


def _are_distinct(
    kind: str, listed: str, name: str, used: Collection[str], infrastructure: Infrastructure
) -> bool:
    """Whether the files show both names to be real."""
    if kind not in _FUNCTIONS:
        return listed in used and name in known_names(infrastructure, kind)
    excluded, priced = (known_names(infrastructure, each) for each in _FUNCTIONS)
    mentions = [used, excluded, priced, infrastructure.functions]
    return all(sum(each in names for names in mentions) > 1 for each in (listed, name))


def _site_with(kind: str, listed: str, missing: str, sites: Iterable[Site]) -> str | None:
    for site in sites:
        if listed in (names := NAMES_AT[kind](site)) and missing not in names:
            return site.name
    return None


def _note(cause: str, origin: Origin | None) -> str:
    return cause if origin is None else f"{origin}: {cause}"
