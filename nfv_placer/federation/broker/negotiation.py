"""Partitions a service, offers the segments, and places around whoever will not take theirs."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from math import inf
from typing import Any, NamedTuple

from nfv_placer.engine.constraints import gap_closed
from nfv_placer.federation.broker.matching import (
    AggregateTopology,
    UnknownPlaceError,
    aggregate,
    match_resources,
    provider_of,
    resolve_places,
)
from nfv_placer.federation.broker.partition import LinkSection, Partition, partition_service
from nfv_placer.federation.enforcement import check_added_rules, check_broker_rules
from nfv_placer.federation.messages import Advertisement, Rejection, Segment
from nfv_placer.federation.solver import strategy_for
from nfv_placer.model.formatting import format_list
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import Plan, Refusal, Score
from nfv_placer.model.resources import NOTHING, Resources, combine
from nfv_placer.model.service import Service
from nfv_placer.planner import place

# What a site or link is trusted with, as a share of what it has just refused.
BACKOFF_FACTOR = 2 / 3


class RefusalCuts:
    def __init__(self) -> None:
        # Sites by VNF.
        self.excluded: dict[str, set[str]] = defaultdict(set)
        self._sites: dict[str, Resources] = {}
        self._links: dict[str, float] = {}

    def applied_to(self, topology: AggregateTopology) -> AggregateTopology:
        if not (self._sites or self._links):
            return topology
        infrastructure = topology.infrastructure
        sites = {
            name: replace(site, capacity=self._sites.get(name, site.capacity))
            for name, site in infrastructure.sites.items()
        }
        links = {
            name: link._replace(capacity_mbps=self._links.get(name, inf))
            for name, link in infrastructure.links.items()
        }
        return topology._replace(infrastructure=replace(infrastructure, sites=sites, links=links))

    def add(
        self, provider: str, rejection: Rejection, tried: Partition, topology: AggregateTopology
    ) -> bool:
        """Whether the objection names anything of the segment, so that the next try will differ."""
        segment, placed = tried.segments[provider], tried.placement.vnfs
        unfit = segment.vnfs.keys() & rejection.vnfs
        overloaded = defaultdict(list)
        for name in segment.vnfs.keys() & rejection.crowded:
            overloaded[placed[name].site].append(name)
        for site, names in overloaded.items():
            if topology.is_proxy_site(site):
                # Else the surplus would only move to the same provider's next offer.
                self._sites |= {
                    s: NOTHING for s in _equivalent_sites(site, topology) if s not in overloaded
                }
            if not self._cut_site(
                topology.infrastructure.sites[site], [placed[name].size for name in names]
            ):
                unfit.add(max(names))
        mbps = {(link.source, link.target): link.mbps for link in segment.links}
        sections = {
            section
            for runs in tried.sections.values()
            for section in runs
            if section.provider == provider and section.ends in rejection.links
        }
        for section in sections:
            if not self._cut_links(section, mbps[section.ends], tried, topology):
                unfit.update(sorted(segment.vnfs.keys() & section.ends)[:1])
        for name in unfit:
            self.excluded[name].update(_equivalent_sites(placed[name].site, topology))
        return bool(unfit or overloaded or sections)

    def _cut_site(self, site: Site, sizes: list[Resources]) -> bool:
        """Lower the site's assumed capacity, and return whether the sizes now exceed it.

        Each VNF fits alone, so the capacity never falls below the largest one.
        """
        total, largest = combine(sizes), combine(sizes, max).amounts
        limits = {
            key: max(largest[key], BACKOFF_FACTOR * n) for key, n in total.amounts.items() if n
        }
        self._sites[site.name] = Resources.of(dict.fromkeys(site.capacity.amounts, inf) | limits)
        return not total.fits_in(self._sites[site.name])

    def _cut_links(
        self, section: LinkSection, mbps: float, tried: Partition, topology: AggregateTopology
    ) -> bool:
        """The provider has tried every way between the leg's ends, so one end has to change.

        A VNF's site is given up first, then a peering point, and an endpoint's place last.
        """
        if not section.via or not mbps:
            return False
        vnfs = tried.placement.vnfs
        fixed = {
            place
            for link in tried.placement.links
            for end, place in ((link.source, link.route[0]), (link.target, link.route[-1]))
            if end not in vnfs
        }
        ranks = zip(section.ends, section.places, strict=True)
        _, _, end = min((place in fixed, name not in vnfs, place) for name, place in ranks)
        for name, link in topology.infrastructure.links.items():
            if provider_of(name) == section.provider and end in (link.a, link.b):
                self._links[name] = min(
                    link.capacity_mbps, self._links.get(name, inf), BACKOFF_FACTOR * mbps
                )
        return True


def _equivalent_sites(site: str, topology: AggregateTopology) -> Iterable[str]:
    if not topology.is_proxy_site(site):
        return (site,)
    return [
        name for name in topology.infrastructure.sites if provider_of(name) == provider_of(site)
    ]


MAX_ROUNDS = 12
# Offers each provider its segment, and returns those that did not take it: none, or nothing stays.
# An objection that names nothing takes the provider out.
SegmentSender = Callable[[Mapping[str, Segment]], Mapping[str, Rejection]]


class NegotiationResult(NamedTuple):
    plan: Plan
    partition: Partition | None
    rounds: int


def negotiate(
    service: Service,
    advertisements: Iterable[Advertisement],
    offer: SegmentSender,
    *,
    absent: Iterable[str] = (),
    **planning: Any,
) -> NegotiationResult:
    """`absent` are providers whose advertisement is missing, and `planning` goes to `place`."""
    check_broker_rules(service)
    planning["strategy"] = strategy_for(service, planning.get("strategy", "exact"))
    topology, gone, cuts = aggregate(advertisements), list(absent), RefusalCuts()
    rejecting: dict[str, None] = {}
    first: Plan | None = None
    reason = f"no agreement was reached in {MAX_ROUNDS} rounds"
    for number in range(1, MAX_ROUNDS + 1):
        try:
            # Keep the result, so that names keep their meaning when a provider drops out.
            service, notes = resolve_places(service, topology)
        except UnknownPlaceError as error:
            if not gone:
                raise
            reason = error.cause
            break
        if not topology.infrastructure.sites:
            reason = "no site is on offer"
            break
        narrowed = cuts.applied_to(topology)
        matched = match_resources(service, narrowed, cuts.excluded)
        plan = place([matched], narrowed.infrastructure, **planning)
        check_added_rules(matched, narrowed.infrastructure, "the broker")
        plan = replace(plan, notes=(*notes, *plan.notes))
        first = first or plan
        if not plan.admitted:
            if not (gone or rejecting):
                return NegotiationResult(plan, None, number)
            # Its figures would be the broker's own guesses.
            reason = "nothing else fits" if rejecting else plan.refused[service.name].reason
            break
        partition = partition_service(service, plan.admitted[service.name], narrowed)
        if not (rejections := offer(partition.segments)):
            return NegotiationResult(_with_first_bound(first, plan, planning), partition, number)
        for provider, rejection in rejections.items():
            if cuts.add(provider, rejection, partition, narrowed):
                rejecting[provider] = None
            else:
                gone.append(provider)
        if rejections.keys() & gone:
            topology = aggregate(
                ad for name, ad in topology.advertisements.items() if name not in gone
            )
    reason += f"; {format_list(rejecting)} refused a segment" if rejecting else ""
    reason += f"; {format_list(gone)} could not be used" if gone else ""
    goal = first.goal if first else Goal(planning.get("objective", "cost"))
    refused = {service.name: Refusal(reason)}
    plan = Plan("unknown", goal, Score(0, 0), Score(0, goal.weight(service)), refused)
    return NegotiationResult(replace(plan, strategy=planning["strategy"]), None, number)


def _with_first_bound(first: Plan, plan: Plan, planning: Mapping[str, Any]) -> Plan:
    """Later rounds rest on guesses, so only the first round's bound is a bound."""
    if plan is first:
        return plan
    value, bound = plan.objective.value, first.objective.bound
    if planning.get("within_cost") is not None:
        # The margin now starts from a dearer plan, and lets in more than it first did.
        vnfs = sum(len(each.vnfs) for each in plan.admitted.values())
        bound = vnfs if plan.goal.maximises else 0.0
    proved = gap_closed(value, bound) if plan.goal.maximises else gap_closed(bound, value)
    return replace(
        plan,
        status="optimal" if proved else "feasible",
        objective=Score(value, value if proved else bound),
        notes=tuple(dict.fromkeys((*first.notes, *plan.notes))),
    )
