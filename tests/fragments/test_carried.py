"""A writer or driver names each stated setting that it has not declared."""

import pytest

from nfv_placer.fragments.carried import EVERYTHING, not_carried
from nfv_placer.model.infrastructure import Vim
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.vim_settings import unknown_settings
from tests.fragments.handmade import fragments_of

PORT = {"name": "eth0", "network": "lan", "port_security": False, "vnic_type": "normal"}
VENDOR = {
    "vdus": {"a": {"ports": [PORT], "key_name": "ops", "user_data_file": "x", "ssh_keys": []}},
    "network_settings": {"lan": {"dhcp": False}},
}
SERVICE = Service("lone", {"a": Vnf.sized("a", 1, 512, vendor=VENDOR)})


@pytest.mark.parametrize(
    ("carries", "lost"),
    [
        (EVERYTHING, []),
        (lambda fragment, member: EVERYTHING if member else (), []),
        (("port", "network.dhcp"), ["key_name and user_data of a"]),
        (("server.user_data", "port", "network"), ["key_name of a"]),
        (("server",), ["port_security of the port eth0 of a", "dhcp of the network a_lan"]),
    ],
)
def test_what_is_not_declared_is_named(carries, lost):
    fragment = fragments_of(SERVICE, {"a": "hamburg"})["hamburg"]
    expected = [f"it cannot carry the {each}" for each in lost]
    assert list(not_carried(fragment, carries, "it")) == expected


def test_a_misspelt_setting_gets_a_suggestion_unless_the_driver_is_installed():
    settings = {"pin_host": False, "cloud": "hamburg"}
    [(key, sentence)] = unknown_settings(Vim("openstack", settings))
    assert (key, "did you mean 'pin_hosts'" in sentence) == ("pin_host", True)
    assert not list(unknown_settings(Vim("other", settings)))
