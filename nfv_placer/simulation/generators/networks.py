"""Topologies, generated or real, to which each generator adds capacities and prices.

Real networks come from a file or from TopoHub. The package includes none of their data.
"""

from collections.abc import Iterable
from itertools import combinations
from random import Random
from typing import NamedTuple

import networkx as nx

from nfv_placer.model.errors import InputError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure, Node, PhysicalLink

FIBRE_KM_PER_MS = 200

COLLECTIONS = ("topozoo", "sndlib")


class BoundingBox(NamedTuple):
    """A range of latitudes and longitudes."""

    south: float
    north: float
    west: float
    east: float

    def point(self, random: Random) -> Coordinates:
        """A uniformly random point inside it."""
        return Coordinates(
            random.uniform(self.south, self.north), random.uniform(self.west, self.east)
        )


CALIFORNIA = BoundingBox(32.5, 42.0, -122.0, -117.5)
EUROPE = BoundingBox(38.0, 60.0, -6.0, 24.0)


def backbone(seed: int, nodes: int, links: int) -> Infrastructure:
    """A synthetic backbone of that size: a minimum spanning tree plus short extra links."""
    if not nodes - 1 <= links <= nodes * (nodes - 1) // 2:
        raise InputError(f"no connected network has {nodes} nodes and {links} links")
    random = Random(f"backbone {seed}")
    points = {f"n{number}": EUROPE.point(random) for number in range(nodes)}
    mesh = distance_graph(points)
    tree = nx.minimum_spanning_tree(mesh)
    # The random factor lets some of these close long rings, as in real backbones.
    extra = sorted(
        (mesh[a][b]["weight"] * random.uniform(1, 4), a, b)
        for a, b in mesh.edges
        if not tree.has_edge(a, b)
    )
    return _network(points, [*tree.edges, *((a, b) for _, a, b in extra[: links - nodes + 1])])


def scale_free(seed: int, nodes: int) -> Infrastructure:
    """A Barabási-Albert network in which each new node brings two links."""
    if nodes < 3:
        raise InputError(f"a scale-free network needs at least 3 nodes, not {nodes}")
    random = Random(f"scale-free {seed}")
    points = {f"n{number}": EUROPE.point(random) for number in range(nodes)}
    graph = nx.barabasi_albert_graph(nodes, 2, seed=random.getrandbits(32))
    return _network(points, ((f"n{a}", f"n{b}") for a, b in graph.edges))


def distance_graph(points: dict[str, Coordinates]) -> "nx.Graph[str]":
    """The complete graph on the points, with distances in km as its edge weights."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_weighted_edges_from(
        (a, b, points[a].km_to(points[b])) for a, b in combinations(points, 2)
    )
    return graph


def _network(points: dict[str, Coordinates], pairs: Iterable[tuple[str, str]]) -> Infrastructure:
    nodes = {name: Node(name, point) for name, point in points.items()}
    return Infrastructure({}, nodes, by_name(fibre(a, b, points) for a, b in pairs))


def fibre(a: str, b: str, points: dict[str, Coordinates]) -> PhysicalLink:
    """A link whose latency is that of a straight fibre between its ends."""
    return PhysicalLink(f"{a}-{b}", a, b, latency_ms=points[a].km_to(points[b]) / FIBRE_KM_PER_MS)


def by_name(links: Iterable[PhysicalLink]) -> dict[str, PhysicalLink]:
    """The links, keyed by name."""
    return {link.name: link for link in links}


def latency_graph(network: Infrastructure) -> "nx.MultiGraph[str]":
    """A graph of the places, with link latencies as its edge weights."""
    graph: nx.MultiGraph[str] = nx.MultiGraph()
    graph.add_nodes_from(network.places)
    graph.add_weighted_edges_from((a, b, ms) for _, a, b, _, ms, *_ in network.links.values())
    return graph


def topology_only(infrastructure: Infrastructure) -> Infrastructure:
    """Keep only the places and link latencies. Of parallel links, keep the fastest."""
    fastest: dict[frozenset[str], PhysicalLink] = {}
    for name, a, b, _, latency_ms, *_ in infrastructure.links.values():
        known = fastest.get(ends := frozenset((a, b)))
        if a != b and (known is None or latency_ms < known.latency_ms):
            fastest[ends] = PhysicalLink(name, a, b, latency_ms=latency_ms)
    if not fastest:
        raise InputError("this topology has no links")
    nodes = {name: Node(name, place.coordinates) for name, place in infrastructure.places.items()}
    return Infrastructure({}, nodes, by_name(fastest.values()))


def from_topohub(name: str) -> Infrastructure:
    """Load a network by its TopoHub key, such as sndlib/nobel-eu, or by the key's last part."""
    try:
        import topohub
    except ImportError:
        advice = "pip install 'nfv-placer[topohub]', or pass --topology FILE"
        raise InputError(
            f"'{name}' is not a file, and named networks need TopoHub: {advice}"
        ) from None
    for key in (name, *(f"{collection}/{name}" for collection in COLLECTIONS)):
        try:
            graph = topohub.get(key)
        except KeyError:
            continue
        labels = [node.get("name") for node in graph["nodes"]]
        named = all(labels) and len(set(labels)) == len(labels)
        nodes = {
            node["id"]: Node(str(node["name" if named else "id"]), _coordinates(*node["pos"]))
            for node in graph["nodes"]
        }
        links = []
        for number, edge in enumerate(graph["edges"]):
            a, b, ms = nodes[edge["source"]], nodes[edge["target"]], edge["dist"] / FIBRE_KM_PER_MS
            links.append(PhysicalLink(f"link{number}", a.name, b.name, latency_ms=ms))
        return Infrastructure({}, {node.name: node for node in nodes.values()}, by_name(links))
    raise InputError(f"no file, and no network in TopoHub, is called '{name}'")


def _coordinates(longitude: float, latitude: float) -> Coordinates | None:
    """None if out of range, since synthetic networks use coordinates on a plane."""
    is_valid = abs(latitude) <= 90 and abs(longitude) <= 180
    return Coordinates(latitude, longitude) if is_valid else None
