"""Marks a ledger that has booked a named resource, so that a release without them refuses it."""

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """The tables do not change: a total is keyed by the resource's name."""
