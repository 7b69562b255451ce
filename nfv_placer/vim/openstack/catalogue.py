"""What a region offers, and the choices among it that a plan leaves to the driver.

Those are a server's flavour (the smallest that fits) and a subnet's range (the first free one).
"""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from ipaddress import IPv4Network, ip_network
from math import ceil
from typing import Any

from openstack.exceptions import NotFoundException

from nfv_placer.fragments.fragment import ServerSpec
from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.formatting import format_number
from nfv_placer.model.infrastructure import MIB_PER_GIB
from nfv_placer.model.resources import Resources, combine
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.resources import ResourceSpec

# Prefixes of the extra specs that every host can meet, and values that ask for nothing.
_HARMLESS_SPECS = (
    *("quota:", "hw_rng:", "hw_video:", "scs:", "hw:boot_menu", "hw:watchdog_action"),
    *("hw:cpu_sockets", "hw:cpu_cores", "hw:cpu_threads", "hw:cpu_max_", "hw:serial_port_count"),
    "hw:vif_multiqueue_enabled",
)
_HARMLESS_VALUES = {"hw:cpu_policy": "shared", "hw:mem_page_size": "small"}
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)
_MIN_AVOIDABLE_PREFIX = 9


def size_of(flavour: Any) -> Resources:
    """A flavour's size. Its storage is the root disk: an image cannot use the other disks."""
    return Resources(flavour.vcpus, flavour.ram, (flavour.disk or 0) * MIB_PER_GIB)


def is_special(flavour: Any) -> bool:
    """Whether a flavour may need what only some hosts have, such as huge pages or devices."""
    return any(
        not key.startswith(_HARMLESS_SPECS) and _HARMLESS_VALUES.get(key) != value
        for key, value in (flavour.extra_specs or {}).items()
    )


def minimum_of(image: Any) -> Resources:
    """The least memory and root disk with which Nova boots an image."""
    gib = ceil(max(image.size or 0, image.virtual_size or 0) / 2**30)
    return Resources(0, image.min_ram or 0, max(gib, image.min_disk or 0) * MIB_PER_GIB)


