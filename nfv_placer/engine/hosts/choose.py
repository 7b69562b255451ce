"""The host stage: the cheapest method that settles a segment."""

from math import inf

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.bounds import Bounds
from nfv_placer.engine.hosts.packing import packings
from nfv_placer.engine.hosts.routing import layout_of, route
from nfv_placer.engine.hosts.segment import Layout, Misfit, Segment
from nfv_placer.engine.hosts.vacancy import Vacancy
from nfv_placer.engine.hosts.workload import SLACK, Workload
from nfv_placer.model.plan import Score


def choose_hosts(segment: Segment, clock: Clock) -> Layout | Misfit:
    if not segment.pieces:
        return layout_of(segment, (), [()] * len(segment.streams))
    vacancy = Vacancy(segment)
    work = Workload(segment, vacancy)
    bounds = Bounds(work, vacancy)
    found = []
    if bounds.footprint < inf:
        for hosts in packings(work, vacancy, bounds):
            if layout := route(segment, vacancy, [hosts[unit] for unit in work.unit_of]):
                found.append(layout)
    if not found:
        pieces, streams = range(len(segment.pieces)), range(len(segment.streams))
        return Misfit(tuple(pieces), tuple(streams), bounds.footprint == inf)
    best = min(found, key=lambda layout: layout.footprint.value)
    value = best.footprint.value
    bound = value if value - bounds.footprint < SLACK else bounds.footprint
    return best._replace(footprint=Score(value, bound))
