"""Validation with tosca-parser."""

import sys

import pytest

from nfv_placer.descriptors import load_service, strict
from nfv_placer.model.errors import InputError
from tests.descriptors.dialects import test_openbaton as openbaton
from tests.descriptors.dialects.samples import read, template, warned
from tests.descriptors.dialects.test_known_problems import server  # noqa: F401
from tests.support import REPOSITORY, shared

TYPES = {
    "tosca_definitions_version": "tosca_simple_yaml_1_3",
    "imports": ["top.yaml"],
    "node_types": {"acme.Machine": {"derived_from": "tosca.nodes.Compute"}},
}


def machine(imports, **properties):
    return template({"vm": {"type": "acme.Machine", "properties": properties}}, imports=imports)


def test_the_example_passes():
    assert load_service(REPOSITORY / "examples/descriptor.yaml", strict=True).warnings == ()


def test_a_package_that_tacker_onboards_passes():
    assert load_service(shared("corpus/etsi/tacker/az_retry"), strict=True).warnings == ()


def test_the_parser_is_isolated_from_urls_import_cycles_and_this_process(
    tmp_path,
    server,  # noqa: F811
    monkeypatch,
):
    monkeypatch.setitem(sys.modules, "toscaparser", None)
    top = machine([f"{server}/types.yaml"])
    assert list(read(tmp_path, top, {"types.yaml": TYPES}, strict=True).vnfs) == ["top"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["top.yaml", "types.yaml"]


def test_a_parser_error_has_a_file_and_a_line_and_no_traceback(tmp_path):
    with pytest.raises(InputError) as raised:
        read(tmp_path, machine(["types.yaml"], colour="red"), {"types.yaml": TYPES}, strict=True)
    lines = (tmp_path / "top.yaml").read_text().splitlines()
    assert "colour" in lines[raised.value.origin.line - 1]
    assert 'unknown field "colour"' in raised.value.cause
    assert "\n" not in raised.value.cause


def test_a_parser_that_takes_too_long_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(strict, "TIME_LIMIT_SECONDS", 0.001)
    with pytest.raises(InputError, match="did not finish within"):
        read(tmp_path, machine(["types.yaml"]), {"types.yaml": TYPES}, strict=True)


def test_a_dialect_that_the_parser_cannot_read_gets_a_warning(tmp_path):
    assert warned(read(tmp_path, openbaton.tosca(), strict=True), "--strict checks nothing")


def test_tackers_type_files_are_imported_for_a_legacy_template(tmp_path):
    top = template({"vm": {"type": "tosca.nodes.nfv.VDU.Tacker"}})
    with pytest.raises(InputError, match="needs Tacker's tacker_defs"):
        read(tmp_path, top, strict=True)
    version = {"tosca_definitions_version": TYPES["tosca_definitions_version"]}
    types = {"tosca.nodes.nfv.VDU.Tacker": {"derived_from": "tosca.nodes.Root"}}
    beside = {"tacker_defs.yaml": version, "tacker_nfv_defs.yaml": version | {"node_types": types}}
    assert list(read(tmp_path, top, beside, strict=True).vnfs) == ["top"]
