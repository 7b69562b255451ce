"""Connects the host stage to the choice of sites, by logic-based Benders decomposition.

Input: an allocation of VNFs to sites. Output: a host assignment for each site that lists hosts, or
else a no-good cut that forbids the VNFs which do not fit there together.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from nfv_placer.engine.allocation import Allocation, Cut
from nfv_placer.engine.clock import Clock
from nfv_placer.engine.constraints import exceeds
from nfv_placer.engine.hosts.segment import (
    HostAffinity,
    HostAssignment,
    HostMapper,
    Infeasibility,
    Segment,
    ServerDemand,
    TrafficDemand,
)
from nfv_placer.engine.hosts.soft import keep_soft_affinities
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.rules.affinity import pairs
from nfv_placer.engine.rules.location import allowed_hosts
from nfv_placer.engine.sharing import SharedInstance
from nfv_placer.engine.single import admit
from nfv_placer.model.demands import Server
from nfv_placer.model.policies import Affinity
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.model.sizing import book_server

# A VNF of a request.
Owner = tuple[Request, int]
# A service is moved at most this often. After the first few moves, or for a cut on many services,
# the site's capacity is reduced too.
MAX_MOVES, MOVES_WITH_CUTS_ONLY = 24, 3
# Soft rules get this long even if the site stage has used all the time.
MIN_SOFT_SECONDS = 0.5


class SiteSegment:
    """One site's segment, and the VNFs and links that its servers and demands belong to."""

    def __init__(self, allocation: Allocation, site: int, embeddings: list[Embedding]) -> None:
        self.site = site
        data = allocation.data
        self._site = described = data.network.sites[site]
        assert described.datacentre is not None
        self._datacentre = described.datacentre
        self._servers: list[ServerDemand] = []
        self._owners: list[list[Owner]] = []
        # The indexes of each VNF's servers, or of its shared instance.
        self.server_indexes: dict[Owner, list[int]] = {}
        # The request and the link of each traffic demand.
        self.links: list[tuple[Request, int]] = []
        # The first servers are the shared instances.
        self._instances = [
            instance for instance in allocation.instances_in_use() if instance.site == site
        ]
        for instance in self._instances:
            self._add_instance(allocation, instance)
        demands: list[TrafficDemand] = []
        affinities: list[HostAffinity] = []
        self.soft_affinities: list[HostAffinity] = []
        for embedding in embeddings:
            self._add_servers(embedding)
            demands += self._demands(embedding.request)
            for rule in embedding.request.service.affinities:
                found = self.soft_affinities if rule.soft else affinities
                found += self._affinities(embedding.request, rule)
        usage = data.problem.usage
        self.segment = Segment(
            described.datacentre,
            tuple(self._servers),
            tuple(demands),
            tuple(affinities),
            usage.hosts.get(described.name, {}),
            usage.cables.get(described.name, {}),
        )

    def _add(self, size: Resources, owners: list[Owner], host: str | None = None) -> None:
        allowed = None if host is None else frozenset((host,))
        for request, vnf in owners:
            servers = self.server_indexes.setdefault((request, vnf), [])
            servers.append(len(self._servers))
            hosts = allowed_hosts(request, vnf, len(servers) - 1, self._datacentre)
            if hosts is not None:
                allowed = hosts if allowed is None else allowed & hosts
        self._servers.append(ServerDemand(size, allowed))
        self._owners.append(owners)

    def _add_instance(self, allocation: Allocation, instance: SharedInstance) -> None:
        owners: list[Owner] = [(each.request, each.vnf) for each in instance.shared_vnfs]
        if instance.name is not None:
            host = allocation.data.problem.usage.instances[instance.name].instance.host
            self._add(NOTHING, owners, host if host in self._datacentre.hosts else None)
        else:
            function = allocation.data.problem.infrastructure.functions[instance.function]
            size = function.sizes[instance.size or 0]
            booked = book_server(Server(function.name, function.name, size), self._site)
            assert booked is not None
            self._add(booked.size, owners)

    def _add_servers(self, embedding: Embedding) -> None:
        request = embedding.request
        for vnf, site in enumerate(embedding.sites):
            if site == self.site and vnf not in request.shared_vnfs:
                for server in request.servers_at(vnf, site):
                    self._add(server.host_size, [(request, vnf)])

    def _demands(self, request: Request) -> Iterator[TrafficDemand]:
        server_indexes = self.server_indexes
        for link, (source, target) in enumerate(request.links):
            start, end = (
                server_indexes.get((request, source)),
                server_indexes.get((request, target)),
            )
            if start or end:
                self.links.append((request, link))
                ends = start[0] if start else None, end[0] if end else None
                yield TrafficDemand(*ends, request.traffic[link])

    def _affinities(self, request: Request, rule: Affinity) -> Iterator[HostAffinity]:
        if rule.scope in ("zone", "rack", "host") and self._site.describes(rule.scope):
            for (one, its), (other, others) in pairs(request, rule):
                first = self.server_indexes.get((request, one))
                second = self.server_indexes.get((request, other))
                if first and second and first[its] != second[others]:
                    yield HostAffinity(first[its], second[others], rule.scope, rule.apart)

    def cut_for(self, conflict: Infeasibility) -> Cut:
        """The no-good cut that excludes an infeasible subset."""
        servers = sorted(conflict.servers)
        factors: dict[Request, dict[int, int]] = {}
        owners = dict.fromkeys(owner for server in servers for owner in self._owners[server])
        for request, vnf in owners:
            factors.setdefault(request, {})[vnf] = 1
        # If the VNF at the far end also moves here, the traffic no longer uses the gateway.
        for number in conflict.demands:
            request, link = self.links[number]
            for node in request.links[link]:
                if node < len(request.vnfs) and (request, node) not in self.server_indexes:
                    factors[request][node] = -1
        instances = tuple(self._instances[n] for n in servers if n < len(self._instances))
        return Cut(self.site, factors, len(owners) - 1, instances)


