"""Bare wide-area networks, which each paper's generator fills with capacities and prices."""

from collections.abc import Iterable
from itertools import combinations
from random import Random
from typing import NamedTuple

import networkx as nx

from nfv_placer.model.errors import InputError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure, Node, PhysicalLink

FIBRE_KM_PER_MS = 200


class Region(NamedTuple):
    south: float
    north: float
    west: float
    east: float

    def point(self, random: Random) -> Coordinates:
        return Coordinates(
            random.uniform(self.south, self.north), random.uniform(self.west, self.east)
        )


CALIFORNIA = Region(32.5, 42.0, -122.0, -117.5)
EUROPE = Region(38.0, 60.0, -6.0, 24.0)


def backbone(seed: int, nodes: int, links: int, region: Region = EUROPE) -> Infrastructure:
    """A stand-in for a real backbone of that size: a shortest spanning tree, and short chords."""
    if not nodes - 1 <= links <= nodes * (nodes - 1) // 2:
        raise InputError(f"no connected network has {nodes} nodes and {links} links")
    random = Random(f"backbone {seed}")
    points = {f"n{number}": region.point(random) for number in range(nodes)}
    mesh: nx.Graph[str] = nx.Graph()
    mesh.add_weighted_edges_from(
        (a, b, points[a].km_to(points[b])) for a, b in combinations(points, 2)
    )
    tree = nx.minimum_spanning_tree(mesh)
    # The random stretch lets some chords close long rings, as real ones do.
    chords = sorted(
        (mesh[a][b]["weight"] * random.uniform(1, 4), a, b)
        for a, b in mesh.edges
        if not tree.has_edge(a, b)
    )
    return _network(points, [*tree.edges, *((a, b) for _, a, b in chords[: links - nodes + 1])])


def scale_free(seed: int, nodes: int) -> Infrastructure:
    """A Barabási-Albert network in which each new node brings two links."""
    if nodes < 3:
        raise InputError(f"a scale-free network needs at least 3 nodes, not {nodes}")
    random = Random(f"scale-free {seed}")
    points = {f"n{number}": EUROPE.point(random) for number in range(nodes)}
    graph = nx.barabasi_albert_graph(nodes, 2, seed=random.getrandbits(32))
    return _network(points, ((f"n{a}", f"n{b}") for a, b in graph.edges))


def _network(points: dict[str, Coordinates], pairs: Iterable[tuple[str, str]]) -> Infrastructure:
    nodes = {name: Node(name, point) for name, point in points.items()}
    return Infrastructure({}, nodes, by_name(fibre(a, b, points) for a, b in pairs))


def fibre(a: str, b: str, points: dict[str, Coordinates]) -> PhysicalLink:
    return PhysicalLink(f"{a}-{b}", a, b, latency_ms=points[a].km_to(points[b]) / FIBRE_KM_PER_MS)


def by_name(links: Iterable[PhysicalLink]) -> dict[str, PhysicalLink]:
    return {link.name: link for link in links}


def latency_graph(network: Infrastructure) -> "nx.MultiGraph[str]":
    """The places, joined by edges whose weight is their latency."""
    graph: nx.MultiGraph[str] = nx.MultiGraph()
    graph.add_nodes_from(network.places)
    graph.add_weighted_edges_from((a, b, ms) for _, a, b, _, ms, *_ in network.links.values())
    return graph
