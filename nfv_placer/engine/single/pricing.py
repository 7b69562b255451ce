"""What a search charges a service: its guide, plus something for the instances that it needs."""

from collections.abc import Callable
from functools import cache
from math import inf

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import Array
from nfv_placer.engine.request import Request
from nfv_placer.engine.sharing import SharedVnf

# What a search makes least, for any variant of the service.
Pricing = Callable[[Request], LinearExpression]


def marginal(room: Allocation) -> Pricing:
    """Each tenant pays what seating it alone would add now. It guides well, but bounds nothing."""

    def measure(request: Request) -> LinearExpression:
        prices = {vnf: room.seat_prices(SharedVnf(request, vnf)) for vnf in request.tenants}
        return with_seats(request, request.guide, prices)

    return measure


def least(room: Allocation) -> Pricing:
    """Each tenant pays its least share of an instance, so the services' sum is a bound."""
    only_service = len(room.data.problem.services) == 1

    @cache
    def measure(request: Request) -> LinearExpression:
        tenants = [SharedVnf(request, vnf) for vnf in request.tenants]
        prices = {}
        for tenant in tenants:
            fellows = sum([each.cpu for each in tenants if each.function == tenant.function])
            known = only_service and not request.sketched
            prices[tenant.vnf] = room.least_seat_prices(tenant, fellows if known else inf)
        return with_seats(request, request.guide, prices)

    return measure


def with_seats(
    request: Request, measure: LinearExpression, prices: dict[int, Array]
) -> LinearExpression:
    if not prices:
        return measure
    sites = np.zeros(request.allowed.shape)
    for vnf, row in prices.items():
        sites[vnf] = row
    return measure.plus(LinearExpression(sites))
