"""Tells of a solve that takes long, on standard error. A quick one prints nothing."""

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

# The seconds before the first line and between lines. A terminal redraws one line; a log grows.
ON_TERMINAL = 0.7, 0.2
IN_LOG = 3.0, 5.0


@contextmanager
def progress(
    time_limit: float, ctrl_c: str = "settles for this"
) -> Iterator[Callable[["Progress"], None]]:
    """Gives the planner's `on_progress`. The line ticks even while a solver reports nothing."""
    stream, start, done = sys.stderr, monotonic(), Event()
    latest: Progress | None = None

    def record(state: "Progress") -> None:
        nonlocal latest
        latest = state

    def tick() -> None:
        redraws = stream.isatty()
        first, every = ON_TERMINAL if redraws else IN_LOG
        width = shutil.get_terminal_size().columns - 1
        if done.wait(first):
            return
        while not done.is_set():
            line = printable(f"{monotonic() - start:.0f}/{time_limit:g} s {_told(latest)}", stream)
            stream.write(
                f"\r{line}; Ctrl-C {ctrl_c}".ljust(width)[:width] if redraws else f"{line}\n"
            )
            stream.flush()
            done.wait(every)
        if redraws:
            stream.write(f"\r{'':{width}}\r")
            stream.flush()

    ticker = Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield record
    finally:
        done.set()
        ticker.join()


def _told(state: "Progress | None") -> str:
    if state is None:
        return "solving"
    figures = (("best", state.value), ("bound", state.bound))
    known = [f"{name} {figure:.6g}" for name, figure in figures if figure is not None]
    return ", ".join([f"{state.stage}: {state.admitted} admitted", *known])
