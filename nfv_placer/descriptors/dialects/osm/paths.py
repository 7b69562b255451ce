"""Forwarding graphs: the older rendered service paths, and SOL006's as OSM and ETSI write them."""

from collections.abc import Iterator

from nfv_placer.descriptors.dialects.graph import Path, Position
from nfv_placer.descriptors.dialects.osm.parts import by_id, referred_to
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.documents import Table

_MEMBER = "constituent-base-element-id"


def add_paths(outline: Outline, nsd: Table) -> None:
    for graph in nsd.sequence("vnffgd").tables():
        for path in graph.sequence("rsp").tables():
            hops = _in_order(path, "vnfd-connection-point-ref")
            _add(outline, path, [_at(outline, path, hop, "member-vnf-index-ref") for hop in hops])
        for path in graph.sequence("nfpd").tables():
            before = len(outline.paths)
            # OSM's positions are whole paths, one for each classifier; ETSI's are the steps of one.
            for position in path.sequence("position-desc-id").tables():
                if "cp-profile-id" in position:
                    _add(outline, path, list(_profiled_hops(outline, path, position)))
            if len(outline.paths) == before:
                _add(outline, path, list(_etsi_steps(outline, graph, path)))
        if not graph.get("rsp") and not graph.get("nfpd"):
            outline.warn(graph.origin, "this forwarding graph has no path, so it is not applied")


def _profiled_hops(outline: Outline, path: Table, position: Table) -> Iterator[Position]:
    for profile in position.sequence("cp-profile-id").tables():
        for element in _in_order(profile, "constituent-profile-elements"):
            yield _at(outline, path, element, _MEMBER)


def _etsi_steps(outline: Outline, graph: Table, path: Table) -> Iterator[Position]:
    elements = by_id(graph, "nfp-position-element")
    for position in (path.sequence("position-desc") or path.sequence("position-desc-id")).tables():
        vnfs = []
        for element in referred_to(elements, position, "nfp-position-element-id"):
            if profile := element.table("desc").table("vnf-profile"):
                vnfs.append(_vnf(outline, path, profile, "vnf-profile-id"))
            else:
                text = f"{path.text('id')} passes over {element.text('id')}, which is not a VNF"
                outline.warn(element.origin, text)
        if vnfs:
            balanced = position.text("forwarding-behaviour", "").endswith("lb")
            yield Position(tuple(dict.fromkeys(vnfs)), balanced)


def _in_order(table: Table, key: str) -> list[Table]:
    return sorted(table.sequence(key).tables(), key=lambda entry: entry.integer("order", 0))


def _vnf(outline: Outline, path: Table, hop: Table, key: str) -> str:
    return outline.vnf_called(hop.text(key), path.text("id"), hop.origin_of(key))


def _at(outline: Outline, path: Table, hop: Table, key: str) -> Position:
    return Position((_vnf(outline, path, hop, key),))


def _add(outline: Outline, path: Table, positions: list[Position]) -> None:
    name = path.text("id")
    if any(earlier.name == name for earlier in outline.paths):
        name = f"{name}_{len(outline.paths) + 1}"
    if not positions:
        outline.warn(path.origin, f"{name} is not applied: it passes no VNF")
    outline.paths.append(Path(name, positions, path.origin))
