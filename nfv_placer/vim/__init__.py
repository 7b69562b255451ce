"""One module for each kind of VIM, and the table that finds its driver by name."""

from importlib import import_module
from pathlib import Path

from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import Vim
from nfv_placer.vim.driver import Driver, Order, Resource, VimError

__all__ = ["Driver", "Order", "Resource", "VimError", "open_driver"]

ENTRY_POINTS = "nfv_placer.drivers"

# Each is a module or package here, with its class.
_BUILT_IN = {"mock": "MockDriver", "openstack": "OpenStackDriver", "openbaton": "OpenBatonDriver"}


def open_driver(site: str, vim: Vim, workspace: Path) -> Driver:
    """The driver of a site: one of ours, or one that an installed package registers."""
    from importlib.metadata import entry_points

    if vim.driver in _BUILT_IN:
        kind = getattr(import_module(f"{__name__}.{vim.driver}"), _BUILT_IN[vim.driver])
    elif vim.driver in (installed := entry_points(group=ENTRY_POINTS)).names:
        kind = installed[vim.driver].load()
    else:
        known = [*_BUILT_IN, *sorted(installed.names)]
        hint = did_you_mean(vim.driver, known) or f"; choose from {', '.join(known)}"
        raise InputError(f"site '{site}': no VIM driver is called '{vim.driver}'{hint}")
    driver: Driver = kind(site, vim.settings, workspace)
    return driver
