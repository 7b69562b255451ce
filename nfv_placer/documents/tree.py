"""Mappings and lists that know where they were written, and read their entries as typed values.

Each getter takes a key and a default. Without a default the entry is required.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

from nfv_placer.documents import units
from nfv_placer.documents.limits import DESCRIPTOR
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.resources import RESERVED_NAMES

T = TypeVar("T")
Word = TypeVar("Word", bound=str)

_REQUIRED: Any = object()
_NOWHERE = Origin("<data>")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Unquoted(str):
    """A number or flag kept as its text, because its value would not spell it: 007, 1.10, True."""

    __slots__ = ()


class _Entries:
    __slots__ = ()
    origin: Origin
    # Only the entries that are not on the container's own line.
    origins: dict[Any, Origin] | None

    def _entry(self, key: Any) -> Any:
        raise NotImplementedError

    def origin_of(self, key: Any) -> Origin:
        return self.origins.get(key, self.origin) if self.origins else self.origin

    def note_origin(self, key: Any, origin: Origin) -> None:
        if self.origins is not None:
            self.origins[key] = origin
        elif origin != self.origin:
            self.origins = {key: origin}  # type: ignore[misc]

    def error(self, key: Any, cause: str) -> InputError:
        return InputError(f"{key}: {cause}" if isinstance(key, str) else cause, self.origin_of(key))

    def read(self, key: Any, convert: Callable[[Any], T], default: Any = _REQUIRED) -> T:
        """One scalar entry through `convert`, whose ValueError gains the file and line."""
        value = self._entry(key)
        if value is None:
            if default is not _REQUIRED:
                return default  # type: ignore[no-any-return]
            if isinstance(key, str):
                raise InputError(f"'{key}' is missing", self.origin_of(key))
            raise self.error(key, "an entry is empty; if null is a name, put it in quotes")
        if isinstance(value, _Entries):
            raise self.error(key, f"expected a single value, not {kind_of(value)}")
        try:
            return convert(value)
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def text(self, key: Any, default: T = _REQUIRED) -> str | T:
        return self.read(key, text_of, default)

    def number(self, key: Any, default: T = _REQUIRED, *, signed: bool = False) -> float | T:
        return self.read(key, units.number if signed else _amount, default)

    def ratio(self, key: Any, default: T = _REQUIRED) -> float | T:
        """A number, or a percentage."""
        return self.read(key, _ratio, default)

    def integer(self, key: Any, default: T = _REQUIRED) -> int | T:
        return self.read(key, _count, default)

    def flag(self, key: Any, default: T = _REQUIRED) -> bool | T:
        return self.read(key, _flag, default)

    def choice(self, key: Any, words: Collection[Word], default: T = _REQUIRED) -> Word | T:
        return self.read(key, lambda value: one_of(text_of(value), words), default)

    def mbps(self, key: Any, default: T = _REQUIRED, *, bare: str | None = None) -> float | T:
        return self.read(key, lambda value: _unsigned(units.mbps(value, bare), value), default)

    def mib(self, key: Any, default: T = _REQUIRED, *, bare: str | None = None) -> float | T:
        return self.read(key, lambda value: _unsigned(units.mib(value, bare), value), default)

    def ms(self, key: Any, default: T = _REQUIRED, *, bare: str | None = None) -> float | T:
        return self.read(key, lambda value: _unsigned(units.ms(value, bare), value), default)

    def km(self, key: Any, default: T = _REQUIRED, *, bare: str | None = None) -> float | T:
        return self.read(key, lambda value: _unsigned(units.km(value, bare), value), default)

    def coordinates(self, key: Any) -> Coordinates | None:
        """`[latitude, longitude]`, or a mapping of the two."""
        point = self._entry(key)
        if point is None:
            return None
        keys: tuple[Any, Any] = ("latitude", "longitude") if isinstance(point, Table) else (0, 1)
        if not isinstance(point, Table | Items) or len(point) != 2:
            raise self.error(key, "expected a latitude and a longitude")
        north, east = (point.number(each, signed=True) for each in keys)
        if abs(north) > 90 or abs(east) > 180:
            raise self.error(key, f"{north:g}, {east:g} is not on the globe; latitude comes first")
        return Coordinates(north, east)

    def table(self, key: Any) -> "Table":
        """A mapping, which is empty when absent."""
        value = self._entry(key)
        if isinstance(value, Table):
            return value
        if value is None or value == []:
            return Table((), self.origin_of(key))
        raise self.error(key, f"expected a mapping, not {kind_of(value)}")

    def sequence(self, key: Any) -> "Items":
        """A list, which is empty when absent. A lone value counts as a list of one."""
        value = self._entry(key)
        if isinstance(value, Items):
            return value
        return Items(() if value is None or value == {} else (value,), self.origin_of(key))

    def texts(self, key: Any) -> tuple[str, ...]:
        items = self.sequence(key)
        return tuple(items.text(index) for index in range(len(items)))

    def named_resources(self, key: Any, *, whole: bool = True) -> dict[str, float]:
        """A mapping from resource names to amounts of 0 or more. It is empty when absent.

        Args:
            key: The entry that holds the mapping.
            whole: Whether each amount is a count, and so has to be a whole number.

        Raises:
            InputError: An amount is invalid, or a name is empty or that of a standard resource.
        """
        listed = self.table(key)
        for name in listed:
            if not name:
                raise InputError(f"{key}: a resource's name is empty", listed.origin_of(name))
            if name.lower() in RESERVED_NAMES:
                cause = f"{key}: '{name}' is a standard resource; give it outside '{key}'"
                raise InputError(cause, listed.origin_of(name))
        return {name: listed.read(name, _count if whole else _amount) for name in listed}


class Table(dict[str, Any], _Entries):
    """A mapping whose keys are the text that was written."""

    __slots__ = ("origin", "origins")

    def __init__(
        self, entries: Mapping[str, Any] | Iterable[tuple[str, Any]] = (), origin: Origin = _NOWHERE
    ) -> None:
        super().__init__(entries)
        self.origin = origin
        self.origins = None

    def _entry(self, key: Any) -> Any:
        return self.get(key)

    def put(self, key: str, value: Any, origin: Origin) -> None:
        self[key] = value
        self.note_origin(key, origin)

    def copy(self) -> "Table":
        twin = Table(self, self.origin)
        twin.origins = None if self.origins is None else dict(self.origins)
        return twin


class Items(list[Any], _Entries):
    """A list."""

    __slots__ = ("origin", "origins")

    def __init__(self, entries: Iterable[Any] = (), origin: Origin = _NOWHERE) -> None:
        super().__init__(entries)
        self.origin = origin
        self.origins = None

    def _entry(self, key: Any) -> Any:
        return self[key] if key < len(self) else None

    def add(self, value: Any, origin: Origin) -> None:
        self.note_origin(len(self), origin)
        self.append(value)

    def tables(self) -> list[Table]:
        return [self.table(index) for index in range(len(self))]


def plain(value: Any) -> Any:
    """Ordinary dicts, lists and scalars. A version such as 1.10 stays text."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, Unquoted):
        return _FLAGS.get(value.lower(), str(value))
    return value


