"""One module for each output format, and their look-up by name."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from nfv_placer.extensions import Registry
from nfv_placer.fragments.carried import Carries
from nfv_placer.fragments.fragment import Fragment

# The folders that were given with --catalog.
Catalog = Sequence[Path]


class SiteWriter(NamedTuple):
    """An output format with one file or folder per fragment: `sites/SITE/SERVICE` plus a suffix.

    Attributes:
        suffix: The end of the name, such as ".txt".
        render: Takes a fragment and the `--catalog` folders. Returns the file's content or, for a
            folder, each file's content by name. It may raise `InputError`.
        carries_resources: Whether the output states the servers' named resources. If not, the
            user gets a warning for each one.
        carries: The descriptor's deployment settings that the output states, such as
            `port.mac_address`; see `fragments.carried`. The user gets a warning for any other.
    """

    suffix: str
    render: Callable[[Fragment, Catalog], bytes | Mapping[str, bytes]]
    carries_resources: bool = False
    carries: Carries = ()


class ServiceWriter(NamedTuple):
    """An output format with one file per service: `services/SERVICE` plus a suffix.

    Attributes:
        suffix: The end of the name, such as ".txt".
        render: Takes all fragments of one service, and returns the file's content. It may raise
            `InputError`.
        carries_resources: Whether the output states the servers' named resources. If not, the
            user gets a warning for each one.
        carries: The descriptor's deployment settings that the output states, such as
            `port.mac_address`; see `fragments.carried`. The user gets a warning for any other.
    """

    suffix: str
    render: Callable[[Sequence[Fragment]], bytes]
    carries_resources: bool = False
    carries: Carries = ()


# The SOL001 NSD is always written, so the default format adds no file.
NO_WRITER = None
_WRITERS: Registry[SiteWriter | ServiceWriter | None] = Registry(
    "nfv_placer.writers",
    "output format",
    {"sol001": f"{__name__}:NO_WRITER"}
    | {
        name: f"{__name__}.{name.replace('-', '_')}:WRITER"
        for name in ("csar", "heat", "openbaton", "openbaton-tosca", "osm", "tacker")
    },
)


def formats() -> list[str]:
    """The names of the built-in output formats, then those of the installed ones."""
    return _WRITERS.names()


def find_writer(name: str) -> SiteWriter | ServiceWriter | None:
    """The writer of a format; None for `sol001`.

    Raises:
        InputError: No format has that name.
    """
    return _WRITERS.load(name)
