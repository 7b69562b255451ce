"""Each objective of `Goal` as a measure to be made least."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.ground.estate import Estate
from nfv_placer.engine.ground.network import Array, Toll
from nfv_placer.engine.terms.demand import Demand
from nfv_placer.engine.terms.measure import Measure
from nfv_placer.engine.terms.preference import ranking


def cost(demand: Demand) -> Measure:
    network = demand.network
    sites = demand.at_rates(network.site_price)
    if network.priced_functions:
        for number, vnf in enumerate(demand.vnfs):
            if vnf.function in network.priced_functions and not vnf.shared:
                sites[number] += network.function_price(vnf.function)
    if network.flat_price.free:
        return Measure(sites, ((1.0, network.price),))
    flat = dict.fromkeys(range(len(demand.links)), ((1.0, network.flat_price),))
    return Measure(sites, ((1.0, network.price),), flat)


def cluster_cost(demand: Demand) -> Measure:
    measure = cost(demand)
    if demand.sketched or measure.sites is None:
        return measure
    runtimes = [vnf.runtime or "vm" for vnf in demand.vnfs]
    cluster = list(range(len(runtimes)))
    for source, target in demand.links:
        if max(source, target) < len(runtimes) and runtimes[source] == runtimes[target]:
            cluster = [cluster[source] if each == cluster[target] else each for each in cluster]
    return measure._replace(sites=measure.sites * len(set(cluster)))


def along(demand: Demand, path: tuple[int, ...], toll: Toll) -> Measure:
    """A toll summed along a path of nodes; for latency, with the nodes' own delays."""
    times: dict[int, float] = {}
    for step in pairwise(path):
        link = demand.link_number[step]
        times[link] = times.get(link, 0.0) + 1.0
    sites = None
    if toll is demand.network.latency and any(demand.delays):
        delays = [demand.delays[vnf] * path.count(vnf) for vnf in range(len(demand.vnfs))]
        sites = np.array(delays, dtype=float)[:, None].repeat(len(demand.network.sites), axis=1)
    return Measure(sites, (), {link: ((count, toll),) for link, count in times.items()})


def latency(demand: Demand) -> Measure:
    toll = demand.network.latency
    if not demand.service.chains:
        return Measure(per_link=dict.fromkeys(range(len(demand.links)), ((1.0, toll),)))
    total = Measure()
    for chain in demand.service.chains:
        total = total.plus(along(demand, demand.numbered(chain.path), toll), chain.share)
    return total


def carbon(demand: Demand) -> Measure:
    return Measure(demand.sizes[:, :, 0] * demand.network.carbon)


def balance(demand: Demand) -> Measure:
    estate = demand.estate
    return Measure(demand.sizes[:, :, 0] * estate.site_strain, ((1.0, estate.link_strain),))


def preference(demand: Demand) -> Measure:
    """Negated, since the best plan has the most of it."""
    graded = demand.estate.problem.goal.preference_scale == "graded"
    sites = np.empty((len(demand.vnfs), len(demand.network.sites)))
    for number, vnf in enumerate(demand.vnfs):
        ranked = ranking(demand.network, demand.service.subscriber, vnf.function)
        sites[number] = -demand.shares.get(vnf.name, 1.0) * (
            ranked.votes if graded else ranked.two_level
        )
    return Measure(sites)


def moves(demand: Demand) -> Measure:
    """The VNFs that leave the site where they run now."""
    anchors = demand.estate.problem.anchors.get(demand.service.name, {})
    sites = np.zeros((len(demand.vnfs), len(demand.network.sites)))
    for number, vnf in enumerate(demand.vnfs):
        if vnf.name in anchors:
            sites[number] = [site.name != anchors[vnf.name] for site in demand.network.sites]
    return Measure(sites)


class Objective(NamedTuple):
    of_service: Callable[[Demand], Measure]
    # A new shared instance's part at each site, given its booked vCPUs and its cost there.
    of_instance: Callable[[Estate, Array, Array], Array]


OBJECTIVES: Mapping[str, Objective] = {
    "cost": Objective(cost, lambda estate, cpu, price: price),
    "cluster_cost": Objective(cluster_cost, lambda estate, cpu, price: price),
    "balance": Objective(balance, lambda estate, cpu, price: cpu * estate.site_strain),
    "latency": Objective(latency, lambda estate, cpu, price: np.zeros_like(cpu)),
    "carbon": Objective(carbon, lambda estate, cpu, price: cpu * estate.network.carbon),
    "preference": Objective(preference, lambda estate, cpu, price: np.zeros_like(cpu)),
    "instances": Objective(lambda _: Measure(), lambda estate, cpu, price: np.ones_like(cpu)),
    "moves": Objective(moves, lambda estate, cpu, price: np.zeros_like(cpu)),
}
