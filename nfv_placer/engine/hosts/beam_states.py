"""The states of the beam search: which items share a host, and which hosts share a block.

A state names no host. That is enough to count the hops, and it breaks the symmetry between equal
hosts. Constraint propagation narrows the hosts and blocks that each part could still use.
"""

from bisect import bisect_right
from collections.abc import Hashable
from operator import add
from typing import NamedTuple

from nfv_placer.engine.hosts.bounds import FootprintBounds
from nfv_placer.engine.hosts.fabric import (
    FROM_GATEWAY,
    RECEIVED,
    SENT,
    TO_GATEWAY,
    FreeCapacity,
    LazyDict,
    ThresholdIndex,
)


class BeamState(NamedTuple):
    """A partial packing: the first items in *groups* (hosts), and those in *clusters* (blocks).

    Attributes:
        cost: The footprint so far.
        group_of: By item, its group.
        cluster_of: By group, its cluster.
        loads: By group, its load in the columns that can be exceeded.
        domains: By group, the set of hosts that could take it.
        blocks: By cluster, the set of blocks that could take it.
        links: The Mbps out of and into each group, in turn. Only if cables could fill.
        uplinks: The same for each cluster.
    """

    cost: float
    group_of: tuple[int, ...] = ()
    cluster_of: tuple[int, ...] = ()
    loads: tuple[tuple[float, ...], ...] = ()
    domains: tuple[int, ...] = ()
    blocks: tuple[int, ...] = ()
    links: tuple[float, ...] = ()
    uplinks: tuple[float, ...] = ()


# A lower bound, the cost so far, the state's rank, and the next item's group and cluster.
Move = tuple[float, float, int, int, int]


