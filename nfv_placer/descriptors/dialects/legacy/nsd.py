"""Reads legacy Tacker's NSDs and forwarding graph descriptors."""

import posixpath
from collections import defaultdict
from collections.abc import Iterable

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.graph import VendorNetwork
from nfv_placer.descriptors.dialects.legacy.keys import VOCABULARY
from nfv_placer.descriptors.dialects.legacy.kinds import BINDING, PROFILE, is_link, vdus_in
from nfv_placer.descriptors.dialects.legacy.networks import network_settings
from nfv_placer.descriptors.dialects.legacy.paths import ForwarderHop, add_paths, hops_of
from nfv_placer.descriptors.dialects.legacy.rules import add_rules
from nfv_placer.descriptors.dialects.legacy.vnfd import add_vnf
from nfv_placer.descriptors.dialects.vocabulary import account_for
from nfv_placer.descriptors.tosca import (
    Entity,
    Template,
    imports_of,
    nearest_template,
)
from nfv_placer.model.policies import Target


class NsdReader:
    """Reads an NSD or a forwarding graph descriptor, whose imports are names of VNFDs."""

    def __init__(self, builder: VendorBuilder, top: Template, vnf_nodes: list[Entity]) -> None:
        self._builder, self._top, self._nodes = builder, top, vnf_nodes
        self._by_vnfd: dict[str, str] = {}
        # The connection points that the paths use on each forwarder.
        self._points: dict[str, set[str]] = defaultdict(set)
        for path in top.nodes_under(PROFILE + "FP"):
            for hop in hops_of(path):
                self._points[hop.forwarder].update(hop.capabilities)
        self._imports = [
            posixpath.basename(each.reference).removesuffix(".yaml").removesuffix(".yml")
            for each in imports_of(top.document)
        ]

    def read(self) -> None:
        """Add everything in the descriptor to the builder."""
        builder, top = self._builder, self._top
        builder.details["document"] = top.as_written
        for node in filter(is_link, top.nodes.values()):
            network = VendorNetwork(node.name, node.origin)
            builder.add_network(network, node.definition, network_settings(node))
        by_type = {each.substituted_type: each for each in top.imported}
        for node in self._nodes:
            vnfd = by_type.get(node.type)
            if vnfd is None and node.type != PROFILE + "VNF":
                files = builder.library.containing(node.type, top.file)
                vnfd = self._nearest(
                    node.name, (t for t in files if t.substituted_type == node.type)
                )
            for name in (vnfd.file.stem, vnfd.name) if vnfd else ():
                self._by_vnfd.setdefault(name, node.name)
            joined = {label: to for label, to, _ in node.requirements if to in builder.networks}
            add_vnf(builder, node.name, node, vnfd, joined)
        add_paths(builder, top, self._vnf_at)
        add_rules(builder, top, "", {name: Target(name) for name in builder.vnfs})
        account_for(builder, top, VOCABULARY)

    def _vnf_at(self, path: Entity, hop: ForwarderHop) -> str | None:
        builder, name = self._builder, hop.forwarder
        if name in builder.vnfs:
            return name
        if point := self._top.nodes.get(name):
            for bound in point.required(*BINDING):
                return builder.require_vnf(bound, path.name, point.origin)
            return name if point.is_native else None
        # A forwarding graph descriptor has no VNF nodes, so each forwarder becomes a VNF.
        if not self._nodes:
            add_vnf(builder, name, None, self._vnfd_called(name), {})
            return name
        # The VNFD is missing, but Tacker's NSDs list imports in the same order as VNFs.
        is_missing = name not in self._by_vnfd and name in self._imports
        if is_missing and len(self._imports) == len(self._nodes):
            node = self._by_vnfd[name] = self._nodes[self._imports.index(name)].name
            text = f"'{name}' is taken to be the VNFD of {node}, by the order of the imports"
            builder.warn(hop.origin, text)
        return builder.require_vnf(self._by_vnfd.get(name, name), path.name, hop.origin)

    def _vnfd_called(self, name: str) -> Template | None:
        library = self._builder.library
        found = [each for each in library.containing(name) if name in (each.file.stem, each.name)]
        if file := library.package.named(name, self._top.file):
            found.insert(0, library.template(file))
        fitting = [each for each in found if self._points[name] <= each.nodes.keys()]
        return self._nearest(name, fitting or found)

    def _nearest(self, subject: str, templates: Iterable[Template]) -> Template | None:
        if not (candidates := list(filter(vdus_in, templates))):
            return None
        chosen = nearest_template(candidates, self._top, subject, self._builder.warnings)
        self._builder.library.used[chosen] = None
        return chosen
