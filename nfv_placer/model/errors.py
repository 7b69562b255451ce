"""The faults that a caller is expected to handle."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Origin(NamedTuple):
    """Where the user wrote something."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}:{self.line}"


class PlacerError(Exception):
    """The base of every error that nfv-place raises on purpose."""


class InputError(PlacerError):
    """A file or an argument is wrong. The text names the file, the line and the cause."""

    def __init__(self, cause: str, origin: Origin | None = None) -> None:
        super().__init__(cause if origin is None else f"{origin}: {cause}")
        self.cause = cause
        self.origin = origin


class UnsoundPlanError(PlacerError):
    """A strategy returned a plan that the independent check rejects."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest known name, or nothing when none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f"; did you mean '{by_folded[nearest[0]]}'?" if nearest else ""
