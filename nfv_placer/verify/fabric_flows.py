"""Flows on a described fabric, for a plan that records none. SciPy is slow to import."""

from collections.abc import Container, Mapping, Sequence
from math import isfinite

from scipy.optimize import linprog
from scipy.sparse import dok_array


def least_carriage(
    room: Mapping[tuple[str, str], float],
    demands: Sequence[tuple[str, str, float]],
    hosts: Container[str],
) -> float | None:
    """The least sum of Mbps times hops that meets the demands; None if they do not fit.

    Flows may split, so all demands from one source are a single commodity.
    """
    supply: dict[tuple[str, str], float] = {}
    for source, target, mbps in demands:
        supply[source, source] = supply.get((source, source), 0.0) + mbps
        supply[source, target] = supply.get((source, target), 0.0) - mbps
    columns = [
        (source, a, b)
        for source in dict.fromkeys(source for source, _, _ in demands)
        for a, b in room
        if (a == source or a not in hosts) and (b not in hosts or (source, b) in supply)
    ]
    if not columns:
        return None
    for source, a, b in columns:
        supply.setdefault((source, a), 0.0)
        supply.setdefault((source, b), 0.0)
    places = {place: row for row, place in enumerate(supply)}
    arcs = {arc: row for row, arc in enumerate(arc for arc in room if isfinite(room[arc]))}
    balance = dok_array((len(places), len(columns)))
    load = dok_array((len(arcs), len(columns)))
    for column, (source, a, b) in enumerate(columns):
        balance[places[source, a], column] = 1
        balance[places[source, b], column] = -1
        if (a, b) in arcs:
            load[arcs[a, b], column] = 1
    # The stubs know only dense matrices.
    result = linprog(  # type: ignore[call-overload]
        [1.0] * len(columns),
        A_ub=load.tocsr(),
        b_ub=[room[arc] for arc in arcs],
        A_eq=balance.tocsr(),
        b_eq=list(supply.values()),
    )
    return float(result.fun) if result.success else None
