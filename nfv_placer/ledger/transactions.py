"""Read and write transactions.

Every write keeps the running totals equal to the sum of all held allocations, and checks each
total that rises against its capacity.
"""

import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import inf
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, bindparam, func, select, text
from sqlalchemy.dialects import postgresql, sqlite

from nfv_placer.ledger import allocations, migrations, records, tables
from nfv_placer.ledger.allocations import Allocations, ResourcePool, rounded, sum_allocations
from nfv_placer.ledger.errors import ConflictError, CorruptionError
from nfv_placer.ledger.records import InstanceRecord, Leftover, ServiceRecord
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Instance
from nfv_placer.model.resources import within

# A PostgreSQL index entry holds about 2,700 bytes, and users choose two fields of a key.
MAX_KEY_BYTES = 1000

_head, _memos = tables.head.c, tables.memos.c
_services, _totals = tables.services.c, tables.totals.c
_POOL = list(tables.totals.primary_key)


def _by_key(table: Table) -> list[ColumnElement[bool]]:
    """Conditions on the primary key, with a parameter `its_NAME` for each column."""
    return [column == bindparam(f"its_{column.name}") for column in table.primary_key]


def _key(**fields: str) -> dict[str, str]:
    """The parameters for `_by_key`. Refuses text that SQLite or PostgreSQL cannot store."""
    for label, value in fields.items():
        encoded = value.encode(errors="replace")
        if len(encoded) > MAX_KEY_BYTES or "\0" in value or encoded.decode() != value:
            raise InputError(
                f"the ledger cannot hold the {label} {value[:60]!r}: it must be text of at most "
                f"{MAX_KEY_BYTES} bytes, with no NUL"
            )
    return {f"its_{label}": value for label, value in fields.items()}


# Built once, because building a statement takes longer than running it.
_RECORD = select(tables.services).where(*_by_key(tables.services))
_MEMO = select(tables.memos).where(*_by_key(tables.memos))
_CHANGED = select(*_POOL, _totals.amount).where(_totals.version > bindparam("since"))
_SHARED = select(tables.instances).where(tables.instances.c.name.in_(bindparam("names")))
_EXPIRED = select(tables.services).where(_services.expires_at <= bindparam("now"))
_STORED = select(_services.revision, _services.held).where(*_by_key(tables.services))
_VERSION = select(_head.version)
_INCREMENT_VERSION = tables.head.update().values(version=_head.version + 1).returning(_head.version)
_MARK_NAMED_RESOURCES = text(
    f"UPDATE {migrations.VERSION_TABLE} SET version_num = '{migrations.NAMED_RESOURCES_REVISION}' "
    f"WHERE version_num = '{migrations.BASE_REVISION}'"
)
_DELETE_EXPIRED_MEMOS = tables.memos.delete().where(_memos.expires_at <= bindparam("now"))
_TABLES = tables.metadata.tables.values()
_INSERT = {table: table.insert() for table in _TABLES}
_UPDATE = {table: table.update().where(*_by_key(table)) for table in _TABLES}
_DELETE = {table: table.delete().where(*_by_key(table)) for table in _TABLES}


