"""Forwarding graphs: the older rendered service paths, and SOL006's as OSM and ETSI write them."""

from collections.abc import Iterator

from nfv_placer.descriptors.dialects.graph import Path, Position
from nfv_placer.descriptors.dialects.osm.parts import Scope, by_id, referred_to
from nfv_placer.documents import Table

_MEMBER = "constituent-base-element-id"


def add_paths(scope: Scope, nsd: Table) -> None:
    for graph in nsd.sequence("vnffgd").tables():
        for path in graph.sequence("rsp").tables():
            hops = _in_order(path, "vnfd-connection-point-ref")
            _add(scope, path, [_at(scope, path, hop, "member-vnf-index-ref") for hop in hops])
        for path in graph.sequence("nfpd").tables():
            before = len(scope.outline.paths)
            # OSM's positions are whole paths, one for each classifier; ETSI's are the steps of one.
            for position in path.sequence("position-desc-id").tables():
                if "cp-profile-id" in position:
                    _add(scope, path, list(_profiled_hops(scope, path, position)))
            if len(scope.outline.paths) == before:
                _add(scope, path, list(_etsi_steps(scope, graph, path)))
        if not graph.get("rsp") and not graph.get("nfpd"):
            scope.outline.warn(
                graph.origin, "this forwarding graph has no path, so it is not applied"
            )


def _profiled_hops(scope: Scope, path: Table, position: Table) -> Iterator[Position]:
    for profile in position.sequence("cp-profile-id").tables():
        for element in _in_order(profile, "constituent-profile-elements"):
            yield _at(scope, path, element, _MEMBER)


def _etsi_steps(scope: Scope, graph: Table, path: Table) -> Iterator[Position]:
    elements = by_id(graph, "nfp-position-element")
    for position in (path.sequence("position-desc") or path.sequence("position-desc-id")).tables():
        vnfs = []
        for element in referred_to(elements, position, "nfp-position-element-id"):
            described = element.table("desc")
            pnf = scope.prefix + described.table("pnf-profile").text("pnf-profile-id", "")
            if profile := described.table("vnf-profile"):
                vnfs.append(_vnf(scope, path, profile, "vnf-profile-id"))
            elif pnf in scope.outline.endpoints:
                vnfs.append(pnf)
            else:
                text = f"{path.text('id')} passes over {element.text('id')}, which is not a VNF"
                scope.outline.warn(element.origin, text)
        if vnfs:
            balanced = position.text("forwarding-behaviour", "").endswith("lb")
            yield Position(tuple(dict.fromkeys(vnfs)), balanced)


def _in_order(table: Table, key: str) -> list[Table]:
    return sorted(table.sequence(key).tables(), key=lambda entry: entry.integer("order", 0))


def _vnf(scope: Scope, path: Table, hop: Table, key: str) -> str:
    return scope.outline.vnf_called(
        scope.prefix + hop.text(key), path.text("id"), hop.origin_of(key)
    )


def _at(scope: Scope, path: Table, hop: Table, key: str) -> Position:
    return Position((_vnf(scope, path, hop, key),))


def _add(scope: Scope, path: Table, positions: list[Position]) -> None:
    name = scope.prefix + path.text("id")
    if any(earlier.name == name for earlier in scope.outline.paths):
        name = f"{name}_{len(scope.outline.paths) + 1}"
    if not positions:
        scope.outline.warn(path.origin, f"{name} is not applied: it passes no VNF")
    scope.outline.paths.append(Path(name, positions, path.origin))
