"""Nestor's mapping of a service's segment onto a datacentre (Dietrich et al., section VI).

Two methods: a multicommodity flow MIP, and its LP rounding (Algorithm 2). The input is a segment.
The output is a host for each server and a flow for each traffic demand. The paper has only CPU and
bandwidth; other resources, allowed hosts and affinities are added here as constraints.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import inf

from nfv_placer.baselines.ilp import INTEGRALITY_TOLERANCE, largest_fractional, round_iteratively
from nfv_placer.engine import solve
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.hosts.fabric import Arc, fabric_index
from nfv_placer.engine.hosts.routing import Flows, build_assignment, route
from nfv_placer.engine.hosts.segment import (
    HostAffinity,
    HostAssignment,
    Infeasibility,
    Segment,
    TrafficDemand,
)
from nfv_placer.engine.mip.model import LinearTerms, MipModel, MipSolution
from nfv_placer.engine.problem import Problem
from nfv_placer.model.plan import Plan, Score
from nfv_placer.model.resources import NOTHING, resource_names


def solve_with_host_mip(problem: Problem) -> Plan:
    """Choose sites by the engine, and hosts by the MIP."""
    return solve(problem, map_hosts=host_mip)


def solve_with_host_rounding(problem: Problem) -> Plan:
    """Choose sites by the engine, and hosts by LP rounding."""
    return solve(problem, map_hosts=host_lp_rounding)


def host_mip(segment: Segment, clock: Clock) -> HostAssignment | Infeasibility:
    """Equations 10 to 16, on SCIP."""
    mip = _HostMip(segment, relaxed=False)
    return mip.result(mip.model.solve(clock))


def host_lp_rounding(segment: Segment, clock: Clock) -> HostAssignment | Infeasibility:
    """Algorithm 2, on GLOP.

    An assignment is fixed at 0 if it overfills its host, and also if it makes the LP infeasible.
    """
    mip = _HostMip(segment, relaxed=True)
    assignments = {x: (server, host) for server, at in enumerate(mip.at) for host, x in at.items()}

    def select(values: Sequence[float]) -> tuple[int, tuple[int, ...]] | None:
        if (x := largest_fractional(assignments, values)) is None:
            return None
        return x, (1, 0) if mip.fits(*assignments[x], values) else (0,)

    return mip.result(round_iteratively(mip.model, clock, select))


class _HostMip:
    """`at` has each server's binary by host. A flow variable is a fraction of its demand."""

    def __init__(self, segment: Segment, *, relaxed: bool) -> None:
        self._segment = segment
        self.model = model = MipModel()
        hosts = segment.datacentre.hosts
        self._sizes = [size for size, _ in segment.servers]
        self.at = [
            {host: model.add_variable() for host in hosts if allowed is None or host in allowed}
            for _, allowed in segment.servers
        ]
        for at in self.at:
            model.add_constraint([(x, 1) for x in at.values()], 1, 1)
        self._free = {
            name: host.capacity.plus(segment.used_hosts.get(name, NOTHING), -1)
            for name, host in hosts.items()
        }
        names = resource_names(self._sizes)
        for host in hosts:
            self._add_host(host, names, relaxed)
        for affinity in segment.affinities:
            if affinity.scope != "zone" or segment.datacentre.has_zones:
                self._add_affinity(affinity)

        self._capacity: dict[Arc, float] = defaultdict(float)
        for a, b, mbps in segment.datacentre.network.cables:
            self._capacity[a, b] += mbps
            self._capacity[b, a] += mbps
        self._demands = demands = segment.demands
        self._total_mbps = sum(demand.mbps for demand in demands)
        self._flows = [self._add_flow(demand) if demand.mbps else {} for demand in demands]
        for arc, mbps in self._capacity.items():
            if mbps < inf:
                flows = zip(self._flows, demands, strict=True)
                load = [(flow[arc], demand.mbps) for flow, demand in flows if flow]
                model.add_constraint(load, upper=max(0.0, mbps - segment.used_cables.get(arc, 0.0)))

    def _add_host(self, host: str, names: Sequence[str], relaxed: bool) -> None:
        in_use, free = self.model.add_variable(1.0), self._free[host]
        servers = zip(self.at, self._sizes, strict=True)
        here = [(at[host], size.vector(names)) for at, size in servers if host in at]
        for resource, amount in enumerate(free.vector(names)):
            if amount < inf:
                load = [(x, size[resource]) for x, size in here]
                self.model.add_constraint([*load, (in_use, -max(amount, 0.0))], upper=0)
        for x, (cpu, *_) in here:
            # Equation 20. The MIP needs it only where the CPU constraint does not imply it.
            if relaxed or not cpu or free.cpu == inf:
                self.model.add_constraint([(x, 1), (in_use, -1)], upper=0)

    def _add_affinity(self, affinity: HostAffinity) -> None:
        field = "name" if affinity.scope == "host" else affinity.scope
        groups = defaultdict(list)
        for server, sign in (affinity.first, 1), (affinity.second, 1 if affinity.apart else -1):
            for host, x in self.at[server].items():
                groups[getattr(self._segment.datacentre.hosts[host], field)].append((x, sign))
        for terms in groups.values():
            self.model.add_constraint(terms, 0, int(affinity.apart))

    def _add_flow(self, demand: TrafficDemand) -> dict[Arc, int]:
        model, datacentre = self.model, self._segment.datacentre
        gateway, cost = datacentre.network.gateway, demand.mbps / self._total_mbps
        flow = {arc: model.add_variable(cost, integer=False) for arc in self._capacity}
        balance: dict[str, LinearTerms] = defaultdict(list, {gateway: []})
        outflow = defaultdict(list)
        for (tail, head), variable in flow.items():
            balance[tail].append((variable, 1))
            balance[head].append((variable, -1))
            outflow[tail].append((variable, 1))
        for server, sign in (demand.source, -1), (demand.target, 1):
            for host, x in () if server is None else self.at[server].items():
                balance[host].append((x, sign))
        gateway_supply = (demand.source is None) - (demand.target is None)
        for node, terms in balance.items():
            supply = gateway_supply if node == gateway else 0
            model.add_constraint(terms, supply, supply)
        # A host with two cables must not forward traffic.
        sources = {} if demand.source is None else self.at[demand.source]
        for host in datacentre.hosts:
            if len(outflow[host]) > 1:
                own = [(sources[host], -1)] if host in sources else []
                model.add_constraint([*outflow[host], *own], upper=0)
        return flow

    def fits(self, server: int, host: str, values: Sequence[float]) -> bool:
        """Whether the server fits on the host beside the servers that are wholly there."""
        load = self._sizes[server]
        for at, size in zip(self.at, self._sizes, strict=True):
            if host in at and values[at[host]] >= 1 - INTEGRALITY_TOLERANCE:
                load = load.plus(size)
        return load.fits_in(self._free[host])

    def result(self, solution: MipSolution) -> HostAssignment | Infeasibility:
        """A solution's hosts and flows. With no solution, the whole segment is reported."""
        segment, values, tolerance = self._segment, solution.values, INTEGRALITY_TOLERANCE
        if values is None:
            servers, demands = range(len(self.at)), range(len(self._demands))
            return Infeasibility(tuple(servers), tuple(demands), solution.proved)
        hosts = [next(host for host, x in at.items() if values[x] > 0.5) for at in self.at]
        flows: list[Flows] = [
            tuple(
                (*arc, values[f] * demand.mbps) for arc, f in flow.items() if values[f] > tolerance
            )
            for flow, demand in zip(self._flows, self._demands, strict=True)
        ]
        assignment = build_assignment(segment, hosts, flows)
        # A solution that is not optimal may route traffic in cycles.
        shortest = route(segment, fabric_index(segment.datacentre), hosts)
        if shortest and shortest.footprint.value <= assignment.footprint.value + tolerance:
            assignment = shortest
        value = assignment.footprint.value
        bound = value if solution.proved else max(0.0, min(solution.bound, value))
        return assignment._replace(footprint=Score(value, bound))