class ReadTransaction:
    """Queries on one consistent snapshot of the ledger."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    @property
    def version(self) -> int:
        """A counter that rises with every write."""
        return int(self._connection.execute(_VERSION).scalar_one())

    def record(self, tenant: str, name: str) -> ServiceRecord | None:
        """One service, or None."""
        row = self._connection.execute(_RECORD, _key(tenant=tenant, name=name)).first()
        return None if row is None else records.decode_record(row)

    def records(self, tenant: str | None = None) -> list[ServiceRecord]:
        """The services of one tenant or of all, sorted."""
        return self._records() if tenant is None else self._records(_services.tenant == tenant)

    def names(self, tenant: str) -> list[str]:
        """The names of a tenant's services."""
        return list(self._connection.scalars(select(_services.name).filter_by(tenant=tenant)))

    def records_containing(self, tenant: str, text: str) -> list[ServiceRecord]:
        """A tenant's services whose stored descriptor contains this text. It decodes no others."""
        rows = self._connection.execute(select(tables.services).filter_by(tenant=tenant))
        found = (row for row in rows if text.encode() in records.decompress(row.descriptor))
        return sorted(map(records.decode_record, found), key=lambda record: record.name)

    def in_progress(self) -> list[ServiceRecord]:
        """The services with an operation that is in progress or was interrupted."""
        # A range can use the index. IS NOT NULL would scan every service.
        return self._records(_services.doing > "")

    def expired(self) -> list[ServiceRecord]:
        """The reservations that have expired."""
        rows = self._connection.execute(_EXPIRED, {"now": time.time()})
        return list(map(records.decode_record, rows))

    def _records(self, *conditions: ColumnElement[bool]) -> list[ServiceRecord]:
        rows = self._connection.execute(select(tables.services).where(*conditions))
        return sorted(map(records.decode_record, rows), key=lambda each: (each.tenant, each.name))

    def shared(self, names: Iterable[str] | None = None) -> dict[str, InstanceRecord]:
        """The shared instances with these names, or all of them."""
        if names is None:
            rows = self._connection.execute(select(tables.instances))
        elif names := list(names):
            rows = self._connection.execute(_SHARED, {"names": names})
        else:
            return {}
        return {row.name: records.decode_instance(row.name, row.body) for row in rows}

    def leftover(self, label: str) -> Leftover | None:
        """The leftover with this label, or None."""
        body = self._connection.scalar(select(tables.leftovers.c.body).filter_by(label=label))
        return None if body is None else records.decode_leftover(body)

    def leftovers(self) -> list[Leftover]:
        """All leftovers, sorted by label."""
        query = select(tables.leftovers.c.body).order_by(tables.leftovers.c.label)
        return list(map(records.decode_leftover, self._connection.scalars(query)))

    def totals(self, since: int = -1) -> list[Any]:
        """Each total that changed after that version, as its pool's four fields and its amount."""
        return list(self._connection.execute(_CHANGED, {"since": since}).all())

    def recount(self) -> Mapping[ResourcePool, float]:
        """For each running total that is wrong, its excess over the sum of all held allocations."""
        held: list[Allocations] = [
            *map(records.decode_allocations, self._connection.scalars(select(_services.held))),
            *(allocations.instance_allocations(each.instance) for each in self.shared().values()),
            *(each.held for each in self.leftovers()),
        ]
        return sum_allocations(records.allocations_in(self.totals()), less=held)

    def memo(self, kind: str, tenant: str, name: str) -> Any:
        """A memo: JSON content stored under a key. None if it is absent or has expired."""
        row = self._connection.execute(_MEMO, _key(kind=kind, tenant=tenant, key=name)).first()
        if row is None or (row.expires_at is not None and row.expires_at <= time.time()):
            return None
        return records.decode(row.body)

    def memos(self, kind: str, tenant: str | None = None) -> dict[tuple[str, str], Any]:
        """All memos of a kind, by tenant and name."""
        alive = _memos.expires_at.is_(None) | (_memos.expires_at > time.time())
        query = select(tables.memos).where(_memos.kind == kind, alive)
        if tenant is not None:
            query = query.where(_memos.tenant == tenant)
        rows = self._connection.execute(query)
        return {(row.tenant, row.key): records.decode(row.body) for row in rows}


def _upsert_totals(statement: postgresql.Insert | sqlite.Insert) -> Any:
    """A statement that adds amounts to their totals, and returns the new totals."""
    added = statement.excluded
    columns = {"amount": _totals.amount + added.amount, "version": added.version}
    upsert = statement.on_conflict_do_update(index_elements=_POOL, set_=columns)
    return upsert.returning(*_POOL, _totals.amount)


