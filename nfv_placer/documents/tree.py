"""Mappings and lists that remember the file and line of each entry, with typed getters."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

from nfv_placer.documents import units
from nfv_placer.documents.limits import DESCRIPTOR
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.names import WrittenName
from nfv_placer.model.resources import RESERVED_NAMES

T = TypeVar("T")
Word = TypeVar("Word", bound=str)

_REQUIRED: Any = object()
_NO_FILE = Origin("<data>")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class VerbatimText(str):
    """An unquoted number or boolean that stays text to keep its spelling: 007, 1.10, True."""

    __slots__ = ()


class TypedEntries:
    """The getters that `Table` and `Items` share.

    Every getter takes a `key`, which is an index in a list. A getter of a single value also takes
    a `default`, which it returns if the entry is absent or null. Without a default, the entry is
    required. A missing or invalid entry raises `InputError` with the file, the line and the cause.

    Attributes:
        origin: The file and line of the mapping or list itself.
        origins: Those of the entries that are on other lines. Use `origin_of` to read them.
    """

    __slots__ = ()
    origin: Origin
    origins: dict[Any, Origin] | None
    get: Callable[[Any], Any]

    def origin_of(self, key: Any) -> Origin:
        """The file and line of an entry, or of the container if the entry is absent."""
        return self.origins.get(key, self.origin) if self.origins else self.origin

    def note_origin(self, key: Any, origin: Origin) -> None:
        """Record the file and line of an entry."""
        if self.origins is not None:
            self.origins[key] = origin
        elif origin != self.origin:
            self.origins = {key: origin}  # type: ignore[misc]

    def error(self, key: Any, cause: str) -> InputError:
        """Build an error about an entry, for the caller to raise.

        Args:
            key: The entry, whose name and line go in the message.
            cause: What is wrong with it.
        """
        return InputError(f"{key}: {cause}" if isinstance(key, str) else cause, self.origin_of(key))

    def require_known(self, key: Any, name: str, known: Collection[str], noun: str) -> None:
        """Check that an entry refers to something that exists.

        Args:
            key: The entry that holds the name.
            name: The name to check.
            known: The names that exist.
            noun: What they are names of, such as "site".

        Raises:
            InputError: The name is unknown. The message suggests the closest one.
        """
        if name not in known:
            raise self.error(key, f"no {noun} is called '{name}'{did_you_mean(name, known)}")

    def read(self, key: Any, convert: Callable[[Any], T], default: Any = _REQUIRED) -> T:
        """Read a single value with a converter of your own.

        Args:
            key: A key, or an index in a list.
            convert: Called with the value. It raises ValueError, with the cause, to reject it.
            default: Returned if the entry is absent or null. Without it, the entry is required.

        Returns:
            The converted value, or the default.

        Raises:
            InputError: The entry is missing, is a mapping or a list, or was rejected.
        """
        value = self.get(key)
        if value is None:
            if default is not _REQUIRED:
                return default  # type: ignore[no-any-return]
            if isinstance(key, str):
                raise InputError(f"'{key}' is missing", self.origin_of(key))
            raise self.error(key, "an entry is empty; if null is a name, put it in quotes")
        if isinstance(value, TypedEntries):
            raise self.error(key, f"expected a single value, not {describe_value(value)}")
        try:
            return convert(value)
        except ValueError as error:
            raise self.error(key, str(error)) from None

    def text(self, key: Any, default: T = _REQUIRED) -> str | T:
        """A value as it was written, without surrounding spaces. `007` gives `"007"`."""
        return self.read(key, text_of, default)

    def number(self, key: Any, default: T = _REQUIRED, *, signed: bool = False) -> float | T:
        """A number without a unit.

        Args:
            key: A key, or an index in a list.
            default: Returned if the entry is absent or null. Without it, the entry is required.
            signed: Whether the number may be negative.

        Raises:
            InputError: The entry is missing, not a number, ambiguous (`1,000`), or negative.
        """
        return self.read(key, units.number if signed else _amount, default)

    def ratio(self, key: Any, default: T = _REQUIRED) -> float | T:
        """A number of 0 or more, which may be written as a percentage. `80%` gives 0.8."""
        return self.read(key, _ratio, default)

    def integer(self, key: Any, default: T = _REQUIRED) -> int | T:
        """A whole number of 0 or more."""
        return self.read(key, _count, default)

    def flag(self, key: Any, default: T = _REQUIRED) -> bool | T:
        """A boolean, written as true or false, yes or no, or on or off."""
        return self.read(key, _flag, default)

    def choice(self, key: Any, words: Collection[Word], default: T = _REQUIRED) -> Word | T:
        """One of `words`. Case is ignored, and a hyphen or a space matches an underscore."""
        return self.read(key, lambda value: match_choice(text_of(value), words), default)

    def mbps(self, key: Any, default: T = _REQUIRED, *, bare: str | None = None) -> float | T:
        """A bit rate such as `10 Gbps`, in Mbps. The arguments are those of `mib`."""
        return self.read(key, lambda value: _non_negative(units.mbps(value, bare), value), default)

    def mib(self, key: Any, default: T = _REQUIRED, *, bare: str | None = None) -> float | T:
        """A size such as `4 GiB`, in MiB.

        Args:
            key: A key, or an index in a list.
            default: Returned if the entry is absent or null. Without it, the entry is required.
            bare: The unit of a number that has none. Without it, only 0 may omit its unit.

        Raises:
            InputError: The entry is missing or negative, or its unit is missing or unknown.
        """
        parse = units.disk_mib if key in ("storage", "min_disk") else units.mib
        return self.read(key, lambda value: _non_negative(parse(value, bare), value), default)

    def ms(self, key: Any, default: T = _REQUIRED, *, bare: str | None = None) -> float | T:
        """A time such as `500 us`, in milliseconds. The arguments are those of `mib`."""
        return self.read(key, lambda value: _non_negative(units.ms(value, bare), value), default)

    def km(self, key: Any, default: T = _REQUIRED, *, bare: str | None = None) -> float | T:
        """A distance such as `90 mi`, in kilometres. The arguments are those of `mib`."""
        return self.read(key, lambda value: _non_negative(units.km(value, bare), value), default)

    def coordinates(self, key: Any) -> Coordinates | None:
        """`[latitude, longitude]` or a mapping with those keys, in degrees. None if absent."""
        point = self.get(key)
        if point is None:
            return None
        keys: tuple[Any, Any] = ("latitude", "longitude") if isinstance(point, Table) else (0, 1)
        if not isinstance(point, Table | Items) or len(point) != 2:
            raise self.error(key, "expected a latitude and a longitude")
        latitude, longitude = (point.number(each, signed=True) for each in keys)
        if abs(latitude) > 90 or abs(longitude) > 180:
            raise self.error(
                key, f"{latitude:g}, {longitude:g} is out of range; latitude comes first"
            )
        return Coordinates(latitude, longitude)

    def table(self, key: Any) -> "Table":
        """A nested mapping, which is empty if the entry is absent.

        Raises:
            InputError: The entry is not a mapping.
        """
        value = self.get(key)
        if isinstance(value, Table):
            return value
        if value is None or value == []:
            return Table((), self.origin_of(key))
        raise self.error(key, f"expected a mapping, not {describe_value(value)}")

    def sequence(self, key: Any) -> "Items":
        """A nested list, which is empty if absent. Any other value counts as a list of one."""
        value = self.get(key)
        if isinstance(value, Items):
            return value
        return Items(() if value is None or value == {} else (value,), self.origin_of(key))

    def texts(self, key: Any) -> tuple[str, ...]:
        """The entries of `sequence(key)`, each as text."""
        items = self.sequence(key)
        return tuple(items.text(index) for index in range(len(items)))

    def names(self, key: Any) -> tuple[WrittenName, ...]:
        """Like `texts`, without empty entries. Each name has its `origin`, for later errors."""
        items = self.sequence(key)
        found = (WrittenName.at(items.text(at), items.origin_of(at)) for at in range(len(items)))
        return tuple(filter(None, found))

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


class Table(dict[str, Any], TypedEntries):
    """A mapping with typed getters. Its keys are always text, as they were written.

    Args:
        entries: The initial content.
        origin: The file and line of the mapping.
    """

    __slots__ = ("origin", "origins")

    def __init__(
        self, entries: Mapping[str, Any] | Iterable[tuple[str, Any]] = (), origin: Origin = _NO_FILE
    ) -> None:
        super().__init__(entries)
        self.origin = origin
        self.origins = None

    def tables(self) -> dict[str, "Table"]:
        """Every value as a mapping, by its key. A null value gives an empty one.

        Raises:
            InputError: A value is not a mapping.
        """
        return {key: self.table(key) for key in self}

    def put(self, key: str, value: Any, origin: Origin) -> None:
        """Set an entry, and record its file and line."""
        self[key] = value
        self.note_origin(key, origin)

    def copy(self) -> "Table":
        """A shallow copy that keeps the origins."""
        duplicate = Table(self, self.origin)
        duplicate.origins = None if self.origins is None else dict(self.origins)
        return duplicate


class Items(list[Any], TypedEntries):
    """A list with typed getters.

    Args:
        entries: The initial content.
        origin: The file and line of the list.
    """

    __slots__ = ("origin", "origins")

    def __init__(self, entries: Iterable[Any] = (), origin: Origin = _NO_FILE) -> None:
        super().__init__(entries)
        self.origin = origin
        self.origins = None

    def get(self, key: int) -> Any:
        """The entry at an index, or None past the end."""
        return self[key] if key < len(self) else None

    def add(self, value: Any, origin: Origin) -> None:
        """Append an entry, and record its file and line."""
        self.note_origin(len(self), origin)
        self.append(value)

    def tables(self) -> list[Table]:
        """Every entry as a mapping. A null entry gives an empty one.

        Raises:
            InputError: An entry is not a mapping.
        """
        return [self.table(index) for index in range(len(self))]


def plain(value: Any) -> Any:
    """Convert to ordinary dicts, lists and scalars. A version such as 1.10 stays text."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    if isinstance(value, VerbatimText):
        return _FLAGS.get(value.lower(), str(value))
    return value


