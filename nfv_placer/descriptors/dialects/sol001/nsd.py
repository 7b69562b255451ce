"""Reads a SOL001 network service descriptor, and flattens the services nested in it."""

from collections.abc import Container

from nfv_placer.descriptors.common import non_empty, require_known
from nfv_placer.descriptors.dialects.builder import MAX_SERVERS, VendorBuilder
from nfv_placer.descriptors.dialects.graph import ForwardingPath, PathPosition, VendorNetwork
from nfv_placer.descriptors.dialects.policies import (
    report_native_policies,
    report_unset,
    targets_of,
)
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.dialects.sol001.networks import network_settings
from nfv_placer.descriptors.dialects.sol001.policies import (
    ANTI_AFFINITY_TYPES,
    InstantiationLevel,
    add_rules,
)
from nfv_placer.descriptors.dialects.sol001.resolver import TemplateResolver
from nfv_placer.descriptors.dialects.sol001.vnfd import add_vnf
from nfv_placer.descriptors.packages.files import PackageFile
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table
from nfv_placer.documents.limits import require_at_most
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vnf

_IDENTITY = ("descriptor_id", "designer", "version", "invariant_id")
_VNF_KEYS = ("descriptor_id", "instantiation_level", "min_number_of_instances", "vnf_profile")


def read_nsd(builder: VendorBuilder, top: Template) -> str | None:
    """Add everything in the NSD to the builder, and return the NSD's `name` property."""
    node, resolver = kinds.own_node(top), TemplateResolver(builder)
    flavour = resolver.own_flavour(top, node)
    builder.flavour.lock_if_used()
    body = top
    if flavour is not None and node is not None and flavour.body is not top:
        body = flavour.body.substituting(node)
        add_rules(builder, top, "", lambda _: [])
    service = _NsdReader(resolver, body)
    service.add()
    given = node.properties if node else top.substitution.table("properties")
    written = {key: given.text(key) for key in given if isinstance(given[key], str | int | float)}
    builder.details |= non_empty(
        **{key: written.get(key) for key in _IDENTITY},
        flavour_id=flavour and flavour.name,
        level=service.level.name,
    )
    builder.details["document"] = body.as_written
    return written.get("name")


