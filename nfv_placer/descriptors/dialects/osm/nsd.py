"""Reads an OSM NSD of either form. As in OSM, a VNF's name is its member index."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.graph import VendorNetwork
from nfv_placer.descriptors.dialects.osm import keys
from nfv_placer.descriptors.dialects.osm.common import (
    OsmCatalogue,
    add_groups,
    add_placement_groups,
    by_id,
    flavour_and_level,
    referred_to,
)
from nfv_placer.descriptors.dialects.osm.networks import (
    add_security_groups,
    ip_profile_of,
    link_settings,
)
from nfv_placer.descriptors.dialects.osm.parameters import LIMIT_FIELDS, vim_account_pins
from nfv_placer.descriptors.dialects.osm.paths import PathReader
from nfv_placer.descriptors.dialects.osm.ports import external_points
from nfv_placer.descriptors.dialects.osm.vnfd import add_vnf
from nfv_placer.descriptors.vendor import VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vnf

_BEHIND_A_POINT = {"virtual-link-desc", "vnf", "vld-id-ref", "member-vnf-index-ref"}
# A connection point, its network, and the entry that joins them.
_End = tuple[str, str, Table]


class _Link(NamedTuple):
    """A link's network, with its legacy IP profile and its SOL006 profile."""

    network: str
    ip_profile: Table
    profile: Table


def is_legacy(descriptor: Table) -> bool:
    """Whether an NSD or a VNFD is in the form that OSM used before SOL006."""
    legacy_keys = {"constituent-vnfd", "vld", "connection-point", "mgmt-interface", "short-name"}
    return "df" not in descriptor and bool(descriptor.keys() & legacy_keys)


def nested_ids(nsd: Table) -> list[str]:
    """The ids of the NSDs that this one contains."""
    flavours = nsd.sequence("df").tables()
    profiles = [each for flavour in flavours for each in flavour.sequence("ns-profile").tables()]
    return [*nsd.texts("nested-nsd-id"), *(profile.text("nsd-id") for profile in profiles)]


def keep_identity(builder: VendorBuilder, top: Table) -> None:
    """Keep the top NSD or slice template for the fragments."""
    builder.details |= {"descriptor_id": top.text("id"), "document": plain(top)}
    designer = top.text("designer", None) or top.text("vendor", None)
    builder.details |= non_empty(designer=designer, version=top.text("version", None))


def network_of_link(name: str, link: Table) -> VendorNetwork:
    """A virtual link, with the bitrates and limits that its own entry states."""
    network = VendorNetwork(name, link.origin, management=link.flag("mgmt-network", False))
    network.mbps = link.mbps("root-bandwidth", 0.0, bare="bps")
    network.leaf_mbps = link.mbps("leaf-bandwidth", 0.0, bare="bps")
    for constraint in link.sequence("link-constraint").tables():
        field = LIMIT_FIELDS[constraint.choice("constraint-type", LIMIT_FIELDS)]
        limit: dict[str, Any] = {field: constraint.ms("value", bare="ms")}
        network.merge(VendorNetwork(name, link.origin, **limit))
    return network


