"""The room that bookings leave in a datacentre."""

from bisect import bisect_left
from functools import cached_property
from itertools import accumulate, chain, repeat
from math import inf
from operator import or_

import numpy as np

from nfv_placer.engine.hosts.floor import Floats, floor_of
from nfv_placer.engine.hosts.segment import Segment

# Columns of `Vacancy.room`, after CPU, memory and storage.
TO_GATEWAY, FROM_GATEWAY, SENT, RECEIVED = 3, 4, 5, 6


class Vacancy:
    """What is free on each host, on each arc, and out of and into each bay."""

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
        self.arcs: Floats = np.maximum(floor.arc_capacity - carried[:-1], 0.0)

        self.room: Floats = np.empty((hosts, 7))
        self.room[:, :3] = np.maximum(floor.capacity - booked[:-1], 0.0)
        self.uplinks: Floats = np.empty((bays, 2))
        for way in (0, 1):
            self.room[:, SENT + way] = np.bincount(floor.arc_hosts[way], self.arcs, hosts + 1)[1:]
            self.uplinks[:, way] = np.bincount(floor.arc_bays[way], self.arcs, bays + 1)[1:]
        if floor.gateway_bay is not None:
            self.uplinks[floor.gateway_bay] = inf
        self.room[:, TO_GATEWAY:SENT] = np.minimum(self.room[:, SENT:], self.uplinks[self.bay])
        self._ladders: dict[int, tuple[list[float], list[int]]] = {}

    @cached_property
    def bay(self) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        return np.array(self.floor.bay, dtype=np.intp)

    @cached_property
    def most(self) -> list[float]:
        """The most room on any host, by column."""
        return list(self.room.max(axis=0, initial=0.0).tolist())

    @cached_property
    def least(self) -> list[float]:
        return list(self.room.min(axis=0, initial=inf).tolist())

    def hosts_with(self, column: int, amount: float) -> int:
        """The set of hosts that have this much room."""
        if amount <= self.least[column]:
            return (1 << len(self.room)) - 1
        if column not in self._ladders:
            order = np.argsort(self.room[:, column], kind="stable")
            sets = accumulate([1 << host for host in order[::-1].tolist()], or_, initial=0)
            self._ladders[column] = self.room[order, column].tolist(), list(sets)[::-1]
        rooms, at_least = self._ladders[column]
        return at_least[bisect_left(rooms, amount)]
