"""A network service descriptor, with the services nested in it flattened."""

from collections.abc import Callable, Container, Iterator

from nfv_placer.descriptors.dialects.builder import MAX_NESTING, MAX_SERVERS, VendorBuilder
from nfv_placer.descriptors.dialects.graph import ForwardingPath, PathPosition, VendorNetwork
from nfv_placer.descriptors.dialects.policies import report_unset, targets_of
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.dialects.sol001.policies import (
    ANTI_AFFINITY_TYPES,
    InstantiationLevel,
    add_rules,
)
from nfv_placer.descriptors.dialects.sol001.resolver import TemplateResolver
from nfv_placer.descriptors.dialects.sol001.vnfd import add_vnf
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table, limits, plain
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vnf

_IDENTITY = ("descriptor_id", "designer", "version", "invariant_id")
_LINK_KEYS = ("root", "leaf", "latency", "packet_delay_variation", "qos", "vl_profile")
_VNF_KEYS = ("descriptor_id", "instantiation_level", "min_number_of_instances", "vnf_profile")


def read_nsd(builder: VendorBuilder, resolver: TemplateResolver, top: Template) -> str | None:
    """Add everything in the service to the outline, and return the name that it gives itself."""
    node = kinds.own_node(top)
    flavour = resolver.own_flavour(top, node)
    builder.flavour.lock_if_used()
    body = top
    if flavour is not None and node is not None and flavour.body is not top:
        body = flavour.body.substituting(node)
        add_rules(builder, top, "", lambda _: [])
    service = _NsdReader(builder, resolver, body)
    service.add()
    given = node.properties if node else top.substitution.table("properties")
    written = {key: given.text(key) for key in given if isinstance(given[key], str | int | float)}
    written |= {"flavour_id": flavour.name if flavour else "", "level": service.level.name or ""}
    kept = {key: written[key] for key in (*_IDENTITY, "flavour_id", "level") if written.get(key)}
    builder.details.update(kept)  # type: ignore[typeddict-item]
    builder.details["document"] = body.as_written
    return written.get("name")


class _NsdReader:
    """One service's template. A nested one knows its `outer` service and its `node` there."""

    def __init__(
        self,
        builder: VendorBuilder,
        resolver: TemplateResolver,
        template: Template,
        outer: "_NsdReader | None" = None,
        node: Entity | None = None,
        instances: int = 1,
    ) -> None:
        self._builder = builder
        self._resolver = resolver
        self._template = template
        self._instances = instances
        self._prefix: str = f"{outer._prefix}{node.name}." if outer and node else ""
        self._stack: list[Template] = [*(outer._stack if outer else ()), template]
        profile = node.properties.table("ns_profile") if node else Table()
        stated = profile.text("ns_instantiation_level", None)
        self.level = InstantiationLevel(
            builder, template, node.name if node else "the service", stated
        )
        if outer is None:
            builder.level.lock_if_used()
        # The service's names for its nodes' VNFs and for its virtual links.
        self._vnfs: dict[str, list[str]] = {}
        self._links: dict[str, str] = {}
        self._from_outside: dict[str, dict[str, str]] = {}
        # By the outer service's requirement: the VNFs at which a path enters or leaves this one.
        self.boundary_vnfs: dict[str, list[str]] = {}
        self._nested: dict[str, _NsdReader] = {}
        if outer and node:
            self._join(outer._connections(node))

    def add(self) -> None:
        template, builder = self._template, self._builder
        own = kinds.own_node(template)
        for link in template.nodes_of(kinds.LINK):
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
            elif node.is_a(kinds.PNF):
                name = self._name(node.name, {*builder.vnfs, *builder.endpoints})
                joined = self._connections(node).values()
                if builder.add_pnf(name, joined, node.origin, self._resolver.overlay_nodes):
                    self._vnfs[node.name] = [name]
            elif kinds.is_undefined(node) and not kinds.is_ns(node):
                text = f"{node.name} is not placed: no file defines its type, {node.lineage[-1]}"
                builder.warn(node.origin, text)
        for node in template.nodes.values():
            if kinds.is_ns(node) and node is not own:
                self._add_nested(node)
        for entry in own.properties.sequence("constituent_vnfd").tables() if own else ():
            self._add_listed(entry)
        for requirement, name in template.exposed:
            self.boundary_vnfs[requirement] = self._vnfs_behind(name)
        for path in _read_paths(builder, template, self._vnfs_at, self._link_of):
            builder.paths.append(path._replace(name=self._prefix + path.name))
        add_rules(builder, template, self._prefix, self._targets)

    def _join(self, outer: dict[str, str]) -> None:
        """Put what this service exposes on the networks that the outer service gives it."""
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
        """A nested service's names stand, unless they are taken."""
        return self._prefix + name if name in taken else name

    def _add_link(self, link: Entity) -> None:
        builder = self._builder
        report_unset(builder, link, _LINK_KEYS)
        profile = link.properties.table("vl_profile")
        minimum = (
            self.level.bitrates(link)
            or profile.table("min_bitrate_requirements")
            or profile.table("min_bit_rate_requirements")
        )
        qos = profile.table("qos")
        builder.warn_unchecked(link.name, qos, ["packet_loss_ratio"])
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
        else:
            self._links[link.name] = network.name
            builder.add_network(network, plain(link.definition))

    def _link_of(self, name: str) -> str | None:
        """The network that a virtual link is, or that a Forwarding node leads to."""
        node = self._template.nodes.get(name)
        if name not in self._links and node is not None and node.is_a(kinds.FORWARDING):
            name = next(iter(node.required("virtual_link")), name)
        return self._links.get(name)

    def _connections(self, node: Entity) -> dict[str, str]:
        connections = dict(self._from_outside.get(node.name, {}))
        for label, target, origin in node.requirements:
            if (
                target not in self._template.nodes
                and target not in self._template.types.definitions
            ):
                hint = did_you_mean(target, self._template.nodes)
                if not target.startswith("tosca."):
                    raise InputError(f"{node.name}: no node is called '{target}'{hint}", origin)
            elif network := self._link_of(target):
                connections[f"{label}_{target}" if label in connections else label] = network
        return connections

    def _count(self, node: Entity) -> int:
        report_unset(self._builder, node, _VNF_KEYS)
        count = self.level.instances(node) * self._instances
        limits.require_at_most(count, MAX_SERVERS, f"instances of {node.name}", node.origin)
        if not count:
            text = f"{node.name} is not placed: the level {self.level.name} has no instance of it"
            self._builder.warn(node.origin, text)
        return count

    def _add_vnf(self, node: Entity, kept_apart: bool) -> None:
        """Instances that a rule keeps apart become VNFs of their own, to get a site each."""
        count = self._count(node)
        if not count:
            return
        name = self._name(node.name, self._builder.vnfs)
        names = [f"{name}-{n}" for n in range(1, count + 1)] if kept_apart and count > 1 else [name]
        flavour = self._resolver.flavour_of(node, self._template)
        for each in names:
            add_vnf(
                self._builder, each, node, flavour, self._connections(node), count // len(names)
            )
        self._vnfs[node.name] = names

    def _add_listed(self, entry: Table) -> None:
        """free5GMANO lists descriptor ids where the standard has nodes."""
        identifier = entry.text("vnfd_id")
        given = Table({"descriptor_id": identifier}, entry.origin)
        node = Entity(identifier, (kinds.VNF,), given, Table(), Table(), entry.origin)
        self._add_vnf(node, kept_apart=False)

    def _add_nested(self, node: Entity) -> None:
        builder = self._builder
        count = self._count(node)
        if not count:
            return
        flavour = self._resolver.flavour_of(node, self._template)
        if flavour is None:
            name = self._name(node.name, builder.vnfs)
            text = f"no NSD was found for the nested service {name}, so it stands as one VNF"
            builder.warn(node.origin, text)
            builder.add_vnf(Vnf(name, origin=node.origin), {"connections": self._connections(node)})
            self._vnfs[node.name] = [name]
            return
        if any(flavour.body.file is template.file for template in self._stack):
            raise InputError(f"{self._prefix}{node.name}: the service contains itself", node.origin)
        limits.require_at_most(len(self._stack), MAX_NESTING, "nested services", node.origin)
        builder.count_nested(node.origin)
        before = len(builder.vnfs)
        template = flavour.body.substituting(node)
        inner = self._nested[node.name] = _NsdReader(
            builder, self._resolver, template, self, node, count
        )
        inner.add()
        self._vnfs[node.name] = list(builder.vnfs)[before:]

    def _vnfs_behind(self, name: str) -> list[str]:
        """The VNFs that a node is, or that lie behind a Forwarding node or an access point."""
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

    def _vnfs_at(self, node: Entity, requirement: str) -> list[str]:
        """The VNFs that a path meets when it reaches a node by one of its requirements."""
        if node.name in self._nested:
            return self._nested[node.name].boundary_vnfs.get(requirement) or self._vnfs[node.name]
        return self._vnfs.get(node.name, [])

    def _targets(self, node: Entity) -> list[Target]:
        stands_for = node.name if node.name in self._nested else None
        names = () if node.is_a(kinds.PNF) else self._vnfs.get(node.name, ())
        return [Target(name, None, stands_for) for name in names]


