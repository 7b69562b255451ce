"""GraphML, as the Internet Topology Zoo, networkx and yEd write it."""

from nfv_placer.documents import Table
from nfv_placer.documents.markup import Element
from nfv_placer.inventory.importing.graphs import Edge, Vertex, add_graph
from nfv_placer.inventory.importing.survey import Survey
from nfv_placer.model.errors import InputError


def read(root: Element, survey: Survey) -> None:
    keys = [child for child in root.children if child.tag == "key"]
    names = {key.required("id"): key.attributes.get("attr.name", "") for key in keys}
    defaults = {
        tag: {
            names[key.required("id")] or key.required("id"): key.text_at("default")
            for key in keys
            if key.text_at("default") and key.attributes.get("for", "all") in (tag, "all")
        }
        for tag in ("node", "edge")
    }

    def attributes(element: Element, tag: str) -> Table:
        table = Table(defaults[tag], element.origin)
        for data in element.children:
            if data.tag == "data" and not data.children:
                key = data.required("key")
                table.put(names.get(key) or key, data.text.strip(), data.origin)
            elif data.tag == "data" and (drawn := next(data.below("NodeLabel"), None)):
                table.setdefault("label", drawn.text)
        return table

    vertices = [
        Vertex(node.required("id"), attributes(node, "node")) for node in root.below("node")
    ]
    if not vertices:
        raise InputError("the graph has no nodes", root.origin)
    edges = []
    for graph in root.below("graph"):
        usually = str(graph.attributes.get("edgedefault") == "directed").lower()
        for edge in graph.children:
            if edge.tag == "edge":
                ends = edge.required("source"), edge.required("target")
                is_directed = edge.attributes.get("directed", usually) == "true"
                edges.append(Edge(*ends, attributes(edge, "edge"), is_directed))
    for number, star in enumerate(root.below("hyperedge"), 1):
        hub = Vertex(f"hyperedge-{number}", Table({"hyperedge": "1"}, star.origin))
        vertices.append(hub)
        shared = attributes(star, "edge")
        edges += [Edge(hub.id, end.required("node"), shared) for end in star.below("endpoint")]
    add_graph(vertices, edges, survey)