class RegionCatalogue:
    """Cached listings. Names are matched in them, so that no name becomes part of a URL's path."""

    def __init__(self, cloud: RegionClient) -> None:
        self._cloud = cloud
        self._found: dict[tuple[str, str], Any] = {}

    @cached_property
    def flavours(self) -> list[Any]:
        """The flavours that the project may use, smallest first."""
        with self._cloud.calling("list flavours"):
            # By default, an admin would also get the private flavours of other projects.
            listed = self._cloud.api.compute.flavors(is_public=True)
            usable = [flavour for flavour in listed if not flavour.is_disabled]
        return sorted(usable, key=lambda flavour: (size_of(flavour), flavour.name))

    @cached_property
    def images(self) -> list[Any]:
        """The active images that the project owns or that are shared with it."""
        return list(filter(self._is_available, self._listed_images))

    @cached_property
    def _listed_images(self) -> list[Any]:
        with self._cloud.calling("list images"):
            return list(self._cloud.api.image.images(status="active"))

    @cached_property
    def zones(self) -> list[str]:
        """The names of the available zones, sorted."""
        with self._cloud.calling("list zones"):
            zones = self._cloud.api.compute.availability_zones()
            return sorted(zone.name for zone in zones if zone.state["available"])

    def images_called(self, name: str) -> list[Any]:
        """The active images with that name or else that id, which may be of an unlisted one."""
        found = [image for image in self._listed_images if image.name == name]
        if found := list(filter(self._is_available, found)):
            return found
        found = [image for image in self._listed_images if image.id == name]
        if not found and _UUID.fullmatch(name):
            with self._cloud.calling("read an image"), suppress(NotFoundException):
                found = [self._cloud.api.image.get_image(name)]
        return [image for image in found if image.status == "active"]

    def _is_available(self, image: Any) -> bool:
        """Whether the project owns an image or has it shared. An admin is listed every image."""
        cloud = self._cloud
        if not cloud.is_admin or image.owner == cloud.project or image.visibility == "public":
            return True
        if image.visibility == "shared":
            with cloud.calling("read an image's members"), suppress(NotFoundException):
                return bool(cloud.api.image.get_member(cloud.project, image).status == "accepted")
        return False

    def flavour_for(self, server: ServerSpec, image: str | None, running: Any = None) -> str:
        """The smallest ordinary flavour that fits a server and its image, if it boots from one.

        `running` is the server as it runs now. With the same image, it keeps a flavour that fits
        and is no larger, so that a change in the cloud's flavours does not rebuild it.

        Raises:
            VimError: No flavour fits.
        """
        size = server.local_size
        images = self.images_called(image) if image else []
        if image is not None:
            # With no root disk, only an admin may boot an image, and the disk is unaccounted for.
            floors = [Resources(0, 0, 1), *map(minimum_of, images)]
            size = combine([size, *floors], max)
        ordinary = (each for each in self.flavours if not is_special(each))
        chosen = next((each for each in ordinary if size.fits_in(size_of(each))), None)
        if running is not None and all(each.id == running.image.get("id") for each in images):
            now = running.flavor
            other_disks = (now.ephemeral or 0) * MIB_PER_GIB + int(now.swap or 0)
            has = size_of(now).plus(Resources(0, 0, other_disks))
            if server.local_size.fits_in(has) and not (chosen and size_of(chosen)[:2] < has[:2]):
                return str(now.original_name)
        if chosen is None:
            cpu, memory, storage = map(format_number, size)
            wanted = f"{cpu} vCPUs, {memory} MiB of memory and {storage} MiB of root disk"
            raise self._cloud.failure(f"choose a flavour for {server.name}", f"none has {wanted}")
        return str(chosen.name)

    def with_ids(self, spec: ResourceSpec) -> ResourceSpec:
        """Replace the names of existing flavours, images, networks and groups by their ids."""
        properties = self.with_group_ids(spec).properties
        if spec.server:
            flavour = self._only("flavour", properties["flavor"], self.flavours)
            if not flavour.disk and spec.server.demand.storage_mib > spec.server.volume_mib:
                detail = f"it needs a root disk, and the flavour {flavour.name} has none"
                raise self._cloud.failure(f"create {spec.name}", detail)
            properties["flavor"] = flavour.id
        if name := properties.get("image"):
            properties["image"] = self._only(
                "image", name, self.images_called(name) or self.images
            ).id
        for key in ("network", "floating_network"):
            if isinstance(properties.get(key), str):
                properties[key] = self.network(properties[key]).id
        if uplink := properties.get("external_gateway_info"):
            properties["external_gateway_info"] = {"network": self.network(uplink["network"]).id}
        return spec._replace(properties=properties)

    def with_group_ids(self, spec: ResourceSpec) -> ResourceSpec:
        """Replace only the names of existing security groups by their ids."""
        properties = dict(spec.properties)
        if groups := properties.get("security_groups"):
            properties["security_groups"] = [
                self._in_neutron("security_group", each).id if isinstance(each, str) else each
                for each in groups
            ]
        return spec._replace(properties=properties)

    def network(self, name: str) -> Any:
        """The network with that name or id. Raises VimError unless there is exactly one."""
        return self._in_neutron("network", name)

    def _in_neutron(self, kind: str, name: str) -> Any:
        """Match a name among what the project owns or has shared. An admin is listed everything."""
        if (kind, name) not in self._found:
            cloud, noun = self._cloud, kind.replace("_", " ")
            with cloud.calling(f"list {noun}s"):
                listing = getattr(cloud.api.network, f"{kind}s")
                named = list(listing(name=name))
                available = [
                    each
                    for each in named
                    if each.project_id == cloud.project
                    or each.is_shared
                    or getattr(each, "is_router_external", False)
                ]
                available = available or list(listing(id=name))
            if named and not available:
                detail = "only another project has one; have it shared, or give its id"
                raise cloud.failure(f"find {noun} '{name}'", detail)
            self._found[kind, name] = self._only(noun, name, available)
        return self._found[kind, name]

    def _only(self, kind: str, name: str, candidates: Sequence[Any]) -> Any:
        found = [candidate for candidate in candidates if candidate.name == name]
        found = found or [candidate for candidate in candidates if candidate.id == name]
        if len(found) == 1:
            return found[0]
        hint = did_you_mean(name, (candidate.name for candidate in candidates if candidate.name))
        detail = f"{len(found)} have that name; give its id" if found else f"there is none{hint}"
        raise self._cloud.failure(f"find {kind} '{name}'", detail)


def with_free_ranges(
    new: Mapping[str, ResourceSpec], taken: Collection[str], stated: Collection[str]
) -> dict[str, ResourceSpec]:
    """Move each generated subnet to a range that overlaps no other, because a server may join both.

    `taken` has the ranges in use. `stated` has the descriptor's ranges, which are never moved.
    """
    specs = dict(new)
    others = [ip_network(cidr) for cidr in (*taken, *stated) if cidr]
    # A stated range as wide as 10.0.0.0/8 cannot be avoided.
    others = [each for each in others if each.prefixlen > _MIN_AVOIDABLE_PREFIX]
    for key, spec in new.items():
        if spec.kind == "subnet" and spec.properties["cidr"] not in stated:
            addresses = IPv4Network(spec.properties["cidr"])
            while any(map(addresses.overlaps, others)):
                addresses = IPv4Network((addresses.broadcast_address + 1, addresses.prefixlen))
            others.append(addresses)
            specs[key] = spec._replace(properties=spec.properties | {"cidr": str(addresses)})
    return specs
