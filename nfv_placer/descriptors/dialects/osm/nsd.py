"""An OSM NSD of either form. Each VNF is named by its member index, as OSM names it."""

from collections.abc import Mapping
from itertools import islice

from nfv_placer.descriptors.dialects.graph import Network
from nfv_placer.descriptors.dialects.osm import parts
from nfv_placer.descriptors.dialects.osm.catalogue import Catalogue
from nfv_placer.descriptors.dialects.osm.launch import pin_of
from nfv_placer.descriptors.dialects.osm.parts import Scope
from nfv_placer.descriptors.dialects.osm.paths import add_paths
from nfv_placer.descriptors.dialects.osm.vnfd import add_vnf
from nfv_placer.descriptors.dialects.outline import MAX_NESTING, Outline
from nfv_placer.documents import Table, plain
from nfv_placer.documents.limits import require_at_most
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vnf


def is_older(descriptor: Table) -> bool:
    older = {"constituent-vnfd", "vld", "connection-point", "mgmt-interface", "short-name"}
    return "df" not in descriptor and bool(descriptor.keys() & older)


def nested_in(nsd: Table) -> list[str]:
    flavours = nsd.sequence("df").tables()
    profiles = [each for flavour in flavours for each in flavour.sequence("ns-profile").tables()]
    return [*nsd.texts("nested-nsd-id"), *(profile.text("nsd-id") for profile in profiles)]


def read_nsd(outline: Outline, nsd: Table, catalogue: Catalogue) -> None:
    outline.details |= {"descriptor_id": nsd.text("id"), "document": plain(nsd)}
    if designer := nsd.text("designer", None) or nsd.text("vendor", None):
        outline.details["designer"] = designer
    if version := nsd.text("version", None):
        outline.details["version"] = version
    if is_older(nsd):
        _older(outline, nsd, catalogue)
    else:
        _sol006(Scope(outline), nsd, catalogue, Table(), {})


def _older(outline: Outline, nsd: Table, catalogue: Catalogue) -> None:
    members = parts.by_id(nsd, "constituent-vnfd", "member-vnf-index")
    connections: dict[str, dict[str, str]] = {name: {} for name in members}
    for name, link in parts.by_id(nsd, "vld").items():
        network = _network(outline, name, link)
        outline.add_network(network, plain(link))
        network.mbps = link.mbps("root-bandwidth", 0.0, bare="bps")
        network.leaf_mbps = link.mbps("leaf-bandwidth", 0.0, bare="bps")
        for end in link.sequence("vnfd-connection-point-ref").tables():
            parts.referred_to(members, end, "member-vnf-index-ref")
            point = end.text("vnfd-connection-point-ref", name)
            _connect(connections[end.text("member-vnf-index-ref")], point, name)
    for name, member in members.items():
        add_vnf(
            outline, name, member, catalogue.vnfd(member.text("vnfd-id-ref")), connections[name]
        )
        outline.locations += pin_of(name, member)
    placed = {name: Target(name) for name in members}
    parts.add_placement_groups(outline, nsd, "", "member-vnf-index-ref", placed)
    add_paths(Scope(outline), nsd)


def _sol006(
    scope: Scope, nsd: Table, catalogue: Catalogue, own: Table, outside: Mapping[str, str]
) -> None:
    """`own` is a nested service's profile, and `outside` the outer network at each access point."""
    outline, prefix = scope.outline, scope.prefix
    owner = prefix[:-1] or "the service"
    flavour = parts.chosen_flavour(outline, nsd, owner, own.text("ns-df-id", None))
    stated = own.text("instantiation-level-id", None)
    level = parts.chosen_level(outline, flavour, "ns-instantiation-level", owner, stated)
    if not prefix:
        outline.flavour.close_if_taken()
        outline.level.close_if_taken()
    points = parts.by_id(nsd, "sapd")
    exposed = {
        points.get(point, Table()).text("virtual-link-desc", ""): network
        for point, network in outside.items()
    }
    network_of = _add_links(scope, nsd, flavour, exposed)
    profiles: list[tuple[Table, list[Target]]] = []
    for kind in "vnf", "ns":
        counts = parts.by_id(level, f"{kind}-to-level-mapping", f"{kind}-profile-id")
        for key, profile in parts.by_id(flavour, f"{kind}-profile").items():
            name, before = prefix + key, len(outline.vnfs)
            least = profile.integer("min-number-of-instances", 1) or 1
            count = counts.get(key, Table()).integer("number-of-instances", least) * scope.instances
            connections = _connections(profile, network_of)
            if not count:
                outline.warn(
                    profile.origin, f"{name} is not placed: the level has no instance of it"
                )
            elif kind == "ns":
                inner = Scope(outline, f"{name}.", count, (*scope.trail, nsd.text("id")))
                _add_nested(inner, profile, catalogue, connections)
            else:
                identifier = profile.text("vnfd-id")
                for point, network in outside.items():
                    behind = points.get(point, Table()).table("vnf")
                    if behind.text("vnfd-id", None) == identifier:
                        _connect(connections, behind.text("ext-cpd-id", point), network)
                add_vnf(outline, name, profile, catalogue.vnfd(identifier), connections, count)
                outline.locations += pin_of(name, profile)
            added = islice(reversed(outline.vnfs), len(outline.vnfs) - before)
            whole = name if kind == "ns" else None
            profiles.append((profile, [Target(each, None, whole) for each in added][::-1]))
    for key, profile in parts.by_id(flavour, "pnf-profile").items():
        joined = _connections(profile, network_of).values()
        outline.add_pnf(prefix + key, joined, profile.origin, catalogue.overlaid)
    profiles += [(each, []) for each in parts.by_id(flavour, "virtual-link-profile").values()]
    parts.add_groups(outline, flavour, prefix, profiles)
    add_paths(scope, nsd)


