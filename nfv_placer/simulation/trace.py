"""Replays a trace: recorded requests in the format of the virtual network embedding benchmark."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from nfv_placer.documents import Table, limits, plain
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement
from nfv_placer.model.service import Service
from nfv_placer.simulation.generators.virtual_networks import Edge, substrate, virtual_network
from nfv_placer.simulation.workload import Workload


class TraceGraph(NamedTuple):
    """A substrate or a request. `ids` (as written) and `cpus` are keyed by the id as text."""

    ids: dict[str, Any]
    cpus: dict[str, float]
    edges: list[Edge]


class TraceRequest(NamedTuple):
    """One recorded request, with its times in hours."""

    id: Any
    arrival: float
    lifetime: float
    graph: TraceGraph


@dataclass(frozen=True)
class TraceWorkload(Workload):
    """A trace's substrate network, and its requests in order of arrival."""

    network: TraceGraph
    stream: tuple[TraceRequest, ...]

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """The recorded substrate. The seed has no effect."""
        return substrate(self.network.cpus, self.network.edges)

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """The recorded requests."""
        for number in range(start, len(self.stream)):
            request = self.stream[number]
            yield virtual_network(str(request.id), request.graph.cpus, request.graph.edges)

    def revenue(self, number: int, placement: Placement) -> float:
        """CPU plus bandwidth, as recorded."""
        graph = self.stream[number].graph
        return sum(graph.cpus.values()) + sum(units for _, _, units in graph.edges)

    def decision(self, number: int, placement: Placement | None) -> Mapping[str, Any]:
        """The request's nodes and routes, with ids as they were written in the trace."""
        request, ids = self.stream[number], self.network.ids
        if placement is None:
            return {"request": request.id, "admitted": False}
        nodes = {name: ids[placement.vnfs[name].site] for name in request.graph.cpus}
        taken = {(link.source, link.target): link.route for link in placement.links}
        routes = [
            [nodes[a]] if a == b else [ids[place] for place in taken[a, b]]
            for a, b, _ in request.graph.edges
        ]
        return {"request": request.id, "admitted": True, "nodes": nodes, "routes": routes}

    def fingerprint(self) -> bytes:
        """The text that is hashed into a run's key. Changing it would orphan old checkpoints."""
        graph = "Graph(ids={!r}, cpus={!r}, edges={!r})".format
        request = "Recorded(id={!r}, arrival={!r}, lifetime={!r}, graph={})".format
        stream = ", ".join(request(*each[:3], graph(*each.graph)) for each in self.stream)
        return f"Trace(ground={graph(*self.network)}, stream=({stream}))".encode()


def read_trace(content: Table) -> TraceWorkload:
    """Read a parsed trace. Unknown keys are ignored, since other tools write this format."""
    for key in ("substrate", "requests"):
        if not content.get(key):
            raise InputError(f"not a trace: '{key}' is missing or empty", content.origin_of(key))
    network = _graph(content.table("substrate"), limits.PLACES, limits.PHYSICAL_LINKS)
    stream: dict[str, TraceRequest] = {}
    for entry in content.sequence("requests").tables():
        if (name := entry.text("id")) in stream:
            raise entry.error("id", f"two requests are called {name}")
        graph = _graph(entry, limits.SERVICE_NODES, limits.SERVICE_LINKS)
        times = entry.number("arrival"), entry.number("lifetime")
        stream[name] = TraceRequest(plain(entry["id"]), *times, graph)
    return TraceWorkload(network, tuple(sorted(stream.values(), key=lambda each: each.arrival)))


def _graph(entry: Table, max_nodes: int, max_links: int) -> TraceGraph:
    nodes, links = entry.sequence("nodes"), entry.sequence("links")
    limits.require_at_most(len(nodes), max_nodes, "nodes", entry.origin)
    limits.require_at_most(len(links), max_links, "links", entry.origin)
    if not nodes:
        raise InputError("'nodes' is missing or empty", entry.origin)
    if "links" not in entry and len(nodes) > 1:
        raise InputError("'links' is missing; write [] where there are none", entry.origin)
    graph = TraceGraph({}, {}, [])
    for node in nodes.tables():
        if (name := node.text("id")) in graph.ids:
            raise node.error("id", f"two nodes are called {name}")
        graph.ids[name], graph.cpus[name] = plain(node["id"]), node.number("cpu")
    for link in links.tables():
        for end in ("u", "v"):
            link.require_known(end, link.text(end), graph.ids, "node")
        graph.edges.append((link.text("u"), link.text("v"), link.number("bw")))
    return graph
