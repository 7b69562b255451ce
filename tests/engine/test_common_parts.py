"""Parts that serve several abstract VNFs, against solving each choice of options on its own."""

from random import Random

import pytest

from nfv_placer import place
from nfv_placer.model.consistency import check_service
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink, Prices, Site
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Decomposition, Link, Option, Service, Vnf
from nfv_placer.model.variants import all_choices, resolve

OPTIONS = {
    "guard": [("fw", "dpi"), ("fw", "inspect"), ("deep", "log")],
    "inspect": [("dpi",), ("ids",), ("deep",)],
    "deep": [("dpi", "ids"), ("ids",)],
    "tail": [("nat",), ("proxy",)],
}
RULES = {
    target: Decomposition(
        target, target, {"+".join(parts): Option.chain("+".join(parts), parts) for parts in options}
    )
    for target, options in OPTIONS.items()
}
ESTATE = Infrastructure(
    {name: Site(name, price=Prices(cpu=price)) for name, price in (("cheap", 1), ("dear", 9))},
    links={"wire": PhysicalLink("wire", "cheap", "dear")},
)


@pytest.mark.parametrize("ruled", ["inspect", "deep", "dpi"])
@pytest.mark.parametrize("seed", range(4))
def test_a_rule_on_one_owner_leaves_the_part_free_for_another(seed, ruled):
    random = Random(seed)
    names = "fw", "dpi", "ids", "log", "nat", "proxy"
    vnfs = {name: Vnf.sized(name, random.randint(1, 5)) for name in names}
    service = Service(
        "web",
        vnfs | {name: Vnf(name) for name in RULES},
        links=(Link("guard", "tail"),),
        locations=(Location("far", (ruled,), ("dear",)),),
        decompositions=RULES,
    )
    check_service(service)
    plans = [place([resolve(service, each)], ESTATE) for each in all_choices(service)]
    best = min(plan.objective.value for plan in plans)
    assert place([service], ESTATE).objective == pytest.approx((best, best))
