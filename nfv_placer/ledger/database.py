"""What differs between SQLite and PostgreSQL: connecting, beginning, and the first look."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from threading import Lock

from sqlalchemy import URL, Connection, Engine, create_engine, func, inspect, make_url, select, text
from sqlalchemy.exc import ArgumentError, DBAPIError, ProgrammingError
from sqlalchemy.pool import QueuePool

from nfv_placer.ledger import migrations, sqlite_file
from nfv_placer.ledger.errors import DamageError, LedgerError, damaged
from nfv_placer.ledger.location import Location
from nfv_placer.ledger.locks import lock_number
from nfv_placer.model.errors import InputError

# A server that stalls, or a machine that vanishes, must not keep the others waiting for ever.
_POSTGRESQL_SETTINGS = {
    "statement_timeout": "60s",
    "idle_in_transaction_session_timeout": "60s",
    "tcp_keepalives_idle": "15",
    "tcp_keepalives_interval": "5",
    "tcp_keepalives_count": "3",
}
# Alembic keeps its context in a module, so two threads cannot migrate at once.
_MIGRATING = Lock()


class Database:
    """A ledger's database, checked and migrated."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.engine = _engine(location)
        try:
            with self.explaining():
                if not self._is_ready():
                    self._migrate()
        except BaseException:
            self.engine.dispose()
            raise

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turns what the store raises into a `LedgerError`."""
        try:
            yield
        except DBAPIError as error:
            if self.location.file is not None:
                raise sqlite_file.explained(error.orig or error, self.location) from error
            fault = str(error.orig).strip().partition("\n")[0]
            if isinstance(error, ProgrammingError) and "does not exist" in fault:
                raise damaged(self.location, fault) from error
            raise LedgerError(f"the ledger {self.location} cannot be used: {fault}") from error
        except (sqlite3.Error, OSError, DamageError) as error:
            raise sqlite_file.explained(error, self.location) from error

    @contextmanager
    def transaction(self, writing: bool) -> Iterator[Connection]:
        """A reader sees one moment. A writer sees the latest, since it waits for its turn."""
        with self.explaining(), self.engine.connect() as connection:
            if self.location.file is not None:
                connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")
            else:
                level = "READ COMMITTED" if writing else "REPEATABLE READ"
                connection.execution_options(isolation_level=level)
            yield connection
            connection.commit()

    def is_current(self, connection: Connection) -> bool:
        found = connection.scalars(text(f"SELECT version_num FROM {migrations.VERSION_TABLE}"))
        return migrations.is_current(found.all(), self.location)

    def _is_ready(self) -> bool:
        if (file := self.location.file) is not None:
            file.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite_file.connect(file, "rwc")) as database:
                database.execute("BEGIN")
                try:
                    return sqlite_file.examine(database, file)
                except UnicodeError as error:
                    raise DamageError(error) from error
        with self.transaction(writing=False) as connection:
            found = inspect(connection).get_table_names()
            if migrations.VERSION_TABLE in found:
                if current := self.is_current(connection):
                    migrations.check_tables(found)
                return current
            if clashing := sorted(migrations.TABLES.intersection(found)):
                raise DamageError(f"it has a table '{clashing[0]}', but states no version")
        return False

    def _migrate(self) -> None:
        with _MIGRATING, self.transaction(writing=True) as connection:
            if self.location.file is None:
                connection.execute(select(func.pg_advisory_xact_lock(lock_number("migration"))))
            # Another process may have been first, and even been a newer release.
            if not (
                inspect(connection).has_table(migrations.VERSION_TABLE)
                and self.is_current(connection)
            ):
                migrations.upgrade(connection)
        if self.location.file is not None:
            # This only lets readers pass writers, and fails at once if another process is writing.
            database = sqlite_file.connect(self.location.file)
            with closing(database), suppress(sqlite3.OperationalError):
                database.execute("PRAGMA journal_mode = WAL")


def _engine(location: Location) -> Engine:
    if (file := location.file) is not None:
        return create_engine(
            "sqlite://",
            creator=lambda: sqlite_file.connect(file),
            poolclass=QueuePool,
            max_overflow=-1,
        )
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
    """The URL's own settings come later, and so win."""
    ours = " ".join(f"-c {name}={value}" for name, value in _POSTGRESQL_SETTINGS.items())
    options = f"{ours} {url.query.get('options', '')}"
    return url.set(query={"connect_timeout": "10", **url.query, "options": options})
