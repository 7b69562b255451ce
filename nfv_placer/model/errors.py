"""The errors that a caller is expected to handle."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Origin(NamedTuple):
    """The file, and the line if it is known, where the user wrote something."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class Ignored(NamedTuple):
    """A demand or rule in the user's files that placement does not honour.

    Attributes:
        file: The file that states it.
        line: Its line, if the file has lines.
        what: A sentence that names it.
    """

    file: str
    line: int | None
    what: str

    def __str__(self) -> str:
        return f"{Origin(self.file, self.line)}: {self.what}"


class PlacerError(Exception):
    """The base of every error that nfv-place raises on purpose."""


class InputError(PlacerError):
    """A file or an argument is wrong. The message names the file, the line and the cause.

    Attributes:
        cause: The message without the file and line.
        origin: The file and line, if there are any.
    """

    def __init__(self, cause: str, origin: Origin | None = None) -> None:
        super().__init__(cause if origin is None else f"{origin}: {cause}")
        self.cause = cause
        self.origin = origin


class UnsupportedRuleError(InputError):
    """A request is refused because one of its rules would not be enforced.

    Args:
        service: The name of the service.
        enforcer: Who cannot enforce the rule, such as "the broker".
        rule: The rule, in the user's names.
        origin: Where the rule was written.
    """

    def __init__(
        self, service: str, enforcer: str, rule: str, origin: Origin | None = None
    ) -> None:
        super().__init__(f"{service}: {enforcer} cannot enforce {rule}", origin)
        self._arguments = service, enforcer, rule, origin

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), self._arguments


class UnsoundPlanError(PlacerError):
    """A strategy returned a plan that the independent check rejects."""


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A clause that suggests the closest known name, or an empty string if none is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return f"; did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def suggest_or_list(name: str, known: Collection[str]) -> str:
    """A clause for an error message that suggests the closest known name, or else lists them."""
    return did_you_mean(name, known) or f"; choose from {', '.join(dict.fromkeys(known))}"
