"""A fragment as Open Baton's JSON NSD, with the body that launches it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nfv_placer.descriptors.dialects.sizes import USUAL_FLAVOURS
from nfv_placer.fragments import notices, settings
from nfv_placer.fragments.fragment import Fragment, Member, Port, Server
from nfv_placer.fragments.names import Namespace
from nfv_placer.fragments.text import as_json, figure, stated, whole
from nfv_placer.fragments.writers import SiteWriter, openbaton_vendor
from nfv_placer.fragments.writers.sol001 import AUTHOR


class Onboarding(NamedTuple):
    nsd: dict[str, Any]
    # The body of POST /ns-records/{id}.
    launch: dict[str, Any]
    # Names that nobody gave, without which the service cannot work.
    missing: list[str]
    # What Open Baton cannot be told.
    caveats: list[str]


def onboarding(fragment: Fragment) -> Onboarding:
    """The NSD of a fragment. Every VDU has a name of its own, and one PoP."""
    builder = _Builder(fragment)
    vnfds = [builder.vnfd(member) for member in fragment.members.values() if member.servers]
    used = dict.fromkeys(link["name"] for vnfd in vnfds for link in vnfd["virtual_link"])
    nsd = {
        "name": fragment.name,
        "vendor": fragment.vendor.get("designer") or AUTHOR,
        "version": fragment.vendor.get("version") or "1.0",
        "vld": [openbaton_vendor.link(fragment, name) for name in used],
        "vnfd": vnfds,
        "vnf_dependency": list(builder.dependencies()),
    }
    launch = {"vduVimInstances": builder.pops, "keys": [], "configurations": {}}
    missing = [
        *settings.lacking_transit(fragment, builder.existing),
        *settings.lacking_images(fragment, builder.image),
    ]
    caveats = [
        *builder.caveats,
        *notices.left_to_orchestrator(fragment, "Open Baton"),
        *notices.borrowed_instances(fragment),
    ]
    return Onboarding(nsd, launch, missing, list(dict.fromkeys(caveats)))


class _Builder:
    def __init__(self, fragment: Fragment) -> None:
        site = fragment.site
        self.fragment = fragment
        self.pop = settings.text(site, "pop") or site.name
        self.image = settings.text(site, "image")
        self.existing = settings.networks_of(fragment)
        self.pops: dict[str, list[str]] = {}
        self.caveats: list[str] = []
        self._vdu_names = Namespace()

    def vnfd(self, member: Member) -> dict[str, Any]:
        vendor = member.vendor
        vdus = [self._vdu(member, servers) for servers in member.replicas]
        networks = dict.fromkeys(
            point["virtual_link_reference"]
            for vdu in vdus
            for component in vdu["vnfc"]
            for point in component["connection_point"]
        )
        written = openbaton_vendor.vnfd(member)
        self.caveats += openbaton_vendor.losses(member)
        if requires := written.pop("requires", None):
            near = [name for name in requires if self._is_here(name, member.name)]
            written["requires"] = {name: requires[name] for name in near}
        return written | {
            "name": member.name,
            "vendor": vendor.get("provider") or AUTHOR,
            "version": vendor.get("descriptor_version") or vendor.get("software_version") or "1.0",
            "type": written.get("type") or member.function or member.name,
            "endpoint": written.get("endpoint") or "generic",
            # Open Baton launches the first of a set, so alternatives cannot stay.
            "deployment_flavour": [{"flavour_key": vdus[0]["computation_requirement"]}],
            "virtual_link": [openbaton_vendor.inner_link(member, name) for name in networks],
            "vdu": vdus,
        }

    def _vdu(self, member: Member, servers: Sequence[Server]) -> dict[str, Any]:
        first = servers[0]
        details = member.vendor_vdu(first.vdu)
        # The launch body is keyed by VDU name alone, across all the VNFs.
        name = self._vdu_names.claim(first.vdu)
        zone = first.zone or details.get("availability_zone")
        self.pops[name] = [f"{self.pop}:{zone}" if zone else self.pop]
        image = first.image or self.image
        written = openbaton_vendor.vdu(member, first.vdu)
        images = written.get("vm_image") or []
        components = [self._component(member, server) for server in servers]
        return written | {
            "name": name,
            "vm_image": images if images[:1] == [image] else [image] if image else [],
            "vimInstanceName": [self.pop],
            "computation_requirement": first.flavour or self._nearest_flavour(member, first),
            "scale_in_out": max(len(servers), details.get("max_count", 1)),
            "vnfc": components,
            "metadata": (written.get("metadata") or {}) | _booking(first),
        }

    def _component(self, member: Member, server: Server) -> dict[str, Any]:
        fragment = self.fragment
        # Open Baton reaches a server over the network, so each needs a port.
        ports = fragment.ports_of(member, server) or (Port("unconnected", None),)
        linked = {
            (end.node, end.port) for link in fragment.links for end in (link.source, link.target)
        }
        unclaimed = openbaton_vendor.connection_points(member, server)
        is_as_written = bool(unclaimed)
        points: list[dict[str, Any]] = []
        for port in ports:
            name = self._network(port.network)
            written = port.network and fragment.networks[port.network].written
            point = next((p for p in unclaimed if p["virtual_link_reference"] == written), None)
            if point is not None:
                unclaimed.remove(point)
                if name != written and point.pop("fixedIp", None):
                    self.caveats.append(
                        f"{member.name} loses its fixed IP on {written}, now {name}"
                    )
            elif is_as_written and (member.name, port.name) not in linked:
                continue  # Only other components of the VDU have this port.
            else:
                taken = (each.get("interfaceId", 0) for each in (*points, *unclaimed))
                point = stated(floatingIp=port.floating_ip, interfaceId=max(taken, default=-1) + 1)
            points.append(point | {"virtual_link_reference": name})
        return {"connection_point": points}

    def _network(self, name: str | None) -> str:
        """Open Baton joins any network of the same name, so ours bear the service's too."""
        if name is None:
            return f"{self.fragment.service}-unconnected"
        network = self.fragment.networks[name]
        # Scripts read a network's address from a variable of its name.
        written = None if network.inside else network.written
        return self.existing.get(name) or written or f"{self.fragment.service}-{name}"

    def _nearest_flavour(self, member: Member, server: Server) -> str:
        cpu, memory, _ = standard = server.size._replace(named=None)
        fitting = (name for name, size in USUAL_FLAVOURS.items() if standard.fits_in(size))
        name = next(fitting, f"c{whole(cpu)}.m{whole(memory)}")
        site = self.fragment.site.name
        self.caveats.append(f"{site} lists no flavours, so {member.name} asks for {name}")
        return name

    def dependencies(self) -> Iterator[dict[str, Any]]:
        for each in self.fragment.vendor.get("dependencies", ()):
            source, target = each["source"], each["target"]
            wanted = target in self.fragment.vnfs and each.get("parameters")
            if wanted and self._is_here(source, target):
                yield {"source": source, "target": target, "parameters": list(each["parameters"])}

    def _is_here(self, source: str, target: str) -> bool:
        """Open Baton refuses a dependency on a VNF that is not in the NSD."""
        vnfs = self.fragment.vnfs
        if all(name in vnfs and vnfs[name].servers for name in (source, target)):
            return True
        self.caveats.append(
            f"{target} is configured from {source}, which is in another NSD; "
            "set those parameters yourself, or keep the two together with an Affinity policy"
        )
        return False


def _booking(server: Server) -> dict[str, str]:
    """A flavour's name does not say what the plan booked."""
    size = server.size.amounts
    return {f"nfv-place:{key}": str(figure(amount)) for key, amount in size.items() if amount}


def _render(fragment: Fragment, catalog: Sequence[Path]) -> bytes:
    built = onboarding(fragment)
    notices.warn(fragment.name, [*built.missing, *built.caveats])
    return as_json(built.nsd)


WRITER = SiteWriter(".openbaton.json", _render)
