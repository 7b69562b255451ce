"""A whole service as one request, for providers to share out among themselves."""

from collections.abc import Iterator

from nfv_placer.federation.broker.market import Market, own_name, owner
from nfv_placer.federation.broker.matching import located, matched
from nfv_placer.federation.messages import Segment, Traffic
from nfv_placer.federation.translation import groupings, roaming_member
from nfv_placer.model.consistency import check_batch
from nfv_placer.model.demands import traffic_of
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.policies import Chain
from nfv_placer.model.service import Link, Service


def check_relayable(service: Service) -> None:
    """Nobody sees the whole of a relayed service, so nobody could keep a rule that spans it."""
    for rule, origin in _spanning_rules(service):
        raise InputError(f"relaying cannot keep {rule}; let the broker partition it", origin)


def _spanning_rules(service: Service) -> Iterator[tuple[str, Origin | None]]:
    paths: list[Link | Chain] = [*service.links, *service.chains]
    for path in paths:
        if path.max_latency_ms is not None or path.max_jitter_ms is not None:
            yield "a limit on latency or jitter", path.origin
    for affinity in service.affinities:
        if not affinity.apart or affinity.scope == "provider":
            yield f"the affinity {affinity.name}", affinity.origin
    for location in service.locations:
        if location.sites is not None or location.providers is not None or location.exclude:
            yield f"the sites or providers that {location.name} names", location.origin
    for decomposition in service.decompositions.values():
        yield f"the options of {decomposition.target}", decomposition.origin
    if service.subscriber.budget is not None or service.subscriber.ban:
        yield "a budget or a ban", service.subscriber.origin


def whole_request(service: Service, market: Market, first: str) -> Segment:
    service, _ = located(service, market)
    check_batch([matched(service, market, {})], market.view)
    gateways = {}
    for name, end in service.endpoints.items():
        place = end.location or ""
        if place not in market.advertisements[first].peering_points and not (
            "/" in place and owner(place) == first
        ):
            raise InputError(f"{name}: '{place}' is not a place of {first}", end.origin)
        gateways[name] = own_name(place)
    return Segment(
        vnfs={name: roaming_member(service, name, first, market.view) for name in service.vnfs},
        gateways=gateways,
        links=tuple(
            Traffic(source=link.source, target=link.target, mbps=mbps)
            for link, mbps in zip(service.links, traffic_of(service).links, strict=True)
        ),
        affinities=tuple(groupings(service.affinities, service.vnfs)),
        fast_setup=service.subscriber.fast_setup,
    )
