"""A network service descriptor, with the services nested in it flattened."""

from collections.abc import Container

from nfv_placer.descriptors.dialects.graph import Network
from nfv_placer.descriptors.dialects.outline import MAX_NESTING, MAX_SERVERS, Outline
from nfv_placer.descriptors.dialects.policies import report_unset, targets_of
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.dialects.sol001.affinity import APART, add_rules
from nfv_placer.descriptors.dialects.sol001.finding import Finder
from nfv_placer.descriptors.dialects.sol001.levels import Level
from nfv_placer.descriptors.dialects.sol001.paths import read_paths
from nfv_placer.descriptors.dialects.sol001.vnfd import add_vnf
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table, limits, plain
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vnf

_IDENTITY = ("descriptor_id", "designer", "version", "invariant_id")
_OF_A_LINK = ("root", "leaf", "latency", "packet_delay_variation", "qos", "vl_profile")
_OF_A_VNF = ("descriptor_id", "instantiation_level", "min_number_of_instances", "vnf_profile")


def read_nsd(outline: Outline, finder: Finder, top: Template) -> str | None:
    """Add everything in the service to the outline, and return the name that it gives itself."""
    node = kinds.own_node(top)
    flavour = finder.own_flavour(top, node)
    outline.flavour.close_if_taken()
    body = top
    if flavour is not None and node is not None and flavour.body is not top:
        body = flavour.body.substituting(node)
        add_rules(outline, top, "", lambda _: [])
    service = _Service(outline, finder, body)
    service.add()
    given = node.properties if node else top.substitution.table("properties")
    written = {key: given.text(key) for key in given if isinstance(given[key], str | int | float)}
    written |= {"flavour_id": flavour.name if flavour else "", "level": service.level.name or ""}
    kept = {key: written[key] for key in (*_IDENTITY, "flavour_id", "level") if written.get(key)}
    outline.details.update(kept)  # type: ignore[typeddict-item]
    outline.details["document"] = body.as_written
    return written.get("name")


