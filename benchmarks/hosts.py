"""The host stage, for chains of 8 to 16 VNFs on 200 partly booked hosts in 10 racks.

Each segment has its own random bookings, which leave 2 to 32 vCPUs on a host. A VNF needs 1 to 8.
The optimum is the engine's own proved bound, which the tests check against brute force.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from random import Random
from statistics import fmean, median

from benchmarks.measuring import Figure, timed
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts import choose_hosts, choose_hosts_quickly
from nfv_placer.engine.hosts.segment import (
    HostAssignment,
    HostMapper,
    Segment,
    ServerDemand,
    TrafficDemand,
)
from nfv_placer.model.datacentre import Datacentre, Host, Rack, rack_switch
from nfv_placer.model.resources import Resources

SEGMENTS, ROUNDED_SEGMENTS, BATCHES = 300, 9, 10
HOST = Resources(32, 512 * 1024, 4096 * 1024)
DATACENTRE = Datacentre(
    {f"h{n}": Host(f"h{n}", HOST, f"r{n // 20}", 10_000) for n in range(200)},
    {f"r{n}": Rack(f"r{n}", 80_000) for n in range(10)},
)


def segment(seed: int, vnfs: tuple[int, int] = (8, 16), chains: int = 1) -> Segment:
    """A random segment of `chains` chains, each with a number of VNFs in the range `vnfs`."""
    random = Random(f"hosts {seed}")
    servers: list[ServerDemand] = []
    demands = []
    for _ in range(chains):
        first, mbps = len(servers), random.uniform(10, 100)
        for _ in range(random.randint(*vnfs)):
            servers.append(
                ServerDemand(Resources(random.randint(1, 8), 1024 * random.choice([2, 4, 8])))
            )
        for source, target in pairwise([None, *range(first, len(servers)), None]):
            demands.append(TrafficDemand(source, target, mbps))
            mbps *= random.choice([1, 1, 1, 1, 0.5, 0.8, 1.5])
    used_hosts, used_cables = {}, {}
    for name, host in DATACENTRE.hosts.items():
        cpu = random.randint(0, 30)
        used_hosts[name] = Resources(cpu, 2048 * cpu)
        for arc in (name, rack_switch(host.rack)), (rack_switch(host.rack), name):
            used_cables[arc] = cpu * random.uniform(0, 100)
    return Segment(DATACENTRE, tuple(servers), tuple(demands), (), used_hosts, used_cables)


def measure(with_baselines: bool) -> Iterator[Figure]:
    """The time and the footprint of each host mapper."""
    segments = [segment(seed) for seed in range(SEGMENTS)]
    assignments, seconds = _run(choose_hosts, segments)
    yield Figure("median time", 1000 * median(seconds), "ms")
    yield Figure("mean time", 1000 * fmean(seconds), "ms", note=f"most {1000 * max(seconds):.0f}")
    yield Figure(
        "mean footprint above the optimum", _excess(assignments, assignments), "%", at_most=1
    )
    yield Figure("proved optimal", 100 * fmean(not each.footprint.gap for each in assignments), "%")

    quick, times = _run(choose_hosts_quickly, segments)
    yield Figure("quick search: mean time", 1000 * fmean(times), "ms")
    yield Figure("quick search: above the optimum", _excess(quick, assignments), "%", at_most=1)

    small = [
        replace(each, servers=(ServerDemand(Resources(0.1)),) * len(each.servers))
        for each in segments
    ]
    yield Figure(
        "chains that fit one host: median", 1000 * median(_run(choose_hosts, small)[1]), "ms"
    )

    batches, times = _run(choose_hosts, [segment(seed, chains=25) for seed in range(BATCHES)])
    yield Figure("25 chains at once: median time", 1000 * median(times), "ms")
    yield Figure("25 chains at once: above the bound", _excess(batches, batches), "%")

    if with_baselines:
        from nfv_placer.baselines.nestor_hosts import host_lp_rounding

        rounded, times = _run(host_lp_rounding, segments[:ROUNDED_SEGMENTS])
        note = f"the first {ROUNDED_SEGMENTS} segments, on GLOP"
        yield Figure("Nestor's LP rounding: median time", 1000 * median(times), "ms", note=note)
        yield Figure("Nestor's LP rounding: above the optimum", _excess(rounded, assignments), "%")
        ratio = median(times) / median(seconds[:ROUNDED_SEGMENTS])
        yield Figure("faster than the LP rounding, at the median", ratio, "times", at_least=10)


def _run(mapper: HostMapper, segments: list[Segment]) -> tuple[list[HostAssignment], list[float]]:
    assignments, seconds = [], []
    for each in segments:
        answer, taken = timed(mapper, each, Clock())
        assert isinstance(answer, HostAssignment), "every segment of the benchmark fits"
        assignments.append(answer)
        seconds.append(taken)
    return assignments, seconds


def _excess(assignments: list[HostAssignment], proved: list[HostAssignment]) -> float:
    """How far the mean footprint is above the mean bound, in per cent."""
    bound = fmean(each.footprint.bound for each in proved[: len(assignments)])
    return 100 * (fmean(each.footprint.value for each in assignments) / bound - 1)
