"""A large batch: price its capacity for a bound, then dive from the fractional mix to a plan."""

from collections.abc import Iterable
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.batch.column_generation import Market, charge_at
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.request import Embedding
from nfv_placer.engine.search_state import LagrangianBound, SearchState
from nfv_placer.engine.single import admit

MAX_ROUNDS, ROUNDS_IN_A_DIVE, MAX_AIMS = 80, 2, 3
# What admitting a unit of weight is worth, as a multiple of the dearest service.
REWARD = 30
# Each step of a dive books this share of the split services.
STRIDE = 0.3
# So many services from outside the mix follow a dive, in case room turns up for them.
RESERVES = 8


def generate(
    room: Allocation, state: SearchState, known: Iterable[Embedding], clock: Clock
) -> LagrangianBound | None:
    """Return the quote with the best bound."""
    columns = [*known, *state.best.placed.values()]
    dearest = max(abs(each.value) / each.request.weight for each in columns)
    weights = {index: state.weights[index] for index in state.hopeful}
    market = Market(room, weights, REWARD * (dearest or 1.0), columns)
    _settle(market, state, inf, clock.share(0.7))
    if not state.weight_proved:
        # With so large a reward, the prices are almost those of the weight alone.
        prices = {each: price / market.master.reward for each, price in market.prices.items()}
        if (quote := market.quote(prices, clock, own=False)) is not None:
            gains = (max(0.0, weights[index] - paid) for index, paid in quote.least.items())
            state.limit_weight(quote.worth + sum(gains))
    # The last bit of weight is dear, so what was not reached must not be paid for. A dive tends
    # to land a little below its aim, and then the next aims higher.
    for extra in range(MAX_AIMS if state.best.weight < sum(weights.values()) else 0):
        before = state.best
        if not clock.expired:
            _settle(market, state, before.weight + extra * min(weights.values()), clock)
        if state.best is not before and state.best.weight == before.weight:
            break
    return max(market.quotes, key=lambda each: each.bound(state.best.weight), default=None)


def _settle(market: Market, state: SearchState, most_weight: float, clock: Clock) -> None:
    market.master.limit_weight(most_weight)
    for _ in market.rounds(MAX_ROUNDS, clock.share(0.75)):
        state.report("pricing capacity")
    state.offer(_dive(market, most_weight, clock))
    for quote in market.quotes:
        state.limit_value(state.best.weight, quote.bound(state.best.weight))


def _dive(whole: Market, most_weight: float, clock: Clock) -> Allocation:
    """Book the surest columns, price what room is left for the others, and repeat."""
    allocation, market = whole.room.copy(), whole
    paid = whole.quotes[-1].least if whole.quotes else {}
    waiting = sorted(whole.weights, key=lambda index: paid.get(index, 0.0) / whole.weights[index])
    while _book_surest(allocation, market) and not clock.expired:
        waiting = [index for index in waiting if index not in allocation.placed]
        split = {each.request.index for _, each in market.mix} - allocation.placed.keys()
        weights = {index: whole.weights[index] for index in (*sorted(split), *waiting[:RESERVES])}
        known = (e for e in market.master if e.request.index in weights and allocation.has_room(e))
        market = Market(allocation.copy(), weights, whole.master.reward, known)
        market.master.limit_weight(most_weight - allocation.weight)
        # A service whose columns no longer fit needs one before the master can price anything.
        market.quote(whole.prices, clock)
        for _ in market.rounds(ROUNDS_IN_A_DIVE, clock):
            pass
    problem, charge = allocation.data.problem, charge_at(allocation, whole.prices)
    for index in waiting:
        if index not in allocation.placed and not problem.clock.expired:
            shared = any(vnf.shared for vnf in problem.services[index].vnfs.values())
            admit(allocation, index, None if shared else charge)
    return allocation


def _book_surest(allocation: Allocation, market: Market) -> bool:
    before = len(allocation.placed)
    split = {each.request.index for share, each in market.mix if share < 0.999}
    left = max(1, round(STRIDE * len(split)))
    for share, embedding in sorted(market.mix, key=lambda each: -each[0]):
        if left and embedding.request.index not in allocation.placed and allocation.add(embedding):
            left -= share < 0.999
    return len(allocation.placed) > before
