"""Gives each function, provider, tag and zone one spelling throughout an infrastructure file."""

from collections.abc import Collection, Iterator

from nfv_placer.documents import Table
from nfv_placer.model.errors import Origin
from nfv_placer.model.names import folded, resembling_pairs, spelling, split_list


class Spellings:
    """The names that a file has used so far. The first spelling of each one stands.

    Attributes:
        origins: By kind and name, the first line that has it.
    """

    def __init__(self) -> None:
        self.origins: dict[tuple[str, str], Origin] = {}
        self._first: dict[str, dict[str, str]] = {}
        self._exact: set[tuple[str, str]] = set()
        self._respelt: dict[tuple[str, str], str] = {}

    def note(self, kind: str, name: str, origin: Origin) -> str:
        """Record a name whose case matters, and return it."""
        self.origins.setdefault((kind, name), origin)
        return name

    def define(self, kind: str, name: str, origin: Origin) -> None:
        """Record a name that stays as it is written, even beside another spelling."""
        self._exact.add((kind, name))
        self._first.setdefault(kind, {}).setdefault(folded(name), name)
        self.note(kind, name, origin)

    def unify(self, kind: str, name: str, origin: Origin, use: str = "") -> str:
        """The first spelling of a name. `use` is what the line does with it, such as `priced`."""
        first = self._first.setdefault(kind, {}).setdefault(folded(name), name)
        if first != name and (kind, name) not in self._exact:
            line = self.origins[kind, first].line
            text = f"{origin}: the {kind} '{name}' is read as '{first}', as on line {line}"
            self._respelt.setdefault((kind, name), text)
            name = first
        if use:
            self.note(f"{use} {kind}", name, origin)
        return self.note(kind, name, origin)

    def single(self, kind: str, table: Table, key: str) -> str | None:
        """The name under a key, if there is one."""
        name = table.text(key, None)
        return self.unify(kind, name, table.origin_of(key)) if name else None

    def listed(self, kind: str, table: Table, key: str, use: str = "") -> frozenset[str]:
        """The names under a key: a list, or a text with commas."""
        if key not in table:
            return frozenset()
        items = table.sequence(key)
        return frozenset(
            self.unify(kind, name, items.origin_of(index), use)
            for index in range(len(items))
            for name in split_list(items.text(index))
        )

    def zone(self, name: str, at_site: Collection[str], origin: Origin) -> str:
        """A zone's first spelling at its site. Each site's VIM has its own names."""
        if (first := spelling(name, set(at_site))) != name:
            text = f"{origin}: the zone '{name}' is read as '{first}', as its site first spells it"
            self._respelt.setdefault(("zone", name), text)
        self.define("zone", first, origin)
        return first

    def warnings(self) -> Iterator[str]:
        """A warning for each name that was respelt, or that is a typo away from another."""
        yield from self._respelt.values()
        for kind, names in self._first.items():
            for name, other in resembling_pairs(names.values()):
                yield (
                    f"{self.origins[kind, name]}: the {kind} '{name}' is not the same as "
                    f"'{other}' ({self.origins[kind, other]}); is one of them misspelt?"
                )
