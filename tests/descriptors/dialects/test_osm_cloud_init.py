"""The Jinja variables of OSM's cloud-init scripts."""

import json

import jinja2
import pytest

from nfv_placer.descriptors.dialects.osm.templates import TemplateError, TemplateFiller
from nfv_placer.model.errors import InputError
from tests.descriptors.dialects.samples import plan, read, warned
from tests.descriptors.dialects.test_osm import SITES, sol006
from tests.descriptors.dialects.test_osm_settings import kept, vnfd_with

SCRIPT = "{{ zone }} {{ name }} {{ password }} {{ OSM.member_vnf_index }}\n"
VALUES = {"a": "Up ", "n": 3, "no": False, "l": ["x", "y"], "m": {"k": "v"}, "e": ""}


@pytest.mark.parametrize(
    "files",
    [
        vnfd_with({"cloud-init": SCRIPT}),
        vnfd_with({"cloud-init-file": "boot"}) | {"cloud_init/boot": SCRIPT},
    ],
)
def test_the_narrowest_parameter_fills_a_variable_and_a_missing_one_is_named(tmp_path, files):
    own = [{"vdu_id": "vm", "additionalParams": {"password": "hunter2"}}]
    member = {"additionalParams": {"name": "a", "password": "x"}, "additionalParamsForVdu": own}
    config = {
        "additionalParamsForNs": {"zone": "z", "name": "any"},
        "additionalParamsForVnf": [{"member-vnf-index": 1, **member}],
    }
    service = read(tmp_path, sol006(), files, config)
    assert kept(service)["user_data"] == "z a hunter2 1\n"
    assert kept(service, "2")["user_data"] == "z any {{ password }} 2\n"
    assert warned(service, "script of 2/vm has no value for password,")
    assert not warned(service, "script of 1/vm")
    assert "hunter2" not in json.dumps([plan(tmp_path, service, SITES), service.warnings])


@pytest.mark.parametrize(
    "member", ["hunter2", {"member-vnf-index": 1, "additionalParams": "hunter2"}]
)
def test_an_error_does_not_quote_a_value(tmp_path, member):
    with pytest.raises(InputError, match=r"overlay\.yaml:\d+: additionalParams") as caught:
        read(tmp_path, sol006(), vnfd_with(), {"additionalParamsForVnf": [member]})
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    "source",
    [
        "{{ a }}{# note #}{{ n }} {{ no }} {{ l[1] }} {{ m.k }} {{ m['k'] ~ n }}\n",
        "{{ a | trim | upper }} {{ l | join(', ') }} {{ l | length }} {{ '7' | int }}",
        "{{ gone | default('d') }} {{ e | default('d') }} {{ e | d('d', true) }}",
        "{% if no %}1{% elif n >= 3 and not e %}2{% else %}3{% endif %}{{ 4 if no or n }}",
        "{% if gone is defined %}1{% endif %}{% raw %}{{ kept }}{% endraw %}",
        "{% for x in l -%} {{ loop.index }}{{ x }}{{ loop.last }} {% endfor %}",
        "{% for x in [] %}1{% else %}2{% endfor %}{% set b = a %}{{ b }}",
    ],
)
def test_the_subset_agrees_with_jinja(source):
    expected = jinja2.Template(source, keep_trailing_newline=True).render(VALUES)
    assert TemplateFiller().fill(source, VALUES) == (expected, [])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("{{ a.upper() }}", "not supported"),
        ("{{ a * 999999999999 }}", "not supported"),
        ("{% include 'other' %}", "not supported"),
        ("{{ a | center(99) }}", "the filter center"),
        ("\n{{ a", "line 2 is not valid"),
        ("{{ a | int }}", "does not suit"),
        ("{{" + "(" * 5000 + "a" + ")" * 5000 + "}}", "nested too deeply"),
        ("{% set a = a ~ a %}" * 60, "too much work"),
        ("{% set l = [l, l] %}" * 60, "too much work"),
        ("{% for x in l %}" * 40 + "{% endfor %}" * 40, "too much work"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_outside_the_subset_or_its_limits_is_refused(monkeypatch, source, cause):
    monkeypatch.setattr("nfv_placer.descriptors.dialects.osm.templates.MAX_WORK", 1_000_000)
    with pytest.raises(TemplateError, match=cause):
        TemplateFiller().fill(source, VALUES)


def test_an_attribute_of_a_python_object_is_only_a_missing_variable():
    assert TemplateFiller().fill("{{ a.__class__ }}", VALUES).missing == ["a.__class__"]


@pytest.mark.parametrize(
    ("script", "cause"), [("{{ f() }}", "line 1"), ("{{" * 140_000, "KiB")], ids=["call", "large"]
)
def test_a_script_that_cannot_be_filled_in_is_kept_with_a_warning(tmp_path, script, cause):
    service = read(tmp_path, sol006(), vnfd_with({"cloud-init": script}))
    assert kept(service)["user_data"] == script
    assert warned(service, "is not filled in", cause)
