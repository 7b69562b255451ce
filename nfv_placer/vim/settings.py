"""A site's `vim:` entry, checked against what its driver understands."""

from collections.abc import Collection, Mapping
from typing import Any

from nfv_placer.model.errors import InputError, did_you_mean

# Of a whole creation or deletion, and of one request.
TIMEOUTS = {"timeout": 600.0, "request_timeout": 60.0}
# What the fragment writers read, at a site of any driver.
_FOR_WRITERS = (
    *("transit_network", "networks", "image", "external_network"),
    *("pin_hosts", "port_chains", "port_security", "pop", "vim_account", "vim_id"),
)


def require_known(site: str, settings: Mapping[str, Any], known: Collection[str]) -> None:
    known = [*known, *TIMEOUTS, *_FOR_WRITERS]
    for key in settings:
        if key not in known:
            hint = did_you_mean(str(key), known) or f"; it has {', '.join(sorted(known))}"
            raise InputError(f"site '{site}': its driver has no setting '{key}'{hint}")


def seconds(site: str, settings: Mapping[str, Any], key: str) -> float:
    value = settings.get(key, TIMEOUTS[key])
    if type(value) not in (int, float) or not 0 < value < 1e9:
        raise InputError(f"site '{site}': vim.{key} must be a number of seconds, not {value!r}")
    return float(value)
