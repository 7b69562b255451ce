"""The current schema. A change here needs a migration; a test checks that the two agree."""

from sqlalchemy import BigInteger, Column, Double, LargeBinary, MetaData, Table, Text

metadata = MetaData()

# One row. Each writer first increments the version, which serialises the writers.
head = Table("head", metadata, Column("version", BigInteger, nullable=False))

services = Table(
    "services",
    metadata,
    Column("tenant", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("state", Text, nullable=False),
    Column("doing", Text, index=True),
    Column("expires_at", Double, index=True),
    Column("revision", BigInteger, nullable=False),
    Column("held", LargeBinary, nullable=False),
    Column("body", LargeBinary, nullable=False),
    Column("descriptor", LargeBinary, nullable=False),
)

# The amount booked from each pool. Rows at zero are kept, so that readers see them change.
totals = Table(
    "totals",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("place", Text, primary_key=True),
    Column("item", Text, primary_key=True),
    Column("detail", Text, primary_key=True),
    Column("amount", Double, nullable=False),
    Column("version", BigInteger, nullable=False, index=True),
    sqlite_with_rowid=False,
)

instances = Table(
    "instances",
    metadata,
    Column("name", Text, primary_key=True),
    Column("function", Text, nullable=False, index=True),
    Column("body", LargeBinary, nullable=False),
)

leftovers = Table(
    "leftovers",
    metadata,
    Column("label", Text, primary_key=True),
    Column("body", LargeBinary, nullable=False),
)

memos = Table(
    "memos",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("tenant", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("expires_at", Double, index=True),
    Column("body", LargeBinary, nullable=False),
)
