"""`Ledger`: the interface through which the rest of the program reads and writes the ledger."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any, NamedTuple, Self

from nfv_placer.ledger.allocations import with_totals
from nfv_placer.ledger.database import LedgerDatabase, LockSet
from nfv_placer.ledger.location import LedgerLocation, locate
from nfv_placer.ledger.transactions import ReadTransaction, WriteTransaction
from nfv_placer.model.usage import IDLE, Usage


class UsageSnapshot(NamedTuple):
    """What is booked at one version of the ledger."""

    version: int
    usage: Usage


_UNREAD = UsageSnapshot(-1, IDLE)


class Ledger:
    """An open ledger. It is created or migrated as needed. Threads may share one.

    Args:
        state: Its location, or a path or URL as for `locate`.

    Raises:
        LedgerError: It is corrupt, too new, or cannot be reached.
    """

    def __init__(self, state: LedgerLocation | str | os.PathLike[str] | None = None) -> None:
        self.location = state if isinstance(state, LedgerLocation) else locate(state)
        self._database = LedgerDatabase(self.location)
        self._latest = _UNREAD
        # Threads that wait on this lock wake at once. SQLite would make them sleep and retry.
        self._write_lock = Lock()
        self._snapshot_lock = Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._database.engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[ReadTransaction]:
        """A read transaction. Expired reservations are removed first."""
        with self._database.transaction(writing=False) as connection:
            if not (view := ReadTransaction(connection)).expired():
                yield view
                return
        with self.writing():
            pass
        with self._database.transaction(writing=False) as connection:
            yield ReadTransaction(connection)

    @contextmanager
    def writing(self) -> Iterator[WriteTransaction]:
        """An exclusive write transaction. Keep it short, and do not nest it."""
        with self._write_lock, self._database.transaction(writing=True) as connection:
            writer = WriteTransaction(connection)
            # A newer release may have migrated the ledger since it was opened.
            self._database.is_current(connection)
            for record in writer.expired():
                writer.drop(record)
            yield writer

    def memo(self, kind: str, tenant: str, name: str) -> Any:
        """Read one memo in a transaction of its own. None if there is no such memo."""
        with self.reading() as view:
            return view.memo(kind, tenant, name)

    def set_memo(
        self, kind: str, tenant: str, name: str, content: Any, lifetime: float | None = None
    ) -> None:
        """Store one memo in a transaction of its own. A content of None deletes it."""
        with self.writing() as writer:
            if content is None:
                writer.drop_memo(kind, tenant, name)
            else:
                writer.save_memo(kind, tenant, name, content, lifetime)

    def locks(self) -> LockSet:
        """An empty set of locks, for use in a `with` block."""
        return LockSet(self._database)

    def usage(self) -> Usage:
        """What is booked now."""
        return self.snapshot().usage

    def snapshot(self) -> UsageSnapshot:
        """What is booked now, and the version. It reads only the totals that have changed."""
        with self._snapshot_lock, self.reading() as view:
            version = view.version
            if version != self._latest.version:
                # A lower version means that a backup was restored.
                since, usage = self._latest if version > self._latest.version else _UNREAD
                totals = view.totals(since)
                names = {place for kind, place, *_ in totals if kind == "instance"}
                shared = view.shared(None if since < 0 or len(names) > 500 else names)
                instances = {n: shared[n].instance if n in shared else None for n in names}
                self._latest = UsageSnapshot(version, with_totals(usage, totals, instances))
            return self._latest
