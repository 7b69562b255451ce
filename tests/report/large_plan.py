"""A random plan of any size, for drawing. No solver has to run."""

from itertools import islice, pairwise
from random import Random

import networkx as nx

from nfv_placer.model.demands import servers_of, traffic_of
from nfv_placer.model.goal import Goal
from nfv_placer.model.plan import (
    ChainReport,
    Cost,
    PlacedServer,
    PlacedVnf,
    Placement,
    Plan,
    Refusal,
    RoutedLink,
    Score,
    Suggestion,
)
from nfv_placer.simulation.generators import nestor


def large_plan(sites, services):
    """A plan and its infrastructure: Nestor's 200 hosts a site, and 10 to 20 VNFs a service."""
    infrastructure, random = nestor.infrastructure(1, sites), Random(1)
    graph = nx.Graph((link.a, link.b, {"link": link}) for link in infrastructure.links.values())
    decisions = {
        service.name: _placed(service, infrastructure, graph, random) if at % 20 else _refused()
        for at, service in enumerate(islice(nestor.requests(infrastructure, 1), services), 1)
    }
    costs = [each.cost.total for each in decisions.values() if isinstance(each, Placement)]
    scores = Score(sum(costs), 0.99 * sum(costs)), Score(len(costs), len(costs))
    return Plan("feasible", Goal(), *scores, decisions), infrastructure


def _refused():
    change = Suggestion("uplink", "max_latency", 2, 3.4, "raise max_latency of uplink to 3.4 ms")
    reason = "uplink needs max_latency of at least 3.4 ms; it is 2 ms"
    return Refusal(reason, "cannot_fit", ("uplink", "near_source"), (change,))


def _placed(service, infrastructure, graph, random):
    traffic = traffic_of(service)
    at = {name: endpoint.location for name, endpoint in service.endpoints.items()}
    path = nx.shortest_path(graph, *at.values())
    locations = [
        (site, f"h{random.randrange(200)}") for site in (path[0], path[len(path) // 2], path[-1])
    ]
    vnfs = {}
    for number, (name, vnf) in enumerate(service.vnfs.items()):
        at[name], host = locations[3 * number // len(service.vnfs)]
        [server] = servers_of(vnf, traffic.inbound[name])
        vnfs[name] = PlacedVnf(at[name], server.size, (PlacedServer(*server[:4], host),), host)
    links, network = [], 0.0
    for link, mbps in zip(service.links, traffic.links, strict=True):
        route = path[path.index(at[link.source]) : path.index(at[link.target]) + 1]
        steps = [graph.edges[step]["link"] for step in pairwise(route)]
        via, ms = tuple(step.name for step in steps), sum(step.latency_ms for step in steps)
        links.append(RoutedLink(link.source, link.target, mbps, tuple(route), via, ms))
        network += sum(step.price * mbps for step in steps)
    ms = sum(link.latency_ms for link in links)
    chain = ChainReport("uplink", service.chains[0].path, ms, 0, round(ms + random.uniform(1, 9)))
    cpu = sum(infrastructure.sites[vnf.site].price.of(vnf.size) for vnf in vnfs.values())
    return Placement(vnfs, tuple(links), (chain,), Cost(cpu, network=network))
