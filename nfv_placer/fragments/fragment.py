"""A fragment: the part of one service that runs at one site, independent of any dialect.

Writers and VIM drivers take these values as their input.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nfv_placer.descriptors.vendor import (
    NetworkDetails,
    ServiceDetails,
    VduDetails,
    VnfDetails,
    VolumeDetails,
)
from nfv_placer.model.errors import Origin
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import RoutedLink
from nfv_placer.model.policies import Affinity, Chain, Target
from nfv_placer.model.resources import Resources, Runtime
from nfv_placer.model.rules import StatedRule

# The name of a member and the name of one of its servers.
ServerKey = tuple[str, str]


class VnfPort(NamedTuple):
    """A server's network interface. The attributes that are not listed are as in `PortDetails`.

    Attributes:
        name: The vendor's name for it, or one derived from its network.
        network: A key of `Fragment.networks`; None for a vendor's port that nothing uses.
        management: Whether the vendor marked it as a management port.
        floating_ip: The floating IP that the vendor asked for: an address, or "random".
    """

    name: str
    network: str | None
    management: bool = False
    floating_ip: str | None = None
    floating_ip_pool: str | None = None
    ip_addresses: tuple[str, ...] = ()
    addresses_by_server: tuple[tuple[str, ...], ...] = ()
    mac_address: str | None = None
    port_security: bool | None = None
    security_groups: tuple[str, ...] = ()
    allowed_addresses: tuple[str, ...] = ()
    vnic_type: str | None = None


class ServerSpec(NamedTuple):
    """One instance of a VDU.

    Attributes:
        name: Unique in its member.
        vdu: The VDU's name.
        size: What is booked: `demand`, rounded up to the flavour. See also `Resources.named`.
        demand: What the server needs.
        flavour: The site's flavour or, at a site that lists none, the vendor's.
        host: The planned host, if the site lists hosts.
        zone: The availability zone of that host.
        image: The software image, if the descriptor names one: the first that the site has.
        ports: Its interfaces, in order. For a shared instance, use `Fragment.ports_of`.
        volume_mib: The part of its storage that is on volumes.
        other_images: The alternatives to `image`, if the site does not list its images.
    """

    name: str
    vdu: str
    size: Resources
    demand: Resources
    flavour: str | None = None
    host: str | None = None
    zone: str | None = None
    image: str | None = None
    ports: tuple[VnfPort, ...] = ()
    volume_mib: float = 0.0
    other_images: tuple[str, ...] = ()

    @property
    def local_size(self) -> Resources:
        """The size without the volumes: what a flavour must provide."""
        return self.size.without_storage(self.volume_mib)


class InstanceRef(NamedTuple):
    """A reference to a shared instance.

    Attributes:
        name: Its name in the plan.
        held_by: The service whose fragment creates it; None if it is already running.
    """

    name: str
    held_by: str | None


@dataclass(frozen=True, slots=True)
class MemberVnf:
    """A VNF or a shared instance in a fragment.

    Attributes:
        name: Unique in the fragment.
        size: The sum of its servers' sizes. For a shared VNF, its demand.
        servers: Empty for a shared VNF, which runs on its instance's server.
        connections: The service's networks that it joins, by its own name for each connection.
        vendor: What the vendor wrote and placement does not use.
        function: What it does, such as "firewall".
        runtime: The runtime that it needs, if it names one.
        host: The host of its first server, or of its shared instance.
        uses: For a shared VNF, the instance that serves it.
        tenant_ports: For a shared VNF, its ports. They belong on the instance's server.
        origin: Where it was written.
    """

    name: str
    size: Resources
    servers: tuple[ServerSpec, ...]
    connections: Mapping[str, str]
    vendor: VnfDetails
    function: str | None = None
    runtime: Runtime | None = None
    host: str | None = None
    uses: InstanceRef | None = None
    tenant_ports: tuple[VnfPort, ...] = ()
    origin: Origin | None = field(default=None, compare=False)

    @property
    def vdus(self) -> dict[str, list[ServerSpec]]:
        """The servers, grouped by the name of their VDU."""
        groups: dict[str, list[ServerSpec]] = {}
        for server in self.servers:
            groups.setdefault(server.vdu, []).append(server)
        return groups

    @property
    def replicas(self) -> list[list[ServerSpec]]:
        """The servers, in groups that have the same VDU and zone."""
        groups: dict[tuple[str, str | None], list[ServerSpec]] = {}
        for server in self.servers:
            groups.setdefault((server.vdu, server.zone), []).append(server)
        return list(groups.values())

    def vendor_vdu(self, vdu: str) -> VduDetails:
        """What the vendor wrote about the VDU of that name; empty if nothing."""
        return self.vendor.get("vdus", {}).get(vdu, {})

    def volumes_of(self, server: ServerSpec) -> list[VolumeDetails]:
        """A server's volumes. If the descriptor gives only their total size, there is one."""
        total: list[VolumeDetails] = [{"size_mib": server.volume_mib}] if server.volume_mib else []
        return self.vendor_vdu(server.vdu).get("volumes") or total

    def boot_volume(self, server: ServerSpec) -> VolumeDetails | None:
        """The volume from which a server boots; None if it boots from an image."""
        return next((each for each in self.volumes_of(server) if each.get("image")), None)

    def zone_of(self, server: ServerSpec) -> str | None:
        """A server's planned availability zone, or else the one that the vendor asked for."""
        return server.zone or self.vendor_vdu(server.vdu).get("availability_zone")

    def user_data(self, vdu: str) -> str | None:
        """A VDU's cloud-init script; None if it has none, or the package lacks its file."""
        details, files = self.vendor_vdu(vdu), self.vendor.get("files", {})
        if "user_data" not in details and (path := details.get("user_data_file", "")) in files:
            return files[path].decode(errors="replace")
        return details.get("user_data")


