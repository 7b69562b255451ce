import pytest

from nfv_placer.ledger.store import Ledger
from tests.federation.world import World


@pytest.fixture(scope="session")
def blank(tmp_path_factory):
    path = tmp_path_factory.mktemp("blank") / "ledger.db"
    Ledger(path).close()
    return path


@pytest.fixture
def world(tmp_path, blank):
    made = World(tmp_path / "example", blank)
    yield made
    for ledger in made.ledgers.values():
        ledger.close()
