"""Opens an SQLite file, and tells a ledger from a damaged or foreign database."""

import sqlite3
from pathlib import Path

from nfv_placer.ledger.errors import DamageError, LedgerError, damaged
from nfv_placer.ledger.migrations import VERSION_TABLE, check_tables, is_current

BUSY_SECONDS = 60


def connect(file: Path, mode: str = "rw") -> sqlite3.Connection:
    """Not read-only even to read: that could not tidy up the journal of a killed writer."""
    return sqlite3.connect(
        f"{file.as_uri()}?mode={mode}",
        BUSY_SECONDS,
        isolation_level=None,
        check_same_thread=False,
        uri=True,
    )


def examine(database: sqlite3.Connection, file: Path) -> bool:
    """Whether the file is ready for use, rather than empty or old. Raises if it is unfit."""
    tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master")]
    # SQLite itself would read the missing bytes as zeros.
    if file.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
        raise DamageError("it is cut short")
    if not tables:
        return False
    if VERSION_TABLE not in tables:
        raise DamageError("it is some other SQLite database")
    revisions = [each for (each,) in database.execute(f"SELECT version_num FROM {VERSION_TABLE}")]
    if current := is_current(revisions, file):
        check_tables(tables)
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise DamageError(verdict.splitlines()[-1])
    return current


def explained(error: BaseException, ledger: object) -> LedgerError:
    """A store's own error, as damage or as a failure that may pass."""
    passing = isinstance(error, OSError | sqlite3.OperationalError) and "no such" not in str(error)
    if passing:
        return LedgerError(f"the ledger {ledger} cannot be used: {error}")
    return damaged(ledger, error)
