"""Writes a fragment as Open Baton's JSON NSD, keeping what the vendor wrote where possible."""

from collections.abc import Iterator, Mapping, Sequence
from json import dumps
from typing import Any

from nfv_placer.descriptors.dialects.sizes import USUAL_FLAVOURS
from nfv_placer.fragments import notices, settings
from nfv_placer.fragments.fragment import Fragment, MemberVnf, ServerSpec, VnfPort
from nfv_placer.fragments.names import UniqueNames
from nfv_placer.fragments.serialisation import as_json, non_empty, round_float, round_up
from nfv_placer.fragments.writers import Catalog, SiteWriter
from nfv_placer.fragments.writers.sol001 import AUTHOR
from nfv_placer.model.formatting import format_list

_EVENTS = {
    *("GRANTED", "ALLOCATE", "RELEASE", "ERROR", "RESET", "HEAL"),
    *("INSTANTIATE", "CONFIGURE", "START", "STOP", "TERMINATE"),
    *("SCALE", "SCALE_OUT", "SCALE_IN", "SCALE_UP", "SCALE_DOWN"),
    *("UPDATE", "UPDATE_ROLLBACK", "UPGRADE", "UPGRADE_ROLLBACK"),
}
# An exported descriptor has these keys. Given an id, Open Baton would use its stored VNFD.
_DATABASE_KEYS = {"id", "hbVersion", "hb_version", "projectId", "createdAt", "updatedAt"}
_SAME_IN_TOSCA = ("type", "endpoint", "vnfPackageLocation", "metadata")


class OnboardingRequest:
    """What Open Baton needs to run a fragment.

    Attributes:
        nsd: The NSD to onboard. Each VDU has a unique name and one PoP.
        pops: Each VDU's PoP or PoP:zone: the `vduVimInstances` of the launch request.
        missing: A sentence for each required setting that is missing.
        caveats: A sentence for each thing that Open Baton cannot express.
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
        vnfds = [self._vnfd(member) for member in fragment.members.values() if member.servers]
        used = dict.fromkeys(link["name"] for vnfd in vnfds for link in vnfd["virtual_link"])
        self.nsd: dict[str, Any] = {
            "name": fragment.name,
            "vendor": fragment.vendor.get("designer") or AUTHOR,
            "version": fragment.vendor.get("version") or "1.0",
            "vld": [_nsd_link(fragment, name) for name in used],
            "vnfd": vnfds,
            "vnf_dependency": list(self._dependencies()),
        }
        self.caveats += notices.left_to_orchestrator(fragment, "Open Baton")
        self.caveats += notices.external_instances(fragment)
        self.caveats = list(dict.fromkeys(self.caveats))

    def _vnfd(self, member: MemberVnf) -> dict[str, Any]:
        vendor = member.vendor
        vdus = [self._vdu(member, servers) for servers in member.replicas]
        networks = dict.fromkeys(
            point["virtual_link_reference"]
            for vdu in vdus
            for component in vdu["vnfc"]
            for point in component["connection_point"]
        )
        written = _vendor_vnfd(member)
        self.caveats += _unsupported_scripts(member)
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
            "virtual_link": [_vnfd_link(member, name) for name in networks],
            "vdu": vdus,
        }

    def _vdu(self, member: MemberVnf, servers: Sequence[ServerSpec]) -> dict[str, Any]:
        first = servers[0]
        # The launch request identifies a VDU by its name alone, so names must be unique.
        name = self._vdu_names.claim(first.vdu)
        zone = member.zone_of(first)
        self.pops[name] = [f"{self.pop}:{zone}" if zone else self.pop]
        image = first.image or self.image
        written = _vendor_vdu(member, first.vdu)
        images = written.get("vm_image") or []
        components = [self._component(member, server) for server in servers]
        return written | {
            "name": name,
            "vm_image": images if images[:1] == [image] else [image] if image else [],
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
        unclaimed = _vendor_points(member, server)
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
                    floatingIp=port.floating_ip, interfaceId=max(taken, default=-1) + 1
                )
            points.append(point | {"virtual_link_reference": name})
        return {"connection_point": points}

    def _network(self, name: str | None) -> str:
        """Open Baton joins networks by name, so generated names include the service's name."""
        if name is None:
            return f"{self.fragment.service}-unconnected"
        network = self.fragment.networks[name]
        # The vendor's scripts read an address from a variable named after the network.
        written = None if network.inside else network.written
        return self.existing.get(name) or written or f"{self.fragment.service}-{name}"

    def _nearest_flavour(self, member: MemberVnf, server: ServerSpec) -> str:
        cpu, memory, _ = standard = server.size._replace(named=None)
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
    request = OnboardingRequest(fragment)
    notices.warn(fragment.name, [*request.missing, *request.caveats])
    return as_json(request.nsd)


