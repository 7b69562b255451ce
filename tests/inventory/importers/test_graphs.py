"""GraphML, GML and SNDlib."""

import csv
import re
from collections import Counter
from math import inf

import networkx as nx
import pytest

from nfv_placer.inventory.importers import import_infrastructure
from nfv_placer.model.errors import InputError
from tests.support import shared

GML = """graph [
  # One degree along the equator is 111.19 km.
  node [ id 0 label "Twin" Latitude 0 Longitude 0 ]
  node [ id 1 label "Twin" Latitude 0 Longitude 2 ]
  node [ id 2 label "Twin-2" ]
  node [ id 3 label "None" hyperedge 1 ]
  node [ id 4 label "K&ouml;ln [old]" graphics [ x 1 ] ]
  edge [ source 0 target 1 LinkSpeedRaw 1e10 ]
  edge [ source 0 target 1 LinkLabel "OC-48" ]
  edge [ source 0 target 3 LinkLabel "2x10GE" ]
  edge [ source 3 target 1 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 2 ]
]"""
NATIVE = """?SNDlib native format; type: network; version: 1.0
META (
  unit = GBITPERSEC
)
NODES (
  A ( 10.00 0.00 )
  B ( 11.00 0.00 )
)
LINKS (
  # A comment (with brackets
  L1 ( A B ) 0.00 0.00 0.00 9.00 ( 40.00 1.00 160.00 3.00 )
  L2 ( B A ) 10.00 0.00 2.00 0.00 ( )
)
DEMANDS ()
ADMISSIBLE_PATHS (
  D (
    P ( L1 )
  )
)"""
XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network"><meta><unit>GBITPERSEC</unit></meta>
<networkStructure><nodes coordinatesType="geographical">
<node id="A"><coordinates><x>10</x><y>0</y></coordinates></node>
<node id="B"><coordinates><x>11</x><y>0</y></coordinates></node></nodes><links>
<link id="L1"><source>A</source><target>B</target><additionalModules>
<addModule><capacity>40</capacity></addModule><addModule><capacity>160</capacity></addModule>
</additionalModules></link>
<link id="L2"><source>B</source><target>A</target><routingCost>2</routingCost>
<preInstalledModule><capacity>10</capacity></preInstalledModule></link>
</links></networkStructure></network>"""


def test_zoo_topologies_have_the_counts_in_their_index():
    index = shared("corpus/topologies/INDEX.tsv")
    for row in csv.DictReader(index.read_text("utf-8").splitlines(), delimiter="\t"):

        def count(what, usual=0, row=row):
            found = re.search(rf"(\d+)(?:/\d+)? {what}", row["awkward"])
            return int(found[1]) if found else usual

        found = import_infrastructure([index.parent / row["file"]])
        graph = nx.MultiGraph([(link.a, link.b) for link in found.links.values()])
        graph.add_nodes_from(found.places)
        assert len(found.places) == int(row["nodes"]), row["file"]
        assert len(found.links) == int(row["edges"]) - count("self-loops")
        assert len(found.nodes) == count("hyperedge") + count("external")
        assert len(found.links) - len(nx.Graph(graph).edges) == count("parallel")
        assert nx.number_connected_components(graph) == count("components", 1)
        unlocated = [place for place in found.places.values() if place.coordinates is None]
        assert len(unlocated) == count("nodes without coordinates")


def test_graphml_agrees_with_networkx_and_with_gml():
    folder = shared("corpus/topologies")
    theirs = nx.read_graphml(folder / "Geant2012.graphml")
    ours = import_infrastructure([folder / "Geant2012.graphml"]).links.values()
    assert Counter((frozenset((link.a, link.b)), link.capacity_mbps) for link in ours) == Counter(
        (frozenset(theirs.nodes[end]["label"] for end in ends), data.get("LinkSpeedRaw", inf) / 1e6)
        for *ends, data in theirs.edges(data=True)
    )
    one, other = (import_infrastructure([folder / f"Interoute.{to}"]) for to in ("gml", "graphml"))
    assert one.places == other.places


def test_an_irregular_graph_is_read_and_its_assumptions_are_reported(imported):
    found = imported(GML)
    assert list(found.sites) == ["Twin", "Twin-3", "Twin-2", "Köln [old]"]
    assert list(found.nodes) == ["junction-3"]
    links = found.links.values()
    assert [link.capacity_mbps for link in links] == [10_000, 2488.32, 20_000, inf, inf]
    latencies = [1.112, 1.112, 0.556, 0.556, 0.834]
    assert [link.latency_ms for link in links] == pytest.approx(latencies, abs=1e-3)
    for words in (
        "repeated label gets a number: Twin-3 (id 1)",
        "to itself carries nothing, and is left out: Twin-2",
        "between its neighbours: junction-3",
        "median of the others",
        "'OC-48' means 2488.32 Mbps",
        "no link joins it to the main network: Köln [old]",
        "parallel links are kept",
        "so it is free",
    ):
        assert words in "\n".join(found.warnings)


@pytest.mark.parametrize(
    ("label", "mbps"),
    [("STM-4x2", 1244.16), ("1-2.5 Gb/s", 1000), ("300M-1Gb/s", 300), ("Dark Green 5 miles", inf)],
)
def test_a_label_gives_the_lowest_rate_that_it_names(imported, label, mbps):
    assert list(imported(GML.replace("OC-48", label)).links.values())[1].capacity_mbps == mbps


def test_defaults_fill_only_gaps(imported):
    found = imported(GML, link_defaults={"capacity": 5, "latency": 9}, detour=2)
    first, *_, last = found.links.values()
    assert first[3:5] == pytest.approx((10_000, 2.224), abs=1e-3)
    assert last[3:5] == (5, 9)


def test_a_table_adds_to_a_topology(imported):
    site = imported(GML, "name,cpu\nTwin-3,64\n").sites["Twin-3"]
    assert (site.capacity.cpu, site.coordinates) == (64, (0, 2))


def test_what_networkx_writes_is_read(imported):
    graph = nx.DiGraph()
    graph.add_node("oslo", cpu=8, lat=59.9, lon=10.7)
    graph.add_edges_from([("oslo", "bergen"), ("bergen", "oslo")], bw=10, latency_ms=4.5)
    for lines in (nx.generate_graphml(graph), nx.generate_gml(graph)):
        text = "\n".join(lines)
        with pytest.raises(InputError, match=r"bw: 10 has no unit.*--column"):
            imported(text)
        found = imported(text, columns={"bw": "capacity (Gbps)"})
        assert [link[1:5] for link in found.links.values()] == [("oslo", "bergen", 10_000, 4.5)]
        assert found.sites["oslo"].capacity.cpu == 8


@pytest.mark.parametrize("text", [NATIVE, XML])
def test_sndlib(imported, text):
    found = imported(text)
    assert found.sites["A"].coordinates == (0, 10)
    assert [link[:7] for link in found.links.values()] == [
        ("L1", "A", "B", 160_000, 0.556, 0, 0),
        ("L2", "B", "A", 10_000, 0.556, 0, 0.002),
    ]


@pytest.mark.parametrize(
    "text", [NATIVE.replace("11.00", "411.00"), XML.replace("geographical", "pixel")]
)
def test_drawing_coordinates_are_ignored(imported, text):
    found = imported(text)
    assert found.sites["A"].coordinates is None
    assert any("drawing" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (GML[:-1], ":1: not valid GML: the [ on this line is never closed"),
        (GML.replace("target 3", "target 9"), ":10: this edge names '9'"),
        (GML.replace("id 4", "id 3"), ":7: two nodes have the id '3'"),
        ("graph [" + " a [" * 5000, "too many levels of nesting"),
        ("graph [" + " node [ id 1 ]" * 20_001, "too many sites and nodes"),
        (NATIVE.replace("( B A )", "( B C )"), ":12: target: no node is called 'C'"),
        (NATIVE.replace("10.00 0.00 2.00", "10.00"), ":12: expected ID ("),
        (NATIVE.partition("  L2")[0], ":9: the section LINKS is never closed"),
        ("\n" + XML[:-5], ":12: not valid XML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', ":1: XML entities are not read"),
        ("<graphml>" + "<a>" * 5000, "too many levels of nesting"),
        ("<html></html>", "neither GraphML nor"),
        ("<graphml><graph/></graphml>", "no nodes"),
    ],
    ids=range(13),
)
def test_invalid_files_are_refused(imported, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        imported(text)


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:yed">
<key id="d0" for="node" attr.name="label"/>
<key id="d1" for="node" attr.name="Latitude"/>
<key id="d2" for="node" attr.name="Longitude"/>
<key id="d3" for="node" attr.name="Internal"><default>1</default></key>
<key id="d4" for="edge" attr.name="LinkSpeed"><default>1</default></key>
<key id="d5" for="edge" attr.name="LinkSpeedUnits"><default>G</default></key>
<key id="d6" for="edge" attr.name="LinkSpeedRaw"/>
<key id="d7" for="edge" attr.name="dist"/>
<key id="d8" for="node" attr.name="colour"/>
<graph edgedefault="undirected">
<node id="0"><data key="d0">Quito</data><data key="d1">0</data><data key="d2">-78</data></node>
<node id="1"><data key="d0">Quito</data><data key="d1">0</data><data key="d2">-76</data></node>
<node id="2"><data key="d0">Transit</data><data key="d3">0</data><data key="d1">5</data></node>
<node id="3"><data key="d9"><y:Shape><y:NodeLabel>Drawn</y:NodeLabel></y:Shape></data></node>
<node id="4"><data key="d8">red</data></node>
<edge source="0" target="1"><data key="d4">2.5</data></edge>
<edge source="0" target="1"><data key="d6">155000000.0</data></edge>
<edge source="1" target="2"><data key="d7">400</data></edge>
<hyperedge><data key="d7">100</data><endpoint node="0"/><endpoint node="3"/></hyperedge>
</graph></graphml>"""


