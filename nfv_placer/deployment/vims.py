"""Calls to several VIMs at once."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from secrets import token_hex
from threading import Condition
from typing import TypeVar

from nfv_placer.deployment.context import Context
from nfv_placer.ledger.records import Part
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Site, Vim
from nfv_placer.vim import Driver, VimError, open_driver

Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_CALLS_AT_ONCE = 32


def new_part(owner: str, site: Site) -> Part:
    """The label shows an operator whose it is. Its random end keeps any two ledgers apart."""
    words = re.findall("[a-z0-9]+", owner.lower()[:30])
    return Part("-".join(["nfvp", *words, token_hex(6)]), site.name, site.vim)


def connect(context: Context, site: str, vim: Vim) -> Driver:
    return open_driver(site, vim, context.ledger.location.workspace)


def vim_of(context: Context, part: Part) -> Vim:
    """The site's present settings, unless they now lead to another VIM than the part is at."""
    site = context.infrastructure.sites.get(part.site)
    if site is None or site.vim.driver != part.vim.driver or site.vim == part.vim:
        return part.vim
    if part.resources and not connect(context, part.site, site.vim).inspect(part.label):
        return part.vim
    return site.vim


def driver_of(context: Context, part: Part) -> Driver:
    try:
        return connect(context, part.site, vim_of(context, part))
    except InputError as error:
        # The settings worked once, so what is wrong now is the VIM's set-up, not this command.
        raise VimError(part.site, "connect", str(error)) from error


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result | VimError]:
    """Each result, or failure. No call is still running when this returns or raises."""

    gate, running, stopped = Condition(), 0, False

    def attempt(item: Item) -> Result | VimError:
        nonlocal running
        with gate:
            if stopped:
                raise CancelledError
            running += 1
        try:
            return work(item)
        except VimError as error:
            return error
        finally:
            with gate:
                running -= 1
                gate.notify()

    pool = ThreadPoolExecutor(MAX_CALLS_AT_ONCE)
    try:
        return list(pool.map(attempt, items))
    finally:
        # A call that outlived its undoing would leave an orphan. The pool's own wait is not enough:
        # Ctrl-C can cut it short, or make the pool lose a thread that was just starting.
        while not stopped or running:
            with suppress(KeyboardInterrupt), gate:
                stopped = True
                gate.wait_for(lambda: not running)
        pool.shutdown(wait=False)
