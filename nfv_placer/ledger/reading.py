"""Queries, all of one moment."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, bindparam, or_, select

from nfv_placer.ledger import tables
from nfv_placer.ledger.claims import Claim, Pool, instance_claim, summed
from nfv_placer.ledger.records import (
    Leftover,
    Record,
    SharedRecord,
    decode,
    decode_claim,
    decode_leftover,
    decode_record,
    decode_shared,
    unseal,
)
from nfv_placer.model.errors import InputError

# PostgreSQL indexes about 2,700 bytes, and a key has two parts that users choose.
LONGEST_KEY_BYTES = 1000

_services, _totals, _memos = tables.services.c, tables.totals.c, tables.memos.c


def by_key(table: Table) -> list[ColumnElement[bool]]:
    """Conditions on the primary key, with a parameter `its_NAME` for each column."""
    return [column == bindparam(f"its_{column.name}") for column in table.primary_key]


def key(**parts: str) -> dict[str, str]:
    """The parameters for `by_key`. Text that one of the stores cannot hold is refused."""
    for label, part in parts.items():
        encoded = part.encode(errors="replace")
        if len(encoded) > LONGEST_KEY_BYTES or "\0" in part or encoded.decode() != part:
            raise InputError(
                f"the ledger cannot hold the {label} {part[:60]!r}: it must be text of at most "
                f"{LONGEST_KEY_BYTES} bytes, with no NUL"
            )
    return {f"its_{label}": part for label, part in parts.items()}


# Built once: to build a statement takes longer than to run it.
_RECORD = select(tables.services).where(*by_key(tables.services))
_MEMO = select(tables.memos).where(*by_key(tables.memos))
_CHANGED = select(*tables.totals.primary_key, _totals.amount).where(
    _totals.version > bindparam("since")
)
_SHARED = select(tables.instances).where(tables.instances.c.name.in_(bindparam("names")))
_EXPIRED = select(tables.services).where(_services.expires_at <= bindparam("now"))
_VERSION = select(tables.head.c.version)


class Reading:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @property
    def version(self) -> int:
        """It rises with every write."""
        return int(self._connection.execute(_VERSION).scalar_one())

    def record(self, tenant: str, name: str) -> Record | None:
        row = self._connection.execute(_RECORD, key(tenant=tenant, name=name)).first()
        return None if row is None else decode_record(row)

    def records(self, tenant: str | None = None) -> list[Record]:
        """One tenant's services, or everybody's."""
        return self._records(*(() if tenant is None else (_services.tenant == tenant,)))

    def names(self, tenant: str) -> list[str]:
        return list(self._connection.scalars(select(_services.name).filter_by(tenant=tenant)))

    def mentioning(self, tenant: str, text: str) -> list[Record]:
        """A tenant's services whose stored descriptor holds this text. No other is decoded."""
        rows = self._connection.execute(select(tables.services).filter_by(tenant=tenant))
        found = [decode_record(row) for row in rows if text.encode() in unseal(row.descriptor)]
        return sorted(found, key=lambda record: record.name)

    def unsettled(self) -> list[Record]:
        """Those with work under way, or interrupted."""
        # A range uses the index, where IS NOT NULL would read every service.
        return self._records(_services.doing > "")

    def expired(self) -> list[Record]:
        return list(map(decode_record, self._connection.execute(_EXPIRED, {"now": time.time()})))

    def _records(self, *conditions: ColumnElement[bool]) -> list[Record]:
        rows = self._connection.execute(select(tables.services).where(*conditions))
        return sorted(map(decode_record, rows), key=lambda record: (record.tenant, record.name))

    def shared(self, names: Iterable[str] | None = None) -> dict[str, SharedRecord]:
        """The shared instances of these names that exist, or all."""
        if names is None:
            rows = self._connection.execute(select(tables.instances))
        elif names := list(names):
            rows = self._connection.execute(_SHARED, {"names": names})
        else:
            return {}
        return {row.name: decode_shared(row.name, row.body) for row in rows}

    def leftover(self, label: str) -> Leftover | None:
        body = self._connection.scalar(select(tables.leftovers.c.body).filter_by(label=label))
        return None if body is None else decode_leftover(body)

    def leftovers(self) -> list[Leftover]:
        query = select(tables.leftovers.c.body).order_by(tables.leftovers.c.label)
        return list(map(decode_leftover, self._connection.scalars(query)))

    def totals(self, since: int = -1) -> list[Any]:
        """The pool and amount, as a row of five, of each total that changed after that version."""
        return list(self._connection.execute(_CHANGED, {"since": since}).all())

    def miscounts(self) -> Mapping[Pool, float]:
        """How far each running total is from the sum of all that is held. Sound ones are absent."""
        held: list[Claim] = [
            *map(decode_claim, self._connection.scalars(select(_services.held))),
            *(instance_claim(each.instance) for each in self.shared().values()),
            *(each.held for each in self.leftovers()),
        ]
        return summed({Pool(*pool): amount for *pool, amount in self.totals()}, less=held)

    def memo(self, kind: str, tenant: str, name: str) -> Any:
        """What `Writing.remember` stored, or None."""
        row = self._connection.execute(_MEMO, key(kind=kind, tenant=tenant, key=name)).first()
        if row is None or (row.expires_at is not None and row.expires_at <= time.time()):
            return None
        return decode(row.body)

    def memos(self, kind: str, tenant: str | None = None) -> dict[tuple[str, str], Any]:
        """All of a kind, by tenant and name."""
        alive = or_(_memos.expires_at.is_(None), _memos.expires_at > time.time())
        query = select(tables.memos).where(_memos.kind == kind, alive)
        if tenant is not None:
            query = query.where(_memos.tenant == tenant)
        return {(row.tenant, row.key): decode(row.body) for row in self._connection.execute(query)}
