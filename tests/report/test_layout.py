from itertools import combinations
from math import dist, isfinite

import networkx as nx
import pytest

from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Site
from nfv_placer.report.layout import lay_out


def network(graph, **located):
    sites = (Site(str(n), coordinates=(at := located.get(n)) and Coordinates(*at)) for n in graph)
    links = (PhysicalLink(f"{a}-{b}", str(a), str(b)) for a, b in graph.edges)
    return Infrastructure({s.name: s for s in sites}, links={link.name: link for link in links})


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.empty_graph(2),
        nx.empty_graph(9),
        nx.path_graph(2),
        nx.star_graph(12),
        nx.complete_graph(6),
        nx.balanced_tree(3, 3),
        nx.disjoint_union(nx.cycle_graph(5), nx.path_graph(4)),
    ],
    ids=str,
)
def test_places_without_coordinates_are_kept_apart(graph):
    layout = lay_out(network(graph))
    assert layout.squeeze is None
    assert all(isfinite(figure) for point in layout.points.values() for figure in point)
    assert all(dist(*pair) > 0.25 for pair in combinations(layout.points.values(), 2))


def test_a_grid_is_drawn_as_a_grid():
    grid = nx.grid_2d_graph(6, 6)
    points = lay_out(network(grid)).points
    apart = {(a, b): dist(points[str(a)], points[str(b)]) for a, b in combinations(grid, 2)}
    linked = [length for pair, length in apart.items() if grid.has_edge(*pair)]
    assert max(linked) < min(length for pair, length in apart.items() if not grid.has_edge(*pair))


def test_a_place_without_coordinates_goes_between_its_neighbours():
    points = lay_out(network(nx.path_graph("abc"), a=(0, 0), c=(0, 10))).points
    assert (points["a"], points["c"]) == ((0, 0), (10, 0))
    assert dist(points["b"], (5, 0)) < 1.5


def test_a_network_across_the_pacific_is_not_cut():
    located = {"tokyo": (36, 140), "honolulu": (21, -158), "seattle": (48, -122)}
    points = lay_out(network(nx.path_graph(located), **located)).points
    assert sorted(points, key=points.get) == list(located)
