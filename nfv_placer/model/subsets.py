"""The subset of a request that one provider keeps, and its revenue and cost."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from math import inf

from nfv_placer.compatibility import renamed_in
from nfv_placer.model.demands import traffic_of
from nfv_placer.model.errors import UnsupportedRuleError
from nfv_placer.model.plan import Placement
from nfv_placer.model.resources import within
from nfv_placer.model.service import Endpoint, Link, Service


@dataclass(frozen=True, slots=True)
class RevenueModel:
    """A provider's revenue model, from chapter 4 of Dietrich's dissertation.

    Revenue is the vCPUs and the traffic that were asked for; cost counts traffic on each hop. A
    link that leaves the provider earns half, since another provider carries the rest of it.

    Attributes:
        max_cost_to_revenue: The highest ratio that the provider accepts.
        mbps_per_cpu: The traffic that is worth as much as one vCPU.
        onward: Where traffic leaves for the VNFs that are not kept. With None, it is not counted.
    """

    max_cost_to_revenue: float = inf
    mbps_per_cpu: float = 1000.0
    onward: str | None = None

    def revenue(self, placement: Placement) -> float:
        """What the placed part earns, in vCPUs."""
        vnfs = placement.vnfs
        mbps = sum(
            e.mbps / (1 if e.source in vnfs and e.target in vnfs else 2) for e in placement.links
        )
        return sum(vnf.size.cpu for vnf in vnfs.values()) + mbps / self.mbps_per_cpu

    def cost(self, placement: Placement) -> float:
        """What the placed part uses, in vCPUs."""
        mbps = sum(link.mbps * len(link.via) for link in placement.links)
        return sum(vnf.size.cpu for vnf in placement.vnfs.values()) + mbps / self.mbps_per_cpu

    def allow(self, cost: float, revenue: float) -> bool:
        """Whether the ratio of cost to revenue is acceptable."""
        return (
            not cost
            or self.max_cost_to_revenue == inf
            or within(cost, self.max_cost_to_revenue * revenue)
        )

    def part_of(self, service: Service, kept: Collection[str]) -> Service:
        """The kept VNFs and their traffic, with one endpoint that stands for all the others."""
        rest, others = "onward", service.vnfs.keys() - set(kept)
        while rest in service.vnfs or rest in service.endpoints:
            rest += "_"
        pairs: dict[tuple[str, str], float] = {}
        for link, mbps in zip(service.links, traffic_of(service).links, strict=True):
            a, b = (rest if end in others else end for end in (link.source, link.target))
            if a != b and (self.onward or rest not in (a, b)):
                pairs[a, b] = pairs.get((a, b), 0.0) + mbps
        beyond = {rest: Endpoint(rest, self.onward)} if self.onward and others else {}
        return replace(
            with_only(service, kept),
            endpoints={**service.endpoints, **beyond},
            links=tuple(Link(a, b, bandwidth_mbps=mbps) for (a, b), mbps in pairs.items()),
        )


def with_only(service: Service, vnfs: Collection[str]) -> Service:
    """The service with only these VNFs, their locations and affinities, and no traffic.

    Raises:
        UnsupportedRuleError: It has a custom policy, which cannot be divided.
    """
    if service.vnfs.keys() - set(vnfs):
        for policy in service.custom_policies:
            raise UnsupportedRuleError(
                service.name, "placing a part of it", policy.label, policy.origin
            )
    locations = [
        replace(rule, targets=tuple(name for name in rule.targets or service.vnfs if name in vnfs))
        for rule in service.locations
    ]
    affinities = [
        replace(rule, targets=tuple(target for target in rule.targets if target.vnf in vnfs))
        for rule in service.affinities
    ]
    return replace(
        service,
        vnfs={name: vnf for name, vnf in service.vnfs.items() if name in vnfs},
        links=(),
        chains=(),
        networks=(),
        locations=tuple(rule for rule in locations if rule.targets),
        affinities=tuple(rule for rule in affinities if rule.targets),
    )


globals().update(__getattr__=renamed_in(__name__))
