"""Runs the methods for a batch in order of their cost, until one of them proves optimality.

The order is: standalone bounds, greedy admission, column generation, local search, and the MIP.
The input is an empty allocation. The output is the best allocation found, with its bounds.
"""

from itertools import islice

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.batch.heuristics import admit_greedily, break_ties, ruin_and_recreate
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.search_state import LagrangianBound, SearchState
from nfv_placer.engine.single import QUICK, place_service
from nfv_placer.engine.single.pricing import Pricing, lower_bound_pricing
from nfv_placer.model.variants import all_choices

# Sizes of the MIP before domain reduction, in arc variables. A small MIP is solved at once, a
# larger one after the heuristics, and one above the maximum not at all.
SMALL_MIP_SIZE, MAX_MIP_SIZE = 6_000, 600_000
MAX_REQUESTS = 4_000
# For a service with more variants than this, the MIP gets only those that the heuristics used.
MAX_VARIANTS = 256


def place_batch(base: Allocation, clock: Clock, exact: bool) -> SearchState:
    """Place all of the problem's services. Unless `exact`, stop after greedy admission."""
    clock.expect_a_wait()
    state, pricing = SearchState(base), lower_bound_pricing(base)
    standalone = _place_standalone(base, state, pricing, clock.share(0.7))
    admit_greedily(state, standalone)
    if state.proved or clock.expired or not exact:
        return state

    minima, weights = dict(enumerate(state.standalone_bounds)), dict(enumerate(state.weights))
    dual = LagrangianBound(pricing, minima, weights)
    requests, complete = _list_variants(base, state, standalone)
    size, max_idle = sum(map(_mip_size, requests)), min(50 + 4 * len(standalone), 400)
    if size > SMALL_MIP_SIZE or not complete:
        share = 0.5 if size <= MAX_MIP_SIZE else 0.9
        # If all standalone embeddings fit together, every dual price would be 0.
        if not all(map(base.copy().add, standalone.values())):
            from nfv_placer.engine.batch.column_generation import price_and_dive

            dual = price_and_dive(base, state, standalone.values(), clock.share(share)) or dual
        ruin_and_recreate(state, max_idle, clock.share(share))
        used = [each.request for each in state.best.placed.values()]
        requests = list(dict.fromkeys(requests + used))
    if size <= MAX_MIP_SIZE and not state.proved and not clock.expired:
        from nfv_placer.engine.mip import solve_batch

        before = state.best
        solve_batch(base, requests, state, dual, clock.share(0.92), complete)
        if state.best is not before:
            state.best = break_ties(state.best)
            ruin_and_recreate(state, max_idle, clock)
    return state


def _place_standalone(
    base: Allocation, state: SearchState, pricing: Pricing, clock: Clock
) -> dict[int, Embedding]:
    """Each service's best embedding without the others, which bounds its part of the objective."""
    embeddings: dict[int, Embedding] = {}
    for index in state.admissible:
        if embeddings and clock.expired:
            break
        found = place_service(base, index, pricing, QUICK)
        state.standalone_bounds[index] = max(state.standalone_bounds[index], found.bound)
        if found.embedding is not None:
            embeddings[index] = found.embedding
    return embeddings


def _list_variants(
    base: Allocation, state: SearchState, standalone: dict[int, Embedding]
) -> tuple[list[Request], bool]:
    """The requests for the MIP, and whether they include every variant of every service."""
    requests: list[Request] = []
    complete = True
    for index in state.admissible:
        variants = list(islice(all_choices(state.problem.services[index]), MAX_VARIANTS + 1))
        if len(variants) <= MAX_VARIANTS and len(requests) < MAX_REQUESTS:
            requests += [base.request(index, choices) for choices in variants]
        else:
            requests += [standalone[index].request] if index in standalone else []
            complete = False
    return requests, complete


def _mip_size(request: Request) -> float:
    """In arc variables. A site variable counts as an eighth, since it is much easier to solve."""
    arcs = 0 if request.objective.ignores_routes else len(request.network.heads)
    return float(request.allowed.sum()) / 8 + arcs * len(request.links)
