"""Maps a segment onto the provider's own sites, links and hosts, or finds what does not fit."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from time import monotonic

from nfv_placer.engine import solve
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.problem import Problem
from nfv_placer.federation.enforcement import PROVIDER_RULES
from nfv_placer.federation.messages import Rejection, Segment, SegmentAffinity, SegmentVnf
from nfv_placer.federation.provider.advertisement import withdrawn_sites
from nfv_placer.federation.provider.policy import ProviderPolicy
from nfv_placer.federation.solver import sites_allowed, strategy_for, verified
from nfv_placer.model.errors import InputError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.matching import match_names
from nfv_placer.model.plan import Plan
from nfv_placer.model.policies import Affinity, Location, Subscriber, Target
from nfv_placer.model.rules import refuse_unsupported
from nfv_placer.model.service import Endpoint, Link, Service, Vdu, Vnf
from nfv_placer.model.sizing import is_sized
from nfv_placer.model.subsets import with_only
from nfv_placer.model.usage import Usage
from nfv_placer.planner import place


@dataclass(frozen=True)
class SegmentMapper:
    """Places segments on one provider's infrastructure. It books nothing."""

    policy: ProviderPolicy
    infrastructure: Infrastructure

    def read(self, name: str, segment: Segment) -> Service:
        """The segment as a service.

        Raises:
            InputError: It names an undisclosed place. The message is the same whether or not the
                place exists.
        """
        disclosed = self.policy.disclosed(self.infrastructure)
        sites = self.infrastructure.sites if self.policy.disclose == "sites" else {}
        unknown = [point for point in segment.gateways.values() if point not in disclosed]
        unknown += [vnf.site for vnf in segment.vnfs.values() if vnf.site and vnf.site not in sites]
        if unknown:
            raise InputError(f"'{unknown[0]}' is not in the advertisement")
        service = match_names(_service_of(name, segment, self.infrastructure), self.infrastructure)
        refuse_unsupported(service, "the provider", PROVIDER_RULES)
        return service

    def unsupported(self, service: Service) -> list[str]:
        """The VNFs for which the planner would raise an error that reveals private names."""
        functions, sites = self.infrastructure.functions, self.infrastructure.sites.values()
        return [
            name
            for name, vnf in service.vnfs.items()
            if not is_sized(vnf, sites) or (vnf.shared and vnf.function not in functions)
        ]

    def without_withdrawn_sites(self, service: Service, usage: Usage) -> Service:
        """The service with a rule that excludes the sites that are too full."""
        withdrawn = tuple(withdrawn_sites(self.policy, self.infrastructure, usage))
        return replace(service, locations=(*service.locations, Location("open", exclude=withdrawn)))

    def map(self, service: Service, usage: Usage, strategy: str | None = None) -> Plan:
        """A verified plan for the service, by the provider's objective and strategy."""
        policy, infrastructure = self.policy, self.infrastructure
        if service.vnfs:
            return place(
                [self.without_withdrawn_sites(service, usage)],
                infrastructure,
                usage=usage,
                objective=policy.objective,
                strategy=strategy or strategy_for(service, policy.strategy),
                time_limit=policy.time_limit,
                explain=False,
            )
        # The segment only carries traffic. The planner refuses a service that has no VNF.
        clock, goal = Clock(policy.time_limit), Goal(policy.objective)
        problem = Problem((service,), infrastructure, goal, usage, clock, explain=False)
        return verified(problem, solve(problem))

    def rejection(self, service: Service, segment: Segment, usage: Usage) -> Rejection:
        """Find why a segment does not fit, by trying each site's VNFs and then each link alone."""
        deadline = monotonic() + self.policy.time_limit

        def fails(vnfs: Collection[str], links: Sequence[Link] = ()) -> bool:
            if monotonic() > deadline:
                return False
            part = replace(with_only(service, vnfs), links=tuple(links))
            return not self.map(part, usage, "fast").admitted

        groups: dict[str | None, list[str]] = {}
        for name, sent in segment.vnfs.items():
            groups.setdefault(sent.site, []).append(name)
        alone, crowded = [], []
        for group in filter(fails, groups.values()):
            too_large = [name for name in group if fails([name])]
            alone += too_large
            crowded += [] if too_large else group
        if alone or crowded:
            return Rejection(vnfs=tuple(alone), crowded=tuple(crowded))
        links = [e for e in service.links if fails(service.vnfs.keys() & {e.source, e.target}, [e])]
        heaviest = sorted(service.links, key=lambda link: link.bandwidth_mbps or 0.0)[-1:]
        return Rejection(links=tuple((link.source, link.target) for link in links or heaviest))


def _service_of(name: str, segment: Segment, infrastructure: Infrastructure) -> Service:
    """The segment as an ordinary service on the provider's own infrastructure."""
    return Service(
        name,
        {vnf: _vnf(vnf, sent) for vnf, sent in segment.vnfs.items()},
        {gateway: Endpoint(gateway, place) for gateway, place in segment.gateways.items()},
        tuple(
            Link(e.source, e.target, None, None, e.mbps, e.max_latency_ms, e.max_jitter_ms)
            for e in segment.links
        ),
        locations=_site_rules(segment, infrastructure),
        affinities=tuple(
            Affinity(f"affinity{number}", _targets(rule), rule.scope, rule.apart, soft=rule.soft)
            for number, rule in enumerate(segment.affinities, 1)
        ),
        subscriber=Subscriber(fast_setup=segment.fast_setup),
    )


def _targets(rule: SegmentAffinity) -> tuple[Target, ...]:
    return tuple(
        Target(vnf, vdu, None if parent is None else f"whole{parent}")
        for vnf, vdu, parent in rule.targets
    )


def _vnf(name: str, sent: SegmentVnf) -> Vnf:
    return Vnf(
        name,
        tuple(Vdu(**dict(vdu)) for vdu in sent.vdus),
        sent.function,
        sent.cpu_per_gbps,
        runtime=sent.runtime,
        shared=sent.shared,
        vim_drivers=None if sent.vim_drivers is None else frozenset(sent.vim_drivers),
    )


def _site_rules(segment: Segment, infrastructure: Infrastructure) -> tuple[Location, ...]:
    """For each VNF, one rule that lists the sites which meet all of its conditions.

    The planner would check the names in the conditions, and its errors could reveal hidden ones.
    """
    centres, rule_sets = {}, []
    for vnf in segment.vnfs.values():
        pinned = (vnf.site,) if vnf.site else None
        rule_sets.append([Location("", sites=pinned, exclude=vnf.exclude, tags=vnf.tags)])
        for point, km in vnf.near:
            # Only its coordinates matter, so it may attach anywhere.
            centre = Endpoint(str(point), min(infrastructure.places), Coordinates(*point))
            centres[centre.name] = centre
            rule_sets[-1].append(Location("", near=centre.name, within_km=km))
    allowed = zip(segment.vnfs, sites_allowed(infrastructure, rule_sets, centres), strict=True)
    return tuple(Location(f"{vnf}_site", (vnf,), tuple(sites)) for vnf, sites in allowed)
