import pytest

from tests.federation.world import World


@pytest.fixture
def world(tmp_path):
    made = World(tmp_path / "example")
    yield made
    for ledger in made.ledgers.values():
        ledger.close()