class SiteNetwork(NamedTuple):
    """A network at the site.

    Attributes:
        name: Unique in the fragment, and the same in all fragments of the service.
        mbps: The total traffic of the links that it carries.
        inside: The VNF, if this is one of its internal networks.
        shared_by: The VNFs, at any site, that the descriptor connects to it with no stated traffic.
        written: Its name in the descriptor; None if it was added to carry a link.
        cidr: The vendor's address range. The vendor's scripts may rely on it.
        settings: All that the vendor states about it.
    """

    name: str
    mbps: float = 0.0
    inside: str | None = None
    shared_by: tuple[str, ...] = ()
    written: str | None = None
    cidr: str | None = None
    settings: NetworkDetails = NetworkDetails()


class GatewayPeer(NamedTuple):
    """The remote side of a gateway.

    Attributes:
        place: The remote site or node.
        gateway: The gateway's name in that site's fragment; None for an endpoint.
    """

    place: str
    gateway: str | None = None


class SiteGateway(NamedTuple):
    """The point where a network leaves the site, for one link or for members at other sites.

    Attributes:
        name: Unique in the fragment.
        network: A key of `Fragment.networks`.
        peers: The remote sides. A link's gateway has exactly one.
    """

    name: str
    network: str
    peers: tuple[GatewayPeer, ...]


class LinkEnd(NamedTuple):
    """One end of a link.

    Attributes:
        node: The VNF or endpoint.
        place: Its site or node.
        port: The VNF's port; None unless it is a VNF of this fragment.
    """

    node: str
    place: str
    port: str | None = None


class SiteLink(NamedTuple):
    """A virtual link with a VNF of this fragment at one or both ends.

    Attributes:
        source: The end that sends.
        target: The end that receives.
        network: The network that carries it: a key of `Fragment.networks`.
        routed: Its traffic and route in the plan.
        gateway: Its gateway, if it leaves or enters the site.
        max_latency_ms: The limit on its latency.
        max_jitter_ms: The limit on its jitter.
    """

    source: LinkEnd
    target: LinkEnd
    network: str
    routed: RoutedLink
    gateway: SiteGateway | None = None
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None


class ChainSegment(NamedTuple):
    """A contiguous part of a chain at the site. A chain that returns to the site has several.

    Attributes:
        chain: The whole chain.
        links: In order, from the link that enters the site to the link that leaves it.
    """

    chain: Chain
    links: tuple[SiteLink, ...]

    @property
    def path(self) -> tuple[str, ...]:
        """The VNFs and endpoints along the segment, including both ends."""
        return (self.links[0].source.node, *(link.target.node for link in self.links))


