"""The methods for one variant of a service, cheapest first. The first proof ends the search."""

from typing import NamedTuple

from nfv_placer.engine.single.beam import sweep
from nfv_placer.engine.single.dense import is_dense, spread_out
from nfv_placer.engine.single.descent import descend, is_matrix
from nfv_placer.engine.single.labels import follow_limits
from nfv_placer.engine.single.subproblem import Subproblem


class Effort(NamedTuple):
    """Limits that do not depend on the clock, so that plans repeat."""

    labels: int
    beams: tuple[int, ...]
    variants: int
    # A gap of this share is not worth a wider beam.
    tolerance: float = 0.0


QUICK = Effort(labels=2_000, beams=(32, 300), variants=12, tolerance=0.03)
THOROUGH = Effort(labels=50_000, beams=(64, 1_500), variants=3_000)


def search(subproblem: Subproblem, effort: Effort) -> Subproblem:
    relaxation = subproblem.relax()
    if subproblem.settled:
        return subproblem
    clock = subproblem.room.data.problem.clock
    clock.expect_a_wait()
    if is_matrix(subproblem):
        descend(subproblem)
    if is_dense(subproblem):
        spread_out(subproblem)
        # On such a graph the methods below are slow, and seldom do better or prove anything.
        if effort is QUICK and subproblem.best is not None and not subproblem.broken:
            return subproblem
    thin = subproblem.block_thin_arcs()
    for limit in subproblem.broken:
        subproblem.narrow(limit)
    cyclic = relaxation.lossy or bool(subproblem.request.ties)
    if not subproblem.settled and (thin or subproblem.broken or cyclic):
        relaxation = subproblem.relax(tables=cyclic)
    if subproblem.broken:
        follow_limits(subproblem, effort.labels)
    for width in effort.beams:
        watched = -1
        # A limit that the beam's candidates break is kept from the start next time.
        while not subproblem.settled and watched < (watched := len(subproblem.broken)):
            sweep(subproblem, relaxation, width)
        if (
            subproblem.target - subproblem.bound <= effort.tolerance * abs(subproblem.bound)
            or clock.expired
        ):
            break
    return subproblem
