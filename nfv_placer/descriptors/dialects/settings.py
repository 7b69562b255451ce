"""Reads the deployment settings of TOSCA nodes: addresses, port order and user data."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

from nfv_placer.descriptors.dialects.addresses import address, ip_addresses
from nfv_placer.descriptors.tosca import Entity
from nfv_placer.documents import Table
from nfv_placer.documents.limits import require_at_most
from nfv_placer.model.errors import InputError, Origin

T = TypeVar("T")

_MAX_USER_DATA = 1 << 20
# Neutron's name for each vNIC type that is written differently. None is its default type.
_VNIC_TYPES = {"sriov": "direct", "sr-iov": "direct", "vnic": None, "normal": None, "virtio": None}


class Settings:
    """Getters for one mapping in a node's properties, each of which gives None if it is absent.

    Placement does not depend on a setting, so an invalid one does not stop the file from being
    read. It is left out, and noted in the node's `invalid`.
    """

    def __init__(self, node: Entity, table: Table | None = None) -> None:
        self._node = node
        self.table = node.properties if table is None else table

    def _attempt(self, get: Callable[[], T]) -> T | None:
        try:
            return get()
        except InputError as error:
            self._note(error.origin or self._node.origin, f"{error.cause}, so it is not applied")
            return None

    def _note(self, origin: Origin, cause: str) -> None:
        self._node.invalid[cause] = origin

    def text(self, key: str) -> str | None:
        """A single value, as text."""
        return self._attempt(lambda: self.table.text(key, None)) or None

    def flag(self, key: str) -> bool | None:
        """A boolean."""
        return self._attempt(lambda: self.table.flag(key, None))

    def integer(self, key: str) -> int | None:
        """A whole number."""
        return self._attempt(lambda: self.table.integer(key, None))

    def mib(self, key: str) -> float | None:
        """A size with a unit."""
        return self._attempt(lambda: self.table.mib(key, None))

    def texts(self, key: str) -> list[str] | None:
        """A list of single values."""
        return self._attempt(lambda: list(self.table.texts(key))) or None

    def cidr(self, key: str) -> str | None:
        """An address range."""
        return self._attempt(lambda: address(self._note, self.table, key, "an address range"))

    def mac(self, key: str) -> str | None:
        """A MAC address."""
        return self._attempt(lambda: address(self._note, self.table, key, "a MAC address"))

    def address(self, key: str) -> str | None:
        """An IP address."""
        return self._attempt(lambda: address(self._note, self.table, key))

    def addresses(self, key: str) -> list[str]:
        """A list of IP addresses."""
        return self._attempt(lambda: ip_addresses(self._note, self.table, key)) or []

    def pool(self, first: str, last: str) -> list[list[str]]:
        """The range between two addresses, as a list of one. It is empty if neither is given."""
        ends = list(filter(None, map(self.address, (first, last))))
        if len(ends) == 1:
            self._note(self.table.origin, f"a pool needs both {first} and {last}")
        return [ends] if len(ends) == 2 else []

    def vnic_type(self, key: str) -> str | None:
        """A vNIC type in Neutron's words; None for the default one."""
        written = (self.text(key) or "normal").casefold()
        return _VNIC_TYPES.get(written, written.replace("direct_", "direct-"))

    def under(self, key: str) -> "Settings":
        """A nested mapping."""
        return Settings(self._node, self._attempt(lambda: self.table.table(key)) or Table())

    def each(self, key: str) -> list["Settings"]:
        """A nested list of mappings."""
        tables = self._attempt(self.table.sequence(key).tables) or ()
        return [Settings(self._node, table) for table in tables]

    def pairs(self, key: str) -> dict[str, str]:
        """A nested mapping of single values."""
        inner = self.under(key).table
        texts = {name: self._attempt(partial(inner.text, name, None)) for name in inner}
        return {name: text for name, text in texts.items() if text is not None}


def stated(**settings: Any) -> Any:
    """A dict of the settings that are not None or empty. False and 0 are settings too."""
    return {key: value for key, value in settings.items() if value not in (None, [], {})}


def in_guest_order(points: Iterable[Entity]) -> list[Entity]:
    """One VDU's connection points by their `order`. Those without one fill the gaps."""
    orders = {point: point.properties.integer("order", None) for point in points}
    unordered = [point for point, order in reversed(orders.items()) if order is None]
    numbered = [(order, point) for point, order in orders.items() if order is not None]
    result: list[Entity] = []
    for order, point in sorted(numbered, key=lambda pair: pair[0]):
        while unordered and len(result) < order:
            result.append(unordered.pop())
        result.append(point)
    return result + unordered[::-1]


def filled(text: str, values: Mapping[str, str], origin: Origin) -> str:
    """User data with each key of `values` replaced, the longest first, as Heat's str_replace."""
    if not (keys := sorted(filter(None, values), key=len, reverse=True)):
        return text
    growth = sum(text.count(key) * len(values[key]) for key in keys)
    require_at_most(growth, _MAX_USER_DATA, "characters put into user data", origin)
    return re.sub("|".join(map(re.escape, keys)), lambda match: values[match[0]], text)
