"""One pass of packing: each bundle goes where it adds least to the footprint, and stays there."""

from collections import defaultdict
from math import inf

import numpy as np

from nfv_placer.engine.hosts.bounds import Bounds
from nfv_placer.engine.hosts.floor import Floats, members_of
from nfv_placer.engine.hosts.vacancy import GATEWAY_COLUMNS, SENT, Vacancy
from nfv_placer.engine.hosts.workload import Party, Workload

# Overbooking a cable costs more than a host and the longest paths.
OVERBOOKING = 16.0


class Packer:
    """Traffic to a unit without a host is booked as if it will leave the bay, until it has one."""

    def __init__(self, work: Workload, vacancy: Vacancy, bounds: Bounds) -> None:
        self.host_of: dict[int, int] = {}
        self._work, self._floor = work, vacancy.floor
        self._scarcest, self._wired = bounds.scarcest, bounds.wired
        self._room, self._uplinks = vacancy.room.copy(), vacancy.uplinks.copy()
        self._cell = np.array(self._floor.cell)
        self._gateway_hops = np.array(self._floor.gateway_hops)[self._cell]
        self._place = {scope: np.array(places) for scope, places in self._floor.place.items()}
        self._left = work.total[bounds.scarcest]
        self._unopened = np.ones(len(self._room))

        # The first unit of a party to be put decides for all.
        self._settled: dict[Party, int] = {}
        self._shunned: dict[Party, set[int]] = defaultdict(set)
        self._rivals: dict[Party, set[Party]] = defaultdict(set)
        for unit, ties in enumerate(work.ties):
            for other, scope, apart in ties:
                if apart:
                    self._rivals[work.party(unit, scope)].add(work.party(other, scope))

    def put(self, bundle: list[int], *, overbook: bool) -> bool:
        need = self._work.need_of(bundle)
        cost = self._costs(bundle, need)
        self._bar(bundle, cost)
        if self._wired:
            links, uplinks = self._cable_loads(bundle, need)
            strain = _strain(self._room[:, SENT:], links)
            strain += _strain(self._uplinks, uplinks)[self._floor.bay_array]
            cost += OVERBOOKING * (np.sign(strain) + strain / self._work.travelling)
            if not overbook:
                cost[strain > 0] = inf
        if (least := cost.min()) == inf:
            return False

        # Fill the tightest host that is in use or takes all the rest; else open the roomiest.
        tied = np.flatnonzero(cost == least)
        free = self._room[tied, self._scarcest]
        closing = (self._unopened[tied] == 0) | (free >= self._left)
        host = int(tied[closing][free[closing].argmin()] if closing.any() else tied[free.argmax()])
        self._room[host, :SENT] -= need
        if self._wired:
            bay = self._floor.bay[host]
            self._room[host, SENT:] -= links[host]
            self._uplinks[bay] -= uplinks[bay]
        self._unopened[host] = 0.0
        self._left -= need[self._scarcest]
        self._settle(bundle, host)
        return True

    def _costs(self, bundle: list[int], need: list[float]) -> Floats:
        work, floor = self._work, self._floor
        # A host with less useful room than the best unopened one costs part of another host.
        useful = np.minimum(self._room[:, self._scarcest], self._left) * self._unopened
        best = useful.max()
        cost: Floats = 2 * self._unopened - (useful / best if best > 0 else 0.0)
        for column, amount in enumerate(need):
            if amount:
                cost[self._room[:, column] < amount] = inf
        if share := sum([work.gateway_share[unit] for unit in bundle]):
            cost += share * self._gateway_hops
        for unit in bundle:
            for other, share in work.share[unit].items():
                if (host := self.host_of.get(other)) is not None:
                    hops = np.array(floor.hops_from(floor.cell[host]), dtype=float)[self._cell]
                    hops[host] = 0.0
                    cost += share * hops
        return cost

    def _bar(self, bundle: list[int], cost: Floats) -> None:
        """Rule out the hosts that pins and bonds forbid."""
        work = self._work
        for unit in bundle:
            if barred := work.allowed[unit] ^ ((1 << len(cost)) - 1):
                cost[members_of(barred)] = inf
            for scope in {tie.scope for tie in work.ties[unit]}:
                party, places = work.party(unit, scope), self._place[scope]
                if party in self._settled:
                    cost[places != self._settled[party]] = inf
                for place in self._shunned[party]:
                    cost[places == place] = inf

    def _cable_loads(self, bundle: list[int], need: list[float]) -> tuple[Floats, Floats]:
        """What the bundle would add, out and in, at each host and at each bay."""
        sends, members = self._work.sends, set(bundle)
        outside = np.array(need[GATEWAY_COLUMNS])
        links, uplinks = np.zeros((len(self._room), 2)), np.zeros_like(self._uplinks)
        for unit in bundle:
            for other in sends[unit].keys() - members:
                sent, received = sends[unit][other], sends[other][unit]
                outside += sent, received
                if (host := self.host_of.get(other)) is not None:
                    # Beside its peer, neither end needs what it has booked.
                    links[host] -= sent + received
                    uplinks[self._floor.bay[host]] -= sent + received
        return links + outside, uplinks + outside

    def _settle(self, bundle: list[int], host: int) -> None:
        self.host_of.update(dict.fromkeys(bundle, host))
        for unit in bundle:
            for scope in {tie.scope for tie in self._work.ties[unit]}:
                party = self._work.party(unit, scope)
                self._settled[party] = place = self._floor.place[scope][host]
                for rival in self._rivals[party]:
                    self._shunned[rival].add(place)


def _strain(room: Floats, load: Floats) -> Floats:
    """For each row, how much further the load would overbook it. Negative where it relieves it."""
    change: Floats = (np.maximum(load - room, 0.0) - np.maximum(-room, 0.0)).sum(axis=1)
    return change
