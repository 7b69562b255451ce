"""Computes map positions for an infrastructure's sites and nodes.

Places with coordinates use an equirectangular projection. The others start from pivot
multidimensional scaling (MDS) of their hop counts, and are refined by stress majorisation.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import cos, radians
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nfv_placer.model.infrastructure import Infrastructure

# Points are complex numbers: east is real and south is imaginary.
Points = NDArray[np.complex128]

# The initial layout uses this many pivots. Refinement needs all pairs, so it has a size limit.
PIVOTS = 50
MAX_PAIRS = 2_000_000
ITERATIONS = 60


class MapLayout(NamedTuple):
    """Each place's position: x is the longitude times `squeeze`, and y the negated latitude.

    `squeeze` is None if the positions are not geographic.
    """

    points: Mapping[str, tuple[float, float]]
    squeeze: float | None


# Cached, because the live page polls every few seconds.
@lru_cache(maxsize=1)
def lay_out(infrastructure: Infrastructure) -> MapLayout:
    """The position of every site and node."""
    places = infrastructure.places
    known = {name: each.coordinates for name, each in places.items() if each.coordinates}
    points = np.zeros(len(places), complex)
    pinned = np.zeros(len(places), bool)
    squeeze = None
    if len(set(known.values())) > 1:
        latitudes = [each.latitude for each in known.values()]
        squeeze = max(0.2, cos(radians((min(latitudes) + max(latitudes)) / 2)))
        west = _western_edge(each.longitude for each in known.values())
        pinned = np.array([name in known for name in places])
        points[pinned] = [
            complex((west + (longitude - west) % 360) * squeeze, -latitude)
            for latitude, longitude in known.values()
        ]
    if len(places) > 1 and not pinned.all():
        points = _by_links(infrastructure, points, pinned)
    rounded = [(round(point.real, 4), round(point.imag, 4)) for point in points.tolist()]
    return MapLayout(dict(zip(places, rounded, strict=True)), squeeze)


def _western_edge(longitudes: Iterable[float]) -> float:
    """The map starts after the widest gap in longitude, so a Pacific network is not split."""
    eastward = sorted(longitudes)
    gaps = [((each - eastward[at - 1]) % 360, each) for at, each in enumerate(eastward)]
    return max(gaps)[1]


def _by_links(infrastructure: Infrastructure, points: Points, pinned: NDArray[np.bool_]) -> Points:
    """Move the places that are not pinned until their distances approximate their hop counts."""
    count, free = len(points), np.flatnonzero(~pinned)
    anchors = np.flatnonzero(pinned) if pinned.any() else free
    pivots = anchors[:: -(-len(anchors) // PIVOTS)]
    hops = _hops(infrastructure, pivots)
    if pinned.any():
        # Each free place starts near the pinned places that are fewest hops away.
        distance = np.abs(points[pivots, None] - points[anchors]).sum()
        step = 0.6 * distance / hops[:, anchors].sum()
        attraction = hops[:, free] ** -4.0
        points[free] = points[pivots] @ attraction / attraction.sum(axis=0)
    else:
        step, points = 1.0, _principal_plane(hops)
    # Without this offset, places with the same neighbours would never separate.
    points[free] += 0.2 * step * np.exp(2.4j * np.arange(len(free)))
    if len(free) * count <= MAX_PAIRS:
        wanted = step * _hops(infrastructure, free)
        weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
        weights /= weights.sum(axis=1, keepdims=True)
        for _ in range(ITERATIONS):
            offsets = points[free, None] - points
            targets = points + wanted * offsets / (np.abs(offsets) + 1e-9)
            points[free] = 0.2 * points[free] + 0.8 * (weights * targets).sum(axis=1)
    return points


def _hops(infrastructure: Infrastructure, sources: NDArray[np.intp]) -> NDArray[np.float64]:
    """Hop counts from each source to every place. Unreachable counts as the maximum plus 1."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    number = {name: at for at, name in enumerate(infrastructure.places)}
    ends = [(number[link.a], number[link.b]) for link in infrastructure.links.values()]
    a, b = np.array(ends, np.int32).reshape(-1, 2).T
    graph = coo_array((np.ones(len(ends)), (a, b)), shape=(len(number), len(number))).tocsr()
    hops = dijkstra(graph, directed=False, indices=sources, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    return hops


def _principal_plane(hops: NDArray[np.float64]) -> Points:
    """Pivot MDS, scaled so that its width is the largest hop count."""
    centred = hops**2 - (hops**2).mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=0)
    _, spread, axes = np.linalg.svd(centred, full_matrices=False)
    plane: Points = np.sqrt(spread[0]) * axes[0] + 1j * np.sqrt(spread[1]) * axes[1]
    return plane * float(hops.max() / np.ptp(plane.real))
