"""Column generation. The master prices what is scarce, and each service answers with its best
embedding at those prices. Any prices give a bound, and the last mix is rounded to a plan.
"""

from collections.abc import Iterable, Mapping
from math import inf
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.batch.master import Master, Scarce
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.measure import Measure
from nfv_placer.engine.network import Toll
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.sharing import Tenant
from nfv_placer.engine.single import QUICK, admit, place_service
from nfv_placer.engine.single.pricing import Pricing, with_seats
from nfv_placer.engine.standing import Standing, least_total

MOST_ROUNDS = 80
# What admitting a unit of weight is worth, as a multiple of the dearest service.
REWARD = 30
# The master's value is near enough to the bound when it is within this share of it.
NEAR = 1e-3
# How much of the best prices so far is kept each round, which stops them from swinging.
INERTIA = 0.5

Prices = Mapping[Scarce, float]


class Quote(NamedTuple):
    """At some prices, the least that each service pays, and what all that is scarce would fetch."""

    prices: Prices
    least: list[float]
    worth: float

    def bound(self, weights: list[float], weight: float) -> float:
        return least_total(self.least, weights, weight) - self.worth


def generate(
    room: Allocation, standing: Standing, known: Iterable[Embedding], clock: Clock
) -> None:
    columns = [*known, *standing.best.placed.values()]
    dearest = max(abs(each.value) / each.request.weight for each in columns)
    master = Master(room, REWARD * (dearest or 1.0))
    for embedding in columns:
        master.add(embedding)
    quotes: list[Quote] = []
    _converge(master, standing, quotes, clock.share(0.6))
    if not standing.weight_proved and quotes:
        # With so large a reward, the prices are almost those of the weight alone.
        prices = {each: price / master.reward for each, price in quotes[-1].prices.items()}
        if (quote := _quote(master, standing, prices, clock, own=False)) is not None:
            gains = (
                max(0.0, w - paid) for w, paid in zip(standing.weights, quote.least, strict=True)
            )
            standing.limit_weight(quote.worth + sum(gains))
    if standing.best.weight < standing.most_weight:
        # The last bit of weight is dear, so what was not reached must not be paid for.
        master.limit_weight(standing.best.weight)
        _converge(master, standing, quotes, clock)


def _converge(master: Master, standing: Standing, quotes: list[Quote], clock: Clock) -> None:
    """Add columns until the mix is near its bound, and round it. The best quote ends up last."""
    weights, inertia = standing.weights, 0.0
    mix: list[tuple[float, Embedding]] = []
    for _ in range(MOST_ROUNDS):
        if (solved := master.solve(standing.problem.clock.remaining)) is None:
            break
        (value, duals), mix = solved, list(master.mix())
        weight = sum([share * each.request.weight for share, each in mix])
        value += master.reward * weight
        quotes.sort(key=lambda quote: quote.bound(weights, weight))  # noqa: B023
        centre = quotes[-1].prices if quotes else {}
        if quotes and value - quotes[-1].bound(weights, weight) <= NEAR * abs(value):
            break
        prices = {
            each: inertia * centre.get(each, 0.0) + (1 - inertia) * duals.get(each, 0.0)
            for each in {**centre, **duals}
        }
        known = len(master)
        if (quote := _quote(master, standing, prices, clock)) is None:
            break
        quotes.append(quote)
        standing.report("pricing capacity")
        if len(master) == known and not inertia:
            break
        inertia = INERTIA if len(master) > known else 0.0
    standing.offer(_rounded(master.room, standing, mix, quotes[-1].prices if quotes else {}))
    for quote in quotes:
        standing.limit_value(standing.best.weight, quote.bound(weights, standing.best.weight))


def _quote(
    master: Master, standing: Standing, prices: Prices, clock: Clock, own: bool = True
) -> Quote | None:
    """Ask each service for its best embedding at these prices, and add it to the master."""
    least, charge = list(standing.alone), _charge(master.room, prices, own)
    for index in standing.hopeful:
        if clock.expired:
            return None
        found = place_service(master.room, index, charge, QUICK)
        least[index] = found.bound
        if found.embedding is not None:
            master.add(found.embedding)
    return Quote(
        prices, least, sum(master.capacity(each) * price for each, price in prices.items())
    )


def _charge(room: Allocation, prices: Prices, own: bool) -> Pricing:
    """What a request takes of each scarce thing at its price; with `own`, its guide too."""
    network = room.estate.network
    rates, tolls = np.zeros_like(room.free_sites), np.zeros_like(room.free_pools)
    for (kind, key), price in prices.items():
        if kind in ("site", "pool"):
            (rates if kind == "site" else tolls)[key] = price  # type: ignore[index]
    congestion = ((1.0, Toll(network, tolls[network.pool])),) if tolls.any() else ()
    sites = range(len(network.sites))

    def measure(request: Request) -> Measure:
        charged = Measure(request.at_rates(rates), congestion)
        if own:
            charged = request.guide.plus(charged)
        for name, capped in request.capped.items():
            charged = charged.plus(capped, prices.get(Scarce("cap", (name,)), 0.0))
        seats = {}
        for vnf, cpu in request.tenants.items():
            tenant = Tenant(request, vnf)
            each = [prices.get(Scarce("seats", (tenant.function, site)), 0.0) for site in sites]
            possible = room.least_seat_prices(tenant, inf) < inf
            seats[vnf] = np.where(possible, cpu * np.array(each), inf)
        return with_seats(request, charged, seats)

    return measure


def _rounded(
    room: Allocation, standing: Standing, mix: list[tuple[float, Embedding]], prices: Prices
) -> Allocation:
    """Book the mix, largest shares first. Whoever is left goes where the prices point."""
    allocation = room.copy()
    shares = dict.fromkeys(standing.hopeful, 0.0)
    for share, embedding in sorted(mix, key=lambda each: -each[0]):
        shares[embedding.request.index] += share
        if embedding.request.index not in allocation.placed and share > 0.25:
            allocation.add(embedding)
    charge = _charge(allocation, prices, own=True)
    for index in sorted(
        shares, key=lambda index: (-round(shares[index], 3), -standing.weights[index])
    ):
        if index not in allocation.placed and not standing.problem.clock.expired:
            service = standing.problem.services[index]
            shared = any(vnf.shared for vnf in service.vnfs.values())
            admit(allocation, index, None if shared else charge)
    return allocation
