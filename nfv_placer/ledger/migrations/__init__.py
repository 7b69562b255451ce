"""The Alembic migrations, and the check of a ledger's revision."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from nfv_placer.ledger.errors import CorruptionError, LedgerError

if TYPE_CHECKING:
    from sqlalchemy import Connection

VERSION_TABLE = "nfv_place_version"
# Listed here, so that a ledger can be checked without importing Alembic or SQLAlchemy.
REVISIONS = ("0001", "0002")
# Both have today's tables. A ledger gets the second when it first books a named resource, so
# until then it stays usable by a release that knows only the first.
BASE_REVISION, NAMED_RESOURCES_REVISION = REVISIONS
TABLES = frozenset({"head", "instances", "leftovers", "memos", "services", "totals"})


def is_current(found: Collection[object], ledger: object) -> bool:
    """Whether these rows of the version table mean that no migration is needed.

    Raises:
        CorruptionError: They are not one revision.
        LedgerError: The revision is newer than this release knows.
    """
    if len(found) != 1 or not str(revision := next(iter(found))).isdigit():
        raise CorruptionError("it states no version")
    if revision not in REVISIONS:
        raise LedgerError(
            f"the ledger {ledger} was written by a newer nfv-place: it has version {revision}, and "
            f"this release knows up to {REVISIONS[-1]}. It was left untouched; upgrade nfv-place"
        )
    return revision in (BASE_REVISION, NAMED_RESOURCES_REVISION)


def check_tables(found: Collection[str]) -> None:
    """Raise `CorruptionError` if one of the ledger's tables is missing."""
    if missing := TABLES.difference(found):
        raise CorruptionError(f"the table '{min(missing)}' is missing")


def upgrade(connection: "Connection") -> None:
    """Migrate inside the caller's transaction, so that the migration is atomic."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    command.upgrade(config, BASE_REVISION)
