"""Doc."""

import posixpath
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.graph import ForwardingPath, PathPosition, VendorNetwork
from nfv_placer.descriptors.dialects.policies import report_unset, report_unsupported, targets_of
from nfv_placer.descriptors.packages import contents_of
from nfv_placer.descriptors.tosca import (
    Entity,
    Template,
    TemplateLibrary,
    imports_of,
    is_tosca,
    nearest_template,
)
from nfv_placer.descriptors.vendor import PortDetails, VduDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Affinity, Target
from nfv_placer.model.service import Service, Vdu, Vnf


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    entry = library.package.entry
    if not is_tosca(entry.document.table()):
        return None
    top = library.template(entry)
    if not vdus_in(top) and not any(node.is_under(PROFILE) for node in top.nodes.values()):
        return None
    builder = VendorBuilder("tacker-legacy", entry.origin, flavour, level)
    name = top.metadata.text("template_name", "") or top.metadata.text("ID", "") or entry.stem
    vnfs = [node for node in top.nodes.values() if is_vnf(node)]
    if vdus_in(top) and len(vnfs) < 2:
        node = vnfs[0] if vnfs else None
        _add_vnf(builder, node.name if node else name, node, top, {})
    else:
        _read_nsd(builder, library, top)
    return builder.service(name)


PROFILE = "tosca.nodes.nfv."
BINDING = ("virtualBinding", "virtualbinding", "virtual_binding", "binding")
LINKING = ("virtualLink", "virtualLinkable", "virtual_link", "link")

_TACKER_RULE = "tosca.policies.tacker.Placement"
_ANTILOCATE = "tosca.policies.Placement.Antilocate"
_RULES = (_TACKER_RULE, _ANTILOCATE, "tosca.policies.Placement.Colocate")
_EPA_KEYS = ("numa_nodes", "numa_node_count", "cpu_allocation", "mem_page_size", "cpu_frequency")
_SIZE_KEYS = ("num_cpus", "mem_size", "disk_size", "size", "flavor", "default_instances")


def is_vnf(node: Entity) -> bool:
    """Tacker's VNF types are named tosca.nodes.nfv.VNF1 and so on, and derive from nothing."""
    is_undefined = not (node.is_native or node.is_under("tosca."))
    is_part = _is_vdu(node) or node.required(*BINDING)
    return node.is_under(PROFILE + "VNF") or (is_undefined and not is_part)


def vdus_in(template: Template) -> list[Entity]:
    return [node for node in template.nodes.values() if _is_vdu(node)]


def _is_vdu(node: Entity) -> bool:
    is_typed = node.is_under(PROFILE + "VDU") or node.is_a("tosca.nodes.Compute")
    return is_typed or "nfv_compute" in node.capabilities or "flavor" in node.properties


def _add_vnf(
    builder: VendorBuilder,
    name: str,
    node: Entity | None,
    vnfd: Template | None,
    connections: dict[str, str],
) -> None:
    details: VnfDetails = {"connections": connections}
    if node is not None:
        details |= {"node_type": node.type, "node": plain(node.definition)}
    origin = node.origin if node else vnfd.origin if vnfd else builder.origin
    if vnfd is None:
        builder.add_vnf(Vnf(name, origin=origin), details)
        return
    nodes = vdus_in(vnfd)
    counts = _scaled_counts(vnfd)
    ports = ports_by_vdu(
        vnfd, {point: connections[key] for key, point in vnfd.exposed if key in connections}
    )
    details["vdus"] = {
        vdu.name: _vdu_details(builder, vdu, ports.get(vdu.name, [])) for vdu in nodes
    }
    configuration = {vdu.name: vdu.properties.get("config") for vdu in nodes}
    details["configuration"] = {key: plain(value) for key, value in configuration.items() if value}
    details["vnfd"] = vnfd.as_written
    details["files"], details["entry"] = contents_of(vnfd.file, vnfd.imports)
    vdus = tuple(_read_vdu(builder, vnfd, vdu, counts) for vdu in nodes)
    in_containers = any("vnfcs" in vdu.properties for vdu in nodes)
    vnf = Vnf(name, vdus, runtime="container" if in_containers else "vm", origin=origin)
    builder.add_vnf(vnf, details)
    prefix = "" if vnfd.origin == builder.origin else f"{name}."
    add_rules(builder, vnfd, prefix, {vdu.name: Target(name, vdu.name) for vdu in vdus})


