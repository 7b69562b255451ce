"""A service as a vendor's files state it: VNFs, networks, forwarding paths and rules."""

from collections.abc import Collection, Container, Iterable
from dataclasses import replace

from nfv_placer.descriptors.dialects.graph import ForwardingPath, LinkGraph, VendorNetwork
from nfv_placer.descriptors.vendor import ServiceDetails, VnfDetails
from nfv_placer.documents import Table, limits
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Affinity, Location
from nfv_placer.model.service import Endpoint, Service, SharedNetwork, Vnf


class FlagSelection:
    """The user's --flavour or --level. It goes to the service if that offers it, else to VNFs."""

    def __init__(self, flag: str, wanted: str | None, warnings: list[str]) -> None:
        self._flag = flag
        self._wanted = wanted
        self._warnings = warnings
        self._offered: dict[str, None] = {}
        self._used = False
        self._locked = False

    def select(
        self,
        offered: Collection[str],
        owner: str,
        origin: Origin,
        *,
        stated: str | None = None,
        default: str | None = None,
    ) -> str | None:
        """The user's choice, else what the enclosing file `stated`, else the `default`."""
        self._offered.update(dict.fromkeys(filter(None, offered)))
        if self._wanted in offered and not self._locked:
            self._used = True
            return self._wanted
        if not offered or stated in offered:
            return stated
        first = next(iter(offered))
        if stated and len(offered) > 1:
            raise InputError(f"{owner} has {self._absent(stated, offered)}", origin)
        if stated and first:
            self._warn(origin, f"{owner} has no {self._flag} '{stated}'; its only one is", first)
        elif default is not None and default in offered:
            return default
        elif len(offered) > 1:
            about = (
                f"{owner} has no default among {format_list(offered)}; without --{self._flag} it is"
            )
            self._warn(origin, about, first)
        return first

    def lock_if_used(self) -> None:
        """Once the service itself has taken the choice, its parts follow what it states."""
        self._locked = self._used

    def require_used(self, origin: Origin) -> None:
        if self._wanted is None or self._used:
            return
        if self._offered:
            raise InputError(f"there is {self._absent(self._wanted, self._offered)}", origin)
        about = f"it has no {self._flag}s, so nothing is changed by --{self._flag}"
        self._warn(origin, about, self._wanted)

    def _absent(self, name: str, offered: Collection[str]) -> str:
        hint = did_you_mean(name, offered)
        return f"no {self._flag} '{name}', only {format_list(offered, 20)}{hint}"

    def _warn(self, origin: Origin, about: str, name: str) -> None:
        self._warnings.append(f"{origin}: {about} '{name}'")


MAX_SERVERS = 20_000
MAX_NESTED_SERVICES = 1_000
MAX_NESTING = 20


class VendorBuilder:
    """What a reader has found so far."""

    def __init__(self, dialect: str, origin: Origin, flavour: str | None, level: str | None):
        self.dialect = dialect
        self.origin = origin
        self.vnfs: dict[str, Vnf] = {}
        self.endpoints: dict[str, Endpoint] = {}
        self.networks: dict[str, VendorNetwork] = {}
        self.paths: list[ForwardingPath] = []
        self.affinities: list[Affinity] = []
        self.locations: list[Location] = []
        self.details: ServiceDetails = {"networks": {}}
        self.warnings: list[str] = []
        self.flavour = FlagSelection("flavour", flavour, self.warnings)
        self.level = FlagSelection("level", level, self.warnings)
        self._servers = 0
        self._nested = 0

    def warn(self, origin: Origin | None, text: str) -> None:
        self.warnings.append(f"{origin or self.origin}: {text}")

    def warn_unchecked(self, subject: str, table: Table, keys: Iterable[str]) -> None:
        """Say which of the demands under `keys` are made, since no site describes them."""
        if made := [key for key in keys if table.get(key)]:
            text = (
                f"{subject}: placement does not check {format_list(made)}; that is left to the VIM"
            )
            self.warn(table.origin_of(made[0]), text)

    def add_vnf(self, vnf: Vnf, details: VnfDetails, instances: int = 1) -> None:
        """Add a VNF, and join it to the networks that its `connections` name."""
        if vnf.name in self.vnfs:
            raise InputError(f"two VNFs are called '{vnf.name}'", vnf.origin)
        if instances > 1:
            vdus = tuple(replace(vdu, count=vdu.count * instances) for vdu in vnf.vdus)
            vnf = replace(vnf, vdus=vdus)
            details["instances"] = instances
            self.warn(vnf.origin, f"the {instances} instances of {vnf.name} are placed as one VNF")
        self._servers += sum(vdu.count for vdu in vnf.vdus)
        limits.require_at_most(self._servers, MAX_SERVERS, "VDU instances", vnf.origin)
        limits.require_at_most(len(self.vnfs) + 1, limits.SERVICE_NODES, "VNFs", vnf.origin)
        if "vnfd" in details:
            details["sizes"] = {vdu.name: (vdu.cpu, vdu.memory_mib) for vdu in vnf.vdus}
        self.vnfs[vnf.name] = replace(vnf, vendor={"dialect": self.dialect, **details})
        for name in details.get("connections", {}).values():
            network = self.networks.setdefault(name, VendorNetwork(name, vnf.origin or self.origin))
            network.members[vnf.name] = None

    def add_pnf(
        self, name: str, networks: Iterable[str], origin: Origin, overlay_nodes: Container[str]
    ) -> bool:
        """A physical function is an endpoint, once an overlay says where it stands."""
        if name not in overlay_nodes:
            self.warn(
                origin,
                f"{name} is a physical function at an unknown place, so its links are not placed; "
                f"pass --with a file that holds node_templates: {{{name}: "
                "{properties: {location: SITE}}}",
            )
            return False
        if name in self.vnfs:
            raise InputError(f"a VNF and a physical function are both called '{name}'", origin)
        self.endpoints[name] = Endpoint(name, origin=origin)
        joined = self.details.setdefault("pnfs", {})[name] = list(networks)
        for network in joined:
            self.networks[network].members[name] = None
        return True

    def add_network(self, network: VendorNetwork, written: dict[str, object]) -> None:
        if network.name in self.details["networks"]:
            raise InputError(f"two networks are called '{network.name}'", network.origin)
        self.networks[network.name] = network
        self.details["networks"][network.name] = written

    def count_nested(self, origin: Origin) -> None:
        self._nested += 1
        limits.require_at_most(self._nested, MAX_NESTED_SERVICES, "nested services", origin)

    def require_vnf(self, name: str, subject: str, origin: Origin) -> str:
        if name not in self.vnfs and name not in self.endpoints:
            hint = did_you_mean(name, self.vnfs)
            raise InputError(f"{subject}: no VNF is called '{name}'{hint}", origin)
        return name

    def service(self, name: str) -> Service:
        self.flavour.require_used(self.origin)
        self.level.require_used(self.origin)
        graph = LinkGraph(self.networks.values(), self.paths)
        shared = [
            SharedNetwork(network.name, tuple(filter(self.vnfs.__contains__, network.members)))
            for network in self.networks.values()
            if not network.management
        ]
        return Service(
            name,
            self.vnfs,
            self.endpoints,
            links=tuple(graph.links.values()),
            chains=tuple(graph.chains),
            locations=tuple(self.locations),
            affinities=tuple(self.affinities),
            networks=tuple(network for network in shared if len(network.members) > 1),
            dialect=self.dialect,
            warnings=(*self.warnings, *graph.warnings),
            vendor={**self.details, "stated_traffic": graph.stated},
            origin=self.origin,
        )
