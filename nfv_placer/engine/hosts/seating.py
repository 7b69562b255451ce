"""Real hosts for the groups of a finished draft."""

from collections.abc import Iterator, Sequence

from nfv_placer.engine.hosts.bounds import Bounds
from nfv_placer.engine.hosts.floor import members_of
from nfv_placer.engine.hosts.grouping import Draft
from nfv_placer.engine.hosts.progress import Progress
from nfv_placer.engine.hosts.vacancy import Vacancy
from nfv_placer.engine.hosts.workload import Workload


class Seating:
    """Tries each cell for each group. Within a cell, any matching of groups to hosts will do."""

    def __init__(
        self, work: Workload, vacancy: Vacancy, bounds: Bounds, progress: Progress, draft: Draft
    ) -> None:
        self._floor, self._progress, self._draft = vacancy.floor, progress, draft
        self._room = vacancy.room[:, bounds.scarcest]
        groups, group_of = range(len(draft.homes)), draft.group_of
        # What the draft took for the hops within a bay.
        self._near = self._floor.near if len(draft.bays) < len(groups) else self._floor.far
        self._gateway_share = [0.0 for _ in groups]
        self._share: list[dict[int, float]] = [{} for _ in groups]
        self._ties: list[set[tuple[int, str, bool]]] = [set() for _ in groups]
        for unit, group in enumerate(group_of):
            self._ties[group].update(
                (group_of[other], scope, apart)
                for other, scope, apart in work.ties[unit]
                if scope != "host"
            )
            # In a tree the draft's cost is already exact.
            if not self._floor.is_tree:
                self._gateway_share[group] += work.gateway_share[unit]
                shares = self._share[group]
                for other, share in work.share[unit].items():
                    shares[group_of[other]] = shares.get(group_of[other], 0.0) + share
        self._bays = list(draft.bays)
        self._cell_of: dict[int, int] = {}
        self._bay_of: dict[int, int] = {}

    def __iter__(self) -> Iterator[tuple[float, list[int]]]:
        """Each way that could beat the best: its cost on shortest paths, and the units' hosts."""
        draft, hosts = self._draft, self._floor.bay_hosts
        if len(self._bays) > 1:
            # Finding this out deep in the search would repeat it for every choice above.
            for cluster, bays in enumerate(draft.bays):
                homes = [
                    h for h, c in zip(draft.homes, draft.cluster_of, strict=True) if c == cluster
                ]
                for bay in members_of(bays) if len(homes) > 1 else ():
                    if _match([home & hosts[bay] for home in homes]) is None:
                        self._bays[cluster] ^= 1 << bay
            self._progress.steps -= len(draft.homes)
            if _match(self._bays) is None:
                return

        def ease(group: int) -> tuple[int, ...]:
            cluster = draft.cluster_of[group]
            return self._bays[cluster].bit_count(), cluster, draft.homes[group].bit_count()

        yield from self._seat(sorted(range(len(draft.homes)), key=ease), draft.cost)

    def _seat(self, waiting: list[int], cost: float) -> Iterator[tuple[float, list[int]]]:
        if not waiting:
            yield cost, self._hosts()
            return
        floor, draft, cell_of, bay_of = self._floor, self._draft, self._cell_of, self._bay_of
        group, cluster = waiting[0], draft.cluster_of[waiting[0]]
        opens = cluster not in bay_of
        if opens:
            bays = [bay for bay in members_of(self._bays[cluster]) if bay not in bay_of.values()]
        else:
            bays = [bay_of[cluster]]
        options = [
            (cost + self._extra(group, cell), bay, cell)
            for bay in bays
            for cell in floor.bay_cells[bay]
            if draft.homes[group] & floor.cell_hosts[cell] and self._keeps_ties(group, cell)
        ]
        self._progress.steps -= 1 + len(options) // 8
        for dearer, bay, cell in sorted(options):
            if dearer >= self._progress.cutoff or self._progress.spent:
                break
            cell_of[group], bay_of[cluster] = cell, bay
            mates = [each for each in cell_of if cell_of[each] == cell]
            if _match([draft.homes[each] & floor.cell_hosts[cell] for each in mates]):
                yield from self._seat(waiting[1:], dearer)
            del cell_of[group]
            if opens:
                del bay_of[cluster]

    def _extra(self, group: int, cell: int) -> float:
        """The hops beyond the least, which the draft has counted."""
        floor, cluster_of, extra = self._floor, self._draft.cluster_of, 0.0
        if share := self._gateway_share[group]:
            extra = share * (floor.gateway_hops[cell] - floor.least_gateway_hops)
        for other, share in self._share[group].items():
            if other in self._cell_of:
                least = self._near if cluster_of[other] == cluster_of[group] else floor.far
                extra += share * (floor.hops_from(self._cell_of[other])[cell] - least)
        return extra

    def _keeps_ties(self, group: int, cell: int) -> bool:
        place, sample = self._floor.place, self._floor.cell_sample
        return all(
            (place[scope][sample[cell]] == place[scope][sample[self._cell_of[other]]]) != apart
            for other, scope, apart in self._ties[group]
            if other in self._cell_of
        )

    def _hosts(self) -> list[int]:
        """Each group moves to the fullest host of its cell, which keeps roomy hosts free."""
        draft, cells = self._draft, self._floor.cell_hosts
        homes = [home & cells[self._cell_of[group]] for group, home in enumerate(draft.homes)]
        hosts = _match(homes)
        assert hosts is not None
        for group, home in enumerate(homes):
            free = [host for host in members_of(home) if host == hosts[group] or host not in hosts]
            hosts[group] = min(free, key=self._room.item)
        return [hosts[group] for group in draft.group_of]


def _match(choices: Sequence[int]) -> list[int] | None:
    """A different member of each set, found by augmenting paths."""
    owner: dict[int, int] = {}
    taken = seen = 0

    def claim(who: int) -> bool:
        nonlocal taken, seen
        if free := choices[who] & ~taken:
            taken |= free & -free
            owner[(free & -free).bit_length() - 1] = who
            return True
        fresh, seen = choices[who] & ~seen, seen | choices[who]
        for member in members_of(fresh):
            if claim(owner[member]):
                owner[member] = who
                return True
        return False

    for who in range(len(choices)):
        seen = 0
        if not claim(who):
            return None
    return sorted(owner, key=owner.__getitem__)
