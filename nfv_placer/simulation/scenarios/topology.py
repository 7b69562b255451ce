"""Real networks, from a file or from TopoHub. The package holds none of their data."""

from nfv_placer.model.errors import InputError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Infrastructure, Node, PhysicalLink
from nfv_placer.simulation.generators.networks import FIBRE_KM_PER_MS, by_name

COLLECTIONS = ("topozoo", "sndlib")


def bare(infrastructure: Infrastructure) -> Infrastructure:
    """Only places and latencies, with the quickest of the links that join two places."""
    quickest: dict[frozenset[str], PhysicalLink] = {}
    for name, a, b, _, latency_ms, *_ in infrastructure.links.values():
        known = quickest.get(ends := frozenset((a, b)))
        if a != b and (known is None or latency_ms < known.latency_ms):
            quickest[ends] = PhysicalLink(name, a, b, latency_ms=latency_ms)
    if not quickest:
        raise InputError("this topology has no links")
    nodes = {name: Node(name, place.coordinates) for name, place in infrastructure.places.items()}
    return Infrastructure({}, nodes, by_name(quickest.values()))


def from_topohub(name: str) -> Infrastructure:
    """By its key there, such as sndlib/nobel-eu, or by the last part alone."""
    try:
        import topohub
    except ImportError:
        cure = "pip install 'nfv-placer[topohub]', or pass --topology FILE"
        raise InputError(f"'{name}' is no file, and named networks need TopoHub: {cure}") from None
    for key in (name, *(f"{collection}/{name}" for collection in COLLECTIONS)):
        try:
            graph = topohub.get(key)
        except KeyError:
            continue
        labels = [node.get("name") for node in graph["nodes"]]
        named = all(labels) and len(set(labels)) == len(labels)
        nodes = {
            node["id"]: Node(str(node["name" if named else "id"]), _on_the_globe(*node["pos"]))
            for node in graph["nodes"]
        }
        links = (
            PhysicalLink(
                f"link{number}",
                nodes[edge["source"]].name,
                nodes[edge["target"]].name,
                latency_ms=edge["dist"] / FIBRE_KM_PER_MS,
            )
            for number, edge in enumerate(graph["edges"])
        )
        return Infrastructure({}, {node.name: node for node in nodes.values()}, by_name(links))
    raise InputError(f"no file, and no network in TopoHub, is called '{name}'")


def _on_the_globe(longitude: float, latitude: float) -> Coordinates | None:
    """Synthetic networks lie on a plane."""
    return Coordinates(latitude, longitude) if abs(latitude) <= 90 >= abs(longitude) / 2 else None
