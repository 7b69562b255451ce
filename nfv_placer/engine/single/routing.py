"""Routes for VNFs whose sites are chosen, where the shortest ones overload a link or a limit."""

from collections.abc import Sequence
from math import inf

import numpy as np

from nfv_placer.engine.constraints import exceeds, within_limits
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.metric import Metric
from nfv_placer.engine.request import Embedding
from nfv_placer.engine.single.subproblem import Subproblem


def reroute(subproblem: Subproblem, sites: Sequence[int]) -> float:
    """Offer these sites with the best routes that can be found. Return as `Task.offer` does."""
    cheap = _routed(subproblem, sites, subproblem.measure, subproblem.metrics)
    value = subproblem.offer(cheap)
    if cheap is None or value < inf:
        return value
    limits = [limit for limit in subproblem.breaks(cheap) if not limit.measure.ignores_routes]
    if not limits:
        return inf
    pressure = LinearExpression()
    for limit in limits:
        pressure = pressure.plus(limit.measure._replace(sites=None), 1 / (abs(limit.most) or 1.0))
    safe = _routed(subproblem, sites, pressure, subproblem.metrics_of(pressure))
    if safe is None or (value := subproblem.offer(safe)) == inf:
        return inf
    # Give each link its cheap route back, where the limits leave room for it.
    routes = list(safe.routes)
    for link in np.argsort(subproblem.request.traffic, kind="stable")[::-1].tolist():
        if routes[link] != cheap.routes[link]:
            trial = [*routes[:link], cheap.routes[link], *routes[link + 1 :]]
            if (reached := subproblem.offer(Embedding(subproblem.request, sites, trial))) < value:
                routes, value = trial, reached
    return value


def _routed(
    subproblem: Subproblem,
    sites: Sequence[int],
    measure: LinearExpression,
    metrics: Sequence[Metric],
) -> Embedding | None:
    """The heaviest link first, each on its shortest route among the arcs that still have room."""
    request, network = subproblem.request, subproblem.request.network
    places, traffic = [*sites, *request.anchors], request.traffic
    free = subproblem.room.free_pools.copy()
    routes: list[tuple[int, ...]] = [()] * len(traffic)
    for link in sorted(range(len(traffic)), key=lambda link: -traffic[link]):
        source, target = (places[node] for node in request.links[link])
        route, mbps = metrics[link].route(source, target), traffic[link]
        if route and any(exceeds(mbps, free.item(network.pools[arc])) for arc in route):
            blocked = ~within_limits(np.array(mbps), free[network.pool])
            route = Metric(network, measure.by_link(traffic)[link], blocked).route(source, target)
        if route is None:
            return None
        for arc in route:
            free[network.pools[arc]] -= mbps
        routes[link] = route
    return Embedding(request, sites, routes)
