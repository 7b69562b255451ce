"""The names of the settings in a site's `vim` entry, so that checking them imports no driver."""

from collections.abc import Iterator

from nfv_placer.model.errors import did_you_mean
from nfv_placer.model.infrastructure import Vim

# The settings that writers read. They are allowed at any site, whatever its driver.
WRITER_SETTINGS = (
    *("transit_network", "networks", "image", "external_network", "security_groups"),
    *("pin_hosts", "port_chains", "port_security", "pop", "vim_account", "vim_id"),
)
OPENBATON_CONNECTION = ("url", "project", "username", "password_env", "cacert")
_TIMEOUTS = ("timeout", "request_timeout")
DRIVER_SETTINGS = {
    "mock": ("delay", "quota_cpu", "fail_times", "fail", "fail_on", "broken_hosts"),
    "openstack": ("cloud", "region", "heat", *_TIMEOUTS),
    "openbaton": (*OPENBATON_CONNECTION, *_TIMEOUTS),
}


def unknown_settings(vim: Vim) -> Iterator[tuple[str, str]]:
    """Each setting that neither a built-in driver nor a writer reads, with a sentence about it.

    An installed driver has settings of its own, so nothing is reported for one.
    """
    if vim.driver in DRIVER_SETTINGS:
        known = [*DRIVER_SETTINGS[vim.driver], *WRITER_SETTINGS]
        for key in vim.settings:
            if key not in known:
                hint = did_you_mean(str(key), known) or f"; it has {', '.join(sorted(known))}"
                yield key, f"its driver has no setting '{key}'{hint}"
