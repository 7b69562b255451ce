"""The best placement of a service over all choices of its options."""

from collections.abc import Callable, Iterator
from itertools import islice
from math import inf

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.single.main_path import MainPath
from nfv_placer.engine.single.pricing import Pricing, marginal
from nfv_placer.engine.single.ranking import ranked_choices
from nfv_placer.engine.single.search import QUICK, Effort, search
from nfv_placer.engine.single.subproblem import SearchResult, Subproblem
from nfv_placer.model.variants import Choices, all_choices

# So few variants are searched one by one, without ranking them first.
FEW_VARIANTS = 6
# If this many of the best-ranked variants settle nothing, the ranking takes the limits in.
FIRST_TRIES = 2


def admit(allocation: Allocation, index: int, pricing: Pricing | None = None) -> bool:
    """Book a service where a quick search finds it best, and say whether there was room."""
    found = place_service(allocation, index, pricing or marginal(allocation), QUICK)
    return found.embedding is not None and allocation.add(found.embedding)


def place_service(
    room: Allocation,
    index: int,
    pricing: Pricing,
    effort: Effort,
    ceiling: float = inf,
    close: Callable[[Subproblem], None] | None = None,
) -> SearchResult:
    """`close` is given each search that ends with a gap, the most promising first."""
    problem = room.data.problem
    if not problem.services[index].decompositions:
        request = room.request(index, {})
        subproblem = search(Subproblem(request, pricing(request), room, ceiling), effort)
        if close is not None and not subproblem.settled:
            close(subproblem)
        return subproblem.found

    best, tasks, unexplored = SearchResult(), list[Subproblem](), inf
    for bound, choices in _candidates(room, index, pricing):
        target = min(best.value, ceiling)
        late = tasks and problem.clock.expired
        if gap_closed(bound, target) or len(tasks) == effort.variants or late:
            unexplored = bound
            break
        request = room.request(index, choices)
        subproblem = search(Subproblem(request, pricing(request), room, target), effort)
        subproblem.bound = max(subproblem.bound, bound)
        # Without any placement, nothing would ever cut a long list of variants short.
        if close is not None and not subproblem.settled and target == inf and bound > -inf:
            close(subproblem)
        tasks.append(subproblem)
        best = subproblem.found if subproblem.best is not None else best
    for subproblem in sorted(tasks, key=lambda subproblem: subproblem.bound):
        subproblem.ceiling = min(subproblem.ceiling, best.value)
        if close is not None and not subproblem.settled:
            close(subproblem)
            best = subproblem.found if subproblem.value < best.value else best
    return best._replace(
        bound=min(unexplored, best.value, *(subproblem.bound for subproblem in tasks))
    )


def _candidates(room: Allocation, index: int, pricing: Pricing) -> Iterator[tuple[float, Choices]]:
    """Choices of options, each with a bound that holds for it and for all that follow."""
    service = room.data.problem.services[index]
    few = list(islice(all_choices(service), FEW_VARIANTS + 1))
    if len(few) <= FEW_VARIANTS:
        few.sort(key=lambda choices: _parts(room, index, choices))
        yield from ((-inf, choices) for choices in few)
        return
    spine = MainPath(room, index)
    ranked = ranked_choices(spine, pricing, with_limits=False)
    tried = []
    for bound, choices in islice(ranked, FIRST_TRIES):
        tried.append(choices)
        yield bound, choices
    if spine.has_limits:
        ranked = ranked_choices(spine, pricing, with_limits=True)
    yield from (each for each in ranked if each[1] not in tried)


def _parts(room: Allocation, index: int, choices: Choices) -> int:
    decompositions = room.data.problem.services[index].decompositions
    return sum(len(decompositions[name].options[option].parts) for name, option in choices.items())
