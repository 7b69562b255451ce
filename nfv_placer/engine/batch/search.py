"""The methods for a batch, cheapest first. The first proof ends the search."""

from itertools import islice

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.batch.greedy import fill, polish
from nfv_placer.engine.batch.local_search import shuffle
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.search_state import LagrangianBound, SearchState
from nfv_placer.engine.single import QUICK, place_service
from nfv_placer.engine.single.pricing import Pricing, least
from nfv_placer.model.variants import all_choices

# Sizes of the integer programme before it is pruned, in arcs. A small one is solved at once, and
# a middling one after the heuristics.
SMALL, MIDDLING = 6_000, 600_000
MAX_REQUESTS = 4_000
# A service with more variants than this enters the programme with those that were found.
MAX_VARIANTS = 256


def place_batch(room: Allocation, clock: Clock, exact: bool) -> SearchState:
    clock.expect_a_wait()
    state, charge = SearchState(room), least(room)
    wishes = _alone(room, state, charge, clock.share(0.7))
    greedy = room.copy()
    fill(greedy, sorted(state.hopeful, key=lambda index: _rank(state, wishes, index)), wishes)
    state.offer(greedy)
    if state.proved or clock.expired or not exact:
        return state

    quote = LagrangianBound(charge, dict(enumerate(state.alone)), dict(enumerate(state.weights)))
    requests, complete = _variants(room, state, wishes)
    size, patience = sum(map(_size, requests)), min(50 + 4 * len(wishes), 400)
    if size > SMALL or not complete:
        share = 0.5 if size <= MIDDLING else 0.9
        if not all(map(room.copy().add, wishes.values())):
            from nfv_placer.engine.batch.columns import generate

            quote = generate(room, state, wishes.values(), clock.share(share)) or quote
        shuffle(state, patience, clock.share(share))
        found = [each.request for each in state.best.placed.values()]
        requests = list(dict.fromkeys(requests + found))
    if size <= MIDDLING and not state.proved and not clock.expired:
        from nfv_placer.engine.mip import close_batch

        before = state.best
        close_batch(room, requests, state, quote, clock.share(0.92), complete)
        if state.best is not before:
            state.best = polish(state.best)
            shuffle(state, patience, clock)
    return state


def _alone(
    room: Allocation, state: SearchState, charge: Pricing, clock: Clock
) -> dict[int, Embedding]:
    """Each service's best embedding if it had the ground to itself, which bounds what it adds."""
    wishes: dict[int, Embedding] = {}
    for index in state.hopeful:
        if wishes and clock.expired:
            break
        found = place_service(room, index, charge, QUICK)
        state.alone[index] = max(state.alone[index], found.bound)
        if found.embedding is not None:
            wishes[index] = found.embedding
    return wishes


def _rank(
    state: SearchState, wishes: dict[int, Embedding], index: int
) -> tuple[bool, float, float]:
    """The heaviest tier first, and within it the smallest service."""
    wish = wishes.get(index)
    cpu = sum([need.cpu for need in wish.request.needs]) if wish else 0.0
    return wish is None, -state.weights[index], cpu


def _variants(
    room: Allocation, state: SearchState, wishes: dict[int, Embedding]
) -> tuple[list[Request], bool]:
    """The requests for the programme, and whether they are all that there are."""
    requests: list[Request] = []
    complete = True
    for index in state.hopeful:
        every = list(islice(all_choices(state.problem.services[index]), MAX_VARIANTS + 1))
        if len(every) <= MAX_VARIANTS and len(requests) < MAX_REQUESTS:
            requests += [room.request(index, choices) for choices in every]
        else:
            requests += [wishes[index].request] if index in wishes else []
            complete = False
    return requests, complete


def _size(request: Request) -> float:
    """A site's variable is far less work for the solver than an arc's."""
    arcs = 0 if request.objective.ignores_routes else len(request.network.heads)
    return float(request.allowed.sum()) / 8 + arcs * len(request.links)
