"""The initial schema."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, LargeBinary, Text

revision = "0001"
down_revision = None


def _keys(*names: str) -> list[Column[str]]:
    return [Column(name, Text, primary_key=True) for name in names]


def _blobs(*names: str) -> list[Column[bytes]]:
    return [Column(name, LargeBinary, nullable=False) for name in names]


def upgrade() -> None:
    """Create all tables."""
    head = op.create_table("head", Column("version", BigInteger, nullable=False))
    op.bulk_insert(head, [{"version": 0}])
    op.create_table(
        "services",
        *_keys("tenant", "name"),
        Column("state", Text, nullable=False),
        Column("doing", Text, index=True),
        Column("expires_at", Double, index=True),
        Column("revision", BigInteger, nullable=False),
        *_blobs("held", "body", "descriptor"),
    )
    op.create_table(
        "totals",
        *_keys("kind", "place", "item", "detail"),
        Column("amount", Double, nullable=False),
        Column("version", BigInteger, nullable=False, index=True),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "instances",
        *_keys("name"),
        Column("function", Text, nullable=False, index=True),
        *_blobs("body"),
    )
    op.create_table("leftovers", *_keys("label"), *_blobs("body"))
    op.create_table(
        "memos",
        *_keys("kind", "tenant", "key"),
        Column("expires_at", Double, index=True),
        *_blobs("body"),
    )
