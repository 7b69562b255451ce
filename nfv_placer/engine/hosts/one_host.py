"""The common case: everything fits one host, which no other layout can beat."""

from heapq import nsmallest

from nfv_placer.engine.hosts.floor import LENIENCY, floor_of
from nfv_placer.engine.hosts.routing import journeys, route
from nfv_placer.engine.hosts.segment import HostAssignment, Segment
from nfv_placer.engine.hosts.workload import SLACK
from nfv_placer.model.plan import Score
from nfv_placer.model.resources import NOTHING, resource_names

# Where the cables of this many hosts are too full, the search is quicker.
TRIES = 4


def on_one_host(segment: Segment) -> HostAssignment | None:
    """The fullest host that takes it all on shortest paths, which keeps roomy hosts free."""
    if any(bond.apart for bond in segment.bonds):
        return None
    sizes, pins = zip(*segment.pieces, strict=True)
    cpu, memory, storage = (sum(column) * (1 - LENIENCY) for column in zip(*sizes, strict=True))
    floor, used = floor_of(segment.datacentre), segment.used_hosts.get
    fitting = [
        (free, name)
        for name, has_cpu, has_memory, has_storage in floor.nearest_hosts
        if cpu <= (free := has_cpu - (booked := used(name, NOTHING))[0])
        and memory <= has_memory - booked[1]
        and storage <= has_storage - booked[2]
    ]
    for key in resource_names(sizes):
        count = sum([size.named.get(key, 0) for size in sizes]) * (1 - LENIENCY)
        has = segment.datacentre.hosts
        fitting = [
            (free, name)
            for free, name in fitting
            if count <= has[name].capacity.named.get(key, 0) - used(name, NOTHING).named.get(key, 0)
        ]
    for allowed in set(pins) - {None}:
        fitting = [each for each in fitting if each[1] in allowed]
    for _, name in nsmallest(TRIES, fitting, key=lambda each: each[0]):
        hosts = [name] * len(sizes)
        if layout := route(segment, floor, hosts):
            value = layout.footprint.value
            if not floor.is_tree and (travelling := journeys(segment, floor, hosts)):
                share = sum(each[3] for each in travelling) / sum(s.mbps for s in segment.streams)
                if value > 1 + share * floor.least_gateway_hops + SLACK:
                    continue
            return layout._replace(footprint=Score(value, value))
    return None
