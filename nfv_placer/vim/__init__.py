"""Drivers for virtualised infrastructure managers (VIMs), and their look-up by name."""

from pathlib import Path

from nfv_placer.extensions import Registry
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Vim
from nfv_placer.vim.driver import Driver, Order, Resource, VimError, check_enforcement

__all__ = ["Driver", "Order", "Resource", "VimError", "check_enforcement", "open_driver"]

DRIVERS: Registry[type[Driver]] = Registry(
    "nfv_placer.drivers",
    "VIM driver",
    {
        "mock": "nfv_placer.vim.mock:MockDriver",
        "openstack": "nfv_placer.vim.openstack.driver:OpenStackDriver",
        "openbaton": "nfv_placer.vim.openbaton.driver:OpenBatonDriver",
    },
)


def open_driver(site: str, vim: Vim, workspace: Path) -> Driver:
    """Construct the driver of a site, either built in or installed. It calls no VIM yet.

    Args:
        site: The site's name.
        vim: The driver's name and settings.
        workspace: A folder for the driver's local files.

    Returns:
        A new driver.

    Raises:
        InputError: No driver has that name, or it refuses the settings.
    """
    try:
        driver_class = DRIVERS.load(vim.driver)
    except InputError as error:
        raise InputError(f"site '{site}': {error.cause}") from error
    return driver_class(site, vim.settings, workspace)
