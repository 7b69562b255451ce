"""Which units share a host and which hosts share a bay, before any host is named.

That settles the hops, and it leaves out the many layouts that differ only in equal hosts.
"""

from bisect import bisect_right
from collections.abc import Hashable
from operator import add
from typing import NamedTuple

from nfv_placer.engine.hosts.bounds import Bounds
from nfv_placer.engine.hosts.vacancy import (
    FROM_GATEWAY,
    RECEIVED,
    SENT,
    TO_GATEWAY,
    Ladder,
    Memo,
    Vacancy,
)
from nfv_placer.engine.hosts.workload import Workload


class Draft(NamedTuple):
    """The first units in *groups*, one for each host, and these in *clusters*, one for each bay."""

    cost: float
    group_of: tuple[int, ...] = ()
    # By group: its cluster, its load in the columns that matter, and the hosts that could take it.
    cluster_of: tuple[int, ...] = ()
    loads: tuple[tuple[float, ...], ...] = ()
    homes: tuple[int, ...] = ()
    # By cluster, the bays that could take it.
    bays: tuple[int, ...] = ()
    # Where cables could fill: the Mbps out of and into each group in turn, and each cluster.
    links: tuple[float, ...] = ()
    uplinks: tuple[float, ...] = ()


# A bound on the footprint, the cost so far, a draft's rank, and the next unit's group and cluster.
Move = tuple[float, float, int, int, int]


