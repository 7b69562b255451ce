"""The site stage: which services are admitted, and their options, sites, routes and instances."""

from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.single import QUICK, THOROUGH, Task, place_service
from nfv_placer.engine.standing import Standing


def choose_sites(room: Allocation, clock: Clock, exact: bool) -> Standing:
    """Unless `exact`, only the quick methods run, and a gap may stay open."""
    services = room.estate.problem.services
    if len(services) != 1 or any(vnf.shared for vnf in services[0].vnfs.values()):
        from nfv_placer.engine.batch import place_batch

        return place_batch(room, clock, exact)
    effort, close = (THOROUGH, _close) if exact else (QUICK, None)
    found = place_service(room, 0, lambda request: request.guide, effort, close=close)
    standing = Standing(room)
    standing.alone[0] = max(standing.alone[0], found.bound)
    if found.embedding is not None:
        standing.best = room.copy()
        standing.best.book(found.embedding)
    return standing


def _close(task: Task) -> None:
    from nfv_placer.engine.exact import close_task

    close_task(task)
