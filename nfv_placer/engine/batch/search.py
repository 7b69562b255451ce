"""The methods for a batch, cheapest first. The first proof ends the search."""

from itertools import islice

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.batch.greedy import fill, polish
from nfv_placer.engine.batch.shuffling import shuffle
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.single import QUICK, place_service
from nfv_placer.engine.single.pricing import Pricing, least
from nfv_placer.engine.standing import Quote, Standing
from nfv_placer.model.variants import all_choices

# Sizes of the integer programme before it is pruned, in arcs. A small one is solved at once, and
# a middling one after the heuristics.
SMALL, MIDDLING = 6_000, 600_000
MOST_REQUESTS = 4_000
# A service with more variants than this enters the programme with those that were found.
MOST_VARIANTS = 256


def place_batch(room: Allocation, clock: Clock, exact: bool) -> Standing:
    clock.expect_a_wait()
    standing, charge = Standing(room), least(room)
    wishes = _alone(room, standing, charge, clock.share(0.7))
    greedy = room.copy()
    fill(greedy, sorted(standing.hopeful, key=lambda index: _rank(standing, wishes, index)), wishes)
    standing.offer(greedy)
    if standing.proved or clock.expired or not exact:
        return standing

    quote = Quote(charge, dict(enumerate(standing.alone)), dict(enumerate(standing.weights)))
    requests, complete = _variants(room, standing, wishes)
    size, patience = sum(map(_size, requests)), min(50 + 4 * len(wishes), 400)
    if size > SMALL or not complete:
        share = 0.5 if size <= MIDDLING else 0.9
        if not all(map(room.copy().add, wishes.values())):
            from nfv_placer.engine.batch.columns import generate

            quote = generate(room, standing, wishes.values(), clock.share(share)) or quote
        shuffle(standing, patience, clock.share(share))
        found = [each.request for each in standing.best.placed.values()]
        requests = list(dict.fromkeys(requests + found))
    if size <= MIDDLING and not standing.proved and not clock.expired:
        from nfv_placer.engine.exact import close_batch

        before = standing.best
        close_batch(room, requests, standing, quote, clock.share(0.92), complete)
        if standing.best is not before:
            standing.best = polish(standing.best)
            shuffle(standing, patience, clock)
    return standing


def _alone(
    room: Allocation, standing: Standing, charge: Pricing, clock: Clock
) -> dict[int, Embedding]:
    """Each service's best embedding if it had the ground to itself, which bounds what it adds."""
    wishes: dict[int, Embedding] = {}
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
    requests: list[Request] = []
    complete = True
    for index in standing.hopeful:
        every = list(islice(all_choices(standing.problem.services[index]), MOST_VARIANTS + 1))
        if len(every) <= MOST_VARIANTS and len(requests) < MOST_REQUESTS:
            requests += [room.request(index, choices) for choices in every]
        else:
            requests += [wishes[index].request] if index in wishes else []
            complete = False
    return requests, complete


def _size(request: Request) -> float:
    """A site's variable is far less work for the solver than an arc's."""
    arcs = 0 if request.objective.ignores_routes else len(request.network.heads)
    return float(request.allowed.sum()) / 8 + arcs * len(request.links)