class Grouping:
    """The drafts that end on exactly this many hosts, in exactly this many bays."""

    def __init__(
        self, work: Workload, vacancy: Vacancy, bounds: Bounds, hosts: int, bays: int
    ) -> None:
        self._work, self._vacancy, self._bounds = work, vacancy, bounds
        self._hosts, self._bays = hosts, bays
        floor, scarcest = vacancy.floor, bounds.scarcest
        self._far = floor.far
        self._near = floor.near if bays < hosts else floor.far
        self.root = Draft(hosts + bounds.gateway)

        # A bay is of use only if the roomiest others could hold the rest.
        ranked = vacancy.ranked[scarcest][:, : hosts - bays + 1]
        rooms = ranked.cumsum(axis=1)
        if bays > 1:
            rooms += [bounds.room_on(hosts - 1 - n, bays - 1) for n in range(rooms.shape[1])]
        useful = (rooms.max(axis=1) >= work.total[scarcest]).nonzero()[0]
        self._useful = sum([1 << bay for bay in useful.tolist()])
        # The most room that the roomiest host of a layout can have, the second roomiest, and so on.
        best = ranked[useful].max(axis=0, initial=0.0) if bays == 1 else ranked[useful].ravel()
        self._rooms: list[float] = sorted(best.tolist(), reverse=True)[:hosts]
        self.possible = len(useful) >= bays and len(self._rooms) == hosts

        self._columns = sorted(bounds.columns, key=lambda column: column != scarcest)
        self._need = [tuple([need[column] for column in self._columns]) for need in work.need]
        self._sums = work.sums(scarcest)
        self._hosts_with = [vacancy.hosts_with[column] for column in self._columns]
        self._bays_with = [_bay_ladders(vacancy, column) for column in self._columns]
        self._wired = bounds.wired

    def add_moves(
        self, moves: list[Move], rank: int, draft: Draft, unit: int, cutoff: float
    ) -> None:
        """Add each place for the unit that might lead to a footprint under the cutoff."""
        cost, group_of, cluster_of, loads, _, bays, _, _ = draft
        near, far, sums, rooms = self._near, self._far, self._sums, self._rooms
        groups, clusters = len(loads), len(bays)
        groups_left, clusters_left = self._hosts - groups, self._bays - clusters
        cuts_from, reach = self._bounds.cuts_from, self._bounds.reach[unit]

        # A group can grow onto a roomier host only if those heavier than it can step down.
        options = []
        table = cuts_from(groups_left, clusters_left, near)
        room, heavier = rooms[0], 0.0
        order = sorted([(load[0], group) for group, load in enumerate(loads)], reverse=True)
        for own, (held, group) in zip(rooms, order, strict=False):
            if heavier > own:
                room = own
            heavier = held
            options.append((group, cluster_of[group], room - held, table))
        if groups_left:
            if heavier > rooms[groups]:
                room = rooms[groups]
            if clusters and groups_left > clusters_left:
                table = cuts_from(groups_left - 1, clusters_left, near)
                options += [(groups, cluster, room, table) for cluster in range(clusters)]
            if clusters_left:
                table = cuts_from(groups_left - 1, clusters_left - 1, near)
                options.append((groups, clusters, room, table))

        peers = [(group_of[other], share) for other, share in self._work.earlier[unit]]
        before, after = sums[unit], unit + 1
        for group, cluster, room, table in options:
            end = bisect_right(sums, before + room, after, reach + 1)
            if end > after:
                spent = cost
                for other, share in peers:
                    if other != group:
                        spent += share * (near if cluster_of[other] == cluster else far)
                if (bound := spent + min(table[after:end])) < cutoff:
                    moves.append((bound, spent, rank, group, cluster))

    def extend(self, draft: Draft, cost: float, group: int, cluster: int) -> Draft | None:
        """The draft with its next unit in this group, unless no hosts could take that."""
        _, group_of, cluster_of, loads, homes, bays, links, uplinks = draft
        unit = len(group_of)
        if self._work.ties[unit] and self._breaks_a_tie(draft, group, cluster):
            return None
        load, home = self._need[unit], self._bounds.homes[unit]
        if group < len(loads):
            load, home = tuple(map(add, load, loads[group])), home & homes[group]
            for hosts_with, amount in zip(self._hosts_with, load, strict=True):
                home &= hosts_with(amount)
        else:
            cluster_of += (cluster,)
        loads = (*loads[:group], load, *loads[group + 1 :])

        where = (bays[cluster] if cluster < len(bays) else self._useful) & self._vacancy.bays_of[
            home
        ]
        mates = [each for each, at in zip(loads, cluster_of, strict=True) if at == cluster]
        if where and len(mates) > 1:
            for bays_with, column in zip(self._bays_with, zip(*mates, strict=True), strict=True):
                for rank, amount in enumerate(sorted(column, reverse=True)):
                    where &= bays_with[rank](amount)
        if not where:
            return None
        bays = (*bays[:cluster], where, *bays[cluster + 1 :])
        if bays.count(where) > where.bit_count():
            return None
        homes = (*homes[:group], home, *homes[group + 1 :])
        draft = Draft(cost, (*group_of, group), cluster_of, loads, homes, bays, links, uplinks)
        return self._wire(draft) if self._wired else draft

    def outlook(self, draft: Draft) -> Hashable:
        """Drafts with the same outlook can be completed in the same ways, at the same cost."""
        if self._wired or not self._vacancy.floor.is_tree:
            return draft.group_of, draft.cluster_of
        marks = [0] * len(draft.loads)
        for unit in self._work.frontier[len(draft.group_of) - 1]:
            marks[draft.group_of[unit]] |= 1 << unit
        return tuple(sorted(zip(draft.loads, draft.cluster_of, marks, draft.homes, strict=True)))

    def _breaks_a_tie(self, draft: Draft, group: int, cluster: int) -> bool:
        floor, unit = self._vacancy.floor, len(draft.group_of)
        for other, scope, apart in self._work.ties[unit]:
            if other < unit:
                theirs = draft.group_of[other]
                if draft.cluster_of[theirs] != cluster:
                    if not apart and scope in floor.fine:
                        return True
                elif apart and (theirs == group or scope in floor.coarse):
                    return True
        return False

    def _wire(self, draft: Draft) -> Draft | None:
        """Book the last unit's traffic on the links of groups and the uplinks of clusters."""
        work, vacancy, cluster_of = self._work, self._vacancy, draft.cluster_of
        unit, group = len(draft.group_of) - 1, draft.group_of[-1]
        homes, bays = list(draft.homes), list(draft.bays)
        links = [*draft.links, 0.0, 0.0][: 2 * len(homes)]
        uplinks = [*draft.uplinks, 0.0, 0.0][: 2 * len(bays)]
        need = work.need[unit]
        crossings = [(group, need[TO_GATEWAY], need[FROM_GATEWAY], True)]
        for other, _ in work.earlier[unit]:
            if (theirs := draft.group_of[other]) != group:
                sent, received = work.sends[unit][other], work.sends[other][unit]
                far = cluster_of[theirs] != cluster_of[group]
                crossings += (group, sent, received, far), (theirs, received, sent, far)
        for each, sent, received, far in crossings:
            cluster = cluster_of[each]
            for way, column, mbps in (0, SENT, sent), (1, RECEIVED, received):
                if mbps:
                    links[2 * each + way] += mbps
                    homes[each] &= vacancy.hosts_with[column](links[2 * each + way])
                    if far:
                        uplinks[2 * cluster + way] += mbps
                        bays[cluster] &= vacancy.bays_with_uplink[way](uplinks[2 * cluster + way])
            bays[cluster] &= vacancy.bays_of[homes[each]]
        if not all(bays):
            return None
        return Draft(*draft[:4], tuple(homes), tuple(bays), tuple(links), tuple(uplinks))


def _bay_ladders(vacancy: Vacancy, column: int) -> Memo[Ladder]:
    """By rank, the bays whose host of that rank has room for an amount."""
    ranked = vacancy.ranked[column]
    return Memo(lambda rank: Ladder(ranked[:, rank] if rank < ranked.shape[1] else ranked[:0, 0]))
