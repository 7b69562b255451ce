"""When requests arrive and leave, and when sites fail. Times are in hours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import merge
from math import ceil, inf
from random import Random
from typing import NamedTuple, Protocol


class Visit(NamedTuple):
    arrival: float
    lifetime: float


class Batch(NamedTuple):
    """Requests that are decided together."""

    decided: float
    visits: list[Visit]


class Timing(Protocol):
    def batch(self, seed: int, numbers: range, previous: float) -> Batch:
        """The first batch of these requests, when the one before them arrived at `previous`."""


class Lifetime(NamedTuple):
    """Exponential if it has a mean, and otherwise uniform."""

    least: float = inf
    most: float = inf
    mean: float | None = None

    def drawn(self, random: Random) -> float:
        if self.mean is not None:
            return random.expovariate(1 / self.mean)
        return self.least if self.least == self.most else random.uniform(self.least, self.most)


FOR_EVER = Lifetime()


@dataclass(frozen=True)
class Generated:
    rate: float = 1.0
    poisson: bool = True
    # The requests that arrive at one instant.
    together: int = 1
    window: float = 0.0
    lifetime: Lifetime = FOR_EVER

    def batch(self, seed: int, numbers: range, previous: float) -> Batch:
        visits: list[Visit] = []
        decided = inf
        for number in numbers:
            if visits and not self.window and not number % self.together:
                break
            random = Random(f"times {seed} {number}")
            gaps, lifetime = random.expovariate(1), self.lifetime.drawn(random)
            if not self.poisson:
                previous = (number // self.together + 1) * self.together / self.rate
            elif not number % self.together:
                previous += gaps * self.together / self.rate
            if not visits:
                decided = self._end_of_window(previous)
            elif self._end_of_window(previous) > decided:
                break
            visits.append(Visit(previous, lifetime))
        return Batch(decided, visits)

    def _end_of_window(self, time: float) -> float:
        return ceil(time / self.window - 1e-9) * self.window if self.window else time


@dataclass(frozen=True)
class Replayed:
    """Each request alone, even among several of one instant."""

    visits: tuple[Visit, ...]

    def batch(self, seed: int, numbers: range, previous: float) -> Batch:
        visit = self.visits[numbers[0]]
        return Batch(visit.arrival, [visit])


class Outage(NamedTuple):
    start: float
    site: str
    hours: float


class Breakdowns(NamedTuple):
    """Each of these sites (all, when there are none) fails on its own, at exponential times."""

    sites: tuple[str, ...]
    mean_between: float
    mean_repair: float

    def at(self, site: str, random: Random) -> Iterator[Outage]:
        time = 0.0
        while True:
            time += random.expovariate(1 / self.mean_between)
            yield (outage := Outage(time, site, random.expovariate(1 / self.mean_repair)))
            time += outage.hours


def outages(
    failures: Sequence[Outage | Breakdowns], sites: Sequence[str], seed: int
) -> Iterator[Outage]:
    """In the order of their starts."""
    random_ones = (
        each.at(site, Random(f"failures {seed} {index} {site}"))
        for index, each in enumerate(failures)
        if isinstance(each, Breakdowns)
        for site in each.sites or sites
    )
    return merge(sorted(each for each in failures if isinstance(each, Outage)), *random_ones)
