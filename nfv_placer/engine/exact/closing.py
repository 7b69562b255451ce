"""Closing a gap: first the most weight, then the best value at that weight."""

from collections.abc import Iterable, Sequence
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.constraints import closes
from nfv_placer.engine.exact.domains import Domain
from nfv_placer.engine.exact.formulation import Detail, Formulation
from nfv_placer.engine.measure import Measure
from nfv_placer.engine.request import Request
from nfv_placer.engine.single import Pricing, Task
from nfv_placer.engine.single.routing import reroute
from nfv_placer.engine.standing import Standing

# After this many solutions whose routes failed, every request is routed.
LAZY_ROUNDS = 3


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
    found, bound = _solve(room, [domain], Detail({request}), start, request.weight, clock)
    task.bound = max(task.bound, min(bound, task.target))
    if found is not None:
        embedding = found.placed[request.index]
        task.offer(embedding)
        reroute(task, embedding.sites)


def close_batch(
    room: Allocation,
    requests: Sequence[Request],
    pricing: Pricing,
    standing: Standing,
    clock: Clock,
    complete: bool,
) -> None:
    """Unless the requests are `complete`, with every variant, nothing is proved."""
    detail = Detail({each for each in requests if not _ignore_routes(each.capped.values())})
    if not standing.weight_proved:
        standing.report("admitting the most")
        domains = _domains(Task(each, pricing(each), room) for each in requests)
        found, bound = _solve(room, domains, detail, standing.best, None, clock.share(0.7))
        if found is not None:
            standing.offer(found)
        if complete:
            standing.limit_weight(-bound)
    if standing.proved or not standing.best.placed or clock.expired:
        return
    standing.report("proving the best")
    weight, hopeful = standing.best.weight, standing.hopeful
    # If all must be admitted, none can take more than the others' bounds leave.
    slack = inf
    if closes(weight, sum([standing.weights[index] for index in hopeful])):
        slack = standing.best.value - sum([standing.alone[index] for index in hopeful])
        slack = max(slack, 0.0) + 1e-6 * max(1.0, abs(standing.best.value))
    domains = _domains(
        Task(each, pricing(each), room, standing.alone[each.index] + slack) for each in requests
    )
    detail.routed |= {each for each in requests if not each.objective.ignores_routes}
    found, bound = _solve(room, domains, detail, standing.best, weight, clock)
    if found is not None:
        standing.offer(found)
    if complete:
        standing.limit_value(weight, min(bound, standing.best.value))


def _ignore_routes(measures: Iterable[Measure]) -> bool:
    return all(measure.ignores_routes for measure in measures)


def _domains(tasks: Iterable[Task]) -> list[Domain]:
    return [domain for domain in map(Domain, tasks) if not domain.empty]


def _solve(
    room: Allocation,
    domains: Sequence[Domain],
    detail: Detail,
    start: Allocation,
    weight: float | None,
    clock: Clock,
) -> tuple[Allocation | None, float]:
    """The least value at that weight or, with None, the least negated weight; and its bound."""
    bound, rounds = -inf, 0
    while not clock.expired:
        formulation = Formulation(room, domains, detail)
        programme = formulation.programme
        if weight is None:
            objective = [(variable, -each) for variable, each in formulation.weight]
        else:
            objective = formulation.value
            programme.row(formulation.weight, least=weight * (1 - 1e-9))
        hint = formulation.hint(start) if len(start.placed) > len(room.placed) else None
        values, reached = programme.minimise(objective, clock, hint, None)
        bound, known = max(bound, reached), len(detail)
        if values is None or (weight is None and closes(reached, -start.weight)):
            break
        if (found := formulation.allocation(values)) is not None:
            return found, bound
        if len(detail) == known:
            break
        if (rounds := rounds + 1) == LAZY_ROUNDS:
            detail.routed |= {domain.request for domain in domains}
    return None, bound
