"""Assigns real hosts to the groups of a complete beam state.

Branch and bound chooses a host class for each group. The hosts of a class are interchangeable, so
bipartite matching then picks them. Output: each assignment that could beat the incumbent.
"""

from collections.abc import Iterator, Sequence

from nfv_placer.engine.hosts.beam_states import BeamState
from nfv_placer.engine.hosts.bounds import FootprintBounds
from nfv_placer.engine.hosts.fabric import members_of
from nfv_placer.engine.hosts.incumbent import HostIncumbent


class HostMatcher:
    """Iterates over the host assignments for one complete state."""

    def __init__(self, bounds: FootprintBounds, incumbent: HostIncumbent, state: BeamState) -> None:
        problem = bounds.problem
        self._fabric, self._incumbent, self._state = problem.fabric, incumbent, state
        self._free = problem.capacity.free[:, bounds.scarcest]
        groups, group_of = range(len(state.domains)), state.group_of
        # The hops that the state assumed inside a block.
        self._near = self._fabric.near if len(state.blocks) < len(groups) else self._fabric.far
        self._gateway_share = [0.0 for _ in groups]
        self._share: list[dict[int, float]] = [{} for _ in groups]
        self._affinities: list[set[tuple[int, str, bool]]] = [set() for _ in groups]
        for item, group in enumerate(group_of):
            self._affinities[group].update(
                (group_of[other], scope, apart)
                for other, scope, apart in problem.affinities[item]
                if scope != "host"
            )
            # In a tree, the state's cost is already exact.
            if not self._fabric.is_tree:
                self._gateway_share[group] += problem.gateway_share[item]
                shares = self._share[group]
                for other, share in problem.share[item].items():
                    shares[group_of[other]] = shares.get(group_of[other], 0.0) + share
        self._blocks = list(state.blocks)
        self._class_of: dict[int, int] = {}
        self._block_of: dict[int, int] = {}

    def __iter__(self) -> Iterator[tuple[float, list[int]]]:
        """Each candidate's cost on shortest paths, and its host for each item."""
        state, hosts = self._state, self._fabric.block_hosts
        if len(self._blocks) > 1:
            # Remove unusable blocks now. The branching would find each of them many times.
            for cluster, blocks in enumerate(state.blocks):
                domains = [state.domains[g] for g, c in enumerate(state.cluster_of) if c == cluster]
                for block in members_of(blocks) if len(domains) > 1 else ():
                    if _match([domain & hosts[block] for domain in domains]) is None:
                        self._blocks[cluster] ^= 1 << block
            self._incumbent.steps -= len(state.domains)
            if _match(self._blocks) is None:
                return

        def priority(group: int) -> tuple[int, ...]:
            cluster = state.cluster_of[group]
            return self._blocks[cluster].bit_count(), cluster, state.domains[group].bit_count()

        yield from self._assign(sorted(range(len(state.domains)), key=priority), state.cost)

    def _assign(self, waiting: list[int], cost: float) -> Iterator[tuple[float, list[int]]]:
        if not waiting:
            yield cost, self._hosts()
            return
        fabric, state = self._fabric, self._state
        class_of, block_of = self._class_of, self._block_of
        group, cluster = waiting[0], state.cluster_of[waiting[0]]
        opens = cluster not in block_of
        if opens:
            blocks = [b for b in members_of(self._blocks[cluster]) if b not in block_of.values()]
        else:
            blocks = [block_of[cluster]]
        options = [
            (cost + self._extra_hops(group, host_class), block, host_class)
            for block in blocks
            for host_class in fabric.block_classes[block]
            if state.domains[group] & fabric.class_hosts[host_class]
            and self._keeps_affinities(group, host_class)
        ]
        self._incumbent.steps -= 1 + len(options) // 8
        for new_cost, block, host_class in sorted(options):
            if new_cost >= self._incumbent.cutoff or self._incumbent.exhausted:
                break
            class_of[group], block_of[cluster] = host_class, block
            siblings = [each for each in class_of if class_of[each] == host_class]
            if _match([state.domains[each] & fabric.class_hosts[host_class] for each in siblings]):
                yield from self._assign(waiting[1:], new_cost)
            del class_of[group]
            if opens:
                del block_of[cluster]

    def _extra_hops(self, group: int, host_class: int) -> float:
        """The cost of the hops above the minimum, which is all that the state has counted."""
        fabric, cluster_of, extra = self._fabric, self._state.cluster_of, 0.0
        if share := self._gateway_share[group]:
            extra = share * (fabric.gateway_hops[host_class] - fabric.least_gateway_hops)
        for other, share in self._share[group].items():
            if other in self._class_of:
                least = self._near if cluster_of[other] == cluster_of[group] else fabric.far
                extra += share * (fabric.hops_from(self._class_of[other])[host_class] - least)
        return extra

    def _keeps_affinities(self, group: int, host_class: int) -> bool:
        place, sample = self._fabric.place, self._fabric.class_sample
        return all(
            (place[scope][sample[host_class]] == place[scope][sample[self._class_of[other]]])
            != apart
            for other, scope, apart in self._affinities[group]
            if other in self._class_of
        )

    def _hosts(self) -> list[int]:
        """Match groups to hosts, then move each group to the fullest free host of its class."""
        state, classes = self._state, self._fabric.class_hosts
        domains = [each & classes[self._class_of[n]] for n, each in enumerate(state.domains)]
        hosts = _match(domains)
        assert hosts is not None
        for group, domain in enumerate(domains):
            free = [h for h in members_of(domain) if h == hosts[group] or h not in hosts]
            hosts[group] = min(free, key=self._free.item)
        return [hosts[group] for group in state.group_of]


def _match(choices: Sequence[int]) -> list[int] | None:
    """A bipartite matching by augmenting paths: a different member of each bitset, or None."""
    owner: dict[int, int] = {}
    taken = seen = 0

    def augment(who: int) -> bool:
        nonlocal taken, seen
        if free := choices[who] & ~taken:
            taken |= free & -free
            owner[(free & -free).bit_length() - 1] = who
            return True
        fresh, seen = choices[who] & ~seen, seen | choices[who]
        for member in members_of(fresh):
            if augment(owner[member]):
                owner[member] = who
                return True
        return False

    for who in range(len(choices)):
        seen = 0
        if not augment(who):
            return None
    return sorted(owner, key=owner.__getitem__)