class _Service:
    """One service's template. A nested one knows its `outer` service and its `node` there."""

    def __init__(
        self,
        outline: Outline,
        finder: Finder,
        template: Template,
        outer: "_Service | None" = None,
        node: Entity | None = None,
        instances: int = 1,
    ) -> None:
        self._outline = outline
        self._finder = finder
        self._template = template
        self._instances = instances
        self._prefix: str = f"{outer._prefix}{node.name}." if outer and node else ""
        self._trail: list[Template] = [*(outer._trail if outer else ()), template]
        profile = node.properties.table("ns_profile") if node else Table()
        stated = profile.text("ns_instantiation_level", None)
        self.level = Level(outline, template, node.name if node else "the service", stated)
        if outer is None:
            outline.level.close_if_taken()
        # The service's names for its nodes' VNFs and for its virtual links.
        self._vnfs: dict[str, list[str]] = {}
        self._links: dict[str, str] = {}
        self._from_outside: dict[str, dict[str, str]] = {}
        # By the outer service's requirement: the VNFs at which a path enters or leaves this one.
        self.doors: dict[str, list[str]] = {}
        self._nested: dict[str, _Service] = {}
        if outer and node:
            self._join(outer._connections(node))

    def add(self) -> None:
        template, outline = self._template, self._outline
        own = kinds.own_node(template)
        for link in template.nodes_of(kinds.LINK):
            self._add_link(link)
        kept_apart = {
            target.name
            for policy in template.policies_of(*APART)
            for target in targets_of(policy, template)
        }
        for node in template.nodes.values():
            if kinds.is_vnf(node):
                self._add_vnf(node, node.name in kept_apart)
            elif node.is_a("nfv_placer.nodes.VNF"):
                self._vnfs[node.name] = [node.name]
            elif node.is_a(kinds.PNF):
                name = self._name(node.name, {*outline.vnfs, *outline.endpoints})
                joined = self._connections(node).values()
                if outline.add_pnf(name, joined, node.origin, self._finder.overlaid):
                    self._vnfs[node.name] = [name]
            elif kinds.is_undefined(node) and not kinds.is_ns(node):
                text = f"{node.name} is not placed: no file defines its type, {node.lineage[-1]}"
                outline.warn(node.origin, text)
        for node in template.nodes.values():
            if kinds.is_ns(node) and node is not own:
                self._add_nested(node)
        for entry in own.properties.sequence("constituent_vnfd").tables() if own else ():
            self._add_listed(entry)
        for requirement, name in template.exposed:
            self.doors[requirement] = self._behind(name)
        for path in read_paths(outline, template, self._met, self._link_of):
            outline.paths.append(path._replace(name=self._prefix + path.name))
        add_rules(outline, template, self._prefix, self._targets)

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
        outline = self._outline
        report_unset(outline, link, _OF_A_LINK)
        profile = link.properties.table("vl_profile")
        least = (
            self.level.bitrates(link)
            or profile.table("min_bitrate_requirements")
            or profile.table("min_bit_rate_requirements")
        )
        qos = profile.table("qos")
        outline.leave_to_vim(link.name, qos, ["packet_loss_ratio"])
        network = Network(
            self._links.get(link.name) or self._name(link.name, outline.networks),
            link.origin,
            least.mbps("root", 0.0, bare="bps"),
            least.mbps("leaf", 0.0, bare="bps"),
            qos.ms("latency", None),
            qos.ms("packet_delay_variation", None),
        )
        if link.name in self._links:
            outline.networks[network.name].absorb(network)
        else:
            self._links[link.name] = network.name
            outline.add_network(network, plain(link.definition))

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
        report_unset(self._outline, node, _OF_A_VNF)
        count = self.level.instances(node) * self._instances
        limits.require_at_most(count, MAX_SERVERS, f"instances of {node.name}", node.origin)
        if not count:
            text = f"{node.name} is not placed: the level {self.level.name} has no instance of it"
            self._outline.warn(node.origin, text)
        return count

    def _add_vnf(self, node: Entity, kept_apart: bool) -> None:
        """Instances that a rule keeps apart become VNFs of their own, to get a site each."""
        count = self._count(node)
        if not count:
            return
        name = self._name(node.name, self._outline.vnfs)
        names = [f"{name}-{n}" for n in range(1, count + 1)] if kept_apart and count > 1 else [name]
        flavour = self._finder.flavour_of(node, self._template)
        for each in names:
            add_vnf(
                self._outline, each, node, flavour, self._connections(node), count // len(names)
            )
        self._vnfs[node.name] = names

    def _add_listed(self, entry: Table) -> None:
        """free5GMANO lists descriptor ids where the standard has nodes."""
        identifier = entry.text("vnfd_id")
        given = Table({"descriptor_id": identifier}, entry.origin)
        node = Entity(identifier, (kinds.VNF,), given, Table(), Table(), entry.origin)
        self._add_vnf(node, kept_apart=False)

    def _add_nested(self, node: Entity) -> None:
        outline = self._outline
        count = self._count(node)
        if not count:
            return
        flavour = self._finder.flavour_of(node, self._template)
        if flavour is None:
            name = self._name(node.name, outline.vnfs)
            text = f"no NSD was found for the nested service {name}, so it stands as one VNF"
            outline.warn(node.origin, text)
            outline.add_vnf(Vnf(name, origin=node.origin), {"connections": self._connections(node)})
            self._vnfs[node.name] = [name]
            return
        if any(flavour.body.file is template.file for template in self._trail):
            raise InputError(f"{self._prefix}{node.name}: the service contains itself", node.origin)
        limits.require_at_most(len(self._trail), MAX_NESTING, "nested services", node.origin)
        outline.count_nested(node.origin)
        before = len(outline.vnfs)
        template = flavour.body.substituting(node)
        inner = self._nested[node.name] = _Service(
            outline, self._finder, template, self, node, count
        )
        inner.add()
        self._vnfs[node.name] = list(outline.vnfs)[before:]

    def _behind(self, name: str) -> list[str]:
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

    def _met(self, node: Entity, requirement: str) -> list[str]:
        """The VNFs that a path meets when it reaches a node by one of its requirements."""
        if node.name in self._nested:
            return self._nested[node.name].doors.get(requirement) or self._vnfs[node.name]
        return self._vnfs.get(node.name, [])

    def _targets(self, node: Entity) -> list[Target]:
        stands_for = node.name if node.name in self._nested else None
        names = () if node.is_a(kinds.PNF) else self._vnfs.get(node.name, ())
        return [Target(name, None, stands_for) for name in names]