def test_graphml_with_defaults_drawn_labels_and_a_hyperedge(imported):
    found = imported(GRAPHML)
    assert list(found.sites) == ["Quito", "Quito-2", "Drawn", "node-4"]
    assert list(found.nodes) == ["Transit", "hyperedge-1"]
    assert found.sites["Quito-2"].coordinates == (0, -76)
    assert [link[1:5] for link in found.links.values()] == [
        ("Quito", "Quito-2", 2500, 1.1119),
        ("Quito", "Quito-2", 155, 1.1119),
        ("Quito-2", "Transit", 1000, 2),
        ("hyperedge-1", "Quito", 1000, 0.5),
        ("hyperedge-1", "Drawn", 1000, 0.5),
    ]
    warnings = "\n".join(found.warnings)
    assert "only one coordinate, so no distance to it is known: Transit" in warnings
    assert "the attribute 'colour' is not read" in warnings


def test_distant_places_with_one_name_in_two_files_stay_separate(imported):
    other = 'graph [ node [ id 0 label "Quito" Latitude 40 Longitude 3 ] ]'
    sites = imported(GRAPHML, other).sites
    assert (sites["Quito"].coordinates, sites["Quito-3"].coordinates) == ((0, -78), (40, 3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("graph [ ]", ":1: the graph has no nodes"),
        ("graph [\nnode [ id 1 cpu 2\ncpu 3 ] ]", ":3: duplicate key 'cpu': it is also on line 2"),
        ('graph [\nlabel "open ]', ":2: not valid GML: a quote is never closed"),
        ("graph [\n7 7 ]", ":2: not valid GML: expected a key, not '7'"),
        ("graph [\nnode ]", ":2: not valid GML: 'node' has no value"),
        (GRAPHML.replace('<node id="4">', "<node>"), ":16: this <node> has no id"),
        (NATIVE.replace("LINKS", "LINX"), ":9: expected a section such as 'NODES ('; did you"),
        (NATIVE.replace("11.00 0.00 )", "11.00 0.00 ) ) )"), ":7: this line closes too many"),
        (NATIVE.replace("  B (", "  A ("), ":7: the node 'A' is also on line 6"),
        ("NODES (\n)", "the network has no nodes"),
        (" \n", "the file is empty"),
    ],
    ids=range(11),
)
def test_invalid_syntax_is_reported_with_its_line(imported, text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        imported(text)


def test_sndlib_without_a_unit_is_in_mbps_and_its_demands_are_not_read(imported):
    text = NATIVE.replace("unit = GBITPERSEC", "").replace("DEMANDS ()", "DEMANDS (\nD ( A B )\n)")
    found = imported(text)
    assert [link.capacity_mbps for link in found.links.values()] == [160, 10]
    assert any("demands are not read" in warning for warning in found.warnings)


def test_a_repeated_gml_key_is_a_list(imported):
    text = """graph [
      node [ id 0 label "a" pos 0.1 pos 0.2 cpu 60 tags "eu" tags "edge" power [ watts 9 ] ]
      node [ id 1 label "b" coordinates 50 coordinates 50 tags "_networkx_list_start" tags "eu" ]
      edge [ source 0 target 1 load 1 load 2 ]
    ]"""
    found = imported(text)
    a, b = found.sites.values()
    assert (a.capacity.cpu, a.tags, b.tags, b.coordinates) == (60, {"eu", "edge"}, {"eu"}, (50, 50))
    for unread in ("pos", "load", "power"):
        assert any(f"'{unread}' is not read" in warning for warning in found.warnings)
    assert not any("'pos'" in each for each in imported(text, columns={"pos": ""}).warnings)
