"""Partitions a service among providers, and partitions it again when one of them refuses.

Method: a master-subproblem loop like logic-based Benders decomposition. The broker places the
service on the aggregate topology, each provider maps its segment, and each refusal adds a cut.
Providers disclose no capacity, so the cuts are heuristic, and a final refusal proves nothing.
Input: a service and the advertisements. Output: a plan and its segments.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from math import inf
from typing import Any

from nfv_placer.engine.constraints import gap_closed
from nfv_placer.federation.broker import matching
from nfv_placer.federation.broker.matching import AggregateTopology, aggregate, provider_of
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

# A site or link is assumed to hold this share of what it has just refused.
BACKOFF_FACTOR = 2 / 3
MAX_ROUNDS = 12
# Offers each provider its segment, and returns the rejections. If there is one, nothing stays
# booked. A rejection that names nothing excludes its provider.
SegmentSender = Callable[[Mapping[str, Segment]], Mapping[str, Rejection]]


class RefusalCuts:
    """What the broker assumes from refusals: excluded sites by VNF, and reduced capacities."""

    def __init__(self) -> None:
        self.excluded: dict[str, set[str]] = defaultdict(set)
        self._sites: dict[str, Resources] = {}
        self._links: dict[str, float] = {}

    def applied_to(self, topology: AggregateTopology) -> AggregateTopology:
        """The topology with the reduced capacities."""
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
        """Add cuts for a rejection. Returns False if it names nothing in the segment."""
        segment, placed = tried.segments[provider], tried.placement.vnfs
        rejected = segment.vnfs.keys() & rejection.vnfs
        overloaded = defaultdict(list)
        for name in segment.vnfs.keys() & rejection.crowded:
            overloaded[placed[name].site].append(name)
        for site, names in overloaded.items():
            if topology.is_proxy_site(site):
                # Otherwise the surplus would move to another proxy of the same hidden sites.
                others = _equivalent_sites(site, topology) - overloaded.keys()
                self._sites |= dict.fromkeys(others, NOTHING)
            sizes = [placed[name].size for name in names]
            if not self._cut_site(topology.infrastructure.sites[site], sizes):
                rejected.add(max(names))
        mbps = {(link.source, link.target): link.mbps for link in segment.links}
        sections = {
            section
            for runs in tried.sections.values()
            for section in runs
            if section.provider == provider and section.ends in rejection.links
        }
        for section in sections:
            if not self._cut_links(section, mbps[section.ends], tried, topology):
                rejected.update(sorted(segment.vnfs.keys() & section.ends)[:1])
        for name in rejected:
            self.excluded[name].update(_equivalent_sites(placed[name].site, topology))
        return bool(rejected or overloaded or sections)

    def _cut_site(self, site: Site, sizes: list[Resources]) -> bool:
        """Lower the site's assumed capacity, and return whether the sizes now exceed it.

        Each VNF fits alone, so the capacity never falls below the largest one.
        """
        total, largest = combine(sizes), combine(sizes, max).amounts
        limits = {k: max(largest[k], BACKOFF_FACTOR * n) for k, n in total.amounts.items() if n}
        self._sites[site.name] = Resources.of(dict.fromkeys(site.capacity.amounts, inf) | limits)
        return not total.fits_in(self._sites[site.name])

    def _cut_links(
        self, section: LinkSection, mbps: float, tried: Partition, topology: AggregateTopology
    ) -> bool:
        """Lower the assumed capacity of the links at one end of the section, if it has any.

        The provider has tried every route between the ends, so one end must change: preferably a
        VNF's site, then a peering point, and last an endpoint's place.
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
                self._links[name] = min(self._links.get(name, inf), BACKOFF_FACTOR * mbps)
        return True


def _equivalent_sites(site: str, topology: AggregateTopology) -> set[str]:
    """The site itself or, for a proxy site, all that stand for the same hidden sites."""
    if not topology.is_proxy_site(site):
        return {site}
    return {s for s in topology.infrastructure.sites if provider_of(s) == provider_of(site)}


