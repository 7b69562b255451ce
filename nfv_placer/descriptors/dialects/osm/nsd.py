"""Reads an OSM NSD of either form. As in OSM, a VNF's name is its member index."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.graph import ForwardingPath, PathPosition, VendorNetwork
from nfv_placer.descriptors.dialects.osm.common import (
    OsmCatalogue,
    add_groups,
    add_placement_groups,
    by_id,
    flavour_and_level,
    referred_to,
)
from nfv_placer.descriptors.dialects.osm.parameters import LIMIT_FIELDS, vim_account_pins
from nfv_placer.descriptors.dialects.osm.vnfd import add_vnf
from nfv_placer.documents import Table, plain
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vnf


def is_legacy(descriptor: Table) -> bool:
    """Whether an NSD or a VNFD is in the form that OSM used before SOL006."""
    legacy_keys = {"constituent-vnfd", "vld", "connection-point", "mgmt-interface", "short-name"}
    return "df" not in descriptor and bool(descriptor.keys() & legacy_keys)


def nested_ids(nsd: Table) -> list[str]:
    """The ids of the NSDs that this one contains."""
    flavours = nsd.sequence("df").tables()
    profiles = [each for flavour in flavours for each in flavour.sequence("ns-profile").tables()]
    return [*nsd.texts("nested-nsd-id"), *(profile.text("nsd-id") for profile in profiles)]


def read_nsd(builder: VendorBuilder, nsd: Table) -> None:
    """Add everything in the top NSD to the builder."""
    builder.details |= {"descriptor_id": nsd.text("id"), "document": plain(nsd)}
    designer = nsd.text("designer", None) or nsd.text("vendor", None)
    builder.details |= non_empty(designer=designer, version=nsd.text("version", None))
    reader = _OsmNsdReader(builder, OsmCatalogue(builder), nsd)
    if is_legacy(nsd):
        reader.read_legacy()
    else:
        reader.read_sol006(Table(), {})


@dataclass
class _OsmNsdReader:
    """Reads one NSD. A nested one has a `prefix` for its names, and a `stack` of outer NSD ids."""

    builder: VendorBuilder
    catalogue: OsmCatalogue
    nsd: Table
    prefix: str = ""
    instances: int = 1
    stack: tuple[str, ...] = ()

    def read_legacy(self) -> None:
        members = by_id(self.nsd, "constituent-vnfd", "member-vnf-index")
        connections: dict[str, dict[str, str]] = {name: {} for name in members}
        for name, link in by_id(self.nsd, "vld").items():
            network = self._network(name, link)
            self.builder.add_network(network, link)
            network.mbps = link.mbps("root-bandwidth", 0.0, bare="bps")
            network.leaf_mbps = link.mbps("leaf-bandwidth", 0.0, bare="bps")
            for end in link.sequence("vnfd-connection-point-ref").tables():
                referred_to(members, end, "member-vnf-index-ref")
                point = end.text("vnfd-connection-point-ref", name)
                _connect(connections[end.text("member-vnf-index-ref")], point, name)
        for name, member in members.items():
            self._add_vnf(name, member, "vnfd-id-ref", connections[name], 1)
        placed = {name: Target(name) for name in members}
        add_placement_groups(self.builder, self.nsd, "", "member-vnf-index-ref", placed)
        self._add_paths()

    def read_sol006(self, own: Table, outside: Mapping[str, str]) -> None:
        """`own` is a nested NSD's profile. `outside` maps its access points to outer networks."""
        builder, prefix = self.builder, self.prefix
        owner = prefix[:-1] or "the service"
        flavour, level = flavour_and_level(builder, self.nsd, owner, own, is_nsd=True)
        if not prefix:
            builder.flavour.lock_if_used()
            builder.level.lock_if_used()
        defined = by_id(self.nsd, "sapd")
        points = [(name, defined.get(name, Table()), outside[name]) for name in outside]
        exposed = {point.text("virtual-link-desc", ""): network for _, point, network in points}
        network_of = self._add_links(flavour, exposed)
        profiles: list[tuple[Table, list[Target]]] = []
        for kind in "vnf", "ns":
            levels = by_id(level, f"{kind}-to-level-mapping", f"{kind}-profile-id")
            for key, profile in by_id(flavour, f"{kind}-profile").items():
                name, before = prefix + key, len(builder.vnfs)
                count = profile.integer("min-number-of-instances", 1) or 1
                count = levels.get(key, Table()).integer("number-of-instances", count)
                connections = _connections(profile, network_of)
                if not count:
                    text = f"{name} is not placed: the level has no instance of it"
                    builder.warn(profile.origin, text)
                elif kind == "ns":
                    self._add_nested(name, profile, connections, count)
                else:
                    for label, point, network in points:
                        if point.table("vnf").text("vnfd-id", None) == profile.text("vnfd-id"):
                            port = point.table("vnf").text("ext-cpd-id", label)
                            _connect(connections, port, network)
                    self._add_vnf(name, profile, "vnfd-id", connections, count)
                added = islice(reversed(builder.vnfs), len(builder.vnfs) - before)
                whole = name if kind == "ns" else None
                profiles.append((profile, [Target(each, None, whole) for each in added][::-1]))
        for key, profile in by_id(flavour, "pnf-profile").items():
            builder.add_pnf(
                prefix + key, _connections(profile, network_of).values(), profile.origin
            )
        profiles += [(each, []) for each in by_id(flavour, "virtual-link-profile").values()]
        add_groups(builder, flavour, prefix, profiles)
        self._add_paths()

    def _add_vnf(self, name: str, member: Table, key: str, joined: dict[str, str], n: int) -> None:
        vnfd = self.catalogue.find("vnfd", member.text(key))
        add_vnf(self.builder, name, member, vnfd, joined, n * self.instances)
        self.builder.locations += vim_account_pins(name, member)

    def _add_nested(self, name: str, profile: Table, joined: dict[str, str], count: int) -> None:
        builder, stack = self.builder, (*self.stack, self.nsd.text("id"))
        builder.enter_nested(name, profile.text("nsd-id"), stack, profile.origin)
        nsd, _ = self.catalogue.find("nsd", profile.text("nsd-id")) or (None, None)
        if nsd is None or is_legacy(nsd):
            text = f"no SOL006 NSD was found for the nested service {name}, so it stands as one VNF"
            builder.warn(profile.origin, text)
            builder.add_vnf(Vnf(name, origin=profile.origin), {"connections": joined})
            return
        points = by_id(nsd, "sapd")
        for point, network in joined.items():
            if not points.get(point, Table()).keys() & {"virtual-link-desc", "vnf"}:
                text = f"{name} is not joined to {network}: no link or VNF is behind its '{point}'"
                builder.warn(profile.origin, text)
        inner = replace(self, nsd=nsd, prefix=f"{name}.", stack=stack)
        inner.instances *= count
        inner.read_sol006(profile, joined)

    def _add_links(self, flavour: Table, outer: dict[str, str]) -> dict[str, str]:
        """Add the virtual links. Those in `outer` are merged into the outer service's networks.

        Returns each network by its link's id, which OSM uses, and by its profile's, as in ETSI.
        """
        builder, links = self.builder, by_id(self.nsd, "virtual-link-desc")
        network_of = {name: outer.get(name, self.prefix + name) for name in links}
        for name, link in links.items():
            network = self._network(network_of[name], link)
            if name in outer:
                builder.networks[network.name].merge(network)
            else:
                builder.add_network(network, link)
        profiles, by_profile = {}, {}
        for name, profile in by_id(flavour, "virtual-link-profile").items():
            referred_to(links, profile, "virtual-link-desc-id")
            described = profile.text("virtual-link-desc-id", name)
            by_profile[name] = network_of.get(described, self.prefix + described)
            profiles[described] = profile
        for name, link in links.items():
            profile, offered = profiles.get(name, Table()), by_id(link, "df")
            first = next(iter(offered.values()), link)
            qos = offered.get(profile.text("flavour-id", ""), first).table("qos")
            rates = profile.table("min-bitrate-requirements")
            builder.warn_unchecked(name, qos, "packet-loss-ratio")
            # The YANG model uses Mbps and ms.
            mbps = [rates.mbps(key, 0.0, bare="Mbps") for key in ("root", "leaf")]
            ms = [qos.ms(key, None, bare="ms") for key in ("latency", "packet-delay-variation")]
            needs = VendorNetwork(name, link.origin, mbps[0], mbps[1], ms[0], ms[1])
            builder.networks[network_of[name]].merge(needs)
        return network_of | by_profile

    def _network(self, name: str, link: Table) -> VendorNetwork:
        network = VendorNetwork(name, link.origin, management=link.flag("mgmt-network", False))
        for constraint in link.sequence("link-constraint").tables():
            field = LIMIT_FIELDS[constraint.choice("constraint-type", LIMIT_FIELDS)]
            limit: dict[str, Any] = {field: constraint.ms("value", bare="ms")}
            network.merge(VendorNetwork(name, link.origin, **limit))
        self.builder.warn_unchecked(name, link, "provider-network")
        return network

    def _add_paths(self) -> None:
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
                self.builder.warn(graph.origin, text)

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
                    self.builder.warn(element.origin, text)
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
            self.builder.warn(path.origin, f"{name} is not applied: it passes no VNF")
        paths.append(ForwardingPath(name, positions, path.origin))


def _connections(profile: Table, network_of: dict[str, str]) -> dict[str, str]:
    """The network at each connection point of a profile."""
    connections: dict[str, str] = {}
    for entry in profile.sequence("virtual-link-connectivity").tables():
        link = entry.text("virtual-link-profile-id")
        referred_to(network_of, entry, "virtual-link-profile-id")
        for point in entry.sequence("constituent-cpd-id").tables() or [Table()]:
            _connect(connections, point.text("constituent-cpd-id", link), network_of[link])
    return connections


def _connect(connections: dict[str, str], point: str, network: str) -> None:
    """Record a connection. PLA's descriptors may put one point on several links."""
    taken = connections.get(point, network) != network
    connections[f"{point}_{network}" if taken else point] = network
