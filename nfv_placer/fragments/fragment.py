"""One service's share of one site, in no dialect. Writers and VIM drivers start from this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nfv_placer.descriptors.vendor import ServiceDetails, VduDetails, VnfDetails
from nfv_placer.model.errors import Origin
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import RoutedLink
from nfv_placer.model.policies import Affinity, Chain, Target
from nfv_placer.model.resources import Resources, Runtime
from nfv_placer.model.rules import StatedRule


class Port(NamedTuple):
    """A network interface. A vendor's port that nothing uses has no network."""

    name: str
    network: str | None
    management: bool = False
    floating_ip: str | None = None


class Server(NamedTuple):
    """One instance of a VDU. `size` is what is booked: `demand`, rounded up to the flavour."""

    name: str
    vdu: str
    size: Resources
    demand: Resources
    flavour: str | None = None
    host: str | None = None
    zone: str | None = None
    image: str | None = None
    ports: tuple[Port, ...] = ()


class InstanceRef(NamedTuple):
    """A shared instance, and the service whose fragment holds it: None when it already runs."""

    name: str
    held_by: str | None


@dataclass(frozen=True, slots=True)
class Member:
    """A VNF, or a shared instance. A VNF that `uses` an instance has no servers of its own."""

    name: str
    size: Resources
    servers: tuple[Server, ...]
    # The service's networks that it joins, by its own name for each attachment.
    connections: Mapping[str, str]
    vendor: VnfDetails
    function: str | None = None
    runtime: Runtime | None = None
    host: str | None = None
    uses: InstanceRef | None = None
    # A tenant's ports, which go on its instance's server.
    tenant_ports: tuple[Port, ...] = ()
    origin: Origin | None = field(default=None, compare=False)

    @property
    def vdus(self) -> dict[str, list[Server]]:
        """The servers, by VDU."""
        found: dict[str, list[Server]] = {}
        for server in self.servers:
            found.setdefault(server.vdu, []).append(server)
        return found

    @property
    def replicas(self) -> list[list[Server]]:
        """The servers, by VDU and zone."""
        found: dict[tuple[str, str | None], list[Server]] = {}
        for server in self.servers:
            found.setdefault((server.vdu, server.zone), []).append(server)
        return list(found.values())

    def vendor_vdu(self, vdu: str) -> VduDetails:
        return self.vendor.get("vdus", {}).get(vdu, {})

    def user_data(self, vdu: str) -> str | None:
        """A VDU's cloud-init script, unless it is a file that the package lacks."""
        details, files = self.vendor_vdu(vdu), self.vendor.get("files", {})
        if "user_data" not in details and (path := details.get("user_data_file", "")) in files:
            return files[path].decode(errors="replace")
        return details.get("user_data")


class Network(NamedTuple):
    """A network at the site. `mbps` sums the links that it carries."""

    name: str
    mbps: float = 0.0
    # The VNF whose own network this is, if it is not the service's.
    inside: str | None = None
    # The VNFs, at any site, that the descriptor puts on it with no stated traffic.
    shared_by: tuple[str, ...] = ()
    # What the descriptor calls it, unless we added it for a link.
    written: str | None = None
    cidr: str | None = None


class Peer(NamedTuple):
    """The far side of a gateway. An endpoint has a place and no gateway."""

    place: str
    gateway: str | None = None


class Gateway(NamedTuple):
    """Where a network leaves the site: for one link, or because it has members elsewhere."""

    name: str
    network: str
    peers: tuple[Peer, ...]


class End(NamedTuple):
    """One end of a link. It has a port when it is a VNF of this fragment."""

    node: str
    place: str
    port: str | None = None


class Link(NamedTuple):
    """A link with a VNF of this fragment at one end or both, and the network that carries it."""

    source: End
    target: End
    network: str
    routed: RoutedLink
    gateway: Gateway | None = None
    max_latency_ms: float | None = None
    max_jitter_ms: float | None = None


class Stretch(NamedTuple):
    """An unbroken run of a chain through the site, from the link that enters to the one out."""

    chain: Chain
    links: tuple[Link, ...]

    @property
    def path(self) -> tuple[str, ...]:
        return (self.links[0].source.node, *(link.target.node for link in self.links))


class Rule(NamedTuple):
    """An affinity rule, cut down to its targets here.

    The plan keeps it, unless `left_to_vim`: the site does not describe that scope.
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
    """Members, endpoints, networks and gateways all have different names."""

    service: str
    site: Site
    vnfs: Mapping[str, Member]
    # The shared instances that this fragment creates, by their names in the plan.
    instances: Mapping[str, Member]
    # Those at the site itself, which need no gateway.
    endpoints: tuple[str, ...]
    networks: Mapping[str, Network]
    gateways: tuple[Gateway, ...]
    links: tuple[Link, ...]
    chains: tuple[Stretch, ...]
    rules: tuple[Rule, ...]
    vendor: ServiceDetails

    @property
    def name(self) -> str:
        return f"{self.service}@{self.site.name}"

    @property
    def description(self) -> str:
        return f"The part of {self.service} that runs at {self.site.name}"

    @property
    def members(self) -> dict[str, Member]:
        return {each.name: each for each in (*self.vnfs.values(), *self.instances.values())}

    @property
    def resource_demands(self) -> list[StatedRule]:
        """One entry, of the kind `resources.NAME`, for each named resource that a member needs."""
        demands = (
            StatedRule(f"resources.{key}", f"the resource {key} of {name}", member.origin)
            for name, member in self.members.items()
            for server in member.servers
            for key, count in server.demand.named.items()
            if count
        )
        return list(dict.fromkeys(demands))

    def tenants_of(self, member: Member) -> list[Member]:
        """The VNFs of this fragment that a member serves, if it is a shared instance."""
        return [
            vnf
            for vnf in self.vnfs.values()
            if vnf.uses and self.instances.get(vnf.uses.name) is member
        ]

    def ports_of(self, member: Member, server: Server) -> tuple[Port, ...]:
        """A server's ports. An instance takes those of its tenants in this fragment."""
        return server.ports + tuple(
            port._replace(name=f"{tenant.name}_{port.name}")
            for tenant in self.tenants_of(member)
            for port in tenant.tenant_ports
        )

    def reaches_outside(self, rule: Rule) -> bool:
        """Whether enforcing a rule would involve a shared instance that is not in this fragment."""
        instances = {self.vnfs[target.vnf].uses for target in rule.affinity.targets}
        # VNFs on one shared instance are together already.
        if len(instances) == 1 and not rule.affinity.apart:
            return False
        return any(each and each.name not in self.instances for each in instances)

    def servers_under(self, target: Target) -> list[tuple[Member, Server]]:
        """The servers here that an affinity rule's target means: a tenant's is its instance's."""
        member = self.vnfs.get(target.vnf)
        if member is not None and member.uses:
            member, target = self.instances.get(member.uses.name), target._replace(vdu=None)
        if member is None:
            return []
        return [(member, server) for server in member.servers if target.vdu in (None, server.vdu)]
