"""Solves one segment, with the cheapest method first.

The order is best fit on one host, beam search with greedy packing, and then CP-SAT. If the segment
is infeasible, the result is a small infeasible subset of it.
"""

from heapq import nsmallest

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.conflicts import ConflictFinder
from nfv_placer.engine.hosts.fabric import ROUNDING_MARGIN, FreeCapacity, fabric_index
from nfv_placer.engine.hosts.problem import FOOTPRINT_TOLERANCE
from nfv_placer.engine.hosts.routing import build_assignment, commodities, route
from nfv_placer.engine.hosts.search import HostSearch
from nfv_placer.engine.hosts.segment import HostAssignment, Infeasibility, Segment
from nfv_placer.model.plan import Score
from nfv_placer.model.resources import NOTHING, resource_names

# Search steps. Most segments need fewer than a hundred.
THOROUGH_STEPS, QUICK_STEPS = 120_000, 400
# With no assignment after this many steps, a few servers are probably the cause.
STEPS_BEFORE_CONFLICTS = 1_500
# After this many more, CP-SAT is worth the time that its import takes.
STEPS_BEFORE_SOLVER, SOLVER_EFFORT = 6_000, 1.0
# If the cables of this many single hosts are too full, the search is faster than trying more.
MAX_SINGLE_HOSTS = 4


def choose_hosts(segment: Segment, clock: Clock) -> HostAssignment | Infeasibility:
    """Find the host assignment with the least footprint.

    Args:
        segment: The servers and traffic of one site.
        clock: The time limit. The effort is limited by a number of steps, so results repeat.

    Returns:
        The best assignment found, with a lower bound; or a subset that fits no hosts.
    """
    return _choose(segment, clock, THOROUGH_STEPS)


def choose_hosts_quickly(segment: Segment, clock: Clock) -> HostAssignment | Infeasibility:
    """Like `choose_hosts`, but spends only milliseconds on a hard segment, for online use."""
    return _choose(segment, clock, QUICK_STEPS)


def _choose(segment: Segment, clock: Clock, steps: int) -> HostAssignment | Infeasibility:
    if not segment.servers:
        return build_assignment(segment, (), [()] * len(segment.demands))
    if assignment := _try_one_host(segment):
        return assignment
    capacity = FreeCapacity(segment)
    search = HostSearch(segment, capacity, steps, clock).run(STEPS_BEFORE_CONFLICTS)
    if search.incumbent.best is None:
        finder = ConflictFinder(segment, capacity, steps, clock)
        if conflict := finder.find_small():
            return finder.minimise(conflict)
        if steps == THOROUGH_STEPS and not search.run(STEPS_BEFORE_SOLVER).infeasible:
            search.run_cp_sat(SOLVER_EFFORT)
            if search.infeasible:
                return finder.minimise(None, with_solver=True)
        if search.run().infeasible:
            return finder.minimise(None)
    if (best := search.run().incumbent.best) is None:
        servers, demands = range(len(segment.servers)), range(len(segment.demands))
        return Infeasibility(tuple(servers), tuple(demands), proved=False)
    return best._replace(footprint=Score(best.footprint.value, search.bound))


def _try_one_host(segment: Segment) -> HostAssignment | None:
    """Put everything on one host, with shortest paths. No other assignment can be better.

    Best fit: the fullest host is chosen, which keeps emptier hosts free for large servers.
    """
    if any(rule.apart for rule in segment.affinities):
        return None
    sizes, pins = zip(*segment.servers, strict=True)
    cpu, memory, storage = [sum(each) * (1 - ROUNDING_MARGIN) for each in zip(*sizes, strict=True)]
    fabric, used = fabric_index(segment.datacentre), segment.used_hosts.get
    fitting = [
        (free, name)
        for name, has_cpu, has_memory, has_storage in fabric.nearest_hosts
        if cpu <= (free := has_cpu - (booked := used(name, NOTHING))[0])
        and memory <= has_memory - booked[1]
        and storage <= has_storage - booked[2]
    ]
    described = segment.datacentre.hosts
    for key in resource_names(sizes):
        count = sum([size.named.get(key, 0) for size in sizes]) * (1 - ROUNDING_MARGIN)
        fitting = [
            (free, name)
            for free, name in fitting
            if count + used(name, NOTHING).named.get(key, 0)
            <= described[name].capacity.named.get(key, 0)
        ]
    for allowed in set(pins) - {None}:
        fitting = [each for each in fitting if each[1] in allowed]
    for _, name in nsmallest(MAX_SINGLE_HOSTS, fitting, key=lambda each: each[0]):
        hosts = [name] * len(sizes)
        if assignment := route(segment, fabric, hosts):
            value = assignment.footprint.value
            if not fabric.is_tree and (routed := commodities(segment, fabric, hosts)):
                share = sum(each[3] for each in routed) / sum(s.mbps for s in segment.demands)
                if value > 1 + share * fabric.least_gateway_hops + FOOTPRINT_TOLERANCE:
                    continue
            return assignment._replace(footprint=Score(value, value))
    return None
