from contextlib import ExitStack

import pytest

from nfv_placer.ledger import locate
from nfv_placer.server.settings import ServerSettings
from tests.ledger.stores import ledger, new_state, state, store_maker  # noqa: F401
from tests.server.harness import server_in_thread
from tests.server.samples import two_sites

STALLING = """
import time
from pathlib import Path
from nfv_placer.engine import solve

def stall(problem):
    folder, name = Path(__file__).parent, problem.services[0].name
    (folder / f"{name}.started").touch()
    while not (folder / "go").exists():
        time.sleep(0.02)
    return solve(problem)
"""


@pytest.fixture
def settings(state):  # noqa: F811
    """Builds the settings of a server on this test's ledger."""

    def make(**changes):
        defaults = {"infrastructure": two_sites(), "ledger": locate(state), "port": 0, "workers": 1}
        return ServerSettings(**defaults | changes)

    return make


@pytest.fixture
def serve(settings):
    """Starts a server for the rest of the test, and returns its client."""
    with ExitStack() as stack:
        yield lambda **changes: stack.enter_context(server_in_thread(settings(**changes)))


@pytest.fixture
def stall(tmp_path, monkeypatch):
    """Installs the strategy `stall`, which touches NAME.started here and waits for `go`."""
    folder = tmp_path / "site"
    (folder / "stalling-1.dist-info").mkdir(parents=True)
    (folder / "stalling.py").write_text(STALLING)
    (folder / "stalling-1.dist-info/METADATA").write_text("Name: stalling\nVersion: 1\n")
    entry_points = "[nfv_placer.strategies]\nstall = stalling:stall\n"
    (folder / "stalling-1.dist-info/entry_points.txt").write_text(entry_points)
    monkeypatch.syspath_prepend(folder)
    yield folder
    (folder / "go").touch()
