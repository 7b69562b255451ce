"""Shows the progress of long work, and lets the user interrupt it. Quick work shows nothing."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread
from time import monotonic
from typing import TYPE_CHECKING

from nfv_placer.cli.terminal import printable

if TYPE_CHECKING:
    from nfv_placer.engine.problem import Progress

# Seconds before the first line, and between lines.
ON_TERMINAL = 0.7, 0.2
IN_LOG = 3.0, 5.0


class ProgressLine:
    """A line on standard error. A terminal redraws it, and a log gets a new line each time."""

    def __init__(self) -> None:
        self._stream, self._width = sys.stderr, shutil.get_terminal_size().columns - 1
        self.redraws = self._stream.isatty()

    def write(self, line: str, terminal_hint: str = "") -> None:
        """Show the line. The hint is appended on a terminal only."""
        line, width = printable(line, self._stream), self._width
        text = f"\r{line}{terminal_hint}".ljust(width)[:width] if self.redraws else f"{line}\n"
        self._stream.write(text)
        self._stream.flush()

    def clear(self) -> None:
        """Erase the line from a terminal."""
        if self.redraws:
            self._stream.write(f"\r{'':{self._width}}\r")
            self._stream.flush()


@contextmanager
def progress(
    time_limit: float, ctrl_c: str = "keeps this plan"
) -> Iterator[Callable[["Progress"], None]]:
    """Yield the planner's `on_progress`. The time advances even while the solver is silent."""
    start, done = monotonic(), Event()
    latest: Progress | None = None

    def record(state: "Progress") -> None:
        nonlocal latest
        latest = state

    def tick() -> None:
        line = ProgressLine()
        first, every = ON_TERMINAL if line.redraws else IN_LOG
        if done.wait(first):
            return
        while not done.is_set():
            elapsed = f"{monotonic() - start:.0f}/{time_limit:g} s"
            line.write(f"{elapsed} {_describe(latest)}", f"; Ctrl-C {ctrl_c}")
            done.wait(every)
        line.clear()

    ticker = Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield record
    finally:
        done.set()
        ticker.join()


def _describe(state: "Progress | None") -> str:
    if state is None:
        return "solving"
    figures = (("best", state.value), ("bound", state.bound))
    known = [f"{name} {figure:.6g}" for name, figure in figures if figure is not None]
    return ", ".join([f"{state.stage}: {state.admitted} admitted", *known])