def _read_paths(
    builder: VendorBuilder,
    template: Template,
    vnfs_behind: Callable[[Entity, str], list[str]],
    link_of: Callable[[str], str | None],
) -> Iterator[ForwardingPath]:
    """`vnfs_behind` gives the VNFs behind a node's requirement, and `link_of` a connection's network."""
    paths = template.nodes_of(kinds.NODES + "NFP")
    # An element names a Forwarding node, and the VNF is whichever node requires that.
    owners = {
        requirement.node: (node, requirement.name)
        for node in (template.nodes.values() if paths else ())
        if not node.is_under(kinds.NODES + "Nfp")
        for requirement in node.requirements
    }

    def vnfs_at(point: Entity, path: Entity) -> list[str]:
        is_forwarding = point.is_a(kinds.FORWARDING) and point.name in owners
        owner, requirement = owners[point.name] if is_forwarding else (point, "")
        found = vnfs_behind(owner, requirement)
        if not found and not owner.is_a(kinds.NODES + "Sap"):
            builder.warn(path.origin, f"{path.name} passes over {owner.name}, which is not placed")
        return found

    for path in paths:
        positions = []
        for position in template.needed_by(path, "nfp_position"):
            sides = [
                template.needed_by(element, "profile_element")
                for element in template.needed_by(position, "element")
            ]
            behaviour = position.properties.choice(
                "forwarding_behaviour", ("all", "lb", "ff"), "all"
            )
            networks = tuple(
                filter(None, (link_of(point.name) for each in sides for point in each))
            )
            # Ingress and egress are one VNF's, unless the element is a nested service.
            ingress, egress = (
                tuple(
                    dict.fromkeys(
                        vnf for each in sides if each for vnf in vnfs_at(each[side], path)
                    )
                )
                for side in (0, -1)
            )
            for vnfs in dict.fromkeys(filter(None, (ingress, egress))):
                # The instances of one element share its traffic, whatever the elements do.
                balanced = behaviour == "lb" or len(sides) == 1
                positions.append(PathPosition(vnfs, balanced, networks))
        yield ForwardingPath(path.name, positions, path.origin)
