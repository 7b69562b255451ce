"""All that a release offered to programs is still there, and is called in the same way."""

import json
from importlib import import_module

import pytest

from nfv_placer.server.responses import STATUSES
from tests.released import surface
from tests.released.releases import every_release
from tests.server.harness import ServerProcess

pytestmark = every_release


@pytest.fixture
def recorded(release):
    return json.loads((release / "surface.json").read_text("utf-8"))


def breaks(where, old, new):
    """How a call that suited the old shape could fail on the new one."""
    if (fields := old.get("fields", [])) != new.get("fields", [])[: len(fields)]:
        yield f"{where} had the fields {fields}"
    if "parameters" in old and "parameters" in new:
        before, after = ([each.rstrip("?") for each in it["parameters"]] for it in (old, new))
        positional = [each for each in before if each[0] != "*"]
        required = {each for each in new["parameters"] if each[-1] != "?"}
        if after[: len(positional)] != positional or {*before} - {*after}:
            yield f"{where} had the parameters {before}"
        if added := required - {*old["parameters"]}:
            yield f"{where} now requires {added}"
    for name, member in old.get("members", {}).items():
        if name in new["members"]:
            yield from breaks(f"{where}.{name}", member, new["members"][name])
        else:
            yield f"{where}.{name} is gone"


def test_names_parameters_and_fields(recorded):
    found = [
        fault
        for module, names in recorded["names"].items()
        for name, old in names.items()
        for fault in breaks(name, old, surface.shape(name, getattr(import_module(module), name)))
    ]
    assert found == []


def test_options(recorded):
    now = surface.options()
    assert {name: {*old} - {*now[name]} for name, old in recorded["options"].items()} == {
        name: set() for name in recorded["options"]
    }


def test_routes_and_error_codes(recorded, tmp_path):
    with ServerProcess("--state", tmp_path / "ledger.db", "--workers", 1) as server:
        now = surface.routes(server.client().get("/openapi.json").json())
    assert [route for route, old in recorded["routes"].items() if {*old} - {*now[route]}] == []
    assert recorded["error_codes"].items() <= STATUSES.items()


def test_entry_point_groups(recorded):
    assert {*recorded["entry_point_groups"]} <= {*surface.entry_point_groups()}
