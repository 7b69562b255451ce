"""A legacy VNFD: VDUs, their connection points, and scaling and placement policies."""

from dataclasses import replace

from nfv_placer.descriptors.dialects import sizes
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.dialects.policies import report_unread, report_unset, targets_of
from nfv_placer.descriptors.packages import contents_of
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import Port, VduDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Affinity, Target
from nfv_placer.model.service import Vdu, Vnf

PROFILE = "tosca.nodes.nfv."
BINDING = ("virtualBinding", "virtualbinding", "virtual_binding", "binding")
LINKING = ("virtualLink", "virtualLinkable", "virtual_link", "link")

_TACKER_RULE = "tosca.policies.tacker.Placement"
_APART = "tosca.policies.Placement.Antilocate"
_RULES = (_TACKER_RULE, _APART, "tosca.policies.Placement.Colocate")
_TUNING = ("numa_nodes", "numa_node_count", "cpu_allocation", "mem_page_size", "cpu_frequency")
_USED = ("num_cpus", "mem_size", "disk_size", "size", "flavor", "default_instances")


def is_vnf(node: Entity) -> bool:
    """Tacker's VNF types are named tosca.nodes.nfv.VNF1 and so on, and derive from nothing."""
    is_undefined = not (node.is_ours or node.is_under("tosca."))
    is_part = _is_vdu(node) or node.required(*BINDING)
    return node.is_under(PROFILE + "VNF") or (is_undefined and not is_part)


def vdus_in(template: Template) -> list[Entity]:
    return [node for node in template.nodes.values() if _is_vdu(node)]


def _is_vdu(node: Entity) -> bool:
    is_typed = node.is_under(PROFILE + "VDU") or node.is_a("tosca.nodes.Compute")
    return is_typed or "nfv_compute" in node.capabilities or "flavor" in node.properties


def add_vnf(
    outline: Outline,
    name: str,
    node: Entity | None,
    vnfd: Template | None,
    connections: dict[str, str],
) -> None:
    details: VnfDetails = {"connections": connections}
    if node is not None:
        details |= {"node_type": node.type, "node": plain(node.definition)}
    origin = node.origin if node else vnfd.origin if vnfd else outline.origin
    if vnfd is None:
        outline.add_vnf(Vnf(name, origin=origin), details)
        return
    nodes = vdus_in(vnfd)
    counts = _scaled_counts(vnfd)
    ports = ports_by_vdu(
        vnfd, {point: connections[key] for key, point in vnfd.exposed if key in connections}
    )
    details["vdus"] = {vdu.name: _details(outline, vdu, ports.get(vdu.name, [])) for vdu in nodes}
    configuration = {vdu.name: vdu.properties.get("config") for vdu in nodes}
    details["configuration"] = {key: plain(value) for key, value in configuration.items() if value}
    details["vnfd"] = vnfd.as_written
    details["files"], details["entry"] = contents_of(vnfd.file, vnfd.imports)
    vdus = tuple(_vdu(outline, vnfd, vdu, counts) for vdu in nodes)
    in_containers = any("vnfcs" in vdu.properties for vdu in nodes)
    vnf = Vnf(name, vdus, runtime="container" if in_containers else "vm", origin=origin)
    outline.add_vnf(vnf, details)
    prefix = "" if vnfd.origin == outline.origin else f"{name}."
    add_rules(outline, vnfd, prefix, {vdu.name: Target(name, vdu.name) for vdu in vdus})


def ports_by_vdu(template: Template, outside: dict[str, str]) -> dict[str, list[Port]]:
    """`outside` gives the service's network for the connection points that the VNF exposes."""
    ports: dict[str, list[Port]] = {}
    points = [node for node in template.nodes.values() if node.required(*BINDING)]
    for point in sorted(points, key=lambda point: point.properties.integer("order", 0)):
        port: Port = {"name": point.name}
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


def add_rules(outline: Outline, template: Template, prefix: str, placed: dict[str, Target]) -> None:
    """Nova's server groups, which these policies become, are by host."""
    report_unread(outline, template, _RULES)
    for policy in template.policies_of(*_RULES):
        name, given = prefix + policy.name, policy.properties
        # A software component is where its host is.
        named = [(n.required("host") or [n.name])[0] for n in targets_of(policy, template)]
        if unplaced := [node for node in named if node not in placed]:
            outline.warn(
                policy.origin, f"{name} is not applied to {format_list(unplaced)}: not placed"
            )
        kinds = ("affinity", "anti-affinity")
        apart = policy.is_a(_APART) or given.choice("policy", kinds, None) == "anti-affinity"
        targets = tuple(dict.fromkeys(placed[node] for node in named if node in placed))
        if not given.flag("strict", True):
            outline.warn(policy.origin, f"{name} is not strict, so it is left to the VIM")
        elif not named:
            outline.warn(policy.origin, f"{name} is not applied: it has no targets")
        elif targets:
            outline.affinities.append(Affinity(name, targets, "host", apart, policy.origin))


def _scaled_counts(template: Template) -> dict[str, int]:
    return {
        target.name: _initial(policy.properties)
        for policy in template.policies_of(
            "tosca.policies.tacker.Scaling", "tosca.policies.Scaling"
        )
        for target in targets_of(policy, template)
    }


def _initial(scaling: Table) -> int:
    return scaling.integer("default_instances", scaling.integer("min_instances", 1) or 1)


def _vdu(outline: Outline, template: Template, node: Entity, counts: dict[str, int]) -> Vdu:
    report_unset(outline, node, _USED)
    given = node.properties
    # Tacker gives a Kubernetes VDU's size for each of its containers.
    parts = [given.table("vnfcs").table(name) for name in given.table("vnfcs")]
    parts = parts or [node.capability("nfv_compute") or node.capability("host") or given]
    outline.leave_to_vim(node.name, parts[0], _TUNING)
    outline.leave_to_vim(node.name, given, ["reservation_metadata"])
    cpus = [sizes.cores(part, "num_cpus") for part in parts]
    memories = [sizes.mebibytes(part, "mem_size", outline.warn) for part in parts]
    disks = [(part, "disk_size") for part in parts]
    disks += [(disk.properties, "size") for disk in template.needed_by(node, "local_storage")]
    vdu = Vdu(
        node.name,
        sizes.total(cpus),
        sizes.total(memories),
        sum(sizes.mebibytes(*disk, outline.warn) or 0.0 for disk in disks),
        counts.get(node.name, _initial(node.capability("scalable"))),
        image=given.text("image", None) or image_of(node),
    )
    flavour = given.text("flavor", None)
    if flavour is None or None not in (vdu.cpu, vdu.memory_mib):
        return vdu
    return sizes.of_flavour(replace(vdu, storage_mib=0.0), flavour)


def _details(outline: Outline, vdu: Entity, ports: list[Port]) -> VduDetails:
    details: VduDetails = {"ports": ports}
    given = vdu.properties
    if isinstance(given.get("user_data"), str):
        details["user_data"] = given["user_data"]
    if zone := given.text("availability_zone", None):
        details["availability_zone"] = zone
        # "nova" is the zone of every host that was put in no other.
        if zone != "nova":
            text = f"{vdu.name} asks for the zone '{zone}', which does not narrow the sites"
            outline.warn(vdu.origin, f"{text}; to pin it, add a Location with --with")
    return details
