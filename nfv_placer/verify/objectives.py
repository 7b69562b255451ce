"""Recomputes the objective, and checks the plan's scores, bounds and status.

docs/reference/plans.md defines each objective.
"""

from collections.abc import Callable, Iterator, Mapping
from math import isnan

from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Satisfaction, Score
from nfv_placer.model.resources import NOTHING
from nfv_placer.model.service import Service
from nfv_placer.verify.state import CheckState, differs, exceeds, show

TWO_LEVEL_GRADES = {1: 1.0, 2: 0.5}
MAX_UTILISATION = 0.99


def check_scores(state: CheckState) -> None:
    """Check the objective, the admitted weight, the satisfaction counts and the status."""
    plan, goal = state.plan, state.plan.goal
    if goal.objective not in OBJECTIVES:
        known = ", ".join(OBJECTIVES)
        state.report("objective", f"'{goal.objective}' is none of those known: {known}")
    elif state.complete:
        value = OBJECTIVES[goal.objective](state)
        state.compare("objective", f"the value of {goal.objective}", plan.objective.value, value)
    if state.complete:
        weight = sum([goal.weight(each.service) for each in state.admitted])
        state.compare("admitted weight", "the value", plan.admitted_weight.value, weight)
        if plan.satisfaction is not None:
            ranks = [rank for _, _, rank in _site_votes(state)]
            actual = len(ranks), ranks.count(1), ranks.count(2)
            for figures in zip(Satisfaction._fields, plan.satisfaction, actual, strict=True):
                state.compare("satisfaction", *figures)
    _check_bound(state, "objective", plan.objective, goal.maximises)
    _check_bound(state, "admitted weight", plan.admitted_weight, maximises=True)
    if plan.status == "optimal" and any(map(isnan, plan.objective)):
        state.report("status", "it is optimal, yet the objective lacks its value or its bound")
    if plan.status in ("infeasible", "unknown") and plan.admitted:
        state.report("status", f"it is {plan.status}, yet the plan admits {len(plan.admitted)}")
    elif plan.status == "infeasible" and exceeds(bound := plan.admitted_weight.bound, 0.0):
        state.report("status", f"it is infeasible, yet a weight of {show(bound)} might be admitted")


def _check_bound(state: CheckState, subject: str, score: Score, maximises: bool) -> None:
    value, bound = score
    if not differs(bound, value):
        return
    if (value > bound) == maximises:
        state.report(subject, f"the value {show(value)} is beyond its own bound, {show(bound)}")
    elif state.plan.status == "optimal":
        gap = f"the {subject} is {show(value)} and its bound is {show(bound)}"
        state.report("status", f"it is optimal, yet {gap}")


def _cost(state: CheckState) -> float:
    services = sum([each.cost.total for each in state.admitted])
    return services + sum([instance.cost for instance in state.instances.values()])


def _cluster_cost(state: CheckState) -> float:
    return _cost(state) + sum(
        (each.cost.total - each.cost.network) * (_count_clusters(each.service) - 1)
        for each in state.admitted
    )


def _count_clusters(service: Service) -> int:
    """The number of groups of directly linked VNFs of one runtime."""
    runtime = {name: vnf.runtime or "vm" for name, vnf in service.vnfs.items()}
    group = {name: frozenset([name]) for name in runtime}
    for link in service.links:
        if link.source in runtime and runtime[link.source] == runtime.get(link.target):
            merged = group[link.source] | group[link.target]
            group.update(dict.fromkeys(merged, merged))
    return len(set(group.values()))


def _balance(state: CheckState) -> float:
    infrastructure, usage = state.infrastructure, state.usage
    total = 0.0
    for name, sizes in state.site_loads.items():
        site, used = infrastructure.sites[name], usage.sites.get(name, NOTHING)
        names = tuple(used.named)
        weight = max(map(_queue_weight, used.vector(names), site.capacity.vector(names)))
        total += sum(size.cpu for size in sizes) * (weight if site.weight is None else site.weight)
    for pool, mbps in state.link_loads.items():
        link = infrastructure.links[pool[0]]
        weight = _queue_weight(usage.links.get(pool, 0.0), link.capacity_mbps)
        total += mbps / 1000 * (weight if link.weight is None else link.weight)
    return total


def _queue_weight(used: float, capacity: float) -> float:
    return 1 / (1 - min(used / capacity, MAX_UTILISATION)) if capacity else 1.0


def _carbon(state: CheckState) -> float:
    per_cpu, loads = state.infrastructure.carbon, state.site_loads
    return sum(size.cpu * per_cpu[site] for site, sizes in loads.items() for size in sizes)


def _preference(state: CheckState) -> float:
    graded = state.plan.goal.preference_scale == "graded"
    return sum(
        share * (vote if graded else TWO_LEVEL_GRADES.get(rank, 0.0))
        for share, vote, rank in _site_votes(state)
    )


def _site_votes(state: CheckState) -> Iterator[tuple[float, float, int]]:
    """For each placed VNF: its share, and the vote and the rank of its site."""
    for service, shares, placement, _, _ in state.admitted:
        prefer = service.subscriber.prefer
        weights = prefer.get("price", 0.0), prefer.get("carbon", 0.0)
        for name, vnf in service.vnfs.items():
            ranking = state.cached(_rank_sites, *weights, vnf.function or "")
            yield shares.get(name, 1.0), *ranking[placement.vnfs[name].site]


def _rank_sites(
    infrastructure: Infrastructure, price_weight: float, carbon_weight: float, function: str
) -> dict[str, tuple[float, int]]:
    """Each site's vote, and its rank from 1. Votes that agree to nine decimals share a rank."""

    def ratios(figures: Mapping[str, float]) -> dict[str, float]:
        lowest = min(figures.values())
        return {site: lowest / figure if figure else 1.0 for site, figure in figures.items()}

    sites = infrastructure.sites.values()
    price = ratios({s.name: s.price.cpu + s.price.functions.get(function, 0.0) for s in sites})
    carbon, total = ratios(infrastructure.carbon), price_weight + carbon_weight or 1.0
    votes = {s: (price_weight * price[s] + carbon_weight * carbon[s]) / total for s in price}
    levels = sorted({round(vote, 9) for vote in votes.values()}, reverse=True)
    ranks = {level: rank for rank, level in enumerate(levels, 1)}
    return {site: (vote, ranks[round(vote, 9)]) for site, vote in votes.items()}


OBJECTIVES: Mapping[str, Callable[[CheckState], float]] = {
    "cost": _cost,
    "cluster_cost": _cluster_cost,
    "balance": _balance,
    "latency": lambda state: sum(each.latency_ms for each in state.admitted),
    "carbon": _carbon,
    "instances": lambda state: sum(not each.running for each in state.instances.values()),
    "preference": _preference,
}