class _NsdReader:
    """Reads one NSD. A nested one is given the reader of the `outer` NSD, and its `node` there."""

    def __init__(
        self,
        resolver: TemplateResolver,
        template: Template,
        outer: "_NsdReader | None" = None,
        node: Entity | None = None,
        instances: int = 1,
    ) -> None:
        self._builder = builder = resolver.builder
        self._resolver = resolver
        self._template = template
        self._instances = instances
        self._prefix: str = f"{outer._prefix}{node.name}." if outer and node else ""
        self._stack: list[PackageFile] = [*(outer._stack if outer else ()), template.file]
        profile = node.properties.table("ns_profile") if node else Table()
        stated = profile.text("ns_instantiation_level", None)
        owner = node.name if node else "the service"
        self.level = InstantiationLevel(builder, template, owner, stated)
        if outer is None:
            builder.level.lock_if_used()
        # The VNFs that each node became, and the network that each virtual link became.
        self._vnfs: dict[str, list[str]] = {}
        self._links: dict[str, str] = {}
        self._from_outside: dict[str, dict[str, str]] = {}
        # The VNFs at which an outer path enters or leaves this service, by outer requirement.
        self.boundary_vnfs: dict[str, list[str]] = {}
        self._nested: dict[str, _NsdReader] = {}
        if outer and node:
            self._join(outer._connections(node))

    def add(self) -> None:
        template, builder = self._template, self._builder
        own = kinds.own_node(template)
        for link in filter(kinds.is_link, template.nodes.values()):
            self._add_link(link)
        kept_apart = {
            target.name
            for policy in template.policies_of(*ANTI_AFFINITY_TYPES)
            for target in targets_of(policy, template)
        }
        for node in template.nodes.values():
            if kinds.is_vnf(node):
                self._add_vnf(node, node.name in kept_apart)
            elif node.is_a("nfv_placer.nodes.VNF"):
                self._vnfs[node.name] = [node.name]
            elif kinds.is_pnf(node):
                name = self._name(node.name, {*builder.vnfs, *builder.endpoints})
                joined = self._connections(node).values()
                if builder.add_pnf(name, joined, node.origin):
                    self._vnfs[node.name] = [name]
        for node in template.nodes.values():
            if kinds.is_ns(node) and node is not own:
                self._add_nested(node)
        # free5GMANO lists descriptor ids where the standard has nodes.
        for entry in own.properties.sequence("constituent_vnfd").tables() if own else ():
            identifier = entry.text("vnfd_id")
            given = Table({"descriptor_id": identifier}, entry.origin)
            listed = Entity(identifier, (kinds.VNF,), given, Table(), Table(), entry.origin)
            self._add_vnf(listed, kept_apart=False)
        for requirement, name in template.exposed:
            self.boundary_vnfs[requirement] = self._vnfs_behind(name)
        if paths := template.nodes_of(kinds.NODES + "NFP"):
            self._add_paths(paths)
        add_rules(builder, template, self._prefix, self._targets)

    def _join(self, outer: dict[str, str]) -> None:
        """Connect the requirements that this service exposes to the outer service's networks."""
        mapped = self._template.substitution.sequence("requirements").tables()
        for requirement, name in self._template.exposed:
            node = self._template.nodes.get(name)
            if requirement not in outer or node is None:
                continue
            if kinds.is_vnf(node) or kinds.is_ns(node):
                inner = next(each for each in mapped if requirement in each).texts(requirement)[-1]
                self._from_outside.setdefault(name, {})[inner] = outer[requirement]
            else:
                for link in node.required("internal_virtual_link") or [name]:
                    self._links[link] = outer[requirement]

    def _name(self, name: str, taken: Container[str]) -> str:
        """A name in a nested service gets a prefix only if it is already taken."""
        return self._prefix + name if name in taken else name

    def _add_link(self, link: Entity) -> None:
        builder = self._builder
        profile = link.properties.table("vl_profile")
        minimum = (
            self.level.bitrates(link)
            or profile.table("min_bitrate_requirements")
            or profile.table("min_bit_rate_requirements")
        )
        qos = profile.table("qos")
        network = VendorNetwork(
            self._links.get(link.name) or self._name(link.name, builder.networks),
            link.origin,
            minimum.mbps("root", 0.0, bare="bps"),
            minimum.mbps("leaf", 0.0, bare="bps"),
            qos.ms("latency", None),
            qos.ms("packet_delay_variation", None),
        )
        if link.name in self._links:
            builder.networks[network.name].merge(network)
            builder.merge_settings(network.name, network_settings(link), link.origin)
        else:
            self._links[link.name] = network.name
            builder.add_network(network, link.definition, network_settings(link))

    def _link_of(self, name: str) -> str | None:
        """The network of a virtual link, or of the link behind a Forwarding node."""
        node = self._template.nodes.get(name)
        if name not in self._links and node is not None and node.is_a(kinds.FORWARDING):
            name = next(iter(node.required("virtual_link")), name)
        return self._links.get(name)

    def _connections(self, node: Entity) -> dict[str, str]:
        """The network that each requirement of a node joins."""
        connections, template = dict(self._from_outside.get(node.name, {})), self._template
        for label, target, origin in node.requirements:
            if network := self._link_of(target):
                connections[f"{label}_{target}" if label in connections else label] = network
            elif target not in template.types.definitions and not target.startswith("tosca."):
                require_known(target, template.nodes, f"{node.name}: no node is called", origin)
                if label != "dependency" and kinds.is_vnf(template.nodes[target]):
                    text = f"its requirement {label} is not applied: {target} is not a virtual link"
                    self._builder.ignore(origin, f"{node.name}: {text}")
        return connections

    def _count(self, node: Entity) -> int:
        report_unset(self._builder, node, _VNF_KEYS)
        count = self.level.instance_count(node) * self._instances
        require_at_most(count, MAX_SERVERS, f"instances of {node.name}", node.origin)
        if not count:
            text = f"{node.name} is not placed: the level {self.level.name} has no instance of it"
            self._builder.warn(node.origin, text)
        return count

    def _add_vnf(self, node: Entity, kept_apart: bool) -> None:
        """Add a VNF. Under anti-affinity each instance becomes a VNF, to get its own site."""
        if not (count := self._count(node)):
            return
        name = self._name(node.name, self._builder.vnfs)
        names = [f"{name}-{n}" for n in range(1, count + 1)] if kept_apart and count > 1 else [name]
        flavour = self._resolver.flavour_of(node, self._template)
        connections = self._connections(node)
        for each in names:
            add_vnf(self._builder, each, node, flavour, connections, count // len(names))
        self._vnfs[node.name] = names

    def _add_nested(self, node: Entity) -> None:
        builder = self._builder
        if not (count := self._count(node)):
            return
        flavour = self._resolver.flavour_of(node, self._template)
        if flavour is None:
            name = self._name(node.name, builder.vnfs)
            text = f"no NSD was found for the nested service {name}, so it stands as one VNF"
            builder.warn(node.origin, text)
            builder.add_vnf(Vnf(name, origin=node.origin), {"connections": self._connections(node)})
            self._vnfs[node.name] = [name]
            return
        builder.enter_nested(self._prefix + node.name, flavour.body.file, self._stack, node.origin)
        report_native_policies(builder, flavour.top)
        before = len(builder.vnfs)
        template = flavour.body.substituting(node)
        inner = self._nested[node.name] = _NsdReader(self._resolver, template, self, node, count)
        inner.add()
        self._vnfs[node.name] = list(builder.vnfs)[before:]

    def _vnfs_behind(self, name: str) -> list[str]:
        """The VNFs of a node, or those behind a Forwarding node or an access point."""
        if name in self._vnfs or name not in self._template.nodes:
            return self._vnfs.get(name, [])
        points = {name, *self._template.nodes[name].required("internal_virtual_link")}
        return [
            vnf
            for user, vnfs in self._vnfs.items()
            if user in self._template.nodes
            and any(each.node in points for each in self._template.nodes[user].requirements)
            for vnf in vnfs
        ]

    def _add_paths(self, paths: list[Entity]) -> None:
        """Add the forwarding paths: positions in order, each with one or more parallel elements."""
        template = self._template
        # An element names a Forwarding node, and its VNF is the node that requires that one.
        owners = {
            requirement.node: (node, requirement.name)
            for node in template.nodes.values()
            if not node.is_under(kinds.NODES + "Nfp")
            for requirement in node.requirements
        }

        def vnfs_at(points: list[Entity], path: Entity) -> tuple[str, ...]:
            found = []
            for point in points:
                is_forwarding = point.is_a(kinds.FORWARDING) and point.name in owners
                owner, requirement = owners[point.name] if is_forwarding else (point, "")
                nested = self._nested.get(owner.name)
                vnfs = nested and nested.boundary_vnfs.get(requirement)
                vnfs = vnfs or self._vnfs.get(owner.name, [])
                if not vnfs and not owner.is_a(kinds.NODES + "Sap"):
                    text = f"{path.name} passes over {owner.name}, which is not placed"
                    self._builder.ignore(path.origin, text)
                found += vnfs
            return tuple(dict.fromkeys(found))

        for path in paths:
            positions = []
            for position in template.needed_by(path, "nfp_position"):
                elements = template.needed_by(position, "element")
                points = [template.needed_by(element, "profile_element") for element in elements]
                mode = position.properties.choice(
                    "forwarding_behaviour", ("all", "lb", "ff"), "all"
                )
                # The instances of a single element share its traffic in every mode.
                balanced = mode == "lb" or len(elements) == 1
                links = tuple(
                    filter(None, (self._link_of(p.name) for each in points for p in each))
                )
                # Ingress and egress are the same VNF, unless the element is a nested service.
                ends = [vnfs_at([each[end] for each in points if each], path) for end in (0, -1)]
                for vnfs in dict.fromkeys(filter(None, ends)):
                    positions.append(PathPosition(vnfs, balanced, links))
            self._builder.paths.append(
                ForwardingPath(self._prefix + path.name, positions, path.origin)
            )

    def _targets(self, node: Entity) -> list[Target]:
        stands_for = node.name if node.name in self._nested else None
        names = () if kinds.is_pnf(node) else self._vnfs.get(node.name, ())
        return [Target(name, None, stands_for) for name in names]
