"""Reads one VDU of an OSM VNFD: its size, images, disks and boot settings.

OSM's MB and GB are binary units.
"""

from dataclasses import replace

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.osm import keys
from nfv_placer.descriptors.dialects.osm.common import by_id, referred_to
from nfv_placer.descriptors.dialects.sizes import cores
from nfv_placer.descriptors.vendor import VduDetails, VolumeDetails
from nfv_placer.documents import Table
from nfv_placer.model.service import Vdu

# Nova's extra spec for each of OSM's settings, and its value for each of OSM's.
_CPU_POLICY = "hw:cpu_policy", {"DEDICATED": "dedicated", "STATIC": "dedicated"}
_THREAD_POLICY = "hw:cpu_thread_policy", {"ISOLATE": "isolate", "REQUIRE": "require"}
_PAGE_SIZE = (
    "hw:mem_page_size",
    {"LARGE": "large", "SIZE_2MB": "2MB", "SIZE_1GB": "1GB", "PREFER_LARGE": "any"},
)
_EXTRA_SPECS = {
    "cpu-pinning-policy": _CPU_POLICY,
    "policy": _CPU_POLICY,
    "cpu-thread-pinning-policy": _THREAD_POLICY,
    "thread-policy": _THREAD_POLICY,
    "mempage-size": _PAGE_SIZE,
}


class VduReader:
    """Reads the VDUs of one VNFD."""

    def __init__(self, builder: VendorBuilder, vnfd: Table) -> None:
        self._builder = builder
        self._images = by_id(vnfd, "sw-image-desc")
        self._computes = by_id(vnfd, "virtual-compute-desc")
        self._disks = by_id(vnfd, "virtual-storage-desc")

    def read(self, name: str, unit: Table, count: int) -> tuple[Vdu, VduDetails]:
        """A VDU of `count` servers, and its settings except for its ports."""
        self._builder.account(name, unit, keys.VDU)
        vdu = self._with_images(Vdu(name, None, count=count), unit)
        if "virtual-compute-desc" in unit:
            described = referred_to(self._computes, unit, "virtual-compute-desc")
            compute = next(iter(described), Table())
            self._builder.account(name, compute, keys.COMPUTE)
            processor, ram = compute.table("virtual-cpu"), compute.table("virtual-memory")
            cpu, memory = cores(processor, "num-virtual-cpu"), ram.mib("size", None, bare="GiB")
            tuning = [processor.table("pinning"), ram]
        else:
            size = unit.table("vm-flavor")
            cpu, memory = cores(size, "vcpu-count"), size.mib("memory-mb", None, bare="MiB")
            vdu = replace(vdu, storage_mib=size.mib("storage-gb", 0.0, bare="GiB"))
            tuning = [unit.table("guest-epa")]
        volumes: list[VolumeDetails] = []
        vdu = self._with_legacy_volumes(self._with_disks(vdu, unit, volumes), unit, volumes)
        attached = sum(volume["size_mib"] for volume in volumes)
        vdu = replace(vdu, cpu=cpu, memory_mib=memory, volume_mib=attached)
        vdu = replace(vdu, storage_mib=vdu.storage_mib + attached)
        self._check_image(vdu, unit)
        script = unit.text("cloud-init-file", "")
        return vdu, non_empty(
            volumes=volumes,
            user_data=unit.read("cloud-init", str, None),
            user_data_file=script and f"cloud_init/{script}",
            config_drive=unit.table("supplemental-boot-data").flag("boot-data-drive", False),
            extra_specs=_extra_specs(tuning),
        )

    def _with_images(self, vdu: Vdu, unit: Table) -> Vdu:
        """An alternative image for a public cloud is of no use at a site."""
        image = unit.text("sw-image-desc", None) or unit.text("image", None)
        if image in self._images:
            image = _image_name(self._images[image])
        listed = [self._images.get(each) for each in unit.texts("alternative-sw-image-desc")]
        others = [
            _image_name(each)
            for each in (*listed, *unit.sequence("alternative-images").tables())
            if each and each.text("vim-type", "openstack").lower() == "openstack"
        ]
        names = list(dict.fromkeys(filter(None, (image, *others))))
        return replace(vdu, image=next(iter(names), None), other_images=tuple(names[1:]))

    def _with_disks(self, vdu: Vdu, unit: Table, volumes: list[VolumeDetails]) -> Vdu:
        """Add local disks to the VDU and persistent ones to `volumes`. The first is the root."""
        for index, disk in enumerate(referred_to(self._disks, unit, "virtual-storage-desc")):
            self._builder.account(vdu.name, disk, keys.STORAGE)
            for need in disk.sequence("vdu-storage-requirements").tables():
                if (key := need.text("key", "")) != "keep-volume" and need.get("value"):
                    text = f"placement does not check {key}; that is left to the VIM"
                    self._builder.ignore(need.origin, f"{vdu.name}: {text}")
            sized = disk.table("block-storage-data") or disk
            size = sized.mib("size-of-storage", 0.0, bare="GiB")
            if disk.text("type-of-storage", "").endswith("persistent-storage"):
                volume = VolumeDetails(name=disk.text("id"), size_mib=size)
                volumes.append(volume | non_empty(image=not index and vdu.image))
            else:
                vdu = replace(vdu, storage_mib=vdu.storage_mib + size)
        return vdu

    def _with_legacy_volumes(self, vdu: Vdu, unit: Table, volumes: list[VolumeDetails]) -> Vdu:
        """If the VDU names no image, its first volume is its root disk."""
        for index, entry in enumerate(unit.sequence("volumes").tables()):
            name = entry.text("name", f"volume_{index}")
            size, image = entry.mib("size", 0.0, bare="GiB"), entry.text("image", None)
            if image and not index and not vdu.image:
                vdu = replace(vdu, image=image, storage_mib=max(vdu.storage_mib, size))
                continue
            if image:
                text = f"the image of the volume {name} is not applied: it is not the root disk"
                self._builder.ignore(entry.origin_of("image"), f"{vdu.name}: {text}")
            if size:
                volumes.append({"name": name, "size_mib": size})
        return vdu

    def _check_image(self, vdu: Vdu, unit: Table) -> None:
        image = self._images.get(unit.text("sw-image-desc", ""), Table())
        self._builder.account(vdu.name, image, keys.IMAGE)
        for key, booked in ("min-ram", vdu.memory_mib), ("min-disk", vdu.storage_mib):
            if image.mib(key, 0.0, bare="GiB") > (booked or 0):
                text = f"the {key} of its image is more than the VDU states, and is not booked"
                self._builder.ignore(image.origin_of(key), f"{vdu.name}: {text}")


def _image_name(image: Table) -> str | None:
    return image.text("image", None) or image.text("name", None) or image.text("id", None)


def _extra_specs(tables: list[Table]) -> dict[str, str]:
    specs = {}
    for table in tables:
        for key, (spec, values) in _EXTRA_SPECS.items():
            if value := values.get(table.text(key, "").upper()):
                specs[spec] = value
        if nodes := table.table("numa-node-policy").integer("node-cnt", 0):
            specs["hw:numa_nodes"] = str(nodes)
    return specs
