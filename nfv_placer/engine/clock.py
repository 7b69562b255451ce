"""The backstop on a search: the wall clock, and the user's Ctrl-C."""

from math import inf
from time import monotonic


class Clock:
    """Says when to stop. Searches have their own deterministic limits, so that plans repeat."""

    def __init__(self, seconds: float = inf, parent: "Clock | None" = None) -> None:
        self._end = monotonic() + seconds
        self._parent = parent

    @property
    def remaining(self) -> float:
        own = max(0.0, self._end - monotonic())
        return own if self._parent is None else min(own, self._parent.remaining)

    @property
    def expired(self) -> bool:
        return self.remaining == 0.0

    def share(self, fraction: float) -> "Clock":
        """A clock for one step, which leaves time for those that follow."""
        return Clock(self.remaining * fraction, self)

    def stop(self) -> None:
        """End the search now. Safe to call from a signal handler or another thread."""
        self._end = -inf
