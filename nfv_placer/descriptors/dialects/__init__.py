"""Other people's descriptors: one reader for each dialect, all ending in the model."""

from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Protocol

from nfv_placer.descriptors.dialects.completion import complete
from nfv_placer.descriptors.dialects.osm.launch import osm_launch
from nfv_placer.descriptors.tosca import Library
from nfv_placer.model.errors import InputError
from nfv_placer.model.service import Service

__all__ = ["Reader", "complete", "osm_launch", "read_dialect"]

ENTRY_POINTS = "nfv_placer.dialects"
# Open Baton and SOL001 both reuse type names of the OASIS profile, so that one is asked last.
_BUILT_IN = ("openbaton", "osm", "sol001", "legacy")


class Reader(Protocol):
    """Reads `library.package.entry`, or returns None when the file is not in its dialect."""

    def __call__(
        self, library: Library, *, flavour: str | None, level: str | None
    ) -> Service | None: ...


def read_dialect(
    library: Library, *, flavour: str | None = None, level: str | None = None
) -> Service | None:
    """What the first reader that knows the dialect makes of it. Pass the result to `complete`."""
    for read in _readers():
        if (service := read(library, flavour=flavour, level=level)) is not None:
            return service
    return None


def _readers() -> Iterator[Reader]:
    yield from _installed()
    for name in _BUILT_IN:
        yield import_module(f"{__name__}.{name}").read


@cache
def _installed() -> list[Reader]:
    from importlib.metadata import entry_points

    readers = []
    for point in sorted(entry_points(group=ENTRY_POINTS), key=lambda point: point.name):
        try:
            readers.append(point.load())
        except Exception as error:
            cause = f"the installed reader '{point.name}' ({point.value}) does not load: {error}"
            raise InputError(cause) from error
    return readers
