"""What differs between SQLite and PostgreSQL: connections, transactions, migration and locks."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from hashlib import sha256
from threading import Lock
from time import monotonic, sleep

from sqlalchemy import URL, Connection, Engine, create_engine, func, inspect, make_url, select, text
from sqlalchemy.exc import ArgumentError, DBAPIError, ProgrammingError
from sqlalchemy.pool import QueuePool

from nfv_placer.ledger import migrations, sqlite_file
from nfv_placer.ledger.errors import CorruptionError, LedgerError, corrupt_ledger_error
from nfv_placer.ledger.location import LedgerLocation
from nfv_placer.model.errors import InputError

# A stalled server or a vanished client must not block the others for ever.
_POSTGRESQL_SETTINGS = {
    "statement_timeout": "60s",
    "idle_in_transaction_session_timeout": "60s",
    "tcp_keepalives_idle": "15",
    "tcp_keepalives_interval": "5",
    "tcp_keepalives_count": "3",
}
# Alembic keeps its context in a module, so two threads cannot migrate at once.
_MIGRATING = Lock()
# Longer than a slow VIM takes to deploy a service and roll it back.
LOCK_TIMEOUT_SECONDS = 3600.0


class LedgerDatabase:
    """A ledger's database. Opening it checks it, and migrates it if needed."""

    def __init__(self, location: LedgerLocation) -> None:
        self.location = location
        self.engine = _engine(location)
        try:
            with self.translate_errors():
                if not self._is_ready():
                    self._migrate()
        except BaseException:
            self.engine.dispose()
            raise

    @contextmanager
    def translate_errors(self) -> Iterator[None]:
        """Turn the errors of the database into `LedgerError`."""
        try:
            yield
        except DBAPIError as error:
            if self.location.file is not None:
                raise sqlite_file.to_ledger_error(error.orig or error, self.location) from error
            fault = str(error.orig).strip().partition("\n")[0]
            if isinstance(error, ProgrammingError) and "does not exist" in fault:
                raise corrupt_ledger_error(self.location, fault) from error
            raise LedgerError(f"the ledger {self.location} cannot be used: {fault}") from error
        except (sqlite3.Error, OSError, CorruptionError) as error:
            raise sqlite_file.to_ledger_error(error, self.location) from error

    @contextmanager
    def transaction(self, writing: bool) -> Iterator[Connection]:
        """A transaction. A reader sees one snapshot; a writer waits, and sees the latest state."""
        with self.translate_errors(), self.engine.connect() as connection:
            if self.location.file is not None:
                connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
            else:
                level = "READ COMMITTED" if writing else "REPEATABLE READ"
                connection.execution_options(isolation_level=level)
            yield connection
            connection.commit()

    def is_current(self, connection: Connection) -> bool:
        """Whether the tables need no migration. Raises `LedgerError` for a newer ledger."""
        found = connection.scalars(text(f"SELECT version_num FROM {migrations.VERSION_TABLE}"))
        return migrations.is_current(found.all(), self.location)

    def _is_ready(self) -> bool:
        if (file := self.location.file) is not None:
            file.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite_file.connect(file, "rwc")) as database:
                database.execute("BEGIN")
                try:
                    return sqlite_file.check_file(database, file)
                except UnicodeError as error:
                    raise CorruptionError(error) from error
        with self.transaction(writing=False) as connection:
            found = inspect(connection).get_table_names()
            if migrations.VERSION_TABLE in found:
                if current := self.is_current(connection):
                    migrations.check_tables(found)
                return current
            if clashing := sorted(migrations.TABLES.intersection(found)):
                raise CorruptionError(f"it has a table '{clashing[0]}', but states no version")
        return False

    def _migrate(self) -> None:
        with _MIGRATING, self.transaction(writing=True) as connection:
            if self.location.file is None:
                connection.execute(select(func.pg_advisory_xact_lock(lock_number("migration"))))
            # Another process, possibly of a newer release, may have migrated it meanwhile.
            has_version = inspect(connection).has_table(migrations.VERSION_TABLE)
            if not (has_version and self.is_current(connection)):
                migrations.upgrade(connection)
        if self.location.file is not None:
            # WAL mode is optional: it lets readers run during a write. Setting it fails at once if
            # another process is writing.
            database = sqlite_file.connect(self.location.file)
            with closing(database), suppress(sqlite3.OperationalError):
                database.execute("PRAGMA journal_mode = WAL")


def _engine(location: LedgerLocation) -> Engine:
    if (file := location.file) is not None:
        pool = {"poolclass": QueuePool, "max_overflow": -1}
        return create_engine("sqlite://", creator=lambda: sqlite_file.connect(file), **pool)
    try:
        url = _with_timeouts(make_url(location.url))
        return create_engine(url, pool_pre_ping=True, pool_size=8, max_overflow=-1)
    except ImportError as error:
        raise LedgerError(
            "a PostgreSQL ledger needs its driver: pip install 'nfv-placer[postgresql]'"
        ) from error
    except (ArgumentError, ValueError):
        raise InputError("the ledger's URL is not postgresql://USER@HOST:PORT/DATABASE") from None


def _with_timeouts(url: URL) -> URL:
    """The URL with default timeouts. Its own settings come later, so they take precedence."""
    ours = " ".join(f"-c {name}={value}" for name, value in _POSTGRESQL_SETTINGS.items())
    options = f"{ours} {url.query.get('options', '')}"
    return url.set(query={"connect_timeout": "10", **url.query, "options": options})


def lock_number(*key: str) -> int:
    """The 64-bit number that identifies the lock with this key."""
    return int.from_bytes(sha256(ascii(key).encode()).digest()[:8], signed=True)


class LockSet(ExitStack):
    """Locks that are held until the `with` block ends. They exclude other threads and processes.

    They are advisory locks in PostgreSQL, and lock files beside an SQLite ledger. They end with
    their process, so an operation whose lock is free is known to have been interrupted.
    """

    def __init__(self, database: LedgerDatabase) -> None:
        super().__init__()
        self._database, location = database, database.location
        self._folder = location.file and location.workspace / "locks"
        self._session: Connection | None = None

    def acquire(self, *key: str, wait: float = 0.0) -> bool:
        """Acquire a lock, and return whether that succeeded within `wait` seconds."""
        number, deadline, pause = lock_number(*key), monotonic() + wait, 0.005
        with self._database.translate_errors():
            while not self._attempt(number):
                if monotonic() >= deadline:
                    return False
                sleep(pause)
                pause = min(2 * pause, 0.25)
        return True

    def _attempt(self, number: int) -> bool:
        if folder := self._folder:
            from filelock import FileLock, Timeout

            folder.mkdir(parents=True, exist_ok=True)
            try:
                self.enter_context(FileLock(folder / f"{number:x}.lock", 0, thread_local=False))
            except Timeout:
                return False
            return True
        if self._session is None:
            self._session = self.enter_context(self._database.engine.connect())
            self._session.execution_options(isolation_level="AUTOCOMMIT")
            # Close the session, and do not return it to the pool: that frees its locks.
            self.callback(self._session.invalidate)
        return bool(self._session.scalar(select(func.pg_try_advisory_lock(number))))
