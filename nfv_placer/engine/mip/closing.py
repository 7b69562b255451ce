"""Closing a gap: first the most weight, then the best value at that weight."""

from collections.abc import Iterator, Sequence
from itertools import count
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.mip.blocks import Grain
from nfv_placer.engine.mip.domains import Domain
from nfv_placer.engine.mip.formulation import Detail, Formulation
from nfv_placer.engine.request import Request
from nfv_placer.engine.search_state import LagrangianBound, SearchState
from nfv_placer.engine.single import Subproblem, admit
from nfv_placer.engine.single.routing import reroute

# After this many solutions that lacked detail, every request is routed.
LAZY_ROUNDS = 6
# A larger programme would take gigabytes, and not finish.
MAX_VARIABLES = 200_000


def close_task(subproblem: Subproblem) -> None:
    """Finish the search for one request that has no tenants."""
    request, room = subproblem.request, subproblem.room
    clock = room.data.problem.clock
    if clock.expired:
        return
    domain = Domain(subproblem)
    if domain.empty:
        subproblem.bound = max(subproblem.bound, subproblem.target)
        return
    start = room.copy()
    if subproblem.best is not None:
        start.book(subproblem.best)
    detail = Detail({request: Grain.ROUTES})
    for found, bound in _solutions(room, [domain], detail, start, request.weight, clock):
        subproblem.bound = max(subproblem.bound, min(bound, subproblem.target))
        if (embedding := found.placed.get(request.index)) is not None:
            subproblem.offer(embedding)
            reroute(subproblem, embedding.sites)


def close_batch(
    room: Allocation,
    requests: Sequence[Request],
    state: SearchState,
    quote: LagrangianBound,
    clock: Clock,
    complete: bool,
) -> None:
    """Unless the requests are `complete`, with every variant, nothing is proved."""
    detail = Detail()
    for request in requests:
        if not all(measure.ignores_routes for measure in request.capped.values()):
            detail.grains[request] = Grain.ROUTES
    domains = None
    if not state.weight_proved:
        state.report("admitting the most")
        domains = [Domain(Subproblem(each, quote.charge(each), room)) for each in requests]
        for found, bound in _solutions(room, domains, detail, state.best, None, clock.share(0.7)):
            state.offer(found)
            state.limit_weight(-bound if complete else inf)
            if state.weight_proved:
                break
    if state.proved or not state.best.placed or clock.expired:
        return
    state.report("proving the best")
    weight, value = state.best.weight, state.best.value
    routed = [each for each in requests if not each.objective.ignores_routes]
    detail.grains |= dict.fromkeys(routed, Grain.ROUTES)
    if routed or domains is None:
        # In a better plan, no service pays more above its least than the whole gap.
        gap = max(0.0, value - quote.bound(weight)) + 1e-6 * max(1.0, abs(value)) if routed else inf
        domains = [
            Domain(Subproblem(each, quote.charge(each), room, quote.least[each.index] + gap))
            for each in requests
        ]
    for found, bound in _solutions(room, domains, detail, state.best, weight, clock):
        state.offer(found)
        state.limit_value(weight, min(bound, state.best.value) if complete else -inf)
        if gap_closed(state.least_value, state.best.value):
            break
        state.report("proving the best")


def _solutions(
    room: Allocation,
    domains: Sequence[Domain],
    detail: Detail,
    start: Allocation,
    weight: float | None,
    clock: Clock,
) -> Iterator[tuple[Allocation, float]]:
    """Solve in ever more detail for the least value at that weight or, with None, for the least
    negated weight. Each allocation is sound, and comes with a bound.
    """
    domains = [domain for domain in domains if not domain.empty]
    for rounds in count(1):
        size = sum(each.size(detail.grains.get(each.request) is Grain.ROUTES) for each in domains)
        if clock.expired or size > MAX_VARIABLES:
            return
        formulation = Formulation(room, domains, detail)
        if weight is None:
            objective = [(variable, -each) for variable, each in formulation.weight]
        else:
            objective = formulation.value
            formulation.programme.row(formulation.weight, least=weight * (1 - 1e-9))
        hint = formulation.hint(start) if start.placed else None
        values, bound = formulation.programme.minimise(objective, clock, hint)
        if values is None or (weight is None and gap_closed(bound, -start.weight)):
            yield room, bound
            return
        known = detail.amount
        found, left_out = formulation.allocation(values)
        for index in left_out:
            admit(found, index)
        yield found, bound
        if detail.amount == known:
            return
        start = found if found.beats(start) else start
        if rounds == LAZY_ROUNDS:
            detail.grains |= {domain.request: Grain.ROUTES for domain in domains}
