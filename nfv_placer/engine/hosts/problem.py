"""A segment as a bin-packing problem: items with resource needs, traffic and affinities."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from operator import add
from typing import NamedTuple

from nfv_placer.engine.hosts.fabric import (
    FIRST_NAMED,
    FROM_GATEWAY,
    RECEIVED,
    SENT,
    TO_GATEWAY,
    FreeCapacity,
)
from nfv_placer.engine.hosts.segment import Segment

# Traffic shares are multiples of this, so that sums are exact and equal footprints compare equal.
SHARE_STEP = 2.0**-42
# Footprints that differ by less than this are the same.
FOOTPRINT_TOLERANCE = 1e-9

# A scope, and the representative of the items that must share a zone, rack or host.
AffinitySet = tuple[str, int]


class ItemAffinity(NamedTuple):
    """An affinity or anti-affinity rule, as listed under one of its two items."""

    other: int
    scope: str
    apart: bool


class PackingProblem:
    """Servers that must share a host form an *item*. Their order follows the heaviest traffic.

    Attributes:
        item_of: The item of each server.
        need: By item, its demand in the columns of `FreeCapacity.free` before `SENT`.
        allowed: By item, the set of hosts that it may use.
        sends: By item, the Mbps that it sends to each item that it has traffic with.
        share: By item, the fraction of the segment's traffic between it and each other item.
        gateway_share: By item, the fraction that is between it and the gateway.
        affinities: By item, its rules.
        contradictory: Whether two items must be both together and apart.
    """

    def __init__(self, segment: Segment, capacity: FreeCapacity) -> None:
        self.capacity, self.fabric = capacity, capacity.fabric
        self.item_of = item_of = _find_items(segment, capacity)
        self.count = count = max(item_of, default=-1) + 1
        index = capacity.fabric.index

        self.need = [[0.0] * (FIRST_NAMED + len(capacity.names)) for _ in range(count)]
        self.allowed = [(1 << len(index)) - 1] * count
        for item, server in zip(item_of, segment.servers, strict=True):
            self.need[item] = list(map(add, self.need[item], capacity.row(server.size)))
            if (allowed := server.allowed) is not None:
                self.allowed[item] &= sum(1 << index[name] for name in allowed & index.keys())
        # Hosts without a needed named resource are not allowed, so greedy packing takes such items
        # first.
        for column in range(FIRST_NAMED, FIRST_NAMED + len(capacity.names)):
            for item, need in enumerate(self.need):
                self.allowed[item] &= capacity.hosts_with[column](need[column])

        self.sends: list[dict[int, float]] = [{} for _ in range(count)]
        for source, target, mbps in segment.demands:
            if source is None:
                if target is not None:
                    self.need[item_of[target]][FROM_GATEWAY] += mbps
            elif target is None:
                self.need[item_of[source]][TO_GATEWAY] += mbps
            elif mbps and (a := item_of[source]) != (b := item_of[target]):
                self.sends[a][b] = self.sends[a].get(b, 0.0) + mbps
                self.sends[b].setdefault(a, 0.0)
        grain = SHARE_STEP * sum([demand.mbps for demand in segment.demands]) or 1.0
        self.share = [
            {b: -((mbps + self.sends[b][a]) // -grain) * SHARE_STEP for b, mbps in sends.items()}
            for a, sends in enumerate(self.sends)
        ]
        self.gateway_share = [
            -((need[TO_GATEWAY] + need[FROM_GATEWAY]) // -grain) * SHARE_STEP for need in self.need
        ]

        self.affinities: list[list[ItemAffinity]] = [[] for _ in range(count)]
        together = {scope: DisjointSets(count) for scope in ("zone", "rack", "host")}
        for first, second, scope, apart in segment.affinities:
            if scope == "zone" and not segment.datacentre.has_zones:
                continue
            a, b = item_of[first], item_of[second]
            if not apart:
                together[scope].merge(a, b)
            if apart or a != b:
                self.affinities[a].append(ItemAffinity(b, scope, apart))
                self.affinities[b].append(ItemAffinity(a, scope, apart))
        self._together = together
        self.contradictory = any(
            apart and self.affinity_set(item, scope) == self.affinity_set(other, scope)
            for item, affinities in enumerate(self.affinities)
            for other, scope, apart in affinities
        )

    def affinity_set(self, item: int, scope: str) -> AffinitySet:
        """The set of items that must share this item's zone, rack or host."""
        return scope, self._together[scope].find(item)

    @cached_property
    def total(self) -> list[float]:
        """The sum of all needs, by column."""
        return self.need_of(range(self.count))

    @cached_property
    def max_cable_load(self) -> float:
        """The most Mbps that any one cable could have to carry in one direction."""
        between = sum([sum(sends.values()) for sends in self.sends])
        return between + max(self.total[TO_GATEWAY], self.total[FROM_GATEWAY])

    @cached_property
    def earlier(self) -> list[list[tuple[int, float]]]:
        """By item, the earlier items that it has traffic with, and the share of that traffic."""
        shares = enumerate(self.share)
        return [[each for each in share.items() if each[0] < item] for item, share in shares]

    @cached_property
    def frontier(self) -> list[list[int]]:
        """By item, the items up to it whose group still affects later items or the matching."""
        frontier: list[list[int]] = [[] for _ in range(self.count)]
        for item, affinities in enumerate(self.affinities):
            ends = [rule.other if rule.scope == "host" else self.count for rule in affinities]
            for later in range(item, max([item, *self.share[item], *ends])):
                frontier[later].append(item)
        return frontier

    def sums(self, column: int) -> list[float]:
        """The prefix sums of one column of the needs."""
        return list(accumulate([need[column] for need in self.need], initial=0.0))

    def need_of(self, items: Iterable[int]) -> list[float]:
        """The sum of these items' needs, by column."""
        return [sum(column) for column in zip(*(self.need[item] for item in items), strict=True)]


