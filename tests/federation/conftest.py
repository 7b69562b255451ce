import pytest

from nfv_placer.ledger.store import Ledger
from tests.federation.helpers import LocalFederation


@pytest.fixture(scope="session")
def blank(tmp_path_factory):
    path = tmp_path_factory.mktemp("blank") / "ledger.db"
    Ledger(path).close()
    return path


@pytest.fixture
def federation(tmp_path, blank):
    made = LocalFederation(tmp_path / "example", blank)
    yield made
    for ledger in made.ledgers.values():
        ledger.close()
