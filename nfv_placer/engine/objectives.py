"""Each objective of `Goal` as a measure to be made least."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import ArcWeights, Array, Network
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.model.policies import Subscriber


def cost(demand: Demand) -> LinearExpression:
    network = demand.network
    sites = demand.at_rates(network.site_price)
    if network.priced_functions:
        for number, vnf in enumerate(demand.vnfs):
            if vnf.function in network.priced_functions and not vnf.shared:
                sites[number] += network.function_price(vnf.function)
    if network.flat_price.free:
        return LinearExpression(sites, ((1.0, network.price),))
    flat = dict.fromkeys(range(len(demand.links)), ((1.0, network.flat_price),))
    return LinearExpression(sites, ((1.0, network.price),), flat)


def cluster_cost(demand: Demand) -> LinearExpression:
    measure = cost(demand)
    if demand.sketched or measure.sites is None:
        return measure
    runtimes = [vnf.runtime or "vm" for vnf in demand.vnfs]
    cluster = list(range(len(runtimes)))
    for source, target in demand.links:
        if max(source, target) < len(runtimes) and runtimes[source] == runtimes[target]:
            cluster = [cluster[source] if each == cluster[target] else each for each in cluster]
    return measure._replace(sites=measure.sites * len(set(cluster)))


def along(demand: Demand, path: tuple[int, ...], toll: ArcWeights) -> LinearExpression:
    """A toll summed along a path of nodes; for latency, with the nodes' own delays."""
    times: dict[int, float] = {}
    for step in pairwise(path):
        link = demand.link_number[step]
        times[link] = times.get(link, 0.0) + 1.0
    sites = None
    if toll is demand.network.latency and any(demand.delays):
        delays = [demand.delays[vnf] * path.count(vnf) for vnf in range(len(demand.vnfs))]
        sites = np.array(delays, dtype=float)[:, None].repeat(len(demand.network.sites), axis=1)
    return LinearExpression(sites, (), {link: ((count, toll),) for link, count in times.items()})


def latency(demand: Demand) -> LinearExpression:
    toll = demand.network.latency
    if not demand.service.chains:
        return LinearExpression(per_link=dict.fromkeys(range(len(demand.links)), ((1.0, toll),)))
    total = LinearExpression()
    for chain in demand.service.chains:
        total = total.plus(along(demand, demand.numbered(chain.path), toll), chain.share)
    return total


def carbon(demand: Demand) -> LinearExpression:
    return LinearExpression(demand.sizes[:, :, 0] * demand.network.carbon)


def balance(demand: Demand) -> LinearExpression:
    data = demand.data
    return LinearExpression(
        demand.sizes[:, :, 0] * data.site_congestion, ((1.0, data.link_congestion),)
    )


def preference(demand: Demand) -> LinearExpression:
    """Negated, since the best plan has the most of it."""
    graded = demand.data.problem.goal.preference_scale == "graded"
    sites = np.empty((len(demand.vnfs), len(demand.network.sites)))
    for number, vnf in enumerate(demand.vnfs):
        ranked = ranking(demand.network, demand.service.subscriber, vnf.function)
        sites[number] = -demand.shares.get(vnf.name, 1.0) * (
            ranked.votes if graded else ranked.two_level
        )
    return LinearExpression(sites)


def moves(demand: Demand) -> LinearExpression:
    """The VNFs that leave the site where they run now."""
    anchors = demand.data.problem.anchors.get(demand.service.name, {})
    sites = np.zeros((len(demand.vnfs), len(demand.network.sites)))
    for number, vnf in enumerate(demand.vnfs):
        if vnf.name in anchors:
            sites[number] = [site.name != anchors[vnf.name] for site in demand.network.sites]
    return LinearExpression(sites)


class Objective(NamedTuple):
    of_service: Callable[[Demand], LinearExpression]
    # A new shared instance's part at each site, given its booked vCPUs and its cost there.
    of_instance: Callable[[ProblemData, Array, Array], Array]


OBJECTIVES: Mapping[str, Objective] = {
    "cost": Objective(cost, lambda data, cpu, price: price),
    "cluster_cost": Objective(cluster_cost, lambda data, cpu, price: price),
    "balance": Objective(balance, lambda data, cpu, price: cpu * data.site_congestion),
    "latency": Objective(latency, lambda data, cpu, price: np.zeros_like(cpu)),
    "carbon": Objective(carbon, lambda data, cpu, price: cpu * data.network.carbon),
    "preference": Objective(preference, lambda data, cpu, price: np.zeros_like(cpu)),
    "instances": Objective(
        lambda _: LinearExpression(), lambda data, cpu, price: np.ones_like(cpu)
    ),
    "moves": Objective(moves, lambda data, cpu, price: np.zeros_like(cpu)),
}


class Ranking(NamedTuple):
    """By site: its vote, its rank from 0, and its grade on the two-level scale."""

    votes: Array
    ranks: NDArray[np.intp]
    two_level: Array


def ranking(network: Network, subscriber: Subscriber, function: str | None) -> Ranking:
    price, carbon = subscriber.prefer.get("price", 0.0), subscriber.prefer.get("carbon", 0.0)
    if function not in network.priced_functions:
        function = None

    def rank() -> Ranking:
        cheap = _merits(network.site_price[:, 0] + network.function_price(function))
        votes = (price * cheap + carbon * _merits(network.carbon)) / (price + carbon or 1.0)
        _, ranks = np.unique([-round(vote, 9) for vote in votes.tolist()], return_inverse=True)
        return Ranking(votes, ranks, np.maximum(1 - ranks / 2, 0.0))

    return network.remember(("ranking", price, carbon, function), rank)


def _merits(figures: Array) -> Array:
    lowest = figures.min(initial=np.inf)
    merits: Array = np.divide(lowest, figures, out=np.ones_like(figures), where=figures > 0)
    return merits