def _site_segments(allocation: Allocation) -> list[SiteSegment]:
    sites = allocation.data.network.sites
    embeddings_at: dict[int, list[Embedding]] = {}
    for _, embedding in sorted(allocation.placed.items()):
        for site in embedding.site_loads:
            if sites[site].datacentre is not None:
                embeddings_at.setdefault(site, []).append(embedding)
    found = [SiteSegment(allocation, *each) for each in sorted(embeddings_at.items())]
    return [each for each in found if each.segment.servers]


class HostResult(NamedTuple):
    """The host stage's result for a whole allocation.

    Attributes:
        layouts: The segment and the assignment of each feasible site.
        cuts: One cut for each infeasible site.
        exact: Whether all cuts are proved, so that they exclude no feasible plan.
    """

    assignments: dict[int, tuple[SiteSegment, HostAssignment]]
    cuts: list[Cut]

    exact: bool = True


class HostStage:
    """Solves the segments of allocations, and caches the result for each segment."""

    def __init__(self, map_hosts: HostMapper) -> None:
        self._map_hosts = map_hosts
        self._answers: dict[Hashable, HostAssignment | Infeasibility] = {}

    def host(self, allocation: Allocation) -> HostResult:
        """Assign hosts at every site of the allocation that lists them."""
        assignments, cuts, exact = {}, [], True
        if not allocation.data.network.has_hosts:
            return HostResult({}, [])
        segments, clock = _site_segments(allocation), allocation.data.problem.clock
        clock.expect_a_wait()
        for number, site_segment in enumerate(segments):
            segment = site_segment.segment
            key = site_segment.site, segment.servers, segment.demands, segment.affinities
            if (answer := self._answers.get(key)) is None:
                share = clock.share(0.9 / (len(segments) - number))
                answer = self._answers[key] = self._map_hosts(segment, share)
            if site_segment.site in allocation.data.free_disks:
                free_mib = allocation.data.free_disks[site_segment.site]
                answer = _within_disks(segment, answer, free_mib)
            if isinstance(answer, HostAssignment):
                assignments[site_segment.site] = site_segment, answer
            else:
                cuts.append(site_segment.cut_for(answer))
                exact &= answer.proved
        return HostResult(assignments, cuts, exact)

    def with_soft_rules(self, result: HostResult, clock: Clock) -> HostResult:
        """The final result, with servers moved inside their sites to keep the soft affinities."""
        pending = [site for site, (each, _) in result.assignments.items() if each.soft_affinities]
        if pending and clock.remaining < MIN_SOFT_SECONDS:
            clock = Clock(MIN_SOFT_SECONDS)
        for number, site in enumerate(pending):
            each, start = result.assignments[site]
            share = clock.share(1 / (len(pending) - number))
            found = keep_soft_affinities(
                each.segment, each.soft_affinities, start, self._map_hosts, share
            )
            result = result._replace(assignments={**result.assignments, site: (each, found)})
        return result

    def repair(self, allocation: Allocation, *, readmit: bool = True) -> Allocation:
        """A copy in which everything has hosts. Each cut moves or removes one service."""
        allocation, clock = allocation.copy(), allocation.data.problem.clock
        moves: dict[int, int] = {}
        while cuts := self.host(allocation).cuts:
            allocation.cuts += tuple(cut._replace(instances=()) for cut in cuts)
            evicted = []
            for cut in cuts:
                request = min(cut.factors, key=lambda each: (each.weight, -each.index))
                if (embedding := allocation.placed.get(request.index)) is None:
                    continue
                allocation.remove(request.index)
                moves[request.index] = moves.get(request.index, 0) + 1
                evicted.append(request.index)
                if max(moves[request.index], len(cut.factors)) > MOVES_WITH_CUTS_ONLY:
                    _reduce_capacity(allocation, cut.site, embedding.site_loads[cut.site])
            for index in evicted:
                if readmit and moves[index] <= (1 if clock.expired else MAX_MOVES):
                    admit(allocation, index)
        return allocation


def _within_disks(
    segment: Segment, answer: HostAssignment | Infeasibility, free_mib: float
) -> HostAssignment | Infeasibility:
    """Reject an assignment that takes the hosts' disks together above `max_utilisation`."""
    disks = {n: mib for n, each in enumerate(segment.servers) if (mib := each.size.storage_mib)}
    if isinstance(answer, HostAssignment) and exceeds(sum(disks.values()), free_mib):
        return Infeasibility(tuple(disks), (), proved=True)
    return answer


def _reduce_capacity(allocation: Allocation, site: int, load: list[float]) -> None:
    """A cut forbids only one of many similar sets of VNFs. A lower capacity forbids them all."""
    free = allocation.free_sites[site]
    for column, amount in enumerate(load):
        if amount:
            free[column] = min(free[column], 0.9 * amount)
