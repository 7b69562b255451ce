"""The prices that the search for one service minimises, and the search for a Lagrange multiplier.

A pricing adds to the objective a price for each shared VNF, since instances belong to no service.
"""

from collections.abc import Callable
from functools import cache
from math import inf

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import Array
from nfv_placer.engine.request import Request
from nfv_placer.engine.sharing import SharedVnf

# Gives the expression to minimise for any variant of a service.
Pricing = Callable[[Request], LinearExpression]

MAX_MULTIPLIER_STEPS = 8


def marginal_pricing(allocation: Allocation) -> Pricing:
    """Each shared VNF pays what assigning it now would add. This estimate is not a bound."""

    def measure(request: Request) -> LinearExpression:
        prices = {
            vnf: allocation.marginal_instance_prices(SharedVnf(request, vnf))
            for vnf in request.shared_vnfs
        }
        return with_instance_prices(request, request.search_objective, prices)

    return measure


def lower_bound_pricing(allocation: Allocation) -> Pricing:
    """Each shared VNF pays its smallest share of an instance, so the services' sum is a bound."""
    only_service = len(allocation.data.problem.services) == 1

    @cache
    def measure(request: Request) -> LinearExpression:
        shared_vnfs = [SharedVnf(request, vnf) for vnf in request.shared_vnfs]
        prices = {}
        known = only_service and not request.relaxed
        for vnf in shared_vnfs:
            function_cpu = sum([each.cpu for each in shared_vnfs if each.function == vnf.function])
            prices[vnf.vnf] = allocation.min_instance_prices(vnf, function_cpu if known else inf)
        return with_instance_prices(request, request.search_objective, prices)

    return measure


def with_instance_prices(
    request: Request, measure: LinearExpression, prices: dict[int, Array]
) -> LinearExpression:
    """The expression plus, for each shared VNF, its price at each site."""
    if not prices:
        return measure
    sites = np.zeros(request.allowed.shape)
    for vnf, row in prices.items():
        sites[vnf] = row
    return measure.plus(LinearExpression(sites))


def best_multiplier(bound_at: Callable[[float], float], unpriced: float, limit: float) -> float:
    """Maximise a Lagrangian bound over one positive multiplier, by a geometric line search.

    Args:
        bound_at: The bound for a multiplier. It is concave.
        unpriced: The bound for a multiplier of 0.
        limit: The limit that is priced. With `unpriced`, it gives the first guess.
    """
    bound_at = cache(bound_at)
    guess = (abs(unpriced) or 1.0) / (abs(limit) or 1.0) / 4
    for ratio in 8.0, 2.0, 1.25:
        for step in ratio, 1 / ratio:
            start = guess
            for _ in range(MAX_MULTIPLIER_STEPS):
                if bound_at(guess * step) <= bound_at(guess):
                    break
                guess *= step
            if guess != start:
                break
    return guess
