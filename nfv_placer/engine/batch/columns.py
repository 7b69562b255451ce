"""Column generation. The master prices what is scarce, and each service answers with its best
embedding at those prices. Any prices give a bound, and the last mix is rounded to a plan.
"""

from collections.abc import Iterable, Mapping
from math import inf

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
# The master's value is near enough to the bound when it is within this share of it.
NEAR = 5e-4
# How much of the best prices so far is kept each round, which stops them from swinging.
INERTIA = 0.5

Prices = Mapping[Scarce, float]


def generate(
    room: Allocation, standing: Standing, known: Iterable[Embedding], clock: Clock
) -> None:
    master = Master(room)
    for embedding in (*known, *standing.best.placed.values()):
        master.add(embedding)
    if not standing.weight_proved:
        _converge(master, standing, clock.share(0.5))
    for embedding in standing.best.placed.values():
        master.add(embedding)
    master.require(standing.best.weight)
    _converge(master, standing, clock)


def _converge(master: Master, standing: Standing, clock: Clock) -> None:
    room, weight = master.room, standing.best.weight
    centre: Prices = {}
    best, inertia = -inf, 0.0
    mix: list[tuple[float, Embedding]] = []
    for _ in range(MOST_ROUNDS):
        if clock.expired or (solved := master.solve(clock.remaining)) is None:
            break
        value, duals = solved
        mix = list(master.mix())
        if value - best <= NEAR * abs(value):
            break
        prices = {
            each: inertia * centre.get(each, 0.0) + (1 - inertia) * duals.get(each, 0.0)
            for each in {**centre, **duals}
        }
        answer = _answer(master, standing, _charge(room, prices, not master.weighing), clock)
        if answer is None:
            break
        least, news = answer
        bound = -sum(price * master.capacity(each) for each, price in prices.items())
        if master.weighing:
            bound += sum(min(0.0, a - b) for a, b in zip(least, standing.weights, strict=True))
            standing.limit_weight(-bound)
        else:
            bound += least_total(least, standing.weights, weight)
            standing.limit_value(weight, bound)
        if bound > best:
            best, centre = bound, prices
        standing.report("pricing capacity")
        if not news and not inertia:
            break
        inertia = INERTIA if news else 0.0
    standing.offer(_rounded(room, standing, mix, centre if not master.weighing else {}))


def _answer(
    master: Master, standing: Standing, charge: Pricing, clock: Clock
) -> tuple[list[float], int] | None:
    """A bound for each service at these prices, and the number of new columns."""
    least, news = list(standing.alone), 0
    for index in standing.hopeful:
        if clock.expired:
            return None
        ceiling = standing.weights[index] if master.weighing else inf
        found = place_service(master.room, index, charge, QUICK, ceiling)
        least[index] = found.bound
        news += found.embedding is not None and master.add(found.embedding)
    return least, news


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
