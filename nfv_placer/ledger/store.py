"""The ledger, as the rest of the program uses it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import NamedTuple, Self

from nfv_placer.ledger.claims import with_totals
from nfv_placer.ledger.database import Database
from nfv_placer.ledger.location import Location, locate
from nfv_placer.ledger.locks import Locks
from nfv_placer.ledger.reading import Reading
from nfv_placer.ledger.writing import Writing
from nfv_placer.model.usage import IDLE, Usage


class Snapshot(NamedTuple):
    version: int
    usage: Usage


_UNREAD = Snapshot(-1, IDLE)


class Ledger:
    """Opens a ledger, creating or migrating it as needed. Threads may share one."""

    def __init__(self, state: Location | str | os.PathLike[str] | None = None) -> None:
        self.location = state if isinstance(state, Location) else locate(state)
        self._database = Database(self.location)
        self._latest = _UNREAD
        # Threads that queue here wake at once, where SQLite would have them sleep and retry.
        self._turn = Lock()
        self._refreshing = Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Reading]:
        """A consistent view, in which no reservation has expired."""
        with self._database.transaction(writing=False) as connection:
            if not (view := Reading(connection)).expired():
                yield view
                return
        with self.writing():
            pass
        with self._database.transaction(writing=False) as connection:
            yield Reading(connection)

    @contextmanager
    def writing(self) -> Iterator[Writing]:
        """One transaction, with no other writer. Keep it short, and do not nest it."""
        with self._turn, self._database.transaction(writing=True) as connection:
            writer = Writing(connection)
            # A newer release may have migrated the ledger since it was opened.
            self._database.is_current(connection)
            for record in writer.expired():
                writer.drop(record)
            yield writer

    def locks(self) -> Locks:
        on_server = self.location.file is None
        place = self._database.engine if on_server else self.location.workspace / "locks"
        return Locks(place, self._database.explaining)

    def usage(self) -> Usage:
        return self.snapshot().usage

    def snapshot(self) -> Snapshot:
        """What is booked now. Only the totals that changed since the last call are read."""
        with self._refreshing, self.reading() as view:
            version = view.version
            if version != self._latest.version:
                # A lower version means that a backup was restored.
                since, usage = self._latest if version > self._latest.version else _UNREAD
                totals = view.totals(since)
                names = {place for kind, place, *_ in totals if kind == "instance"}
                shared = view.shared(None if since < 0 or len(names) > 500 else names)
                instances = {
                    name: shared[name].instance if name in shared else None for name in names
                }
                self._latest = Snapshot(version, with_totals(usage, totals, instances))
            return self._latest
