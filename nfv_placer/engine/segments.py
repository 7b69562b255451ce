"""What an allocation puts in each site that lists its hosts, in the host stage's terms."""

from collections.abc import Iterator

from nfv_placer.engine.allocation import Allocation, Cut
from nfv_placer.engine.hosts.segment import (
    HostAffinity,
    Infeasibility,
    Segment,
    ServerDemand,
    TrafficDemand,
)
from nfv_placer.engine.request import Embedding, Request
from nfv_placer.engine.rules.affinity import pairs
from nfv_placer.engine.sharing import SharedInstance
from nfv_placer.model.demands import Server
from nfv_placer.model.resources import NOTHING, Resources
from nfv_placer.model.sizing import book_server

# A VNF of a request.
Owner = tuple[Request, int]


class Contents:
    """One site's pieces, streams and bonds, with what each of them stands for."""

    def __init__(self, allocation: Allocation, site: int, embeddings: list[Embedding]) -> None:
        self.site = site
        data = allocation.data
        self._described = described = data.network.sites[site]
        assert described.datacentre is not None
        self._hosts = described.datacentre.hosts
        self._pieces: list[ServerDemand] = []
        self._owners: list[list[Owner]] = []
        # The pieces of each VNF's servers, or of its instance.
        self.pieces_of: dict[Owner, list[int]] = {}
        # The streams, by their request and link.
        self.links: list[tuple[Request, int]] = []
        # The first pieces are the shared instances.
        self._slots = [slot for slot in allocation.occupied() if slot.site == site]
        for slot in self._slots:
            self._add_instance(allocation, slot)
        streams: list[TrafficDemand] = []
        bonds: list[HostAffinity] = []
        for embedding in embeddings:
            self._add_servers(embedding)
            streams += self._streams(embedding.request)
            bonds += self._bonds(embedding.request)
        usage = data.problem.usage
        self.segment = Segment(
            described.datacentre,
            tuple(self._pieces),
            tuple(streams),
            tuple(bonds),
            usage.hosts.get(described.name, {}),
            usage.cables.get(described.name, {}),
        )

    def _add(self, size: Resources, owners: list[Owner], host: str | None = None) -> None:
        allowed = None if host is None else frozenset((host,))
        for request, vnf in owners:
            pieces = self.pieces_of.setdefault((request, vnf), [])
            pieces.append(len(self._pieces))
            for rule in request.service.locations:
                pins = rule.hosts is not None or rule.zones is not None
                if pins and (not rule.targets or request.vnfs[vnf].name in rule.targets):
                    hosts = rule.hosts_for(len(pieces) - 1)
                    allowed = frozenset(
                        name
                        for name in (self._hosts if allowed is None else allowed)
                        if (hosts is None or name in hosts)
                        and (rule.zones is None or self._hosts[name].zone in rule.zones)
                    )
        self._pieces.append(ServerDemand(size, allowed))
        self._owners.append(owners)

    def _add_instance(self, allocation: Allocation, slot: SharedInstance) -> None:
        owners: list[Owner] = [(tenant.request, tenant.vnf) for tenant in slot.tenants]
        if slot.name is not None:
            host = allocation.data.problem.usage.instances[slot.name].instance.host
            self._add(NOTHING, owners, host if host in self._hosts else None)
        else:
            function = allocation.data.problem.infrastructure.functions[slot.function]
            size = function.sizes[slot.size or 0]
            booked = book_server(Server(function.name, function.name, size), self._described)
            assert booked is not None
            self._add(booked.size, owners)

    def _add_servers(self, embedding: Embedding) -> None:
        request = embedding.request
        for vnf, site in enumerate(embedding.sites):
            if site == self.site and vnf not in request.tenants:
                for server in request.servers_at(vnf, site):
                    self._add(server.size, [(request, vnf)])

    def _streams(self, request: Request) -> Iterator[TrafficDemand]:
        pieces_of = self.pieces_of
        for link, (source, target) in enumerate(request.links):
            start, end = pieces_of.get((request, source)), pieces_of.get((request, target))
            if start or end:
                self.links.append((request, link))
                ends = start[0] if start else None, end[0] if end else None
                yield TrafficDemand(*ends, request.traffic[link])

    def _bonds(self, request: Request) -> Iterator[HostAffinity]:
        for rule in request.service.affinities:
            if rule.scope in ("zone", "rack", "host") and self._described.describes(rule.scope):
                for (one, its), (other, others) in pairs(request, rule):
                    first = self.pieces_of.get((request, one))
                    second = self.pieces_of.get((request, other))
                    if first and second and first[its] != second[others]:
                        yield HostAffinity(first[its], second[others], rule.scope, rule.apart)

    def lesson(self, misfit: Infeasibility) -> Cut:
        """The cut that rules a misfit out."""
        streams = [self.segment.streams[number] for number in misfit.streams]
        pieces = {*misfit.pieces, *(end for each in streams for end in each[:2] if end is not None)}
        factors: dict[Request, dict[int, int]] = {}
        owners = dict.fromkeys(owner for piece in sorted(pieces) for owner in self._owners[piece])
        for request, vnf in owners:
            factors.setdefault(request, {})[vnf] = 1
        # Traffic through the gateway stays inside once the VNF at its far end comes here too.
        for number in misfit.streams:
            request, link = self.links[number]
            for node in request.links[link]:
                if node < len(request.vnfs) and (request, node) not in self.pieces_of:
                    factors[request][node] = -1
        seats = tuple(self._slots[piece] for piece in sorted(pieces) if piece < len(self._slots))
        return Cut(self.site, factors, len(owners) - 1, seats)


def contents_of(allocation: Allocation) -> list[Contents]:
    sites = allocation.data.network.sites
    visitors: dict[int, list[Embedding]] = {}
    for _, embedding in sorted(allocation.placed.items()):
        for site in embedding.site_loads:
            if sites[site].datacentre is not None:
                visitors.setdefault(site, []).append(embedding)
    found = [
        Contents(allocation, site, embeddings) for site, embeddings in sorted(visitors.items())
    ]
    return [contents for contents in found if contents.segment.pieces]
