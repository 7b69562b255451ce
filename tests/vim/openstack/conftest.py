import os

import pytest
import responses

from tests.vim.openstack.region import CLOUDS, Region


@pytest.fixture
def clouds(tmp_path, monkeypatch):
    file = tmp_path / "clouds.yaml"
    file.write_text(CLOUDS)
    for name in [name for name in os.environ if name.startswith("OS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("OS_CLIENT_CONFIG_FILE", str(file))
    return file


@pytest.fixture
def region(clouds):
    with responses.RequestsMock(assert_all_requests_are_fired=False) as http:
        yield Region(http)