_ADD = {
    "postgresql": _upsert_totals(postgresql.insert(tables.totals)),
    "sqlite": _upsert_totals(sqlite.insert(tables.totals)),
}


class WriteTransaction(ReadTransaction):
    """An exclusive transaction. To roll it back, let the exception leave the `with` block."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        versions = connection.scalars(_INCREMENT_VERSION).all()
        if len(versions) != 1:
            raise CorruptionError("its version counter is missing")
        self._version: int = versions[0]

    def book_instances(
        self, instances: Mapping[str, Instance], infrastructure: Infrastructure
    ) -> None:
        """Book a plan's new shared instances, and check that its existing ones are still there.

        Raises:
            ConflictError: An instance has appeared or gone, or a capacity or licence is used up.
        """
        present = self.shared(instances)
        for name, instance in instances.items():
            if instance.running:
                existing = present[name].instance if name in present else None
                if existing is None or _identity(existing) != _identity(instance):
                    raise ConflictError(f"the shared instance {name} has gone")
                self._claim_runtime(present[name], instance)
                continue
            if name in present:
                raise ConflictError(f"another service has started the shared instance {name}")
            function = infrastructure.functions[instance.function]
            if function.licences is not None:
                used = select(func.count()).where(tables.instances.c.function == function.name)
                if self._connection.execute(used).scalar_one() >= function.licences:
                    raise ConflictError(f"every licence of {function.name} is taken")
            body = records.encode_instance(InstanceRecord(name, instance._replace(running=True)))
            self._insert(tables.instances, name=name, function=function.name, body=body)
            self._change(allocations.instance_allocations(instance), infrastructure)

    def _claim_runtime(self, shared: InstanceRecord, planned: Instance) -> None:
        """The first VNF that states a runtime fixes that of its instance."""
        if planned.runtime in (None, shared.instance.runtime):
            return
        if shared.instance.runtime is not None:
            raise ConflictError(f"the shared instance {shared.name} now has another runtime")
        instance = shared.instance._replace(runtime=planned.runtime)
        self.save_instance(shared._replace(instance=instance))
        # A cached usage reads an instance again only if one of its totals has a new version.
        self._change({allocations.consumer_count_pool(shared.name): 0})

    def save(
        self, record: ServiceRecord, infrastructure: Infrastructure | None = None
    ) -> ServiceRecord:
        """Store a record, book what it holds, and return it with its new revision.

        Raises:
            ConflictError: The stored record has changed since it was read, or the new
                allocations would overbook the infrastructure.
        """
        held = self._held_by(record)
        columns = records.encode_record(record) | {"revision": self._version}
        if record.revision:
            where = _key(tenant=record.tenant, name=record.name)
            self._connection.execute(_UPDATE[tables.services], where | columns)
        else:
            self._insert(tables.services, tenant=record.tenant, name=record.name, **columns)
        self._change(sum_allocations(record.held, less=[held]), infrastructure)
        return replace(record, revision=self._version)

    def drop(self, record: ServiceRecord) -> None:
        """Delete a record and free what it holds."""
        held = self._held_by(record)
        self._delete(tables.services, tenant=record.tenant, name=record.name)
        self._change(sum_allocations(less=[held]))

    def save_instance(self, shared: InstanceRecord) -> None:
        """Update a shared instance. Raises `ConflictError` if it no longer exists."""
        columns = {**_key(name=shared.name), "body": records.encode_instance(shared)}
        if not self._connection.execute(_UPDATE[tables.instances], columns).rowcount:
            raise ConflictError(f"the shared instance {shared.name} has gone")

    def save_leftover(self, leftover: Leftover) -> None:
        """Store or replace a leftover, and book what it holds."""
        self.drop_leftover(leftover.group.label)
        body = records.encode_leftover(leftover)
        self._insert(tables.leftovers, label=leftover.group.label, body=body)
        self._change(leftover.held)

    def drop_leftover(self, label: str) -> None:
        """Delete a leftover, if it exists, and free what it holds."""
        statement = _DELETE[tables.leftovers].returning(tables.leftovers.c.body)
        for body in self._connection.scalars(statement, _key(label=label)).all():
            self._change(sum_allocations(less=[records.decode_leftover(body).held]))

    def save_memo(
        self, kind: str, tenant: str, name: str, content: Any, lifetime: float | None = None
    ) -> None:
        """Store JSON content, such as a job, for `lifetime` seconds or permanently."""
        now = time.time()
        self._connection.execute(_DELETE_EXPIRED_MEMOS, {"now": now})
        self.drop_memo(kind, tenant, name)
        expires_at = None if lifetime is None else now + lifetime
        columns = {"kind": kind, "tenant": tenant, "key": name, "expires_at": expires_at}
        self._insert(tables.memos, **columns, body=records.encode(content))

    def drop_memo(self, kind: str, tenant: str, name: str) -> None:
        """Delete a memo, if it exists."""
        self._delete(tables.memos, kind=kind, tenant=tenant, key=name)

    def _held_by(self, record: ServiceRecord) -> Allocations:
        where = _key(tenant=record.tenant, name=record.name)
        stored = self._connection.execute(_STORED, where).first()
        if (stored.revision if stored else 0) != record.revision:
            raise ConflictError(f"another command has changed '{record.name}'")
        return records.decode_allocations(stored.held) if stored else {}

    def _change(self, change: Allocations, infrastructure: Infrastructure | None = None) -> None:
        if not change:
            return
        if any(pool.is_named_resource for pool in change):
            self._connection.execute(_MARK_NAMED_RESOURCES)
        rows = [
            {**pool._asdict(), "amount": amount, "version": self._version}
            for pool, amount in change.items()
        ]
        added = self._connection.execute(_ADD[self._connection.dialect.name], rows)
        totals = records.allocations_in(added)
        inexact = [
            {**_key(**pool._asdict()), "amount": rounded(amount)}
            for pool, amount in totals.items()
            if amount != rounded(amount)
        ]
        if inexact:
            self._connection.execute(_UPDATE[tables.totals], inexact)
        shared = self.shared({pool.place for pool in change if pool.kind == "instance"})
        for pool, total in totals.items():
            if change[pool] > 0 and not within(total, _limit(pool, shared, infrastructure)):
                raise ConflictError(f"there is no longer enough capacity in {pool}")
        for name, each in shared.items():
            if totals.get(allocations.consumer_count_pool(name)) == 0:
                self._retire(each)

    def _retire(self, shared: InstanceRecord) -> None:
        """Drop an instance that serves no VNF. If it runs, it stays booked as a leftover."""
        self._delete(tables.instances, name=shared.name)
        server = allocations.instance_allocations(shared.instance)
        self._change(sum_allocations(less=[server]))
        if shared.group is not None:
            held = server if shared.group.resources else {}
            self.save_leftover(Leftover(shared.group, shared.name, held))

    def _insert(self, table: Table, **columns: Any) -> None:
        self._connection.execute(_INSERT[table], columns)

    def _delete(self, table: Table, **fields: str) -> None:
        self._connection.execute(_DELETE[table], _key(**fields))


def _limit(
    pool: ResourcePool, shared: Mapping[str, InstanceRecord], infrastructure: Infrastructure | None
) -> float:
    if pool.kind == "instance" and pool.place not in shared:
        return 0.0
    if pool.kind == "instance" and pool.detail == "cpu":
        return shared[pool.place].instance.tenant_cpu
    return inf if infrastructure is None else allocations.pool_capacity(pool, infrastructure)


def _identity(instance: Instance) -> tuple[object, ...]:
    return instance.function, instance.site, instance.host, rounded(instance.tenant_cpu)
