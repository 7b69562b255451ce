"""The backstop on a search: the wall clock, and the user's Ctrl-C."""

from collections.abc import Callable
from math import inf
from time import monotonic


class Clock:
    """Says when to stop. Searches have their own deterministic limits, so that plans repeat."""

    def __init__(self, seconds: float = inf, parent: "Clock | None" = None) -> None:
        self._end = monotonic() + seconds
        self._parent = parent
        # Called once, when a search first turns out to be more than a moment's work.
        self.on_wait: Callable[[], None] | None = None

    def expect_a_wait(self) -> None:
        if self._parent is not None:
            self._parent.expect_a_wait()
        elif (notify := self.on_wait) is not None:
            self.on_wait = None
            notify()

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
