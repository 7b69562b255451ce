"""A recorded stream of virtual networks, in the common embedding benchmark's format."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from nfv_placer.documents import Table, limits, plain
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Placement
from nfv_placer.model.service import Service
from nfv_placer.simulation.generators.virtual_networks import Edge, substrate, virtual_network
from nfv_placer.simulation.workload import Workload


class Graph(NamedTuple):
    """By the text of each node's id: the id as it was written, and its CPU."""

    ids: dict[str, Any]
    cpus: dict[str, float]
    edges: list[Edge]


class Recorded(NamedTuple):
    id: Any
    arrival: float
    lifetime: float
    graph: Graph


@dataclass(frozen=True)
class Trace(Workload):
    ground: Graph
    # In the order of arrival.
    stream: tuple[Recorded, ...]

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        return substrate(self.ground.cpus, self.ground.edges)

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        for number in range(start, len(self.stream)):
            request = self.stream[number]
            yield virtual_network(str(request.id), request.graph.cpus, request.graph.edges)

    def revenue(self, number: int, placement: Placement) -> float:
        graph = self.stream[number].graph
        return sum(graph.cpus.values()) + sum(units for _, _, units in graph.edges)

    def decision(self, number: int, placement: Placement | None) -> Mapping[str, Any]:
        request, ids = self.stream[number], self.ground.ids
        if placement is None:
            return {"request": request.id, "admitted": False}
        nodes = {name: ids[placement.vnfs[name].site] for name in request.graph.cpus}
        taken = {(link.source, link.target): link.route for link in placement.links}
        routes = [
            [nodes[a]] if a == b else [ids[place] for place in taken[a, b]]
            for a, b, _ in request.graph.edges
        ]
        return {"request": request.id, "admitted": True, "nodes": nodes, "routes": routes}


def read_trace(content: Table) -> Trace:
    """Other tools write this format, so keys that it does not define are passed over."""
    for key in ("substrate", "requests"):
        if not content.get(key):
            raise InputError(f"not a trace: '{key}' is missing or empty", content.origin_of(key))
    ground = _graph(content.table("substrate"), limits.PLACES, limits.PHYSICAL_LINKS)
    stream: dict[str, Recorded] = {}
    for entry in content.sequence("requests").tables():
        if (name := entry.text("id")) in stream:
            raise entry.error("id", f"two requests are called {name}")
        graph = _graph(entry, limits.SERVICE_NODES, limits.SERVICE_LINKS)
        times = entry.number("arrival"), entry.number("lifetime")
        stream[name] = Recorded(plain(entry["id"]), *times, graph)
    return Trace(ground, tuple(sorted(stream.values(), key=lambda each: each.arrival)))


def _graph(entry: Table, most_nodes: int, most_links: int) -> Graph:
    nodes, links = entry.sequence("nodes"), entry.sequence("links")
    limits.require_at_most(len(nodes), most_nodes, "nodes", entry.origin)
    limits.require_at_most(len(links), most_links, "links", entry.origin)
    if not nodes:
        raise InputError("'nodes' is missing or empty", entry.origin)
    if "links" not in entry and len(nodes) > 1:
        raise InputError("'links' is missing; write [] where there are none", entry.origin)
    graph = Graph({}, {}, [])
    for node in nodes.tables():
        if (name := node.text("id")) in graph.ids:
            raise node.error("id", f"two nodes are called {name}")
        graph.ids[name], graph.cpus[name] = plain(node["id"]), node.number("cpu")
    for link in links.tables():
        for end in ("u", "v"):
            if (name := link.text(end)) not in graph.ids:
                raise link.error(end, f"no node is called {name}{did_you_mean(name, graph.ids)}")
        graph.edges.append((link.text("u"), link.text("v"), link.number("bw")))
    return graph
