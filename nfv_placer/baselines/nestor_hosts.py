"""Nestor's mapping onto a datacentre (Dietrich et al., section VI): the MIP and its LP rounding.

The paper has only CPU and bandwidth. Memory, storage, pins and bonds are further rows.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import inf

from nfv_placer.baselines.scaffold.programme import Programme, run
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.floor import Arc, floor_of
from nfv_placer.engine.hosts.routing import Flows, layout_of, route
from nfv_placer.engine.hosts.segment import (
    HostAffinity,
    HostAssignment,
    Infeasibility,
    Segment,
    TrafficDemand,
)
from nfv_placer.model.plan import Score
from nfv_placer.model.resources import NOTHING

WHOLE = 1e-7


def host_mip(segment: Segment, clock: Clock) -> HostAssignment | Infeasibility:
    """Equations 10 to 16, on SCIP."""
    mapping = _Mapping(segment, relaxed=False)
    solution = mapping.programme.solve(clock)
    if solution.values is None:
        return mapping.misfit(solution.proved)
    return mapping.layout(solution.values, inf if solution.proved else solution.bound)


def host_lp_rounding(segment: Segment, clock: Clock) -> HostAssignment | Infeasibility:
    """Algorithm 2, on GLOP, which starts each round from the last one's basis.

    A choice that makes the programme infeasible is forbidden, as one that overfills a host is.
    """
    mapping = _Mapping(segment, relaxed=True)
    choices = {x: (piece, host) for piece, at in enumerate(mapping.at) for host, x in at.items()}
    relaxed = mapping.programme.load("GLOP")
    solution = first = run(relaxed, clock)
    while (values := solution.values) is not None:
        fractional = [x for x in choices if WHOLE < values[x] < 1 - WHOLE]
        if not fractional:
            return mapping.layout(values, first.bound)
        likeliest = max(fractional, key=values.__getitem__)
        for value in (1, 0) if mapping.has_room(*choices[likeliest], values) else (0,):
            relaxed.variable(likeliest).SetBounds(value, value)
            if (solution := run(relaxed, clock)).values is not None:
                break
    return mapping.misfit(first.values is None and first.proved)


class _Mapping:
    """The programme. A flow variable is a share of its stream."""

    def __init__(self, segment: Segment, *, relaxed: bool) -> None:
        self._segment = segment
        self.programme = programme = Programme()
        hosts = segment.datacentre.hosts
        self.at = [
            {host: programme.variable() for host in hosts if allowed is None or host in allowed}
            for _, allowed in segment.pieces
        ]
        for at in self.at:
            programme.row([(x, 1) for x in at.values()], 1, 1)
        self._room = {
            name: host.capacity.plus(segment.used_hosts.get(name, NOTHING), -1)
            for name, host in hosts.items()
        }
        for name in hosts:
            self._add_host(name, relaxed)
        for bond in segment.bonds:
            if bond.scope != "zone" or segment.datacentre.has_zones:
                self._add_bond(bond)

        self._mbps: dict[Arc, float] = defaultdict(float)
        for a, b, mbps in segment.datacentre.network.cables:
            self._mbps[a, b] += mbps
            self._mbps[b, a] += mbps
        self._traffic = sum(stream.mbps for stream in segment.streams)
        self._flows = [self._add_stream(each) if each.mbps else {} for each in segment.streams]
        for arc, mbps in self._mbps.items():
            if mbps < inf:
                streams = zip(self._flows, segment.streams, strict=True)
                load = [(flows[arc], stream.mbps) for flows, stream in streams if flows]
                programme.row(load, most=max(0.0, mbps - segment.used_cables.get(arc, 0.0)))

    def _add_host(self, host: str, relaxed: bool) -> None:
        in_use = self.programme.variable(1.0)
        pieces = zip(self.at, self._segment.pieces, strict=True)
        here = [(at[host], piece.size) for at, piece in pieces if host in at]
        for column, room in enumerate(self._room[host]):
            if room < inf:
                load = [(x, size[column]) for x, size in here]
                self.programme.row([*load, (in_use, -max(room, 0.0))], most=0)
        for x, size in here:
            # Equation 20, which the MIP needs only where no capacity ties the two.
            if relaxed or not size.cpu or self._room[host].cpu == inf:
                self.programme.row([(x, 1), (in_use, -1)], most=0)

    def _add_bond(self, bond: HostAffinity) -> None:
        field = "name" if bond.scope == "host" else bond.scope
        places = defaultdict(list)
        for piece, sign in (bond.first, 1), (bond.second, 1 if bond.apart else -1):
            for host, x in self.at[piece].items():
                places[getattr(self._segment.datacentre.hosts[host], field)].append((x, sign))
        for terms in places.values():
            self.programme.row(terms, 0, int(bond.apart))

    def _add_stream(self, stream: TrafficDemand) -> dict[Arc, int]:
        programme, datacentre = self.programme, self._segment.datacentre
        gateway = datacentre.network.gateway
        flows = {arc: programme.variable(stream.mbps / self._traffic) for arc in self._mbps}
        balance: dict[str, list[tuple[int, float]]] = defaultdict(list, {gateway: []})
        leaving = defaultdict(list)
        for (a, b), flow in flows.items():
            programme.model.variable[flow].is_integer = False
            balance[a].append((flow, 1))
            balance[b].append((flow, -1))
            leaving[a].append((flow, 1))
        for end, sign in (stream.source, -1), (stream.target, 1):
            for host, x in () if end is None else self.at[end].items():
                balance[host].append((x, sign))
        entering = (stream.source is None) - (stream.target is None)
        for node, terms in balance.items():
            programme.row(terms, *[entering if node == gateway else 0] * 2)
        # A host with two cables must not forward.
        sources = {} if stream.source is None else self.at[stream.source]
        for host in datacentre.hosts:
            if len(leaving[host]) > 1:
                own = [(sources[host], -1)] if host in sources else []
                programme.row([*leaving[host], *own], most=0)
        return flows

    def has_room(self, piece: int, host: str, values: Sequence[float]) -> bool:
        pieces = self._segment.pieces
        held = pieces[piece].size
        for at, other in zip(self.at, pieces, strict=True):
            if host in at and values[at[host]] >= 1 - WHOLE:
                held = held.plus(other.size)
        return held.fits_in(self._room[host])

    def layout(self, values: Sequence[float], bound: float) -> HostAssignment:
        hosts = [next(host for host, x in at.items() if values[x] > 0.5) for at in self.at]
        flows: list[Flows] = [
            tuple((*arc, values[f] * stream.mbps) for arc, f in each.items() if values[f] > WHOLE)
            for each, stream in zip(self._flows, self._segment.streams, strict=True)
        ]
        layout = layout_of(self._segment, hosts, flows)
        # An unproved solution may send traffic in circles.
        direct = route(self._segment, floor_of(self._segment.datacentre), hosts)
        if direct and direct.footprint.value <= layout.footprint.value + WHOLE:
            layout = direct
        value = layout.footprint.value
        return layout._replace(footprint=Score(value, max(0.0, min(bound, value))))

    def misfit(self, proved: bool) -> Infeasibility:
        pieces, streams = len(self._segment.pieces), len(self._segment.streams)
        return Infeasibility(tuple(range(pieces)), tuple(range(streams)), proved)
