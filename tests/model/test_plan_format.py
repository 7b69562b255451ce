import json

import pytest
from jsonschema import Draft202012Validator

from nfv_placer.model.errors import InputError
from nfv_placer.model.plan_format import json_number, plan_from_dict
from tests.support import REPOSITORY
from tests.verify.worked import ABSENT, changed, minimal_plan, sound_plan

SCHEMA = Draft202012Validator(json.loads((REPOSITORY / "schemas/plan.schema.json").read_bytes()))


def test_every_field_survives_a_round_trip():
    content = sound_plan()
    for service in content["services"].values():
        service["ignored"] = [{"file": "vnfd.yaml", "line": 7, "what": "a node filter"}]
    assert json.dumps(plan_from_dict(content).to_dict()) == json.dumps(content)


def test_the_schema_takes_full_and_minimal_plans():
    SCHEMA.check_schema(SCHEMA.schema)
    for plan in sound_plan(), minimal_plan(), plan_from_dict(minimal_plan()).to_dict():
        SCHEMA.validate(plan)


def test_a_later_release_may_add_fields():
    later = changed(sound_plan(), "services.shop.vnfs.fw.colour", "blue") | {"why": []}
    SCHEMA.validate(later)
    assert plan_from_dict(later) == plan_from_dict(sound_plan())


@pytest.mark.parametrize(
    ("path", "new", "cause"),
    [
        ("", [], "a plan must be an object"),
        ("format", ABSENT, "this is not a plan"),
        ("format", "nfv-place/plan/2", "upgrade nfv-place"),
        ("status", "great", "status must be one of optimal"),
        ("services", ABSENT, "the plan has no 'services'"),
        ("services.shop.admitted", "yes", "services.shop.admitted must be true or false"),
        ("services.shop.cost", True, "services.shop.cost must be a finite number"),
        ("services.shop.vnfs.fw.site", ABSENT, "services.shop.vnfs.fw has no 'site'"),
        ("services.shop.vnfs.fw.cpu", "3", "services.shop.vnfs.fw.cpu must be a number"),
        ("services.shop.links.1.route", [1, 2], r"links\[1\].route must be a list of names"),
        ("services.video.reason", ABSENT, "services.video has no 'reason'"),
    ],
)
def test_reader_and_schema_refuse_the_same_faults(path, new, cause):
    content = changed(sound_plan(), path, new)
    assert not SCHEMA.is_valid(content)
    with pytest.raises(InputError, match=cause):
        plan_from_dict(content)


def test_nan_cannot_switch_a_check_off():
    with pytest.raises(InputError, match="finite number"):
        plan_from_dict(changed(sound_plan(), "services.shop.cost", float("nan")))


@pytest.mark.parametrize(
    ("figure", "written"),
    [(0.1 + 0.2, "0.3"), (3.0, "3"), (-1e-15, "0"), (2.9999999999, "3"), (float("inf"), "null")],
)
def test_figures_are_written_without_noise(figure, written):
    assert json.dumps(json_number(figure)) == written
