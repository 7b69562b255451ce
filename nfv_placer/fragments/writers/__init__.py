"""One module for each output dialect, and the table that finds them by name."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple, cast

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.model.errors import InputError, did_you_mean

ENTRY_POINTS = "nfv_placer.writers"
DEFAULT = "sol001"

# The module of each format.
_BUILT_IN = {
    "csar": "csar",
    "heat": "heat",
    "openbaton": "openbaton",
    "openbaton-tosca": "openbaton_tosca",
    "osm": "osm",
    "tacker": "tacker",
}
_BY_DRIVER = {"openstack": "heat", "openbaton": "openbaton"}


class SiteWriter(NamedTuple):
    """Renders a fragment, given the catalogue folders, as sites/<site>/<service><suffix>.

    That is a file or, when `render` returns several by name, a folder.
    """

    suffix: str
    render: Callable[[Fragment, Sequence[Path]], bytes | Mapping[str, bytes]]


class ServiceWriter(NamedTuple):
    """Renders all the fragments of a service together, as services/<service><suffix>."""

    suffix: str
    render: Callable[[Sequence[Fragment]], bytes]


Writer = SiteWriter | ServiceWriter


def formats() -> list[str]:
    """The names that `find_writer` knows, installed plug-ins included."""
    from importlib.metadata import entry_points

    return list(dict.fromkeys([DEFAULT, *_BUILT_IN, *entry_points(group=ENTRY_POINTS).names]))


def format_for(driver: str) -> str:
    """The format that a kind of VIM loads."""
    return _BY_DRIVER.get(driver, DEFAULT)


def find_writer(name: str) -> Writer | None:
    """The writer of a format. The default has none, since its NSD is always written."""
    if name == DEFAULT:
        return None
    if name in _BUILT_IN:
        return cast(Writer, import_module(f"{__name__}.{_BUILT_IN[name]}").WRITER)
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS, name=name):
        return cast(Writer, entry.load())
    known = formats()
    hint = did_you_mean(name, known) or f"; choose from {', '.join(known)}"
    raise InputError(f"no output format is called '{name}'{hint}")
