"""Reads the OASIS NFV profile, and the VNFDs, NSDs and VNFFGDs that Tacker used before SOL001."""

import posixpath
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.graph import VendorNetwork
from nfv_placer.descriptors.dialects.policies import report_unset, report_unsupported, targets_of
from nfv_placer.descriptors.packages import contents_of
from nfv_placer.descriptors.tosca import (
    Entity,
    Template,
    TemplateLibrary,
    imports_of,
    nearest_template,
)
from nfv_placer.descriptors.vendor import PortDetails, VduDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Service, Vdu, Vnf

PROFILE = "tosca.nodes.nfv."
BINDING = ("virtualBinding", "virtualbinding", "virtual_binding", "binding")
LINKING = ("virtualLink", "virtualLinkable", "virtual_link", "link")

_TACKER_RULE = "tosca.policies.tacker.Placement"
_ANTILOCATE = "tosca.policies.Placement.Antilocate"
_RULES = (_TACKER_RULE, _ANTILOCATE, "tosca.policies.Placement.Colocate")
_SCALING = ("tosca.policies.tacker.Scaling", "tosca.policies.Scaling")
_EPA_KEYS = ("numa_nodes", "numa_node_count", "cpu_allocation", "mem_page_size", "cpu_frequency")
_SIZE_KEYS = ("num_cpus", "mem_size", "disk_size", "size", "flavor", "default_instances")


class ForwarderHop(NamedTuple):
    """A step of a path: a VNF, a VNFD or a connection point, and the ports that it uses."""

    forwarder: str
    capabilities: tuple[str, ...]
    origin: Origin


def read(library: TemplateLibrary, *, flavour: str | None, level: str | None) -> Service | None:
    """The `DialectReader` for these templates."""
    if not (top := library.top) or not ((vdus := vdus_in(top)) or top.nodes_under(PROFILE)):
        return None
    builder = VendorBuilder("tacker-legacy", library, flavour, level)
    name = top.metadata.text("template_name", "") or top.metadata.text("ID", "") or top.file.stem
    vnfs = list(filter(_is_vnf, top.nodes.values()))
    if not vdus:
        _LegacyNsdReader(builder, top, vnfs).read()
    elif len(vnfs) < 2:
        node = vnfs[0] if vnfs else None
        _add_vnf(builder, node.name if node else name, node, top, {})
    else:
        cause = "is in a template of several VNFs; give each VNF's VDUs their own file"
        raise InputError(f"{vdus[0].name} {cause}", vdus[0].origin)
    return builder.service(name)


def _is_vnf(node: Entity) -> bool:
    """Tacker's VNF types are called tosca.nodes.nfv.VNF1 and so on, and have no parent type."""
    is_undefined = not (node.is_native or node.is_under("tosca."))
    is_part = _is_vdu(node) or node.required(*BINDING)
    return node.is_under(PROFILE + "VNF") or (is_undefined and not is_part)


def vdus_in(template: Template) -> list[Entity]:
    """The template's VDU nodes."""
    return list(filter(_is_vdu, template.nodes.values()))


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
    counts = {
        target.name: _initial_count(policy.properties)
        for policy in vnfd.policies_of(*_SCALING)
        for target in targets_of(policy, vnfd)
    }
    outside = {point: connections[key] for key, point in vnfd.exposed if key in connections}
    ports = ports_by_vdu(vnfd, outside)
    details["vdus"] = {vdu.name: _vdu_details(builder, vdu, ports[vdu.name]) for vdu in nodes}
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
    """The ports of each VDU. `outside` maps exposed connection points to the service's networks."""
    ports: dict[str, list[PortDetails]] = defaultdict(list)
    points = [node for node in template.nodes.values() if node.required(*BINDING)]
    for point in sorted(points, key=lambda point: point.properties.integer("order", 0)):
        port: PortDetails = {"name": point.name} | non_empty(
            network=outside.get(point.name) or next(iter(point.required(*LINKING)), None),
            management=point.properties.flag("management", False),
            floating_ip=point.properties.text("floatingIP", None),
        )
        ports[template.needed_by(point, *BINDING)[0].name].append(port)
    return ports


def image_of(vdu: Entity) -> str | None:
    """The file of a VDU's image artifact, if it has one."""
    for name, artifact in vdu.definition.table("artifacts").items():
        kind = artifact.text("type", "") if isinstance(artifact, Table) else name
        file = artifact.get("file") if isinstance(artifact, Table) else artifact
        if "image" in kind.casefold() and isinstance(file, str):
            return file
    return None


