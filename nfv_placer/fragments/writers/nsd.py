"""Writes a fragment as an ETSI SOL001 network service descriptor (NSD).

Information that SOL001 has no field for goes into types that the file defines itself, so the file
depends only on ETSI's type files.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from nfv_placer.fragments.fragment import (
    ChainSegment,
    Fragment,
    MemberVnf,
    ServerSpec,
    SiteLink,
    SiteRule,
)
from nfv_placer.fragments.names import UniqueNames
from nfv_placer.fragments.serialisation import as_yaml, non_empty, round_float
from nfv_placer.fragments.writers import sol001
from nfv_placer.fragments.writers.sol001 import ETSI, TYPE_PREFIX
from nfv_placer.model.resources import Resources

_VENDOR_KEYS = ("managers", "member_index", "scripts", "configuration", "vdus", "network_settings")


def render(fragment: Fragment) -> bytes:
    """The fragment's NSD as YAML."""
    topology = _NsdTopology(fragment)
    policies = [
        {topology.claim(name): policy} for name, policy in _policies(fragment, topology.paths)
    ]
    used = {each["type"] for each in topology.nodes.values()}
    used |= {each["type"] for policy in policies for each in policy.values()}
    node_types = {
        name: definition
        for name, definition in sol001.NODE_TYPES.items()
        if name in used or name == f"{TYPE_PREFIX}.VNF"
    }
    if any(member.size.named for member in fragment.members.values()):
        vnf_type = node_types[f"{TYPE_PREFIX}.VNF"]
        properties = vnf_type["properties"] | {"resources": {"type": "map", "required": False}}
        node_types[f"{TYPE_PREFIX}.VNF"] = vnf_type | {"properties": properties}
    document = non_empty(
        tosca_definitions_version=sol001.TOSCA_VERSION,
        description=fragment.description,
        metadata={
            "template_name": fragment.name,
            "template_author": sol001.AUTHOR,
            "template_version": "1.0",
            "service": fragment.service,
            "site": fragment.site.name,
        },
        imports=[sol001.COMMON_TYPES, sol001.VNFD_TYPES, sol001.NSD_TYPES],
        topology_template=non_empty(
            node_templates=topology.nodes, groups=topology.groups, policies=policies
        ),
        node_types=node_types | topology.vnf_types,
        policy_types={name: each for name, each in sol001.POLICY_TYPES.items() if name in used},
    )
    return as_yaml(document)


