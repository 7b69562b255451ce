"""Fixtures that give empty ledgers: in SQLite or, under `tox -e postgresql`, in PostgreSQL."""

import shutil
from itertools import count

import pytest

from nfv_placer.ledger.store import Ledger
from tests.ledger import postgresql


@pytest.fixture(scope="session")
def store_maker(tmp_path_factory):
    if postgresql.WANTED:
        with postgresql.server() as new_database:
            yield lambda file: new_database()
        return
    # Copying a ledger is quicker than migrating one.
    blank = tmp_path_factory.mktemp("ledger") / "blank.db"
    Ledger(blank).close()
    yield lambda file: str(shutil.copy(blank, file))


@pytest.fixture
def new_state(store_maker, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("NFV_PLACE_STATE", raising=False)
    numbers = count()
    return lambda: store_maker(tmp_path / f"ledger{next(numbers)}.db")


@pytest.fixture
def state(new_state):
    return new_state()


@pytest.fixture
def ledger(state):
    with Ledger(state) as opened:
        yield opened
