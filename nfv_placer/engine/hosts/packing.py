"""A quick answer for a segment of any size: bundle the heaviest traffic, then pack the bundles."""

from collections.abc import Iterator
from math import inf
from operator import add, le

import numpy as np

from nfv_placer.engine.hosts.bounds import Bounds
from nfv_placer.engine.hosts.floor import Floats, members_of
from nfv_placer.engine.hosts.vacancy import FROM_GATEWAY, SENT, TO_GATEWAY, Vacancy
from nfv_placer.engine.hosts.workload import Merger, Workload

# The largest bundle, as a share of the roomiest host. Large ones save hops; small ones pack well.
BUNDLE_LIMITS = (1.0, 0.5, 0.25, 0.0)


def packings(work: Workload, vacancy: Vacancy, bounds: Bounds) -> Iterator[list[int]]:
    """A few ways to give each unit a host. They keep every rule but a fabric's inner capacities."""
    tried = []
    for limit in BUNDLE_LIMITS:
        bundles = _bundle(work, bounds, [most * limit for most in vacancy.most[:3]])
        if bundles in tried:
            continue
        tried.append(bundles)
        packer = _Packer(work, vacancy, bounds)
        if all(packer.put(each) or all(packer.put([unit]) for unit in each) for each in bundles):
            yield [packer.host_of[unit] for unit in range(work.count)]


def _bundle(work: Workload, bounds: Bounds, limit: list[float]) -> list[list[int]]:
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

    def ease(leader: int) -> tuple[float, ...]:
        choices = min(work.allowed[unit].bit_count() for unit in members[leader])
        bonded = any(work.ties[unit] for unit in members[leader])
        return choices, not bonded, -need[leader][bounds.scarcest]

    return [sorted(members[leader]) for leader in sorted(members, key=ease)]


class _Packer:
    """Puts each bundle where it adds least to the footprint, and books what it takes."""

    def __init__(self, work: Workload, vacancy: Vacancy, bounds: Bounds) -> None:
        self.host_of: dict[int, int] = {}
        self._work, self._floor, self._bay = work, vacancy.floor, vacancy.floor.bay_array
        self._scarcest, self._wired = bounds.scarcest, bounds.wired
        self._room, self._uplinks = vacancy.room.copy(), vacancy.uplinks.copy()
        self._cell = np.array(self._floor.cell)
        self._gateway_hops = np.array(self._floor.gateway_hops)[self._cell]
        self._place = {scope: np.array(places) for scope, places in self._floor.place.items()}
        self._left = work.total[bounds.scarcest]
        self._opening = np.ones(len(self._room))

    def put(self, bundle: list[int]) -> bool:
        work, room = self._work, self._room
        need = work.need_of(bundle)
        # Mbps sent and received, and their share of the traffic, by the other end's host.
        peers: dict[int, Floats] = {}
        for unit in bundle:
            for other, mbps in work.sends[unit].items():
                if other in self.host_of:
                    peer = peers.setdefault(self.host_of[other], np.zeros(3))
                    peer += mbps, work.sends[other][unit], work.share[unit][other]
        cost = self._costs(bundle, need, peers)
        while (least := cost.min()) < inf:
            # Fill the tightest host that is in use or takes all the rest; else open the roomiest.
            tied = np.flatnonzero(cost == least)
            free = room[tied, self._scarcest]
            closing = (self._opening[tied] == 0) | (free >= self._left)
            host = int(
                tied[closing][free[closing].argmin()] if closing.any() else tied[free.argmax()]
            )
            if self._book(host, need, peers):
                self.host_of.update(dict.fromkeys(bundle, host))
                return True
            cost[host] = inf
        return False

    def _costs(self, bundle: list[int], need: list[float], peers: dict[int, Floats]) -> Floats:
        work, floor = self._work, self._floor
        # A host with less useful room than the best unopened one costs part of another host.
        useful = np.minimum(self._room[:, self._scarcest], self._left) * self._opening
        cost = (
            self._opening * 2 - useful / best
            if (best := useful.max()) > 0
            else self._opening.copy()
        )
        for column, amount in enumerate(need[:3]):
            if amount:
                cost[self._room[:, column] < amount] = inf
        if share := sum([work.gateway_share[unit] for unit in bundle]):
            cost += share * self._gateway_hops
        for host, peer in peers.items():
            hops = np.array(floor.hops_from(floor.cell[host]), dtype=float)[self._cell]
            hops[host] = 0.0
            cost += peer[2] * hops
        for unit in bundle:
            if barred := work.allowed[unit] ^ ((1 << len(cost)) - 1):
                cost[members_of(barred)] = inf
            for scope, apart, place in {
                (tie.scope, tie.apart, floor.place[tie.scope][self.host_of[tie.other]])
                for tie in work.ties[unit]
                if tie.other in self.host_of
            }:
                cost[(self._place[scope] == place) == apart] = inf
        return cost

    def _book(self, host: int, need: list[float], peers: dict[int, Floats]) -> bool:
        if self._wired and not self._book_cables(host, need, peers):
            return False
        self._room[host, :3] -= need[:3]
        self._opening[host] = 0.0
        self._left -= need[self._scarcest]
        return True

    def _book_cables(self, host: int, need: list[float], peers: dict[int, Floats]) -> bool:
        links, uplinks, bay = self._room[:, SENT:].copy(), self._uplinks.copy(), self._bay
        links[host] -= need[TO_GATEWAY], need[FROM_GATEWAY]
        uplinks[bay[host]] -= need[TO_GATEWAY], need[FROM_GATEWAY]
        for other, peer in peers.items():
            if other != host:
                links[host] -= peer[:2]
                links[other] -= peer[1::-1]
            if bay[other] != bay[host]:
                uplinks[bay[host]] -= peer[:2]
                uplinks[bay[other]] -= peer[1::-1]
        if links.min() < 0 or uplinks.min() < 0:
            return False
        self._room[:, SENT:], self._uplinks = links, uplinks
        return True
