"""Hosts for a chain of 8 to 16 VNFs, on 200 part-filled hosts in 10 racks.

Each segment meets its own random bookings, which leave 2 to 32 vCPUs a host. A VNF takes 1 to 8.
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
    random = Random(f"hosts {seed}")
    pieces: list[ServerDemand] = []
    streams = []
    for _ in range(chains):
        first, mbps = len(pieces), random.uniform(10, 100)
        for _ in range(random.randint(*vnfs)):
            pieces.append(
                ServerDemand(Resources(random.randint(1, 8), 1024 * random.choice([2, 4, 8])))
            )
        for source, target in pairwise([None, *range(first, len(pieces)), None]):
            streams.append(TrafficDemand(source, target, mbps))
            mbps *= random.choice([1, 1, 1, 1, 0.5, 0.8, 1.5])
    used_hosts, used_cables = {}, {}
    for name, host in DATACENTRE.hosts.items():
        cpu = random.randint(0, 30)
        used_hosts[name] = Resources(cpu, 2048 * cpu)
        for arc in (name, rack_switch(host.rack)), (rack_switch(host.rack), name):
            used_cables[arc] = cpu * random.uniform(0, 100)
    return Segment(DATACENTRE, tuple(pieces), tuple(streams), (), used_hosts, used_cables)


def measure(with_baselines: bool) -> Iterator[Figure]:
    segments = [segment(seed) for seed in range(SEGMENTS)]
    layouts, seconds = _run(choose_hosts, segments)
    yield Figure("median time", 1000 * median(seconds), "ms")
    yield Figure("mean time", 1000 * fmean(seconds), "ms", note=f"most {1000 * max(seconds):.0f}")
    yield Figure("mean footprint above the optimum", _excess(layouts, layouts), "%", at_most=1)
    yield Figure("proved optimal", 100 * fmean(not each.footprint.gap for each in layouts), "%")

    quick, times = _run(choose_hosts_quickly, segments)
    yield Figure("quick search: mean time", 1000 * fmean(times), "ms")
    yield Figure("quick search: above the optimum", _excess(quick, layouts), "%", at_most=1)

    small = [
        replace(each, pieces=(ServerDemand(Resources(0.1)),) * len(each.pieces))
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
        yield Figure("Nestor's LP rounding: above the optimum", _excess(rounded, layouts), "%")
        ratio = median(times) / median(seconds[:ROUNDED_SEGMENTS])
        yield Figure("faster than the LP rounding, at the median", ratio, "times", at_least=10)


def _run(mapper: HostMapper, segments: list[Segment]) -> tuple[list[HostAssignment], list[float]]:
    layouts, seconds = [], []
    for each in segments:
        answer, taken = timed(mapper, each, Clock())
        assert isinstance(answer, HostAssignment), "every segment of the benchmark fits"
        layouts.append(answer)
        seconds.append(taken)
    return layouts, seconds


def _excess(layouts: list[HostAssignment], proved: list[HostAssignment]) -> float:
    """The mean footprint over the mean bound, in per cent."""
    bound = fmean(each.footprint.bound for each in proved[: len(layouts)])
    return 100 * (fmean(each.footprint.value for each in layouts) / bound - 1)
