"""Reads an SQLite ledger with the standard library. SQLAlchemy loads slower than a plan is made."""

import os
import sqlite3
import time
from contextlib import closing

from nfv_placer.ledger.claims import released, with_totals
from nfv_placer.ledger.errors import DamageError
from nfv_placer.ledger.location import locate
from nfv_placer.ledger.records import decode_claim, decode_shared
from nfv_placer.ledger.sqlite_file import connect, examine, explained
from nfv_placer.model.usage import IDLE, Usage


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


def _usage(database: sqlite3.Connection) -> Usage:
    instances = {
        name: decode_shared(name, body).instance
        for name, body in database.execute("SELECT name, body FROM instances")
    }
    totals = database.execute("SELECT kind, place, item, detail, amount FROM totals WHERE amount")
    usage = with_totals(IDLE, totals, instances)
    expired = database.execute("SELECT held FROM services WHERE expires_at <= ?", (time.time(),))
    claims = [decode_claim(held) for (held,) in expired]
    return released(usage, claims) if claims else usage
