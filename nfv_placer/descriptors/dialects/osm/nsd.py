"""An OSM NSD of either form. Each VNF is named by its member index, as OSM names it."""

from collections.abc import Iterator, Mapping
from itertools import islice

from nfv_placer.descriptors.dialects.builder import MAX_NESTING, VendorBuilder
from nfv_placer.descriptors.dialects.graph import ForwardingPath, PathPosition, VendorNetwork
from nfv_placer.descriptors.dialects.osm import common
from nfv_placer.descriptors.dialects.osm.common import NsdContext, OsmCatalogue, by_id, referred_to
from nfv_placer.descriptors.dialects.osm.parameters import vim_account_pins
from nfv_placer.descriptors.dialects.osm.vnfd import add_vnf
from nfv_placer.documents import Table, plain
from nfv_placer.documents.limits import require_at_most
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.policies import Target
from nfv_placer.model.service import Vnf


def is_legacy(descriptor: Table) -> bool:
    older = {"constituent-vnfd", "vld", "connection-point", "mgmt-interface", "short-name"}
    return "df" not in descriptor and bool(descriptor.keys() & older)


def nested_ids(nsd: Table) -> list[str]:
    flavours = nsd.sequence("df").tables()
    profiles = [each for flavour in flavours for each in flavour.sequence("ns-profile").tables()]
    return [*nsd.texts("nested-nsd-id"), *(profile.text("nsd-id") for profile in profiles)]


def read_nsd(builder: VendorBuilder, nsd: Table, catalogue: OsmCatalogue) -> None:
    builder.details |= {"descriptor_id": nsd.text("id"), "document": plain(nsd)}
    if designer := nsd.text("designer", None) or nsd.text("vendor", None):
        builder.details["designer"] = designer
    if version := nsd.text("version", None):
        builder.details["version"] = version
    if is_legacy(nsd):
        _read_legacy(builder, nsd, catalogue)
    else:
        _read_sol006(NsdContext(builder), nsd, catalogue, Table(), {})


def _read_legacy(builder: VendorBuilder, nsd: Table, catalogue: OsmCatalogue) -> None:
    members = common.by_id(nsd, "constituent-vnfd", "member-vnf-index")
    connections: dict[str, dict[str, str]] = {name: {} for name in members}
    for name, link in common.by_id(nsd, "vld").items():
        network = _network(builder, name, link)
        builder.add_network(network, plain(link))
        network.mbps = link.mbps("root-bandwidth", 0.0, bare="bps")
        network.leaf_mbps = link.mbps("leaf-bandwidth", 0.0, bare="bps")
        for end in link.sequence("vnfd-connection-point-ref").tables():
            common.referred_to(members, end, "member-vnf-index-ref")
            point = end.text("vnfd-connection-point-ref", name)
            _connect(connections[end.text("member-vnf-index-ref")], point, name)
    for name, member in members.items():
        add_vnf(
            builder, name, member, catalogue.vnfd(member.text("vnfd-id-ref")), connections[name]
        )
        builder.locations += vim_account_pins(name, member)
    placed = {name: Target(name) for name in members}
    common.add_placement_groups(builder, nsd, "", "member-vnf-index-ref", placed)
    _add_paths(NsdContext(builder), nsd)


