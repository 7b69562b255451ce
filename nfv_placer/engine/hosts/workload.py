"""A segment in the form that the searches want."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from operator import add
from typing import NamedTuple

from nfv_placer.engine.hosts.segment import Segment
from nfv_placer.engine.hosts.vacancy import (
    FIRST_NAMED,
    FROM_GATEWAY,
    RECEIVED,
    SENT,
    TO_GATEWAY,
    Vacancy,
)

# Shares of the traffic are multiples of this, so that sums are exact and equal footprints tie.
GRAIN = 2.0**-42
# Footprints that differ by less than this are the same.
SLACK = 1e-9

# A scope, and a unit that stands for all those that must share its place there.
Party = tuple[str, int]


class Tie(NamedTuple):
    """A bond, as one of its ends sees it."""

    other: int
    scope: str
    apart: bool


class Workload:
    """Pieces that must share a host are one *unit*. Units are numbered along the heaviest traffic.

    A unit's `need` has the first five columns of `Vacancy.room`. `share` is the part of the
    segment's traffic that runs between two units, and `gateway_share` to and from the gateway.
    """

    def __init__(self, segment: Segment, vacancy: Vacancy) -> None:
        self.unit_of = unit_of = _find_units(segment, vacancy)
        self.count = count = max(unit_of, default=-1) + 1
        index = vacancy.floor.index

        self.need = [[0.0] * (FIRST_NAMED + len(vacancy.names)) for _ in range(count)]
        self.allowed = [(1 << len(index)) - 1] * count
        for unit, piece in zip(unit_of, segment.pieces, strict=True):
            self.need[unit] = list(map(add, self.need[unit], vacancy.row(piece.size)))
            if piece.allowed is not None:
                self.allowed[unit] &= sum(1 << index[name] for name in piece.allowed & index.keys())
        # A host that lacks a named resource counts as forbidden, so packing starts with such units.
        for column in range(FIRST_NAMED, FIRST_NAMED + len(vacancy.names)):
            for unit, need in enumerate(self.need):
                self.allowed[unit] &= vacancy.hosts_with[column](need[column])

        self.sends: list[dict[int, float]] = [{} for _ in range(count)]
        for source, target, mbps in segment.streams:
            if source is None:
                if target is not None:
                    self.need[unit_of[target]][FROM_GATEWAY] += mbps
            elif target is None:
                self.need[unit_of[source]][TO_GATEWAY] += mbps
            elif mbps and (a := unit_of[source]) != (b := unit_of[target]):
                self.sends[a][b] = self.sends[a].get(b, 0.0) + mbps
                self.sends[b].setdefault(a, 0.0)
        grain = GRAIN * sum([stream.mbps for stream in segment.streams]) or 1.0
        self.share = [
            {b: -((mbps + self.sends[b][a]) // -grain) * GRAIN for b, mbps in sends.items()}
            for a, sends in enumerate(self.sends)
        ]
        self.gateway_share = [
            -((need[TO_GATEWAY] + need[FROM_GATEWAY]) // -grain) * GRAIN for need in self.need
        ]

        self.ties: list[list[Tie]] = [[] for _ in range(count)]
        together = {scope: Merger(count) for scope in ("zone", "rack", "host")}
        for first, second, scope, apart in segment.bonds:
            if scope == "zone" and not segment.datacentre.has_zones:
                continue
            a, b = unit_of[first], unit_of[second]
            if not apart:
                together[scope].merge(a, b)
            if apart or a != b:
                self.ties[a].append(Tie(b, scope, apart))
                self.ties[b].append(Tie(a, scope, apart))
        self._together = together
        self.contradictory = any(
            apart and self.party(unit, scope) == self.party(other, scope)
            for unit, ties in enumerate(self.ties)
            for other, scope, apart in ties
        )

    def party(self, unit: int, scope: str) -> Party:
        return scope, self._together[scope].find(unit)

    @cached_property
    def total(self) -> list[float]:
        return self.need_of(range(self.count))

    @cached_property
    def travelling(self) -> float:
        """The most Mbps that any one cable could have to carry in one direction."""
        between = sum([sum(sends.values()) for sends in self.sends])
        return between + max(self.total[TO_GATEWAY], self.total[FROM_GATEWAY])

    @cached_property
    def earlier(self) -> list[list[tuple[int, float]]]:
        """By unit, the units before it that it has traffic with, and the share of that."""
        shares = enumerate(self.share)
        return [[each for each in share.items() if each[0] < unit] for unit, share in shares]

    @cached_property
    def frontier(self) -> list[list[int]]:
        """By unit, those up to it whose group still matters to later units, or to the seating."""
        frontier: list[list[int]] = [[] for _ in range(self.count)]
        for unit, ties in enumerate(self.ties):
            tied = [tie.other if tie.scope == "host" else self.count for tie in ties]
            for later in range(unit, max([unit, *self.share[unit], *tied])):
                frontier[later].append(unit)
        return frontier

    def sums(self, column: int) -> list[float]:
        """By unit, what those before it need."""
        return list(accumulate([need[column] for need in self.need], initial=0.0))

    def need_of(self, units: Iterable[int]) -> list[float]:
        return [sum(column) for column in zip(*(self.need[unit] for unit in units), strict=True)]


class Merger:
    """Disjoint sets of numbers, each named by one of its members."""

    def __init__(self, count: int) -> None:
        self._parent = list(range(count))

    def find(self, item: int) -> int:
        parent = self._parent
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    def merge(self, kept: int, other: int) -> None:
        self._parent[self.find(other)] = self.find(kept)


def _find_units(segment: Segment, vacancy: Vacancy) -> list[int]:
    count = len(segment.pieces)
    merger = Merger(count)
    for bond in segment.bonds:
        if bond.scope == "host" and not bond.apart:
            merger.merge(bond.first, bond.second)
    pinned: dict[frozenset[str], int] = {}
    for index, (_, allowed) in enumerate(segment.pieces):
        if allowed is not None and len(allowed) == 1:
            merger.merge(pinned.setdefault(allowed, index), index)
    inner = [(a, b, mbps) for a, b, mbps in segment.streams if a is not None and b is not None]
    widest = min(vacancy.most[SENT], vacancy.most[RECEIVED])
    for a, b, mbps in inner:
        if mbps > widest:
            merger.merge(a, b)
    leader = [merger.find(piece) for piece in range(count)]
    traffic: dict[int, dict[int, float]] = {each: {} for each in leader}
    for a, b, mbps in inner:
        if mbps and (a := leader[a]) != (b := leader[b]):
            traffic[a][b] = traffic[b][a] = traffic[a].get(b, 0.0) + mbps
    number = _walk(traffic, [piece.size for piece in segment.pieces])
    return [number[each] for each in leader]


def _walk(traffic: dict[int, dict[int, float]], sizes: Sequence[Sequence[float]]) -> dict[int, int]:
    """Number a graph depth first, so that a chain is in order from its busier end.

    What has no traffic comes last, largest first, to fill the gaps.
    """

    def promise(node: int) -> tuple[object, ...]:
        links = traffic[node]
        return bool(links), -len(links), sum(links.values()), sizes[node]

    number: dict[int, int] = {}
    stack = sorted(traffic, key=lambda node: (promise(node), -node))
    while stack:
        if (node := stack.pop()) not in number:
            number[node] = len(number)
            stack += sorted(traffic[node], key=traffic[node].__getitem__)
    return number
