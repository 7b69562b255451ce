"""How the ledger fails."""

from nfv_placer.model.errors import PlacerError


class LedgerError(PlacerError):
    """The store cannot be used. The transaction that met this changed nothing."""


class ConflictError(PlacerError):
    """Somebody else got there first, so nothing was booked. Read again, and plan again."""


class CorruptionError(Exception):
    """Stored content makes no sense. It leaves the package as a `LedgerError` with the path."""


def corrupt_ledger_error(ledger: object, fault: object) -> LedgerError:
    return LedgerError(
        f"the ledger {ledger} is damaged, or is not a ledger ({fault}). It was left untouched; "
        "restore it from a backup, or pass another --state"
    )
