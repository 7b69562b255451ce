"""Each objective of `Goal` as a linear expression to minimise."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.metric import Terms
from nfv_placer.engine.data.network import ArcWeights, Array, Network, Numbers
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.model.policies import Subscriber


def cost(demand: Demand) -> LinearExpression:
    """Every price that the service pays itself. Shared instances are priced separately."""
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


def clusters(demand: Demand) -> list[int]:
    """A label for each VNF. VNFs of one runtime that links connect have the same label."""
    runtimes = [vnf.runtime or "vm" for vnf in demand.vnfs]
    labels = list(range(len(runtimes)))
    for source, target in demand.links:
        if max(source, target) < len(runtimes) and runtimes[source] == runtimes[target]:
            labels = [labels[source] if each == labels[target] else each for each in labels]
    return labels


def cluster_cost(demand: Demand) -> LinearExpression:
    """The cost, with the sites' part multiplied by the number of clusters (Sahhaf et al.)."""
    measure = cost(demand)
    if demand.relaxed or measure.sites is None:
        return measure
    return measure._replace(sites=measure.sites * len(set(clusters(demand))))


def path_sum(demand: Demand, path: tuple[int, ...], arcs: ArcWeights) -> LinearExpression:
    """The sum of arc weights along a path of nodes. Latency includes the nodes' own delays."""
    per_link: dict[int, Terms] = {}
    once = ((1.0, arcs),)
    for link in map(demand.link_number.__getitem__, pairwise(path)):
        per_link[link] = ((per_link[link][0][0] + 1, arcs),) if link in per_link else once
    sites = None
    if arcs is demand.network.latency and any(demand.delays):
        delays = [demand.delays[vnf] * path.count(vnf) for vnf in range(len(demand.vnfs))]
        sites = np.array(delays, dtype=float)[:, None].repeat(len(demand.network.sites), axis=1)
    return LinearExpression(sites, (), per_link)


def latency(demand: Demand) -> LinearExpression:
    """The sum of the chains' latencies or, without chains, of the links' latencies."""
    arcs = demand.network.latency
    if not demand.service.chains:
        return LinearExpression(per_link=dict.fromkeys(range(len(demand.links)), ((1.0, arcs),)))
    total = LinearExpression()
    for chain in demand.service.chains:
        total = total.plus(path_sum(demand, demand.numbered(chain.path), arcs), chain.share)
    return total


def carbon(demand: Demand) -> LinearExpression:
    """The booked vCPUs times each site's emissions."""
    return LinearExpression(demand.sizes[:, :, 0] * demand.network.carbon)


def balance(demand: Demand) -> LinearExpression:
    """The booked vCPUs and traffic times the congestion weights (Nestor's Min-W)."""
    data = demand.data
    return LinearExpression(
        demand.sizes[:, :, 0] * data.site_congestion, ((1.0, data.link_congestion),)
    )


def preference(demand: Demand) -> LinearExpression:
    """The subscriber's scores for the sites, negated because they are to be maximised."""
    graded = demand.data.problem.goal.preference_scale == "graded"
    sites = np.empty((len(demand.vnfs), len(demand.network.sites)))
    for number, vnf in enumerate(demand.vnfs):
        ranked = ranking(demand.network, demand.service.subscriber, vnf.function)
        sites[number] = -demand.shares.get(vnf.name, 1.0) * (
            ranked.votes if graded else ranked.two_level
        )
    return LinearExpression(sites)


def moves(demand: Demand) -> LinearExpression:
    """The number of VNFs that leave the site where they run now."""
    current = demand.data.problem.anchors.get(demand.service.name, {})
    sites = np.zeros((len(demand.vnfs), len(demand.network.sites)))
    for number, vnf in enumerate(demand.vnfs):
        if vnf.name in current:
            sites[number] = [site.name != current[vnf.name] for site in demand.network.sites]
    return LinearExpression(sites)


class Objective(NamedTuple):
    """An objective's terms for a service and for a shared instance."""

    of_service: Callable[[Demand], LinearExpression]
    # A new shared instance's term at each site, given its booked vCPUs and its cost there.
    of_instance: Callable[[ProblemData, Array, Array], Array] = lambda data, cpu, price: 0.0 * cpu


OBJECTIVES: Mapping[str, Objective] = {
    "cost": Objective(cost, lambda data, cpu, price: price),
    "cluster_cost": Objective(cluster_cost, lambda data, cpu, price: price),
    "balance": Objective(balance, lambda data, cpu, price: cpu * data.site_congestion),
    "latency": Objective(latency),
    "carbon": Objective(carbon, lambda data, cpu, price: cpu * data.network.carbon),
    "preference": Objective(preference),
    "instances": Objective(
        lambda _: LinearExpression(), lambda data, cpu, price: np.ones_like(cpu)
    ),
    "moves": Objective(moves),
}


class SiteRanking(NamedTuple):
    """For each site: its score, its rank from 0, and its score on the two-level scale."""

    votes: Array
    ranks: Numbers
    two_level: Array


def ranking(network: Network, subscriber: Subscriber, function: str | None) -> SiteRanking:
    """Rank the sites for a function by the subscriber's weights for price and carbon."""
    price, carbon = subscriber.prefer.get("price", 0.0), subscriber.prefer.get("carbon", 0.0)
    if function not in network.priced_functions:
        function = None

    def rank() -> SiteRanking:
        cheap = _relative_scores(network.site_price[:, 0] + network.function_price(function))
        votes = (price * cheap + carbon * _relative_scores(network.carbon)) / (
            price + carbon or 1.0
        )
        _, ranks = np.unique([-round(vote, 9) for vote in votes.tolist()], return_inverse=True)
        return SiteRanking(votes, ranks, np.maximum(1 - ranks / 2, 0.0))

    return network.cached(("ranking", price, carbon, function), rank)


def _relative_scores(figures: Array) -> Array:
    lowest = figures.min(initial=np.inf)
    scores: Array = np.divide(lowest, figures, out=np.ones_like(figures), where=figures > 0)
    return scores
