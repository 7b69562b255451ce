"""The value of each objective, as `Goal` defines it."""

from collections.abc import Callable, Iterator, Mapping

from nfv_placer.model.goal import congestion_weight
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.resources import NOTHING
from nfv_placer.model.service import Service
from nfv_placer.model.variants import shares
from nfv_placer.verify.audit import Audit
from nfv_placer.verify.lookups import remembered

TWO_LEVEL_GRADES = {1: 1.0, 2: 0.5}


def cost(audit: Audit) -> float:
    services = sum([each.vnf_cost + each.network_cost for each in audit.admitted])
    return services + sum([instance.cost for instance in audit.instances.values()])


def cluster_cost(audit: Audit) -> float:
    return cost(audit) + sum(
        each.vnf_cost * (_clusters(each.service) - 1) for each in audit.admitted
    )


def balance(audit: Audit) -> float:
    infrastructure, usage = audit.infrastructure, audit.usage
    total = 0.0
    for name, sizes in audit.site_loads.items():
        site = infrastructure.sites[name]
        used, capacity = usage.sites.get(name, NOTHING).amounts, site.capacity.amounts
        share = max(_utilisation(used[key], capacity.get(key, 0.0)) for key in used)
        total += sum(size.cpu for size in sizes) * congestion_weight(share, site.weight)
    for pool, mbps in audit.link_loads.items():
        link = infrastructure.links[pool[0]]
        share = _utilisation(usage.links.get(pool, 0.0), link.capacity_mbps)
        total += mbps / 1000 * congestion_weight(share, link.weight)
    return total


def latency(audit: Audit) -> float:
    return sum(each.latency_ms for each in audit.admitted)


def carbon(audit: Audit) -> float:
    per_cpu = audit.infrastructure.carbon
    return sum(
        size.cpu * per_cpu[site] for site, sizes in audit.site_loads.items() for size in sizes
    )


def instances(audit: Audit) -> float:
    return sum(not instance.running for instance in audit.instances.values())


def preference(audit: Audit) -> float:
    graded = audit.plan.goal.preference_scale == "graded"
    return sum(
        share * (vote if graded else TWO_LEVEL_GRADES.get(rank, 0.0))
        for share, vote, rank in choices_met(audit)
    )


OBJECTIVES: Mapping[str, Callable[[Audit], float]] = {
    value.__name__: value
    for value in (cost, cluster_cost, balance, latency, carbon, instances, preference)
}


def _utilisation(used: float, capacity: float) -> float:
    return used / capacity if capacity else 0.0


def _clusters(service: Service) -> int:
    """The number of groups of directly linked VNFs of one runtime."""
    runtime = {name: vnf.runtime or "vm" for name, vnf in service.vnfs.items()}
    group = {name: frozenset([name]) for name in runtime}
    for link in service.links:
        if link.source in runtime and runtime[link.source] == runtime.get(link.target):
            merged = group[link.source] | group[link.target]
            group.update(dict.fromkeys(merged, merged))
    return len(set(group.values()))


def choices_met(audit: Audit) -> Iterator[tuple[float, float, int]]:
    """For each placed VNF: its share, and the vote and rank (from 1) of the site that it got."""
    for admitted in audit.admitted:
        service, placed = admitted.service, admitted.placement.vnfs
        prefer = service.subscriber.prefer
        price, carbon = prefer.get("price", 0.0), prefer.get("carbon", 0.0)
        share = shares(admitted.ordered, admitted.options) if admitted.options else {}
        for name, vnf in service.vnfs.items():
            ranking = _ranking(audit.infrastructure, price, carbon, vnf.function or "")
            vote, rank = ranking[placed[name].site]
            yield share.get(name, 1.0), vote, rank


@remembered
def _ranking(
    infrastructure: Infrastructure, price_weight: float, carbon_weight: float, function: str
) -> dict[str, tuple[float, int]]:
    """Each site's vote and rank."""
    votes = _votes(infrastructure, price_weight, carbon_weight, function)
    levels = sorted({round(vote, 9) for vote in votes.values()}, reverse=True)
    ranks = {level: rank for rank, level in enumerate(levels, 1)}
    return {site: (vote, ranks[round(vote, 9)]) for site, vote in votes.items()}


def _votes(
    infrastructure: Infrastructure, price_weight: float, carbon_weight: float, function: str
) -> dict[str, float]:
    def merits(figures: Mapping[str, float]) -> dict[str, float]:
        lowest = min(figures.values())
        return {site: lowest / figure if figure else 1.0 for site, figure in figures.items()}

    sites = infrastructure.sites.values()
    cheap = merits({s.name: s.price.cpu + s.price.functions.get(function, 0.0) for s in sites})
    clean = merits(infrastructure.carbon)
    total = price_weight + carbon_weight or 1.0
    return {
        site: (price_weight * cheap[site] + carbon_weight * clean[site]) / total for site in cheap
    }
