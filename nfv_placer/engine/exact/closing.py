"""Closing a gap: first the most weight, then the best value at that weight."""

from collections.abc import Iterator, Sequence
from itertools import count
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.exact.blocks import Grain
from nfv_placer.engine.exact.domains import Domain
from nfv_placer.engine.exact.formulation import Detail, Formulation
from nfv_placer.engine.request import Request
from nfv_placer.engine.single import Task, admit
from nfv_placer.engine.single.routing import reroute
from nfv_placer.engine.standing import Quote, Standing
from nfv_placer.engine.terms.constraints import closes

# After this many solutions that lacked detail, every request is routed.
LAZY_ROUNDS = 6
# A larger programme would take gigabytes, and not finish.
MOST_VARIABLES = 200_000


def close_task(task: Task) -> None:
    """Finish the search for one request that has no tenants."""
    request, room = task.request, task.room
    clock = room.estate.problem.clock
    if clock.expired:
        return
    domain = Domain(task)
    if domain.empty:
        task.bound = max(task.bound, task.target)
        return
    start = room.copy()
    if task.best is not None:
        start.book(task.best)
    detail = Detail({request: Grain.ROUTES})
    for found, bound in _solutions(room, [domain], detail, start, request.weight, clock):
        task.bound = max(task.bound, min(bound, task.target))
        if (embedding := found.placed.get(request.index)) is not None:
            task.offer(embedding)
            reroute(task, embedding.sites)


def close_batch(
    room: Allocation,
    requests: Sequence[Request],
    standing: Standing,
    quote: Quote,
    clock: Clock,
    complete: bool,
) -> None:
    """Unless the requests are `complete`, with every variant, nothing is proved."""
    detail = Detail()
    for request in requests:
        if not all(measure.ignores_routes for measure in request.capped.values()):
            detail.grains[request] = Grain.ROUTES
    domains = None
    if not standing.weight_proved:
        standing.report("admitting the most")
        domains = [Domain(Task(each, quote.charge(each), room)) for each in requests]
        for found, bound in _solutions(
            room, domains, detail, standing.best, None, clock.share(0.7)
        ):
            standing.offer(found)
            standing.limit_weight(-bound if complete else inf)
            if standing.weight_proved:
                break
    if standing.proved or not standing.best.placed or clock.expired:
        return
    standing.report("proving the best")
    weight, value = standing.best.weight, standing.best.value
    routed = [each for each in requests if not each.objective.ignores_routes]
    detail.grains |= dict.fromkeys(routed, Grain.ROUTES)
    if routed or domains is None:
        # In a better plan, no service pays more above its least than the whole gap.
        gap = max(0.0, value - quote.bound(weight)) + 1e-6 * max(1.0, abs(value)) if routed else inf
        domains = [
            Domain(Task(each, quote.charge(each), room, quote.least[each.index] + gap))
            for each in requests
        ]
    for found, bound in _solutions(room, domains, detail, standing.best, weight, clock):
        standing.offer(found)
        standing.limit_value(weight, min(bound, standing.best.value) if complete else -inf)
        if closes(standing.least_value, standing.best.value):
            break
        standing.report("proving the best")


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
        if clock.expired or size > MOST_VARIABLES:
            return
        formulation = Formulation(room, domains, detail)
        if weight is None:
            objective = [(variable, -each) for variable, each in formulation.weight]
        else:
            objective = formulation.value
            formulation.programme.row(formulation.weight, least=weight * (1 - 1e-9))
        hint = formulation.hint(start) if start.placed else None
        values, bound = formulation.programme.minimise(objective, clock, hint)
        if values is None or (weight is None and closes(bound, -start.weight)):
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
