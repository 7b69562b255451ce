"""What a region offers by name: flavours, images, networks and zones."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from ipaddress import IPv4Network, ip_network
from typing import Any

from nfv_placer.fragments.fragment import Server
from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.formatting import format_number
from nfv_placer.model.infrastructure import MIB_PER_GIB
from nfv_placer.model.resources import Resources
from nfv_placer.vim.openstack.cloud import Cloud
from nfv_placer.vim.openstack.parts import Part

# Extra specs that ask for more than vCPUs, memory and disk, so that only some hosts will do.
_DEMANDS = ("resources", "trait", "pci_passthrough", "accel", "aggregate_instance_extra_specs")
_WIDEST_AVOIDED = 9


def size_of(flavour: Any) -> Resources:
    disk_gib = (flavour.disk or 0) + (flavour.ephemeral or 0)
    return Resources(flavour.vcpus, flavour.ram, disk_gib * MIB_PER_GIB + int(flavour.swap or 0))


def is_special(flavour: Any) -> bool:
    specs = flavour.extra_specs or {}
    pinned = specs.get("hw:cpu_policy", "shared") != "shared"
    return pinned or any(key.startswith(_DEMANDS) for key in specs)


class Catalogue:
    """Names are looked up in lists, so that no name ever becomes part of a URL's path."""

    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud

    @cached_property
    def flavours(self) -> list[Any]:
        """Those that the project may use, smallest first."""
        with self._cloud.calling("list flavours"):
            # The SDK's default would give an admin the private flavours of other projects too.
            listed = self._cloud.api.compute.flavors(is_public=True)
            usable = [flavour for flavour in listed if not flavour.is_disabled]
        return sorted(usable, key=lambda flavour: (size_of(flavour), flavour.name))

    @cached_property
    def images(self) -> list[Any]:
        with self._cloud.calling("list images"):
            return list(self._cloud.api.image.images(status="active"))

    @cached_property
    def zones(self) -> list[str]:
        with self._cloud.calling("list zones"):
            zones = self._cloud.api.compute.availability_zones()
            return sorted(zone.name for zone in zones if zone.state["available"])

    def smallest_flavour(self, server: Server) -> Any:
        for flavour in self.flavours:
            if server.size.fits_in(size_of(flavour)) and not is_special(flavour):
                return flavour
        cpu, memory, storage = map(format_number, server.size)
        size = f"{cpu} vCPUs, {memory} MiB of memory and {storage} MiB of disk"
        raise self._cloud.failure(f"choose a flavour for {server.name}", f"none has {size}")

    def with_ids(self, part: Part) -> Part:
        """The part, with the id of each thing that it names but does not create."""
        properties = dict(part.properties)
        if part.kind == "server":
            properties["flavor"] = self._only("flavour", properties["flavor"], self.flavours)
            properties["image"] = self._only("image", properties["image"], self.images)
        for key in ("network", "floating_network"):
            if isinstance(properties.get(key), str):
                properties[key] = self._network(properties[key])
        if uplink := properties.get("external_gateway_info"):
            properties["external_gateway_info"] = {"network": self._network(uplink["network"])}
        return part._replace(properties=properties)

    def _network(self, name: str) -> str:
        with self._cloud.calling("list networks"):
            networks = self._cloud.api.network.networks
            return self._only("network", name, list(networks(name=name)) or list(networks(id=name)))

    def _only(self, kind: str, name: str, things: Sequence[Any]) -> str:
        found = [str(thing.id) for thing in things if thing.name == name]
        found = found or [name for thing in things if thing.id == name]
        if len(found) == 1:
            return found[0]
        hint = did_you_mean(name, (thing.name for thing in things if thing.name))
        detail = f"{len(found)} have that name; give its id" if found else f"there is none{hint}"
        raise self._cloud.failure(f"find {kind} '{name}'", detail)


def with_free_ranges(
    new: Mapping[str, Part], taken: Collection[str], stated: Collection[str | None]
) -> dict[str, Part]:
    """The parts, with each range of our choosing clear of the others: a server may be on both."""
    parts = dict(new)
    others = [ip_network(cidr) for cidr in (*taken, *stated) if cidr]
    # A stated range as wide as 10.0.0.0/8 cannot be avoided.
    others = [each for each in others if each.prefixlen > _WIDEST_AVOIDED]
    for key, part in new.items():
        if part.kind == "subnet" and part.properties["cidr"] not in stated:
            addresses = IPv4Network(part.properties["cidr"])
            while any(map(addresses.overlaps, others)):
                addresses = IPv4Network((addresses.broadcast_address + 1, addresses.prefixlen))
            others.append(addresses)
            parts[key] = part._replace(properties=part.properties | {"cidr": str(addresses)})
    return parts
