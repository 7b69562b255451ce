"""The ledger's errors."""

from nfv_placer.model.errors import PlacerError


class LedgerError(PlacerError):
    """The ledger cannot be used. The transaction that raised this changed nothing."""


class ConflictError(PlacerError):
    """A concurrent change made the transaction fail, and nothing was booked. Plan again."""


class CorruptionError(Exception):
    """Stored content is invalid. Callers see it as a `LedgerError` that names the ledger."""


def corrupt_ledger_error(ledger: object, fault: object) -> LedgerError:
    """The error for a ledger that is corrupt, with the fault that was found."""
    return LedgerError(
        f"the ledger {ledger} is damaged, or is not a ledger ({fault}). It was left untouched; "
        "restore it from a backup, or pass another --state"
    )