def _read_sol006(
    scope: NsdContext, nsd: Table, catalogue: OsmCatalogue, own: Table, outside: Mapping[str, str]
) -> None:
    """`own` is a nested service's profile, and `outside` the outer network at each access point."""
    builder, prefix = scope.builder, scope.prefix
    owner = prefix[:-1] or "the service"
    flavour = common.chosen_flavour(builder, nsd, owner, own.text("ns-df-id", None))
    stated = own.text("instantiation-level-id", None)
    level = common.chosen_level(builder, flavour, "ns-instantiation-level", owner, stated)
    if not prefix:
        builder.flavour.lock_if_used()
        builder.level.lock_if_used()
    points = common.by_id(nsd, "sapd")
    exposed = {
        points.get(point, Table()).text("virtual-link-desc", ""): network
        for point, network in outside.items()
    }
    network_of = _add_links(scope, nsd, flavour, exposed)
    profiles: list[tuple[Table, list[Target]]] = []
    for kind in "vnf", "ns":
        counts = common.by_id(level, f"{kind}-to-level-mapping", f"{kind}-profile-id")
        for key, profile in common.by_id(flavour, f"{kind}-profile").items():
            name, before = prefix + key, len(builder.vnfs)
            minimum = profile.integer("min-number-of-instances", 1) or 1
            count = (
                counts.get(key, Table()).integer("number-of-instances", minimum) * scope.instances
            )
            connections = _connections(profile, network_of)
            if not count:
                builder.warn(
                    profile.origin, f"{name} is not placed: the level has no instance of it"
                )
            elif kind == "ns":
                inner = NsdContext(builder, f"{name}.", count, (*scope.stack, nsd.text("id")))
                _add_nested(inner, profile, catalogue, connections)
            else:
                identifier = profile.text("vnfd-id")
                for point, network in outside.items():
                    behind = points.get(point, Table()).table("vnf")
                    if behind.text("vnfd-id", None) == identifier:
                        _connect(connections, behind.text("ext-cpd-id", point), network)
                add_vnf(builder, name, profile, catalogue.vnfd(identifier), connections, count)
                builder.locations += vim_account_pins(name, profile)
            added = islice(reversed(builder.vnfs), len(builder.vnfs) - before)
            whole = name if kind == "ns" else None
            profiles.append((profile, [Target(each, None, whole) for each in added][::-1]))
    for key, profile in common.by_id(flavour, "pnf-profile").items():
        joined = _connections(profile, network_of).values()
        builder.add_pnf(prefix + key, joined, profile.origin, catalogue.overlay_nodes)
    profiles += [(each, []) for each in common.by_id(flavour, "virtual-link-profile").values()]
    common.add_groups(builder, flavour, prefix, profiles)
    _add_paths(scope, nsd)


def _add_nested(
    scope: NsdContext, profile: Table, catalogue: OsmCatalogue, connections: dict[str, str]
) -> None:
    builder, name, identifier = scope.builder, scope.prefix[:-1], profile.text("nsd-id")
    if identifier in scope.stack:
        raise InputError(f"{name}: the service contains itself", profile.origin)
    require_at_most(len(scope.stack), MAX_NESTING, "nested services", profile.origin)
    builder.count_nested(profile.origin)
    nsd = catalogue.nsd(identifier)
    if nsd is None or is_legacy(nsd):
        text = f"no SOL006 NSD was found for the nested service {name}, so it stands as one VNF"
        builder.warn(profile.origin, text)
        builder.add_vnf(Vnf(name, origin=profile.origin), {"connections": connections})
        return
    points = common.by_id(nsd, "sapd")
    for point, network in connections.items():
        if not points.get(point, Table()).keys() & {"virtual-link-desc", "vnf"}:
            text = f"{name} is not joined to {network}: no link or VNF is behind its '{point}'"
            builder.warn(profile.origin, text)
    _read_sol006(scope, nsd, catalogue, profile, connections)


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


def _add_links(
    scope: NsdContext, nsd: Table, flavour: Table, outer: dict[str, str]
) -> dict[str, str]:
    """Returns the network by each name for it: OSM uses its id, and ETSI that of its profile.

    The links of a nested service that are in `outer` are those networks of the outer one.
    """
    builder, links = scope.builder, common.by_id(nsd, "virtual-link-desc")
    network_of = {name: outer.get(name, scope.prefix + name) for name in links}
    for name, link in links.items():
        network = _network(builder, network_of[name], link)
        if name in outer:
            builder.networks[network.name].merge(network)
        else:
            builder.add_network(network, plain(link))
    profiles, by_profile = {}, {}
    for name, profile in common.by_id(flavour, "virtual-link-profile").items():
        common.referred_to(links, profile, "virtual-link-desc-id")
        described = profile.text("virtual-link-desc-id", name)
        by_profile[name] = network_of.get(described, scope.prefix + described)
        profiles[described] = profile
    for name, link in links.items():
        profile = profiles.get(name, Table())
        offered = common.by_id(link, "df")
        chosen = offered.get(profile.text("flavour-id", "")) or next(iter(offered.values()), link)
        qos, minimum = chosen.table("qos"), profile.table("min-bitrate-requirements")
        builder.warn_unchecked(name, qos, ["packet-loss-ratio"])
        # The YANG model counts in Mbps and ms.
        root, leaf = (minimum.mbps(key, 0.0, bare="Mbps") for key in ("root", "leaf"))
        latency, jitter = (
            qos.ms(key, None, bare="ms") for key in ("latency", "packet-delay-variation")
        )
        demands = VendorNetwork(name, link.origin, root, leaf, latency, jitter)
        builder.networks[network_of[name]].merge(demands)
    return network_of | by_profile