class SiteRule(NamedTuple):
    """An affinity or anti-affinity rule that applies to several servers at the site.

    Attributes:
        affinity: The rule, with only the targets that are at this site.
        left_to_vim: True if the site does not describe the rule's scope, so that the VIM must
            enforce it. Otherwise the planned sites, zones and hosts satisfy it.
    """

    affinity: Affinity
    left_to_vim: bool

    @property
    def stated(self) -> StatedRule:
        """The rule as a message names it, with its kind as `Driver.enforces` spells it."""
        rule = self.affinity
        kind, policy = ("anti_affinity", "AntiAffinity") if rule.apart else ("affinity", "Affinity")
        label = f"the {policy} rule {rule.name} (scope {rule.scope})"
        return StatedRule(f"{kind}.{rule.scope}", label, rule.origin)


@dataclass(frozen=True)
class Fragment:
    """The part of one service that runs at one site.

    No two of its members, endpoints, networks and gateways have the same name.

    Attributes:
        service: The service's name.
        site: The site, with its VIM's settings.
        vnfs: The service's VNFs at the site, by name.
        instances: The shared instances that this fragment creates, by their names in the plan.
        endpoints: The endpoints at the site itself. They need no gateway.
        networks: By name.
        gateways: Where traffic leaves or enters the site.
        links: The links that touch its VNFs.
        chains: The parts of the service's chains that pass through the site.
        rules: The affinity and anti-affinity rules among its servers.
        vendor: What the vendor wrote about the service and placement does not use.
        host_rules: The Location rules that name hosts. They hold only if the servers really run on
            their planned hosts.
    """

    service: str
    site: Site
    vnfs: Mapping[str, MemberVnf]
    instances: Mapping[str, MemberVnf]
    endpoints: tuple[str, ...]
    networks: Mapping[str, SiteNetwork]
    gateways: tuple[SiteGateway, ...]
    links: tuple[SiteLink, ...]
    chains: tuple[ChainSegment, ...]
    rules: tuple[SiteRule, ...]
    vendor: ServiceDetails
    host_rules: tuple[StatedRule, ...] = ()

    @property
    def name(self) -> str:
        """`SERVICE@SITE`."""
        return f"{self.service}@{self.site.name}"

    @property
    def description(self) -> str:
        """A sentence for the description field of a generated document."""
        return f"The part of {self.service} that runs at {self.site.name}"

    @property
    def members(self) -> dict[str, MemberVnf]:
        """The VNFs and the shared instances, by name."""
        return {each.name: each for each in (*self.vnfs.values(), *self.instances.values())}

    @property
    def servers(self) -> list[tuple[MemberVnf, ServerSpec]]:
        """Every server, with the member that it belongs to."""
        return [(member, server) for member in self.members.values() for server in member.servers]

    @property
    def resource_demands(self) -> list[StatedRule]:
        """One entry, of the kind `resources.NAME`, for each named resource that a member needs."""
        demands = (
            StatedRule(f"resources.{key}", f"the resource {key} of {member.name}", member.origin)
            for member, server in self.servers
            for key, count in server.demand.named.items()
            if count
        )
        return list(dict.fromkeys(demands))

    def tenants_of(self, member: MemberVnf) -> list[MemberVnf]:
        """The VNFs of this fragment that `member` serves; empty unless it is a shared instance."""
        return [
            vnf
            for vnf in self.vnfs.values()
            if vnf.uses and self.instances.get(vnf.uses.name) is member
        ]

    def ports_of(self, member: MemberVnf, server: ServerSpec) -> tuple[VnfPort, ...]:
        """A server's ports. A shared instance also has those of the VNFs that it serves here."""
        return server.ports + tuple(
            port._replace(name=f"{vnf.name}_{port.name}")
            for vnf in self.tenants_of(member)
            for port in vnf.tenant_ports
        )

    def reaches_outside(self, rule: SiteRule) -> bool:
        """Whether enforcing a rule would involve a shared instance that is not in this fragment."""
        instances = {self.vnfs[target.vnf].uses for target in rule.affinity.targets}
        # VNFs on one shared instance are together already.
        if len(instances) == 1 and not rule.affinity.apart:
            return False
        return any(each and each.name not in self.instances for each in instances)

    def servers_under(self, target: Target) -> list[tuple[MemberVnf, ServerSpec]]:
        """The servers here that a rule's target covers. A shared VNF stands for its instance."""
        member = self.vnfs.get(target.vnf)
        if member is not None and member.uses:
            member, target = self.instances.get(member.uses.name), target._replace(vdu=None)
        if member is None:
            return []
        return [(member, server) for server in member.servers if target.vdu in (None, server.vdu)]
