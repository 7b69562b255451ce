"""Turns a placement on the aggregate topology into one segment for each provider.

A provider that only carries traffic gets a segment too. The slack of each latency or jitter limit
is divided evenly among the link sections under it, so the limit holds if every provider keeps its
share. For relaying, `whole_request` makes one segment of the whole service.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Sized
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

from nfv_placer.federation import messages
from nfv_placer.federation.broker import matching
from nfv_placer.federation.broker.matching import AggregateTopology, local_name, provider_of
from nfv_placer.federation.enforcement import check_added_rules
from nfv_placer.federation.messages import Segment, SegmentAffinity, SegmentLink, SegmentVnf
from nfv_placer.model.consistency import check_batch, reference_point
from nfv_placer.model.demands import cpu_per_gbps, traffic_of
from nfv_placer.model.errors import InputError
from nfv_placer.model.plan import Placement, RoutedLink
from nfv_placer.model.policies import Affinity
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.variants import resolve

Pair = tuple[str, str]


class LinkSection(NamedTuple):
    """The part of a virtual link's route that one provider carries.

    Attributes:
        provider: Who carries it.
        ends: Its VNFs or gateways in that provider's segment.
        places: Its ends in the aggregate topology.
        via: Its links in the aggregate topology.
    """

    provider: str
    ends: Pair
    places: Pair
    via: tuple[str, ...]


class Partition(NamedTuple):
    """A placement, its segments by provider, and the sections of each virtual link in order."""

    placement: Placement
    segments: Mapping[str, Segment]
    sections: Mapping[Pair, Sequence[LinkSection]]


def partition_service(
    service: Service, placement: Placement, topology: AggregateTopology
) -> Partition:
    """Split the placement of a service, which is a result of `resolve_places`."""
    service = resolve(service, placement.options)
    vnfs: dict[str, dict[str, SegmentVnf]] = defaultdict(dict)
    for name, placed in placement.vnfs.items():
        provider = provider_of(placed.site)
        vnfs[provider][name] = (
            _unpinned_vnf(service, name, provider, topology)
            if topology.is_proxy_site(placed.site)
            else _segment_vnf(service.vnfs[name], local_name(placed.site))
        )
    gateways: dict[str, dict[str, str]] = defaultdict(dict)

    @cache
    def gateway(provider: str, place: str) -> str:
        name = messages.gateway_name({*vnfs.get(provider, ()), *gateways[provider]})
        gateways[provider][name] = place
        return name

    sections = {
        (e.source, e.target): list(_sections(e, placement.vnfs, gateway)) for e in placement.links
    }
    latency, jitter = (_slack(kind, service, placement, sections) for kind in ("latency", "jitter"))
    links: dict[str, list[SegmentLink]] = defaultdict(list)
    for link in placement.links:
        pair = link.source, link.target
        for section in sections[pair]:
            steps = [topology.infrastructure.links[name] for name in section.via]
            links[section.provider].append(
                SegmentLink(
                    source=section.ends[0],
                    target=section.ends[1],
                    mbps=link.mbps,
                    max_latency_ms=_limit(latency[pair], [step.latency_ms for step in steps]),
                    max_jitter_ms=_limit(jitter[pair], [step.jitter_ms for step in steps]),
                )
            )
    segments = {
        provider: Segment(
            vnfs=vnfs[provider],
            gateways=gateways[provider],
            links=messages.merge_links(links[provider]),
            affinities=tuple(_segment_affinities(service.affinities, vnfs[provider])),
            fast_setup=service.subscriber.fast_setup,
        )
        for provider in sorted({*vnfs, *links})
    }
    return Partition(placement, segments, sections)


def _sections(
    link: RoutedLink, vnfs: Collection[str], gateway: Callable[[str, str], str]
) -> Iterator[LinkSection]:
    """Cut a route where its provider changes. `gateway` names a provider's gateway at a place."""
    route, start = link.route, 0
    runs = [(provider, tuple(via)) for provider, via in groupby(link.via, provider_of)]
    if not runs and (link.source in vnfs or link.target in vnfs):
        runs = [(provider_of(route[0]), ())]
    for provider, via in runs:
        end = start + len(via)
        first, last = local_name(route[start]), local_name(route[end])
        from_vnf = start == 0 and link.source in vnfs
        to_vnf = end == len(link.via) and link.target in vnfs
        if from_vnf or to_vnf or first != last:
            source = link.source if from_vnf else gateway(provider, first)
            target = link.target if to_vnf else gateway(provider, last)
            yield LinkSection(provider, (source, target), (route[start], route[end]), via)
        start = end