class StateExpander:
    """Generates the states that end on exactly this many hosts, in exactly this many blocks."""

    def __init__(self, bounds: FootprintBounds, hosts: int, blocks: int) -> None:
        problem, capacity = bounds.problem, bounds.problem.capacity
        self._problem, self._capacity, self._bounds = problem, capacity, bounds
        self._hosts, self._blocks = hosts, blocks
        fabric, scarcest = capacity.fabric, bounds.scarcest
        self._far = fabric.far
        self._near = fabric.near if blocks < hosts else fabric.far
        self.root = BeamState(hosts + bounds.gateway)

        # A block is useful only if it and the largest other blocks can hold the total.
        ranked = capacity.ranked[scarcest][:, : hosts - blocks + 1]
        sums = ranked.cumsum(axis=1)
        if blocks > 1:
            sums += [bounds.max_capacity(hosts - 1 - n, blocks - 1) for n in range(sums.shape[1])]
        useful = (sums.max(axis=1) >= problem.total[scarcest]).nonzero()[0]
        self._useful = sum([1 << block for block in useful.tolist()])
        # Upper bounds on the free capacity of the largest host used, the second largest, and so on.
        best = ranked[useful].max(axis=0, initial=0.0) if blocks == 1 else ranked[useful].ravel()
        self._capacities: list[float] = sorted(best.tolist(), reverse=True)[:hosts]
        self.possible = len(useful) >= blocks and len(self._capacities) == hosts

        self._columns = sorted(bounds.columns, key=lambda column: column != scarcest)
        self._need = [tuple([need[column] for column in self._columns]) for need in problem.need]
        self._sums = problem.sums(scarcest)
        self._hosts_with = [capacity.hosts_with[column] for column in self._columns]
        self._blocks_with = [_block_indexes(capacity, column) for column in self._columns]
        self._congested = bounds.congested

    def add_moves(
        self, moves: list[Move], rank: int, state: BeamState, item: int, cutoff: float
    ) -> None:
        """Append each position for the item whose lower bound is below the cutoff."""
        cost, group_of, cluster_of, loads, _, blocks, _, _ = state
        near, far, sums, capacities = self._near, self._far, self._sums, self._capacities
        groups, clusters = len(loads), len(blocks)
        groups_left, clusters_left = self._hosts - groups, self._blocks - clusters
        cuts_from, reach = self._bounds.cuts_from, self._bounds.reach[item]

        # A group can move up to a larger host only if each heavier group fits the next smaller one.
        options = []
        table = cuts_from(groups_left, clusters_left, near)
        free, heavier = capacities[0], 0.0
        order = sorted([(load[0], group) for group, load in enumerate(loads)], reverse=True)
        for own, (held, group) in zip(capacities, order, strict=False):
            if heavier > own:
                free = own
            heavier = held
            options.append((group, cluster_of[group], free - held, table))
        if groups_left:
            if heavier > capacities[groups]:
                free = capacities[groups]
            if clusters and groups_left > clusters_left:
                table = cuts_from(groups_left - 1, clusters_left, near)
                options += [(groups, cluster, free, table) for cluster in range(clusters)]
            if clusters_left:
                table = cuts_from(groups_left - 1, clusters_left - 1, near)
                options.append((groups, clusters, free, table))

        peers = [(group_of[other], share) for other, share in self._problem.earlier[item]]
        before, after = sums[item], item + 1
        for group, cluster, free, table in options:
            end = bisect_right(sums, before + free, after, reach + 1)
            if end > after:
                total = cost
                for other, share in peers:
                    if other != group:
                        total += share * (near if cluster_of[other] == cluster else far)
                if (bound := total + min(table[after:end])) < cutoff:
                    moves.append((bound, total, rank, group, cluster))

    def extend(self, state: BeamState, cost: float, group: int, cluster: int) -> BeamState | None:
        """The state with its next item in this group. None if no hosts could take the result."""
        _, group_of, cluster_of, loads, domains, blocks, links, uplinks = state
        item = len(group_of)
        if self._problem.affinities[item] and self._breaks_affinity(state, group, cluster):
            return None
        load, domain = self._need[item], self._bounds.domains[item]
        if group < len(loads):
            load, domain = tuple(map(add, load, loads[group])), domain & domains[group]
            for hosts_with, amount in zip(self._hosts_with, load, strict=True):
                domain &= hosts_with(amount)
        else:
            cluster_of += (cluster,)
        loads = (*loads[:group], load, *loads[group + 1 :])

        where = blocks[cluster] if cluster < len(blocks) else self._useful
        where &= self._capacity.blocks_of[domain]
        siblings = [each for each, at in zip(loads, cluster_of, strict=True) if at == cluster]
        if where and len(siblings) > 1:
            for blocks_with, *column in zip(self._blocks_with, *siblings, strict=True):
                for rank, amount in enumerate(sorted(column, reverse=True)):
                    where &= blocks_with[rank](amount)
        if not where:
            return None
        blocks = (*blocks[:cluster], where, *blocks[cluster + 1 :])
        if blocks.count(where) > where.bit_count():
            return None
        domains = (*domains[:group], domain, *domains[group + 1 :])
        group_of += (group,)
        state = BeamState(cost, group_of, cluster_of, loads, domains, blocks, links, uplinks)
        return self._add_traffic(state) if self._congested else state

    def dominance_key(self, state: BeamState) -> Hashable:
        """States with equal keys have the same completions, so only the cheapest is kept."""
        if self._congested or not self._capacity.fabric.is_tree:
            return state.group_of, state.cluster_of
        marks = [0] * len(state.loads)
        for item in self._problem.frontier[len(state.group_of) - 1]:
            marks[state.group_of[item]] |= 1 << item
        return tuple(sorted(zip(state.loads, state.cluster_of, marks, state.domains, strict=True)))

    def _breaks_affinity(self, state: BeamState, group: int, cluster: int) -> bool:
        fabric, item = self._capacity.fabric, len(state.group_of)
        for other, scope, apart in self._problem.affinities[item]:
            if other < item:
                theirs = state.group_of[other]
                if state.cluster_of[theirs] != cluster:
                    if not apart and scope in fabric.fine:
                        return True
                elif apart and (theirs == group or scope in fabric.coarse):
                    return True
        return False

    def _add_traffic(self, state: BeamState) -> BeamState | None:
        """Book the last item's traffic on the links of groups and the uplinks of clusters."""
        problem, capacity, cluster_of = self._problem, self._capacity, state.cluster_of
        item, group = len(state.group_of) - 1, state.group_of[-1]
        domains, blocks = list(state.domains), list(state.blocks)
        links = [*state.links, 0.0, 0.0][: 2 * len(domains)]
        uplinks = [*state.uplinks, 0.0, 0.0][: 2 * len(blocks)]
        need = problem.need[item]
        crossings = [(group, need[TO_GATEWAY], need[FROM_GATEWAY], True)]
        for other, _ in problem.earlier[item]:
            if (theirs := state.group_of[other]) != group:
                sent, received = problem.sends[item][other], problem.sends[other][item]
                far = cluster_of[theirs] != cluster_of[group]
                crossings += (group, sent, received, far), (theirs, received, sent, far)
        for each, sent, received, far in crossings:
            cluster = cluster_of[each]
            for side, column, mbps in (0, SENT, sent), (1, RECEIVED, received):
                if mbps:
                    links[2 * each + side] += mbps
                    domains[each] &= capacity.hosts_with[column](links[2 * each + side])
                    if far:
                        uplinks[at := 2 * cluster + side] += mbps
                        blocks[cluster] &= capacity.blocks_with_uplink[side](uplinks[at])
            blocks[cluster] &= capacity.blocks_of[domains[each]]
        if not all(blocks):
            return None
        return BeamState(*state[:4], tuple(domains), tuple(blocks), tuple(links), tuple(uplinks))


def _block_indexes(capacity: FreeCapacity, column: int) -> LazyDict[ThresholdIndex]:
    """By rank n, the blocks whose n-th largest host has a given amount free."""
    ranked = capacity.ranked[column]
    return LazyDict(lambda rank: ThresholdIndex(ranked[:, rank : rank + 1].ravel()))
