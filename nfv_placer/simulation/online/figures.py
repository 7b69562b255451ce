"""What a run has come to so far. Its size does not grow with the number of requests."""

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
from nfv_placer.model.resources import NOTHING
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage

# A figure is None where it has no meaning, such as latency without chains.
Figures = dict[str, float | None]

TOTALS = ("requests", "admitted", "turned_down", "revenue", "cost", "interrupted", "restored")
SHARES = (
    *("acceptance", "premium_acceptance", "best_effort_acceptance", "first_choice"),
    *("second_choice", "single_visit", "utilisation", "mean_utilisation", "link_utilisation"),
    "proved",
)
MEDIANS = ("median_network_cost", "median_solve_ms")
NAMES = (
    *(*TOTALS, "revenue_over_cost", "mean_cost", "load_balancing_level", "instances", *SHARES),
    *("latency_ms", *MEDIANS, "solve_ms"),
)
# The only figures that differ between two runs of one seed.
TIMINGS = ("solve_ms", "median_solve_ms")
# Medians come from a histogram whose bins are this far apart.
BIN = 1.002


class Counts:
    def __init__(self, saved: Mapping[str, Any] | None = None) -> None:
        saved = saved or {}
        self.sums: dict[str, float] = saved.get("sums", {})
        self._weights: dict[str, float] = saved.get("weights", {})
        self._bins = {name: Counter(dict(saved.get(name, ()))) for name in MEDIANS}

    def add(self, name: str, amount: float | None, times: float = 1) -> None:
        """To a total, or to a mean in which it counts so many times."""
        if amount is not None:
            self.sums[name] = self.sums.get(name, 0) + amount * times
            self._weights[name] = self._weights.get(name, 0) + times

    def rank(self, name: str, amount: float) -> None:
        self._bins[name][BIN ** round(log(amount, BIN)) if amount > 0 else 0.0] += 1

    def saved(self) -> dict[str, Any]:
        bins = {name: list(counts.items()) for name, counts in self._bins.items()}
        return {"sums": self.sums, "weights": self._weights, **bins}

    def figures(self, infrastructure: Infrastructure, usage: Usage) -> Figures:
        found: Figures = dict.fromkeys(NAMES)
        found |= {name: total / self._weights[name] for name, total in self.sums.items()}
        found |= {name: self.sums.get(name, 0) for name in TOTALS}
        if cost := self.sums.get("cost"):
            found["revenue_over_cost"] = self.sums["revenue"] / cost
        found |= {name: _median(counts) for name, counts in self._bins.items()}
        return found | present(infrastructure, usage)


def _median(counts: Counter[float]) -> float | None:
    left = counts.total() / 2
    for amount in sorted(counts):
        if (left := left - counts[amount]) <= 0:
            return amount
    return None


def present(infrastructure: Infrastructure, usage: Usage) -> Figures:
    """A site's load is the share of its vCPUs in use; their number, if some site has no limit."""
    sites = [site for site in infrastructure.sites.values() if site.capacity.cpu]
    loads = [usage.sites.get(site.name, NOTHING).cpu for site in sites]
    if all(site.capacity.cpu < inf for site in sites):
        loads = [cpu / site.capacity.cpu for cpu, site in zip(loads, sites, strict=True)]
    pools = {
        link.pool(end): link.capacity_mbps
        for link in infrastructure.links.values()
        for end in (link.a, link.b)
    }
    return {
        "load_balancing_level": max(loads) / fmean(loads) if any(loads) else 1.0,
        "utilisation": utilisation(infrastructure, usage),
        "link_utilisation": _share((usage.links.get(key, 0.0), pools[key]) for key in pools),
        "instances": len(usage.instances),
    }


def utilisation(infrastructure: Infrastructure, usage: Usage) -> float | None:
    used, sites = usage.sites, infrastructure.sites
    return _share([(used.get(name, NOTHING)[0], sites[name].capacity[0]) for name in sites])


def _share(amounts: Iterable[tuple[float, float]]) -> float | None:
    """What is used of all that is limited."""
    used = limit = 0.0
    for amount, capacity in amounts:
        if capacity < inf:
            used, limit = used + amount, limit + capacity
    return used / limit if limit else None


def latency_ms(placement: Placement) -> float | None:
    chains = placement.chains
    return sum([chain.latency_ms for chain in chains]) / len(chains) if chains else None


def single_visit(placement: Placement) -> bool | None:
    """Whether no chain comes back to a place that it has left."""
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
    """For each VNF, its site's rank with the subscriber, from 0."""
    network, vnfs = network_of(infrastructure), service.vnfs
    ranks = {
        function: ranking(network, service.subscriber, function).ranks
        for function in {vnf.function for vnf in vnfs.values()}
    }
    return [
        ranks[vnfs[name].function].item(network.index[placed.site])
        for name, placed in placement.vnfs.items()
    ]
