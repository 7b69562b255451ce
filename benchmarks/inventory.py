"""Reading an infrastructure of 1,000 sites that list 200 hosts each, one by one.

The baseline is PyYAML's C loader on the same file, which checks nothing and builds no model.
"""

import random
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from benchmarks.measuring import Figure, in_fresh_process, timed
from nfv_placer.inventory import load_infrastructure

SITES, RACKS, HOSTS_PER_RACK = 1000, 10, 20


def measure(with_baselines: bool) -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "infrastructure.yaml"
        path.write_text("\n".join(_lines()), "utf-8")
        seconds, mib = in_fresh_process(_time_reader, path)
        yield Figure("time to read and check 200,000 hosts", seconds, "s")
        yield Figure("peak memory", mib, "MiB", at_most=512)
        if with_baselines:
            pyyaml_seconds, pyyaml_mib = in_fresh_process(_time_pyyaml, path)
            yield Figure("faster than PyYAML's C loader", pyyaml_seconds / seconds, "×", at_least=2)
            yield Figure("less memory than it", pyyaml_mib / mib, "×", at_least=2)


def _time_reader(path: Path) -> float:
    infrastructure, seconds = timed(load_infrastructure, path)
    assert len(infrastructure.sites) == SITES
    return seconds


def _time_pyyaml(path: Path) -> float:
    return timed(yaml.load, path.read_bytes(), yaml.CSafeLoader)[1]


def _lines() -> Iterator[str]:
    """The hosts are of about 250 kinds, in no order."""
    draw = random.Random(0)
    yield "sites:"
    for site in range(SITES):
        yield f"  s{site}:\n    price: {{cpu: {draw.uniform(0.02, 0.1):.4f}}}\n    racks:"
        for rack in range(RACKS):
            yield f"      r{rack}:\n        uplink: 16 Gbps\n        hosts:"
            for host in range(HOSTS_PER_RACK):
                size = f"cpu: {draw.randint(4, 64)}, memory: {2 ** draw.randint(6, 9)} GiB"
                yield f"          r{rack}h{host}: {{{size}, link: 4 Gbps}}"
    yield "links:"
    for site in range(SITES):
        for step in (1, 7, 31):
            ends = f"[s{site}, s{(site + step) % SITES}]"
            yield f"  - {{between: {ends}, latency: {draw.uniform(1, 9):.2f} ms, price: 0.004}}"
