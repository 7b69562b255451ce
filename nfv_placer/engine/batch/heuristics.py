"""Primal heuristics for a batch: greedy admission, and ruin-and-recreate local search.

Each takes an allocation and produces a feasible one that is at least as good. None gives a bound.
"""

from collections.abc import Mapping
from random import Random

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.request import Embedding
from nfv_placer.engine.search_state import SearchState
from nfv_placer.engine.single import Subproblem, admit
from nfv_placer.engine.single.pricing import marginal_pricing

# One iteration removes at most this many services, and retries at most this many refused ones.
MAX_REMOVED, MAX_RETRIED = 6, 3
# The chance that the next service to remove shares a site with one that is already removed.
RELATED_REMOVAL_CHANCE = 0.85
# An improvement resets the count of idle iterations only if it closes this share of the gap.
MIN_IMPROVEMENT = 0.005


def admit_greedily(state: SearchState, standalone: Mapping[int, Embedding]) -> None:
    """Admit one service at a time: the highest tier first, and within a tier the least CPU.

    A service gets its `standalone` embedding if that still fits, or else the best one that does.
    """

    def priority(index: int) -> tuple[bool, float, float]:
        embedding = standalone.get(index)
        cpu = sum([need.cpu for need in embedding.request.needs]) if embedding else 0.0
        return embedding is None, -state.weights[index], cpu

    allocation, clock = state.best.copy(), state.problem.clock
    for index in sorted(state.admissible, key=priority):
        embedding = standalone.get(index)
        # The best site for a shared VNF depends on the instances that exist by now.
        if embedding and not embedding.request.shared_vnfs and allocation.add(embedding):
            continue
        if (clock.expired or not admit(allocation, index)) and embedding:
            allocation.add(embedding)
    state.offer(allocation)


def ruin_and_recreate(state: SearchState, max_idle: int, clock: Clock) -> None:
    """Remove a few related services and admit them again, until `max_idle` tries gain nothing.

    The random generator is seeded, so the same input gives the same plan.
    """
    random, current, idle = Random(0), state.best, max_idle if state.proved else 0
    while idle < max_idle and current.placed and not clock.expired:
        removed = _select_related(current, state, random)
        refused = [index for index in state.admissible if index not in current.placed]
        order = removed + random.sample(refused, min(len(refused), MAX_RETRIED))
        random.shuffle(order)
        order.sort(key=lambda index: -state.weights[index])
        trial = current.without(removed)
        for index in order:
            admit(trial, index)
        # Equally good solutions are accepted, so that the search can cross plateaus.
        if not current.is_better_than(trial):
            current = trial
        idle += 1
        before = state.best
        if state.offer(trial):
            gap = before.value - state.value_bound
            if trial.weight > before.weight or before.value - trial.value > MIN_IMPROVEMENT * gap:
                idle = 0
            state.report("local search")
            if state.proved:
                return


def _select_related(allocation: Allocation, state: SearchState, random: Random) -> list[int]:
    """A service that is far above its standalone bound, and others connected to it by sites."""
    placed = allocation.placed
    sample = random.choices(list(placed), k=1 + len(placed) // 30)
    chosen = [max(sample, key=lambda index: placed[index].value - state.standalone_bounds[index])]
    sites = set(placed[chosen[0]].sites)
    for _ in range(random.randint(1, MAX_REMOVED - 1)):
        others = [index for index in placed if index not in chosen]
        related = [index for index in others if not sites.isdisjoint(placed[index].sites)]
        if others:
            use_related = related and random.random() < RELATED_REMOVAL_CHANCE
            chosen.append(random.choice(related if use_related else others))
            sites.update(placed[chosen[-1]].sites)
    return chosen


def break_ties(allocation: Allocation) -> Allocation:
    """Move to cheaper sites, shorter routes and smaller instances at no loss in the objective."""
    trial = allocation.copy()
    for instance in trial.instances_in_use():
        trial.resize(instance, instance.shared_vnfs)
    allocation = allocation if trial.violates_instance_cut else trial
    for index, current in sorted(allocation.placed.items()):
        request = current.request
        # If the objective is the cost, it has no ties for the cost to break.
        if request.search_objective is request.objective or allocation.data.problem.clock.expired:
            continue
        trial = allocation.without([index])
        subproblem = Subproblem(request, marginal_pricing(trial)(request), trial)
        subproblem.relax()
        found, objective = subproblem.best, request.search_objective
        cheaper = found and found.total(objective) < current.total(objective)
        if found and cheaper and trial.add(found) and not allocation.is_better_than(trial):
            allocation = trial
    return allocation
