"""The record of every service and its bookings, in SQLite or PostgreSQL.

`Ledger` is in `ledger.store`. It is not imported here, since planning needs no SQLAlchemy.
"""

from nfv_placer.ledger.errors import ConflictError, LedgerError
from nfv_placer.ledger.location import Location, locate
from nfv_placer.ledger.peeking import read_usage

__all__ = ["ConflictError", "LedgerError", "Location", "locate", "read_usage"]
