"""Waiting for a VIM to finish what it was asked to do."""

from collections.abc import Iterator
from time import monotonic, sleep

from nfv_placer.vim.driver import VimError

FIRST_PAUSE, LONGEST_PAUSE = 0.5, 3.0


def polls(site: str, call: str, seconds: float) -> Iterator[None]:
    """Loop over this, and break when the wait is over. It raises once the time has run out."""
    deadline, pause = monotonic() + seconds, FIRST_PAUSE
    while True:
        yield
        left = deadline - monotonic()
        if left <= 0:
            detail = f"not finished after {seconds:g} s; vim.timeout allows longer"
            raise VimError(site, call, detail, "timeout")
        sleep(min(pause, left))
        pause = min(pause * 1.3, LONGEST_PAUSE)