def ports_by_vdu(template: Template, outside: dict[str, str]) -> dict[str, list[PortDetails]]:
    """`outside` gives the service's network for the connection points that the VNF exposes."""
    ports: dict[str, list[PortDetails]] = {}
    points = [node for node in template.nodes.values() if node.required(*BINDING)]
    for point in sorted(points, key=lambda point: point.properties.integer("order", 0)):
        port: PortDetails = {"name": point.name}
        if network := outside.get(point.name) or next(iter(point.required(*LINKING)), None):
            port["network"] = network
        if point.properties.flag("management", False):
            port["management"] = True
        if address := point.properties.text("floatingIP", None):
            port["floating_ip"] = address
        ports.setdefault(template.needed_by(point, *BINDING)[0].name, []).append(port)
    return ports


def image_of(vdu: Entity) -> str | None:
    for name, artifact in vdu.definition.table("artifacts").items():
        kind = artifact.text("type", "") if isinstance(artifact, Table) else name
        file = artifact.get("file") if isinstance(artifact, Table) else artifact
        if "image" in kind.casefold() and isinstance(file, str):
            return file
    return None


def add_rules(
    builder: VendorBuilder, template: Template, prefix: str, placed: dict[str, Target]
) -> None:
    """Nova's server groups, which these policies become, are by host."""
    report_unsupported(builder, template, _RULES)
    for policy in template.policies_of(*_RULES):
        name, given = prefix + policy.name, policy.properties
        # A software component is where its host is.
        named = [(n.required("host") or [n.name])[0] for n in targets_of(policy, template)]
        if unplaced := [node for node in named if node not in placed]:
            builder.warn(
                policy.origin, f"{name} is not applied to {format_list(unplaced)}: not placed"
            )
        kinds = ("affinity", "anti-affinity")
        apart = policy.is_a(_ANTILOCATE) or given.choice("policy", kinds, None) == "anti-affinity"
        targets = tuple(dict.fromkeys(placed[node] for node in named if node in placed))
        if not given.flag("strict", True):
            builder.warn(policy.origin, f"{name} is not strict, so it is left to the VIM")
        elif not named:
            builder.warn(policy.origin, f"{name} is not applied: it has no targets")
        elif targets:
            builder.affinities.append(Affinity(name, targets, "host", apart, policy.origin))


def _scaled_counts(template: Template) -> dict[str, int]:
    return {
        target.name: _initial_count(policy.properties)
        for policy in template.policies_of(
            "tosca.policies.tacker.Scaling", "tosca.policies.Scaling"
        )
        for target in targets_of(policy, template)
    }


def _initial_count(scaling: Table) -> int:
    return scaling.integer("default_instances", scaling.integer("min_instances", 1) or 1)


def _read_vdu(
    builder: VendorBuilder, template: Template, node: Entity, counts: dict[str, int]
) -> Vdu:
    report_unset(builder, node, _SIZE_KEYS)
    given = node.properties
    # Tacker gives a Kubernetes VDU's size for each of its containers.
    parts = [given.table("vnfcs").table(name) for name in given.table("vnfcs")]
    parts = parts or [node.capability("nfv_compute") or node.capability("host") or given]
    builder.warn_unchecked(node.name, parts[0], _EPA_KEYS)
    builder.warn_unchecked(node.name, given, ["reservation_metadata"])
    cpus = [sizes.cores(part, "num_cpus") for part in parts]
    memories = [sizes.mebibytes(part, "mem_size", builder.warn) for part in parts]
    disks = [(part, "disk_size") for part in parts]
    disks += [(disk.properties, "size") for disk in template.needed_by(node, "local_storage")]
    vdu = Vdu(
        node.name,
        sizes.total(cpus),
        sizes.total(memories),
        sum(sizes.mebibytes(*disk, builder.warn) or 0.0 for disk in disks),
        counts.get(node.name, _initial_count(node.capability("scalable"))),
        image=given.text("image", None) or image_of(node),
    )
    flavour = given.text("flavor", None)
    if flavour is None or None not in (vdu.cpu, vdu.memory_mib):
        return vdu
    return sizes.with_flavour(replace(vdu, storage_mib=0.0), flavour)


def _vdu_details(builder: VendorBuilder, vdu: Entity, ports: list[PortDetails]) -> VduDetails:
    details: VduDetails = {"ports": ports}
    given = vdu.properties
    if isinstance(given.get("user_data"), str):
        details["user_data"] = given["user_data"]
    if zone := given.text("availability_zone", None):
        details["availability_zone"] = zone
        # "nova" is the zone of every host that was put in no other.
        if zone != "nova":
            text = f"{vdu.name} asks for the zone '{zone}', which does not narrow the sites"
            builder.warn(vdu.origin, f"{text}; to pin it, add a Location with --with")
    return details


class ForwarderHop(NamedTuple):
    """A VNF, a VNFD or a connection point, with the capabilities by which it forwards."""

    forwarder: str
    capabilities: tuple[str, ...]
    origin: Origin


def paths_in(template: Template) -> list[Entity]:
    return [node for node in template.nodes.values() if node.is_under("tosca.nodes.nfv.FP")]


