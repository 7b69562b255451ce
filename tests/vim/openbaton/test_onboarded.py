"""An onboarded NSD keeps the zone that its VDU names."""

import pytest

import nfv_placer
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.vim.openbaton.onboarded import pops_of, service_of
from tests.vim.openbaton.nfvo import URL
from tests.vim.openbaton.test_commands import vnfd

HOSTS = {"a": {"cpu": 8, "zone": "z1"}, "b": {"cpu": 8, "zone": "z2"}}


@pytest.mark.parametrize("inside", [{}, {"hosts": HOSTS}])
def test_a_launch_names_the_vdus_zone(inside):
    site = {"vim": {"driver": "openbaton", "url": URL, "pop": "ham"}, **inside}
    infrastructure = parse_infrastructure({"sites": {"hamburg": site}})
    box = vnfd("box", "m1.small", name="vm", vimInstanceName=["ham:z2"])
    sites = list(infrastructure.sites.values())
    service = service_of({"id": "1", "name": "one", "vnfd": [box]}, sites, ())
    placement = nfv_placer.place([service], infrastructure).admitted["one"]
    assert pops_of(placement, infrastructure, service) == {"vm": ["ham:z2"]}
