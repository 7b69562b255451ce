"""One service at a time, each into the room that the others leave."""

from collections.abc import Iterable, Mapping

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.request import Embedding
from nfv_placer.engine.single import Subproblem, admit
from nfv_placer.engine.single.pricing import marginal


def fill(allocation: Allocation, order: Iterable[int], wishes: Mapping[int, Embedding]) -> None:
    """Give each service the embedding that it wishes for if that fits, else the best one left."""
    clock = allocation.data.problem.clock
    for index in order:
        wish = wishes.get(index)
        # A tenant's best site depends on the instances that are there by now.
        granted = wish is not None and not wish.request.tenants and allocation.add(wish)
        if not granted and (clock.expired or not admit(allocation, index)) and wish is not None:
            allocation.add(wish)


def polish(allocation: Allocation) -> Allocation:
    """Among equally good plans, move to cheaper sites, shorter routes and smaller instances."""
    trial = allocation.copy()
    for slot in trial.occupied():
        trial.refit(slot, slot.tenants)
    allocation = allocation if trial.repeats_a_misfit else trial
    for index, before in sorted(allocation.placed.items()):
        request = before.request
        # Where the objective is the cost, the solver has left no ties to break.
        if request.guide is request.objective or allocation.data.problem.clock.expired:
            continue
        trial = allocation.without([index])
        subproblem = Subproblem(request, marginal(trial)(request), trial)
        subproblem.relax()
        if subproblem.best is None or subproblem.best.total(request.guide) >= before.total(
            request.guide
        ):
            continue
        if trial.add(subproblem.best) and not allocation.beats(trial):
            allocation = trial
    return allocation
