import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from nfv_placer.deployment import DeploymentContext, book, find_drift
from nfv_placer.ledger import ConflictError, LedgerError, locate, migrations, read_usage, tables
from nfv_placer.ledger.database import LedgerDatabase
from nfv_placer.ledger.store import Ledger
from nfv_placer.model.errors import InputError
from nfv_placer.model.usage import IDLE
from tests.deployment.helpers import chain, record, triangle
from tests.ledger import postgresql

on_sqlite = pytest.mark.skipif(postgresql.WANTED, reason="about SQLite's file")


def execute(state, statement):
    database = LedgerDatabase(locate(state))
    with database.transaction(writing=True) as connection:
        connection.execute(text(statement))
    database.engine.dispose()


def test_the_migrations_build_exactly_the_tables(state):
    database = LedgerDatabase(locate(state))
    with database.transaction(writing=False) as connection:
        options = {"version_table": migrations.VERSION_TABLE}
        found = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(found, tables.metadata) == []
    database.engine.dispose()
    scripts = ScriptDirectory(str(Path(migrations.__file__).parent)).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == migrations.REVISIONS
    assert tables.metadata.tables.keys() == migrations.TABLES


def test_threads_can_create_the_same_ledger_concurrently(new_state, tmp_path):
    state = new_state() if postgresql.WANTED else tmp_path / "a b?#%ü" / "new.db"

    def open_and_read(_):
        with Ledger(state) as ledger:
            return ledger.usage()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(open_and_read, range(4))) == [IDLE] * 4


def test_a_conflict_changes_nothing(ledger):
    book(DeploymentContext(ledger, triangle()), [chain(fw=6)])
    stored, before = record(ledger), ledger.snapshot()
    twin = replace(stored, name="twin", revision=0)
    with pytest.raises(ConflictError, match="cpu of site cheap"), ledger.writing() as writer:
        writer.save(twin, triangle())
    stale = replace(stored, revision=stored.revision + 1)
    with pytest.raises(ConflictError, match="has changed"), ledger.writing() as writer:
        writer.drop(stale)
    assert (record(ledger, "twin"), ledger.snapshot()) == (None, before)


def test_one_server_sees_what_another_books_and_old_snapshots_do_not_change(ledger, state):
    context = DeploymentContext(ledger, triangle(hosts=2))
    book(context, [chain(fw=1)])
    before = ledger.usage()
    with Ledger(state) as other:
        book(replace(context, ledger=other), [chain("second", fw=2, nat=1)])
    assert (before.sites["cheap"].cpu, ledger.usage().sites["cheap"].cpu) == (1, 7)
    assert sum(size.cpu for size in before.hosts["cheap"].values()) == 1
    assert ledger.usage() == read_usage(state)


def test_usage_reads_no_service_and_a_check_finds_wrong_totals(ledger, state):
    context = DeploymentContext(ledger, triangle())
    book(context, [chain(fw=2)])
    execute(state, "DELETE FROM services")
    assert read_usage(state).sites["cheap"].cpu == 2
    assert "cpu of site cheap is off by 2" in str(find_drift(context))


def test_memos_belong_to_a_tenant_and_expire(ledger, monkeypatch):
    with ledger.writing() as writer:
        writer.save_memo("job", "one", "a", {"done": False})
        writer.save_memo("job", "one", "a", {"done": True})
        writer.save_memo("job", "two", "a", 2, lifetime=60)
    with ledger.reading() as view:
        assert view.memos("job") == {("one", "a"): {"done": True}, ("two", "a"): 2}
        later = time.time() + 61
        monkeypatch.setattr(time, "time", lambda: later)
        assert (view.memo("job", "two", "a"), view.memos("job", "two")) == (None, {})


def test_a_lock_excludes_others_until_its_block_ends(ledger):
    with ledger.locks() as second:
        with ledger.locks() as first:
            assert first.acquire("job", "a")
            assert not second.acquire("job", "a")
            assert second.acquire("job", "b")
        assert second.acquire("job", "a", wait=10)


def test_a_newer_ledger_is_refused_even_if_it_is_already_open(ledger, state):
    execute(state, f"UPDATE {migrations.VERSION_TABLE} SET version_num = '9999'")
    for use in (
        Ledger,
        read_usage,
        lambda _: book(DeploymentContext(ledger, triangle()), [chain(fw=1)]),
    ):
        with pytest.raises(LedgerError, match="newer nfv-place"):
            use(state)
    assert ledger.snapshot().version == 0


def by_sql(statement):
    def corrupt(file):
        with closing(sqlite3.connect(file)) as database, database:
            database.execute(statement)

    return corrupt


def by_bytes(change):
    return lambda file: file.write_bytes(change(file.read_bytes()))


@on_sqlite
@pytest.mark.parametrize(
    "corrupt",
    [
        by_bytes(lambda data: b"sites: {}\n"),
        by_bytes(lambda data: b"\n"),
        by_bytes(lambda data: data[: len(data) // 2]),
        by_bytes(lambda data: data[:-100]),
        by_bytes(lambda data: data[:-4096] + b"\xff" * 4096),
        by_bytes(lambda data: bytes(100) + data[100:]),
        by_sql(f"DROP TABLE {migrations.VERSION_TABLE}"),
        by_sql(f"DELETE FROM {migrations.VERSION_TABLE}"),
        by_sql(f"UPDATE {migrations.VERSION_TABLE} SET version_num = '9999'"),
        by_sql("DROP TABLE totals"),
        by_sql("DROP TABLE leftovers"),
        by_sql("UPDATE instances SET body = substr(body, 1, 20)"),
    ],
)
def test_a_corrupt_file_is_refused_and_left_untouched(state, corrupt):
    with Ledger(state) as ledger:
        book(DeploymentContext(ledger, triangle()), [chain(nat=1)])
    corrupt(file := Path(state))
    before = file.read_bytes()

    def use(state):
        with Ledger(state) as ledger:
            book(DeploymentContext(ledger, triangle()), [chain("more", fw=1)])

    for attempt in read_usage, use:
        with pytest.raises(LedgerError, match="left untouched"):
            attempt(state)
    assert file.read_bytes() == before


@on_sqlite
def test_planning_neither_writes_nor_imports_sqlalchemy(state, tmp_path):
    with Ledger(state) as ledger:
        book(DeploymentContext(ledger, triangle()), [chain(fw=1)])
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert read_usage(tmp_path / "absent.db") == IDLE
    script = (
        "import sys; from nfv_placer.ledger import read_usage; "
        "print(read_usage(sys.argv[1]).sites['cheap'].cpu, 'sqlalchemy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, state]).split() == [
        b"1.0",
        b"False",
    ]
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("state", ["", ":memory:", "sqlite://", "mysql://db/ledger", "."])
def test_an_invalid_ledger_location_is_refused(state):
    with pytest.raises(InputError):
        locate(state)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://placer:hunter2@/ledger?host={}",
        "postgres://placer@/ledger?host={}&password=hunter2",
        "postgresql+psycopg2://placer@/ledger?host={}&password=x@hunter2",
    ],
)
def test_a_password_appears_in_no_message(url, tmp_path):
    """The host is an empty folder, so there is no socket to reach."""
    with pytest.raises(LedgerError) as caught:
        Ledger(url.format(tmp_path))
    assert "hunter2" not in f"{caught.value} {locate(url)!r}"
