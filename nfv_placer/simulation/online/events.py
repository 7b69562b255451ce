"""Random processes for arrivals, lifetimes and site failures. All times are in hours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import merge
from math import ceil, inf
from random import Random
from typing import NamedTuple


class RequestTimes(NamedTuple):
    """When a request arrives, and how long it stays if it is admitted."""

    arrival: float
    lifetime: float


class ArrivalBatch(NamedTuple):
    """Requests that are placed together, at the time `decided`."""

    decided: float
    times: list[RequestTimes]


class LifetimeDistribution(NamedTuple):
    """Exponential if `mean` is given. Otherwise uniform from `minimum` to `maximum`."""

    minimum: float = inf
    maximum: float = inf
    mean: float | None = None

    def draw(self, random: Random) -> float:
        """A random lifetime."""
        if self.mean is not None:
            return random.expovariate(1 / self.mean)
        is_fixed = self.minimum == self.maximum
        return self.minimum if is_fixed else random.uniform(self.minimum, self.maximum)


FOREVER = LifetimeDistribution()


@dataclass(frozen=True)
class GeneratedArrivals:
    """Poisson or evenly spaced arrivals.

    Attributes:
        rate: Requests per hour.
        poisson: Whether the gaps are exponential. Otherwise they are equal.
        together: The number of requests that arrive at the same instant.
        window: If above 0, requests wait until the end of each period of this length.
        lifetime: How long admitted services stay.
    """

    rate: float = 1.0
    poisson: bool = True
    together: int = 1
    window: float = 0.0
    lifetime: LifetimeDistribution = FOREVER

    def batch(self, seed: int, numbers: range, previous: float) -> ArrivalBatch:
        """The first batch of the requests in `numbers`. `previous` is the last arrival time."""
        times: list[RequestTimes] = []
        decided = inf
        for number in numbers:
            if times and not self.window and not number % self.together:
                break
            random = Random(f"times {seed} {number}")
            gap, lifetime = random.expovariate(1), self.lifetime.draw(random)
            if not self.poisson:
                previous = (number // self.together + 1) * self.together / self.rate
            elif not number % self.together:
                previous += gap * self.together / self.rate
            if not times:
                decided = self._end_of_window(previous)
            elif self._end_of_window(previous) > decided:
                break
            times.append(RequestTimes(previous, lifetime))
        return ArrivalBatch(decided, times)

    def _end_of_window(self, time: float) -> float:
        return ceil(time / self.window - 1e-9) * self.window if self.window else time


@dataclass(frozen=True)
class ReplayedArrivals:
    """Recorded times. Each request is decided alone, even if others arrive at the same instant."""

    times: tuple[RequestTimes, ...]

    def batch(self, seed: int, numbers: range, previous: float) -> ArrivalBatch:
        """The first of the requests in `numbers`, as a batch of one."""
        entry = self.times[numbers[0]]
        return ArrivalBatch(entry.arrival, [entry])


ArrivalProcess = GeneratedArrivals | ReplayedArrivals


class SiteOutage(NamedTuple):
    """A site that is down from `start`, for so many `hours`."""

    start: float
    site: str
    hours: float


class RandomFailures(NamedTuple):
    """Independent failures with exponential up and down times, at `sites` or, if empty, at all."""

    sites: tuple[str, ...]
    mean_between: float
    mean_repair: float

    def at(self, site: str, random: Random) -> Iterator[SiteOutage]:
        """The endless sequence of one site's outages."""
        time = 0.0
        while True:
            time += random.expovariate(1 / self.mean_between)
            yield (outage := SiteOutage(time, site, random.expovariate(1 / self.mean_repair)))
            time += outage.hours


def outage_schedule(
    failures: Sequence[SiteOutage | RandomFailures], sites: Sequence[str], seed: int
) -> Iterator[SiteOutage]:
    """Merge the fixed and the random outages, in order of their start times."""
    generated = (
        each.at(site, Random(f"failures {seed} {index} {site}"))
        for index, each in enumerate(failures)
        if isinstance(each, RandomFailures)
        for site in each.sites or sites
    )
    return merge(sorted(each for each in failures if isinstance(each, SiteOutage)), *generated)
