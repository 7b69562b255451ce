"""Other people's descriptors: one reader for each dialect, all ending in the model."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Protocol

from nfv_placer.descriptors.dialects.finalize import finalize_service
from nfv_placer.descriptors.dialects.osm.parameters import apply_parameter_file
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.model.errors import InputError
from nfv_placer.model.service import Service

__all__ = ["DialectReader", "apply_parameter_file", "finalize_service", "read_dialect"]

ENTRY_POINTS = "nfv_placer.dialects"
# Open Baton and SOL001 both reuse type names of the OASIS profile, so that one is asked last.
_BUILT_IN = ("openbaton", "osm", "sol001", "legacy")


class DialectReader(Protocol):
    """Reads `library.package.entry`, or returns None when the file is not in its dialect."""

    def __call__(
        self, library: TemplateLibrary, *, flavour: str | None, level: str | None
    ) -> Service | None: ...


def read_dialect(
    library: TemplateLibrary, *, flavour: str | None = None, level: str | None = None
) -> Service | None:
    """What the first reader that knows the dialect makes of it. Pass the result to `finalize_service`."""
    for read in _readers():
        if (service := read(library, flavour=flavour, level=level)) is not None:
            return service
    return None


def _readers() -> Iterator[DialectReader]:
    yield from _installed()
    for name in _BUILT_IN:
        yield import_module(f"{__name__}.{name}").read


@cache
def _installed() -> list[DialectReader]:
    from importlib.metadata import entry_points

    readers = []
    for point in sorted(entry_points(group=ENTRY_POINTS), key=lambda point: point.name):
        try:
            readers.append(point.load())
        except Exception as error:
            cause = f"the installed reader '{point.name}' ({point.value}) does not load: {error}"
            raise InputError(cause) from error
    return readers
