"""Tests against a real OpenStack. `tox -e openstack` starts it and sets NFV_PLACE_LAB."""

import os
from pathlib import Path

import pytest

from tests.openstack_lab.regions import Region


@pytest.fixture(scope="session", autouse=True)
def lab():
    """The lab's clouds.yaml in place of any that the user has."""
    if "NFV_PLACE_LAB" not in os.environ:
        pytest.skip("needs the OpenStack lab: tox -e openstack")
    clouds = Path(os.environ["NFV_PLACE_LAB"], "clouds.yaml")
    assert clouds.exists(), "the lab is not up"
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("OS_")]:
            patch.delenv(name)
        patch.setenv("OS_CLIENT_CONFIG_FILE", str(clouds))
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture(scope="session")
def regions(lab):
    """By the name of their site: north has Heat, and south has none."""
    return {"north": Region("RegionOne"), "south": Region("RegionTwo")}


@pytest.fixture(autouse=True)
def nothing_is_left(regions):
    yield
    for region in regions.values():
        assert region.await_empty() == {}
