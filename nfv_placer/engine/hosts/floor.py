"""What never changes about a datacentre, indexed once for searching."""

import weakref
from collections.abc import Hashable, Iterable, Sequence
from itertools import zip_longest
from math import inf

import numpy as np
from numpy.typing import NDArray

from nfv_placer.model.datacentre import Datacentre
from nfv_placer.model.resources import TOLERANCE, resource_names

Floats = NDArray[np.float64]
Arc = tuple[str, str]

# Enough of the model's tolerance that rounding never turns an exact fit away.
LENIENCY = TOLERANCE / 100


class Floor:
    """Hosts and cables by number. An arc is one direction of the cables between two nodes.

    A *bay* is the hosts that share access switches: in a tree, a rack. A *cell* is the hosts of
    a bay that differ only in room, since they have the same rack, zone and single switch.
    """

    def __init__(self, datacentre: Datacentre) -> None:
        hosts = datacentre.hosts.values()
        self.names = list(datacentre.hosts)
        self.index = {name: number for number, name in enumerate(self.names)}
        self.capacity = _lenient([host.capacity for host in hosts]).reshape(-1, 3)
        names = resource_names([datacentre.roomiest])
        named = _lenient([host.capacity.vector(names)[3:] for host in hosts] if names else [])
        self.named_capacity = dict(zip(names, named.T, strict=True))
        self.is_tree = datacentre.fabric is None
        self.gateway = datacentre.network.gateway

        mbps: dict[Arc, float] = {}
        for a, b, capacity in datacentre.network.cables:
            mbps[a, b] = mbps[b, a] = mbps.get((a, b), 0.0) + capacity
        self.mbps = mbps
        self.arcs = {arc: number for number, arc in enumerate(mbps)}
        self.arc_capacity = _lenient(list(mbps.values()))
        self.neighbours: dict[str, list[str]] = {name: [] for name in (*self.names, self.gateway)}
        for a, b in mbps:
            self.neighbours.setdefault(a, []).append(b)
        self.switches_by = {
            node: [other for other in others if other not in self.index]
            for node, others in self.neighbours.items()
        }

        bay_at = self._find_bays()
        self.bay = [bay_at[name] for name in self.names]
        self.bay_array = np.array(self.bay, dtype=np.intp)
        self.bay_hosts = _sets_of(self.bay)
        # A row of hosts for each bay, padded with -1.
        rows = map(members_of, self.bay_hosts)
        self.bay_table = np.array(list(zip_longest(*rows, fillvalue=-1)), dtype=np.intp).T
        self.place = {
            "host": list(range(len(self.names))),
            "rack": _numbered(host.rack for host in hosts),
            "zone": _numbered(host.zone for host in hosts),
        }
        wiring = (
            others[0] if len(others := self.neighbours[name]) == 1 else number
            for number, name in enumerate(self.names)
        )
        self.cell = _numbered(
            zip(wiring, self.bay, self.place["rack"], self.place["zone"], strict=True)
        )
        self.cell_hosts = _sets_of(self.cell)
        self.bay_cells: list[list[int]] = [[] for _ in self.bay_hosts]
        for cell, bay in dict(zip(self.cell, self.bay, strict=True)).items():
            self.bay_cells[bay].append(cell)
        # The scopes whose places never split a bay, and those whose places never span two.
        spans = {scope: {*zip(self.bay, at, strict=True)} for scope, at in self.place.items()}
        self.coarse = {scope for scope in spans if len(spans[scope]) == len(self.bay_hosts)}
        self.fine = {scope for scope in spans if len(spans[scope]) == len({*self.place[scope]})}
        # One host that stands for each cell.
        self.cell_sample = [members.bit_length() - 1 for members in self.cell_hosts]

        # The hosts and bays that each arc leaves and enters, counted from 1. 0 is none.
        ends = [(self.index.get(a, -1), self.index.get(b, -1)) for a, b in mbps]
        self.arc_hosts = np.array(ends, dtype=np.intp).reshape(-1, 2).T + 1
        ends = [(bay_at.get(a, -1), bay_at.get(b, -1)) for a, b in mbps]
        self.arc_bays = np.array(ends, dtype=np.intp).reshape(-1, 2).T + 1
        self.arc_bays[:, self.arc_bays[0] == self.arc_bays[1]] = 0
        self.gateway_bay = bay_at.get(self.gateway)

        # The fewest hops that can lie between two hosts of one bay, and of different bays.
        self.near = 1 if self.arc_hosts.all(axis=0).any() else 2
        self.far = 3 if self.arc_bays.all(axis=0).any() else 4
        self.gateway_hops = self._hops_to_cells([self.gateway], 0)
        self.least_gateway_hops = min(self.gateway_hops, default=inf)
        self.nearest_hosts = [
            (host.name, *host.capacity)
            for host, cell in zip(hosts, self.cell, strict=True)
            if self.gateway_hops[cell] == self.least_gateway_hops
        ]
        self._hops: dict[int, list[float]] = {}

    def hops_from(self, cell: int) -> list[float]:
        """The fewest hops from a host of this cell to another host of each cell."""
        if cell not in self._hops:
            name = self.names[self.cell_sample[cell]]
            self._hops[cell] = self._hops_to_cells(self.switches_by[name], 1)
            for other in self.neighbours[name]:
                if other in self.index:
                    self._hops[cell][self.cell[self.index[other]]] = 1
        return self._hops[cell]

    def _hops_to_cells(self, switches: Sequence[str], start: int) -> list[float]:
        hops: dict[str, float] = dict.fromkeys(switches, start)
        reached = list(switches)
        for switch in reached:
            for onward in self.switches_by[switch]:
                if onward not in hops:
                    hops[onward] = hops[switch] + 1
                    reached.append(onward)
        access = (self.switches_by[self.names[host]] for host in self.cell_sample)
        return [1 + min((hops.get(each, inf) for each in ways), default=inf) for ways in access]

    def _find_bays(self) -> dict[str, int]:
        """The bay of each host and access switch."""
        bay_at: dict[str, int] = {}
        count = 0
        for name in self.names:
            if name in bay_at:
                continue
            bay_at[name] = count
            reached = [name]
            for node in reached:
                for other in self.neighbours[node]:
                    if other not in bay_at and (node in self.index or other in self.index):
                        bay_at[other] = count
                        reached.append(other)
            count += 1
        return bay_at


_FLOORS: dict[int, Floor] = {}


def floor_of(datacentre: Datacentre) -> Floor:
    """The datacentre's Floor, which is kept for as long as the datacentre is."""
    key = id(datacentre)
    if key not in _FLOORS:
        _FLOORS[key] = Floor(datacentre)
        weakref.finalize(datacentre, _FLOORS.pop, key, None)
    return _FLOORS[key]


def members_of(bits: int) -> list[int]:
    """Sets of hosts, bays and units are integers, with one bit for each member."""
    found = []
    while bits:
        lowest = bits & -bits
        found.append(lowest.bit_length() - 1)
        bits ^= lowest
    return found


def _lenient(limits: Sequence[float] | Sequence[Sequence[float]]) -> Floats:
    exact = np.array(limits, dtype=np.float64)
    return exact + LENIENCY * np.maximum(exact, 1.0)


def _numbered(labels: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(label, len(numbers)) for label in labels]


def _sets_of(labels: Sequence[int]) -> list[int]:
    sets = [0] * (max(labels, default=-1) + 1)
    for host, label in enumerate(labels):
        sets[label] |= 1 << host
    return sets
