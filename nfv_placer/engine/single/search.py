"""The methods for one variant of a service, cheapest first. The first proof ends the search."""

from typing import NamedTuple

from nfv_placer.engine.single.beam import sweep
from nfv_placer.engine.single.dense import is_dense, spread_out
from nfv_placer.engine.single.descent import descend, is_matrix
from nfv_placer.engine.single.labels import follow_limits
from nfv_placer.engine.single.task import Task


class Effort(NamedTuple):
    """Limits that do not depend on the clock, so that plans repeat."""

    labels: int
    beams: tuple[int, ...]
    variants: int
    # A gap of this share is not worth a wider beam.
    tolerance: float = 0.0


QUICK = Effort(labels=2_000, beams=(32, 300), variants=12, tolerance=0.03)
THOROUGH = Effort(labels=50_000, beams=(64, 1_500), variants=3_000)


def search(task: Task, effort: Effort) -> Task:
    relaxation = task.relax()
    if task.settled:
        return task
    clock = task.room.estate.problem.clock
    clock.expect_a_wait()
    if is_matrix(task):
        descend(task)
    if is_dense(task):
        spread_out(task)
        # On such a graph the methods below are slow, and seldom do better or prove anything.
        if effort is QUICK and task.best is not None and not task.broken:
            return task
    thin = task.block_thin_arcs()
    for limit in task.broken:
        task.narrow(limit)
    cyclic = relaxation.lossy or bool(task.request.ties)
    if not task.settled and (thin or task.broken or cyclic):
        relaxation = task.relax(tables=cyclic)
    if task.broken:
        follow_limits(task, effort.labels)
    for width in effort.beams:
        watched = -1
        # A limit that the beam's candidates break is kept from the start next time.
        while not task.settled and watched < (watched := len(task.broken)):
            sweep(task, relaxation, width)
        if task.target - task.bound <= effort.tolerance * abs(task.bound) or clock.expired:
            break
    return task
