"""Reads an SQLite ledger with the standard library. SQLAlchemy loads slower than a plan is made."""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from nfv_placer.ledger.claims import released, with_totals
from nfv_placer.ledger.errors import DamageError, LedgerError, damaged
from nfv_placer.ledger.location import locate
from nfv_placer.ledger.migrations import VERSION_TABLE, check_tables, is_current
from nfv_placer.ledger.records import decode_claim, decode_shared
from nfv_placer.model.usage import IDLE, Usage

BUSY_SECONDS = 60


def read_usage(state: str | os.PathLike[str] | None = None) -> Usage:
    """What is booked. A ledger that does not exist holds nothing, and is not created."""
    location = locate(state)
    if location.is_absent:
        return IDLE
    if location.file is not None:
        try:
            with closing(connect(location.file)) as database:
                database.execute("BEGIN")
                if examine(database, location.file):
                    return _usage(database)
                if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                    return IDLE
        except (sqlite3.Error, DamageError, UnicodeError) as error:
            raise explained(error, location.file) from error

    from nfv_placer.ledger.store import Ledger

    with Ledger(location) as ledger:
        return ledger.usage()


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


def _usage(database: sqlite3.Connection) -> Usage:
    instances = {
        name: decode_shared(name, body).instance
        for name, body in database.execute("SELECT name, body FROM instances")
    }
    totals = database.execute("SELECT kind, place, item, detail, amount FROM totals WHERE amount")
    try:
        usage = with_totals(IDLE, totals, instances)
    except KeyError as error:
        raise DamageError(f"a total is of the unknown resource {error}") from error
    expired = database.execute("SELECT held FROM services WHERE expires_at <= ?", (time.time(),))
    claims = [decode_claim(held) for (held,) in expired]
    return released(usage, claims) if claims else usage
