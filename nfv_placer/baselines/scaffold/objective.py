"""Each objective of `Goal` as coefficients to be made least."""

from nfv_placer.baselines.scaffold.room import Arc
from nfv_placer.baselines.scaffold.variant import Pair, Variant
from nfv_placer.engine.data.network import network_of
from nfv_placer.engine.objectives import ranking
from nfv_placer.engine.problem import Problem
from nfv_placer.model.goal import congestion_weight
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.model.service import Service

PRICED = ("cost", "cluster_cost")


class Worth:
    """What each choice of one variant adds. `fixed` is added by admitting the variant at all."""

    def __init__(self, variant: Variant) -> None:
        self.variant, self.problem = variant, variant.problem
        self.objective = objective = variant.problem.goal.objective
        service = variant.service
        self.factor = len(clusters(service)) if objective == "cluster_cost" else 1
        self.fixed = 0.0
        if objective == "latency":
            self.fixed = sum(chain.share * variant.delay(chain.path) for chain in service.chains)

    def of_vnf(self, name: str, site: str) -> float:
        offer = self.variant.offers[name][site]
        if self.objective in PRICED:
            return offer.cost * self.factor
        if self.objective == "preference":
            return -self.variant.shares[name] * self._grade(name, site)
        return offer.size.cpu * _per_cpu(self.problem, site)

    def of_arc(self, pair: Pair, arc: Arc) -> float:
        if self.objective in PRICED:
            return self.variant.toll(pair, arc.link)
        if self.objective == "latency":
            return self.variant.latency_shares[pair] * arc.link.latency_ms
        if self.objective == "balance":
            used = self.problem.usage.links.get(arc.pool, 0.0)
            weight = congestion_weight(_share(used, arc.link.capacity_mbps), arc.link.weight)
            return self.variant.mbps[pair] / 1000 * weight
        return 0.0

    def _grade(self, name: str, site: str) -> float:
        service, network = self.variant.service, network_of(self.problem.infrastructure)
        ranked = ranking(network, service.subscriber, service.vnfs[name].function)
        graded = self.problem.goal.preference_scale == "graded"
        return float((ranked.votes if graded else ranked.two_level)[network.index[site]])


def instance_worth(problem: Problem, function: str, site: str, booked: Resources) -> float:
    """What a new shared instance adds."""
    if problem.goal.objective in PRICED:
        price = problem.infrastructure.sites[site].price
        return price.of(booked) + price.functions.get(function, 0.0)
    return 1.0 if problem.goal.objective == "instances" else booked.cpu * _per_cpu(problem, site)


def _per_cpu(problem: Problem, site: str) -> float:
    infrastructure = problem.infrastructure
    if problem.goal.objective == "carbon":
        return infrastructure.carbon[site]
    if problem.goal.objective == "balance":
        used, known = problem.usage.sites.get(site, NOTHING), infrastructure.sites[site]
        return congestion_weight(max(map(_share, used, known.capacity)), known.weight)
    return 0.0


def _share(used: float, capacity: float) -> float:
    return used / capacity if capacity else 0.0


def clusters(service: Service) -> list[frozenset[str]]:
    """The groups of directly linked VNFs of one runtime."""
    runtime = {name: vnf.runtime or "vm" for name, vnf in service.vnfs.items()}
    group = {name: frozenset([name]) for name in runtime}
    for link in service.links:
        if link.source in runtime and runtime[link.source] == runtime.get(link.target):
            merged = group[link.source] | group[link.target]
            group |= dict.fromkeys(merged, merged)
    return list(dict.fromkeys(group.values()))
