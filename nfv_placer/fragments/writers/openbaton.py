"""Writes a fragment as Open Baton's JSON NSD, keeping what the vendor wrote where possible."""

from collections.abc import Iterator, Sequence
from typing import Any

from nfv_placer.descriptors.dialects.sizes import USUAL_FLAVOURS
from nfv_placer.fragments import notices, settings
from nfv_placer.fragments.fragment import Fragment, MemberVnf, ServerSpec, VnfPort
from nfv_placer.fragments.names import UniqueNames
from nfv_placer.fragments.serialisation import as_json, non_empty, round_float, round_up
from nfv_placer.fragments.writers import Catalog, SiteWriter
from nfv_placer.fragments.writers.openbaton_vendor import (
    nsd_link,
    unsupported_scripts,
    vendor_points,
    vendor_vdu,
    vendor_vnfd,
    vnfd_link,
)
from nfv_placer.fragments.writers.sol001 import AUTHOR
from nfv_placer.model.formatting import format_list

# These managers run no scripts from a package.
_WITHOUT_SCRIPTS = ("dummy", "docker")
CARRIED = (
    *("server.availability_zone", "network.existing", "network.cidr", "network.dns_servers"),
    *("port.floating_ip", "port.floating_ip_pool", "port.ip_addresses"),
)


