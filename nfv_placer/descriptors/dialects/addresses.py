"""Reads the addresses that a vendor gives to ports and networks."""

import re
from collections.abc import Callable
from ipaddress import ip_address, ip_network

from nfv_placer.documents import Items, Table
from nfv_placer.model.errors import Origin

# Records a demand that is not honoured, like `VendorBuilder.ignore`.
Ignore = Callable[[Origin, str], None]


def _require_mac(text: str) -> None:
    if not re.fullmatch(r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}", text, re.IGNORECASE):
        raise ValueError(text)


_CHECKS: dict[str, Callable[[str], object]] = {
    "an IP address": ip_address,
    "an address range": lambda text: ip_network(text, strict=False),
    "a MAC address": _require_mac,
}


def address(
    ignore: Ignore, holder: Table | Items, key: str | int, kind: str = "an IP address"
) -> str | None:
    """An entry's address. One that is not of that `kind` is reported, and gives None."""
    text = holder.text(key, "")
    try:
        if text:
            _CHECKS[kind](text)
    except ValueError:
        ignore(holder.origin_of(key), f"'{text}' is not {kind}, so it is not applied")
        return None
    return text or None


def ip_addresses(ignore: Ignore, table: Table, key: str) -> list[str]:
    """The valid IP addresses under a key that holds one or a list."""
    listed = table.sequence(key)
    return list(filter(None, (address(ignore, listed, index) for index in range(len(listed)))))
