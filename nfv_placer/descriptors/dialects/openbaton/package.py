"""Reads what a VNF package holds beside its VNFD: `Metadata.yaml`, and the scripts."""

import posixpath
from collections.abc import Iterable

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.openbaton import keys
from nfv_placer.descriptors.packages.files import LazyFiles, PackageFile
from nfv_placer.documents import Table
from nfv_placer.model.service import Vdu

_METADATA = ("Metadata.yaml", "metadata.yaml", "TOSCA-Metadata/Metadata.yaml")
# The kinds of VIM that a site can be. `test` is Open Baton's mock.
_VIM_TYPES = {"openstack", "docker", "test"}


class VnfPackage:
    """The package around a descriptor file. A loose file has an empty one."""

    def __init__(self, builder: VendorBuilder, file: PackageFile) -> None:
        self._builder, self._tree = builder, file.tree
        folder = posixpath.dirname(file.path)
        self._root = (folder and folder + "/") if file.package_root is None else file.package_root
        paths = filter(file.tree.holds, (self._root + name for name in _METADATA))
        path = next(paths, None)
        self._metadata = file.tree.file(path).document.table() if path else Table()
        builder.account("Metadata.yaml", self._metadata, keys.METADATA)
        for key in "vim_types", "vim-types":
            kinds = {each.lower() for each in self._metadata.texts(key)}
            if kinds and not kinds & _VIM_TYPES:
                text = f"Metadata.yaml: placement does not check {key}; that is left to the VIM"
                builder.ignore(self._metadata.origin_of(key), text)

    @property
    def images(self) -> list[str]:
        """The images for a VDU that names none, in order of preference."""
        image = self._metadata.table("image")
        uploaded = self._metadata.table("image-config").texts("name")
        return [
            *self._metadata.table("images"),
            *image.texts("names"),
            *image.texts("ids"),
            *uploaded,
        ]

    @property
    def scripts_link(self) -> str | None:
        """The repository that holds the scripts, in place of the package's own."""
        return self._metadata.text("scripts-link", None)

    def scripts(self, kind: str) -> LazyFiles:
        """The scripts, under `scripts/`. A CSAR keeps them in a folder for each `kind` of VNF."""
        folders = (f"{self._root}Scripts/{kind}/", f"{self._root}scripts/", f"{self._root}Scripts/")
        for folder in folders if self._metadata else ():
            if paths := [path for path in self._tree.paths if path.startswith(folder)]:
                named = ("scripts/" + path.removeprefix(folder) for path in paths)
                return LazyFiles(zip(named, map(self._tree.file, paths), strict=True))
        return LazyFiles(())

    def check_images(self, vdus: Iterable[Vdu]) -> None:
        """Report each minimum of a VDU's image that its flavour is not known to meet."""
        images, config = self._metadata.table("images"), self._metadata.table("image-config")
        described = {name: images.table(name) for name in images}
        described |= dict.fromkeys(config.texts("name"), config)
        for vdu in vdus:
            image = described.get(vdu.image or "", Table())
            sizes = {"minCPU": vdu.cpu, "minRam": vdu.memory_mib, "minDisk": vdu.storage_mib / 1024}
            for key, size in sizes.items():
                if image.number(key, 0) > (size or 0):
                    text = f"placement does not check that its flavour has the {key} of its image"
                    self._builder.ignore(image.origin_of(key), f"{vdu.name}: {text}")
