"""Searches for the best placement of one service.

`place_service` is a best-first branch and bound over the variants of the service. For each variant,
`search` applies the methods of this package, cheapest first, until the bound meets the best value.
Input: an allocation, one of its services, and the prices to minimise. Output: a `SearchResult`.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from math import inf
from typing import NamedTuple

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.constraints import gap_closed
from nfv_placer.engine.single import heuristics
from nfv_placer.engine.single.beam import beam_search
from nfv_placer.engine.single.labels import label_search
from nfv_placer.engine.single.main_path import MainPath
from nfv_placer.engine.single.option_ranking import CostToGo, ranked_choices
from nfv_placer.engine.single.pricing import Pricing, marginal_pricing
from nfv_placer.engine.single.subproblem import SearchResult, Subproblem
from nfv_placer.model.variants import Choices, all_choices

# Up to this many variants are searched one by one, without ranking them first.
FEW_VARIANTS = 6
# If this many of the best-ranked variants give no proof, they are ranked again under the limits.
FIRST_TRIES = 2


class SearchEffort(NamedTuple):
    """Limits on a search. They do not depend on the clock, so the same input gives the same plan.

    Attributes:
        labels: The most labels that a label search expands.
        beams: The widths of the successive beam searches.
        variants: The most variants that are searched.
        tolerance: The relative gap below which no wider beam is tried. 0 asks for a proof.
    """

    labels: int
    beams: tuple[int, ...]
    variants: int
    tolerance: float = 0.0


QUICK = SearchEffort(labels=2_000, beams=(32, 300), variants=12, tolerance=0.03)
THOROUGH = SearchEffort(labels=50_000, beams=(64, 1_500), variants=3_000)


def search(subproblem: Subproblem, effort: SearchEffort) -> Subproblem:
    """Search one variant, and return the subproblem with its best embedding and its bound."""
    relaxation = subproblem.relax()
    if subproblem.solved:
        return subproblem
    clock, violated = subproblem.allocation.data.problem.clock, subproblem.violated_limits
    clock.expect_a_wait()
    if heuristics.is_traffic_matrix(subproblem):
        heuristics.steepest_descent(subproblem)
    if heuristics.is_dense(subproblem):
        heuristics.dense_beam_search(subproblem)
        # On a dense graph the methods below are slow, and seldom improve or prove anything.
        if effort.tolerance and subproblem.best is not None and not violated:
            return subproblem
    blocked = subproblem.block_full_arcs()
    for limit in violated:
        subproblem.narrow(limit)
    cyclic = relaxation.lossy or bool(subproblem.request.pair_constraints)
    if not subproblem.solved and (blocked or violated or cyclic):
        relaxation = subproblem.relax(tables=cyclic)
    if violated:
        label_search(subproblem, effort.labels)
    for width in effort.beams:
        known = -1
        # If the beam's candidates violate a further limit, search again with that limit enforced.
        while not subproblem.solved and known < (known := len(violated)):
            beam_search(subproblem, relaxation, width)
        gap = subproblem.target - subproblem.bound
        if gap <= effort.tolerance * abs(subproblem.bound) or clock.expired:
            break
    return subproblem


def admit(allocation: Allocation, index: int, pricing: Pricing | None = None) -> bool:
    """Book a service at the best placement that a quick search finds. Return whether it fits."""
    found = place_service(allocation, index, pricing or marginal_pricing(allocation), QUICK)
    return found.embedding is not None and allocation.add(found.embedding)


def place_service(
    allocation: Allocation,
    index: int,
    pricing: Pricing,
    effort: SearchEffort,
    ceiling: float = inf,
    close: Callable[[Subproblem], None] | None = None,
) -> SearchResult:
    """Find the best embedding of a service over all its variants. Nothing is booked.

    Args:
        allocation: Gives the free capacity.
        index: The service's position in the problem.
        pricing: Gives the expression to minimise for each variant.
        effort: The limits on the search.
        ceiling: Only values below this are of interest.
        close: An exact method. It gets each subproblem that keeps a gap, the most promising first.
    """
    problem = allocation.data.problem

    def searched(choices: Choices, cutoff: float) -> Subproblem:
        request = allocation.request(index, choices)
        return search(Subproblem(request, pricing(request), allocation, cutoff), effort)

    if not problem.services[index].decompositions:
        subproblem = searched({}, ceiling)
        if close is not None and not subproblem.solved:
            close(subproblem)
        return subproblem.result

    best, subproblems, unexplored = SearchResult(), list[Subproblem](), inf
    for bound, choices in _variants(allocation, index, pricing):
        target = min(best.value, ceiling)
        late = subproblems and problem.clock.expired
        if gap_closed(bound, target) or len(subproblems) == effort.variants or late:
            unexplored = bound
            break
        subproblem = searched(choices, target)
        subproblem.bound = max(subproblem.bound, bound)
        # Until some placement is known, no bound can prune the remaining variants.
        if close is not None and not subproblem.solved and target == inf and bound > -inf:
            close(subproblem)
        subproblems.append(subproblem)
        best = subproblem.result if subproblem.best is not None else best
    for subproblem in sorted(subproblems, key=lambda each: each.bound):
        subproblem.ceiling = min(subproblem.ceiling, best.value)
        if close is not None and not subproblem.solved:
            close(subproblem)
            best = subproblem.result if subproblem.value < best.value else best
    return best._replace(bound=min(unexplored, best.value, *(each.bound for each in subproblems)))


def _variants(
    allocation: Allocation, index: int, pricing: Pricing
) -> Iterator[tuple[float, Choices]]:
    """Choices of options, each with a bound that holds for it and for all that follow it."""
    service = allocation.data.problem.services[index]

    def part_count(choices: Choices) -> int:
        return sum(len(service.decompositions[n].options[o].parts) for n, o in choices.items())

    few = list(islice(all_choices(service), FEW_VARIANTS + 1))
    if len(few) <= FEW_VARIANTS:
        yield from ((-inf, choices) for choices in sorted(few, key=part_count))
        return
    objective = CostToGo(MainPath(allocation, index), pricing)
    ranked, tried = ranked_choices(objective, ()), []
    for bound, choices in islice(ranked, FIRST_TRIES):
        tried.append(choices)
        yield bound, choices
    if limits := objective.main_path.relaxation.limits:
        ranked = ranked_choices(objective, limits)
    yield from (each for each in ranked if each[1] not in tried)
