"""One module for each output dialect, and the table that finds them by name."""

from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.model.errors import InputError, did_you_mean

ENTRY_POINTS = "nfv_placer.writers"
DEFAULT = "sol001"

_BUILT_IN: dict[str, str] = {}
_BY_DRIVER: dict[str, str] = {}


class SiteWriter(NamedTuple):
    """Renders a fragment, given the catalogue folders, as sites/<site>/<service><suffix>."""

    suffix: str
    render: Callable[[Fragment, Sequence[Path]], bytes]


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
    writer: Writer
    if name in _BUILT_IN:
        writer = import_module(f"{__name__}.{_BUILT_IN[name]}").WRITER
        return writer
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS, name=name):
        writer = entry.load()
        return writer
    known = formats()
    hint = did_you_mean(name, known) or f"; choose from {', '.join(known)}"
    raise InputError(f"no output format is called '{name}'{hint}")
