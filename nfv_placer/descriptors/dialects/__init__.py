"""Readers of other orchestrators' descriptors, one for each dialect."""

from importlib import import_module
from itertools import chain
from typing import Protocol

from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.extensions import Registry
from nfv_placer.model.service import Service

# Open Baton and SOL001 reuse type names of the legacy OASIS profile, so `legacy` comes last.
_BUILT_IN = ("openbaton", "osm", "sol001", "legacy")


class DialectReader(Protocol):
    """The function that a package registers in the entry-point group `nfv_placer.dialects`."""

    def __call__(
        self, library: TemplateLibrary, *, flavour: str | None, level: str | None
    ) -> Service | None:
        """Read a descriptor, if it is in this reader's dialect.

        Args:
            library: The descriptor's files. `library.package.entry.document.table()` is the
                parsed top file, whose getters read units and report errors with their line.
            flavour: The user's `--flavour`, if any.
            level: The user's `--level`, if any.

        Returns:
            The service before overlays are applied, or None for a file in another dialect.

        Raises:
            InputError: The file is in this dialect, and is invalid.
        """


READERS: Registry[DialectReader] = Registry("nfv_placer.dialects", "installed reader")


def read_dialect(
    library: TemplateLibrary, flavour: str | None, level: str | None
) -> Service | None:
    """Try the installed readers, then the built-in ones. None if no reader knows the dialect."""
    installed = [READERS.load(name) for name in READERS.installed()]
    built_in = (import_module(f"{__name__}.{name}").read for name in _BUILT_IN)
    for read in chain(installed, built_in):
        if service := read(library, flavour=flavour, level=level):
            return service
    return None
