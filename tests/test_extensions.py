"""The look-up of built-in and installed extensions."""

import json

import pytest

from nfv_placer.extensions import Registry
from nfv_placer.model.errors import InputError
from tests.support import install

TOOLS = Registry("nfv_placer.tools", "tool", {"loads": "json:loads"})


def test_installed_extensions_never_replace_built_in_ones(monkeypatch, tmp_path):
    targets = {"whole": "json", "loads": "json:dumps"}
    install(monkeypatch, tmp_path / "one", {TOOLS.group: targets})
    assert TOOLS.names() == ["loads", "whole"]
    assert (TOOLS.load("loads"), TOOLS.load("whole")) == (json.loads, json)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("lods", "no tool is called 'lods'; did you mean 'loads'"),
        ("x", "choose from loads, broken, twice"),
        ("broken", r"the tool 'broken' \(absent:f\) cannot be imported: ModuleNotFound"),
        ("twice", "installed twice"),
    ],
)
def test_a_name_that_gives_no_single_extension_is_an_error(name, cause, monkeypatch, tmp_path):
    install(monkeypatch, tmp_path / "one", {TOOLS.group: {"broken": "absent:f", "twice": "re"}})
    install(monkeypatch, tmp_path / "two", {TOOLS.group: {"twice": "json"}})
    with pytest.raises(InputError, match=cause):
        TOOLS.load(name)
