"""Opens, checks and reads an SQLite ledger with the standard library alone.

Planning uses this reader, because importing SQLAlchemy takes longer than making a plan.
"""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from nfv_placer.ledger.allocations import with_totals, without_allocations
from nfv_placer.ledger.errors import CorruptionError, LedgerError, corrupt_ledger_error
from nfv_placer.ledger.location import locate
from nfv_placer.ledger.migrations import VERSION_TABLE, check_tables, is_current
from nfv_placer.ledger.records import decode_allocations, decode_instance
from nfv_placer.model.usage import IDLE, Usage

BUSY_TIMEOUT_SECONDS = 60


def connect(file: Path, mode: str = "rw") -> sqlite3.Connection:
    """Open the file. Readers need write access too, to recover the journal of a killed writer."""
    return sqlite3.connect(
        f"{file.as_uri()}?mode={mode}",
        BUSY_TIMEOUT_SECONDS,
        isolation_level=None,
        check_same_thread=False,
        uri=True,
    )


def check_file(database: sqlite3.Connection, file: Path) -> bool:
    """Whether the ledger is ready for use, not empty or old. Raises if it is corrupt or newer."""
    tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master")]
    # SQLite itself would read the missing bytes as zeros.
    if file.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
        raise CorruptionError("it is truncated")
    if not tables:
        return False
    if VERSION_TABLE not in tables:
        raise CorruptionError("it is some other SQLite database")
    revisions = [each for (each,) in database.execute(f"SELECT version_num FROM {VERSION_TABLE}")]
    if current := is_current(revisions, file):
        check_tables(tables)
    (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise CorruptionError(verdict.splitlines()[-1])
    return current


def to_ledger_error(error: BaseException, ledger: object) -> LedgerError:
    """A database error as a `LedgerError` that reports corruption or a transient failure."""
    if isinstance(error, OSError | sqlite3.OperationalError) and "no such" not in str(error):
        return LedgerError(f"the ledger {ledger} cannot be used: {error}")
    return corrupt_ledger_error(ledger, error)


def read_usage(state: str | os.PathLike[str] | None = None) -> Usage:
    """What is booked in a ledger.

    Args:
        state: As for `locate`. A ledger that does not exist is empty, and is not created.

    Raises:
        LedgerError: The ledger is corrupt, too new, or cannot be reached.
    """
    location = locate(state)
    if location.is_absent:
        return IDLE
    if location.file is not None:
        try:
            with closing(connect(location.file)) as database:
                database.execute("BEGIN")
                if check_file(database, location.file):
                    return _usage(database)
                if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                    return IDLE
        except (sqlite3.Error, CorruptionError, UnicodeError) as error:
            raise to_ledger_error(error, location.file) from error

    from nfv_placer.ledger.store import Ledger

    with Ledger(location) as ledger:
        return ledger.usage()


def _usage(database: sqlite3.Connection) -> Usage:
    instances = {
        name: decode_instance(name, body).instance
        for name, body in database.execute("SELECT name, body FROM instances")
    }
    totals = database.execute("SELECT kind, place, item, detail, amount FROM totals WHERE amount")
    usage = with_totals(IDLE, totals, instances)
    expired = database.execute("SELECT held FROM services WHERE expires_at <= ?", (time.time(),))
    released = [decode_allocations(held) for (held,) in expired]
    return without_allocations(usage, released) if released else usage