def add_rules(
    builder: VendorBuilder, template: Template, prefix: str, placed: dict[str, Target]
) -> None:
    """Add the placement policies. They become Nova server groups, so their scope is the host."""
    report_unsupported(builder, template, *_RULES)
    for policy in template.policies_of(*_RULES):
        name, given = prefix + policy.name, policy.properties
        # A software component is placed with its host.
        named = [(n.required("host") or [n.name])[0] for n in targets_of(policy, template)]
        if unplaced := [node for node in named if node not in placed]:
            text = f"{name} is not applied to {format_list(unplaced)}: not placed"
            builder.warn(policy.origin, text)
        kinds = ("affinity", "anti-affinity")
        apart = policy.is_a(_ANTILOCATE) or given.choice("policy", kinds, None) == "anti-affinity"
        targets = dict.fromkeys(placed[node] for node in named if node in placed)
        if not given.flag("strict", True):
            builder.warn(policy.origin, f"{name} is not strict, so it is left to the VIM")
        elif not named:
            builder.warn(policy.origin, f"{name} is not applied: it has no targets")
        else:
            builder.add_affinity(name, targets, "host", apart, policy.origin)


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
    builder.warn_unchecked(node.name, parts[0], *_EPA_KEYS)
    builder.warn_unchecked(node.name, given, "reservation_metadata")
    cpus = [sizes.cores(part, "num_cpus") for part in parts]
    memories = [sizes.mebibytes(builder, part, "mem_size") for part in parts]
    disks = [(part, "disk_size") for part in parts]
    disks += [(disk.properties, "size") for disk in template.needed_by(node, "local_storage")]
    vdu = Vdu(
        node.name,
        sizes.total(cpus),
        sizes.total(memories),
        sum(sizes.mebibytes(builder, *disk) or 0.0 for disk in disks),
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
        # "nova" is the default zone, so it is no restriction.
        if zone != "nova":
            text = f"{vdu.name} asks for the zone '{zone}', which does not narrow the sites"
            builder.warn(vdu.origin, f"{text}; to pin it, add a Location with --with")
    return details


def add_paths(
    builder: VendorBuilder, top: Template, vnf_at: Callable[[Entity, ForwarderHop], str | None]
) -> None:
    """Add the template's forwarding paths. `vnf_at` gives the VNF at a hop of a path, if any."""
    for path in top.nodes_under(PROFILE + "FP"):
        flag = path.properties.flag
        vnfs = [vnf_at(path, hop) for hop in _hops_of(path)]
        symmetrical = flag("symmetrical", False) or flag("symmetric", False)
        builder.add_path(path.name, vnfs, path.origin, symmetrical)


def _hops_of(path: Entity) -> Iterator[ForwarderHop]:
    """The hops of Tacker's `path` property, or of OASIS's `forwarder` requirements."""
    for entry in path.properties.sequence("path").tables():
        yield _hop(entry, "forwarder")
    for entry in path.definition.sequence("requirements").tables():
        if isinstance(entry.get("forwarder"), Table):
            forwarder = entry.table("forwarder")
            yield _hop(forwarder, "node" if "node" in forwarder else "capability")
        elif "forwarder" in entry:
            yield _hop(entry, "forwarder")


def _hop(entry: Table, key: str) -> ForwarderHop:
    # "CP1,CP2" is an ingress and an egress.
    points = ",".join(entry.texts("capability")).replace(",", " ").split()
    return ForwarderHop(entry.text(key), tuple(points), entry.origin)


class _LegacyNsdReader:
    """Reads an NSD or a forwarding graph descriptor, whose imports are names of VNFDs."""

    def __init__(self, builder: VendorBuilder, top: Template, vnf_nodes: list[Entity]) -> None:
        self._builder, self._top, self._nodes = builder, top, vnf_nodes
        self._by_vnfd: dict[str, str] = {}
        # The connection points that the paths use on each forwarder.
        self._points: dict[str, set[str]] = defaultdict(set)
        for path in top.nodes_under(PROFILE + "FP"):
            for hop in _hops_of(path):
                self._points[hop.forwarder].update(hop.capabilities)
        self._imports = [
            posixpath.basename(each.reference).removesuffix(".yaml").removesuffix(".yml")
            for each in imports_of(top.document)
        ]

    def read(self) -> None:
        builder, top = self._builder, self._top
        builder.details["document"] = top.as_written
        for node in top.nodes_under(PROFILE + "VL"):
            builder.add_network(VendorNetwork(node.name, node.origin), node.definition)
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
            _add_vnf(builder, node.name, node, vnfd, joined)
        add_paths(builder, top, self._vnf_at)
        add_rules(builder, top, "", {name: Target(name) for name in builder.vnfs})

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
            _add_vnf(builder, name, None, self._vnfd_called(name), {})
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
