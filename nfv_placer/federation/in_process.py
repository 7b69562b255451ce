"""A broker and its providers in one process, for simulations and tests.

Each provider sees only its own part of the infrastructure, and the broker only the advertisements.
The mapped segments are joined into one plan on the whole infrastructure, which is verified.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from nfv_placer.engine.problem import Decision, Problem
from nfv_placer.federation.broker.negotiation import negotiate
from nfv_placer.federation.broker.partition import Partition
from nfv_placer.federation.messages import Advertisement, Rejection, Segment
from nfv_placer.federation.provider.advertisement import advertise
from nfv_placer.federation.provider.mapping import SegmentMapper
from nfv_placer.federation.provider.policy import ProviderPolicy
from nfv_placer.federation.solver import plan_from_decision
from nfv_placer.model.infrastructure import Infrastructure, Node, PhysicalLink
from nfv_placer.model.plan import Placement, Plan, RoutedLink
from nfv_placer.model.service import Service
from nfv_placer.model.usage import IDLE, Usage


class InProcessFederation:
    """An infrastructure divided among the providers that its sites and nodes name.

    A link between two providers belongs to the provider of its first end. Both ends become peering
    points. Keyword arguments are fields of every provider's `ProviderPolicy`.
    """

    def __init__(self, whole: Infrastructure, **policy: Any) -> None:
        self.whole, self.providers = whole, {}
        owners = {name: place.provider or name for name, place in whole.places.items()}
        links: dict[str, list[PhysicalLink]] = {owner: [] for owner in owners.values()}
        for link in whole.links.values():
            links[owners[link.a]].append(link)
        peering = [link for link in whole.links.values() if owners[link.a] != owners[link.b]]
        points = {end for link in peering for end in (link.a, link.b)}
        for provider, own in links.items():
            sites = {name: s for name, s in whole.sites.items() if owners[name] == provider}
            nodes = {name: n for name, n in whole.nodes.items() if owners[name] == provider}
            for end in (link.b for link in own if owners[link.b] != provider):
                nodes[end] = Node(end, whole.places[end].coordinates, owners[end])
            part = replace(whole, sites=sites, nodes=nodes, links={e.name: e for e in own})
            peering_points = tuple(name for name in part.places if name in points)
            own_policy = ProviderPolicy(provider, peering_points, **policy)
            self.providers[provider] = SegmentMapper(own_policy, part)

    def advertisements(self, usage: Usage = IDLE) -> list[Advertisement]:
        """What each provider advertises under this usage."""
        return [advertise(e.policy, e.infrastructure, usage) for e in self.providers.values()]

    def place(self, service: Service, usage: Usage = IDLE, **planning: Any) -> Plan:
        """Place a service that has no shared VNF. `planning` is passed to the broker's planner."""
        mapped: dict[str, Placement] = {}

        def send(segments: Mapping[str, Segment]) -> Mapping[str, Rejection]:
            rejections = {}
            for name, segment in segments.items():
                mapper = self.providers[name]
                part = mapper.read("segment", segment)
                if (placement := mapper.map(part, usage).admitted.get("segment")) is None:
                    rejections[name] = mapper.rejection(part, segment, usage)
                else:
                    mapped[name] = placement
            return rejections

        plan, partition = negotiate(service, self.advertisements(usage), send, **planning)
        if partition is None:
            return plan
        # A budget applies to the advertised prices, not to the providers' real costs.
        service = replace(service, subscriber=replace(service.subscriber, budget=None))
        problem = Problem((service,), self.whole, plan.goal, usage)
        return plan_from_decision(problem, _join_segments(partition, mapped))


def _join_segments(partition: Partition, mapped: Mapping[str, Placement]) -> Decision:
    parts = {provider: mapped[provider] for provider in partition.segments}
    sites = {name: vnf.site for part in parts.values() for name, vnf in part.vnfs.items()}
    links = {(name, e.source, e.target): e for name, part in parts.items() for e in part.links}
    routes = {
        pair: _without_loops(links[each.provider, *each.ends] for each in sections)
        for pair, sections in partition.sections.items()
    }
    return Decision(sites, routes, partition.placement.options)


def _without_loops(sections: Iterable[RoutedLink]) -> tuple[str, ...]:
    """Join the sections into one route. Two of them may visit one place, but a route may not."""
    tails: list[str] = []
    via: list[str] = []
    for section in sections:
        for tail, link, head in zip(section.route, section.via, section.route[1:], strict=False):
            tails.append(tail)
            via.append(link)
            if head in tails:
                start = tails.index(head)
                del tails[start:], via[start:]
    return tuple(via)
