"""The time limit of a search, which Ctrl-C can also end."""

from collections.abc import Callable
from math import inf
from time import monotonic


class Clock:
    """Tells a search when to stop.

    It is only a safeguard. Searches have deterministic limits too, so that plans are repeatable.

    Args:
        seconds: The time from now until it expires.
        parent: It also expires when this clock does.

    Attributes:
        on_wait: Called once, when a search first turns out to take noticeable time.
    """

    def __init__(self, seconds: float = inf, parent: "Clock | None" = None) -> None:
        self._end = monotonic() + seconds
        self._parent = parent
        self.on_wait: Callable[[], None] | None = None

    def expect_a_wait(self) -> None:
        """Report that the search will take noticeable time."""
        if self._parent is not None:
            self._parent.expect_a_wait()
        elif (notify := self.on_wait) is not None:
            self.on_wait = None
            notify()

    @property
    def remaining(self) -> float:
        """The seconds that are left."""
        own = max(0.0, self._end - monotonic())
        return own if self._parent is None else min(own, self._parent.remaining)

    @property
    def expired(self) -> bool:
        """Whether the search should stop."""
        return self.remaining == 0.0

    def share(self, fraction: float) -> "Clock":
        """A clock for one step, with that fraction of the remaining time."""
        return Clock(self.remaining * fraction, self)

    def stop(self) -> None:
        """Expire now. This is safe to call from a signal handler or another thread."""
        self._end = -inf
