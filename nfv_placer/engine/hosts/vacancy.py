"""The room that bookings leave in a datacentre."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import accumulate, chain, repeat
from math import inf
from operator import or_
from typing import TypeVar

import numpy as np

from nfv_placer.engine.hosts.floor import Floats, floor_of
from nfv_placer.engine.hosts.segment import Segment
from nfv_placer.model.resources import Resources, resource_names

Value = TypeVar("Value")

# The columns of `Vacancy.room`: CPU, memory and storage; Mbps to and from the gateway; the named
# resources; and last, Mbps out of and into the host.
TO_GATEWAY, FROM_GATEWAY, FIRST_NAMED, SENT, RECEIVED = 3, 4, 5, -2, -1
GATEWAY_COLUMNS = slice(TO_GATEWAY, FIRST_NAMED)


class Vacancy:
    """What is free on each host, and out of and into each bay."""

    def __init__(self, segment: Segment) -> None:
        self.floor = floor = floor_of(segment.datacentre)
        hosts, bays = len(floor.names), len(floor.bay_hosts)

        # A booking on a host or cable that has gone lands in a spare last row.
        booked = np.zeros((hosts + 1, 3))
        if used := segment.used_hosts:
            rows = np.fromiter(map(floor.index.get, used, repeat(-1)), np.intp)
            booked[rows] = np.fromiter(chain.from_iterable(used.values()), float).reshape(-1, 3)
        carried = np.zeros(len(floor.arcs) + 1)
        if cables := segment.used_cables:
            rows = np.fromiter(map(floor.arcs.get, cables, repeat(-1)), np.intp)
            carried[rows] = np.fromiter(cables.values(), float)
        arcs = np.maximum(floor.arc_capacity - carried[:-1], 0.0)

        self.names = resource_names([server.size for server in segment.pieces])
        self.room: Floats = np.empty((hosts, 7 + len(self.names)))
        self.room[:, :3] = np.maximum(floor.capacity - booked[:-1], 0.0)
        for column, name in enumerate(self.names, FIRST_NAMED):
            taken = [used[host].named.get(name, 0) if host in used else 0 for host in floor.names]
            capacity = floor.named_capacity.get(name, 0.0)
            self.room[:, column] = np.maximum(capacity - np.array(taken), 0.0)
        self.uplinks: Floats = np.empty((bays, 2))
        for way in (0, 1):
            self.room[:, SENT + way] = np.bincount(floor.arc_hosts[way], arcs, hosts + 1)[1:]
            self.uplinks[:, way] = np.bincount(floor.arc_bays[way], arcs, bays + 1)[1:]
        if floor.gateway_bay is not None:
            self.uplinks[floor.gateway_bay] = inf
        self.room[:, GATEWAY_COLUMNS] = np.minimum(
            self.room[:, SENT:], self.uplinks[floor.bay_array]
        )
        # The most and the least room on any host, by column.
        self.most: list[float] = self.room.max(axis=0, initial=0.0).tolist()
        self.least: list[float] = self.room.min(axis=0, initial=inf).tolist()

        self.hosts_with = Memo(lambda column: Ladder(self.room[:, column]))
        self.bays_with_uplink = Memo(lambda way: Ladder(self.uplinks[:, way]))
        # By column, a row for each bay with the room on its hosts, roomiest first.
        self.ranked = Memo(self._rank)
        self.bays_of = Memo(self._bays_of)

    def row(self, size: Resources) -> list[float]:
        """A size in the columns before `SENT`, with no gateway traffic."""
        return [*size, 0.0, 0.0, *size.vector(self.names)[3:]]

    def _rank(self, column: int) -> Floats:
        rooms = np.append(self.room[:, column], 0.0)[self.floor.bay_table]
        return np.sort(rooms, axis=1)[:, ::-1]

    def _bays_of(self, hosts: int) -> int:
        return sum([1 << bay for bay, all_ in enumerate(self.floor.bay_hosts) if hosts & all_])


class Ladder:
    """Called with an amount, gives the set of the rooms that hold it."""

    def __init__(self, rooms: Floats) -> None:
        order = rooms.argsort()
        self._rooms: list[float] = rooms[order].tolist()
        self._sets = [*accumulate([1 << each for each in order[::-1].tolist()], or_, initial=0)]
        self._sets.reverse()

    def __call__(self, amount: float) -> int:
        return self._sets[bisect_left(self._rooms, amount)]


class Memo(dict[int, Value]):
    """A table whose entries are worked out when they are first read."""

    def __init__(self, work_out: Callable[[int], Value]) -> None:
        self._work_out = work_out

    def __missing__(self, key: int) -> Value:
        value = self[key] = self._work_out(key)
        return value
