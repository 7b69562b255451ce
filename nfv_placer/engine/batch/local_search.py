"""Ruin and recreate: take out a few services that compete, and admit them again."""

from random import Random

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.search_state import SearchState
from nfv_placer.engine.single import admit

MAX_REMOVED = 6
MAX_RETRIED = 3
# A gain renews the patience if it closes this share of the gap.
WORTHWHILE = 0.005


def shuffle(state: SearchState, patience: int, clock: Clock) -> None:
    """Stop after that many tries in a row gain nothing. The dice are seeded, so plans repeat."""
    dice, current, idle = Random(0), state.best, patience if state.proved else 0
    while idle < patience and current.placed and not clock.expired:
        removed = _rivals(current, state, dice)
        refused = [index for index in state.hopeful if index not in current.placed]
        order = removed + dice.sample(refused, min(len(refused), MAX_RETRIED))
        dice.shuffle(order)
        order.sort(key=lambda index: -state.weights[index])
        trial = current.without(removed)
        for index in order:
            admit(trial, index)
        # An equal result is taken too, to wander across plateaus.
        if not current.beats(trial):
            current = trial
        idle += 1
        before = state.best
        if state.offer(trial):
            gap = before.value - state.least_value
            if trial.weight > before.weight or before.value - trial.value > WORTHWHILE * gap:
                idle = 0
            state.report("improving")
            if state.proved:
                return


def _rivals(allocation: Allocation, state: SearchState, dice: Random) -> list[int]:
    """A service that pays much for the crowd, and others at its sites or at the sites of those."""
    placed = allocation.placed
    drawn = dice.choices(list(placed), k=1 + len(placed) // 30)
    chosen = [max(drawn, key=lambda index: placed[index].value - state.alone[index])]
    sites = set(placed[chosen[0]].sites)
    for _ in range(dice.randint(1, MAX_REMOVED - 1)):
        others = [index for index in placed if index not in chosen]
        near = [index for index in others if not sites.isdisjoint(placed[index].sites)]
        if others:
            chosen.append(dice.choice(near if near and dice.random() < 0.85 else others))
            sites.update(placed[chosen[-1]].sites)
    return chosen
