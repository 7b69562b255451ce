"""An error in the calculations that the engine uses must fail the check of `place`."""

import sys
from dataclasses import replace

import pytest

from nfv_placer import place
from nfv_placer.model import consistency, demands, sizing, variants
from nfv_placer.model.errors import UnsoundPlanError
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.infrastructure import Flavour, Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Decomposition, Endpoint, Link, Option, Service, Vnf
from tests.verify.worked import by_name


def solve():
    flavours = Flavour("small", Resources(4, 1024)), Flavour("large", Resources(8, 1024))
    infrastructure = Infrastructure(
        by_name(
            Site("north", None, Coordinates(54, 10), price=Prices(1), flavours=flavours),
            Site("south", None, Coordinates(48, 11), Resources()),
        ),
        links=by_name(PhysicalLink("wan", "north", "south", price=0.01)),
    )
    service = Service(
        "shop",
        by_name(Vnf("box"), Vnf.sized("fw", 1, phi=0.5), Vnf.sized("ids", 1, cpu_per_gbps=10)),
        by_name(Endpoint("office", coordinates=Coordinates(48, 12), rate_mbps=400)),
        (Link("office", "box"),),
        decompositions={
            "box": Decomposition("ways", "box", by_name(Option.chain("split", ("fw", "ids"))))
        },
    )
    return place([service], infrastructure)


def wrong_phi(original, service):
    vnfs = {name: replace(vnf, phi=0.25) for name, vnf in service.vnfs.items()}
    return original(replace(service, vnfs=vnfs))


def wrong_size(original, vnf, inbound_mbps):
    return original(vnf, 2 * inbound_mbps)


def wrong_flavour(original, server, site):
    return original(server, replace(site, flavours=site.flavours[1:]))


def wrong_attachment(original, endpoint, infrastructure):
    return "north"


def wrong_variant(original, service, choices):
    variant = original(service, choices)
    return replace(variant, links=variant.links[:1])


@pytest.mark.parametrize(
    ("original", "wrong", "fault"),
    [
        (
            demands.traffic_of,
            wrong_phi,
            "fw -> ids: the traffic in Mbps is stated as 100; it is 200",
        ),
        (demands.servers_of, wrong_size, "ids is given 8 vCPUs"),
        (sizing.rounded_up, wrong_flavour, "fw has the flavour large, not small"),
        (consistency.attachment, wrong_attachment, "must lead from south to north"),
        (variants.resolve, wrong_variant, "fw -> ids: the link has no route"),
    ],
)
def test_an_error_in_the_model_fails_the_check(monkeypatch, original, wrong, fault):
    assert solve().objective.value == 12
    # In every module that imports it, so the checker would get the error too if it did.
    for name, module in list(sys.modules.items()):
        if name.startswith("nfv_placer.") and vars(module).get(original.__name__) is original:
            monkeypatch.setattr(module, original.__name__, lambda *args: wrong(original, *args))
    with pytest.raises(UnsoundPlanError, match=fault):
        solve()
