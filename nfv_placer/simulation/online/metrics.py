"""Computes a run's metrics, in memory that does not grow with the number of requests."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import groupby, pairwise
from math import inf, log
from statistics import fmean
from typing import Any

from nfv_placer.engine.data.network import network_of
from nfv_placer.engine.objectives import ranking
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement
from nfv_placer.model.resources import NOTHING, combine
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage

# A metric is None where it is undefined, such as latency without chains.
Metrics = dict[str, float | None]

TOTALS = ("requests", "admitted", "turned_down", "revenue", "cost", "interrupted", "restored")
SHARES = (
    *("acceptance", "premium_acceptance", "best_effort_acceptance", "first_choice"),
    *("second_choice", "single_visit", "utilisation", "mean_utilisation", "link_utilisation"),
    "proved",
)
MEDIANS = ("median_network_cost", "median_solve_ms")
METRIC_NAMES = (
    *(*TOTALS, "revenue_over_cost", "mean_cost", "load_balancing_level", "instances", *SHARES),
    *("latency_ms", *MEDIANS, "solve_ms"),
)
# Medians come from a histogram with this ratio between adjacent bins.
BIN_RATIO = 1.002


class MetricsCollector:
    """Running totals, means and histograms. `state` is the result of `to_dict`."""

    def __init__(self, state: Mapping[str, Any]) -> None:
        self.sums: dict[str, float] = state.get("sums", {})
        self._weights: dict[str, float] = state.get("weights", {})
        self._bins = {name: Counter(dict(state.get(name, ()))) for name in MEDIANS}

    def add(self, name: str, amount: float | None, weight: float = 1) -> None:
        """Add a sample with that weight to a total or a mean. None is ignored."""
        if amount is not None:
            self.sums[name] = self.sums.get(name, 0) + amount * weight
            self._weights[name] = self._weights.get(name, 0) + weight

    def add_to_median(self, name: str, amount: float) -> None:
        """Add a sample to the histogram of a median."""
        self._bins[name][BIN_RATIO ** round(log(amount, BIN_RATIO)) if amount > 0 else 0.0] += 1

    def to_dict(self) -> dict[str, Any]:
        """The state, in the checkpoint's format."""
        bins = {name: list(counts.items()) for name, counts in self._bins.items()}
        return {"sums": self.sums, "weights": self._weights, **bins}

    def compute(self, infrastructure: Infrastructure, usage: Usage) -> Metrics:
        """Every metric, given the current usage."""
        found: Metrics = dict.fromkeys(METRIC_NAMES)
        found |= {name: total / self._weights[name] for name, total in self.sums.items()}
        found |= {name: self.sums.get(name, 0) for name in TOTALS}
        if cost := self.sums.get("cost"):
            found["revenue_over_cost"] = self.sums["revenue"] / cost
        found |= {name: _median(counts) for name, counts in self._bins.items()}
        return found | snapshot(infrastructure, usage)


def _median(counts: Counter[float]) -> float | None:
    remaining = counts.total() / 2
    for amount in sorted(counts):
        if (remaining := remaining - counts[amount]) <= 0:
            return amount
    return None


def snapshot(infrastructure: Infrastructure, usage: Usage) -> Metrics:
    """The metrics that depend only on the current usage.

    A site's load is the share of its vCPUs in use or, if any site is unlimited, their number.
    """
    sites = [site for site in infrastructure.sites.values() if site.capacity.cpu]
    loads = [usage.sites.get(site.name, NOTHING).cpu for site in sites]
    if all(site.capacity.cpu < inf for site in sites):
        loads = [cpu / site.capacity.cpu for cpu, site in zip(loads, sites, strict=True)]
    links = infrastructure.links.values()
    pools = {link.pool(end): link.capacity_mbps for link in links for end in (link.a, link.b)}
    offered = combine([site.capacity for site in infrastructure.sites.values()]).named
    used = combine(list(usage.sites.values())).named
    return {
        "load_balancing_level": max(loads) / fmean(loads) if any(loads) else 1.0,
        "utilisation": utilisation(infrastructure, usage),
        "link_utilisation": _used_share((usage.links.get(key, 0.0), pools[key]) for key in pools),
        "instances": len(usage.instances),
        **{f"utilisation.{name}": used.get(name, 0) / n for name, n in offered.items() if n},
    }


def utilisation(infrastructure: Infrastructure, usage: Usage) -> float | None:
    """The share of the limited vCPUs that is in use."""
    used, sites = usage.sites, infrastructure.sites
    return _used_share([(used.get(name, NOTHING).cpu, sites[name].capacity.cpu) for name in sites])


def _used_share(amounts: Iterable[tuple[float, float]]) -> float | None:
    """Total use over total capacity, for the (use, capacity) pairs that have a limit."""
    used = limit = 0.0
    for amount, capacity in amounts:
        if capacity < inf:
            used, limit = used + amount, limit + capacity
    return used / limit if limit else None


def latency_ms(placement: Placement) -> float | None:
    """The mean latency of a service's chains, or None if it has none."""
    chains = placement.chains
    return sum([chain.latency_ms for chain in chains]) / len(chains) if chains else None


def single_visit(placement: Placement) -> bool | None:
    """Whether no chain returns to a place that it has left. None if there are no chains."""
    routes = {(link.source, link.target): link.route for link in placement.links}
    for chain in placement.chains:
        stops = (place for step in pairwise(chain.path) for place in routes[step])
        visited = [place for place, _ in groupby(stops)]
        if len(visited) > len(set(visited)):
            return False
    return True if placement.chains else None


def choice_ranks(
    service: Service, placement: Placement, infrastructure: Infrastructure
) -> list[int]:
    """For each VNF, the rank of its site in the subscriber's preferences, from 0."""
    network, vnfs = network_of(infrastructure), service.vnfs
    ranks = {
        function: ranking(network, service.subscriber, function).ranks
        for function in {vnf.function for vnf in vnfs.values()}
    }
    return [
        ranks[vnfs[name].function].item(network.index[placed.site])
        for name, placed in placement.vnfs.items()
    ]
