"""Cuts a placement on the market into one segment for each provider, transit included."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, groupby, pairwise
from typing import NamedTuple

from nfv_placer.federation.broker.market import Market, own_name, owner
from nfv_placer.federation.messages import Member, Segment, Traffic
from nfv_placer.federation.translation import groupings, member_of, merged, roaming_member, tightest
from nfv_placer.model.plan import Placement, RoutedLink
from nfv_placer.model.service import Service
from nfv_placer.model.variants import resolve

Pair = tuple[str, str]


class Leg(NamedTuple):
    """One provider's stretch of a link. Only `ends` are in its segment's names."""

    provider: str
    ends: Pair
    places: Pair
    via: tuple[str, ...]


class Partition(NamedTuple):
    placement: Placement
    segments: Mapping[str, Segment]
    # By the ends of each of the service's links, in order.
    legs: Mapping[Pair, Sequence[Leg]]


def cut(service: Service, placement: Placement, market: Market) -> Partition:
    """`service` is `located`. A gateway takes all of a segment's traffic at one place."""
    service = resolve(service, placement.options)
    members: dict[str, dict[str, Member]] = defaultdict(dict)
    for name, placed in placement.vnfs.items():
        provider = owner(placed.site)
        members[provider][name] = (
            roaming_member(service, name, provider, market.view)
            if market.is_stand_in(placed.site)
            else member_of(service.vnfs[name], own_name(placed.site))
        )
    gateways = _Gateways(members)
    legs = {(e.source, e.target): list(_legs(e, placement, gateways)) for e in placement.links}
    latency, jitter = (_slack(kind, service, placement, legs) for kind in ("latency", "jitter"))
    flows: dict[str, list[Traffic]] = defaultdict(list)
    for link in placement.links:
        pair = link.source, link.target
        for leg in legs[pair]:
            steps = [market.view.links[name] for name in leg.via]
            flows[leg.provider].append(
                Traffic(
                    source=leg.ends[0],
                    target=leg.ends[1],
                    mbps=link.mbps,
                    max_latency_ms=_limit(latency[pair], [step.latency_ms for step in steps]),
                    max_jitter_ms=_limit(jitter[pair], [step.jitter_ms for step in steps]),
                )
            )
    segments = {
        provider: Segment(
            vnfs=members[provider],
            gateways={name: place for place, name in gateways.names[provider].items()},
            links=merged(flows[provider]),
            affinities=tuple(groupings(service.affinities, members[provider])),
            fast_setup=service.subscriber.fast_setup,
        )
        for provider in sorted({*members, *flows})
    }
    return Partition(placement, segments, legs)


class _Gateways:
    """Numbered, so that their names say nothing of what lies beyond them."""

    def __init__(self, members: Mapping[str, Mapping[str, Member]]) -> None:
        self._members = members
        self.names: dict[str, dict[str, str]] = defaultdict(dict)

    def at(self, provider: str, place: str) -> str:
        names, place = self.names[provider], own_name(place)
        if place not in names:
            taken = {*self._members.get(provider, ()), *names.values()}
            names[place] = next(name for n in count(1) if (name := f"gateway{n}") not in taken)
        return names[place]


def _legs(link: RoutedLink, placement: Placement, gateways: _Gateways) -> Iterator[Leg]:
    route, vnfs, start = link.route, placement.vnfs, 0
    stretches = [(provider, tuple(via)) for provider, via in groupby(link.via, owner)]
    if not stretches and (link.source in vnfs or link.target in vnfs):
        stretches = [(owner(route[0]), ())]
    for provider, via in stretches:
        end = start + len(via)
        from_vnf, to_vnf = (
            start == 0 and link.source in vnfs,
            end == len(link.via) and link.target in vnfs,
        )
        if from_vnf or to_vnf or own_name(route[start]) != own_name(route[end]):
            source = link.source if from_vnf else gateways.at(provider, route[start])
            target = link.target if to_vnf else gateways.at(provider, route[end])
            yield Leg(provider, (source, target), (route[start], route[end]), via)
        start = end


def _slack(
    kind: str, service: Service, placement: Placement, legs: Mapping[Pair, Sequence[Leg]]
) -> Mapping[Pair, list[float]]:
    """What each limit has to spare, shared evenly among the legs under it."""
    routed = {(link.source, link.target): link for link in placement.links}
    spans = [
        *((e, routed[e.source, e.target], [(e.source, e.target)]) for e in service.links),
        *((chain, chain, list(pairwise(chain.path))) for chain in placement.chains),
    ]
    shares: dict[Pair, list[float]] = defaultdict(list)
    for rule, reached, pairs in spans:
        if (limit := getattr(rule, f"max_{kind}_ms")) is not None:
            spare = max(0.0, limit - getattr(reached, f"{kind}_ms"))
            parts = sum(len(legs[pair]) for pair in pairs) or 1
            for pair in pairs:
                shares[pair].append(spare / parts)
    return shares


def _limit(shares: Sequence[float], advertised: Sequence[float]) -> float | None:
    return tightest(sum(advertised) + share for share in shares)
