"""Between the model's services and the segments that cross the wire."""

from collections.abc import Collection, Iterable, Iterator

from nfv_placer.federation.messages import Grouping, Member, Segment, Traffic, Unit
from nfv_placer.model.consistency import reference_point
from nfv_placer.model.demands import cpu_per_gbps
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.policies import Affinity, Location, Subscriber, Target
from nfv_placer.model.resources import within
from nfv_placer.model.service import Endpoint, Link, Service, Vdu, Vnf


def member_of(vnf: Vnf, site: str | None = None) -> Member:
    return Member(
        vdus=tuple(Unit.model_validate(vdu, from_attributes=True) for vdu in vnf.vdus),
        function=vnf.function,
        cpu_per_gbps=cpu_per_gbps(vnf),
        runtime=vnf.runtime,
        shared=vnf.shared,
        vim_drivers=None if vnf.vim_drivers is None else tuple(sorted(vnf.vim_drivers)),
        site=site,
    )


def roaming_member(service: Service, name: str, provider: str, view: Infrastructure) -> Member:
    """A VNF whose site the provider chooses, with the location rules that it needs for that."""
    rules = [rule for rule in service.locations if name in (rule.targets or service.vnfs)]
    barred = [*service.subscriber.ban, *(site for rule in rules for site in rule.exclude)]
    own = (site.removeprefix(f"{provider}/") for site in barred)
    conditions = {
        "exclude": tuple(site for site in own if "/" not in site),
        "tags": tuple(tag for rule in rules for tag in rule.tags),
        "near": tuple(
            (tuple(reference_point(rule, service, view)), rule.within_km)
            for rule in rules
            if rule.near is not None and rule.within_km is not None
        ),
    }
    return member_of(service.vnfs[name]).model_copy(update=conditions)


def groupings(rules: Iterable[Affinity], vnfs: Collection[str]) -> Iterator[Grouping]:
    """What is left of the affinities among these VNFs, without the names of any others."""
    for rule in rules:
        wholes = [target.stands_for for target in rule.targets]
        targets = tuple(
            (vnf, vdu, None if whole is None else wholes.index(whole))
            for vnf, vdu, whole in rule.targets
            if vnf in vnfs
        )
        if targets and rule.scope != "provider":
            yield Grouping(targets=targets, scope=rule.scope, apart=rule.apart)


def merged(flows: Iterable[Traffic]) -> tuple[Traffic, ...]:
    """One link for each pair of ends, with the summed traffic and the tightest limits."""
    pairs: dict[tuple[str, str], list[Traffic]] = {}
    for flow in flows:
        pairs.setdefault((flow.source, flow.target), []).append(flow)
    return tuple(
        Traffic(
            source=source,
            target=target,
            mbps=sum(each.mbps for each in same),
            max_latency_ms=tightest(each.max_latency_ms for each in same),
            max_jitter_ms=tightest(each.max_jitter_ms for each in same),
        )
        for (source, target), same in pairs.items()
    )


def tightest(limits: Iterable[float | None]) -> float | None:
    return min((limit for limit in limits if limit is not None), default=None)


def service_of(name: str, segment: Segment, infrastructure: Infrastructure) -> Service:
    """The segment as an ordinary service on the provider's own infrastructure."""
    return Service(
        name,
        {vnf: _vnf(vnf, member) for vnf, member in segment.vnfs.items()},
        {gateway: Endpoint(gateway, place) for gateway, place in segment.gateways.items()},
        tuple(
            Link(e.source, e.target, None, None, e.mbps, e.max_latency_ms, e.max_jitter_ms)
            for e in segment.links
        ),
        locations=tuple(
            Location(f"{vnf}_site", (vnf,), tuple(_sites_for(member, infrastructure)))
            for vnf, member in segment.vnfs.items()
        ),
        affinities=tuple(
            Affinity(f"affinity{number}", _targets(rule), rule.scope, rule.apart)
            for number, rule in enumerate(segment.affinities, 1)
        ),
        subscriber=Subscriber(fast_setup=segment.fast_setup),
    )


def _targets(rule: Grouping) -> tuple[Target, ...]:
    return tuple(
        Target(vnf, vdu, None if whole is None else f"whole{whole}")
        for vnf, vdu, whole in rule.targets
    )


def _vnf(name: str, member: Member) -> Vnf:
    return Vnf(
        name,
        tuple(Vdu(**dict(vdu)) for vdu in member.vdus),
        member.function,
        member.cpu_per_gbps,
        runtime=member.runtime,
        shared=member.shared,
        vim_drivers=None if member.vim_drivers is None else frozenset(member.vim_drivers),
    )


def _sites_for(member: Member, infrastructure: Infrastructure) -> Iterator[str]:
    for name, site in infrastructure.sites.items():
        if member.site in (None, name) and name not in member.exclude:
            here = site.coordinates
            near = (here and within(here.km_to(Coordinates(*at)), km) for at, km in member.near)
            if site.tags.issuperset(member.tags) and all(near):
                yield name