def _network(builder: VendorBuilder, name: str, link: Table) -> VendorNetwork:
    network = VendorNetwork(name, link.origin, management=link.flag("mgmt-network", False))
    for constraint in link.sequence("link-constraint").tables():
        limit = constraint.ms("value", bare="ms")
        if constraint.choice("constraint-type", ("latency", "jitter")) == "latency":
            network.merge(VendorNetwork(name, link.origin, max_latency_ms=limit))
        else:
            network.merge(VendorNetwork(name, link.origin, max_jitter_ms=limit))
    builder.warn_unchecked(name, link, ["provider-network"])
    return network


def _connect(connections: dict[str, str], point: str, network: str) -> None:
    """PLA's descriptors put one connection point on several links."""
    taken = connections.get(point, network) != network
    connections[f"{point}_{network}" if taken else point] = network


_MEMBER = "constituent-base-element-id"


def _add_paths(scope: NsdContext, nsd: Table) -> None:
    for graph in nsd.sequence("vnffgd").tables():
        for path in graph.sequence("rsp").tables():
            hops = _sorted_by_order(path, "vnfd-connection-point-ref")
            _add_path(
                scope, path, [_position(scope, path, hop, "member-vnf-index-ref") for hop in hops]
            )
        for path in graph.sequence("nfpd").tables():
            before = len(scope.builder.paths)
            # OSM's positions are whole paths, one for each classifier; ETSI's are the steps of one.
            for position in path.sequence("position-desc-id").tables():
                if "cp-profile-id" in position:
                    _add_path(scope, path, list(_profiled_hops(scope, path, position)))
            if len(scope.builder.paths) == before:
                _add_path(scope, path, list(_etsi_steps(scope, graph, path)))
        if not graph.get("rsp") and not graph.get("nfpd"):
            scope.builder.warn(
                graph.origin, "this forwarding graph has no path, so it is not applied"
            )


def _profiled_hops(scope: NsdContext, path: Table, position: Table) -> Iterator[PathPosition]:
    for profile in position.sequence("cp-profile-id").tables():
        for element in _sorted_by_order(profile, "constituent-profile-elements"):
            yield _position(scope, path, element, _MEMBER)


def _etsi_steps(scope: NsdContext, graph: Table, path: Table) -> Iterator[PathPosition]:
    elements = by_id(graph, "nfp-position-element")
    for position in (path.sequence("position-desc") or path.sequence("position-desc-id")).tables():
        vnfs = []
        for element in referred_to(elements, position, "nfp-position-element-id"):
            described = element.table("desc")
            pnf = scope.prefix + described.table("pnf-profile").text("pnf-profile-id", "")
            if profile := described.table("vnf-profile"):
                vnfs.append(_member(scope, path, profile, "vnf-profile-id"))
            elif pnf in scope.builder.endpoints:
                vnfs.append(pnf)
            else:
                text = f"{path.text('id')} passes over {element.text('id')}, which is not a VNF"
                scope.builder.warn(element.origin, text)
        if vnfs:
            balanced = position.text("forwarding-behaviour", "").endswith("lb")
            yield PathPosition(tuple(dict.fromkeys(vnfs)), balanced)


def _sorted_by_order(table: Table, key: str) -> list[Table]:
    return sorted(table.sequence(key).tables(), key=lambda entry: entry.integer("order", 0))


def _member(scope: NsdContext, path: Table, hop: Table, key: str) -> str:
    return scope.builder.require_vnf(
        scope.prefix + hop.text(key), path.text("id"), hop.origin_of(key)
    )


def _position(scope: NsdContext, path: Table, hop: Table, key: str) -> PathPosition:
    return PathPosition((_member(scope, path, hop, key),))


def _add_path(scope: NsdContext, path: Table, positions: list[PathPosition]) -> None:
    name = scope.prefix + path.text("id")
    if any(earlier.name == name for earlier in scope.builder.paths):
        name = f"{name}_{len(scope.builder.paths) + 1}"
    if not positions:
        scope.builder.warn(path.origin, f"{name} is not applied: it passes no VNF")
    scope.builder.paths.append(ForwardingPath(name, positions, path.origin))
