"""Changes. Each keeps the running totals equal to the sum of all that is held."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Table, bindparam, delete, func, insert, select, text, update
from sqlalchemy.dialects import postgresql, sqlite

from nfv_placer.ledger import migrations, tables
from nfv_placer.ledger.claims import (
    Claim,
    Pool,
    capacity,
    instance_claim,
    settled,
    summed,
    tenants_of,
)
from nfv_placer.ledger.errors import ConflictError, DamageError
from nfv_placer.ledger.reading import Reading, by_key, key
from nfv_placer.ledger.records import (
    Leftover,
    Record,
    SharedRecord,
    decode_claim,
    decode_leftover,
    encode,
    encode_leftover,
    encode_record,
    encode_shared,
    seal,
)
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Instance
from nfv_placer.model.resources import within

_KEYED = (tables.services, tables.totals, tables.instances, tables.leftovers, tables.memos)
_INSERT = {table: insert(table) for table in _KEYED}
_UPDATE = {table: update(table).where(*by_key(table)) for table in _KEYED}
_DELETE = {table: delete(table).where(*by_key(table)) for table in _KEYED}
_STORED = select(tables.services.c.revision, tables.services.c.held).where(*by_key(tables.services))
_TAKE_TURN = (
    update(tables.head).values(version=tables.head.c.version + 1).returning(tables.head.c.version)
)
_MARK_NAMED_RESOURCES = text(
    f"UPDATE {migrations.VERSION_TABLE} SET version_num = '{migrations.NAMED_RESOURCES_REVISION}' "
    f"WHERE version_num = '{migrations.BASE_REVISION}'"
)
_FORGET_EXPIRED = delete(tables.memos).where(tables.memos.c.expires_at <= bindparam("now"))


def _adding(statement: postgresql.Insert | sqlite.Insert) -> Any:
    """Adds amounts to their totals, and returns the results."""
    totals, added = tables.totals, statement.excluded
    return statement.on_conflict_do_update(
        index_elements=list(totals.primary_key),
        set_={"amount": totals.c.amount + added.amount, "version": added.version},
    ).returning(*totals.primary_key, totals.c.amount)


_ADD = {
    "postgresql": _adding(postgresql.insert(tables.totals)),
    "sqlite": _adding(sqlite.insert(tables.totals)),
}


class Writing(Reading):
    """The only writer, until its transaction ends. An error must be let out, to roll it back."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        versions = connection.scalars(_TAKE_TURN).all()
        if len(versions) != 1:
            raise DamageError("its head is missing")
        self._version: int = versions[0]

    def enrol(self, instances: Mapping[str, Instance], infrastructure: Infrastructure) -> None:
        """Book a plan's new shared instances, and make sure that its others still run."""
        present = self.shared(instances)
        for name, instance in instances.items():
            if instance.running:
                there = present[name].instance if name in present else None
                if there is None or _identity(there) != _identity(instance):
                    raise ConflictError(f"the shared instance {name} has gone")
                continue
            if name in present:
                raise ConflictError(f"another service has started the shared instance {name}")
            function = infrastructure.functions[instance.function]
            if function.licences is not None:
                alike = select(func.count()).where(tables.instances.c.function == function.name)
                if self._connection.execute(alike).scalar_one() >= function.licences:
                    raise ConflictError(f"every licence of {function.name} is taken")
            body = encode_shared(SharedRecord(name, instance._replace(running=True)))
            self._insert(tables.instances, name=name, function=function.name, body=body)
            self._change(instance_claim(instance), infrastructure)

    def save(self, record: Record, infrastructure: Infrastructure | None = None) -> Record:
        """Store a record, and book what it holds. Returns it with its new revision.

        Raises ConflictError if it has changed since it was read, or if it now holds more and that
        overbooks the infrastructure.
        """
        held = self._held_by(record)
        columns = {
            **encode_record(record),
            "descriptor": seal(record.descriptor),
            "revision": self._version,
        }
        if record.revision:
            where = key(tenant=record.tenant, name=record.name)
            self._connection.execute(_UPDATE[tables.services], where | columns)
        else:
            self._insert(tables.services, tenant=record.tenant, name=record.name, **columns)
        self._change(summed(record.held, less=[held]), infrastructure)
        return replace(record, revision=self._version)

    def drop(self, record: Record) -> None:
        """Forget a service and free what it holds."""
        held = self._held_by(record)
        self._delete(tables.services, tenant=record.tenant, name=record.name)
        self._change(summed(less=[held]))

    def save_shared(self, shared: SharedRecord) -> None:
        columns = {**key(name=shared.name), "body": encode_shared(shared)}
        if not self._connection.execute(_UPDATE[tables.instances], columns).rowcount:
            raise ConflictError(f"the shared instance {shared.name} has gone")

    def save_leftover(self, leftover: Leftover) -> None:
        self.drop_leftover(leftover.part.label)
        self._insert(tables.leftovers, label=leftover.part.label, body=encode_leftover(leftover))
        self._change(leftover.held)

    def drop_leftover(self, label: str) -> None:
        statement = _DELETE[tables.leftovers].returning(tables.leftovers.c.body)
        for body in self._connection.scalars(statement, key(label=label)).all():
            self._change(summed(less=[decode_leftover(body).held]))

    def remember(
        self, kind: str, tenant: str, name: str, content: Any, lifetime: float | None = None
    ) -> None:
        """Store JSON content, such as a job, for that many seconds or for good."""
        now = time.time()
        self._connection.execute(_FORGET_EXPIRED, {"now": now})
        self.forget(kind, tenant, name)
        expires_at = None if lifetime is None else now + lifetime
        columns = {"kind": kind, "tenant": tenant, "key": name, "expires_at": expires_at}
        self._insert(tables.memos, **columns, body=encode(content))

    def forget(self, kind: str, tenant: str, name: str) -> None:
        self._delete(tables.memos, kind=kind, tenant=tenant, key=name)

    def _held_by(self, record: Record) -> Claim:
        where = key(tenant=record.tenant, name=record.name)
        stored = self._connection.execute(_STORED, where).first()
        if (stored.revision if stored else 0) != record.revision:
            raise ConflictError(f"another command has changed '{record.name}'")
        return decode_claim(stored.held) if stored else {}

    def _change(self, change: Claim, infrastructure: Infrastructure | None = None) -> None:
        if not change:
            return
        if any(pool.is_named_resource for pool in change):
            self._connection.execute(_MARK_NAMED_RESOURCES)
        rows = [
            {**_columns(pool), "amount": amount, "version": self._version}
            for pool, amount in change.items()
        ]
        added = self._connection.execute(_ADD[self._connection.dialect.name], rows)
        totals = {Pool(*pool): amount for *pool, amount in added}
        noisy = [
            {**key(**_columns(pool)), "amount": settled(amount)}
            for pool, amount in totals.items()
            if amount != settled(amount)
        ]
        if noisy:
            self._connection.execute(_UPDATE[tables.totals], noisy)
        shared = self.shared({pool.place for pool in change if pool.kind == "instance"})
        for pool, total in totals.items():
            if change[pool] > 0 and not within(total, _limit(pool, shared, infrastructure)):
                raise ConflictError(f"there is no longer enough room in {pool}")
        for name, each in shared.items():
            if totals.get(tenants_of(name)) == 0:
                self._retire(each)

    def _retire(self, shared: SharedRecord) -> None:
        """An instance has lost its last tenant. If it runs, it holds its room until deleted."""
        self._delete(tables.instances, name=shared.name)
        claim = instance_claim(shared.instance)
        self._change(summed(less=[claim]))
        if shared.part is not None:
            held = claim if shared.part.resources else {}
            self.save_leftover(Leftover(shared.part, shared.name, held))

    def _insert(self, table: Table, **columns: Any) -> None:
        self._connection.execute(_INSERT[table], columns)

    def _delete(self, table: Table, **parts: str) -> None:
        self._connection.execute(_DELETE[table], key(**parts))


def _columns(pool: Pool) -> dict[str, str]:
    return {"kind": pool.kind, "place": pool.place, "item": pool.item, "detail": pool.detail}


def _limit(
    pool: Pool, shared: Mapping[str, SharedRecord], infrastructure: Infrastructure | None
) -> float:
    if pool.kind == "instance" and pool.place not in shared:
        return 0.0
    if pool.kind == "instance" and pool.detail == "cpu":
        return shared[pool.place].instance.tenant_cpu
    return float("inf") if infrastructure is None else capacity(pool, infrastructure)


def _identity(instance: Instance) -> tuple[object, ...]:
    return instance.function, instance.site, instance.host, settled(instance.tenant_cpu)
