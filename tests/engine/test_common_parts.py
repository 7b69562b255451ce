"""Parts that several abstract VNFs share, compared with solving each variant on its own."""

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
INFRASTRUCTURE = Infrastructure(
    {name: Site(name, price=Prices(cpu=price)) for name, price in (("cheap", 1), ("costly", 9))},
    links={"wire": PhysicalLink("wire", "cheap", "costly")},
)


@pytest.mark.parametrize("target", ["inspect", "deep", "dpi"])
@pytest.mark.parametrize("seed", range(4))
def test_a_rule_on_one_abstract_vnf_does_not_bind_its_part_under_another(seed, target):
    random = Random(seed)
    names = "fw", "dpi", "ids", "log", "nat", "proxy"
    vnfs = {name: Vnf.sized(name, random.randint(1, 5)) for name in names}
    service = Service(
        "web",
        vnfs | {name: Vnf(name) for name in RULES},
        links=(Link("guard", "tail"),),
        locations=(Location("far", (target,), ("costly",)),),
        decompositions=RULES,
    )
    check_service(service)
    plans = [place([resolve(service, each)], INFRASTRUCTURE) for each in all_choices(service)]
    best = min(plan.objective.value for plan in plans)
    assert place([service], INFRASTRUCTURE).objective == pytest.approx((best, best))
