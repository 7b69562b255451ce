"""Small random segments, and their optimum by brute force: every host for every server."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import combinations, pairwise, product
from math import inf
from random import Random

import networkx as nx
import pytest

from nfv_placer.engine.hosts.segment import HostAffinity, Segment, ServerDemand, TrafficDemand
from nfv_placer.model.datacentre import Cable, Datacentre, Fabric, Host, Rack
from nfv_placer.model.resources import NOTHING, Resources, within
from nfv_placer.verify.cables import min_cost_flow


def random_segment(seed, *, fabric=False, most_hosts=5, most_servers=5):
    random = Random(seed)
    tight = random.random() < 0.6

    def mbps():
        return random.choice([10, 15, 25, 40, inf]) if tight else inf

    racks = {name: Rack(name, mbps()) for name in ("r0", "r1", "r2")[: random.randint(1, 3)]}
    zones = random.choice([[None], ["east", "west"]])
    hosts = {}
    for number in range(random.randint(2, most_hosts)):
        size = Resources(random.randint(3, 10), random.choice([6, 10, inf]), inf)
        rack, zone = random.choice(list(racks)), random.choice(zones)
        hosts[f"h{number}"] = Host(f"h{number}", size, rack, mbps(), zone)
    datacentre = Datacentre(hosts, racks, _random_fabric(random, hosts, mbps) if fabric else None)

    count = random.randint(1, most_servers)
    servers = tuple(
        ServerDemand(
            Resources(random.choice([0, 1, 1.5, 2, 3, 4]), random.choice([0, 1, 4])),
            frozenset(random.sample(list(hosts), random.randint(1, 2)))
            if random.random() < 0.1
            else None,
        )
        for _ in range(count)
    )
    ends = [None, *range(count), None]
    pairs = [pair for pair in pairwise(ends) if random.random() < 0.85]
    pairs += [random.sample(ends[1:], 2) for _ in range(random.choice([0, 0, 1, 3]))]
    demands = tuple(TrafficDemand(a, b, random.choice([0, 1, 4, 7.5, 12])) for a, b in pairs)
    affinities = tuple(
        HostAffinity(*random.sample(range(count), 2), scope, random.random() < 0.6)
        for scope in random.choices(["host", "rack", "zone"], k=random.choice([0, 0, 1, 2]))
        if count > 1
    )
    used_hosts = {name: Resources(random.randint(0, 3)) for name in hosts if random.random() < 0.3}
    used_cables = {arc: 6.0 for arc in _capacities(datacentre) if random.random() < 0.15}
    return Segment(datacentre, servers, demands, affinities, used_hosts, used_cables)


def with_named_resources(segment, seed):
    """The segment with two named resources on some hosts, servers and bookings."""
    random = Random(seed)

    def plus(size, counts):
        named = {name: count for name in ("card", "key") if (count := random.choice(counts))}
        return size._replace(named=named)

    hosts = {
        name: host._replace(capacity=plus(host.capacity, [0, 1, 2, 3]))
        for name, host in segment.datacentre.hosts.items()
    }
    return replace(
        segment,
        datacentre=replace(segment.datacentre, hosts=hosts),
        servers=tuple(
            each._replace(size=plus(each.size, [0, 0, 0, 1, 1, 2])) for each in segment.servers
        ),
        used_hosts={name: plus(size, [0, 1]) for name, size in segment.used_hosts.items()},
    )


def _random_fabric(random, hosts, mbps):
    """Any switch may be the gateway. Some hosts have two switches, or a cable to another host."""
    switches = [f"switch:{number}" for number in range(random.randint(2, 5))]
    pairs = {(random.choice(switches[:n]), switches[n]) for n in range(1, len(switches))}
    pairs |= {pair for pair in combinations(switches, 2) if random.random() < 0.3}
    pairs |= {pair for pair in combinations(hosts, 2) if random.random() < 0.05}
    for name in hosts:
        pairs |= {(name, each) for each in random.sample(switches, random.choice([1, 1, 1, 2]))}
    cables = tuple(Cable(a, b, mbps() * random.choice([0.5, 1])) for a, b in sorted(pairs))
    return Fabric(random.choice(switches), cables)


def least_footprint(segment):
    """The optimal footprint. Infinite if nothing fits."""
    hosts, free = segment.datacentre.hosts, _free(segment)
    traffic = sum(demand.mbps for demand in segment.demands) or 1.0
    paths, candidates = {}, []
    for names in product(hosts, repeat=len(segment.servers)):
        if _is_feasible(segment, names):
            routed = [
                each for each in _commodities(segment, names) if each[0] != each[1] and each[2]
            ]
            loads = Counter()
            for start, end, mbps in routed:
                if (start, end) not in paths:
                    usable = [arc for arc in free if {*arc} & hosts.keys() <= {start, end}]
                    path = nx.shortest_path(nx.DiGraph(usable), start, end)
                    paths[start, end] = list(pairwise(path))
                loads.update(dict.fromkeys(paths[start, end], mbps))
            fits = all(within(mbps, free[arc]) for arc, mbps in loads.items())
            candidates.append((len({*names}) + loads.total() / traffic, fits, names, routed))
    best = min((value for value, fits, _, _ in candidates if fits), default=inf)
    for value, _, names, routed in sorted(candidates) if segment.datacentre.fabric else ():
        if value < best and (carried := min_cost_flow(free, routed, hosts)) is not None:
            best = min(best, len({*names}) + carried / traffic)
    return best


def check_assignment(segment, assignment):
    """Assert that every rule holds, that flow is conserved, and that the footprint is right."""
    assert _is_feasible(segment, assignment.hosts)
    loads = Counter()
    for (start, end, mbps), flows in zip(
        _commodities(segment, assignment.hosts), assignment.flows, strict=True
    ):
        balance = defaultdict(float)
        for a, b, amount in (*flows, (end, start, mbps)):
            balance[a] -= amount
            balance[b] += amount
        assert all(abs(each) < 1e-6 for each in balance.values())
        for a, b, amount in flows:
            assert amount > 0
            assert a == start or a not in segment.datacentre.hosts
            loads[a, b] += amount
    free = _free(segment)
    assert all(within(mbps, free[arc]) for arc, mbps in loads.items())
    traffic = sum(demand.mbps for demand in segment.demands) or 1.0
    assert assignment.footprint.value == pytest.approx(
        len({*assignment.hosts}) + loads.total() / traffic
    )
    assert assignment.footprint.bound <= assignment.footprint.value


def _commodities(segment, names):
    at = {None: segment.datacentre.network.gateway, **dict(enumerate(names))}
    return [(at[source], at[target], mbps) for source, target, mbps in segment.demands]


def _capacities(datacentre):
    cables = datacentre.network.cables
    return {arc: mbps for a, b, mbps in cables for arc in ((a, b), (b, a))}


def _free(segment):
    capacities = _capacities(segment.datacentre).items()
    return {arc: max(0.0, mbps - segment.used_cables.get(arc, 0.0)) for arc, mbps in capacities}


def _is_feasible(segment, names):
    hosts, held = segment.datacentre.hosts, {}
    for (size, allowed), name in zip(segment.servers, names, strict=True):
        held[name] = (held.get(name) or segment.used_hosts.get(name, NOTHING)).plus(size)
        # A host that is overbooked with a resource still takes servers that need none of it.
        needed = {key: held[name].named[key] for key in size.named}
        fits = held[name]._replace(named=needed).fits_in(hosts[name].capacity)
        if not fits or name not in (allowed or hosts):
            return False
    for first, second, scope, apart in segment.affinities:
        field = "name" if scope == "host" else scope
        one, other = (getattr(hosts[names[each]], field) for each in (first, second))
        if one is not None and (one == other) == apart:
            return False
    return True
