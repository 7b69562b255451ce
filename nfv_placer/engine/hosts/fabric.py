"""A datacentre's topology and free capacity, indexed for the search.

Sets of hosts, blocks and items are bitsets: integers with one bit for each member.
"""

import weakref
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import accumulate, chain, repeat, zip_longest
from math import inf
from operator import or_
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from nfv_placer.engine.hosts.segment import Segment
from nfv_placer.model.datacentre import Datacentre
from nfv_placer.model.resources import TOLERANCE, Resources, resource_names

Floats = NDArray[np.float64]
Arc = tuple[str, str]

# A fraction of the model's tolerance, so that rounding error never rejects an exact fit.
ROUNDING_MARGIN = TOLERANCE / 100
Value = TypeVar("Value")

# The columns of `FreeCapacity.free`: CPU, memory and storage; Mbps to and from the gateway; the
# named resources; and last, Mbps out of and into the host.
TO_GATEWAY, FROM_GATEWAY, FIRST_NAMED, SENT, RECEIVED = 3, 4, 5, -2, -1
GATEWAY_COLUMNS = slice(TO_GATEWAY, FIRST_NAMED)


class FabricIndex:
    """A datacentre's hosts and cables, by number. It does not depend on the bookings.

    An *arc* is one direction of the cables between two nodes. An access *block* is a set of hosts
    that share access switches; in a tree it is a rack. A *host class* is a set of hosts with the
    same rack, zone and single switch, which therefore differ only in capacity.
    """

    def __init__(self, datacentre: Datacentre) -> None:
        hosts = datacentre.hosts.values()
        self.names = list(datacentre.hosts)
        self.index = {name: number for number, name in enumerate(self.names)}
        self.capacity = _with_margin([host.capacity for host in hosts]).reshape(-1, 3)
        self.named_capacity = {
            name: _with_margin([host.capacity.named.get(name, 0) for host in hosts])
            for name in datacentre.capacity.named
        }
        self.is_tree = datacentre.fabric is None
        self.gateway = datacentre.network.gateway

        mbps: dict[Arc, float] = {}
        for a, b, capacity in datacentre.network.cables:
            mbps[a, b] = mbps[b, a] = mbps.get((a, b), 0.0) + capacity
        self.mbps = mbps
        self.arcs = {arc: number for number, arc in enumerate(mbps)}
        self.arc_capacity = _with_margin(list(mbps.values()))
        self.neighbours: dict[str, list[str]] = {name: [] for name in (*self.names, self.gateway)}
        for a, b in mbps:
            self.neighbours.setdefault(a, []).append(b)
        self.switches_by = {
            node: [other for other in others if other not in self.index]
            for node, others in self.neighbours.items()
        }

        block_at = self._find_blocks()
        self.block = [block_at[name] for name in self.names]
        self.block_array = np.array(self.block, dtype=np.intp)
        self.block_hosts = _sets_of(self.block)
        # A row of hosts for each block, padded with -1.
        rows = map(members_of, self.block_hosts)
        self.block_table = np.array(list(zip_longest(*rows, fillvalue=-1)), dtype=np.intp).T
        self.place = {
            "host": list(range(len(self.names))),
            "rack": _numbered(host.rack for host in hosts),
            "zone": _numbered(host.zone for host in hosts),
        }
        wiring = (
            others[0] if len(others := self.neighbours[name]) == 1 else number
            for number, name in enumerate(self.names)
        )
        self.host_class = _numbered(
            zip(wiring, self.block, self.place["rack"], self.place["zone"], strict=True)
        )
        self.class_hosts = _sets_of(self.host_class)
        self.block_classes: list[list[int]] = [[] for _ in self.block_hosts]
        for host_class, block in dict(zip(self.host_class, self.block, strict=True)).items():
            self.block_classes[block].append(host_class)
        # A coarse scope never splits a block. In a fine scope, no zone, rack or host spans two
        # blocks.
        spans = {scope: {*zip(self.block, at, strict=True)} for scope, at in self.place.items()}
        self.coarse = {scope for scope in spans if len(spans[scope]) == len(self.block_hosts)}
        self.fine = {scope for scope in spans if len(spans[scope]) == len({*self.place[scope]})}
        # One representative host of each class.
        self.class_sample = [members.bit_length() - 1 for members in self.class_hosts]

        # The hosts and blocks that each arc leaves and enters, counted from 1. 0 means none.
        ends = [(self.index.get(a, -1), self.index.get(b, -1)) for a, b in mbps]
        self.arc_hosts = np.array(ends, dtype=np.intp).reshape(-1, 2).T + 1
        ends = [(block_at.get(a, -1), block_at.get(b, -1)) for a, b in mbps]
        self.arc_blocks = np.array(ends, dtype=np.intp).reshape(-1, 2).T + 1
        self.arc_blocks[:, self.arc_blocks[0] == self.arc_blocks[1]] = 0
        self.gateway_block = block_at.get(self.gateway)

        # The fewest possible hops between two hosts of one block, and of different blocks.
        self.near = 1 if self.arc_hosts.all(axis=0).any() else 2
        self.far = 3 if self.arc_blocks.all(axis=0).any() else 4
        self.gateway_hops = self._hops_to_classes([self.gateway], 0)
        self.least_gateway_hops = min(self.gateway_hops, default=inf)
        self.nearest_hosts = [
            (host.name, *host.capacity)
            for host, host_class in zip(hosts, self.host_class, strict=True)
            if self.gateway_hops[host_class] == self.least_gateway_hops
        ]
        self._hops: dict[int, list[float]] = {}

    def hops_from(self, host_class: int) -> list[float]:
        """The fewest hops from a host of this class to another host of each class."""
        if host_class not in self._hops:
            name = self.names[self.class_sample[host_class]]
            self._hops[host_class] = self._hops_to_classes(self.switches_by[name], 1)
            for other in self.neighbours[name]:
                if other in self.index:
                    self._hops[host_class][self.host_class[self.index[other]]] = 1
        return self._hops[host_class]

    def _hops_to_classes(self, switches: Sequence[str], start: int) -> list[float]:
        hops: dict[str, float] = dict.fromkeys(switches, start)
        reached = list(switches)
        for switch in reached:
            for onward in self.switches_by[switch]:
                if onward not in hops:
                    hops[onward] = hops[switch] + 1
                    reached.append(onward)
        access = (self.switches_by[self.names[host]] for host in self.class_sample)
        return [1 + min((hops.get(each, inf) for each in ways), default=inf) for ways in access]

    def _find_blocks(self) -> dict[str, int]:
        """The block of each host and access switch, by breadth-first search."""
        block_at: dict[str, int] = {}
        count = 0
        for name in self.names:
            if name in block_at:
                continue
            block_at[name] = count
            reached = [name]
            for node in reached:
                for other in self.neighbours[node]:
                    if other not in block_at and (node in self.index or other in self.index):
                        block_at[other] = count
                        reached.append(other)
            count += 1
        return block_at