class OnboardingRequest:
    """What Open Baton needs to run a fragment.

    Attributes:
        nsd: The NSD to onboard. Each VDU has a unique name and one PoP.
        pops: Each VDU's PoP or PoP:zone: the `vduVimInstances` of the launch request.
        missing: A sentence for each required setting that is missing.
        caveats: A sentence for each thing that Open Baton cannot express.
        unlocated: The scripts that each VNF runs, if it has no `vnfPackageLocation` for them.
    """

    def __init__(self, fragment: Fragment) -> None:
        self.fragment = fragment
        self.pop = settings.site_alias(fragment.site, "pop")
        self.image = settings.get_name(fragment.site, "image")
        self.existing = settings.networks_of(fragment)
        self.missing = notices.missing_names(fragment, self.existing, self.image)
        self.pops: dict[str, list[str]] = {}
        self.caveats: list[str] = []
        self._vdu_names = UniqueNames()
        self._link_settings: dict[str, dict[str, Any]] = {}
        vnfds = [self._vnfd(member) for member in fragment.members.values() if member.servers]
        used = dict.fromkeys(link["name"] for vnfd in vnfds for link in vnfd["virtual_link"])
        self.nsd: dict[str, Any] = {
            "name": fragment.name,
            "vendor": fragment.vendor.get("designer") or AUTHOR,
            "version": fragment.vendor.get("version") or "1.0",
            "vld": [nsd_link(fragment, name) | self._link_settings.get(name, {}) for name in used],
            "vnfd": vnfds,
            "vnf_dependency": list(self._dependencies()),
        }
        self.caveats += notices.left_to_orchestrator(fragment, "Open Baton")
        self.caveats += notices.external_instances(fragment)
        self.caveats = list(dict.fromkeys(self.caveats))
        self.unlocated = {each["name"]: names for each in vnfds if (names := _unlocated(each))}

    def as_file(self) -> tuple[dict[str, Any], list[str]]:
        """The NSD for a user to onboard, and its warnings. No launch request gives it zones."""
        vnfds = [
            vnfd
            | {"vdu": [vdu | {"vimInstanceName": self.pops[vdu["name"]]} for vdu in vnfd["vdu"]]}
            for vnfd in self.nsd["vnfd"]
        ]
        scripts = (
            f"{name} runs {format_list(names)}, which the NSD does not hold; "
            "onboard them as a package, and give it as the vnfPackageLocation"
            for name, names in self.unlocated.items()
        )
        return self.nsd | {"vnfd": vnfds}, [*self.missing, *self.caveats, *scripts]

    def _vnfd(self, member: MemberVnf) -> dict[str, Any]:
        vendor = member.vendor
        vdus = [self._vdu(member, servers) for servers in member.replicas]
        networks = dict.fromkeys(
            point["virtual_link_reference"]
            for vdu in vdus
            for component in vdu["vnfc"]
            for point in component["connection_point"]
        )
        written = vendor_vnfd(member)
        self.caveats += unsupported_scripts(member)
        if requires := written.pop("requires", None):
            written["requires"] = {
                name: each
                for name, each in requires.items()
                if self._check_dependency(name, member.name)
            }
        return written | {
            "name": member.name,
            "vendor": vendor.get("provider") or AUTHOR,
            "version": vendor.get("descriptor_version") or vendor.get("software_version") or "1.0",
            "type": written.get("type") or member.function or member.name,
            "endpoint": written.get("endpoint") or "generic",
            # Open Baton would launch an arbitrary one of several flavours, so only one is given.
            "deployment_flavour": [{"flavour_key": vdus[0]["computation_requirement"]}],
            "virtual_link": [vnfd_link(member, name) for name in networks],
            "vdu": vdus,
        }

    def _vdu(self, member: MemberVnf, servers: Sequence[ServerSpec]) -> dict[str, Any]:
        first = servers[0]
        # The launch request identifies a VDU by its name alone, so names must be unique.
        name = self._vdu_names.claim(first.vdu)
        zone = member.zone_of(first)
        self.pops[name] = [f"{self.pop}:{zone}" if zone else self.pop]
        image = first.image or self.image
        written = vendor_vdu(member, first.vdu)
        images = written.get("vm_image") or []
        if images[:1] != [image]:
            images = [image, *first.other_images] if image else []
        components = [self._component(member, server) for server in servers]
        return written | {
            "name": name,
            "vm_image": images,
            "vimInstanceName": [self.pop],
            "computation_requirement": first.flavour or self._nearest_flavour(member, first),
            "scale_in_out": max(len(servers), member.vendor_vdu(first.vdu).get("max_count", 1)),
            "vnfc": components,
            "metadata": (written.get("metadata") or {}) | _size_metadata(first),
        }

    def _component(self, member: MemberVnf, server: ServerSpec) -> dict[str, Any]:
        fragment = self.fragment
        # Open Baton manages a server over the network, so each needs a port.
        ports = fragment.ports_of(member, server) or (VnfPort("unconnected", None),)
        linked = {
            (end.node, end.port) for link in fragment.links for end in (link.source, link.target)
        }
        unclaimed = vendor_points(member, server)
        has_vendor_points = bool(unclaimed)
        points: list[dict[str, Any]] = []
        for port in ports:
            name = self._network(port.network)
            written = port.network and fragment.networks[port.network].written
            point = next((p for p in unclaimed if p["virtual_link_reference"] == written), None)
            if point is not None:
                unclaimed.remove(point)
                if name != written and point.pop("fixedIp", None):
                    loss = f"{member.name} loses its fixed IP on {written}, now {name}"
                    self.caveats.append(loss)
            elif has_vendor_points and (member.name, port.name) not in linked:
                continue  # Only other components of the VDU have this port.
            else:
                taken = (each.get("interfaceId", 0) for each in (*points, *unclaimed))
                point = non_empty(
                    floatingIp=port.floating_ip,
                    chosenPool=port.floating_ip_pool,
                    fixedIp=self._fixed_ip(member, server, port),
                    interfaceId=max(taken, default=-1) + 1,
                )
            points.append(point | {"virtual_link_reference": name})
        return {"connection_point": points}

    def _fixed_ip(self, member: MemberVnf, server: ServerSpec, port: VnfPort) -> str | None:
        """A connection point has one fixed address, which holds only on the vendor's network."""
        if not (port.network and (port.ip_addresses or port.addresses_by_server)):
            return None
        index = member.vdus[server.vdu].index(server)
        own = next(iter((port.addresses_by_server or (port.ip_addresses,))[index:]), ())
        network, owner = (
            self.fragment.networks[port.network],
            f"the port {port.name} of {member.name}",
        )
        used = self.existing.get(port.network)
        if used not in (None, network.written, network.settings.get("existing")):
            self.caveats.append(
                f"{member.name} loses its fixed IP on {network.written}, now {used}"
            )
            return None
        if len(own) > 1:
            self.caveats.append(f"Open Baton takes only the first of the ip_addresses of {owner}")
        if index and not port.addresses_by_server:
            self.caveats.append(f"only the first server gets the fixed IP of {owner}")
        return next(iter(own), None)

    def _network(self, name: str | None) -> str:
        """Open Baton joins networks by name, so generated names include the service's name."""
        if name is None:
            return f"{self.fragment.service}-unconnected"
        network = self.fragment.networks[name]
        # The vendor's scripts read an address from a variable named after the network.
        written = None if network.inside else network.written
        if existing := self.existing.get(name):
            return existing
        created = written or f"{self.fragment.service}-{name}"
        # A service that the first release stored has no settings, and keeps its NSD's digest.
        owner = self.fragment.vnfs.get(network.inside or "") or self.fragment
        if "network_settings" in owner.vendor:
            stated = network.settings
            self._link_settings[created] = non_empty(
                cidr=stated.get("cidr"), dns=stated.get("dns_servers")
            )
        return created

    def _nearest_flavour(self, member: MemberVnf, server: ServerSpec) -> str:
        cpu, memory, _ = standard = server.local_size._replace(named=None)
        fitting = (name for name, size in USUAL_FLAVOURS.items() if standard.fits_in(size))
        name = next(fitting, f"c{round_up(cpu)}.m{round_up(memory)}")
        site = self.fragment.site.name
        self.caveats.append(f"{site} lists no flavours, so {member.name} asks for {name}")
        return name

    def _dependencies(self) -> Iterator[dict[str, Any]]:
        for each in self.fragment.vendor.get("dependencies", ()):
            source, target = each["source"], each["target"]
            wanted = target in self.fragment.vnfs and each.get("parameters")
            if wanted and self._check_dependency(source, target):
                yield {"source": source, "target": target, "parameters": list(each["parameters"])}

    def _check_dependency(self, source: str, target: str) -> bool:
        """Whether both VNFs are in this NSD, as Open Baton requires. If not, add a caveat."""
        vnfs = self.fragment.vnfs
        if all(name in vnfs and vnfs[name].servers for name in (source, target)):
            return True
        self.caveats.append(
            f"{target} is configured from {source}, which is in another NSD; "
            "set those parameters yourself, or keep the two together with an Affinity policy"
        )
        return False


def _size_metadata(server: ServerSpec) -> dict[str, str]:
    """The booked size, which cannot be derived from a flavour's name."""
    size = server.size.amounts
    return {f"nfv-place:{key}": str(round_float(amount)) for key, amount in size.items() if amount}


def _render(fragment: Fragment, catalog: Catalog) -> bytes:
    nsd, warnings = OnboardingRequest(fragment).as_file()
    notices.warn(fragment.name, warnings)
    return as_json(nsd)


def _unlocated(vnfd: dict[str, Any]) -> list[str]:
    if vnfd.get("vnfPackageLocation") or vnfd["endpoint"] in _WITHOUT_SCRIPTS:
        return []
    events = vnfd.get("lifecycle_event") or ()
    return list(dict.fromkeys(name for each in events for name in each.get("lifecycle_events", ())))


WRITER = SiteWriter(".openbaton.json", _render, carries=CARRIED)
