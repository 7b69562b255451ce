"""Column generation. The master prices what is scarce, and each service answers with its best
embedding at those prices. Any prices give a bound.
"""

from collections.abc import Iterable, Mapping
from functools import partial
from math import inf

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.batch.master import Master, Scarce
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.data.linear_expression import LinearExpression
from nfv_placer.engine.data.network import ArcWeights
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.search_state import LagrangianBound
from nfv_placer.engine.sharing import SharedVnf
from nfv_placer.engine.single import QUICK, place_service
from nfv_placer.engine.single.pricing import Pricing, with_seats

# The mix is good enough when its value is within this share of the bound.
NEAR = 1e-3
# How much of the best prices so far is kept each round, which stops them from swinging.
INERTIA = 0.5

Prices = Mapping[Scarce, float]


class Market:
    """The services are given by number, each with its weight."""

    def __init__(
        self,
        room: Allocation,
        weights: Mapping[int, float],
        reward: float,
        known: Iterable[Embedding],
    ) -> None:
        self.room, self.weights = room, weights
        self.master = Master(room, weights, reward)
        for embedding in known:
            self.master.add(embedding)
        self.mix: list[tuple[float, Embedding]] = []
        # In the order of their bounds, the best last.
        self.quotes: list[LagrangianBound] = []
        self._prices: dict[Pricing, Prices] = {}

    @property
    def prices(self) -> Prices:
        return self._prices[self.quotes[-1].charge] if self.quotes else {}

    def rounds(self, most: int, clock: Clock) -> Iterable[None]:
        """Add columns until the mix is near its bound. It yields after each round."""
        master, inertia = self.master, 0.0
        while (solved := master.solve(self.room.data.problem.clock.remaining)) is not None:
            (value, duals), self.mix = solved, list(master.mix())
            weight = sum([share * each.request.weight for share, each in self.mix])
            value += master.reward * weight
            self.quotes.sort(key=partial(LagrangianBound.bound, weight=weight))
            near = self.quotes and value - self.quotes[-1].bound(weight) <= NEAR * abs(value)
            if near or (most := most - 1) < 0:
                return
            centre, known = self.prices, len(master)
            prices = {
                each: inertia * centre.get(each, 0.0) + (1 - inertia) * duals.get(each, 0.0)
                for each in {**centre, **duals}
            }
            if (quote := self.quote(prices, clock)) is None:
                return
            self.quotes.append(quote)
            yield
            if len(master) == known and not inertia:
                return
            inertia = INERTIA if len(master) > known else 0.0

    def quote(self, prices: Prices, clock: Clock, own: bool = True) -> LagrangianBound | None:
        """Ask each service for its best embedding at these prices, and add it to the master."""
        least, charge = {}, charge_at(self.room, prices, own)
        for index in self.weights:
            if clock.expired:
                return None
            found = place_service(self.room, index, charge, QUICK)
            least[index] = found.bound
            if found.embedding is not None:
                self.master.add(found.embedding)
        self._prices[charge] = prices
        worth = sum(self.master.capacity(each) * price for each, price in prices.items())
        return LagrangianBound(charge, least, self.weights, worth)


def charge_at(room: Allocation, prices: Prices, own: bool = True) -> Pricing:
    """What a request takes of each scarce thing at its price; with `own`, its guide too."""
    network = room.data.network
    rates, tolls = np.zeros_like(room.free_sites), np.zeros_like(room.free_pools)
    for scarce, price in prices.items():
        match scarce:
            case "site", (int(site), int(kind)):
                rates[site, kind] = price
            case "pool", (int(pool),):
                tolls[pool] = price
    congestion = ((1.0, ArcWeights(network, tolls[network.pool])),) if tolls.any() else ()
    sites = range(len(network.sites))

    def measure(request: Request) -> LinearExpression:
        charged = LinearExpression(request.at_rates(rates), congestion)
        if own:
            charged = request.guide.plus(charged)
        for name, capped in request.capped.items():
            charged = charged.plus(capped, prices.get(Scarce("cap", (name,)), 0.0))
        seats = {}
        for vnf, cpu in request.tenants.items():
            tenant = SharedVnf(request, vnf)
            each = [prices.get(Scarce("seats", (tenant.function, site)), 0.0) for site in sites]
            possible = room.least_seat_prices(tenant, inf) < inf
            seats[vnf] = np.where(possible, cpu * np.array(each), inf)
        return with_seats(request, charged, seats)

    return measure
