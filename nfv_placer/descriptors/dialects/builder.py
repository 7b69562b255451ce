"""Collects what a vendor's files state (VNFs, networks, paths and rules) and builds the service."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from nfv_placer.descriptors.accounting import Keys, Named, unaccounted
from nfv_placer.descriptors.common import require_known
from nfv_placer.descriptors.dialects.graph import (
    ForwardingPath,
    LinkGraph,
    PathPosition,
    VendorNetwork,
)
from nfv_placer.descriptors.tosca import Template, TemplateLibrary
from nfv_placer.descriptors.vendor import NetworkDetails, ServiceDetails, VnfDetails
from nfv_placer.documents import Table, plain
from nfv_placer.documents.limits import SERVICE_NODES, require_at_most
from nfv_placer.model.errors import Ignored, InputError, Origin, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Affinity, Location, Scope, Target
from nfv_placer.model.service import Endpoint, Service, SharedNetwork, Vnf

MAX_SERVERS = 20_000
MAX_NESTED_SERVICES = 1_000
MAX_NESTING = 20
# Nova's default availability zone. Naming it restricts nothing.
DEFAULT_ZONE = "nova"


class FlagSelection:
    """Applies `--flavour` or `--level`: to the service if it offers that name, else to its VNFs."""

    def __init__(self, flag: str, wanted: str | None, warn: Callable[[Origin, str], None]) -> None:
        self._flag = flag
        self._wanted = wanted
        self._warn = warn
        self._offered: dict[str, None] = {}
        self._used = False
        self._locked = False

    def select(
        self,
        offered: Collection[str],
        owner: str,
        origin: Origin,
        stated: str | None = None,
        default: str | None = None,
    ) -> str | None:
        """The user's choice, else what the outer file `stated`, else `default`, else the first."""
        self._offered.update(dict.fromkeys(filter(None, offered)))
        if self._wanted in offered and not self._locked:
            self._used = True
            return self._wanted
        if not offered or stated in offered:
            return stated
        first, flag = next(iter(offered)), self._flag
        if stated and len(offered) > 1:
            raise InputError(f"{owner} has {self._absent(stated, offered)}", origin)
        if stated and first:
            self._warn(origin, f"{owner} has no {flag} '{stated}'; its only one is '{first}'")
        elif default in offered:
            return default
        elif len(offered) > 1:
            text = f"{owner} has no default among {format_list(offered)}"
            self._warn(origin, f"{text}; without --{flag} it is '{first}'")
        return first

    def lock_if_used(self) -> None:
        """If the service has used the flag, do not apply it to the service's VNFs too."""
        self._locked = self._used

    def require_used(self, origin: Origin) -> None:
        """Report a flag that matched nothing: an error if there were choices, else a warning."""
        if self._wanted is None or self._used:
            return
        if self._offered:
            raise InputError(f"there is {self._absent(self._wanted, self._offered)}", origin)
        text = f"it has no {self._flag}s, so nothing is changed by --{self._flag}"
        self._warn(origin, f"{text} '{self._wanted}'")

    def _absent(self, name: str, offered: Collection[str]) -> str:
        hint = did_you_mean(name, offered)
        return f"no {self._flag} '{name}', only {format_list(offered, 20)}{hint}"