def negotiate(
    service: Service,
    advertisements: Iterable[Advertisement],
    send: SegmentSender,
    *,
    absent: Iterable[str] = (),
    **planning: Any,
) -> tuple[Plan, Partition | None]:
    """Partition the service until every provider accepts its segment, for at most `MAX_ROUNDS`.

    Args:
        service: The service to place.
        advertisements: The providers' offers.
        send: Offers the segments to their providers.
        absent: The providers whose advertisement is missing.
        **planning: Passed to the planner.

    Returns:
        The plan, and its partition unless the service is refused.

    Raises:
        UnsupportedRuleError: The broker cannot enforce one of the service's rules.
    """
    check_broker_rules(service)
    planning["strategy"] = strategy_for(service, planning.get("strategy", "exact"))
    topology, unusable, cuts = aggregate(advertisements), list(absent), RefusalCuts()
    rejecting: dict[str, None] = {}
    first: Plan | None = None
    reason = f"no agreement was reached in {MAX_ROUNDS} rounds"
    for _ in range(MAX_ROUNDS):
        try:
            # Keep the result, so that names keep their meaning when a provider drops out.
            service, notes = matching.resolve_places(service, topology)
        except matching.UnknownPlaceError as error:
            if not unusable:
                raise
            reason = error.cause
            break
        if not topology.infrastructure.sites:
            reason = "no site is advertised"
            break
        narrowed = cuts.applied_to(topology)
        matched = matching.match_resources(service, narrowed, cuts.excluded)
        plan = place([matched], narrowed.infrastructure, **planning)
        check_added_rules(service, matched, narrowed.infrastructure, "the broker")
        plan = replace(plan, notes=(*notes, *plan.notes))
        first = first or plan
        if not plan.admitted:
            if not (unusable or rejecting):
                return plan, None
            # After a cut, the engine's reason would quote assumed capacities.
            reason = "nothing else fits" if rejecting else plan.refused[service.name].reason
            break
        partition = partition_service(service, plan.admitted[service.name], narrowed)
        if not (rejections := send(partition.segments)):
            return _with_first_bound(first, plan, planning), partition
        for provider, rejection in rejections.items():
            if cuts.add(provider, rejection, partition, narrowed):
                rejecting[provider] = None
            else:
                unusable.append(provider)
        if rejections.keys() & unusable:
            adverts = topology.advertisements.values()
            topology = aggregate(each for each in adverts if each.provider not in unusable)
    reason += f"; {format_list(rejecting)} refused a segment" if rejecting else ""
    reason += f"; {format_list(unusable)} could not be used" if unusable else ""
    goal = first.goal if first else Goal(planning.get("objective", "cost"))
    refused = {service.name: Refusal(reason)}
    plan = Plan("unknown", goal, Score(0, 0), Score(0, goal.weight(service)), refused)
    ignored = {service.name: service.ignored} if service.ignored else {}
    return replace(plan, strategy=planning["strategy"], ignored=ignored), None


def _with_first_bound(first: Plan, plan: Plan, planning: Mapping[str, Any]) -> Plan:
    """The plan with the first round's bound. Later bounds rest on heuristic cuts."""
    if plan is first:
        return plan
    value, bound = plan.objective.value, first.objective.bound
    if planning.get("within_cost") is not None:
        # The cost margin now starts from a costlier plan, so it allows more than at first.
        vnfs = sum(len(each.vnfs) for each in plan.admitted.values())
        bound = vnfs if plan.goal.maximises else 0.0
    proved = gap_closed(value, bound) if plan.goal.maximises else gap_closed(bound, value)
    return replace(
        plan,
        status="optimal" if proved else "feasible",
        objective=Score(value, value if proved else bound),
        notes=tuple(dict.fromkeys((*first.notes, *plan.notes))),
    )