class _NsdTopology:
    """Builds the node templates, with their groups and VNF types."""

    def __init__(self, fragment: Fragment) -> None:
        self.fragment = fragment
        self.nodes: dict[str, dict[str, Any]] = {}
        self.groups: dict[str, Any] = {}
        self.vnf_types: dict[str, Any] = {}
        self.paths: list[str] = []
        gateways = [gateway.name for gateway in fragment.gateways]
        taken = [*fragment.members, *fragment.endpoints, *fragment.networks, *gateways]
        self.claim = UniqueNames(taken).claim
        self._instance_names = {each.name: name for name, each in fragment.instances.items()}
        self._forwarders: dict[tuple[str, str], str] = {}
        self.nodes[self.claim("service")] = self._service()
        for member in fragment.members.values():
            self.nodes[member.name] = self._vnf(member)
        for name in fragment.endpoints:
            self.nodes[name] = self._endpoint(name)
        for name, network in fragment.networks.items():
            if network.inside is None:
                self.nodes[name] = sol001.virtual_link(network)
        for name, network_name, peers in fragment.gateways:
            self.nodes[name] = {
                "type": f"{ETSI}.Sap",
                "properties": {
                    "layer_protocols": ["ipv4"],
                    "description": f"Gateway to {', '.join(peer.place for peer in peers)}",
                },
                "requirements": [{"internal_virtual_link": network_name}],
            }
        for segment in fragment.chains:
            self._add_path(segment)

    def _service(self) -> dict[str, Any]:
        fragment, vendor = self.fragment, self.fragment.vendor
        site = fragment.site.name
        return {
            "type": f"{ETSI}.NS",
            "properties": {
                # The vendor's id is not unique: two services may come from one descriptor.
                "descriptor_id": fragment.name,
                "invariant_id": f"{vendor.get('invariant_id') or fragment.service}@{site}",
                "name": fragment.name,
                "designer": vendor.get("designer") or sol001.AUTHOR,
                "version": vendor.get("version") or "1.0",
                "flavour_id": vendor.get("flavour_id") or "default",
            },
        }

    def _vnf(self, member: MemberVnf) -> dict[str, Any]:
        node_type = f"{TYPE_PREFIX}.vnf.{member.name}"
        self.vnf_types[node_type] = non_empty(
            derived_from=f"{TYPE_PREFIX}.VNF",
            requirements=sol001.link_requirements(member.connections),
        )
        copies = sol001.copies(member)
        profile = {"min_number_of_instances": copies, "max_number_of_instances": copies}
        return non_empty(
            type=node_type,
            # `select` tells the orchestrator to find an existing node instead of creating one.
            directives=["select"] if member.uses else None,
            properties=non_empty(
                **sol001.identity(member, self.fragment),
                vnf_profile=non_empty(instantiation_level=sol001.level(member), **profile),
                function=member.function,
                runtime=member.runtime,
                **_size(member.size),
                host=member.host,
                shared_instance=self._instance_names.get(member.name),
                instance=member.uses and member.uses.name,
                instance_held_by=member.uses and member.uses.held_by,
                servers=[_server(server) for server in member.servers],
                vendor=non_empty(**{key: member.vendor.get(key) for key in _VENDOR_KEYS}),
            ),
            requirements=[{name: network} for name, network in member.connections.items()],
        )

    def _endpoint(self, name: str) -> dict[str, Any]:
        links = self.fragment.links
        networks = [link.network for link in links if name in (link.source.node, link.target.node)]
        return _linked(f"{TYPE_PREFIX}.Endpoint", "virtual_link", networks)

    def _add_path(self, segment: ChainSegment) -> None:
        """Add a network forwarding path (NFP), with a position for each gateway and VNF on it."""
        first, last = segment.links[0], segment.links[-1]
        stops: list[tuple[str, list[str]]] = []
        if first.gateway and first.source.port is None:
            stops.append((first.gateway.name, [self._sap_forwarder(first.gateway.name)]))
        for into, out in zip((None, *segment.links), (*segment.links, None), strict=True):
            end = into.target if into else first.source
            if end.port is not None:
                sides = [self._forwarder(end.node, link.network) for link in (into, out) if link]
                stops.append((end.node, list(dict.fromkeys(sides))))
        if last.gateway and last.target.port is None:
            stops.append((last.gateway.name, [self._sap_forwarder(last.gateway.name)]))
        path = self.claim(segment.chain.name)
        positions = []
        for number, (_, sides) in enumerate(stops, 1):
            element = self._add(
                f"{path}_element_{number}", "NfpPositionElement", "profile_element", sides
            )
            positions.append(
                self._add(f"{path}_position_{number}", "NfpPosition", "element", [element])
            )
        self.nodes[path] = _linked(f"{ETSI}.NFP", "nfp_position", positions)
        self.paths.append(path)
        members = [name for name, _ in stops if name in self.fragment.vnfs]
        members += [link.network for link in segment.links]
        self.groups[self.claim(f"{path}_graph")] = {
            "type": "tosca.groups.nfv.VNFFG",
            "properties": {"description": " -> ".join(segment.path)},
            "members": list(dict.fromkeys([path, *members])),
        }

    def _forwarder(self, vnf: str, network: str) -> str:
        """The Forwarding node that SOL001 puts between a VNF on a path and its virtual link."""
        if (vnf, network) not in self._forwarders:
            name = self._add(f"{vnf}_on_{network}", "Forwarding", "virtual_link", [network])
            self._forwarders[vnf, network] = name
            connections = self.fragment.vnfs[vnf].connections
            index = list(connections.values()).index(network)
            self.nodes[vnf]["requirements"][index] = {list(connections)[index]: name}
        return self._forwarders[vnf, network]

    def _sap_forwarder(self, sap: str) -> str:
        """ETSI's Sap has no forwarding capability, so a Forwarding node represents it on a path."""
        if (sap, "") not in self._forwarders:
            [requirement] = self.nodes[sap]["requirements"]
            network = requirement["internal_virtual_link"]
            name = self._add(f"{sap}_forwarding", "Forwarding", "virtual_link", [network])
            self._forwarders[sap, ""] = requirement["internal_virtual_link"] = name
        return self._forwarders[sap, ""]

    def _add(self, wanted: str, kind: str, requirement: str, targets: list[str]) -> str:
        name = self.claim(wanted)
        self.nodes[name] = _linked(f"{ETSI}.{kind}", requirement, targets)
        return name


