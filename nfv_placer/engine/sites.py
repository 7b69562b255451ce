"""The site stage: which services are admitted, and their options, sites, routes and instances."""

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.search_state import SearchState
from nfv_placer.engine.single import QUICK, THOROUGH, Subproblem, place_service


def choose_sites(room: Allocation, clock: Clock, exact: bool) -> SearchState:
    """Unless `exact`, only the quick methods run, and a gap may stay open."""
    services = room.data.problem.services
    if len(services) != 1 or any(vnf.shared for vnf in services[0].vnfs.values()):
        from nfv_placer.engine.batch import place_batch

        return place_batch(room, clock, exact)
    effort, close = (THOROUGH, _close) if exact else (QUICK, None)
    found = place_service(room, 0, lambda request: request.guide, effort, close=close)
    state = SearchState(room)
    state.alone[0] = max(state.alone[0], found.bound)
    if found.embedding is not None:
        state.best = room.copy()
        state.best.book(found.embedding)
    return state


def _close(subproblem: Subproblem) -> None:
    from nfv_placer.engine.mip import close_task

    close_task(subproblem)