def tree_of(value: Any, origin: Origin, depth: int = 0) -> Any:
    """Convert data that was parsed elsewhere to Tables and Items, all with the same origin."""
    if depth > DESCRIPTOR.nesting:
        raise InputError(f"nested deeper than the limit of {DESCRIPTOR.nesting} levels", origin)
    if isinstance(value, Mapping):
        pairs = ((text_of(key), tree_of(entry, origin, depth + 1)) for key, entry in value.items())
        return Table(pairs, origin)
    if isinstance(value, list | tuple):
        return Items((tree_of(entry, origin, depth + 1) for entry in value), origin)
    return value


def describe_value(value: Any) -> str:
    """Describe a value for an error message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list):
        return "a list"
    return "nothing" if value is None else f"'{text_of(value)[:60]}'"


def text_of(value: Any) -> str:
    """A scalar as it was written."""
    return str(value).lower() if isinstance(value, bool) else str(value).strip()


def match_choice(text: str, words: Collection[Word]) -> Word:
    """The word that `text` spells, ignoring case and separators. Raises ValueError if none does."""
    for word in words:
        if word.casefold() == text.casefold().replace("-", "_").replace(" ", "_") or word == text:
            return word
    raise ValueError(f"'{text}' is not one of {', '.join(words)}{did_you_mean(text, words)}")


def _non_negative(amount: float, written: Any) -> float:
    if amount < 0:
        raise ValueError(f"{written} is negative")
    return amount


def _amount(value: Any) -> float:
    return _non_negative(units.number(value), value)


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
