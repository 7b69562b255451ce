import yaml

from nfv_placer.fragments.writers import osm
from tests.fragments.handmade import APART, CORE, INFRASTRUCTURE, fragments_of, managed_by

PROFILE = {"ip-version": "ipv4", "subnet-address": "10.128.0.0/23"}


def config(infrastructure):
    fragments = fragments_of(CORE, APART, infrastructure).values()
    return yaml.safe_load(osm.WRITER.render(list(fragments)))


def test_each_member_gets_its_account_and_each_account_its_network():
    assert config(managed_by("mock", transit_network="wan")) == {
        "vnf": [
            {"member-vnf-index": "1", "vim_account": "hamburg"},
            {"member-vnf-index": "2", "vim_account": "frankfurt"},
        ],
        "vld": [
            {
                "name": "data",
                "ip-profile": PROFILE,
                "vim-network-name": {"hamburg": "wan", "frankfurt": "wan"},
            }
        ],
        "wim_account": False,
    }


def test_a_site_may_name_its_account():
    members = config(managed_by("mock", vim_account="lab"))["vnf"]
    assert {member["vim_account"] for member in members} == {"lab"}


def test_a_link_between_sites_with_no_network_name_is_reported(caplog):
    assert config(INFRASTRUCTURE)["vld"] == [{"name": "data", "ip-profile": PROFILE}]
    assert "wim_account" not in config(INFRASTRUCTURE)
    assert "set vim.transit_network at hamburg" in caplog.text