class VendorBuilder:
    """The parts of a service that a dialect's reader has found so far."""

    def __init__(
        self, dialect: str, library: TemplateLibrary, flavour: str | None, level: str | None
    ):
        self.dialect = dialect
        self.library = library
        self.origin = library.package.entry.origin
        self.vnfs: dict[str, Vnf] = {}
        self.endpoints: dict[str, Endpoint] = {}
        self.networks: dict[str, VendorNetwork] = {}
        self.paths: list[ForwardingPath] = []
        self.affinities: list[Affinity] = []
        self.locations: list[Location] = []
        self.details: ServiceDetails = {"networks": {}, "network_settings": {}}
        self.warnings: list[str] = []
        self.ignored: list[Ignored] = []
        # The templates whose keys have been examined. Many VNFs may share one.
        self.accounted: set[Template] = set()
        self.flavour = FlagSelection("flavour", flavour, self.warn)
        self.level = FlagSelection("level", level, self.warn)
        self._servers = 0
        self._nested = 0

    def warn(self, origin: Origin | None, text: str) -> None:
        """Add a warning. With no origin, it names the top descriptor."""
        self.warnings.append(f"{origin or self.origin}: {text}")

    def ignore(self, origin: Origin | None, what: str) -> None:
        """Record a demand or rule that placement does not honour."""
        self.ignored.append(Ignored(*(origin or self.origin), what))

    def account(self, subject: str, value: Any, keys: Keys | Named) -> None:
        """Record each demand in a mapping, or a list of mappings, that `keys` does not accept."""
        self.ignored += unaccounted(subject, value, keys)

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
        require_at_most(self._servers, MAX_SERVERS, "VDU instances", vnf.origin)
        require_at_most(len(self.vnfs) + 1, SERVICE_NODES, "VNFs", vnf.origin)
        if "vnfd" in details:
            details["sizes"] = {vdu.name: (vdu.cpu, vdu.memory_mib) for vdu in vnf.vdus}
        self.vnfs[vnf.name] = replace(vnf, vendor={"dialect": self.dialect, **details})
        for name in details.get("connections", {}).values():
            network = self.networks.setdefault(name, VendorNetwork(name, vnf.origin or self.origin))
            network.members[vnf.name] = None

    def add_pnf(self, name: str, networks: Iterable[str], origin: Origin) -> bool:
        """Add a physical function as an endpoint, and return True, if an overlay locates it."""
        if name not in self.library.overlay_nodes:
            text = f"{name} is a physical function at an unknown place, so its links are not placed"
            overlay = "node_templates: {" + name + ": {properties: {location: SITE}}}"
            self.ignore(origin, f"{text}; pass --with a file that holds {overlay}")
            return False
        if name in self.vnfs:
            raise InputError(f"a VNF and a physical function are both called '{name}'", origin)
        self.endpoints[name] = Endpoint(name, origin=origin)
        joined = self.details.setdefault("pnfs", {})[name] = list(networks)
        for network in joined:
            self.networks[network].members[name] = None
        return True

    def add_network(
        self, network: VendorNetwork, definition: Table, settings: NetworkDetails | None = None
    ) -> None:
        """Add a virtual link, and keep its definition and its settings for the fragments."""
        if network.name in self.details["networks"]:
            raise InputError(f"two networks are called '{network.name}'", network.origin)
        self.networks[network.name] = network
        self.details["networks"][network.name] = plain(definition)
        if settings is not None:
            self.details.setdefault("network_settings", {})[network.name] = settings

    def merge_settings(self, network: str, settings: NetworkDetails, origin: Origin) -> None:
        """Add what an inner descriptor says of a network that it joins. Earlier settings win."""
        known: Any = self.details.setdefault("network_settings", {}).setdefault(network, {})
        # A gateway and pools lie in their own range, so the settings go together or not at all.
        if differing := [key for key, value in settings.items() if known.get(key, value) != value]:
            text = f"these settings of {network} are not used"
            self.ignore(origin, f"{text}: it already has another {format_list(differing)}")
        else:
            known.update(settings)

    def add_path(
        self, name: str, vnfs: Iterable[str | None], origin: Origin, symmetrical: bool = False
    ) -> None:
        """Add a forwarding path with one VNF at each position. A None is skipped."""
        positions = [PathPosition((vnf,)) for vnf in vnfs if vnf]
        self.paths.append(ForwardingPath(name, positions, origin, symmetrical))

    def add_affinity(
        self,
        name: str,
        targets: Iterable[Target],
        scope: Scope | None,
        apart: bool,
        origin: Origin,
        soft: bool = False,
    ) -> None:
        """Add an affinity rule, unless it has no targets or no scope."""
        if scope and (targets := tuple(targets)):
            self.affinities.append(Affinity(name, targets, scope, apart, origin, soft))

    def add_zones(self, vnf: str, zones: Mapping[str, Collection[str]], origin: Origin) -> None:
        """Keep a VNF in the availability zones that its VDUs name, given by the VDU's name.

        The rule is in force only where the infrastructure describes such a zone. Otherwise the
        VIM applies the `availability_zone` in the VDU's details.
        """
        named = {
            vdu: tuple(names) for vdu, names in zones.items() if names and DEFAULT_ZONE not in names
        }
        for allowed in dict.fromkeys(named.values()):
            vdus = tuple(vdu for vdu, names in named.items() if names == allowed)
            rule = Location(f"{vnf}.zone", (vnf,), zones=allowed, origin=origin, if_known=True)
            if len(vdus) < len(self.vnfs[vnf].vdus):
                rule = replace(rule, name=f"{vnf}.{vdus[0]}.zone", vdus=vdus)
            self.locations.append(rule)

    def enter_nested(
        self, name: str, key: object, stack: Collection[object], origin: Origin
    ) -> None:
        """Check the limits on nesting. `stack` has the keys of the services around this one."""
        if key in stack:
            raise InputError(f"{name}: the service contains itself", origin)
        self._nested += 1
        require_at_most(len(stack), MAX_NESTING, "nested services", origin)
        require_at_most(self._nested, MAX_NESTED_SERVICES, "nested services", origin)

    def require_vnf(self, name: str, subject: str, origin: Origin) -> str:
        """Check that a name is that of a VNF or a located PNF, and return it."""
        if name in self.endpoints:
            return name
        return require_known(name, self.vnfs, f"{subject}: no VNF is called", origin)

    def service(self, name: str) -> Service:
        """The finished service. `finalize_service` sets its links' traffic after the overlays."""
        self.flavour.require_used(self.origin)
        self.level.require_used(self.origin)
        graph = LinkGraph(self.networks.values(), self.paths, self.ignore)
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
            warnings=tuple(self.warnings),
            vendor={**self.details, "stated_traffic": graph.stated},
            origin=self.origin,
            ignored=tuple(dict.fromkeys(self.ignored)),
        )