def hops_of(path: Entity) -> Iterator[ForwarderHop]:
    for entry in path.properties.sequence("path").tables():
        yield _hop(entry, "forwarder")
    for entry in path.definition.sequence("requirements").tables():
        if isinstance(entry.get("forwarder"), Table):
            forwarder = entry.table("forwarder")
            yield _hop(forwarder, "node" if "node" in forwarder else "capability")
        elif "forwarder" in entry:
            yield _hop(entry, "forwarder")


def is_symmetrical(path: Entity) -> bool:
    return path.properties.flag("symmetrical", False) or path.properties.flag("symmetric", False)


def _hop(entry: Table, key: str) -> ForwarderHop:
    # "CP1,CP2" is an ingress and an egress.
    points = ",".join(entry.texts("capability")).replace(",", " ").split()
    return ForwarderHop(entry.text(key), tuple(points), entry.origin)


def _read_nsd(builder: VendorBuilder, library: TemplateLibrary, top: Template) -> None:
    for vdu in vdus_in(top):
        cause = f"{vdu.name} is in a template of several VNFs; give each VNF's VDUs their own file"
        raise InputError(cause, vdu.origin)
    builder.details["document"] = top.as_written
    for node in top.nodes.values():
        if node.is_under(PROFILE + "VL"):
            builder.add_network(VendorNetwork(node.name, node.origin), plain(node.definition))
    service = _LegacyNsdReader(builder, library, top)
    for path in paths_in(top):
        vnfs = filter(None, (service.forwarder(path, hop) for hop in hops_of(path)))
        positions = [PathPosition((vnf,)) for vnf in vnfs]
        builder.paths.append(
            ForwardingPath(path.name, positions, path.origin, is_symmetrical(path))
        )
    add_rules(builder, top, "", {name: Target(name) for name in builder.vnfs})


class _LegacyNsdReader:
    def __init__(self, builder: VendorBuilder, library: TemplateLibrary, top: Template) -> None:
        self._builder = builder
        self._library = library
        self._top = top
        self._nodes = [node for node in top.nodes.values() if is_vnf(node)]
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
        if found is None and node.type != PROFILE + "VNF":
            found = self._nearest(
                node.name,
                (
                    template
                    for template in self._library.containing(node.type, self._top.file)
                    if template.substitution.text("node_type", None) == node.type
                ),
            )
        for name in _vnfd_names(found) if found else ():
            self._by_vnfd.setdefault(name, node.name)
        connections = {
            label: target
            for label, target, _ in node.requirements
            if target in self._builder.networks
        }
        _add_vnf(self._builder, node.name, node, found, connections)

    def forwarder(self, path: Entity, hop: ForwarderHop) -> str | None:
        """The VNF of a hop. In a forwarding graph on its own, each forwarder is a VNF."""
        builder, name = self._builder, hop.forwarder
        if name in builder.vnfs:
            return name
        if name in self._top.nodes:
            point = self._top.nodes[name]
            for bound in point.required(*BINDING):
                return builder.require_vnf(bound, path.name, point.origin)
            return name if point.is_native else None
        if not self._nodes:
            _add_vnf(builder, name, None, self._vnfd_called(name), {})
            return name
        if name not in self._by_vnfd and name in self._imports:
            self._match_by_order(name, hop)
        return builder.require_vnf(self._by_vnfd.get(name, name), path.name, hop.origin)

    def _match_by_order(self, name: str, hop: ForwarderHop) -> None:
        """Only the absent VNFD says which node it describes; Tacker's NSDs keep them in order."""
        if len(self._imports) == len(self._nodes):
            node = self._by_vnfd[name] = self._nodes[self._imports.index(name)].name
            text = f"'{name}' is taken to be the VNFD of {node}, by the order of the imports"
            self._builder.warn(hop.origin, text)

    def _vnfd_called(self, name: str) -> Template | None:
        found = [each for each in self._library.containing(name) if name in _vnfd_names(each)]
        if file := self._library.package.named(name, self._top.file):
            found.insert(0, self._library.template(file))
        fitting = [each for each in found if self._points[name] <= each.nodes.keys()]
        return self._nearest(name, fitting or found)

    def _nearest(self, subject: str, templates: Iterable[Template]) -> Template | None:
        candidates = [template for template in templates if vdus_in(template)]
        if not candidates:
            return None
        chosen = nearest_template(candidates, self._top, subject, self._builder.warnings)
        self._library.used[chosen] = None
        return chosen


def _vnfd_names(template: Template) -> tuple[str, ...]:
    return template.file.stem, template.metadata.text("template_name", "")


def _stem(reference: str) -> str:
    return posixpath.basename(reference).removesuffix(".yaml").removesuffix(".yml")
