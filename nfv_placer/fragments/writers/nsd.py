"""A fragment as an ETSI SOL001 network service descriptor.

What SOL001 has no field for goes into types that the file itself defines, so it needs nothing
beside it but ETSI's type files.
"""

from typing import Any

from nfv_placer.fragments.fragment import Fragment, Member, Server, Stretch
from nfv_placer.fragments.names import Namespace
from nfv_placer.fragments.text import as_yaml, figure, stated
from nfv_placer.fragments.writers import nsd_policies, sol001
from nfv_placer.fragments.writers.sol001 import ETSI, OURS
from nfv_placer.model.resources import Resources

_CARRIED = ("managers", "member_index", "scripts", "configuration", "vdus")


def render(fragment: Fragment) -> bytes:
    return as_yaml(document(fragment))


def document(fragment: Fragment) -> dict[str, Any]:
    topology = _Topology(fragment)
    policies = [
        {topology.claim(name): policy}
        for name, policy in nsd_policies.policies(fragment, topology.paths)
    ]
    used = {each["type"] for each in topology.nodes.values()}
    used |= {each["type"] for policy in policies for each in policy.values()}
    node_types = {
        name: definition
        for name, definition in sol001.NODE_TYPES.items()
        if name in used or name == f"{OURS}.VNF"
    }
    if any(member.size.named for member in fragment.members.values()):
        vnf_type = node_types[f"{OURS}.VNF"]
        properties = vnf_type["properties"] | {"resources": {"type": "map", "required": False}}
        node_types[f"{OURS}.VNF"] = vnf_type | {"properties": properties}
    return stated(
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
        topology_template=stated(
            node_templates=topology.nodes, groups=topology.groups, policies=policies
        ),
        node_types=node_types | topology.vnf_types,
        policy_types={name: each for name, each in sol001.POLICY_TYPES.items() if name in used},
    )


class _Topology:
    """The node templates, with the groups and VNF types that go with them."""

    def __init__(self, fragment: Fragment) -> None:
        self.fragment = fragment
        self.nodes: dict[str, dict[str, Any]] = {}
        self.groups: dict[str, Any] = {}
        self.vnf_types: dict[str, Any] = {}
        self.paths: list[str] = []
        gateways = [gateway.name for gateway in fragment.gateways]
        taken = [*fragment.members, *fragment.endpoints, *fragment.networks, *gateways]
        self.claim = Namespace(taken).claim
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
        for stretch in fragment.chains:
            self._add_path(stretch)

    def _service(self) -> dict[str, Any]:
        fragment, vendor = self.fragment, self.fragment.vendor
        site = fragment.site.name
        return {
            "type": f"{ETSI}.NS",
            "properties": {
                # Not the vendor's id, which two services may both have been made from.
                "descriptor_id": fragment.name,
                "invariant_id": f"{vendor.get('invariant_id') or fragment.service}@{site}",
                "name": fragment.name,
                "designer": vendor.get("designer") or sol001.AUTHOR,
                "version": vendor.get("version") or "1.0",
                "flavour_id": vendor.get("flavour_id") or "default",
            },
        }

    def _vnf(self, member: Member) -> dict[str, Any]:
        node_type = sol001.vnf_type(member)
        self.vnf_types[node_type] = stated(
            derived_from=f"{OURS}.VNF", requirements=sol001.link_requirements(member.connections)
        )
        copies = sol001.copies(member)
        profile = {"min_number_of_instances": copies, "max_number_of_instances": copies}
        return stated(
            type=node_type,
            # TOSCA's way to say: find this node, do not create it.
            directives=["select"] if member.uses else None,
            properties=stated(
                **sol001.identity(member, self.fragment),
                vnf_profile=stated(instantiation_level=sol001.level(member), **profile),
                function=member.function,
                runtime=member.runtime,
                **_size(member.size),
                host=member.host,
                shared_instance=self._instance_names.get(member.name),
                instance=member.uses and member.uses.name,
                instance_held_by=member.uses and member.uses.held_by,
                servers=[_server(server) for server in member.servers],
                vendor=stated(**{key: member.vendor.get(key) for key in _CARRIED}),
            ),
            requirements=[{name: network} for name, network in member.connections.items()],
        )

    def _endpoint(self, name: str) -> dict[str, Any]:
        links = [
            each for each in self.fragment.links if name in (each.source.node, each.target.node)
        ]
        return {
            "type": f"{OURS}.Endpoint",
            "requirements": [{"virtual_link": link.network} for link in links],
        }

    def _add_path(self, stretch: Stretch) -> None:
        """An NFP with a position for each gateway and VNF that the traffic meets, in order."""
        first, last = stretch.links[0], stretch.links[-1]
        stops: list[tuple[str, list[str]]] = []
        if first.gateway and first.source.port is None:
            stops.append((first.gateway.name, [self._sap_forwarder(first.gateway.name)]))
        for into, out in zip((None, *stretch.links), (*stretch.links, None), strict=True):
            end = into.target if into else first.source
            if end.port is not None:
                sides = [self._forwarder(end.node, link.network) for link in (into, out) if link]
                stops.append((end.node, list(dict.fromkeys(sides))))
        if last.gateway and last.target.port is None:
            stops.append((last.gateway.name, [self._sap_forwarder(last.gateway.name)]))
        path = self.claim(stretch.chain.name)
        positions = []
        for number, (_, sides) in enumerate(stops, 1):
            element = self._add(
                f"{path}_element_{number}", "NfpPositionElement", "profile_element", sides
            )
            positions.append(
                self._add(f"{path}_position_{number}", "NfpPosition", "element", [element])
            )
        self.nodes[path] = _linked("NFP", "nfp_position", positions)
        self.paths.append(path)
        members = [name for name, _ in stops if name in self.fragment.vnfs]
        members += [link.network for link in stretch.links]
        self.groups[self.claim(f"{path}_graph")] = {
            "type": "tosca.groups.nfv.VNFFG",
            "properties": {"description": " -> ".join(stretch.path)},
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
        """ETSI's Sap cannot be on a path itself: it has no forwarding capability."""
        if (sap, "") not in self._forwarders:
            [requirement] = self.nodes[sap]["requirements"]
            network = requirement["internal_virtual_link"]
            name = self._add(f"{sap}_forwarding", "Forwarding", "virtual_link", [network])
            self._forwarders[sap, ""] = requirement["internal_virtual_link"] = name
        return self._forwarders[sap, ""]

    def _add(self, wanted: str, kind: str, requirement: str, targets: list[str]) -> str:
        name = self.claim(wanted)
        self.nodes[name] = _linked(kind, requirement, targets)
        return name


def _linked(kind: str, requirement: str, targets: list[str]) -> dict[str, Any]:
    return {"type": f"{ETSI}.{kind}", "requirements": [{requirement: name} for name in targets]}


def _size(size: Resources) -> dict[str, Any]:
    return stated(
        cpu=figure(size.cpu),
        memory_mib=figure(size.memory_mib),
        storage_mib=figure(size.storage_mib) or None,
        resources={name: figure(count) for name, count in size.named.items()},
    )


def _server(server: Server) -> dict[str, Any]:
    size, demand = _size(server.size), _size(server.demand)
    return stated(
        name=server.name,
        vdu=server.vdu,
        **size,
        flavour=server.flavour,
        demand=None if demand == size else demand,
        host=server.host,
        zone=server.zone,
        image=server.image,
    )
