"""Named resources follow a size through every operation, and it still unpacks into three."""

import copy
import pickle
from math import inf

import pytest

from nfv_placer.model.datacentre import Datacentre, Host, Rack
from nfv_placer.model.infrastructure import Flavour, Prices, Site
from nfv_placer.model.resources import NOTHING, UNLIMITED, Resources, combine
from nfv_placer.model.service import Vnf
from nfv_placer.model.sizing import book_vnf

SIZE = Resources(2, 1024, named={"widget": 2})


def test_a_size_is_still_a_tuple_of_three():
    cpu, memory, storage = SIZE
    assert (cpu, memory, storage) == Resources(2, 1024) == (2, 1024, 0)
    assert Resources(2, 1024)._asdict() == {"cpu": 2, "memory_mib": 1024, "storage_mib": 0}


def test_sizes_that_differ_only_in_a_named_resource_are_not_equal():
    assert len({SIZE, Resources(2, 1024), SIZE._replace(named={"widget": 3})}) == 3
    assert (SIZE != (2, 1024, 0)) is True


@pytest.mark.parametrize(
    "same",
    [
        lambda size: pickle.loads(pickle.dumps(size)),
        copy.deepcopy,
        lambda size: size._replace(cpu=2),
        lambda size: Resources(**size._asdict()),
        lambda size: Resources.of(size.amounts),
        lambda size: combine([size, NOTHING]),
        lambda size: size.plus(size).plus(size, -1),
    ],
)
def test_no_copy_loses_a_named_resource(same):
    assert same(SIZE).named == {"widget": 2}


def test_a_resource_that_a_capacity_does_not_list_is_absent():
    assert not SIZE.fits_in(UNLIMITED)
    assert not SIZE.fits_in(UNLIMITED._replace(named={"widget": 1}))
    assert SIZE.fits_in(UNLIMITED._replace(named={"widget": 2}))
    assert SIZE.plus(SIZE, -1) == NOTHING


def test_a_site_has_its_hosts_resources_up_to_its_own_limit():
    host = Resources(8, inf, inf, named={"widget": 2, "gadget": 1})
    hosts = Datacentre({name: Host(name, host, "r") for name in "ab"}, {"r": Rack("r")})
    stated = UNLIMITED._replace(named={"widget": 3, "gizmo": 5})
    site = Site("s", capacity=stated, datacentre=hosts, max_utilisation=0.5)
    assert site.capacity.named == {"widget": 3, "gadget": 2}
    assert site.usable.named == {"widget": 1.5, "gadget": 1}


def test_a_flavour_keeps_the_named_resources_and_they_are_priced():
    price = Prices(cpu=1, resources={"widget": 10})
    site = Site("s", price=price, flavours=(Flavour("large", Resources(4, 2048, 100)),))
    (server,) = book_vnf(Vnf.sized("f", 1, resources={"widget": 2}), 0.0, site)
    assert server.size == Resources(4, 2048, 100, named={"widget": 2})
    assert price.of(server.size) == 24
