"""Shortest paths over the arcs that a method is willing to use."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count

from nfv_placer.baselines.scaffold.room import Arc

Path = tuple[Arc, ...]
# An arc's length, or None where it may not be used.
Metric = Callable[[Arc], float | None]


def latency(arc: Arc) -> float:
    return arc.link.latency_ms


def nearest_first(
    leaving: Mapping[str, Sequence[Arc]], start: str, metric: Metric, *, direct: bool = False
) -> Iterator[tuple[str, Path]]:
    """Each place that can be reached, with its shortest path: of one arc at most, if `direct`."""
    settled = set()
    order = count(1)
    frontier: list[tuple[float, int, str, Path]] = [(0.0, 0, start, ())]
    while frontier:
        length, _, place, path = heappop(frontier)
        if place in settled:
            continue
        settled.add(place)
        yield place, path
        for arc in () if direct and path else leaving.get(place, ()):
            if arc.head not in settled and (step := metric(arc)) is not None:
                heappush(frontier, (length + step, next(order), arc.head, (*path, arc)))


def shortest(
    leaving: Mapping[str, Sequence[Arc]], ends: Sequence[str], metric: Metric, direct: bool = False
) -> Path | None:
    reached = nearest_first(leaving, ends[0], metric, direct=direct)
    return next((path for place, path in reached if place == ends[1]), None)
