"""Locks that end with their process, which is how interrupted work is told from work under way."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from hashlib import sha256
from pathlib import Path
from time import monotonic, sleep

from sqlalchemy import Connection, Engine, func, select

# More than a slow VIM takes to deploy a service and undo it.
PATIENCE_SECONDS = 3600.0


def lock_number(*key: str) -> int:
    return int.from_bytes(sha256(ascii(key).encode()).digest()[:8], signed=True)


class Locks(ExitStack):
    """Any number of locks, held until the `with` block ends. They exclude threads too.

    They are advisory locks in PostgreSQL, and lock files beside an SQLite ledger.
    """

    def __init__(
        self, place: Engine | Path, explaining: Callable[[], AbstractContextManager[None]]
    ) -> None:
        super().__init__()
        self._place, self._explaining = place, explaining
        self._session: Connection | None = None

    def take(self, *key: str, wait: float = 0.0) -> bool:
        """Whether the lock was had within `wait` seconds."""
        number, deadline, pause = lock_number(*key), monotonic() + wait, 0.005
        with self._explaining():
            while not self._attempt(number):
                if monotonic() >= deadline:
                    return False
                sleep(pause)
                pause = min(2 * pause, 0.25)
        return True

    def _attempt(self, number: int) -> bool:
        if isinstance(self._place, Path):
            from filelock import FileLock, Timeout

            self._place.mkdir(parents=True, exist_ok=True)
            try:
                self.enter_context(
                    FileLock(self._place / f"{number:x}.lock", 0, thread_local=False)
                )
            except Timeout:
                return False
            return True
        if self._session is None:
            self._session = self.enter_context(self._place.connect())
            self._session.execution_options(isolation_level="AUTOCOMMIT")
            # Ending the session, instead of returning it to the pool, frees its locks.
            self.callback(self._session.invalidate)
        return bool(self._session.scalar(select(func.pg_try_advisory_lock(number))))
