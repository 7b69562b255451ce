"""The context of every deployment operation, and parallel calls to VIMs."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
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

Item = TypeVar("Item")
Result = TypeVar("Result")
MAX_CALLS_AT_ONCE = 32


@dataclass(frozen=True)
class DeploymentContext:
    """The ledger, infrastructure and tenant that an operation works on.

    Tenants share capacity and shared instances, but never see each other's services.

    Attributes:
        ledger: The open ledger.
        infrastructure: Needed only for planning, since the ledger stores each site's VIM settings.
        tenant: The customer; empty for the operator.
        report: Receives each line of progress, from any thread.
        lost: Sites whose VIM must not be called.
        watch: Entered around each solve, with its time limit. It yields the `on_progress` callback.
    """

    ledger: Ledger
    infrastructure: Infrastructure = field(default_factory=lambda: Infrastructure({}))
    tenant: str = ""
    report: Callable[[str], None] = lambda text: None
    lost: frozenset[str] = frozenset()
    watch: Callable[[float], AbstractContextManager[Any]] = lambda seconds: nullcontext()

    def find(self, view: ReadTransaction, name: str) -> ServiceRecord:
        """The tenant's service of that name. Raises `UnknownServiceError` if there is none."""
        if (record := view.record(self.tenant, name)) is None:
            hint = did_you_mean(name, view.names(self.tenant))
            raise UnknownServiceError(f"the ledger has no service called '{name}'{hint}")
        return record

    def check_sites(self, view: ReadTransaction, named: Iterable[str]) -> None:
        """Raise `InputError` for a site that neither the infrastructure nor the ledger knows."""
        for site in named:
            if site not in self.infrastructure.sites:
                used = {place for kind, place, *_ in view.totals() if kind == "site"}
                if site not in used:
                    hint = did_you_mean(site, used.union(self.infrastructure.sites))
                    raise InputError(f"no site is called '{site}'{hint}")

    def connect(self, site: str, vim: Vim) -> Driver:
        """The driver for a site with these settings."""
        return open_driver(site, vim, self.ledger.location.workspace)

    def vim_of(self, group: ResourceGroup) -> Vim:
        """The site's current settings, unless they lead to a VIM that does not have the group."""
        site = self.infrastructure.sites.get(group.site)
        if site is None or site.vim.driver != group.vim.driver or site.vim == group.vim:
            return group.vim
        if group.resources and not self.connect(group.site, site.vim).inspect(group.label):
            return group.vim
        return site.vim

    def driver_of(self, group: ResourceGroup) -> Driver:
        """The driver for the VIM that has the group."""
        try:
            return self.connect(group.site, self.vim_of(group))
        except InputError as error:
            # These settings have worked before, so the fault is in the VIM's set-up.
            raise VimError(group.site, "connect", str(error)) from error

    def record(self, name: str) -> ServiceRecord | None:
        """The tenant's service of that name, read in a transaction of its own."""
        with self.ledger.reading() as view:
            return view.record(self.tenant, name)

    @contextmanager
    def lock(self, kind: str, keys: Iterable[tuple[str, ...]]) -> Iterator[None]:
        """Hold a lock on each key. They are acquired in sorted order, which prevents deadlock."""
        with self.ledger.locks() as locks:
            for key in sorted(set(keys)):
                if not locks.acquire(kind, *key):
                    self.report(f"waiting for other work on {key[-1]}")
                    if not locks.acquire(kind, *key, wait=LOCK_TIMEOUT_SECONDS):
                        raise DeploymentError(f"another command is still working on {key[-1]}")
            yield


def new_group(owner: str, site: Site) -> ResourceGroup:
    """An empty group. Its label names the owner, and has a random suffix to be unique anywhere."""
    words = re.findall("[a-z0-9]+", owner.lower()[:30])
    return ResourceGroup("-".join(["nfvp", *words, token_hex(6)]), site.name, site.vim)


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result | VimError]:
    """Each item's result or `VimError`. No call is still running when this returns or raises."""

    condition, running, stopped = Condition(), 0, False

    def attempt(item: Item) -> Result | VimError:
        nonlocal running
        with condition:
            if stopped:
                raise CancelledError
            running += 1
        try:
            return work(item)
        except VimError as error:
            return error
        finally:
            with condition:
                running -= 1
                condition.notify()

    pool = ThreadPoolExecutor(MAX_CALLS_AT_ONCE)
    try:
        return list(pool.map(attempt, items))
    finally:
        # A call that ended after the rollback would leave an orphan. The pool's own wait is not
        # enough: Ctrl-C can interrupt it, or make the pool lose a thread that is starting.
        interrupt = None
        while not stopped or running:
            try:
                with condition:
                    stopped = True
                    condition.wait_for(lambda: not running)
            except KeyboardInterrupt as error:
                interrupt = error
        pool.shutdown(wait=False)
        if interrupt:
            raise interrupt
