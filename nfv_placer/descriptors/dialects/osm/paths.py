"""Reads the forwarding graphs of an OSM NSD: the legacy form's, OSM's SOL006 and ETSI's."""

from collections.abc import Iterator
from dataclasses import dataclass

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.graph import ForwardingPath, PathPosition
from nfv_placer.descriptors.dialects.osm.common import by_id, referred_to
from nfv_placer.documents import Table


@dataclass
class PathReader:
    """Reads the paths of one NSD, whose VNFs have been added with `prefix` before their names."""

    builder: VendorBuilder
    nsd: Table
    prefix: str

    def read(self) -> None:
        """Add every path to the builder."""
        for graph in self.nsd.sequence("vnffgd").tables():
            for path in graph.sequence("rsp").tables():
                steps = self._steps(path, path, "vnfd-connection-point-ref", "member-vnf-index-ref")
                self._add_path(path, steps)
            for path in graph.sequence("nfpd").tables():
                # In OSM each position is a whole path, for one classifier. In ETSI it is one step.
                positions = path.sequence("position-desc-id").tables()
                whole_paths = [each for each in positions if "cp-profile-id" in each]
                keys = "constituent-profile-elements", "constituent-base-element-id"
                for each in whole_paths:
                    profiles = each.sequence("cp-profile-id").tables()
                    self._add_path(path, [s for p in profiles for s in self._steps(path, p, *keys)])
                if not whole_paths:
                    self._add_path(path, list(self._etsi_steps(graph, path)))
            if not graph.get("rsp") and not graph.get("nfpd"):
                text = "this forwarding graph has no path, so it is not applied"
                self.builder.ignore(graph.origin, text)

    def _steps(self, path: Table, parent: Table, listing: str, key: str) -> list[PathPosition]:
        """The hops under `listing`, sorted by their `order`. Each names its VNF under `key`."""
        hops = sorted(parent.sequence(listing).tables(), key=lambda hop: hop.integer("order", 0))
        return [PathPosition((self._member(path, hop, key),)) for hop in hops]

    def _etsi_steps(self, graph: Table, path: Table) -> Iterator[PathPosition]:
        elements = by_id(graph, "nfp-position-element")
        positions = path.sequence("position-desc") or path.sequence("position-desc-id")
        for position in positions.tables():
            vnfs = []
            for element in referred_to(elements, position, "nfp-position-element-id"):
                described = element.table("desc")
                pnf = self.prefix + described.table("pnf-profile").text("pnf-profile-id", "")
                if profile := described.table("vnf-profile"):
                    vnfs.append(self._member(path, profile, "vnf-profile-id"))
                elif pnf in self.builder.endpoints:
                    vnfs.append(pnf)
                else:
                    text = f"{path.text('id')} passes over {element.text('id')}, which is not a VNF"
                    self.builder.ignore(element.origin, text)
            if vnfs:
                balanced = position.text("forwarding-behaviour", "").endswith("lb")
                yield PathPosition(tuple(dict.fromkeys(vnfs)), balanced)

    def _member(self, path: Table, hop: Table, key: str) -> str:
        name = self.prefix + hop.text(key)
        return self.builder.require_vnf(name, path.text("id"), hop.origin_of(key))

    def _add_path(self, path: Table, positions: list[PathPosition]) -> None:
        name, paths = self.prefix + path.text("id"), self.builder.paths
        if any(earlier.name == name for earlier in paths):
            name = f"{name}_{len(paths) + 1}"
        if not positions:
            self.builder.ignore(path.origin, f"{name} is not applied: it passes no VNF")
        paths.append(ForwardingPath(name, positions, path.origin))