def _vendor_vnfd(member: MemberVnf) -> dict[str, Any]:
    """The vendor's VNFD fields, translated to Open Baton's JSON if necessary."""
    vendor = member.vendor
    if vendor.get("dialect") == "openbaton-json":
        return dict(_without_ids(vendor.get("vnfd", {})))
    properties = tosca_properties(member)
    parameters = [
        {"confKey": key, "value": value if isinstance(value, str) else dumps(value)}
        for key, value in vendor.get("configuration", {}).items()
    ]
    name = (properties.get("configurations") or {}).get("name") or f"{member.name}-configuration"
    events: dict[str, list[str]] = {}
    for written, scripts in vendor.get("scripts", {}).items():
        if event := _event(written):
            events.setdefault(event, []).extend(scripts)
    return non_empty(
        **{key: properties.get(key) for key in _SAME_IN_TOSCA},
        lifecycle_event=[{"event": key, "lifecycle_events": each} for key, each in events.items()],
        configurations=parameters and {"name": name, "configurationParameters": parameters},
    )


def _unsupported_scripts(member: MemberVnf) -> Iterator[str]:
    if unknown := [name for name in member.vendor.get("scripts", {}) if not _event(name)]:
        yield f"Open Baton has no event for the {format_list(unknown)} scripts of {member.name}"
    if any(map(member.user_data, member.vdus)):
        yield f"Open Baton's NSD takes no cloud-init script for {member.name}"


def tosca_properties(member: MemberVnf) -> dict[str, Any]:
    """The VNF's properties, if it was written in Open Baton's TOSCA dialect."""
    if member.vendor.get("dialect") != "openbaton-tosca":
        return {}
    return dict(member.vendor.get("node", {}).get("properties") or {})


def tosca_vdu_properties(member: MemberVnf, name: str) -> dict[str, Any]:
    """A VDU's fault management policy and metadata, if written in Open Baton's TOSCA dialect."""
    if member.vendor.get("dialect") != "openbaton-tosca":
        return {}
    node = member.vendor.get("vnfd", {}).get("node_templates", {}).get(name, {})
    written = node.get("properties") or {}
    return non_empty(**{key: written.get(key) for key in ("fault_management_policy", "metadata")})


def _vendor_vdu(member: MemberVnf, name: str) -> dict[str, Any]:
    """A VDU as written. VDUs are matched by position, because some have no name in the file."""
    if member.vendor.get("dialect") != "openbaton-json":
        return {}
    written = member.vendor.get("vnfd", {}).get("vdu") or ()
    by_name = dict(zip(member.vendor.get("vdus", {}), written, strict=False))
    return dict(_without_ids(by_name.get(name, {})))


def _vendor_points(member: MemberVnf, server: ServerSpec) -> list[dict[str, Any]]:
    """The connection points of a server's VNFC. Replicas may have different ones."""
    components = _vendor_vdu(member, server.vdu).get("vnfc") or []
    index = member.vdus[server.vdu].index(server)
    return components[index].get("connection_point") or [] if index < len(components) else []


def _nsd_link(fragment: Fragment, name: str) -> dict[str, Any]:
    is_json = any(vnf.vendor.get("dialect") == "openbaton-json" for vnf in fragment.vnfs.values())
    written = fragment.vendor.get("networks", {}).get(name, {}) if is_json else {}
    return {**_without_ids(written), "name": name}


def _vnfd_link(member: MemberVnf, name: str) -> dict[str, Any]:
    written = _vendor_vnfd(member).get("virtual_link") or ()
    return next((dict(each) for each in written if each.get("name") == name), {"name": name})


def _event(written: str) -> str | None:
    """Open Baton's event for a lifecycle hook of SOL001 or TOSCA; None if it has none."""
    event = written.upper().removesuffix("_START").removesuffix("_END")
    event = {"CREATE": "INSTANTIATE", "DELETE": "TERMINATE"}.get(event, event)
    return event if event in _EVENTS else None


def _without_ids(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {
            key: each if key == "metadata" else _without_ids(each)
            for key, each in value.items()
            if key not in _DATABASE_KEYS
        }
    return list(map(_without_ids, value)) if isinstance(value, list | tuple) else value


WRITER = SiteWriter(".openbaton.json", _render)
