"""An OSM NSD of either form. Each VNF is named by its member index, as OSM names it."""

from nfv_placer.descriptors.dialects.graph import Network
from nfv_placer.descriptors.dialects.osm import parts
from nfv_placer.descriptors.dialects.osm.catalogue import Catalogue
from nfv_placer.descriptors.dialects.osm.launch import pin_of
from nfv_placer.descriptors.dialects.osm.paths import add_paths
from nfv_placer.descriptors.dialects.osm.vnfd import add_vnf
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.documents import Table, plain
from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.policies import Target


def is_older(descriptor: Table) -> bool:
    older = {"constituent-vnfd", "vld", "connection-point", "mgmt-interface", "short-name"}
    return "df" not in descriptor and bool(descriptor.keys() & older)


def read_nsd(outline: Outline, nsd: Table, catalogue: Catalogue) -> None:
    outline.details |= {"descriptor_id": nsd.text("id"), "document": plain(nsd)}
    if designer := nsd.text("designer", None) or nsd.text("vendor", None):
        outline.details["designer"] = designer
    if version := nsd.text("version", None):
        outline.details["version"] = version
    members = (_older if is_older(nsd) else _sol006)(outline, nsd, catalogue)
    for name, member in members.items():
        outline.locations += pin_of(name, member) if name in outline.vnfs else ()
    add_paths(outline, nsd)


def _older(outline: Outline, nsd: Table, catalogue: Catalogue) -> dict[str, Table]:
    members = parts.by_id(nsd, "constituent-vnfd", "member-vnf-index")
    connections: dict[str, dict[str, str]] = {name: {} for name in members}
    for name, link in parts.by_id(nsd, "vld").items():
        network = _add_network(outline, name, link)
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
    placed = {name: Target(name) for name in members}
    parts.add_placement_groups(outline, nsd, "", "member-vnf-index-ref", placed)
    return members


def _sol006(outline: Outline, nsd: Table, catalogue: Catalogue) -> dict[str, Table]:
    flavour = parts.chosen_flavour(outline, nsd, "the service", None)
    level = parts.chosen_level(outline, flavour, "ns-instantiation-level", "the service", None)
    outline.flavour.close_if_taken()
    outline.level.close_if_taken()
    network_of = _add_links(outline, nsd, flavour)
    members = parts.by_id(flavour, "vnf-profile")
    counts = parts.by_id(level, "vnf-to-level-mapping", "vnf-profile-id")
    for name, member in members.items():
        connections: dict[str, str] = {}
        for entry in member.sequence("virtual-link-connectivity").tables():
            link = entry.text("virtual-link-profile-id")
            if link not in network_of:
                cause = f"there is no '{link}'{did_you_mean(link, network_of)}"
                raise entry.error("virtual-link-profile-id", cause)
            for point in entry.sequence("constituent-cpd-id").tables() or [Table()]:
                _connect(connections, point.text("constituent-cpd-id", link), network_of[link])
        least = member.integer("min-number-of-instances", 1) or 1
        if count := counts.get(name, Table()).integer("number-of-instances", least):
            add_vnf(
                outline, name, member, catalogue.vnfd(member.text("vnfd-id")), connections, count
            )
        else:
            outline.warn(member.origin, f"{name} is not placed: the level has no instance of it")
    links = parts.by_id(flavour, "virtual-link-profile")
    profiles = [(each, [Target(name)] * (name in outline.vnfs)) for name, each in members.items()]
    parts.add_groups(outline, flavour, "", [*profiles, *((each, []) for each in links.values())])
    for key, what in (("ns-profile", "a nested service"), ("pnf-profile", "a physical function")):
        for name, profile in parts.by_id(flavour, key).items():
            outline.warn(profile.origin, f"{name} is {what}, and is not placed")
    return members


def _add_links(outline: Outline, nsd: Table, flavour: Table) -> dict[str, str]:
    """Returns the network by each name for it: OSM uses its id, and ETSI that of its profile."""
    links = parts.by_id(nsd, "virtual-link-desc")
    for name, link in links.items():
        _add_network(outline, name, link)
    network_of = {name: name for name in links}
    profiles = {}
    for name, profile in parts.by_id(flavour, "virtual-link-profile").items():
        parts.referred_to(links, profile, "virtual-link-desc-id")
        network_of[name] = profile.text("virtual-link-desc-id", name)
        profiles[network_of[name]] = profile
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
        outline.networks[name].absorb(Network(name, link.origin, root, leaf, latency, jitter))
    return network_of


def _add_network(outline: Outline, name: str, link: Table) -> Network:
    network = Network(name, link.origin, management=link.flag("mgmt-network", False))
    for constraint in link.sequence("link-constraint").tables():
        limit = constraint.ms("value", bare="ms")
        if constraint.choice("constraint-type", ("latency", "jitter")) == "latency":
            network.absorb(Network(name, link.origin, max_latency_ms=limit))
        else:
            network.absorb(Network(name, link.origin, max_jitter_ms=limit))
    outline.leave_to_vim(name, link, ["provider-network"])
    outline.add_network(network, plain(link))
    return network


def _connect(connections: dict[str, str], point: str, network: str) -> None:
    """PLA's descriptors put one connection point on several links."""
    taken = connections.get(point, network) != network
    connections[f"{point}_{network}" if taken else point] = network
