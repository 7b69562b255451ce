import json

import pytest

from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Vim
from nfv_placer.model.plan_format import plan_from_dict
from nfv_placer.model.usage import IDLE
from nfv_placer.report import describe_ledger, describe_plan, report_page
from tests.verify.worked import INFRASTRUCTURE, changed, sound_plan

PLAN = plan_from_dict(sound_plan())


@pytest.mark.parametrize(
    ("path", "new", "lack"),
    [
        ("services.shop.vnfs.fw.site", "wets", "no site 'wets'; did you mean 'west'?"),
        ("services.shop.links.1.route.1", "paris", "no site or node 'paris'"),
        ("services.shop.vnfs.cache.servers.1.host", "x", "east has no host 'x'"),
        ("instances.nat-1.site", "west", "west has no host 'h3'"),
    ],
)
def test_a_plan_for_another_infrastructure_is_refused(path, new, lack):
    with pytest.raises(InputError) as raised:
        describe_plan(plan_from_dict(changed(sound_plan(), path, new)), INFRASTRUCTURE)
    assert lack in str(raised.value)


def test_a_ledger_counts_nothing_twice():
    usage = IDLE.plus(PLAN, INFRASTRUCTURE)
    content = describe_ledger({"shop": PLAN.admitted["shop"]}, INFRASTRUCTURE, usage)
    before = {each["name"]: each["site"]["before"][0] for each in content["places"] if each["site"]}
    assert before == {"west": 0, "east": 0, "mesh": 4}
    assert [instance["running"] for instance in content["instances"]] == [False]


def test_a_ledger_names_only_the_instances_of_the_services_shown():
    usage = IDLE.plus(PLAN, INFRASTRUCTURE)
    content = describe_ledger({"lab": PLAN.admitted["lab"]}, INFRASTRUCTURE, usage)
    assert "nat-1" not in json.dumps(content)


def test_the_page_is_reproducible_and_has_no_vim_settings():
    vim = Vim("openstack", {"cloud": "inner-name"})
    page = report_page(describe_plan(PLAN, changed(INFRASTRUCTURE, "sites.west.vim", vim)))
    assert page == report_page(describe_plan(PLAN, INFRASTRUCTURE))
