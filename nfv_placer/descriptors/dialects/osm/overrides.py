"""Applies the instantiation parameters that change the settings of servers and networks."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import replace
from typing import Any

from nfv_placer.descriptors.dialects.osm.networks import (
    add_security_groups,
    link_settings,
)
from nfv_placer.descriptors.dialects.osm.ports import interfaces_of, port_settings
from nfv_placer.descriptors.dialects.sizes import USUAL_FLAVOURS, with_flavour
from nfv_placer.descriptors.vendor import NetworkDetails, PortDetails, VduDetails
from nfv_placer.documents import Table, tree_of
from nfv_placer.model.errors import Ignored, Origin, did_you_mean
from nfv_placer.model.service import Service


class Overrides:
    """Changes a copy of a service. The parameters of a slice's subnet have a `prefix`."""

    def __init__(self, service: Service, prefix: str) -> None:
        self._service, self._prefix = service, prefix
        self._ignored = list(service.ignored)
        self._vnfs = dict(service.vnfs)
        self._copied: dict[str, dict[str, Any]] = {}
        self._networks = dict(service.vendor.get("network_settings", {}))

    def ignore(self, origin: Origin, what: str) -> None:
        """Record a parameter that is not honoured."""
        self._ignored.append(Ignored(*origin, what))

    def apply(self, parameters: Table) -> Service:
        """The service with the parameters' settings."""
        for key in "vld", "netslice-vld":
            for entry in parameters.sequence(key).tables():
                self._set_link(entry)
        for entry in parameters.sequence("vnf").tables():
            name = self._prefix + entry.text("member-vnf-index")
            for each in entry.sequence("vdu").tables():
                self._set_vdu(name, each)
            for each in entry.sequence("internal-vld").tables():
                self._set_internal_link(name, each)
        if keys := parameters.texts("ssh_keys"):
            for vdu in self._all_vdus():
                vdu["ssh_keys"] = list(dict.fromkeys((*vdu.get("ssh_keys", ()), *keys)))
        vendor = dict(self._service.vendor)
        if self._networks:
            vendor["network_settings"] = self._networks
        return replace(self._service, vnfs=self._vnfs, vendor=vendor, ignored=tuple(self._ignored))

    def _vendor(self, name: str) -> dict[str, Any]:
        """A VNF's details, which may be changed."""
        if name not in self._copied:
            vendor = self._copied[name] = dict(self._vnfs[name].vendor)
            for key in vendor.keys() & {"vdus", "network_settings", "sizes"}:
                vendor[key] = deepcopy(vendor[key])
            self._vnfs[name] = replace(self._vnfs[name], vendor=vendor)
        return self._copied[name]

    def _all_vdus(self) -> list[VduDetails]:
        names = [name for name in self._vnfs if name.startswith(self._prefix)]
        return [vdu for name in names for vdu in self._vendor(name).get("vdus", {}).values()]

    def _is_known(self, name: str, known: Collection[str], kind: str, entry: Table) -> bool:
        if name not in known:
            text = f"there is no {kind} '{name}', so its parameters are not applied"
            self.ignore(entry.origin, text + did_you_mean(name, known))
        return name in known

    def _changed(self, before: NetworkDetails, entry: Table) -> NetworkDetails:
        return before | link_settings(self.ignore, entry, entry.table("ip-profile"), Table())

    def _set_link(self, entry: Table) -> None:
        written = self._service.vendor.get("networks", {})
        # OSM accepts a link's name as well as its id.
        known = {
            f"{self._prefix}{each.get('name')}": key
            for key, each in written.items()
            if "name" in each
        }
        known |= {key: key for key in written}
        if not self._is_known(
            name := self._prefix + entry.text("name"), known, "virtual link", entry
        ):
            return
        network = known[name]
        self._networks[network] = self._changed(self._networks.get(network, {}), entry)
        if (profile := entry.table("ip-profile")).get("security-group"):
            ports = (port for vdu in self._all_vdus() for port in vdu.get("ports", ()))
            add_security_groups(ports, network, profile, Table())
        for end in entry.sequence("vnfd-connection-point-ref").tables():
            member = self._prefix + end.text("member-vnf-index-ref")
            if self._is_known(member, self._vnfs, "VNF", end):
                self._set_port(member, None, end, "vnfd-connection-point-ref")

    def _set_internal_link(self, vnf: str, entry: Table) -> None:
        vendor, name = self._vendor(vnf), entry.text("name")
        ports = [port for vdu in vendor.get("vdus", {}).values() for port in vdu.get("ports", ())]
        known = {port["network"]: port["network"] for port in ports if "network" in port}
        for link in self._vnfd(vnf).sequence("internal-vld").tables():
            known.setdefault(link.text("name", ""), link.text("id"))
        if self._is_known(name, known, f"link inside {vnf} called", entry):
            own = vendor.setdefault("network_settings", {})
            own[known[name]] = self._changed(own.get(known[name], {}), entry)
            add_security_groups(ports, known[name], entry.table("ip-profile"), Table())
            for point in entry.sequence("internal-connection-point").tables():
                self._set_port(vnf, None, point, "id-ref")

    def _set_vdu(self, vnf: str, entry: Table) -> None:
        vdus, name = self._vendor(vnf).get("vdus", {}), entry.text("id")
        if not self._is_known(name, vdus, f"VDU of {vnf} called", entry):
            return
        if flavour := entry.text("vim-flavor-name", None):
            self._set_flavour(vnf, name, flavour)
        if group := entry.text("security-group-name", None):
            for port in vdus[name].get("ports", ()):
                port["security_groups"] = [group]
        for each in entry.sequence("interface").tables():
            self._set_port(vnf, name, each, "name")
        volumes = {volume["name"]: volume for volume in vdus[name].get("volumes", ())}
        for each in entry.sequence("volume").tables():
            if self._is_known(each.text("name"), volumes, f"volume of {name} called", each):
                volumes[each.text("name")]["existing"] = each.text("vim-volume-id")

    def _set_flavour(self, vnf: str, name: str, flavour: str) -> None:
        """The flavour replaces the VNFD's size, which stands in where no site tells its own."""
        vdus = {vdu.name: vdu for vdu in self._vnfs[vnf].vdus}
        vdu = vdus[name]
        if flavour in USUAL_FLAVOURS:
            vdu = with_flavour(replace(vdu, storage_mib=vdu.volume_mib), flavour)
        vdus[name] = replace(vdu, flavour=flavour, flavour_required=True)
        self._vendor(vnf).get("sizes", {}).pop(name, None)
        self._vnfs[vnf] = replace(self._vnfs[vnf], vdus=tuple(vdus.values()))

    def _set_port(self, vnf: str, vdu: str | None, entry: Table, key: str) -> None:
        """Change the port that `key` names, in one VDU or in any."""
        ports: dict[tuple[str, str], PortDetails] = {
            (name, port["name"]): port
            for name, details in self._vendor(vnf).get("vdus", {}).items()
            for port in details.get("ports", ())
            if vdu in (None, name)
        }
        known = {name: port for (_, name), port in ports.items()}
        for each in interfaces_of(self._vnfd(vnf)):
            if port := ports.get((each.vdu, each.name)):
                known = dict.fromkeys(filter(None, each.aliases), port) | known
                # An external point may have the name of another VDU's interface.
                known |= {each.external: port} if each.external and not vdu else {}
        if self._is_known(name := entry.text(key), known, f"interface of {vnf} called", entry):
            known[name].update(port_settings(self.ignore, entry))
            if entry.flag("floating-ip-required", None) is False:
                known[name].pop("floating_ip", None)

    def _vnfd(self, name: str) -> Table:
        """A VNF's descriptor, if it is one of OSM's."""
        vnf = self._vnfs[name]
        written = vnf.vendor.get("vnfd", {}) if self._service.dialect.startswith("osm") else {}
        table: Table = tree_of(written, vnf.origin or Origin(name))
        return table