_INDEXES: dict[int, FabricIndex] = {}


def fabric_index(datacentre: Datacentre) -> FabricIndex:
    """The datacentre's index, which is cached for as long as the datacentre exists."""
    key = id(datacentre)
    if key not in _INDEXES:
        _INDEXES[key] = FabricIndex(datacentre)
        weakref.finalize(datacentre, _INDEXES.pop, key, None)
    return _INDEXES[key]


def members_of(bits: int) -> list[int]:
    """The members of a bitset, in ascending order."""
    found = []
    while bits:
        lowest = bits & -bits
        found.append(lowest.bit_length() - 1)
        bits ^= lowest
    return found


def _with_margin(limits: Sequence[float] | Sequence[Sequence[float]]) -> Floats:
    exact = np.array(limits, dtype=np.float64)
    return exact + ROUNDING_MARGIN * np.maximum(exact, 1.0)


def _numbered(labels: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(label, len(numbers)) for label in labels]


def _sets_of(labels: Sequence[int]) -> list[int]:
    sets = [0] * (max(labels, default=-1) + 1)
    for host, label in enumerate(labels):
        sets[label] |= 1 << host
    return sets


class FreeCapacity:
    """The capacity that the bookings leave on each host and on each block's uplinks.

    Attributes:
        names: The named resources that the segment needs. No others get a column.
        free: A row for each host.
        uplinks: Mbps out of and into each block.
        most: The maximum of each column of `free`.
        least: The minimum of each column of `free`.
        hosts_with: By column, the hosts that have at least a given amount free.
        blocks_with_uplink: The same for the columns of `uplinks`.
        ranked: By column, a row for each block with its hosts' free capacity, largest first.
        blocks_of: By set of hosts, the set of blocks that contain them.
    """

    def __init__(self, segment: Segment) -> None:
        self.fabric = fabric = fabric_index(segment.datacentre)
        hosts, blocks = len(fabric.names), len(fabric.block_hosts)

        # A booking on a host or cable that no longer exists goes to a spare last row.
        booked = np.zeros((hosts + 1, 3))
        if used := segment.used_hosts:
            rows = np.fromiter(map(fabric.index.get, used, repeat(-1)), np.intp)
            booked[rows] = np.fromiter(chain.from_iterable(used.values()), float).reshape(-1, 3)
        carried = np.zeros(len(fabric.arcs) + 1)
        if cables := segment.used_cables:
            rows = np.fromiter(map(fabric.arcs.get, cables, repeat(-1)), np.intp)
            carried[rows] = np.fromiter(cables.values(), float)
        arcs = np.maximum(fabric.arc_capacity - carried[:-1], 0.0)

        self.names = resource_names([server.size for server in segment.servers])
        self.free: Floats = np.empty((hosts, 7 + len(self.names)))
        self.free[:, :3] = np.maximum(fabric.capacity - booked[:-1], 0.0)
        for column, name in enumerate(self.names, FIRST_NAMED):
            taken = [used[host].named.get(name, 0) if host in used else 0 for host in fabric.names]
            capacity = fabric.named_capacity.get(name, 0.0)
            self.free[:, column] = np.maximum(capacity - np.array(taken), 0.0)
        self.uplinks: Floats = np.empty((blocks, 2))
        for side in (0, 1):
            self.free[:, SENT + side] = np.bincount(fabric.arc_hosts[side], arcs, hosts + 1)[1:]
            self.uplinks[:, side] = np.bincount(fabric.arc_blocks[side], arcs, blocks + 1)[1:]
        if fabric.gateway_block is not None:
            self.uplinks[fabric.gateway_block] = inf
        self.free[:, GATEWAY_COLUMNS] = np.minimum(
            self.free[:, SENT:], self.uplinks[fabric.block_array]
        )

        self.most: list[float] = self.free.max(axis=0, initial=0.0).tolist()
        self.least: list[float] = self.free.min(axis=0, initial=inf).tolist()

        self.hosts_with = LazyDict(lambda column: ThresholdIndex(self.free[:, column]))
        self.blocks_with_uplink = LazyDict(lambda side: ThresholdIndex(self.uplinks[:, side]))

        self.ranked = LazyDict(self._rank)
        self.blocks_of = LazyDict(self._blocks_of)

    def row(self, size: Resources) -> list[float]:
        """A size in the columns before `SENT`, with no gateway traffic."""
        return [*size, 0.0, 0.0, *size.vector(self.names)[3:]]

    def _rank(self, column: int) -> Floats:
        capacities = np.append(self.free[:, column], 0.0)[self.fabric.block_table]
        return np.sort(capacities, axis=1)[:, ::-1]

    def _blocks_of(self, hosts: int) -> int:
        return sum([1 << n for n, block in enumerate(self.fabric.block_hosts) if hosts & block])


class ThresholdIndex:
    """Called with an amount, returns the bitset of the capacities that are at least that large."""

    def __init__(self, capacities: Floats) -> None:
        order = capacities.argsort()
        self._capacities: list[float] = capacities[order].tolist()
        self._sets = [*accumulate([1 << each for each in order[::-1].tolist()], or_, initial=0)]
        self._sets.reverse()

    def __call__(self, amount: float) -> int:
        return self._sets[bisect_left(self._capacities, amount)]


class LazyDict(dict[int, Value]):
    """A dictionary that computes each entry when it is first read."""

    def __init__(self, compute: Callable[[int], Value]) -> None:
        self._compute = compute

    def __missing__(self, key: int) -> Value:
        value = self[key] = self._compute(key)
        return value