def _linked(kind: str, requirement: str, targets: list[str]) -> dict[str, Any]:
    return {"type": kind, "requirements": [{requirement: name} for name in targets]}


def _size(size: Resources) -> dict[str, Any]:
    return non_empty(
        cpu=round_float(size.cpu),
        memory_mib=round_float(size.memory_mib),
        storage_mib=round_float(size.storage_mib) or None,
        resources={name: round_float(count) for name, count in size.named.items()},
    )


def _server(server: ServerSpec) -> dict[str, Any]:
    size, demand = _size(server.size), _size(server.demand)
    return non_empty(
        name=server.name,
        vdu=server.vdu,
        **size,
        flavour=server.flavour,
        demand=None if demand == size else demand,
        host=server.host,
        zone=server.zone,
        image=server.image,
        volume_mib=round_float(server.volume_mib) or None,
    )


def _policies(fragment: Fragment, paths: Sequence[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each policy with its preferred name. `paths` has the NFP's name for each chain segment."""
    for link in fragment.links:
        yield f"{link.source.node}_to_{link.target.node}_traffic", _traffic(link)
    for path, segment in zip(paths, fragment.chains, strict=True):
        chain = segment.chain
        properties = non_empty(
            chain=chain.name,
            path=segment.path,
            end_to_end_max_latency_ms=round_float(chain.max_latency_ms),
            end_to_end_max_jitter_ms=round_float(chain.max_jitter_ms),
        )
        yield f"{path}_order", _policy(f"{TYPE_PREFIX}.Chain", [path], properties)
    for name, network in fragment.networks.items():
        if network.shared_by:
            properties = {"members": network.shared_by}
            yield f"{name}_members", _policy(f"{TYPE_PREFIX}.SharedNetwork", [name], properties)
    for each in fragment.vendor.get("dependencies", ()):
        if each["target"] in fragment.vnfs:
            properties = non_empty(source=each["source"], parameters=each.get("parameters"))
            name = f"{each['target']}_needs_{each['source']}"
            yield name, _policy(f"{TYPE_PREFIX}.Dependency", [each["target"]], properties)
    for rule in fragment.rules:
        yield rule.affinity.name, _affinity(rule)


def _policy(kind: str, targets: list[str], properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": kind, "targets": targets, "properties": properties}


def _traffic(link: SiteLink) -> dict[str, Any]:
    # The limits belong in the link's `qos`, but tosca-parser refuses every form of it.
    properties = {"from": link.source.node, "to": link.target.node} | non_empty(
        mbps=round_float(link.routed.mbps),
        max_latency_ms=round_float(link.max_latency_ms),
        max_jitter_ms=round_float(link.max_jitter_ms),
        route=link.routed.route,
        via=link.routed.via,
        gateway=link.gateway and link.gateway.name,
        peer_gateway=link.gateway and link.gateway.peers[0].gateway,
    )
    return _policy(f"{TYPE_PREFIX}.Traffic", [link.network], properties)


def _affinity(rule: SiteRule) -> dict[str, Any]:
    """ETSI's rule if it is equivalent: binding, with no racks, providers, VDUs or options."""
    affinity = rule.affinity
    vnfs = list(dict.fromkeys(target.vnf for target in affinity.targets))
    plain = not any(target.vdu or target.stands_for for target in affinity.targets)
    if plain and not affinity.soft and affinity.scope in sol001.SCOPES:
        kind = "NsAntiAffinityRule" if affinity.apart else "NsAffinityRule"
        scope = sol001.SCOPES[affinity.scope]
        policy = _policy(f"tosca.policies.nfv.{kind}", vnfs, {"scope": scope})
    else:
        members = [non_empty(**target._asdict()) for target in affinity.targets]
        properties = {"scope": affinity.scope, "apart": affinity.apart, "members": members}
        policy = _policy(f"{TYPE_PREFIX}.Affinity", vnfs, properties)
    enforced_by = "vim" if rule.left_to_vim else "plan"
    metadata = non_empty(enforced_by=enforced_by, soft="true" if affinity.soft else None)
    return policy | {"metadata": metadata}
