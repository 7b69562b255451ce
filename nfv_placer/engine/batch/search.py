"""The methods for a batch, cheapest first. The first proof ends the search."""

from itertools import islice

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.batch.greedy import fill, polish
from nfv_placer.engine.batch.shuffling import shuffle
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.single import QUICK, place_service
from nfv_placer.engine.single.pricing import least
from nfv_placer.engine.standing import Standing
from nfv_placer.model.variants import all_choices

# Sizes of the integer programme, in variables. A small one is solved at once, and a middling
# one after the heuristics. A larger one would not finish.
SMALL, MIDDLING = 8_000, 200_000
# A service with more variants than this enters the programme with those that were found.
MOST_VARIANTS = 256


def place_batch(room: Allocation, clock: Clock, exact: bool) -> Standing:
    clock.expect_a_wait()
    standing = Standing(room)
    wishes = _alone(room, standing, clock.share(0.7))
    greedy = room.copy()
    fill(greedy, sorted(standing.hopeful, key=lambda index: _rank(standing, wishes, index)), wishes)
    standing.offer(greedy)
    if standing.proved or clock.expired or not exact:
        return standing

    requests, complete = _variants(room, standing, wishes)
    size = sum(map(_variables, requests))
    if size > 100000 or not complete:
        crowded = room.copy()
        if not all(map(crowded.add, wishes.values())):
            from nfv_placer.engine.batch.columns import generate

            generate(room, standing, wishes.values(), clock.share(0.4 if size <= MIDDLING else 0.8))
        if not standing.proved:
            shuffle(
                standing,
                min(50 + 4 * len(wishes), 400),
                clock.share(0.3 if size <= MIDDLING else 1.0),
            )
        requests += {each.request for each in standing.best.placed.values()} - set(requests)
    if size <= MIDDLING and not standing.proved and not clock.expired:
        from nfv_placer.engine.exact import close_batch

        before = standing.best
        close_batch(room, requests, standing, clock, complete)
        if standing.best is not before:
            standing.best = polish(standing.best)
    return standing


def _alone(room: Allocation, standing: Standing, clock: Clock) -> dict[int, Embedding]:
    """Each service's best embedding if it had the ground to itself, which bounds what it adds."""
    wishes, charge = {}, least(room)
    for index in standing.hopeful:
        if wishes and clock.expired:
            break
        found = place_service(room, index, charge, QUICK)
        standing.alone[index] = max(standing.alone[index], found.bound)
        if found.embedding is not None:
            wishes[index] = found.embedding
    return wishes


def _rank(
    standing: Standing, wishes: dict[int, Embedding], index: int
) -> tuple[bool, float, float]:
    """The heaviest tier first, and within it the smallest service."""
    wish = wishes.get(index)
    cpu = sum([need.cpu for need in wish.request.needs]) if wish else 0.0
    return wish is None, -standing.weights[index], cpu


def _variants(
    room: Allocation, standing: Standing, wishes: dict[int, Embedding]
) -> tuple[list[Request], bool]:
    """The requests for the programme, and whether they are all that there are."""
    requests, complete = [], True
    for index in standing.hopeful:
        every = list(islice(all_choices(standing.problem.services[index]), MOST_VARIANTS + 1))
        if len(every) <= MOST_VARIANTS and len(requests) < MIDDLING / 50:
            requests += [room.request(index, choices) for choices in every]
        else:
            requests += [wishes[index].request] if index in wishes else []
            complete = False
    return requests, complete


def _variables(request: Request) -> int:
    arcs = 0 if request.objective.ignores_routes else len(request.network.heads)
    return int(request.allowed.sum()) + arcs * len(request.links)
