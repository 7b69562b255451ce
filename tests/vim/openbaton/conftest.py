import pytest
import responses

from tests.vim.openbaton.nfvo import PASSWORD, Nfvo


@pytest.fixture
def nfvo(monkeypatch):
    monkeypatch.setenv("OPENBATON_USERNAME", "ops")
    monkeypatch.setenv("OPENBATON_PASSWORD", PASSWORD)
    monkeypatch.setattr("nfv_placer.vim.client.FIRST_PAUSE", 0.001)
    with responses.RequestsMock(assert_all_requests_are_fired=False) as http:
        yield Nfvo(http)