def _slack(
    kind: str, service: Service, placement: Placement, sections: Mapping[Pair, Sized]
) -> Mapping[Pair, list[float]]:
    """For each virtual link, the share of slack that each limit over it gives to one section."""
    routed = {(link.source, link.target): link for link in placement.links}
    spans = [
        *((e, routed[e.source, e.target], [(e.source, e.target)]) for e in service.links),
        *((chain, chain, list(pairwise(chain.path))) for chain in placement.chains),
    ]
    shares: dict[Pair, list[float]] = defaultdict(list)
    for rule, reached, pairs in spans:
        if (limit := getattr(rule, f"max_{kind}_ms")) is not None:
            slack = max(0.0, limit - getattr(reached, f"{kind}_ms"))
            parts = sum(len(sections[pair]) for pair in pairs) or 1
            for pair in pairs:
                shares[pair].append(slack / parts)
    return shares


def _limit(shares: Sequence[float], advertised: Sequence[float]) -> float | None:
    """A section's limit: what its links advertise, plus its smallest share of slack."""
    return sum(advertised) + min(shares) if shares else None


def whole_request(service: Service, topology: AggregateTopology, first: str) -> Segment:
    """The whole service as one segment. Its endpoints must be at the provider `first`."""
    service, _ = matching.resolve_places(service, topology)
    matched = matching.match_resources(service, topology, {})
    check_batch([matched], topology.infrastructure)
    check_added_rules(service, matched, topology.infrastructure, "relaying")
    gateways, peering_points = {}, topology.advertisements[first].peering_points
    for name, end in service.endpoints.items():
        place = end.location or ""
        if place not in peering_points and not place.startswith(f"{first}/"):
            raise InputError(f"{name}: '{place}' is not a place of {first}", end.origin)
        gateways[name] = local_name(place)
    return Segment(
        vnfs={name: _unpinned_vnf(service, name, first, topology) for name in service.vnfs},
        gateways=gateways,
        links=tuple(
            SegmentLink(source=link.source, target=link.target, mbps=mbps)
            for link, mbps in zip(service.links, traffic_of(service).links, strict=True)
        ),
        affinities=tuple(_segment_affinities(service.affinities, service.vnfs)),
        fast_setup=service.subscriber.fast_setup,
    )


def _segment_vnf(vnf: Vnf, site: str | None = None) -> SegmentVnf:
    vdus = (messages.SegmentVdu.model_validate(vdu, from_attributes=True) for vdu in vnf.vdus)
    return SegmentVnf(
        vdus=tuple(vdus),
        function=vnf.function,
        cpu_per_gbps=cpu_per_gbps(vnf),
        runtime=vnf.runtime,
        shared=vnf.shared,
        vim_drivers=None if vnf.vim_drivers is None else tuple(sorted(vnf.vim_drivers)),
        site=site,
    )


def _unpinned_vnf(
    service: Service, name: str, provider: str, topology: AggregateTopology
) -> SegmentVnf:
    """A VNF whose site the provider chooses, with the conditions that the site must meet."""
    rules = [rule for rule in service.locations if name in (rule.targets or service.vnfs)]
    excluded = [*service.subscriber.ban, *(site for rule in rules for site in rule.exclude)]
    own = (site.removeprefix(f"{provider}/") for site in excluded)
    conditions = {
        "exclude": tuple(site for site in own if "/" not in site),
        "tags": tuple(tag for rule in rules for tag in rule.tags),
        "near": tuple(
            (tuple(reference_point(rule, service, topology.infrastructure)), rule.within_km)
            for rule in rules
            if rule.near is not None and rule.within_km is not None
        ),
    }
    return _segment_vnf(service.vnfs[name]).model_copy(update=conditions)


def _segment_affinities(
    rules: Iterable[Affinity], vnfs: Collection[str]
) -> Iterator[SegmentAffinity]:
    """The affinity rules restricted to these VNFs. They reveal no other VNF's name."""
    for rule in rules:
        abstract = [target.stands_for for target in rule.targets]
        targets = tuple(
            (vnf, vdu, None if parent is None else abstract.index(parent))
            for vnf, vdu, parent in rule.targets
            if vnf in vnfs
        )
        if targets and rule.scope != "provider":
            yield SegmentAffinity(
                targets=targets, scope=rule.scope, apart=rule.apart, soft=rule.soft
            )
