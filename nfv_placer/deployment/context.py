"""What every operation works on."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from secrets import token_hex
from threading import Condition
from typing import Any, TypeVar

from nfv_placer.deployment.errors import DeploymentError, UnknownServiceError
from nfv_placer.ledger.database import LOCK_TIMEOUT_SECONDS
from nfv_placer.ledger.records import ResourceGroup, ServiceRecord
from nfv_placer.ledger.store import Ledger
from nfv_placer.ledger.transactions import ReadTransaction
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import Infrastructure, Site, Vim
from nfv_placer.vim import Driver, VimError, open_driver


@dataclass(frozen=True)
class DeploymentContext:
    """Tenants share capacity and shared instances, and never see each other's services."""

    ledger: Ledger
    # Only planning needs it, since the ledger remembers each site's VIM.
    infrastructure: Infrastructure = field(default_factory=lambda: Infrastructure({}))
    tenant: str = ""
    # Gets a line of progress at a time, from any thread.
    tell: Callable[[str], None] = lambda text: None
    # Sites whose VIM is not to be called.
    lost: frozenset[str] = frozenset()
    # Entered around each solve, with its time limit. It gives the planner's `on_progress`.
    watch: Callable[[float], AbstractContextManager[Any]] = lambda seconds: nullcontext()

    def find(self, view: ReadTransaction, name: str) -> ServiceRecord:
        if (record := view.record(self.tenant, name)) is None:
            hint = did_you_mean(name, view.names(self.tenant))
            raise UnknownServiceError(f"the ledger has no service called '{name}'{hint}")
        return record

    def check_sites(self, view: ReadTransaction, named: Iterable[str]) -> None:
        """A site that has left the infrastructure file is still known to the ledger."""
        for site in named:
            if site not in self.infrastructure.sites:
                used = {place for kind, place, *_ in view.totals() if kind == "site"}
                if site not in used:
                    hint = did_you_mean(site, used.union(self.infrastructure.sites))
                    raise InputError(f"no site is called '{site}'{hint}")

    @contextmanager
    def lock(self, kind: str, keys: Iterable[tuple[str, ...]]) -> Iterator[None]:
        """Be the only one to work on these. Taking them in order rules out a deadlock."""
        with self.ledger.locks() as locks:
            for key in sorted(set(keys)):
                if not locks.take(kind, *key):
                    self.tell(f"waiting for other work on {key[-1]}")
                    if not locks.take(kind, *key, wait=LOCK_TIMEOUT_SECONDS):
                        raise DeploymentError(f"another command is still working on {key[-1]}")
            yield


Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_CALLS_AT_ONCE = 32


def new_group(owner: str, site: Site) -> ResourceGroup:
    """The label shows an operator whose it is. Its random end keeps any two ledgers apart."""
    words = re.findall("[a-z0-9]+", owner.lower()[:30])
    return ResourceGroup("-".join(["nfvp", *words, token_hex(6)]), site.name, site.vim)


def connect(context: DeploymentContext, site: str, vim: Vim) -> Driver:
    return open_driver(site, vim, context.ledger.location.workspace)


def vim_of(context: DeploymentContext, group: ResourceGroup) -> Vim:
    """The site's present settings, unless they now lead to another VIM than the part is at."""
    site = context.infrastructure.sites.get(group.site)
    if site is None or site.vim.driver != group.vim.driver or site.vim == group.vim:
        return group.vim
    if group.resources and not connect(context, group.site, site.vim).inspect(group.label):
        return group.vim
    return site.vim


def driver_of(context: DeploymentContext, group: ResourceGroup) -> Driver:
    try:
        return connect(context, group.site, vim_of(context, group))
    except InputError as error:
        # The settings worked once, so what is wrong now is the VIM's set-up, not this command.
        raise VimError(group.site, "connect", str(error)) from error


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