@dataclass
class NsdReader:
    """Reads one NSD.

    A nested one, or a slice's subnet, has a `prefix` for its names. A nested one also has a `stack`
    of the outer NSDs' ids.
    """

    builder: VendorBuilder
    catalogue: OsmCatalogue
    nsd: Table
    prefix: str = ""
    instances: int = 1
    stack: tuple[str, ...] = ()

    def read(self, own: Table, outside: Mapping[str, str]) -> None:
        """`own` is a nested NSD's profile. `outside` maps its access points to outer networks."""
        builder, nsd, before = self.builder, self.nsd, len(self.builder.vnfs)
        builder.account(nsd.text("id"), nsd, keys.NSD)
        links = (self._read_legacy if is_legacy(nsd) else self._read_sol006)(own, outside)
        PathReader(builder, nsd, self.prefix).read()
        added = islice(reversed(builder.vnfs.values()), len(builder.vnfs) - before)
        vdus = [vdu for vnf in added for vdu in vnf.vendor.get("vdus", {}).values()]
        for link in links:
            add_security_groups((port for vdu in vdus for port in vdu["ports"]), *link)
        pairs = (pair.text("key", None) for pair in nsd.sequence("key-pair").tables())
        if ssh_keys := list(filter(None, pairs)):
            for vdu in vdus:
                vdu["ssh_keys"] = [*vdu.get("ssh_keys", ()), *ssh_keys]

    def _read_legacy(self, own: Table, outside: Mapping[str, str]) -> list[_Link]:
        members = by_id(self.nsd, "constituent-vnfd", "member-vnf-index")
        ends: dict[str, list[_End]] = {name: [] for name in members}
        exposed = {}
        for label, point, network in self._access_points(own, outside):
            exposed[point.text("vld-id-ref", "")] = network
            for _ in referred_to(members, point, "member-vnf-index-ref"):
                port = point.text("vnfd-connection-point-ref", label)
                ends[point.text("member-vnf-index-ref")].append((port, network, point))
        links = []
        for name, link in by_id(self.nsd, "vld").items():
            links.append(added := self._add_link(name, link, Table(), exposed))
            for end in link.sequence("vnfd-connection-point-ref").tables():
                referred_to(members, end, "member-vnf-index-ref")
                port = end.text("vnfd-connection-point-ref", name)
                ends[end.text("member-vnf-index-ref")].append((port, added.network, end))
        for name, member in members.items():
            self._add_vnf(name, member, "vnfd-id-ref", ends[name], 1)
        placed = {name: Target(self.prefix + name) for name in members}
        add_placement_groups(self.builder, self.nsd, self.prefix, "member-vnf-index-ref", placed)
        return links

    def _access_points(
        self, own: Table, outside: Mapping[str, str]
    ) -> list[tuple[str, Table, str]]:
        """The name, the definition and the outer network of each point that is joined."""
        listed = (self.nsd.sequence("sapd") or self.nsd.sequence("connection-point")).tables()
        defined = {point.text(key, None): point for point in listed for key in ("name", "id")}
        points = [(name, defined.get(name, Table()), outside[name]) for name in outside]
        for name, point, network in points:
            if not point.keys() & _BEHIND_A_POINT:
                text = f"is not joined to {network}: no link or VNF is behind its '{name}'"
                self.builder.ignore(own.origin, f"{self.prefix[:-1]} {text}")
        return points

    def _read_sol006(self, own: Table, outside: Mapping[str, str]) -> list[_Link]:
        builder, prefix = self.builder, self.prefix
        owner = prefix[:-1] or "the service"
        flavour, level = flavour_and_level(builder, self.nsd, owner, own, is_nsd=True)
        builder.account(self.nsd.text("id"), flavour, keys.NS_FLAVOUR)
        if not prefix:
            builder.flavour.lock_if_used()
            builder.level.lock_if_used()
        points = self._access_points(own, outside)
        exposed = {point.text("virtual-link-desc", ""): network for _, point, network in points}
        network_of, links = self._add_links(flavour, exposed)
        profiles: list[tuple[Table, list[Target]]] = []
        for kind in "vnf", "ns":
            levels = by_id(level, f"{kind}-to-level-mapping", f"{kind}-profile-id")
            for key, profile in by_id(flavour, f"{kind}-profile").items():
                name, before = prefix + key, len(builder.vnfs)
                count = profile.integer("min-number-of-instances", 1) or 1
                count = levels.get(key, Table()).integer("number-of-instances", count)
                ends = _ends(profile, network_of)
                if not count:
                    text = f"{name} is not placed: the level has no instance of it"
                    builder.warn(profile.origin, text)
                elif kind == "ns":
                    self._add_nested(name, profile, _connections(ends), count)
                else:
                    for label, point, network in points:
                        if point.table("vnf").text("vnfd-id", None) == profile.text("vnfd-id"):
                            port = point.table("vnf").text("ext-cpd-id", label)
                            ends.append((port, network, point))
                    self._add_vnf(key, profile, "vnfd-id", ends, count)
                added = islice(reversed(builder.vnfs), len(builder.vnfs) - before)
                whole = name if kind == "ns" else None
                profiles.append((profile, [Target(each, None, whole) for each in added][::-1]))
        for key, profile in by_id(flavour, "pnf-profile").items():
            joined = _connections(_ends(profile, network_of))
            builder.add_pnf(prefix + key, joined.values(), profile.origin)
        profiles += [(each, []) for each in by_id(flavour, "virtual-link-profile").values()]
        add_groups(builder, flavour, prefix, profiles)
        return links

    def _add_vnf(self, index: str, member: Table, key: str, ends: list[_End], count: int) -> None:
        name, vnfd = self.prefix + index, self.catalogue.find("vnfd", member.text(key))
        details = VnfDetails(connections=_connections(ends))
        # A nested service's member has no index in the outer NSD.
        if not self.stack:
            details["member_index"] = index
        fixed = {point: entry for point, _, entry in ends if entry.get("ip-address")}
        add_vnf(self.builder, name, member, vnfd, details, count * self.instances, fixed)
        known = external_points(vnfd[0]) if vnfd else {}
        for point, network, entry in ends:
            if known and point not in known:
                text = f"{name} has no connection point '{point}' for {network}"
                self.builder.warn(entry.origin, text + did_you_mean(point, known))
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
        inner = replace(self, nsd=nsd, prefix=f"{name}.", stack=stack)
        inner.instances *= count
        inner.read(profile, joined)

    def _add_links(
        self, flavour: Table, outer: dict[str, str]
    ) -> tuple[dict[str, str], list[_Link]]:
        """Add the virtual links.

        Returns each network by its link's id, which OSM uses, and by its profile's, as in ETSI;
        and the links.
        """
        links = by_id(self.nsd, "virtual-link-desc")
        network_of = {name: outer.get(name, self.prefix + name) for name in links}
        profiles, by_profile, added = {}, {}, []
        for name, profile in by_id(flavour, "virtual-link-profile").items():
            referred_to(links, profile, "virtual-link-desc-id")
            described = profile.text("virtual-link-desc-id", name)
            by_profile[name] = network_of.get(described, self.prefix + described)
            profiles[described] = profile
        for name, link in links.items():
            profile, offered = profiles.get(name, Table()), by_id(link, "df")
            added.append(self._add_link(name, link, profile, outer))
            first = next(iter(offered.values()), link)
            qos = offered.get(profile.text("flavour-id", ""), first).table("qos")
            rates = profile.table("min-bitrate-requirements")
            # The YANG model uses Mbps and ms.
            mbps = [rates.mbps(key, 0.0, bare="Mbps") for key in ("root", "leaf")]
            ms = [qos.ms(key, None, bare="ms") for key in ("latency", "packet-delay-variation")]
            needs = VendorNetwork(name, link.origin, mbps[0], mbps[1], ms[0], ms[1])
            self.builder.networks[network_of[name]].merge(needs)
        return network_of | by_profile, added

    def _add_link(self, key: str, link: Table, profile: Table, outer: dict[str, str]) -> _Link:
        """Add a link. One in `outer` is merged into that network, whose own settings prevail."""
        builder, name = self.builder, outer.get(key, self.prefix + key)
        ip_profile = ip_profile_of(builder.ignore, self.nsd, link)
        settings = link_settings(builder.ignore, link, ip_profile, profile)
        if key in outer:
            builder.networks[name].merge(network_of_link(name, link))
            known = builder.details.setdefault("network_settings", {})
            known[name] = settings | known.get(name, {})
        else:
            builder.add_network(network_of_link(name, link), link, settings)
        return _Link(name, ip_profile, profile)


def _ends(profile: Table, network_of: dict[str, str]) -> list[_End]:
    """The connection points that a profile joins to networks."""
    ends = []
    for entry in profile.sequence("virtual-link-connectivity").tables():
        link = entry.text("virtual-link-profile-id")
        referred_to(network_of, entry, "virtual-link-profile-id")
        for point in entry.sequence("constituent-cpd-id").tables() or [Table()]:
            ends.append((point.text("constituent-cpd-id", link), network_of[link], point))
    return ends


def _connections(ends: list[_End]) -> dict[str, str]:
    """The network at each connection point. PLA's descriptors may put one on several links."""
    connections: dict[str, str] = {}
    for point, network, _ in ends:
        taken = connections.get(point, network) != network
        connections[f"{point}_{network}" if taken else point] = network
    return connections
