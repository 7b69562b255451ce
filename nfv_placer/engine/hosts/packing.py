"""A quick answer for a segment of any size: bundle the heaviest traffic, then pack the bundles."""

from collections.abc import Iterator
from math import inf
from operator import add, le

from nfv_placer.engine.hosts.bounds import Bounds
from nfv_placer.engine.hosts.packer import Packer
from nfv_placer.engine.hosts.vacancy import GATEWAY_COLUMNS, SENT, Vacancy
from nfv_placer.engine.hosts.workload import Merger, Workload

# The largest bundle, as a share of the roomiest host. Large ones save hops; small ones pack well.
BUNDLE_LIMITS = (1.0, 0.5, 0.25, 0.0)


def packings(work: Workload, vacancy: Vacancy, bounds: Bounds) -> Iterator[list[int]]:
    """A few ways to give each unit a host. They keep every rule, but may overload cables."""
    tried = []
    for limit in BUNDLE_LIMITS:
        largest = [most * limit for most in vacancy.most[:SENT]]
        largest[GATEWAY_COLUMNS] = inf, inf
        bundles = _bundle(work, bounds, largest, vacancy.most[SENT])
        if bundles in tried:
            continue
        tried.append(bundles)
        packer = Packer(work, vacancy, bounds)
        if all(
            packer.put(bundle, overbook=False)
            or all(packer.put([unit], overbook=True) for unit in bundle)
            for bundle in bundles
        ):
            yield [packer.host_of[unit] for unit in range(work.count)]


def _bundle(work: Workload, bounds: Bounds, limit: list[float], widest: float) -> list[list[int]]:
    """Merge units along the heaviest traffic. The bundles that are hardest to place come first."""
    merger = Merger(work.count)
    members = {unit: [unit] for unit in range(work.count)}
    need, homes = list(work.need), list(bounds.homes)
    shunned = [{tie.other for tie in ties if tie.apart} for ties in work.ties]
    pairs = [(-share, a, b) for a in members for b, share in work.share[a].items() if a < b]
    for _, a, b in sorted(pairs):
        a, b = merger.find(a), merger.find(b)
        if a == b or not homes[a] & homes[b] or not shunned[a].isdisjoint(members[b]):
            continue
        both = list(map(add, need[a], need[b]))
        if all(map(le, both, limit)):
            merger.merge(a, b)
            members[a] += members.pop(b)
            shunned[a] |= shunned[b]
            need[a], homes[a] = both, homes[a] & homes[b]

    def outside(leader: int) -> int:
        """The bundle's traffic with all else, in quarters of the widest link."""
        sent, received = need[leader][GATEWAY_COLUMNS]
        for unit in members[leader]:
            for other, mbps in work.sends[unit].items():
                if merger.find(other) != leader:
                    sent, received = sent + mbps, received + work.sends[other][unit]
        return int(4 * max(sent, received) / (widest or 1.0))

    def ease(leader: int) -> tuple[float, ...]:
        choices = min(work.allowed[unit].bit_count() for unit in members[leader])
        bonded = any(work.ties[unit] for unit in members[leader])
        return (
            choices,
            not bonded,
            -outside(leader) if bounds.wired else 0,
            -need[leader][bounds.scarcest],
        )

    return [sorted(members[leader]) for leader in sorted(members, key=ease)]
