"""The current schema. A change here needs a migration; a test checks that the two agree."""

from sqlalchemy import BigInteger, Column, Double, LargeBinary, MetaData, Table, Text

metadata = MetaData()


def _keys(*names: str) -> list[Column[str]]:
    return [Column(name, Text, primary_key=True) for name in names]


def _blobs(*names: str) -> list[Column[bytes]]:
    return [Column(name, LargeBinary, nullable=False) for name in names]


# One row. Each writer first increments the version, which serialises the writers.
head = Table("head", metadata, Column("version", BigInteger, nullable=False))

services = Table(
    "services",
    metadata,
    *_keys("tenant", "name"),
    Column("state", Text, nullable=False),
    Column("doing", Text, index=True),
    Column("expires_at", Double, index=True),
    Column("revision", BigInteger, nullable=False),
    *_blobs("held", "body", "descriptor"),
)

# The amount booked from each pool. Rows at zero are kept, so that readers see them change.
totals = Table(
    "totals",
    metadata,
    *_keys("kind", "place", "item", "detail"),
    Column("amount", Double, nullable=False),
    Column("version", BigInteger, nullable=False, index=True),
    sqlite_with_rowid=False,
)

instances = Table(
    "instances",
    metadata,
    *_keys("name"),
    Column("function", Text, nullable=False, index=True),
    *_blobs("body"),
)

leftovers = Table("leftovers", metadata, *_keys("label"), *_blobs("body"))

memos = Table(
    "memos",
    metadata,
    *_keys("kind", "tenant", "key"),
    Column("expires_at", Double, index=True),
    *_blobs("body"),
)
