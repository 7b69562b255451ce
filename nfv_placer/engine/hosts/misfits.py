"""Why a segment fits no hosts: a small part of it that already does not."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import truediv

from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.search import PROVABLE_UNITS, Search
from nfv_placer.engine.hosts.segment import Infeasibility, Segment
from nfv_placer.engine.hosts.vacancy import RECEIVED, SENT, Vacancy

# The most pieces and steps in all the parts that are tried, and the most steps for one.
MAX_PIECES_TRIED, MAX_STEPS, TRIAL_STEPS = 4_000, 20_000, 2_000
# Where only CP-SAT could prove the whole, it also gets this many short tries at parts.
SOLVER_TRIALS, SOLVER_EFFORT = 24, 0.02


class Inquiry:
    """Tests parts of a segment. A part counts as a misfit only on a proof."""

    def __init__(self, segment: Segment, vacancy: Vacancy, steps: int, clock: Clock) -> None:
        self._segment, self._vacancy, self._clock = segment, vacancy, clock
        self._steps = min(MAX_STEPS, steps)
        self._pieces_left = min(MAX_PIECES_TRIED, steps)
        self._solver_trials = 0
        streams = segment.streams
        self._streams = sorted(range(len(streams)), key=lambda each: -streams[each].mbps)

        # Pieces by how likely they are to be the cause: the tied, then the large or busy.
        most = [amount or 1e-9 for amount in vacancy.most]
        strain = [max(map(truediv, vacancy.row(size), most)) for size, _ in segment.pieces]
        for *ends, mbps in streams:
            for end, column in zip(ends, (SENT, RECEIVED), strict=True):
                if end is not None:
                    strain[int(end)] = max(strain[int(end)], mbps / most[column])
        tied = {end for bond in segment.bonds for end in bond[:2]}
        tied |= {each for each, piece in enumerate(segment.pieces) if piece.allowed is not None}
        self._by_strain = sorted(range(len(strain)), key=lambda each: -strain[each])
        self._by_ties = sorted(self._by_strain, key=lambda each: each not in tied)

    def suspects(self) -> Sequence[int] | None:
        """A few pieces that fit no hosts. Their proof is often short where the whole's is not."""
        for count in (1, 2, 4, 8, 12, 16):
            for pieces in dict.fromkeys(
                tuple(order[:count]) for order in (self._by_strain, self._by_ties)
            ):
                if count < len(self._by_strain) and self._misfits(pieces, self._streams):
                    return pieces
        return None

    def narrow(self, suspects: Sequence[int] | None, *, with_solver: bool = False) -> Infeasibility:
        """Drop all that the proof can spare from these pieces, or from the whole segment."""
        self._solver_trials = SOLVER_TRIALS if with_solver else 0
        pieces, streams = list(suspects or self._by_strain), self._streams
        if streams and self._misfits(pieces, ()):
            streams = []
        pieces = self._fewest(pieces, lambda fewer: self._misfits(fewer, streams))
        streams = self._fewest(
            self._among(pieces, streams), lambda fewer: self._misfits(pieces, fewer)
        )
        return Infeasibility(tuple(sorted(pieces)), tuple(sorted(streams)), True)

    def _fewest(self, items: list[int], suffice: Callable[[list[int]], bool]) -> list[int]:
        """Leave out ever shorter stretches, from the end of the list."""
        stretch = len(items)
        while stretch > 1:
            stretch = (min(stretch, len(items)) + 1) // 2
            for end in range(len(items), 0, -stretch):
                fewer = items[: max(0, end - stretch)] + items[end:]
                if fewer and suffice(fewer):
                    items = fewer
        return items

    def _among(self, pieces: Sequence[int], streams: Sequence[int]) -> list[int]:
        ends = {None, *pieces}
        return [each for each in streams if ends.issuperset(self._segment.streams[each][:2])]

    def _misfits(self, pieces: Sequence[int], streams: Sequence[int]) -> bool:
        if self._pieces_left <= 0 or self._clock.expired:
            return False
        self._pieces_left -= 10 + len(pieces)
        steps = min(self._steps // 2, TRIAL_STEPS)
        part = part_of(self._segment, pieces, self._among(pieces, streams))
        search = Search(part, self._vacancy, steps, self._clock, any_layout=True)
        if steps > 0 and search.work.count <= PROVABLE_UNITS:
            self._steps -= steps - search.run().progress.steps
        if self._solver_trials and not (search.refuted or search.progress.best):
            self._solver_trials -= 1
            search.ask_solver(SOLVER_EFFORT)
        return search.refuted


def part_of(segment: Segment, pieces: Sequence[int], streams: Sequence[int]) -> Segment:
    """These pieces with the bonds among them, and these streams between them."""
    new = {old: number for number, old in enumerate(pieces)}

    def end(old: int | None) -> int | None:
        return None if old is None else new[old]

    chosen = (segment.streams[each] for each in streams)
    return replace(
        segment,
        pieces=tuple(segment.pieces[each] for each in pieces),
        streams=tuple(s._replace(source=end(s.source), target=end(s.target)) for s in chosen),
        bonds=tuple(
            bond._replace(first=new[bond.first], second=new[bond.second])
            for bond in segment.bonds
            if bond.first in new and bond.second in new
        ),
    )
