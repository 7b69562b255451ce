"""The ledger: the record of every service and its bookings, in SQLite or PostgreSQL.

`Ledger` is in `ledger.store`. It is not imported here, so that planning does not load SQLAlchemy.
"""

from nfv_placer.ledger.errors import ConflictError, LedgerError
from nfv_placer.ledger.location import LedgerLocation, locate
from nfv_placer.ledger.sqlite_file import read_usage

__all__ = ["ConflictError", "LedgerError", "LedgerLocation", "locate", "read_usage"]
