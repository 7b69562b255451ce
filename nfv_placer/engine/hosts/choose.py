"""The host stage: the cheapest method that settles a segment."""

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.misfits import Inquiry
from nfv_placer.engine.hosts.one_host import on_one_host
from nfv_placer.engine.hosts.routing import layout_of
from nfv_placer.engine.hosts.search import Search
from nfv_placer.engine.hosts.segment import HostAssignment, Infeasibility, Segment
from nfv_placer.engine.hosts.vacancy import Vacancy
from nfv_placer.model.plan import Score

# Steps of search. Most segments need under a hundred.
THOROUGH, QUICK = 120_000, 400
# With no layout after this many, the cause is likely to be a few pieces.
FIRST_LOOK = 1_500
# And after this many more, a solver is worth its import.
SECOND_LOOK, SOLVER_EFFORT = 6_000, 1.0


def choose_hosts(segment: Segment, clock: Clock) -> HostAssignment | Infeasibility:
    """The layout with the least footprint, or the best found with a bound, or why none fits."""
    return _choose(segment, clock, THOROUGH)


def choose_hosts_quickly(segment: Segment, clock: Clock) -> HostAssignment | Infeasibility:
    """The same for long streams of requests: a hard segment gets milliseconds, not a proof."""
    return _choose(segment, clock, QUICK)


def _choose(segment: Segment, clock: Clock, steps: int) -> HostAssignment | Infeasibility:
    if not segment.pieces:
        return layout_of(segment, (), [()] * len(segment.streams))
    if layout := on_one_host(segment):
        return layout
    vacancy = Vacancy(segment)
    search = Search(segment, vacancy, steps, clock).run(FIRST_LOOK)
    if search.progress.best is None:
        inquiry = Inquiry(segment, vacancy, steps, clock)
        if suspects := inquiry.suspects():
            return inquiry.narrow(suspects)
        if steps == THOROUGH and not search.run(SECOND_LOOK).refuted:
            search.ask_solver(SOLVER_EFFORT)
            if search.refuted:
                return inquiry.narrow(None, with_solver=True)
        if search.run().refuted:
            return inquiry.narrow(None)
    if (best := search.run().progress.best) is None:
        return Infeasibility(
            tuple(range(len(segment.pieces))), tuple(range(len(segment.streams))), False
        )
    return best._replace(footprint=Score(best.footprint.value, search.bound))