def tree_of(value: Any, origin: Origin, depth: int = 0) -> Any:
    """Tables and Items for data that was parsed elsewhere, and so has no lines."""
    if depth > DESCRIPTOR.nesting:
        raise InputError(f"nested deeper than the limit of {DESCRIPTOR.nesting} levels", origin)
    if isinstance(value, Mapping):
        pairs = ((text_of(key), tree_of(entry, origin, depth + 1)) for key, entry in value.items())
        return Table(pairs, origin)
    if isinstance(value, list | tuple):
        return Items((tree_of(entry, origin, depth + 1) for entry in value), origin)
    return value


def kind_of(value: Any) -> str:
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list):
        return "a list"
    return "nothing" if value is None else f"'{text_of(value)[:60]}'"


def text_of(value: Any) -> str:
    """A scalar as it was written."""
    return str(value).lower() if isinstance(value, bool) else str(value).strip()


def one_of(text: str, words: Collection[Word]) -> Word:
    for word in words:
        if word.casefold() == text.casefold().replace("-", "_").replace(" ", "_") or word == text:
            return word
    raise ValueError(f"'{text}' is not one of {', '.join(words)}{did_you_mean(text, words)}")


def _unsigned(amount: float, written: Any) -> float:
    if amount < 0:
        raise ValueError(f"{written} is negative")
    return amount


def _amount(value: Any) -> float:
    return _unsigned(units.number(value), value)


def _ratio(value: Any) -> float:
    text = text_of(value)
    return _amount(text[:-1]) / 100 if text.endswith("%") else _amount(value)


def _count(value: Any) -> int:
    amount = _amount(value)
    if not amount.is_integer():
        raise ValueError(f"{value} is not a whole number")
    return int(amount)


def _flag(value: Any) -> bool:
    word = text_of(value).lower()
    if word not in _FLAGS:
        raise ValueError(f"'{value}' is neither true nor false")
    return _FLAGS[word]
