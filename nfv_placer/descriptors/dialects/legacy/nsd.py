"""A legacy NSD or forwarding graph descriptor, whose imports are names in Tacker's catalogue."""

import posixpath
from collections.abc import Iterable

from nfv_placer.descriptors.dialects.graph import Network, Path, Position
from nfv_placer.descriptors.dialects.legacy import vnfd
from nfv_placer.descriptors.dialects.legacy.paths import Hop, hops_of, is_symmetrical, paths_in
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.tosca import Entity, Library, Template, imports_of, nearest
from nfv_placer.documents import plain
from nfv_placer.model.errors import InputError
from nfv_placer.model.policies import Target


def read_nsd(outline: Outline, library: Library, top: Template) -> None:
    for vdu in vnfd.vdus_in(top):
        cause = f"{vdu.name} is in a template of several VNFs; give each VNF's VDUs their own file"
        raise InputError(cause, vdu.origin)
    outline.details["document"] = top.as_written
    for node in top.nodes.values():
        if node.is_under(vnfd.PROFILE + "VL"):
            outline.add_network(Network(node.name, node.origin), plain(node.definition))
    service = _Service(outline, library, top)
    for path in paths_in(top):
        vnfs = filter(None, (service.forwarder(path, hop) for hop in hops_of(path)))
        positions = [Position((vnf,)) for vnf in vnfs]
        outline.paths.append(Path(path.name, positions, path.origin, is_symmetrical(path)))
    vnfd.add_rules(outline, top, "", {name: Target(name) for name in outline.vnfs})


class _Service:
    def __init__(self, outline: Outline, library: Library, top: Template) -> None:
        self._outline = outline
        self._library = library
        self._top = top
        self._nodes = [node for node in top.nodes.values() if vnfd.is_vnf(node)]
        self._by_vnfd: dict[str, str] = {}
        self._points: dict[str, set[str]] = {}
        for path in paths_in(top):
            for hop in hops_of(path):
                self._points.setdefault(hop.forwarder, set()).update(hop.capabilities)
        self._imports = [_stem(each.reference) for each in imports_of(top.document)]
        self._by_type = {each.substitution.text("node_type", None): each for each in top.imported}
        for node in self._nodes:
            self._add(node)

    def _add(self, node: Entity) -> None:
        found = self._by_type.get(node.type)
        if found is None and node.type != vnfd.PROFILE + "VNF":
            found = self._nearest(
                node.name,
                (
                    template
                    for template in self._library.mentioning(node.type, self._top.file)
                    if template.substitution.text("node_type", None) == node.type
                ),
            )
        for name in _names(found) if found else ():
            self._by_vnfd.setdefault(name, node.name)
        connections = {
            label: target
            for label, target, _ in node.requirements
            if target in self._outline.networks
        }
        vnfd.add_vnf(self._outline, node.name, node, found, connections)

    def forwarder(self, path: Entity, hop: Hop) -> str | None:
        """The VNF of a hop. In a forwarding graph on its own, each forwarder is a VNF."""
        outline, name = self._outline, hop.forwarder
        if name in outline.vnfs:
            return name
        if name in self._top.nodes:
            point = self._top.nodes[name]
            for bound in point.required(*vnfd.BINDING):
                return outline.vnf_called(bound, path.name, point.origin)
            return name if point.is_ours else None
        if not self._nodes:
            vnfd.add_vnf(outline, name, None, self._vnfd_called(name), {})
            return name
        if name not in self._by_vnfd and name in self._imports:
            self._match_by_order(name, hop)
        return outline.vnf_called(self._by_vnfd.get(name, name), path.name, hop.origin)

    def _match_by_order(self, name: str, hop: Hop) -> None:
        """Only the absent VNFD says which node it describes; Tacker's NSDs keep them in order."""
        if len(self._imports) == len(self._nodes):
            node = self._by_vnfd[name] = self._nodes[self._imports.index(name)].name
            text = f"'{name}' is taken to be the VNFD of {node}, by the order of the imports"
            self._outline.warn(hop.origin, text)

    def _vnfd_called(self, name: str) -> Template | None:
        found = [each for each in self._library.mentioning(name) if name in _names(each)]
        if file := self._library.package.named(name, self._top.file):
            found.insert(0, self._library.template(file))
        fitting = [each for each in found if self._points[name] <= each.nodes.keys()]
        return self._nearest(name, fitting or found)

    def _nearest(self, subject: str, templates: Iterable[Template]) -> Template | None:
        rivals = [template for template in templates if vnfd.vdus_in(template)]
        if not rivals:
            return None
        chosen = nearest(rivals, self._top, subject, self._outline.warnings)
        self._library.used[chosen] = None
        return chosen


def _names(template: Template) -> tuple[str, ...]:
    return template.file.stem, template.metadata.text("template_name", "")


def _stem(reference: str) -> str:
    return posixpath.basename(reference).removesuffix(".yaml").removesuffix(".yml")