def _add_nested(
    scope: Scope, profile: Table, catalogue: Catalogue, connections: dict[str, str]
) -> None:
    outline, name, identifier = scope.outline, scope.prefix[:-1], profile.text("nsd-id")
    if identifier in scope.trail:
        raise InputError(f"{name}: the service contains itself", profile.origin)
    require_at_most(len(scope.trail), MAX_NESTING, "nested services", profile.origin)
    outline.count_nested(profile.origin)
    nsd = catalogue.nsd(identifier)
    if nsd is None or is_older(nsd):
        text = f"no SOL006 NSD was found for the nested service {name}, so it stands as one VNF"
        outline.warn(profile.origin, text)
        outline.add_vnf(Vnf(name, origin=profile.origin), {"connections": connections})
        return
    points = parts.by_id(nsd, "sapd")
    for point, network in connections.items():
        if not points.get(point, Table()).keys() & {"virtual-link-desc", "vnf"}:
            text = f"{name} is not joined to {network}: no link or VNF is behind its '{point}'"
            outline.warn(profile.origin, text)
    _sol006(scope, nsd, catalogue, profile, connections)


def _connections(profile: Table, network_of: dict[str, str]) -> dict[str, str]:
    connections: dict[str, str] = {}
    for entry in profile.sequence("virtual-link-connectivity").tables():
        link = entry.text("virtual-link-profile-id")
        if link not in network_of:
            cause = f"there is no '{link}'{did_you_mean(link, network_of)}"
            raise entry.error("virtual-link-profile-id", cause)
        for point in entry.sequence("constituent-cpd-id").tables() or [Table()]:
            _connect(connections, point.text("constituent-cpd-id", link), network_of[link])
    return connections


def _add_links(scope: Scope, nsd: Table, flavour: Table, outer: dict[str, str]) -> dict[str, str]:
    """Returns the network by each name for it: OSM uses its id, and ETSI that of its profile.

    The links of a nested service that are in `outer` are those networks of the outer one.
    """
    outline, links = scope.outline, parts.by_id(nsd, "virtual-link-desc")
    network_of = {name: outer.get(name, scope.prefix + name) for name in links}
    for name, link in links.items():
        network = _network(outline, network_of[name], link)
        if name in outer:
            outline.networks[network.name].absorb(network)
        else:
            outline.add_network(network, plain(link))
    profiles, by_profile = {}, {}
    for name, profile in parts.by_id(flavour, "virtual-link-profile").items():
        parts.referred_to(links, profile, "virtual-link-desc-id")
        described = profile.text("virtual-link-desc-id", name)
        by_profile[name] = network_of.get(described, scope.prefix + described)
        profiles[described] = profile
    for name, link in links.items():
        profile = profiles.get(name, Table())
        offered = parts.by_id(link, "df")
        chosen = offered.get(profile.text("flavour-id", "")) or next(iter(offered.values()), link)
        qos, least = chosen.table("qos"), profile.table("min-bitrate-requirements")
        outline.leave_to_vim(name, qos, ["packet-loss-ratio"])
        # The YANG model counts in Mbps and ms.
        root, leaf = (least.mbps(key, 0.0, bare="Mbps") for key in ("root", "leaf"))
        latency, jitter = (
            qos.ms(key, None, bare="ms") for key in ("latency", "packet-delay-variation")
        )
        demands = Network(name, link.origin, root, leaf, latency, jitter)
        outline.networks[network_of[name]].absorb(demands)
    return network_of | by_profile


def _network(outline: Outline, name: str, link: Table) -> Network:
    network = Network(name, link.origin, management=link.flag("mgmt-network", False))
    for constraint in link.sequence("link-constraint").tables():
        limit = constraint.ms("value", bare="ms")
        if constraint.choice("constraint-type", ("latency", "jitter")) == "latency":
            network.absorb(Network(name, link.origin, max_latency_ms=limit))
        else:
            network.absorb(Network(name, link.origin, max_jitter_ms=limit))
    outline.leave_to_vim(name, link, ["provider-network"])
    return network


def _connect(connections: dict[str, str], point: str, network: str) -> None:
    """PLA's descriptors put one connection point on several links."""
    taken = connections.get(point, network) != network
    connections[f"{point}_{network}" if taken else point] = network