class DisjointSets:
    """A union-find structure over the numbers below `count`."""

    def __init__(self, count: int) -> None:
        self._parent = list(range(count))

    def find(self, item: int) -> int:
        """The representative of the item's set."""
        parent = self._parent
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    def merge(self, kept: int, other: int) -> None:
        """Join two sets. The representative of the first remains."""
        self._parent[self.find(other)] = self.find(kept)


def _find_items(segment: Segment, capacity: FreeCapacity) -> list[int]:
    """The item of each server. Affinity, a common pin or very heavy traffic joins two servers."""
    count = len(segment.servers)
    sets = DisjointSets(count)
    for rule in segment.affinities:
        if rule.scope == "host" and not rule.apart:
            sets.merge(rule.first, rule.second)
    pinned: dict[frozenset[str], int] = {}
    for index, (_, allowed) in enumerate(segment.servers):
        if allowed is not None and len(allowed) == 1:
            sets.merge(pinned.setdefault(allowed, index), index)
    inner = [(a, b, mbps) for a, b, mbps in segment.demands if a is not None and b is not None]
    widest = min(capacity.most[SENT], capacity.most[RECEIVED])
    for a, b, mbps in inner:
        if mbps > widest:
            sets.merge(a, b)
    leader = [sets.find(server) for server in range(count)]
    traffic: dict[int, dict[int, float]] = {each: {} for each in leader}
    for a, b, mbps in inner:
        if mbps and (a := leader[a]) != (b := leader[b]):
            traffic[a][b] = traffic[b][a] = traffic[a].get(b, 0.0) + mbps
    number = _depth_first_order(traffic, [server.size for server in segment.servers])
    return [number[each] for each in leader]


def _depth_first_order(
    traffic: dict[int, dict[int, float]], sizes: Sequence[Sequence[float]]
) -> dict[int, int]:
    """Number the nodes depth first, so that a chain is in order from its busier end.

    Nodes with no traffic come last, largest first, to fill the gaps.
    """

    def priority(node: int) -> tuple[object, ...]:
        links = traffic[node]
        return bool(links), -len(links), sum(links.values()), sizes[node]

    number: dict[int, int] = {}
    stack = sorted(traffic, key=lambda node: (priority(node), -node))
    while stack:
        if (node := stack.pop()) not in number:
            number[node] = len(number)
            stack += sorted(traffic[node], key=traffic[node].__getitem__)
    return number
